"""How two grids lie to each other: what they share, and how their pixels compare."""

from __future__ import annotations

import numpy as np

from ...errors import BandweaveError
from ...numerics import Array
from .crs import full_turn, same_crs
from .grid import Grid
from .mapping import Mapping, affine_between
from .window import Window


def pixel_size(grid: Grid, reference: Grid) -> tuple[float, float]:
    """Return the (height, width) of a grid's pixels in those of `reference`, near where they meet."""
    height, width = 1 / np.hypot(*strides(grid, reference))
    return float(height), float(width)


def size_ratio(grid: Grid, reference: Grid) -> float:
    """Return how many times as wide as those of `reference` a grid's pixels are."""
    for angular, other, power in ((grid, reference, -1), (reference, grid, 1)):
        if _nears_pole(angular) and not (other.transform and full_turn(other.crs)):
            columns, rows = np.hypot(*strides(angular, other).T)
            if columns > 10 * rows:  # meridians crowd together there, which adds no detail
                return float(rows**power)
    return float(np.sqrt(np.prod(pixel_size(grid, reference))))


def _nears_pole(grid: Grid) -> bool:
    turn = full_turn(grid.crs) if grid.transform else 0
    return bool(turn and np.abs(grid.matrix[1] @ [[0, 0], [0, grid.height], [1, 1]]).max() > turn * 84 / 360)


def strides(grid: Grid, reference: Grid) -> Array:
    """Return how many [columns, rows] of a grid are passed by a step [down, across] in `reference`."""
    if not reference.is_georeferenced:
        return np.array([[0, grid.width / reference.width], [grid.height / reference.height, 0]])
    mapping = Mapping(reference, grid)
    if mapping.matrix is not None:
        return np.abs(mapping.matrix[:2, 1::-1])
    shared = overlap(reference, grid) or reference.bounds
    # The middle alone may lie on a pole, or on the edge of a map of the world.
    rows = shared.top + shared.height * np.array([[0.5], [0.3], [0.7], [0.4], [0.6]])
    columns = shared.left + shared.width * np.array([[0.5], [0.4], [0.6], [0.7], [0.3]])
    places = np.array(mapping.forward(columns + np.array([0, 0, 1]), rows + np.array([0, 1, 0])))
    steps = np.abs(places[..., 1:] - places[..., :1])
    usable = np.isfinite(steps).all((0, 2)) & (steps.sum(0) > 0).all(1)
    if not usable.any():
        raise BandweaveError("The pixels of the inputs cannot be compared where they meet. Check their CRSs.")
    return np.median(steps[:, usable], axis=1)


def overlap(reference: Grid, other: Grid) -> Window | None:
    """Return the box around the pixels of `reference` whose centres `other` covers."""
    if not reference.is_georeferenced:
        return reference.bounds
    mapping = Mapping(other, reference)
    if mapping.matrix is not None and is_parallel(mapping.matrix, other):
        x, y = mapping.forward(np.array([0, other.width]), np.array([0, other.height]))
    else:
        x, y = _shared_points(mapping, other, reference)
    if not len(x):
        return None
    left, top = (int(np.ceil(values.min() - 0.5 - 1e-6)) for values in (x, y))
    right, bottom = (int(np.ceil(values.max() - 0.5 - 1e-6)) for values in (x, y))
    shared = Window(top, left, bottom - top, right - left).clipped(reference.bounds)
    return shared if shared.size else None


def is_parallel(matrix: Array, grid: Grid) -> bool:
    """Return whether an affine map keeps rows as rows, to a hundredth of a pixel across the grid."""
    return bool(abs(matrix[0, 1]) * grid.height < 0.01 and abs(matrix[1, 0]) * grid.width < 0.01)


def _shared_points(mapping: Mapping, start: Grid, end: Grid) -> tuple[Array, Array]:
    """Return the points of each grid's outline that lie in the other grid, in the pixels of `end`."""
    x, y = mapping.forward(*_outline(start))
    ours = _within(x, y, end) & _within(*mapping.backward(x, y), start, slack=2)
    u, v = _outline(end)
    u, v = np.clip(u, 0.01, end.width - 0.01), np.clip(v, 0.01, end.height - 0.01)  # off a pole, and the map's edge
    back = mapping.backward(u, v)
    again = mapping.forward(*back)  # far from its zone a projection may fold over
    theirs = _within(*back, start) & (np.hypot(again[0] - u, again[1] - v) < 2 + max(end.height, end.width) / 100)
    return np.concatenate([x[ours], u[theirs]]), np.concatenate([y[ours], v[theirs]])


def _outline(grid: Grid) -> tuple[Array, Array]:
    along = np.linspace(0, 1, min(2 * max(grid.height, grid.width) + 1, 2048))
    ends = np.repeat([0.0, 1.0], len(along))
    return np.concatenate([along, along, ends]) * grid.width, np.concatenate([ends, along, along]) * grid.height


def _within(x: Array, y: Array, grid: Grid, slack: float = 1e-6) -> Array:
    return (x >= -slack) & (x <= grid.width + slack) & (y >= -slack) & (y <= grid.height + slack)


def parallel_map(grid: Grid, other: Grid) -> Array | None:
    """Return [[step, start] down, [step, start] across] from `grid` to `other`, if they are parallel.

    Grids without georeferencing cover the same ground.
    """
    if not other.is_georeferenced:
        return np.array([[other.height / grid.height, 0], [other.width / grid.width, 0]])
    matrix = affine_between(grid, other)
    if matrix is None or not is_parallel(matrix, grid):
        return None
    return np.array([[matrix[1, 1], matrix[1, 2]], [matrix[0, 0], matrix[0, 2]]])


def difference(grid: Grid, other: Grid) -> str:
    """Return, in words, why a raster on `other` has to be resampled."""
    if parallel_map(grid, other) is not None:
        return "its pixels differ in size or place"
    return "its rows run another way" if same_crs(grid.crs, other.crs) else "it is in another CRS"


def is_pixel_for_pixel(grid: Grid, other: Grid) -> bool:
    """Return whether each pixel of `grid` is one of `other`, however the two are turned or georeferenced."""
    if grid == other or not other.is_georeferenced:
        return grid.bounds == other.bounds
    columns, rows = np.meshgrid(*(np.linspace(0, side - 1, 4).round() + 0.5 for side in (grid.width, grid.height)))
    positions = np.stack(Mapping(grid, other).forward(columns, rows))
    return bool((np.abs(positions % 1 - 0.5) < 0.02).all() and np.allclose(pixel_size(other, grid), 1, 0.01))
