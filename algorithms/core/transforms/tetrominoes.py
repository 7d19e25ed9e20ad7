"""The 117 ways to tile a 4 x 4 board with tetrominoes. Cells are numbered row by row."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from ...numerics import Array

Piece = tuple[int, ...]
_QUADRANT = [2 * (cell // 8) + cell % 4 // 2 for cell in range(16)]


@lru_cache(maxsize=1)
def tilings() -> Array:
    """Return (117, 4, 4): the cells of each tiling's four tetrominoes. The square tiling is first.

    Tetromino s stands in for quadrant s in the low-pass image, so they are ordered to leave as
    many cells as possible in their own quadrant.
    """
    pieces: list[Piece] = [cells for cells in combinations(range(16), 4) if _is_connected(cells)]
    labelled = [min(permutations(tiling), key=_displaced) for tiling in _covers(frozenset(range(16)), pieces)]
    return np.array(sorted(labelled, key=lambda tiling: (_displaced(tiling), tiling)))


@lru_cache(maxsize=1)
def placements() -> tuple[Array, Array]:
    """Return the cells of the 89 tetrominoes that tilings use, and the four that make each tiling."""
    cells, index = np.unique(tilings().reshape(-1, 4), axis=0, return_inverse=True)
    return cells, index.reshape(-1, 4)


def _is_connected(cells: Piece) -> bool:
    joins = [(a, b) for a, b in combinations(cells, 2) if b - a == 4 or (b - a == 1 and b % 4)]
    return len(joins) >= 3  # the grid has no triangles, so three joins connect four cells


def _covers(free: frozenset[int], pieces: list[Piece]) -> Iterator[tuple[Piece, ...]]:
    if not free:
        yield ()
        return
    first = min(free)
    for piece in pieces:
        if piece[0] == first and free.issuperset(piece):
            yield from ((piece, *rest) for rest in _covers(free.difference(piece), pieces))


def _displaced(tiling: tuple[Piece, ...]) -> int:
    return sum(_QUADRANT[cell] != label for label, piece in enumerate(tiling) for cell in piece)
