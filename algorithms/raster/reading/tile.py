"""Pixels with their mask, and the padded reads that filters need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics import Array, listed
from ...numerics.filters import mirrored
from ...numerics.inpaint import REACH, inpaint
from ..geometry.grid import Grid
from ..geometry.window import Window


class Tile(NamedTuple):
    """Finite float32 (bands, rows, columns), and where they are valid. None means everywhere."""

    values: Array
    valid: Array | None = None

    @property
    def mask(self) -> Array:
        """Where the values are valid, always as an array."""
        return np.ones(self.values.shape[-2:], bool) if self.valid is None else self.valid

    @property
    def is_empty(self) -> bool:
        return self.valid is not None and not self.valid.any()

    def pixels(self) -> Array:
        """Return the valid values as (bands, count)."""
        return self.values.reshape(len(self.values), -1) if self.valid is None else self.values[:, self.valid]

    def part(self, inner: Window, outer: Window) -> Tile:
        """Return a view of `inner`, this tile being `outer`."""
        return Tile(inner.of(self.values, outer), None if self.valid is None else inner.of(self.valid, outer))


def all_valid(masks: Sequence[Array | None]) -> Array | None:
    """Return where every mask is true, or None if that is everywhere."""
    given = [mask for mask in masks if mask is not None]
    joint = np.logical_and.reduce(given) if len(given) > 1 else given[0] if given else None
    return None if joint is None or joint.all() else joint


class Readable:
    """Bands on a grid."""

    grid: Grid
    level: Array  # a typical value of each band

    def read(self, window: Window) -> Tile:
        """Return a window that lies within the grid."""
        raise NotImplementedError

    def read_padded(self, window: Window) -> Tile:
        """Return any window, mirrored beyond the grid's edges, with its nodata smoothly filled.

        A pixel gets the same value whichever window it is read in.
        """
        bounds = self.grid.bounds
        inside = window.reflected_into(bounds)
        tile = self.read(inside)
        if tile.valid is not None:
            wider = inside.grown(REACH).clipped(bounds)
            tile = tile if wider == inside else self.read(wider)
            tile = Tile(inpaint(tile.values, tile.mask, self.level), tile.valid).part(inside, wider)
        if inside == window:
            return tile
        return Tile(*(None if part is None else _mirror(part, inside, window, bounds) for part in tile))  # type: ignore[arg-type]


def _mirror(array: Array, inside: Window, window: Window, bounds: Window) -> Array:
    result = np.empty((*array.shape[:-2], *window.shape), array.dtype)
    rows = _stretches(mirrored(window.rows, bounds.height) - inside.top)
    columns = _stretches(mirrored(window.columns, bounds.width) - inside.left)
    for row_target, row_source in rows:
        for column_target, column_source in columns:
            result[..., row_target, column_target] = array[..., row_source, column_source]
    return result


def _stretches(index: Array) -> list[tuple[slice, slice]]:
    """Cut mirrored indices at their turning points, into slices to copy to and from."""
    cuts = [0, *listed(np.flatnonzero(np.diff(index) == 0) + 1), len(index)]
    pairs: list[tuple[slice, slice]] = []
    for start, stop in zip(cuts, cuts[1:]):
        first, last = int(index[start]), int(index[stop - 1])
        source = slice(first, last + 1) if first <= last else slice(first, last - 1 if last else None, -1)
        pairs.append((slice(start, stop), source))
    return pairs
