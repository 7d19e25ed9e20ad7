"""Reads a converted raster back against the plain copy that it was made from."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal

from ...numerics import Array
from ..gdal_calls import checked

_STRIP = 2**21  # pixels read at a time


def losses(plain: Path, path: Path, report: Callable[[float], bool]) -> list[str]:
    """Return what the converted file has lost, in words. `report` takes the progress, and is false on a cancel."""
    original, converted = gdal.Open(str(plain)), gdal.Open(str(path))
    # NetCDF has a variable for each band.
    parts = [converted] if converted.RasterCount else [gdal.Open(name) for name, _ in converted.GetSubDatasets()]
    bands, copies = _bands([original]), _bands(parts)
    has_alpha = bands[-1].GetColorInterpretation() == gdal.GCI_AlphaBand
    keeps_alpha = has_alpha and len(copies) >= len(bands)
    width, height = original.RasterXSize, original.RasterYSize
    if len(copies) < len(bands) - has_alpha or (copies[0].XSize, copies[0].YSize) != (width, height):
        return ["bands or pixels are dropped"]
    error, is_mask_lost, rows = 0.0, False, max(_STRIP // width, 1)
    for top in range(0, height, rows):
        area = 0, top, width, min(rows, height - top)
        for band, copy in zip(bands[: len(bands) - has_alpha], copies):
            (values, valid), (found, still_valid) = _read(band, area), _read(copy, area)
            if keeps_alpha:  # though the format may not know it for one
                still_valid &= _read(copies[len(bands) - 1], area)[0] > 0
            is_mask_lost |= not np.array_equal(valid, still_valid)
            values, found = values[valid & still_valid], found[valid & still_valid]
            is_scaled = (band.GetScale() or 1, band.GetOffset() or 0) != (1, 0)
            if band.DataType == gdal.GDT_Float32 or is_scaled:  # text holds them to this precision
                values, found = values.astype(np.float32), found.astype(np.float32)
            slack = 2e-7 * np.abs(values) if is_scaled else 0
            difference = np.abs(values - found)
            error = max(error, float(difference[difference > slack].max(initial=0)))
        for band in (*bands, *copies):
            band.FlushCache()
        checked(report((top + area[3]) / height))
    return [f"values change by up to {error:.3g}"] * (error > 0) + ["nodata is not kept"] * is_mask_lost


def _bands(datasets: list[Any]) -> list[Any]:
    return [dataset.GetRasterBand(number + 1) for dataset in datasets for number in range(dataset.RasterCount)]


def _read(band: Any, area: tuple[int, int, int, int]) -> tuple[Array, Array]:
    """Return values with their scale and offset applied, and where they are valid."""
    stored, mask = band.ReadAsArray(*area), band.GetMaskBand().ReadAsArray(*area)
    checked(stored is not None and mask is not None)
    band.GetMaskBand().FlushCache()
    with np.errstate(all="ignore"):
        values = stored.astype(np.promote_types(stored.dtype, np.float64))
        values = values * (band.GetScale() or 1) + (band.GetOffset() or 0)
    return values, (mask > 0) & np.isfinite(values)
