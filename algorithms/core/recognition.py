"""What the pixels alone say of a band: its units, and whether it is radar, optical or classes.

`values` is a sample of a band, and `blocks` are small squares of it, as (count, pixels).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array

MOST_DECIBELS = 150.0
BLOCK = 8  # the side of the squares
_LEAST_SPECKLE = 0.12  # the coefficient of variation of an amplitude of 17 looks
_MOST_CLASSES = 64
COMPLEX_PART = "it is noise about zero"


class Guess(NamedTuple):
    """A conclusion, and its reason in words."""

    value: str
    reason: str


def guess_scale(values: Array, blocks: Array, dtype: np.dtype, claims: Sequence[Guess] = ()) -> Guess:
    """Return how a band is stored if it is radar.

    `claims` are what its labels say, the most trusted first. One that the values contradict is passed over.
    """
    if dtype.kind == "c":
        return Guess("amplitude", "it is complex")
    if dtype == np.uint8:
        return Guess("none", "it is an 8-bit picture")
    if is_complex_part(blocks):
        return Guess("none", COMPLEX_PART)
    least, low, median, most = np.percentile(values, [0.1, 5, 50, 99.9])
    fits_db = least > -MOST_DECIBELS and most < MOST_DECIBELS
    if fits_db and median < 0 and least < -1:
        return next((claim for claim in claims if claim.value == "db"), Guess("db", "most values are negative"))
    skew, variation = _speckle_shape(blocks)
    is_linear = low >= 0 and (most < 3 or (skew > 0.2 and variation > 0.15))
    for claim in claims:
        # Files in dB often keep the name of the power that they came from.
        if (fits_db and not is_linear) if claim.value == "db" else not (fits_db and low < -1):
            return claim
    # Positive decibels: speckle leans downwards in them, and is small beside a high level.
    compressed = median > 10 and variation < 0.15 and most < 2.2 * median
    if fits_db and most - least > 3 and (low < -1 or skew < -0.15 or compressed):
        return Guess("db", "its range and speckle are those of decibels")
    if median <= 0 or low < -0.5 * most:
        return Guess("none", "its values are signed, and are not decibels")
    if dtype.kind in "iu" and median > 1:
        return Guess("amplitude", "it holds digital numbers")
    if not 0.15 < median < 5000:
        return Guess("power", "its level is that of a power")
    # Speckle's skewness is twice its coefficient of variation in power, and about once in amplitude.
    is_multi_look = 0.35 < variation < 0.6 and 1.35 * variation < skew < 2.3 * variation  # more is texture
    if is_multi_look or (skew > 1.4 * variation and variation > (0.3 if median < 10 else 0.8)):
        return Guess("power", "its speckle is that of a power")
    return Guess("amplitude", "its level and speckle are those of an amplitude")


def decibel_multiple(values: Array, blocks: Array) -> int:
    """Return 10, 100 or 1000 if a band holds that many to the decibel, and otherwise 1.

    One look scatters by 5.6 dB, and leans downwards; and no ground lies below -60 dB.
    """
    blocks = blocks[np.ptp(blocks, axis=1) > 0]
    if not len(blocks) or is_complex_part(blocks):
        return 1
    (low, median, high), scatter = np.percentile(values, [10, 50, 90]), float(np.median(blocks.std(1)))
    is_negative = median < 0 and low < -1
    for multiple in (1, 10, 100, 1000):
        if scatter < 7.5 * multiple and median > -45 * multiple and high < 90 * multiple:
            leans = multiple > 1 and scatter > 1.2 * multiple and _speckle_shape(blocks)[0] < -0.25
            return multiple if is_negative or (leans and low < high / 1.03) else 1
    return 1


def is_complex_part(blocks: Array) -> bool:
    """Return whether a band is noise about zero, whatever the ground: the I or the Q of a complex image."""
    blocks = blocks[np.ptp(blocks, axis=1) > 0][:400]
    if len(blocks) < 4 or np.median(np.abs(blocks.mean(1)) / blocks.std(1)) > 0.3:
        return False
    return abs(float(np.mean(blocks > 0) - np.mean(blocks < 0))) < 0.08 and abs(_speckle_shape(blocks)[0]) < 0.15


def _speckle_shape(blocks: Array) -> tuple[float, float]:
    """Return the skewness and the coefficient of variation of a typical block."""
    blocks = blocks[np.ptp(blocks, axis=1) > 0].astype(np.float64)
    if not len(blocks):
        return 0.0, 0.0
    mean, deviation = blocks.mean(1), blocks.std(1)
    skew = (((blocks - mean[:, None]) / deviation[:, None]) ** 3).mean(1)
    return float(np.median(skew)), float(np.median(deviation / np.maximum(np.abs(mean), 1e-30)))


def has_speckle(blocks: Array) -> bool | None:
    """Return true if even the calmest blocks are grainy, false if most are calm, and otherwise None."""
    blocks = blocks[np.ptp(blocks, axis=1) > 0].astype(np.float64)
    if not len(blocks):
        return False
    calm, usual = np.percentile(blocks.std(1) / np.maximum(np.abs(blocks.mean(1)), 1e-30), [10, 50])
    return True if calm >= _LEAST_SPECKLE else False if usual < _LEAST_SPECKLE else None


def shared_grain(blocks: Array) -> float:
    """Return the correlation of the finest detail that three bands of (bands, count, pixels) reach with another.

    Optical bands see the same texture, and reach 0.8 or more. Each radar band has a speckle of its own.
    """
    if len(blocks) < 3 or not blocks.shape[1]:
        return 0.0
    steps = np.diff(blocks[:16, :400].reshape(min(len(blocks), 16), -1, BLOCK, BLOCK).astype(np.float64), axis=3)
    steps /= np.sqrt(np.square(steps).sum((2, 3), keepdims=True)) + 1e-300
    pairs = np.median(np.einsum("anij,bnij->abn", steps, steps), axis=2)
    pairs[pairs > 0.99999] = 0  # a band with itself, or with its copy in a grey picture
    return float(np.sort(pairs.max(1))[-3])


def holds_classes(values: Array, blocks: Array) -> bool:
    """Return whether a band is a few whole numbers that lie in patches."""
    if not len(blocks) or len(np.unique(values[:2000])) > _MOST_CLASSES:
        return False
    found = np.unique(values)
    rows = blocks.reshape(-1, BLOCK)
    return bool(
        2 <= len(found) <= _MOST_CLASSES and not (found % 1).any() and np.mean(rows[:, 1:] == rows[:, :-1]) > 0.7
    )
