"""Multiscale and directional transforms, each with its inverse."""
