"""Turns what users give for a raster parameter into an input for a job."""

from __future__ import annotations

import os
from contextlib import closing
from pathlib import PurePath
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils, QgsProviderRegistry

from ..algorithms.jobs import BandweaveError, Feedback, Input
from ..algorithms.raster.reading.file import RasterFile
from ..algorithms.scenes.provenance import origin


def wkt(crs: Any) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""


def is_for_gdal(value: Any) -> bool:
    """Return whether a value is text that GDAL may open, and not a source that only QGIS understands."""
    if not isinstance(value, str) or not value:
        return False
    return os.path.exists(value) or (
        "|" not in value and (value.startswith("/vsi") or "://" not in value.split('"')[0])
    )


def named_input(name: str, context: Any, feedback: Feedback) -> Input:
    """Return the input for a loaded layer's name or id, or else for a name that GDAL knows.

    QGIS is not asked to open a file. It would compute statistics and may write them beside the
    file, and version 3.22 refuses subdatasets and archives.
    """
    layer = QgsProcessingUtils.mapLayerFromString(name, context, False, QgsProcessingUtils.LayerHint.Raster)
    return (
        layer_input(layer, feedback) if layer else Input(name, name=_file_title(name) if os.path.isfile(name) else None)
    )


def _file_title(path: str) -> str:
    """Return a file's stem. Between a model's steps that is always OUTPUT, so there say what the file is."""
    stem = PurePath(path).stem
    if stem != "OUTPUT":
        return stem
    with closing(RasterFile(path)) as file:
        return origin(file.metadata) or stem


def layer_input(layer: Any, feedback: Feedback) -> Input:
    """Return a layer's file, with the CRS and the additional nodata value that are set on the layer."""
    if layer.providerType() != "gdal":
        raise BandweaveError(
            f"'{layer.name()}' is a web map or other layer with no raster file behind it "
            f"({layer.providerType()}). Export the part that you need to a GeoTIFF first."
        )
    provider, path = layer.dataProvider(), _gdal_name(layer.source())
    name = _file_title(path) if layer.name() == "OUTPUT" and os.path.isfile(path) else layer.name()
    if provider is None or not provider.bandCount():  # the job says what is wrong with the file
        return Input(path, name=name)
    bands = range(1, provider.bandCount() + 1)
    ranges = {(each.min(), each.max()) for band in bands for each in provider.userNoDataValues(band)}
    nodata = next((float(low) for low, high in ranges if low == high and len(ranges) == 1), None)
    unused = {
        "several nodata values or a range of them": ranges and nodata is None,
        "its file's nodata value turned off": any(
            provider.sourceHasNoDataValue(n) and not provider.useSourceNoDataValue(n) for n in bands
        ),
        "open options": "|option:" in layer.source(),
    }
    for setting in filter(unused.get, unused):
        feedback.warn(
            f"'{layer.name()}' has {setting}, which is not applied: the file is read as it is. Export the layer first."
        )
    crs = wkt(layer.crs()) if layer.crs() != provider.crs() else None
    return Input(path, nodata=nodata, crs=crs or None, name=name)


def _gdal_name(source: str) -> str:
    """Return a layer's source without the options that QGIS appends and GDAL does not know."""
    if "|" not in source or os.path.exists(source):
        return source
    registry = QgsProviderRegistry.instance()
    parts = registry.decodeUri("gdal", source)
    return str(registry.encodeUri("gdal", {key: value for key, value in parts.items() if "Options" not in key}))
