"""Windows, grids, and the mappings between them."""

from .extent import Extent, window_under
from .grid import Grid, crs_wkt, spatial_reference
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
    "overlap",
    "parallel_map",
    "pixel_size",
    "spatial_reference",
    "window_under",
]
