"""Speckle: its model, its estimate from a scene, and the filters."""
