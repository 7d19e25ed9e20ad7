"""Speckle as a filter needs to know it: its strength and its correlation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from ...numerics import Array
from ..transforms.block_dct import dct_matrix

MOST_LOOKS = 10_000.0
POWERS = (1, 2, 4, 1000)  # of the neighbours' correlation: a logarithm adds harmonics, and the last is white
_TAIL = 3e-5


@dataclass(frozen=True)
class Speckle:
    """Power is that of the ground times a gamma variable.

    Attributes:
        looks: The gamma variable's shape.
        down, across: The correlation of neighbours, which falls off as a Gaussian.
        shares: How the variance of the logarithm divides among the `POWERS` of that correlation.
    """

    looks: float
    down: float = 0.0
    across: float = 0.0
    shares: tuple[float, ...] = (0, 0, 0, 1)

    @property
    def correlation(self) -> float:
        """That of a pixel's logarithm with its neighbour's."""
        return float(np.dot(self.shares, [(self.down**power + self.across**power) / 2 for power in POWERS]))

    @property
    def log_mean(self) -> float:
        return float(special.digamma(self.looks) - np.log(self.looks))

    @property
    def log_variance(self) -> float:
        return float(special.polygamma(1, self.looks))

    @property
    def root_mean(self) -> float:
        """The mean of the cube root, which is nearly Gaussian (Wilson and Hilferty)."""
        return float(special.poch(self.looks, 1 / 3) / self.looks ** (1 / 3))

    @property
    def root_variance(self) -> float:
        """The variance of 3 * cube root / its mean, which has the slope of the logarithm."""
        return float(9 * (special.poch(self.looks, 2 / 3) / special.poch(self.looks, 1 / 3) ** 2 - 1))

    @property
    def log_limit(self) -> float:
        """The logarithm that speckle exceeds once in 30,000 pixels."""
        return float(np.log(special.gammainccinv(self.looks, _TAIL) / self.looks))

    def spectrum(self, side: int, of_root: bool = False) -> Array:
        """Return the variance of each DCT coefficient of a block of the logarithm, or of the cube root."""
        shares = np.array(self.shares)
        if of_root and self.looks < 20:  # what the logarithm has more of lies in its deep, narrow troughs
            excess = np.diff(np.minimum(np.cumsum([0, *shares[::-1]]), 1 - self.root_variance / self.log_variance))
            shares = shares - excess[::-1]
        return self.log_variance * np.tensordot(shares, harmonics(side, self.down, self.across), 1)

    def with_looks(self, looks: float) -> Speckle:
        return replace(self, looks=looks)


def harmonics(side: int, down: float, across: float) -> Array:
    """Return (`POWERS`, side, side): the DCT spectra of fields of unit variance."""
    return np.stack([np.outer(_line(side, down**power), _line(side, across**power)) for power in POWERS])


@lru_cache(maxsize=512)
def _line(side: int, correlation: float) -> Array:
    lags, matrix = np.subtract.outer(np.arange(side), np.arange(side)), dct_matrix(side).astype(float)
    return np.maximum(np.einsum("ui,ij,uj->u", matrix, correlation ** (lags * lags), matrix), 1e-6)


def looks_of(log_variance: float) -> float:
    """Return the looks whose logarithm has a variance."""
    if not special.polygamma(1, MOST_LOOKS) < log_variance < special.polygamma(1, 0.1):
        return 0.1 if log_variance > 1 else MOST_LOOKS
    return float(np.exp(optimize.brentq(lambda x: special.polygamma(1, np.exp(x)) - log_variance, -3, 10, xtol=1e-6)))
