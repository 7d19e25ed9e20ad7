"""The part of the ground that a job is to work on."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...errors import BandweaveError
from .crs import crs_wkt
from .grid import Grid
from .mapping import describe_extent
from .overlap import overlap
from .window import Window


@dataclass(frozen=True)
class Extent:
    """A rectangle on the map. Without `crs` it is in that of the images."""

    x_min: float
    y_min: float
    x_max: float
    y_max: float
    crs: str = ""


def placed_like(extent: Extent, grid: Grid) -> Grid:
    """Return a grid over an extent, in the CRS of `grid` unless both have their own."""
    width, height = extent.x_max - extent.x_min, extent.y_max - extent.y_min
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise BandweaveError("EXTENT is empty: its maximum x and y must exceed its minimum.")
    crs = crs_wkt(extent.crs) if extent.crs and grid.crs else grid.crs
    return Grid(256, 256, (extent.x_min, width / 256, 0, extent.y_max, 0, -height / 256), crs)


def window_under(extent: Extent, grid: Grid) -> Window:
    """Return the box around the pixels whose centres lie in an extent, or refuse one that holds none."""
    area = placed_like(extent, grid)
    window = overlap(grid.as_drawn(), area)
    if window is None:
        raise BandweaveError(
            f"EXTENT does not overlap the images by a pixel. It covers {describe_extent(area)}, and they cover "
            f"{describe_extent(grid)}."
        )
    return window
