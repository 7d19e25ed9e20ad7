"""Tells what is not ground from a sample of a band: far-off values, constant fills, and a radar's border noise.

A piece is (rows, columns) of the band, with NaN where it is known to be invalid.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array, listed

RUN = 12  # equal pixels in a line; clipped dark pixels come in shorter runs
USUAL_FILLS = (-99, -999, -9999, -9999.9, -99999, -999999, -32767, -32768, -(2**31))
_SHORT_RUN = 3
_MOST_CANDIDATES = 3


def run_starts(held: Array, length: int = RUN - 1) -> Array:
    """Return where `length` true values start along the last axis."""
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        held, covered = held[..., step:] & held[..., :-step], covered + step
    return held


def repeated_values(pieces: Sequence[Array]) -> list[float]:
    """Return the commonest of the values that run along a row or a column.

    A slanting stripe has short runs. Those count for the lowest and the highest value, if it is never alone.
    """
    long: list[Array] = [np.zeros(0, np.float32)]
    short = long.copy()
    for lines in (each for piece in pieces for each in (piece, piece.T) if each.shape[1] >= RUN):
        starts = run_starts(lines[:, 1:] == lines[:, :-1], _SHORT_RUN - 1)
        if starts.any():
            short.append(lines[:, : starts.shape[1]][starts])
            starts = run_starts(starts, RUN - _SHORT_RUN + 1)
            long.append(lines[:, : starts.shape[1]][starts])
    values, counts = np.unique(np.concatenate(long), return_counts=True)
    found, brief = listed(values[np.argsort(-counts, kind="stable")[:_MOST_CANDIDATES]]), np.concatenate(short)
    ends = {float(brief.min()), float(brief.max())} - set(found) if len(brief) else ()
    return found + [each for each in ends if np.count_nonzero(brief == each) > 40 and not is_scattered(each, pieces)]


def ground_of(pieces: Sequence[Array], suspects: Sequence[float]) -> Array:
    """Return the sorted values of a part of the pixels, less the invalid and the suspect."""
    values = np.concatenate([piece.ravel() for piece in pieces])
    values = values[:: 2 * (len(values) // 60_000) + 1]
    return np.sort(values[np.isfinite(values) & ~np.isin(values, suspects)])


def is_far_off(value: float, ground: Array, ranges: float) -> bool:
    """Return whether a value lies beyond the ground by so many times its range."""
    low, high = ground[[len(ground) // 200, -1 - len(ground) // 200]].astype(float)
    return bool(high > low and not low - ranges * (high - low) < value < high + ranges * (high - low))


def is_textured(pieces: Sequence[Array], suspects: Sequence[float], ground: Array) -> bool:
    """Return whether the ground is an image. In a drawing or a map, constant areas are the subject."""
    if len(ground) <= 50 or np.count_nonzero(np.diff(ground)) <= 16:
        return False
    corners = [(piece[:-2:3, :-2:3], piece[:-2:3, 1:-1:3], piece[:-2:3, 2::3], piece[2::3, :-2:3]) for piece in pieces]
    here, beside, further, below = (np.concatenate([each.ravel() for each in part]) for part in zip(*corners))
    is_ground = np.isfinite(here) & ~np.isin(here, suspects)
    is_inner = ~np.isin(further, suspects) & ~np.isin(below, suspects)
    return bool(is_ground.any() and np.mean(is_inner[is_ground]) > 0.5 and np.mean((here == beside)[is_ground]) < 0.9)


def is_cut_in(value: float, pieces: Sequence[Array], ground: Array) -> bool:
    """Return whether a value's runs end on ordinary ground. Those of clipped cloud or water end on the like."""
    ways = [each for piece in pieces for each in (piece, piece.T, piece[:, ::-1], piece.T[:, ::-1])]
    for run in (RUN, _SHORT_RUN):
        masks = ((lines[:, run:], lines == value) for lines in ways if lines.shape[1] > run)
        found = np.concatenate(
            [ground[:0], *(after[run_starts(held[:, :-1], run) & ~held[:, run:]] for after, held in masks)]
        )
        if len(found):
            break
    found = found[np.isfinite(found)]
    if not len(found):
        return True
    rank = np.searchsorted(ground, np.median(found)) / len(ground)
    middle = ground[len(ground) // 2]
    if value <= middle:
        return bool(rank > 0.07)
    near = value - 0.25 * (value - middle)
    return bool(rank < 0.93 and np.mean(found > near) < 0.1 + 2 * np.mean(ground > near))


def is_scattered(value: float, pieces: Sequence[Array]) -> bool:
    """Return whether a value is common outside its runs too, as a noise floor is in dark water."""
    alone = total = 0
    for piece in pieces:
        held = piece == value
        alone += np.count_nonzero(
            held[1:-1, 1:-1] & ~(held[1:-1, :-2] | held[1:-1, 2:] | held[:-2, 1:-1] | held[2:, 1:-1])
        )
        total += piece.size
    return alone > 3e-4 * total


class BorderNoise(NamedTuple):
    """A dark strip along the edge of a radar scene."""

    threshold: float  # in decibels, between it and the darkest ground
    depth: float  # in decibels below ordinary ground
    is_certain: bool  # whether no water is that dark


def border_noise(sides: Sequence[Sequence[Array]], levels: Array) -> BorderNoise | None:
    """Look for a strip that is darker than any ground, and even in width; or far darker, and long or straight.

    `sides` has probes in decibels for each side, whose rows run in from the edge, and `levels` are
    the mean decibels of small squares of the scene's interior.
    """
    darkest, ordinary = np.percentile(levels, [2, 75])
    found = []
    for probes in sides:
        profiles = [each for each in map(_profile, probes) if len(each) > 8]
        strips = [(place, *strip) for place, each in enumerate(profiles) if (strip := _strip(each, darkest - 5))]
        if len(strips) < 3:
            continue
        places, dark, widths = np.array(strips).T
        level, is_long = float(np.median(dark)), len(strips) >= 0.7 * len(profiles)
        is_even = is_long and np.ptp(widths) <= 3 + 0.5 * np.median(widths)
        is_wedge = np.ptp(widths - np.polyfit(places, widths, 1)[0] * places) <= 2 + 0.1 * np.median(widths)
        is_deep = ordinary - level > 28 and darkest - level > 10
        is_certain = (is_even and ordinary - level > 17) or (is_deep and (is_long or is_wedge))
        if is_even or is_certain:
            found.append(BorderNoise(float(level + darkest) / 2, float(ordinary - level), bool(is_certain)))
    return max(found, key=lambda each: (each.is_certain, each.threshold), default=None)


def _profile(probe: Array) -> Array:
    """Return the level by the distance from each row's first valid pixel."""
    valid = np.isfinite(probe)
    first = valid.argmax(1)[valid.any(1)]
    if not len(first):
        return np.zeros(0)
    rows = np.take_along_axis(probe[valid.any(1)], first[:, None] + np.arange(probe.shape[1] - first.max()), 1)
    return np.median(np.nan_to_num(rows, nan=np.inf), axis=0)  # type: ignore[no-any-return]


def _strip(profile: Array, ceiling: float) -> tuple[float, int] | None:
    """Return the level and the width of the dark stretch that a profile starts with."""
    width = int(np.cumsum(np.sign(ceiling - profile)).argmax()) + 1
    is_dark = profile[0] < ceiling and np.mean(profile[:width] < ceiling) > 0.8
    return (float(np.median(profile[:width])), width) if is_dark else None
