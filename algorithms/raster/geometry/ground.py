"""From pixel positions to map coordinates, and to lengths and areas on the ground."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...numerics import Array
from .crs import full_turn, geographic_base, is_planetocentric, polar_crs, same_crs, spatial_reference
from .grid import Grid
from .mapping import Mapping
from .placement import Placement

_MOST_CELLS = 128
_MOST_POINTS = 100_000  # to measure at once
_FLAT = 0.05  # of the planet's radius: a ring shorter than this is as good as flat


class Ground:
    """Measures on the ellipsoid, whatever the CRS. With no CRS on a planet, it measures in the plane.

    What needs GDAL is exact on a lattice over the grid, and linear in between. Points are (count, 2) of
    (x, y) in pixels.

    Attributes:
        crs: That of `on_map`. It is the grid's, unless its control points are longitudes around a pole.
    """

    def __init__(self, grid: Grid) -> None:
        cells = np.clip(np.array([grid.width, grid.height]) // 16, 8, _MOST_CELLS)
        self._cell = np.array([grid.width, grid.height]) / cells
        self._middle = np.array([grid.width, grid.height]) / 2
        nodes = np.meshgrid(*(np.arange(count + 1) * size for count, size in zip(cells, self._cell)))
        self._placement = placement = Placement(grid)
        self.is_affine = bool(grid.transform or not grid.is_georeferenced)
        self.crs = polar_crs(grid.crs, placement.chart.pole) if _holds_pole(grid, placement) else grid.crs
        self._is_reprojected = self.crs != grid.crs
        to_plane = Mapping(grid, self.crs).forward if self._is_reprojected else placement.to_chart
        self._plane = np.stack(to_plane(*nodes))
        reference = spatial_reference(grid.crs) if grid.crs else None
        self._planet, self._space = None, None
        if reference is None or not (full_turn(grid.crs) or reference.IsProjected()):
            unit = reference.GetLinearUnits() if reference else 1.0
            self._space = np.stack([*(self._plane * unit), np.zeros_like(nodes[0])])
        else:
            self._planet = _Planet(geographic_base(grid.crs))
            if not (self.is_affine and same_crs(grid.crs, self._planet.crs)):
                self._space = self._planet.in_space(*Mapping(grid, self._planet.crs).forward(*nodes))

    def on_map(self, points: Array) -> Array:
        if self.is_affine:
            return np.column_stack(self._placement.to_map(*points.T))
        plane = self._interpolated(self._plane, points)
        return plane if self._is_reprojected else np.column_stack(self._placement.chart_to_map(*plane.T))

    def measure(self, rings: list[Array]) -> tuple[Array, Array]:
        """Return the area in square metres and the length in metres of each ring."""
        sizes = np.array([len(ring) for ring in rings])
        if len(rings) > 1 and sizes.sum() > _MOST_POINTS:  # a flood may be one polygon of millions of points
            halves = self.measure(rings[: len(rings) // 2]), self.measure(rings[len(rings) // 2 :])
            return np.concatenate([each[0] for each in halves]), np.concatenate([each[1] for each in halves])
        starts = np.cumsum(sizes) - sizes
        points = self._in_space(np.concatenate(rings))
        points -= np.repeat(points[starts], sizes, axis=0)
        following = np.roll(points, -1, 0)  # after a ring's last point comes the next one's first: both are zero
        areas = np.linalg.norm(np.add.reduceat(np.cross(points, following), starts), axis=1) / 2
        lengths = np.add.reduceat(np.linalg.norm(following - points, axis=1), starts)
        if self._planet:
            for index in np.flatnonzero(lengths > _FLAT * self._planet.major):
                areas[index] = self._planet.area(self._in_space(rings[index]))
        return areas, lengths

    def pixel_size(self) -> Array:
        """Return the height and the width of the grid's middle pixel."""
        return np.array([self.length(self._middle + np.outer((-0.5, 0.5), step)) for step in ((0, 1), (1, 0))])

    def length(self, line: Array) -> float:
        return float(np.linalg.norm(np.diff(self._in_space(line), axis=0), axis=1).sum())

    def _in_space(self, points: Array) -> Array:
        if self._space is None and self._planet:
            return self._planet.in_space(*self._placement.to_map(*points.T)).T
        return self._interpolated(np.asarray(self._space), points)

    def _interpolated(self, lattice: Array, points: Array) -> Array:
        nodes = (points / self._cell).T[::-1]
        return np.column_stack([ndimage.map_coordinates(each, nodes, order=1, mode="nearest") for each in lattice])


def _holds_pole(grid: Grid, placement: Placement) -> bool:
    turn, pole = placement.chart
    if not pole:
        return False
    column, row = placement.to_pixels(np.zeros(1), np.array([pole * turn / 4]))
    return bool(-1 <= column[0] <= grid.width + 1 and -1 <= row[0] <= grid.height + 1)


class _Planet:
    """The ellipsoid of a geographic CRS."""

    def __init__(self, crs: str) -> None:
        reference = spatial_reference(crs)
        self.crs, self.major = crs, float(reference.GetSemiMajor())
        self._squashed = (reference.GetSemiMinor() / self.major) ** 2
        self._radians, self._is_centric = 2 * np.pi / full_turn(crs), is_planetocentric(crs)

    def in_space(self, x: Array, y: Array) -> Array:
        """Return metres from the planet's centre, as (3, ...)."""
        longitude, latitude = x * self._radians, y * self._radians
        if self._is_centric:
            latitude = np.arctan2(np.sin(latitude), self._squashed * np.cos(latitude))
        normal = self.major / np.sqrt(1 - (1 - self._squashed) * np.sin(latitude) ** 2)
        around, up = normal * np.cos(latitude), normal * self._squashed * np.sin(latitude)
        return np.stack([around * np.cos(longitude), around * np.sin(longitude), up])

    def area(self, ring: Array) -> float:
        """Return the area in a ring of points in space, as a fan of triangles on the sphere of equal area."""
        third = (1 - self._squashed) / 3  # to first order in the eccentricity's square, which leaves 1e-5 on the earth
        a = ring * (1, 1, 1 + third)
        a /= np.linalg.norm(a, axis=1, keepdims=True)
        b, apex = np.roll(a, -1, 0), a[0]
        halves = np.arctan2((np.cross(a - apex, b - apex) * apex).sum(1), 1 + ((a + b) * apex + a * b).sum(1))
        return float(2 * abs(halves.sum()) * self.major**2 * (1 - third))
