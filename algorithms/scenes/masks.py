"""Outlines, whether vectors or masks, as masks on one grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import BandweaveError
from ..numerics import Array
from ..raster.geometry.grid import Grid, crs_wkt, spatial_reference
from ..raster.geometry.mapping import Mapping
from ..raster.geometry.window import Window
from ..raster.reading.shapes import PlacedShapes, Shapes
from ..raster.reading.source import Input, Source
from ..raster.reading.views import View
from ..raster.running.engine import Engine
from .opening import open_source
from .radar import first_band

_VECTOR_SIDE = 4000  # pixels along the longer side of the grid that two vector layers are compared on


def open_mask(engine: Engine, spec: Input) -> Source:
    """Open a mask as two bands of 0 and 1: whether a pixel is the target, and whether it is unknown."""
    spec = first_band(spec)
    source = open_source(
        engine, Input(spec.path, [*(spec.bands or ())] * 2, "none", spec.nodata, spec.crs, spec.name), indices=True
    )
    if len(source.file.bands) > 2:
        engine.feedback.warn(f"{source.label} has {len(source.file.bands)} bands, which is unlike a mask. One is used.")
    source.conversions = (_is_positive, np.signbit)
    return source


def _is_positive(values: Array) -> Array:
    return values > 0


@dataclass(frozen=True)
class Mask:
    """One of the two sides."""

    name: str
    pixels: View | PlacedShapes

    def read(self, window: Window, bounds: Window) -> tuple[Array, Array]:
        """Return where the target is, and where that is known."""
        if isinstance(self.pixels, PlacedShapes):
            return self.pixels.covered(window), window.inside(bounds)
        tile = self.pixels.read_padded(window)
        target, unknown = tile.values > 0.5
        return target, tile.mask & ~unknown & window.inside(bounds)


def grid_around(layers: Sequence[Shapes]) -> Grid:
    """Return a fine grid over vector layers, in the first one's CRS, or in metres if that is in degrees."""
    filled = [layer for layer in layers if next(layer.paths(), None)]
    if not filled:
        raise BandweaveError(
            f"'{layers[0].name}' and '{layers[1].name}' are both empty, so there is nothing to compare."
        )
    crs = filled[0].crs and crs_wkt(filled[0].crs)
    if crs and spatial_reference(crs).IsGeographic():
        x, y = next(filled[0].paths())[1].mean(0)
        crs = crs_wkt(f"+proj=laea +lon_0={x:.6f} +lat_0={y:.6f} +datum=WGS84")
    plane, points = Grid.plane(crs), []
    for layer in filled:
        x, y = np.concatenate([path for _, path in layer.paths()]).T
        own = Grid.plane(layer.crs if crs and layer.crs else crs, (x[0], y[0]), 1e-3)
        points.append(Mapping(own, plane).forward((x - x[0]) * 1e3, (y[0] - y) * 1e3))
    (left, top), (right, bottom) = (extreme(np.hstack(points), axis=1) for extreme in (np.nanmin, np.nanmax))
    size = max(right - left, bottom - top, 1e-9) / _VECTOR_SIDE
    shape = int((bottom - top) / size) + 5, int((right - left) / size) + 5
    return plane.regridded(shape, (top - 2 * size, left - 2 * size), (size, size))
