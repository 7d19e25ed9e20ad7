"""Methods fitted to a scene."""
