"""Rectangles of pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics import Array
from ...numerics.filters import mirrored, round_up


class Window(NamedTuple):
    """A rectangle of a grid. It may reach beyond the grid's edges."""

    top: int
    left: int
    height: int
    width: int

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def rows(self) -> Array:
        return np.arange(self.top, self.bottom)

    @property
    def columns(self) -> Array:
        return np.arange(self.left, self.right)

    @classmethod
    def around(cls, rows: Array, columns: Array, margin: int) -> Window:
        """Return the window of the pixels on each side of all the positions, and a margin."""
        top, left = int(np.floor(rows.min())), int(np.floor(columns.min()))
        height, width = int(np.floor(rows.max())) - top + 2, int(np.floor(columns.max())) - left + 2
        return cls(top, left, height, width).grown(margin)

    def centres_in(self, axes: Array) -> tuple[Array, Array]:
        """Return where the rows' and columns' centres lie in another grid, given its `parallel_map`."""
        (down, top), (across, left) = axes
        return top + down * (self.rows + 0.5) - 0.5, left + across * (self.columns + 0.5) - 0.5

    def grown(self, margin: int) -> Window:
        return Window(self.top - margin, self.left - margin, self.height + 2 * margin, self.width + 2 * margin)

    def snapped(self, multiple: int) -> Window:
        """Return the window stretched until all four edges lie on multiples."""
        top, left = self.top // multiple * multiple, self.left // multiple * multiple
        return Window(top, left, round_up(self.bottom - top, multiple), round_up(self.right - left, multiple))

    def moved(self, down: int, across: int) -> Window:
        return self._replace(top=self.top + down, left=self.left + across)

    def clipped(self, bounds: Window) -> Window:
        """Return the intersection, whose size is 0 if there is none."""
        top, left = max(self.top, bounds.top), max(self.left, bounds.left)
        bottom, right = min(self.bottom, bounds.bottom), min(self.right, bounds.right)
        return Window(top, left, max(bottom - top, 0), max(right - left, 0))

    def inside(self, bounds: Window) -> Array:
        """Return which of this window's pixels lie in `bounds`."""
        mask = np.zeros(self.shape, bool)
        self.clipped(bounds).of(mask, self)[:] = True
        return mask

    def reduced(self, factor: int) -> Window:
        """Return the window that covers this one in pixels `factor` times as large."""
        return Window(*(value // factor for value in self.snapped(factor)))

    def centred(self, centre: tuple[int, ...], side: int) -> Window:
        """Return the square within this window that lies nearest to being centred on a (row, column)."""
        height, width = min(side, self.height), min(side, self.width)
        top = min(max(centre[0] - height // 2, self.top), self.bottom - height)
        return Window(top, min(max(centre[1] - width // 2, self.left), self.right - width), height, width)

    def reflected_into(self, bounds: Window) -> Window:
        """Return the part of `bounds` that this window shows when `bounds` is mirrored outwards."""
        rows = mirrored(self.rows - bounds.top, bounds.height)
        columns = mirrored(self.columns - bounds.left, bounds.width)
        top, left = int(rows.min()), int(columns.min())
        return Window(bounds.top + top, bounds.left + left, int(rows.max()) + 1 - top, int(columns.max()) + 1 - left)

    def of(self, array: Array, outer: Window) -> Array:
        """Return a view of this window in an array whose last two axes hold `outer`."""
        top, left = self.top - outer.top, self.left - outer.left
        return array[..., top : top + self.height, left : left + self.width]

    def tiles(self, height: int, width: int) -> list[Window]:
        """Cut into tiles, row by row."""
        return [
            Window(top, left, min(height, self.bottom - top), min(width, self.right - left))
            for top in range(self.top, self.bottom, height)
            for left in range(self.left, self.right, width)
        ]
