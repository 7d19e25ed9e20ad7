"""How to get from the pixels of one grid to those of another, or to the map."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...numerics import Array
from .crs import period, same_crs, spatial_reference
from .grid import Grid, rpc_number
from .placement import Placement, Reprojection, applied


@lru_cache(maxsize=64)
def _coordinates_agree(grid: Grid, crs: str) -> bool:
    """Return whether a grid has the same coordinates in another CRS, as with two spellings of one."""
    if same_crs(grid.crs, crs):
        return True
    if period(grid.crs) != period(crs):
        return False
    columns, rows = np.meshgrid(np.linspace(0.01, 0.99, 3) * grid.width, np.linspace(0.01, 0.99, 3) * grid.height)
    x, y = Mapping(grid, grid.with_crs(crs), exact=True).forward(columns, rows)
    return bool((np.hypot(x - columns, y - rows) < 1e-3).all())


def affine_between(start: Grid, end: Grid) -> Array | None:
    """Return the matrix from the pixels of `start` to those of `end`, if the map is affine."""
    if start.transform and end.transform:
        shift = _shift_between(start, end) if _coordinates_agree(start, end.crs) else None
        return (
            None if shift is None else np.linalg.inv(end.matrix) @ [[1, 0, shift], [0, 1, 0], [0, 0, 1]] @ start.matrix
        )
    if start.transform or end.transform:
        return None
    if start.control_points and len(start.control_points) == len(end.control_points):
        return _affine_between_points(np.array(start.control_points), np.array(end.control_points))
    if start.is_by_rpcs and end.is_by_rpcs:
        return _affine_between_rpcs(dict(start.rpcs), dict(end.rpcs))
    return None


def _shift_between(start: Grid, end: Grid) -> float | None:
    """Return the whole turns of x that bring `start` onto `end`, or None if they meet at both ends of the map."""
    step = period(end.crs)
    if not step:
        return 0.0
    (west, east), (left, right) = _span(start), _span(end)
    slack = 0.01 * min(np.abs(grid.matrix[0, :2]).max() for grid in (start, end))
    first, last = np.ceil((left + slack - east) / step), np.floor((right - slack - west) / step)
    shift = step * round((left + right - west - east) / 2 / step)
    return shift if first >= last or (west + shift > left - slack and east + shift < right + slack) else None


def _span(grid: Grid) -> tuple[float, float]:
    x = applied(grid.matrix, np.array([0, grid.width] * 2), np.repeat([0, grid.height], 2))[0]
    return float(x.min()), float(x.max())


def columns_around(grid: Grid) -> int:
    """Return after how many columns a map of the whole world repeats, or 0 for any other grid."""
    if not grid.transform or grid.transform[2] or grid.transform[4]:
        return 0
    columns = period(grid.crs) / abs(grid.transform[1])
    return round(columns) if abs(columns - round(columns)) < 0.01 and round(columns) <= grid.width else 0


def _affine_between_points(ours: Array, theirs: Array) -> Array | None:
    """Files of one product share their ground points, so they are related pixel for pixel."""
    if not np.allclose(ours[:, 2:4], theirs[:, 2:4], rtol=1e-9, atol=0, equal_nan=True):
        return None
    if np.array_equal(ours[:, :2], theirs[:, :2], equal_nan=True):
        return np.eye(3)
    ours[:, 2] = theirs[:, 2] = 1
    if not np.isfinite([ours[:, :2], theirs[:, :2]]).all():
        return None
    matrix, _, rank, _ = np.linalg.lstsq(ours[:, :3], theirs[:, :3], rcond=1e-10)
    return matrix.T if rank == 3 and np.abs(ours[:, :3] @ matrix - theirs[:, :3]).max() < 1e-3 else None


def _affine_between_rpcs(start: dict[str, str], end: dict[str, str]) -> Array | None:
    """Return the scaling between two sets of RPCs that differ in their image terms alone."""
    image_terms = {f"{axis}_{term}" for axis in ("LINE", "SAMP") for term in ("OFF", "SCALE")}
    if any(start[key] != end.get(key) for key in start.keys() - image_terms):
        return None
    matrix = np.eye(3)
    for i, axis in enumerate(("SAMP", "LINE")):
        matrix[i, i] = rpc_number(end[f"{axis}_SCALE"]) / rpc_number(start[f"{axis}_SCALE"])
        matrix[i, 2] = rpc_number(end[f"{axis}_OFF"]) + 0.5 - matrix[i, i] * (rpc_number(start[f"{axis}_OFF"]) + 0.5)
    return matrix


class Mapping:
    """Carries positions from a grid to another grid, or to the coordinates of a CRS: by default its own.

    Longitudes may be counted either way round. Positions that have no image are NaN. An instance belongs to the
    thread that made it.
    """

    def __init__(self, start: Grid, end: Grid | str = "", *, exact: bool = False) -> None:
        """With `exact`, GDAL carries the positions even where a matrix would do."""
        crs = end.crs if isinstance(end, Grid) else end
        self.matrix = affine_between(start, end) if isinstance(end, Grid) and not exact else None
        self._end: Placement | None = None
        if self.matrix is not None:
            return
        self.start = Placement(start)
        is_same = not (start.crs and crs) or same_crs(start.crs, crs)
        self._reprojection = None if is_same else Reprojection(self.start.box, crs)
        if isinstance(end, Grid):  # two cameras look at ground of one height
            self._end = Placement(end, start.rpc("HEIGHT_OFF") if start.is_by_rpcs else None)

    def forward(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        if self.matrix is not None:
            return applied(self.matrix, columns, rows)
        x, y = self.start.to_map(columns, rows)
        x, y = self._reprojection.forward(x, y) if self._reprojection else (x, y)
        return self._end.to_pixels(self._end.nearest(x), y) if self._end else (x, y)

    def backward(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        if self.matrix is not None:
            return applied(np.linalg.inv(self.matrix), columns, rows)
        x, y = self.in_start_crs(*(self._end.to_map(columns, rows) if self._end else (columns, rows)))
        return self.start.to_pixels(self.start.nearest(x), y)

    def in_start_crs(self, x: Array, y: Array) -> tuple[Array, Array]:
        return self._reprojection.backward(x, y) if self._reprojection else (x, y)


def describe_extent(grid: Grid) -> str:
    """Return a grid's extent in words, for messages."""
    x, y = Mapping(grid).forward(np.array([0, grid.width] * 2), np.repeat([0, grid.height], 2))
    name = spatial_reference(grid.crs).GetName() if grid.crs else "no CRS"
    return f"x {x.min():.8g} to {x.max():.8g}, y {y.min():.8g} to {y.max():.8g} ({name})"
