"""Chooses the one grid that a job's inputs are put on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import BandweaveError
from ..numerics import Array
from .feedback import Feedback
from .grid import Grid, same_crs
from .mapping import Mapping, affine_between, describe_extent
from .source import Source
from .window import Window

_SAME_SIZE = 0.01  # pixel sizes this close count as equal


def reconcile(sources: Sequence[Source], feedback: Feedback) -> None:
    """Give each source that lacks georeferencing, or a CRS, what the others have."""
    anchor = next((source for source in sources if source.grid.is_georeferenced), None)
    for source in sources:
        if not source.grid.is_georeferenced:
            first = anchor or sources[0]
            _require_same_shape(source, first)
            if anchor:
                feedback.warn(f"{source.label} is not georeferenced. It is taken to cover {anchor.label} exactly.")
                source.grid = anchor.grid.resized(source.grid.height, source.grid.width)
    anchor = next((source for source in sources if source.grid.crs), None)
    for source in sources:
        if anchor and not source.grid.crs:
            feedback.warn(f"{source.label} has no CRS. It is taken to have that of {anchor.label}.")
            source.grid = source.grid.with_crs(anchor.grid.crs)


def _require_same_shape(source: Source, other: Source) -> None:
    ours, theirs = source.grid, other.grid
    slack = max(ours.width, ours.height, theirs.width, theirs.height)  # a pixel of the coarser one
    if abs(ours.width * theirs.height - ours.height * theirs.width) > max(slack, 0.01 * ours.width * theirs.height):
        raise BandweaveError(
            f"{source.label} is not georeferenced, and its shape ({ours.width} x {ours.height}) disagrees with "
            f"that of {other.label} ({theirs.width} x {theirs.height}). Georeference both, or crop them alike."
        )


def pixel_size(grid: Grid, reference: Grid) -> tuple[float, float]:
    """Return the (height, width) of a grid's pixels in those of `reference`, near where they meet."""
    if not reference.is_georeferenced:
        return reference.height / grid.height, reference.width / grid.width
    mapping = Mapping(reference, grid)
    shared = (overlap(reference, grid) if mapping.matrix is None else None) or reference.bounds
    row, column = shared.top + shared.height / 2, shared.left + shared.width / 2
    x, y = mapping.forward(column + np.array([0.0, 0, 1]), row + np.array([0.0, 1, 0]))
    height, width = np.nan_to_num(1 / np.hypot(x[1:] - x[0], y[1:] - y[0]), nan=1.0)
    return float(height), float(width)


def finest_grid(sources: Sequence[Source]) -> Grid:
    """Return the grid with the smallest pixels: the first source's, among those within 1%."""
    best = sources[0].grid
    for source in sources[1:]:
        if np.sqrt(np.prod(pixel_size(source.grid, best))) < 1 - _SAME_SIZE:
            best = source.grid
    mapped = next((source.grid for source in sources if source.grid.transform), None)
    if best.transform or mapped is None:
        return best
    # A map grid serves users better than a sensor's, so it is refined to the sensor's pixel size.
    factor = max(1, round(1 / np.sqrt(np.prod(pixel_size(best, mapped)))))
    return mapped.resized(mapped.height * factor, mapped.width * factor)


def shared_grid(reference: Grid, sources: Sequence[Source]) -> Grid:
    """Return the part of `reference` that all the sources cover."""
    shared = reference.bounds
    for source in sources:
        shared = shared.clipped(overlap(reference, source.grid) or Window(0, 0, 0, 0))
    if not shared.size:
        extents = "; ".join(f"{source.label} covers {describe_extent(source.grid)}" for source in sources)
        raise BandweaveError(f"The inputs do not overlap: {extents}. Check their CRSs.")
    return reference if shared == reference.bounds else reference.cropped(shared)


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
