"""A smooth continuation of an image into its nodata, so that filters meet no step there."""

from __future__ import annotations

import numpy as np

from . import Array
from .filters import smooth

REACH = 24  # no filled value depends on a pixel further away, so tiles agree with each other
_TAPS = tuple(np.exp(-np.abs(np.arange(-REACH, REACH + 1)) / 2))
_FAR_WEIGHT = 1e-4  # the valid pixels' total weight at about 20 pixels from them


def inpaint(bands: Array, valid: Array, level: Array) -> Array:
    """Fill (bands, rows, columns) where `valid` is false, by normalised convolution.

    The kernel decays exponentially, so the nearest valid pixels rule. Far from any, the fill
    settles on `level`, a typical value of each band.
    """
    weight = smooth(valid.astype(bands.dtype), _TAPS) + bands.dtype.type(_FAR_WEIGHT)
    result = np.empty_like(bands)
    for band, typical, filled in zip(bands, level.astype(bands.dtype), result):
        np.divide(smooth(np.where(valid, band - typical, 0), _TAPS), weight, out=filled)
        filled += typical
        np.copyto(filled, band, where=valid)
    return result
