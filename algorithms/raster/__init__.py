"""Files through GDAL: open, align, mask, tile, write. Knows no method."""
