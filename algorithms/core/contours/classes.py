"""The means inside and outside the contour, and how much each feature counts (equations 7 to 9)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...numerics import Array
from ...numerics.blas import matmul

_EPSILON = 1e-4  # per pixel, in features whose spread is 1
_NEGLIGIBLE = 0.002  # a feature's share of the contrast, below which it is not worked out


@dataclass(frozen=True)
class Classes:
    """The data term. The outside is one class, or with seeds up to four."""

    means: Array  # (classes, features); the inside is first
    weights: Array  # xi

    @classmethod
    def measured(cls, features: Array, members: Array) -> Classes:
        """Return the classes of (features, pixels), given (classes, pixels) of 0 and 1."""
        shares = members.astype(features.dtype)
        counts = np.maximum(np.count_nonzero(members, axis=1), 1)[:, None]
        sums, squares = (matmul(shares, each.T).astype(float) for each in (features, features * features))
        within = np.maximum(squares - sums**2 / counts, 0).sum(0)  # equation 7, inside plus outside
        scene = np.maximum(squares.sum(0) - sums.sum(0) ** 2 / counts.sum(), 0)
        ability = (scene + _EPSILON * counts.sum()) / (within + _EPSILON * counts.sum())  # equation 8
        return cls(sums / counts, ability / ability.sum())  # equation 9

    def with_inside(self, mean: Array) -> Classes:
        return Classes(np.vstack([mean, self.means[1:]]), self.weights)

    def planes(self) -> tuple[Array, Array]:
        """Return (slopes, offsets) of the force against each outside class, for it is linear.

        Equation 12's sum of xi ((d - outside)² - (d - inside)²) is divided by its value at the inside
        mean. It is then +1 there and -1 at the outside mean, so one smoothness suits any contrast.
        """
        inside, outside = self.means[0], self.means[1:]
        contrasts = self.weights * (inside - outside) ** 2
        contrasts *= contrasts >= _NEGLIGIBLE * contrasts.sum(1, keepdims=True)
        slopes = 2 * self.weights * (inside - outside) * (contrasts > 0) / (contrasts.sum(1, keepdims=True) + 1e-20)
        return slopes, -(slopes * (inside + outside) / 2).sum(1)

    def forces(self, features: Array) -> Array:
        """Return (outside classes, pixels). The least of them drives the contour."""
        slopes, offsets = (each.astype(features.dtype) for each in self.planes())
        return matmul(slopes, features) + offsets[:, None]

    def members(self, features: Array, inside: Array, counted: Array) -> Array:
        """Return (classes, pixels) of the counted pixels, each outside one in its nearest class."""
        contrasts = (self.means[0] - self.means[1:]) ** 2 @ self.weights  # what the forces were divided by
        nearest = (self.forces(features) * contrasts[:, None]).argmin(0) if len(contrasts) > 1 else 0
        return np.stack([inside & counted, *(~inside & counted & (nearest == k) for k in range(len(self.means) - 1))])


def separability(force: Array) -> float:
    """Return how deep the valley is between the classes' peaks in a histogram of the force.

    It is 0 for one class cut in two, and 1 for two with nothing between them, however unequal.
    """
    counts = np.histogram(np.clip(force, -3, 3), 60, (-3, 3))[0][1:-1].astype(float)
    counts = ndimage.gaussian_filter1d(counts, 1.5, mode="constant")
    rims = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    # Counts of a few pixels have valleys by chance.
    depths = (rims - counts - np.sqrt(rims / 4)) / np.maximum(rims, 1e-9)
    return float(np.clip(depths[np.abs(np.linspace(-2.85, 2.85, len(counts))) < 0.7].max(), 0, 1))
