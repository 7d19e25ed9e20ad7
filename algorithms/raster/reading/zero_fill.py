"""Recognises a zero fill that a file does not declare, as in Sentinel-1 GRD and Landsat scenes.

A fill runs in from the scene's edge, along a row or a column. Zeros further in stay valid.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Callable, NamedTuple

import numpy as np

from ...numerics import Array
from ..geometry.window import Window

_LEAST_STRETCH = 12  # zeros in a row along the edge; clipped dark pixels come in shorter runs
_SIDE_PROBES = 24


class Extents(NamedTuple):
    """For each row and each column of a window: its first data pixel, and the one after its last."""

    window: Window
    lefts: Array
    rights: Array
    tops: Array
    bottoms: Array
    zeros: int


def touches_edge(zeros: Callable[[Window], Array], bounds: Window, striped: bool) -> bool:
    """Return whether a stretch of zeros lies along the edge. The sides of a striped file are probed."""
    lines = [Window(top, 0, 1, bounds.width) for top in {0, bounds.height - 1}]
    if any(_has_stretch(zeros(line)[0]) for line in lines):
        return True
    if not striped:
        pieces = [part for left in {0, bounds.width - 1} for part in Window(0, left, bounds.height, 1).tiles(4096, 1)]
        return any(_has_stretch(zeros(piece)[:, 0]) for piece in pieces)
    height = min(2 * _LEAST_STRETCH, bounds.height)
    for top in np.unique(np.linspace(0, bounds.height - height, _SIDE_PROBES).astype(int)).tolist():
        rows = zeros(Window(top, 0, height, bounds.width))
        if _has_stretch(rows[:, 0]) or _has_stretch(rows[:, -1]):
            return True
    return False


def _has_stretch(line: Array) -> bool:
    counts = np.concatenate([[0], np.cumsum(line)])
    return bool((counts[_LEAST_STRETCH:] - counts[:-_LEAST_STRETCH] == _LEAST_STRETCH).any())


def measure_extents(zeros: Callable[[Window], Array], window: Window) -> Extents:
    data = ~zeros(window)
    found: list[Array] = []
    for lines, start in ((data, window.left), (data.T, window.top)):
        first, last = np.full(len(lines), start), np.full(len(lines), start + lines.shape[1])
        ragged = np.flatnonzero(~(lines[:, 0] & lines[:, -1]))
        some = lines[ragged]
        has_data = some.any(1)
        first[ragged] = np.where(has_data, start + some.argmax(1), np.iinfo(np.int32).max)
        last[ragged] = np.where(has_data, last[ragged] - some[:, ::-1].argmax(1), 0)
        found += [first, last]
    return Extents(window, found[0], found[1], found[2], found[3], data.size - np.count_nonzero(data))


class ZeroFill:
    """The fill within an area of a scene, merged from the extents of its tiles. Beyond it, any zero is a fill."""

    def __init__(self, area: Window, parts: Iterable[Extents], in_any_band: bool) -> None:
        self.area, self._in_any_band = area, in_any_band
        self._lefts, self._rights = np.full(area.bottom, area.right, np.int32), np.zeros(area.bottom, np.int32)
        self._tops, self._bottoms = np.full(area.right, area.bottom, np.int32), np.zeros(area.right, np.int32)
        self.zeros = 0
        for part in parts:
            rows, columns = part.window.rows, part.window.columns
            self._lefts[rows] = np.minimum(self._lefts[rows], part.lefts)
            self._rights[rows] = np.maximum(self._rights[rows], part.rights)
            self._tops[columns] = np.minimum(self._tops[columns], part.tops)
            self._bottoms[columns] = np.maximum(self._bottoms[columns], part.bottoms)
            self.zeros += part.zeros
        masks = (self._valid(tile) for tile in area.tiles(1024, 1024))
        self.filled = sum(mask.size - np.count_nonzero(mask) for mask in masks if mask is not None)

    @property
    def is_plausible(self) -> bool:
        """Whether zero is a fill at all. Where most zeros lie inside the scene, it is a dark value."""
        return 2 * self.filled > self.zeros

    def valid(self, window: Window, stored: Array) -> Array | None:
        """Return where the window, which holds `stored`, is not fill; or None if that is everywhere."""
        known = window.clipped(self.area)
        if known == window:
            return self._valid(window)
        valid = stored.all(0) if self._in_any_band else stored.any(0)
        if known.size:
            mapped = self._valid(known)
            known.of(valid, window)[:] = True if mapped is None else mapped
        return valid

    def _valid(self, window: Window) -> Array | None:
        down, across = slice(window.top, window.bottom), slice(window.left, window.right)
        lefts, rights = self._lefts[down, None], self._rights[down, None]
        tops, bottoms = self._tops[across], self._bottoms[across]
        rows_are_whole = lefts.max() <= window.left and rights.min() >= window.right
        if rows_are_whole and tops.max() <= window.top and bottoms.min() >= window.bottom:
            return None
        rows, columns = window.rows.astype(np.int32)[:, None], window.columns.astype(np.int32)
        return (columns >= lefts) & (columns < rights) & (rows >= tops) & (rows < bottoms)
