"""Windows, grids, and the mappings between them."""

from .crs import crs_wkt, equal_area_at, full_turn, geographic_base, period, spatial_reference
from .extent import Extent, window_under
from .grid import Grid
from .ground import Ground
from .mapping import Mapping
from .overlap import overlap, parallel_map, pixel_size
from .window import Window

__all__ = [
    "Extent",
    "Grid",
    "Ground",
    "Mapping",
    "Window",
    "crs_wkt",
    "equal_area_at",
    "full_turn",
    "geographic_base",
    "overlap",
    "parallel_map",
    "period",
    "pixel_size",
    "spatial_reference",
    "window_under",
]
