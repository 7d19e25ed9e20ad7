"""Fusion methods and their selection rules."""
