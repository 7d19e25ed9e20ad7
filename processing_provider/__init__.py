"""The Processing provider: the only code that imports QGIS."""
