"""Everything that runs without QGIS. `jobs` is the public API."""

VERSION = "0.2.0"
