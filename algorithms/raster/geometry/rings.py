"""Rings of map coordinates where x goes round the globe."""

from __future__ import annotations

import numpy as np

from ...numerics import Array


def along_parallels(ring: Array, period: float) -> Array:
    """Return a ring with vertices along each edge that spans the map, whose two ends are one place on the globe."""
    if not period or np.ptp(ring[:, 0]) < period * (1 - 1e-9):
        return ring
    ends = np.roll(ring, -1, 0)
    spans = np.abs(np.abs(ends[:, 0] - ring[:, 0]) - period) < period * 1e-9
    if spans.sum() != 2 or round((ends - ring)[spans, 0].sum() / period) or not np.ptp(ring[spans, 1]):
        return ring  # not a band or a cap between two parallels
    first, second = np.flatnonzero(spans)
    one, other = (np.linspace(ring[index], ends[index], 720, endpoint=False) for index in (first, second))
    return np.vstack([ring[:first], one, ring[first + 1 : second], other, ring[second + 1 :]])


def meant_steps(x: Array, period: float) -> Array:
    """Return how far east each edge of a ring is meant to go, in turns.

    An edge of nearly a whole turn is a short one across the map's edge. One of just a turn spans the map.
    """
    if not period:
        return np.zeros(len(x))
    steps = np.diff(x, append=x[0]) / period
    short = steps - np.round(steps)
    meant = np.where((np.abs(steps) > 0.75) & (np.abs(short) > 1e-9), short, steps)
    return short if round(meant.sum()) else meant  # around a pole, every edge takes the short way


def copies_near(ring: Array, steps: Array, middle: float, period: float, pole: float) -> list[Array]:
    """Return a ring with no jump in x, once for each turn at which it comes within half a turn of `middle`.

    `steps` are its `meant_steps`. A ring around a pole is closed along the pole, at y = ±`pole`.
    """
    x, y = ring.T
    jumps = np.cumsum(np.nan_to_num(np.round(np.diff(x, append=x[0]) / period - steps)))
    ring = np.column_stack([x - period * np.append(0, jumps[:-1]), y])
    if jumps[-1] and pole:
        end, top = x[0] - period * jumps[-1], np.copysign(pole, y.mean())
        ring = np.vstack([ring, [(end, y[0]), (end, top), (x[0], top)]])
    if not np.isfinite(ring).all():
        return []
    first, last = np.ceil((middle - ring[:, 0].max()) / period - 0.5), (middle - ring[:, 0].min()) / period + 0.5
    return [ring + np.array([turn * period, 0]) for turn in np.arange(first, min(last + 1e-9, first + 3))]
