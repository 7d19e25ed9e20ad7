"""The features of a band: its four undecimated Haar subbands, centred on the pixels."""

from __future__ import annotations

from math import comb

import numpy as np

from ...numerics import Array
from ...numerics.filters import correlate

PER_BAND = 4  # low-pass, then the details across, down and diagonal
REACH = 6
_LOW, _HIGH = (0.5, 0.5), (0.5, -0.5)
# A Haar subband lies half a pixel off the grid, and an even number of taps brings it back.
_TEXTURE = tuple(comb(11, k) / 2**11 for k in range(12))
_LEAST_DETAIL_SPREAD = 0.3  # of the low-pass's spread


def haar_feature(band: Array, kind: int) -> Array:
    """Return one feature. Details are rectified and smoothed: signed, they average to zero anywhere."""
    if kind == 0:
        return _separable(band, (0.25, 0.5, 0.25), (0.25, 0.5, 0.25), -1)
    detail = _separable(band, _HIGH if kind & 2 else _LOW, _HIGH if kind & 1 else _LOW, 0)
    return _separable(np.abs(detail, out=detail), _TEXTURE, _TEXTURE, -len(_TEXTURE) // 2)


def haar_features(bands: Array) -> Array:
    """Return (4 * bands, rows, columns)."""
    return np.stack([haar_feature(band, kind) for band in bands for kind in range(PER_BAND)])


def feature_spreads(*samples: Array) -> Array:
    """Return what to divide each feature by, from samples of (features, pixels): the widest's spread.

    In a clean image the details respond to edges alone. Their spread has a floor, or they would
    be scaled up until the outline itself was a class.
    """
    spreads = np.max([np.ptp(np.percentile(sample, [0.5, 99.5], axis=1), axis=0) for sample in samples], axis=0)
    spreads = spreads.reshape(-1, PER_BAND)
    # A target rarer than the percentiles, on an even background, leaves only the whole range.
    ranges = np.max([np.ptp(sample[::PER_BAND], axis=1) for sample in samples], axis=0)
    levels = np.abs(samples[0][::PER_BAND]).max(1)
    spreads[:, 0] = np.maximum.reduce([spreads[:, 0], 0.05 * ranges, 1e-3 * levels + 1e-30])
    return np.maximum(spreads, _LEAST_DETAIL_SPREAD * spreads[:, :1]).ravel().astype(np.float32)


def _separable(image: Array, down: tuple[float, ...], across: tuple[float, ...], first: int) -> Array:
    return correlate(correlate(image, down, -2, first), across, -1, first)
