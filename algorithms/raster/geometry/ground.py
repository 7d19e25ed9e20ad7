"""From pixel positions to map coordinates, and to lengths and areas on the ground."""

from __future__ import annotations

import numpy as np
from osgeo import osr
from scipy import ndimage

from ...numerics import Array
from ..gdal_calls import gdal_calls
from .grid import Grid, spatial_reference
from .mapping import Mapping

_MOST_CELLS = 128


class Ground:
    """Measures on the ellipsoid, whatever the CRS. With no CRS on the earth, it measures in the plane.

    Both maps are exact on a lattice over the grid, and linear in between. Points are (count, 2) of
    (x, y) in pixels.
    """

    def __init__(self, grid: Grid) -> None:
        cells = np.clip(np.array([grid.width, grid.height]) // 16, 1, _MOST_CELLS)
        self._cell = np.array([grid.width, grid.height]) / cells
        self._middle = np.array([grid.width, grid.height]) / 2
        columns, rows = np.meshgrid(*(np.arange(count + 1) * size for count, size in zip(cells, self._cell)))
        mapping = Mapping(grid)
        self._matrix, self._map = mapping.matrix, np.stack(mapping.forward(columns, rows))
        self._space = _in_space(self._map, grid.crs)

    @property
    def is_affine(self) -> bool:
        return self._matrix is not None

    def on_map(self, points: Array) -> Array:
        if self._matrix is None:
            return self._interpolated(self._map, points)
        return points[:, :1] * self._matrix[:2, 0] + points[:, 1:] * self._matrix[:2, 1] + self._matrix[:2, 2]

    def measure(self, rings: list[Array]) -> tuple[Array, Array]:
        """Return the area in square metres and the length in metres of each ring."""
        sizes = np.array([len(ring) for ring in rings])
        starts = np.cumsum(sizes) - sizes
        points = self._interpolated(self._space, np.concatenate(rings))
        points -= np.repeat(points[starts], sizes, axis=0)
        following = np.roll(points, -1, 0)  # after a ring's last point comes the next one's first: both are zero
        areas = np.linalg.norm(np.add.reduceat(np.cross(points, following), starts), axis=1) / 2
        return areas, np.add.reduceat(np.linalg.norm(following - points, axis=1), starts)

    def pixel_size(self) -> Array:
        """Return the height and the width of the grid's middle pixel."""
        return np.array([self.length(self._middle + np.outer((-0.5, 0.5), step)) for step in ((0, 1), (1, 0))])

    def length(self, line: Array) -> float:
        return float(np.linalg.norm(np.diff(self._interpolated(self._space, line), axis=0), axis=1).sum())

    def _interpolated(self, lattice: Array, points: Array) -> Array:
        nodes = (points / self._cell).T[::-1]
        return np.column_stack([ndimage.map_coordinates(each, nodes, order=1, mode="nearest") for each in lattice])


def _in_space(coordinates: Array, crs: str) -> Array:
    """Return earth-centred metres for map coordinates (2, ...), as (3, ...)."""
    reference = spatial_reference(crs) if crs else None
    if reference is None or not (reference.IsGeographic() or reference.IsProjected()):
        unit = reference.GetLinearUnits() if reference else 1.0
        return np.stack([*(coordinates * unit), np.zeros_like(coordinates[0])])
    geographic = reference.CloneGeogCS()
    geographic.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    unit_grid = Grid.plane(crs)
    with gdal_calls("The CRS has no longitudes and latitudes"):
        degrees = unit_grid.with_crs(geographic.ExportToWkt())
    x, y = Mapping(unit_grid, degrees, exact=True).forward(coordinates[0], -coordinates[1])
    longitude, latitude = x * geographic.GetAngularUnits(), -y * geographic.GetAngularUnits()
    major, squashed = geographic.GetSemiMajor(), (geographic.GetSemiMinor() / geographic.GetSemiMajor()) ** 2
    normal = major / np.sqrt(1 - (1 - squashed) * np.sin(latitude) ** 2)
    around = normal * np.cos(latitude)
    return np.stack([around * np.cos(longitude), around * np.sin(longitude), normal * squashed * np.sin(latitude)])
