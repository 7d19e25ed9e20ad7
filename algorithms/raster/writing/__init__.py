"""Outputs: their formats, their staging, and features."""
