"""The methods: arrays in, arrays out. No files, no GDAL, no QGIS."""
