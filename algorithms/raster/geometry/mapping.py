"""How to get from the pixels of one grid to those of another, or to the map."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from osgeo import gdal

from ...numerics import Array
from ..gdal_calls import checked, gdal_calls
from .grid import Grid, rpc_number, same_crs, spatial_reference

_MOST_SPLINE_POINTS = 1000  # a thin-plate spline costs the cube of their number


@lru_cache(maxsize=64)
def _coordinates_agree(grid: Grid, crs: str) -> bool:
    """Return whether a grid has the same coordinates in another CRS, as with two spellings of one."""
    if same_crs(grid.crs, crs):
        return True
    columns, rows = np.meshgrid(np.linspace(0, grid.width, 3), np.linspace(0, grid.height, 3))
    x, y = Mapping(grid, grid.with_crs(crs), exact=True).forward(columns, rows)
    return bool((np.hypot(x - columns, y - rows) < 1e-3).all())


def affine_between(start: Grid, end: Grid) -> Array | None:
    """Return the matrix from the pixels of `start` to those of `end`, if the map is affine."""
    if start.transform and end.transform:
        return np.linalg.inv(end.matrix) @ start.matrix if _coordinates_agree(start, end.crs) else None
    if start.transform or end.transform:
        return None
    if start.control_points and len(start.control_points) == len(end.control_points):
        # Files of one product share their ground points, so they are related pixel for pixel.
        ours, theirs = np.array(start.control_points), np.array(end.control_points)
        if np.allclose(ours[:, 2:4], theirs[:, 2:4], rtol=1e-9, atol=0):
            ours[:, 2] = theirs[:, 2] = 1
            matrix = np.linalg.lstsq(ours[:, :3], theirs[:, :3], rcond=None)[0].T
            return matrix if np.abs(ours[:, :3] @ matrix.T - theirs[:, :3]).max() < 1e-3 else None
    elif start.rpcs and end.rpcs:
        return _affine_between_rpcs(dict(start.rpcs), dict(end.rpcs))
    return None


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
    """Carries positions from a grid to another grid, or else to its own map coordinates.

    Positions that have no image are NaN. An instance belongs to the thread that made it.
    """

    def __init__(self, start: Grid, end: Grid | None = None, *, exact: bool = False) -> None:
        """With `exact`, GDAL carries the positions even where a matrix would do."""
        if end is not None:
            self.matrix = None if exact else affine_between(start, end)
        else:
            self.matrix = start.matrix if start.transform or not start.is_georeferenced else None
        if self.matrix is None:
            with gdal_calls("The georeferencing of the inputs cannot be related"):
                options = _options(start, "SRC") + (_wrapping(start, "SRC") if end else [])
                options += _options(end, "DST") + _wrapping(end, "DST") if end else []
                self._transformer = gdal.Transformer(_blank(start), _blank(end) if end else None, options)
                checked(self._transformer is not None)

    def forward(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        return self._carry(columns, rows, False)

    def backward(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        return self._carry(columns, rows, True)

    def _carry(self, x: Array, y: Array, backward: bool) -> tuple[Array, Array]:
        if self.matrix is not None:
            (a, b, c), (d, e, f), _ = np.linalg.inv(self.matrix) if backward else self.matrix
            return a * x + b * y + c, d * x + e * y + f
        points = np.column_stack([x.ravel(), y.ravel()]).astype(float)
        result = np.full_like(points, np.nan)
        known = np.flatnonzero(np.isfinite(points).all(1))
        if len(known):
            with gdal_calls("Positions cannot be carried between the inputs"):
                moved, succeeded = self._transform(points[known], backward)
            result[known[succeeded]] = moved[succeeded]
        return result[:, 0].reshape(x.shape), result[:, 1].reshape(x.shape)

    def _transform(self, points: Array, backward: bool) -> tuple[Array, Array]:
        try:
            moved, succeeded = self._transformer.TransformPoints(backward, points.tolist())
        except RuntimeError:  # with exceptions on, one point outside the projection fails them all
            if len(points) == 1:
                return points, np.zeros(1, bool)
            halves = [self._transform(half, backward) for half in np.array_split(points, 2)]
            return np.concatenate([h[0] for h in halves]), np.concatenate([h[1] for h in halves])
        positions = np.array(moved)[:, :2]
        return positions, np.array(succeeded, bool) & np.isfinite(positions).all(1)


def _blank(grid: Grid) -> Any:
    dataset = gdal.GetDriverByName("VRT").Create("", grid.width, grid.height, 1)
    grid.stamp(dataset)
    return dataset


def _wrapping(grid: Grid, side: str) -> list[str]:
    """Return the option that gives longitudes in the range of a grid that reaches beyond 180 degrees."""
    xs = [point.x for point in grid.control_points] or (
        grid.matrix[0] @ [[0, grid.width], [0, grid.height], [1, 1]]
    ).tolist()
    if not (grid.crs and (grid.transform or grid.control_points) and 180.5 < max(map(abs, xs)) < 361):
        return []
    reference = spatial_reference(grid.crs)
    return [f"{side}_SRS={reference.ExportToProj4()} +lon_wrap={np.mean(xs):.3f}"] if reference.IsGeographic() else []


def _options(grid: Grid, side: str) -> list[str]:
    if grid.control_points:
        spline = len(grid.control_points) <= _MOST_SPLINE_POINTS
        return [f"{side}_METHOD={'GCP_TPS' if spline else 'GCP_POLYNOMIAL'}"]
    if grid.rpcs and not grid.transform:
        height = rpc_number(dict(grid.rpcs)["HEIGHT_OFF"])
        return [f"{side}_METHOD=RPC", f"RPC_HEIGHT={height}", "RPC_PIXEL_ERROR_THRESHOLD=0.001"]
    return []


def describe_extent(grid: Grid) -> str:
    """Return a grid's extent in words, for messages."""
    x, y = Mapping(grid).forward(np.array([0, grid.width] * 2), np.repeat([0, grid.height], 2))
    name = spatial_reference(grid.crs).GetName() if grid.crs else "no CRS"
    return f"x {x.min():.8g} to {x.max():.8g}, y {y.min():.8g} to {y.max():.8g} ({name})"
