"""Counts the separate patches of a mask that is seen a tile at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..numerics import Array
from ..raster.geometry import Window


class Patches(NamedTuple):
    """Those of one tile. Pixels that touch at a corner only are apart, as they are in traced polygons."""

    number: int
    edges: tuple[Array, ...]  # the labels along its first row, last row, first column and last column

    @classmethod
    def of(cls, mask: Array) -> Patches:
        labels, number = ndimage.label(mask)
        return cls(number, tuple(edge.copy() for edge in (labels[0], labels[-1], labels[:, 0], labels[:, -1])))


def patch_count(windows: Sequence[Window], tiles: Sequence[Patches]) -> int:
    """Return how many patches there are, once those that meet across tiles are joined."""
    seams: dict[tuple[int, int, int], Array] = {}
    links: list[Array] = [np.zeros((2, 0), int)]
    total = 0
    for window, tile in zip(windows, tiles):
        top, left = window.top, window.left
        for seam, labels in zip(
            ((0, top, left), (0, window.bottom, left), (1, top, left), (1, top, window.right)), tile.edges
        ):
            ours = np.where(labels > 0, labels + total - 1, -1)
            if seam in seams:
                pairs = np.stack([ours, seams.pop(seam)])
                links.append(pairs[:, (pairs >= 0).all(0)])
            else:
                seams[seam] = ours
        total += tile.number
    first, second = np.hstack(links)
    if not len(first):
        return total
    graph = sparse.coo_matrix((np.ones(len(first), bool), (first, second)), (total, total))
    return int(csgraph.connected_components(graph, directed=False)[0])
