"""Between the pixels of one grid and the coordinates of its own CRS, and through GDAL's transformers."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal

from ...errors import BandweaveError
from ...numerics import Array
from ..gdal_calls import checked, gdal_calls
from .control_points import MOST_SPLINE_POINTS, Chart, ControlPoint, chart_for, charted
from .crs import full_turn, nearest_turn, period
from .grid import Grid


class Placement:
    """A grid's geotransform, control points or RPCs. An instance belongs to the thread that made it.

    Attributes:
        chart: The plane that its pixels lie smoothly in.
        period: The step in x after which its CRS repeats, or 0.
        box: A grid with a geotransform over about the same ground.
    """

    def __init__(self, grid: Grid, height: float | None = None) -> None:
        """`height` is that of the ground under RPCs; None is their mean height."""
        self.chart, self.period, self.box = Chart(), period(grid.crs), grid
        self._transformer: Transformer | None = None
        if grid.control_points:
            if grid.contradiction:
                raise BandweaveError(f"The control points of an input contradict each other: {grid.contradiction}.")
            turn = full_turn(grid.crs)
            self.chart = chart_for(grid.control_points, turn)
            points = tuple(ControlPoint(*row) for row in charted(grid.control_points, turn).tolist())
            method = "GCP_TPS" if len(points) <= MOST_SPLINE_POINTS else "GCP_POLYNOMIAL"
            self._transformer = Transformer(Grid(*grid.bounds.shape, None, "", points), None, [f"SRC_METHOD={method}"])
        elif grid.is_by_rpcs:
            height = grid.rpc("HEIGHT_OFF") if height is None else height
            options = ["SRC_METHOD=RPC", f"RPC_HEIGHT={height}", "RPC_PIXEL_ERROR_THRESHOLD=0.001"]
            self._transformer = Transformer(grid, None, options)
        self._matrix = grid.matrix
        x, y = self.chart.back(*self.to_chart(np.array([grid.width / 2]), np.array([grid.height / 2])))
        self.middle = float(np.nan_to_num(x[0]))
        if self._transformer:
            x, y = self.to_map(np.array([0.0, grid.width] * 2), np.repeat([0.0, grid.height], 2))
            x, y = np.nan_to_num(x), np.nan_to_num(y)
            self.box = Grid(1, 1, (x.min(), np.ptp(x) or 1, 0, y.max(), 0, -np.ptp(y) or -1), grid.crs)

    def to_chart(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        return self._transformer.carry(columns, rows) if self._transformer else applied(self._matrix, columns, rows)

    def chart_to_map(self, u: Array, v: Array) -> tuple[Array, Array]:
        x, y = self.chart.back(u, v)
        return self.nearest(x) if self.chart.pole else x, y

    def to_map(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        """Return map coordinates, whose x runs on across the grid with no jump."""
        return self.chart_to_map(*self.to_chart(columns, rows))

    def to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the positions of map coordinates, taken as they are: see `nearest`."""
        if self._transformer:
            return self._transformer.carry(*self.chart.of(x, y), backward=True)
        return applied(np.linalg.inv(self._matrix), x, y)

    def nearest(self, x: Array) -> Array:
        """Return x as the grid counts it, whichever way round the globe it was counted."""
        return nearest_turn(x, self.middle, self.period)


def applied(matrix: Array, x: Array, y: Array) -> tuple[Array, Array]:
    (a, b, c), (d, e, f), _ = matrix
    return a * x + b * y + c, d * x + e * y + f


class Transformer:
    """GDAL's transformer, on arrays. Positions that have no image are NaN."""

    def __init__(self, start: Grid, end: Grid | None, options: list[str]) -> None:
        with gdal_calls("The georeferencing of the inputs cannot be related"):
            self._transformer = gdal.Transformer(_blank(start), _blank(end) if end else None, options)
            checked(self._transformer is not None)

    def carry(self, x: Array, y: Array, *, backward: bool = False) -> tuple[Array, Array]:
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


class Reprojection:
    """From the CRS of a grid with a geotransform to another. GDAL chooses the datum shift by the grid's extent."""

    def __init__(self, area: Grid, crs: str) -> None:
        self._matrix = area.matrix
        self._transformer = Transformer(area, Grid.plane(crs), ["INSERT_CENTER_LONG=NO"])

    def forward(self, x: Array, y: Array) -> tuple[Array, Array]:
        x, y = self._transformer.carry(*applied(np.linalg.inv(self._matrix), x, y))
        return x, -y

    def backward(self, x: Array, y: Array) -> tuple[Array, Array]:
        return applied(self._matrix, *self._transformer.carry(x, -y, backward=True))


def _blank(grid: Grid) -> Any:
    dataset = gdal.GetDriverByName("VRT").Create("", grid.width, grid.height, 1)
    grid.stamp(dataset)
    return dataset
