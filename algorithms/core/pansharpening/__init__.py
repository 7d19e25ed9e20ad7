"""Pansharpening methods, and the two-scale geometry that they share."""
