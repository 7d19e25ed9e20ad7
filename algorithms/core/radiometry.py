"""Radar units: telling them apart, and going to decibels and back.

Fusion works in decibels, where speckle is additive and a few bright scatterers do not rule.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics import Array
from ..numerics.filters import clipped

SCALES = ("auto", "db", "power", "amplitude", "none")
MOST_DECIBELS = 150.0
_DB_PER_NEPER = {"power": 10 / np.log(10), "amplitude": 20 / np.log(10)}
_LEAST_SPECKLE = 0.12  # the coefficient of variation of an amplitude of 17 looks
_WORDS = {
    "db": r"db|decibels?",
    "amplitude": r"amp|amplitude|magnitude",
    "power": r"power|intensity|sigma0|gamma0|beta0",
}


def guess_scale(
    values: Array, blocks: Array, dtype: np.dtype, notes: Sequence[str], may_be_optical: bool = False
) -> tuple[str, str]:
    """Return how a band is stored, and the reason in words.

    `values` is a sample of it, `blocks` small neighbourhoods of it as (count, pixels), and `notes`
    its unit and names, the most trusted first. A note that the values contradict is passed over.
    Where it `may_be_optical`, a band without speckle is used as it is.
    """
    if dtype.kind == "c":
        return "amplitude", "it is complex"
    if dtype == np.uint8:
        return "none", "it is an 8-bit picture"
    least, low, median, most = np.percentile(values, [0.1, 5, 50, 99.9])
    fits_db = least > -MOST_DECIBELS and most < MOST_DECIBELS
    if fits_db and median < 0 and least < -1:
        return "db", "most values are negative"
    for note in notes:
        for scale, words in _WORDS.items():
            # Files in dB often keep the name of the power that they came from.
            possible = fits_db if scale == "db" else not (fits_db and low < -1)
            if possible and re.search(rf"(?<![a-z])({words})(?![a-z])", note.lower()):
                return scale, f"it is labelled {note!r}"
    skew, variation = _speckle_shape(blocks)
    # Positive decibels: speckle leans downwards in them, and is small beside a high level.
    compressed = median > 10 and variation < 0.15 and most < 2.2 * median
    if fits_db and most - least > 3 and (low < -1 or skew < -0.15 or compressed):
        return "db", "its range and speckle are those of decibels"
    if median <= 0 or low < -0.5 * most:
        return "none", "its values are signed, and are not decibels"
    if may_be_optical and variation < _LEAST_SPECKLE:
        return "none", "it has no speckle"
    if dtype.kind in "iu" and median > 1:
        return "amplitude", "it holds digital numbers"
    if not 0.15 < median < 5000:
        return "power", "its level is that of a power"
    # Speckle's skewness is twice its coefficient of variation in power, and about once in amplitude.
    if skew > 1.4 * variation and variation > (0.3 if median < 10 else 0.8):
        return "power", "its speckle is that of a power"
    return "amplitude", "its level and speckle are those of an amplitude"


def _speckle_shape(blocks: Array) -> tuple[float, float]:
    """Return the skewness and the coefficient of variation of a typical block."""
    blocks = blocks[np.ptp(blocks, axis=1) > 0].astype(np.float64)
    if not len(blocks):
        return 0.0, 0.0
    mean, deviation = blocks.mean(1), blocks.std(1)
    skew = (((blocks - mean[:, None]) / deviation[:, None]) ** 3).mean(1)
    return float(np.median(skew)), float(np.median(deviation / np.maximum(np.abs(mean), 1e-30)))


@dataclass(frozen=True)
class Radiometry:
    """Takes a band to the working scale: gain * decibels + offset. `db` and `none` take no logarithm."""

    scale: str
    pedestal: float = 0.0  # added before the logarithm where zeros are data, so that they come back
    floor: float = 1.0  # stands in for a value that has no logarithm
    gain: float = 1.0
    offset: float = 0.0

    @classmethod
    def fitted(cls, scale: str, values: Array) -> Radiometry:
        """Return the conversion for a band of which `values` is a sample."""
        positive = values[values > 0] if scale in _DB_PER_NEPER else values[:0]
        if not len(positive):
            return cls(scale, pedestal=float(scale in _DB_PER_NEPER))
        dark = float(np.percentile(positive[:: 1 + len(positive) // 50_000], 1))
        return cls(scale, pedestal=dark if positive.size < values.size else 0.0, floor=dark / 4)

    def __call__(self, values: Array) -> Array:
        """Return the working values. Negative powers count as zero."""
        gain = self.gain
        if self.scale in _DB_PER_NEPER:
            if self.pedestal:
                values = np.maximum(values, 0) + np.float32(self.pedestal)
            elif values.size and values.min() <= 0:
                values = np.where(values > 0, values, np.float32(self.floor))
            values, gain = np.log(values), gain * _DB_PER_NEPER[self.scale]
        if gain != 1:
            values = values * np.float32(gain)
        return values + np.float32(self.offset) if self.offset else values

    def restore(self, working: Array) -> Array:
        """Return working values in the band's own units."""
        if (self.gain, self.offset) != (1, 0):
            working = (working - np.float32(self.offset)) / np.float32(self.gain)
        if self.scale not in _DB_PER_NEPER:
            return working
        values = working * np.float32(1 / _DB_PER_NEPER[self.scale])
        np.exp(np.minimum(values, 80, out=values), out=values)
        return np.maximum(values - np.float32(self.pedestal), 0) if self.pedestal else values


@dataclass(frozen=True)
class RelativePower:
    """Takes a band to power as a multiple of its typical level, so that squares stay within float32."""

    scale: str
    level: float  # in the band's own units

    @classmethod
    def fitted(cls, scale: str, level: float) -> RelativePower:
        return cls(scale, level if scale == "db" or level > 0 else 1.0)

    def __call__(self, values: Array) -> Array:
        if self.scale == "db":
            return np.exp(clipped(values - self.level, -150, 120) * np.float32(1 / _DB_PER_NEPER["power"]))
        relative = clipped(
            values * np.float32(1 / self.level), *((0, 1e6) if self.scale == "amplitude" else (-1e12, 1e12))
        )
        return relative * relative if self.scale == "amplitude" else relative

    def restore(self, power: Array) -> Array:
        """Return the band's own units. Negative power counts as none."""
        if self.scale == "db":
            return np.log(np.maximum(power, 1e-15)) * np.float32(_DB_PER_NEPER["power"]) + np.float32(self.level)
        power = np.maximum(power, 0)
        return (np.sqrt(power) if self.scale == "amplitude" else power) * np.float32(self.level)


def level_and_spread(values: Array) -> tuple[float, float]:
    """Return the median, and the range from the 5th to the 95th percentile or else the whole range."""
    low, median, high = np.percentile(values, [5, 50, 95])
    return float(median), float(high - low or np.ptp(values))


def matching(values: Array, reference: Array) -> tuple[float, float]:
    """Return the gain and the offset that give `values` the level and spread of `reference`."""
    (level, spread), (wanted_level, wanted_spread) = level_and_spread(values), level_and_spread(reference)
    noise = 1e-5 * max(abs(level), abs(wanted_level))  # resampling leaves a ripple on a constant
    gain = wanted_spread / spread if min(spread, wanted_spread) > noise else 1.0
    return gain, wanted_level - gain * level
