"""Estimates speckle from small squares of a scene, and tells it from the ground's texture.

Speckle is the same in every square, and texture is not. So the difference between the spectra of calm and of
busier squares is the shape of the texture's, and as much of that is taken off the calm squares' spectrum as it
takes to leave the flat top that speckle has. What an independent band shares with this one is texture too.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy import fft, optimize

from ...numerics import Array, listed
from .model import MOST_LOOKS, Speckle, harmonics, looks_of

SIDE = 16
_CALM, _BUSIER = 0.12, 0.8  # shares of the squares, from the calmest
_CAUTION = 0.3
_CORRELATIONS = (0.1, 0.25, 0.4, 0.5, 0.6, 0.68, 0.75, 0.81, 0.86, 0.9)
_U, _V = np.indices((SIDE, SIDE))
_RADIUS = np.hypot(_U, _V)
_HALVES = [(half == (_U + _V // 2) % 2) & (_RADIUS > 0) for half in (0, 1)]


def spectra(logs: Array) -> Array:
    """Return the DCT of (count, pixels) squares of log power, as (count, SIDE, SIDE)."""
    return fft.dctn(logs.reshape(-1, SIDE, SIDE), axes=(1, 2), norm="ortho")  # type: ignore[no-any-return]


def estimated(own: Array, partner: Array | None = None) -> Speckle:
    """Return the speckle of squares' `spectra`. A `partner` has the same ground under another speckle."""
    energy = np.square(own)
    calm, busier = _means(energy, energy)
    if not calm[_RADIUS > 0].any():
        return Speckle(MOST_LOOKS)
    texture, weights = np.maximum(_by_ring(busier - calm), 0), _weights(calm)
    shared = 0.0 if partner is None else np.clip(_by_ring(_means(own * partner, energy)[0]), 0, 0.75 * calm)
    speckle, coarse = _fitted(calm - shared, texture, weights), (_RADIUS > 0) & (_RADIUS < 5)
    # Where even calm squares are mostly texture, some of it passes for speckle. Too few looks would erase it.
    doubt = max(1 - speckle.spectrum(SIDE)[coarse].sum() / calm[coarse].sum(), 0)
    return speckle.with_looks(looks_of(speckle.log_variance * (1 - _CAUTION * doubt)))


def shared_speckle(first: Array, second: Array) -> tuple[float, float]:
    """Return how two bands' `spectra` correlate in the fine detail of calm squares, and in their squares' levels."""
    energy, fine = np.square(first) + np.square(second), (_RADIUS > 3) & (_RADIUS < 12)
    ab, aa, bb = (_means(each, energy)[0][fine].sum() for each in (first * second, first * first, second * second))
    a, b = (each[:, 0, 0] - each[:, 0, 0].mean() for each in (first, second))
    return float(ab / np.sqrt(aa * bb + 1e-30)), float(a @ b / np.sqrt((a @ a) * (b @ b) + 1e-30))


def _means(values: Array, energy: Array) -> tuple[Array, Array]:
    """Return the mean of values over the calm squares and over the busier ones.

    Half of the coefficients choose the squares for the other half, since the chosen ones are low by chance too.
    """
    calm, busier = np.zeros((2, SIDE, SIDE))
    count = len(energy)
    few = max(round(_CALM * count), min(count, 12))
    for choosing, measured in (_HALVES, _HALVES[::-1]):
        order = np.argsort(energy[:, choosing & (_RADIUS < 7)].sum(1), kind="stable")
        calm[measured] = values[order[:few]].mean(0)[measured]
        busier[measured] = values[order[min(few, count - 1) : max(round(_BUSIER * count), few + 1)]].mean(0)[measured]
    return calm, busier


def _by_ring(spectrum: Array) -> Array:
    """Return a spectrum averaged over directions."""
    rings = np.ceil(_RADIUS - 0.42).astype(int).ravel()
    return (np.bincount(rings, spectrum.ravel()) / np.maximum(np.bincount(rings), 1))[rings].reshape(SIDE, SIDE)


def _weights(calm: Array) -> Array:
    """Errors count in proportion, and the few low frequencies more than their number: most variance is there."""
    level = _by_ring(calm)
    return (_RADIUS > 0) / (level + 0.1 * level[_RADIUS < 5].mean()) / np.sqrt(np.maximum(_RADIUS, 1)) ** 0.5


def _fitted(calm: Array, texture: Array, weights: Array) -> Speckle:
    def fit(down: float, across: float) -> tuple[float, float, float, Array]:
        basis = np.concatenate([harmonics(SIDE, down, across), texture[None]]) * weights
        amounts, misfit = optimize.nnls(basis.reshape(len(basis), -1).T, (calm * weights).ravel(), maxiter=200)
        return misfit, down, across, amounts[:-1]

    start = _CORRELATIONS.index(min((fit(each, each) for each in _CORRELATIONS), key=lambda each: each[0])[1])
    near = _CORRELATIONS[max(start - 3, 0) : start + 3]
    _, down, across, amounts = min((fit(*pair) for pair in product(near, near)), key=lambda each: each[0])
    variance = float(amounts.sum())
    return (
        Speckle(looks_of(variance), down, across, tuple(listed(amounts / variance)))
        if variance
        else Speckle(MOST_LOOKS)
    )
