"""The first guess at the classes.

A two-class model always finds two classes, and from an even start it cuts the commonest cover in
half. So it starts from the seeds, or from the parts of the scene that really hold two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics import Array
from ...numerics.blas import matmul
from .classes import Classes, separability
from .features import PER_BAND

_BINS = 96
_WINDOWS = (16, 32, 64, 128)  # sides, in coarse pixels
_BIMODAL = 0.78  # Otsu's share of the variance: 0.64 for one Gaussian cut in two, 0.75 for a ramp
_LEAST_SHARE = 0.06  # of a window, for its smaller class
_MOST_VALUES = 100_000
_MOST_OUTSIDE_CLASSES = 4
_CLEARER = 0.1  # the gain in separability that justifies another class
_OUTLYING = 6.0  # standard deviations: not reached by chance in a million pixels
_MOST_EXTREME = 0.25  # the share of the bimodal windows that is used


class _Splits(NamedTuple):
    """Otsu's threshold in each of some windows."""

    quality: Array
    threshold: Array
    upper_mean: Array
    lower_mean: Array


def from_scene(features: Array, valid: Array, sign: int, leading_bands: int) -> Classes | None:
    """Return the classes of (features, rows, columns), or None if no part of the scene has two.

    `sign` is +1 for a bright target and -1 for a dark one, as the first `leading_bands` show it.
    Bimodal brightness is tried first, then bimodal texture, then specks of outlying brightness.
    """
    flat, index = features.reshape(len(features), -1), np.arange(len(features))
    is_brightness = index % PER_BAND == 0
    for chosen, find in ((is_brightness, _bimodal_part), (~is_brightness, _bimodal_part), (is_brightness, _outliers)):
        axis = _principal_axis(flat[chosen][:, valid.ravel()])
        axis *= sign * (1 if axis[index[chosen] < PER_BAND * leading_bands].sum() >= 0 else -1)
        inside = find(matmul(axis[None].astype(flat.dtype), flat[chosen]).reshape(valid.shape), valid)
        members = np.stack([inside & valid, ~inside & valid]).reshape(2, -1)
        if members.any(1).all():
            return Classes.measured(flat, members)
    return None


def _bimodal_part(score: Array, valid: Array) -> Array:
    splits = _bimodal_splits(score, valid)
    if not len(splits.quality):
        return np.zeros_like(valid)
    extreme = splits.upper_mean >= np.quantile(splits.upper_mean, 1 - _MOST_EXTREME)
    return score > np.median(splits.threshold[extreme])


def _outliers(score: Array, valid: Array) -> Array:
    deviation = score - np.median(score[valid])
    return deviation > max(_OUTLYING * 1.4826 * np.median(np.abs(deviation[valid])), 0.01)


def from_seeds(features: Array, valid: Array, seeds: Array) -> Classes | None:
    """Return classes whose inside is the seeds' mean, or None if nothing differs from them.

    The rest of the scene may be several covers, on either side of the target. It is given as many
    classes as set the target apart most clearly.
    """
    mean = np.average(features[:, seeds > 0], axis=1, weights=seeds[seeds > 0])
    values = features[:, valid]
    values = np.ascontiguousarray(values[:, :: 1 + values.shape[1] // _MOST_VALUES])
    distance = np.linalg.norm(values - mean[:, None].astype(values.dtype), axis=0)
    far = distance > _otsu(distance, np.zeros(len(distance), np.intp), 0).threshold[0]
    if far.all() or not far.any() or distance[far].mean() < 1e-3:
        return None
    members, everywhere = np.stack([~far, far]), np.ones_like(far)
    best = Classes.measured(values, members).with_inside(mean)
    clarity = separability(best.forces(values).min(0))
    for _ in range(_MOST_OUTSIDE_CLASSES - 1):
        members = _with_widest_halved(values, members)
        for _ in range(10):
            classes = Classes.measured(values, members).with_inside(mean)
            members = classes.members(values, classes.forces(values).min(0) > 0, everywhere)
        if not members.any(1).all():
            break
        if (found := separability(classes.forces(values).min(0))) > clarity + _CLEARER:
            best, clarity = classes, found
    return best


def _with_widest_halved(values: Array, members: Array) -> Array:
    """Cut the outside class with the most scatter in two, across its longest axis."""
    widest = 1 + int(np.argmax([values[:, each].var(1).sum() * each.sum() for each in members[1:]]))
    score = matmul(_principal_axis(values[:, members[widest]])[None].astype(values.dtype), values)[0]
    upper = score > score[members[widest]].mean()
    return np.vstack([np.delete(members, widest, 0), members[widest] & upper, members[widest] & ~upper])


def _principal_axis(values: Array) -> Array:
    values = values[:, :: 1 + values.shape[1] // _MOST_VALUES].astype(float)
    values = values - values.mean(1, keepdims=True)
    return np.linalg.eigh(matmul(values, values.T))[1][:, -1]


def _bimodal_splits(score: Array, valid: Array) -> _Splits:
    rows, columns = np.nonzero(valid)
    values, found = score[valid], []
    for side in _WINDOWS:
        for offset in (0, side // 2):
            windows = (rows + offset) // side * (valid.shape[1] // side + 2) + (columns + offset) // side
            found.append(_otsu(values, windows, min(side**2 // 2, len(values))))
    splits = _Splits(*np.concatenate(found, axis=1))
    # A difference has to be worth something in the scene as a whole, too.
    is_clear = (splits.quality > _BIMODAL) & (splits.upper_mean - splits.lower_mean > max(values.std(), 0.01))
    return _Splits(*(each[is_clear] for each in splits))


def _otsu(values: Array, windows: Array, least: int) -> _Splits:
    """Split each window that has at least `least` values."""
    low, width = float(values.min()), max(float(np.ptp(values)), 1e-12) / _BINS
    bins = np.minimum(((values - low) / width).astype(np.intp), _BINS - 1)
    counts = np.bincount(windows * _BINS + bins, minlength=(windows.max() + 1) * _BINS).reshape(-1, _BINS)
    counts = counts[counts.sum(1) >= max(least, 1)]
    shares, centres = counts / counts.sum(1, keepdims=True), np.arange(_BINS) + 0.5
    mean = shares @ centres
    below = np.clip(shares.cumsum(1), 1e-9, 1 - 1e-9)
    lower = (shares * centres).cumsum(1) / below
    upper = (mean[:, None] - lower * below) / (1 - below)
    between = (
        below * (1 - below) * (upper - lower) ** 2 * (np.minimum(below, 1 - below) > (_LEAST_SHARE if least else 1e-8))
    )
    best = np.arange(len(counts)), between.argmax(1)
    quality = between[best] / (shares @ centres**2 - mean**2 + 1 / 12)
    return _Splits(quality, *(low + width * each for each in ((upper + lower)[best] / 2, upper[best], lower[best])))
