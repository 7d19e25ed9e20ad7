"""Traces the zero level of phi between pixel centres, by marching squares.

Positions are (x, y) in pixels from the scene's top left corner. Pixels that touch at a corner only
are separate objects, and no vertex lies on a pixel centre, so rings never cross or touch: polygons
are valid by construction. Against nodata and the scene's edge a ring follows the pixels' edges.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ...numerics import Array, listed

_CLEARANCE = 0.01  # pixels between a vertex and a pixel centre
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])  # of a cell, clockwise; side k runs from corner k to k + 1


class Chain(NamedTuple):
    """A stretch of one ring. Objects' rings run clockwise on screen, and holes' the other way."""

    label: int  # of its object, in its tile
    points: Array  # (vertices, 2); an open chain leaves out its last, which starts the next
    on_border: Array  # for each vertex: whether it lies against nodata or the scene's edge
    first_key: int  # what names its first vertex in every tile
    next_key: int  # the same for the vertex after its last; `first_key` if it is a whole ring


def trace(phi: Array, valid: Array, origin: tuple[int, int]) -> tuple[Array, list[Chain]]:
    """Return the labels of the objects, and their outlines in the cells between the pixel centres.

    `origin` is the (row, column) of the first pixel, from -1.
    """
    inside = (phi > 0) & valid
    labels, _ = ndimage.label(inside)
    corners = inside[:-1, :-1], inside[:-1, 1:], inside[1:, 1:], inside[1:, :-1]
    cells = np.argwhere((corners[0] != corners[1]) | (corners[1] != corners[2]) | (corners[2] != corners[3]))
    if not len(cells):
        return labels, []
    filled = np.stack([corner[cells[:, 0], cells[:, 1]] for corner in corners], axis=1)
    # A segment starts on each side that leaves the object, and ends on the nearest side before it that enters.
    which, side = np.nonzero(filled & ~np.roll(filled, -1, 1))
    back = 1 + filled[which, side - 1] * (1 + filled[which, side - 2])
    within, beyond = cells[which] + _CORNERS[side], cells[which] + _CORNERS[(side + 1) % 4]
    ends = cells[which] * 2 + _CORNERS[(side - back) % 4] + _CORNERS[(side - back + 1) % 4]
    keys, next_keys = _key(within + beyond, origin), _key(ends, origin)

    high, low = phi[within[:, 0], within[:, 1]].astype(float), phi[beyond[:, 0], beyond[:, 1]]
    on_border = ~valid[beyond[:, 0], beyond[:, 1]]
    share = np.where(on_border, 0.5, np.clip(high / np.maximum(high - low, 1e-30), _CLEARANCE, 1 - _CLEARANCE))
    points = (within + (beyond - within) * share[:, None] + origin + 0.5)[:, ::-1]
    order, cuts = _link(keys, next_keys)
    points, on_border, owners = points[order], on_border[order], labels[within[order, 0], within[order, 1]]
    firsts, lasts = order[cuts[:-1]], order[cuts[1:] - 1]
    pieces = zip(
        owners[cuts[:-1]].tolist(), cuts.tolist(), cuts[1:].tolist(), listed(keys[firsts]), listed(next_keys[lasts])
    )
    return labels, [Chain(label, points[a:b].copy(), on_border[a:b].copy(), *ends) for label, a, b, *ends in pieces]


def _key(doubled: Array, origin: tuple[int, int]) -> Array:
    """Name the vertices between pairs of pixels by the sums of their positions."""
    rows, columns = (doubled + 2 * np.array(origin) + 2).astype(np.int64).T
    return rows << 32 | columns


def _link(keys: Array, next_keys: Array) -> tuple[Array, Array]:
    """Return the segments in order, chain after chain, and where each chain starts and the last ends."""
    count, by_key = len(keys), np.argsort(keys)
    index = np.arange(count)
    following = by_key[np.minimum(np.searchsorted(keys, next_keys, sorter=by_key), count - 1)]
    linked = keys[following] == next_keys
    graph = sparse.csr_matrix((np.ones(linked.sum()), (index[linked], following[linked])), (count, count))
    chains, chain = csgraph.connected_components(graph, directed=False)
    # A chain ends where it leaves the tile. A ring is cut anywhere.
    last = np.zeros(chains, np.intp)
    last[chain] = index
    last[chain[~linked]] = index[~linked]
    following[last] = last
    to_go = (following != index).astype(np.intp)
    for _ in range(int(np.bincount(chain).max()).bit_length()):  # pointer jumping
        to_go, following = to_go + to_go[following], following[following]
    return np.lexsort((-to_go, chain)), np.concatenate([[0], np.cumsum(np.bincount(chain))])


def signed_area(points: Array) -> float:
    """Return a ring's area in pixels: positive for an object's, negative for a hole's."""
    x, y = (points - points[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def enclosed_runs(points: Array) -> Array:
    """Return the pixels inside a ring, as rows of (row, first column, column after the last)."""
    x, y = points[points[:, 1] % 1 == 0.5].T  # the vertices on the rows' centre lines
    order = np.lexsort((x, y))
    columns = np.floor(x[order] + 0.5).astype(int)
    return np.column_stack([y[order][::2].astype(int), columns[::2], columns[1::2]])
