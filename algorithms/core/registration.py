"""Finds the translation between two images by their structure, whatever their brightness.

Each image becomes a field of edge orientations. The gradient's angle is doubled, so an edge that is
bright to dark in one sensor and dark to bright in the other still matches, and its length is
capped, so that a few strong scatterers do not outvote the field boundaries.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..errors import require_range
from ..numerics import Array
from ..numerics.filters import gaussian

MOST_SHIFT = 256.0
LEAST_CONFIDENCE = 0.5
_LEAST_LAGS = 24  # the correlation is always taken this far, to learn what chance alone gives
_SIGMA = 1.0
_CHANCE, _CERTAIN = 3.0, 9.0  # heights of the peak in standard deviations: confidences 0 and 1


@dataclass(frozen=True)
class Coregister:
    """A search for a translation.

    Attributes:
        max_shift: How far to look along each axis, in the reference's pixels.
        resample: True moves the pixels within the image's grid. False keeps them exactly, and
            corrects the georeferencing.
    """

    max_shift: float = 20.0
    resample: bool = True

    def __post_init__(self) -> None:
        require_range("MAX_SHIFT", self.max_shift, 1, MOST_SHIFT)

    @property
    def lags(self) -> int:
        return max(int(np.ceil(self.max_shift)) + 4, _LEAST_LAGS)


class Match(NamedTuple):
    """The correction to apply to the moving image, in reference pixels."""

    shift_x: float  # to the right
    shift_y: float  # down
    confidence: float  # 0 to 1


def correlation(pair: Array, valid: Array, lags: int, coarseness: float = 1) -> Array:
    """Return the sums of products of a patch's two orientation fields, and the pixels in each sum.

    `pair` is the (reference, moving) images; the result is (2, 2 * lags + 1, 2 * lags + 1), and adds
    up over patches. `coarseness` is the moving image's own pixel size.
    """
    sigma = _SIGMA * max(coarseness / 1.5, 1)
    # The edge of the data would match itself at no shift.
    usable = ndimage.minimum_filter(valid, 2 * int(2 * sigma) + 1, mode="constant")
    shape = [fft.next_fast_len(max(side + lags, 2 * lags + 1)) for side in valid.shape]
    reference, moving = (fft.fft2(_orientations(image, usable, sigma), shape) for image in pair)
    spectra = np.stack([reference * moving.conj(), np.abs(fft.fft2(usable.astype(np.float32), shape)) ** 2])
    return np.roll(fft.ifft2(spectra).real, (lags, lags), (1, 2))[:, : 2 * lags + 1, : 2 * lags + 1].astype(float)


def _orientations(image: Array, usable: Array, sigma: float) -> Array:
    if not usable.any():
        return np.zeros(image.shape, np.complex64)
    down, across = np.gradient(gaussian(image, sigma))
    energy = down * down + across * across
    typical = max(float(np.median(energy[usable])), 1e-10 * float(np.mean(image * image)), 1e-30)
    field = (across + 1j * down) ** 2 / (energy + 2 * typical) * usable
    # Remove what varies slowly, such as the grain of a street grid: it matches at any shift.
    share = gaussian(usable.astype(np.float32), 6 * sigma) + 1e-6
    trend = gaussian(field.real, 6 * sigma) + 1j * gaussian(field.imag, 6 * sigma)
    return ((field - trend / share) * usable).astype(np.complex64)


def best_match(sums: Array, max_shift: float) -> Match:
    """Return the peak of summed `correlation`s. Confidence is low if chance or another peak comes near."""
    products, counts = sums
    lags = len(products) // 2
    enough = counts > max(0.25 * counts[lags, lags], 64)
    if np.count_nonzero(enough) < 81:
        return Match(0.0, 0.0, 0.0)
    scores = np.where(enough, products / np.sqrt(np.maximum(counts, 1)), 0)  # chance has one spread at every lag
    spread = 1.4826 * np.median(np.abs(scores[enough]))
    offsets = np.abs(np.arange(-lags, lags + 1))
    is_peak = (scores == ndimage.maximum_filter(scores, 7)) & enough
    allowed = np.where(is_peak & (np.maximum.outer(offsets, offsets) <= max_shift + 0.5), scores, 0)
    row, column = np.unravel_index(allowed.argmax(), allowed.shape)
    height = allowed[row, column]
    if not (height > 0 and spread > 0):
        return Match(0.0, 0.0, 0.0)
    is_peak[row, column] = False
    above_chance = (height / spread - _CHANCE) / (_CERTAIN - _CHANCE)
    above_rival = 2 * (1 - scores[is_peak].max(initial=0) / height)
    around = np.s_[row - 1 : row + 2, column - 1 : column + 2]
    down, across = _summit(products[around] / np.maximum(counts[around], 1))
    return Match(
        float(column - lags + across), float(row - lags + down), float(np.clip(min(above_chance, above_rival), 0, 1))
    )


def _summit(values: Array) -> Array:
    """Return the offset from the middle of 3 x 3 values to the top of a Gaussian through them."""
    z = np.log(np.maximum(values / values.max(), 0.02)) if values.max() > 0 else values
    slope = np.array([z[2, 1] - z[0, 1], z[1, 2] - z[1, 0]]) / 2
    twist = (z[2, 2] + z[0, 0] - z[2, 0] - z[0, 2]) / 4
    curvature = np.array([[z[2, 1] + z[0, 1] - 2 * z[1, 1], twist], [twist, z[1, 2] + z[1, 0] - 2 * z[1, 1]]])
    return np.clip(np.linalg.lstsq(curvature, -slope, rcond=None)[0], -1, 1)
