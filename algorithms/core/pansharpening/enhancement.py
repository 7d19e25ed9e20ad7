"""Edge enhancement in the curvelet domain, after Starck, Murtagh, Candes and Donoho, "Gray and
Color Image Contrast Enhancement by the Curvelet Transform"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Callable

import numpy as np

from ...numerics import Array
from ..transforms import atrous, curvelet

_NOISE_IN_FINEST_PLANE = 0.8908 * 0.6745  # the median magnitude there of white noise of unit variance


@dataclass(frozen=True)
class Curve:
    """The factor that a coefficient is multiplied by, as a function of its magnitude x."""

    power: float  # p: how much faint edges are raised
    threshold: float  # c: magnitudes below T = c * sigma are noise, and stay as they are
    saturation: float  # m, as a share of the band's largest magnitude: no edge above it is raised
    compression: float  # s: how much the edges above m are lowered

    def factor(self, magnitude: Array, noise: float, largest: float) -> Array:
        """Return 1 up to T, a ramp up to 2T, (m / x)^p up to m, and (m / x)^s above.

        The ramp ends on (m / 2T)^p. The original's ends on (m / T)^p, and jumps there.
        """
        top = self.saturation * largest
        least = max(self.threshold * noise, 1e-3 * top)
        if top <= 2 * least:  # nothing here stands clear of the noise
            return np.ones_like(magnitude)
        logarithm = np.log(np.maximum(magnitude, 2 * least) * (1 / top))
        exponent = np.minimum(logarithm, 0) * -self.power
        if self.compression:
            exponent -= np.maximum(logarithm, 0) * self.compression
        ramp = np.clip(magnitude * (1 / least) - 1, 0, 1)
        return 1 + ramp * (np.exp(exponent) - 1)


class Enhancer:
    """Enhances the a trous planes of one image, with the noise and the maxima of its whole scene."""

    def __init__(self, patches: Sequence[Array], masks: Sequence[Array], depth: int, curve: Curve) -> None:
        """`patches` are a sample of the image, and `masks` say where each has data."""
        self._depth, self._curve = depth, curve
        finest = [np.abs(atrous.decompose(patch, 1)[0][0][mask]) for patch, mask in zip(patches, masks)]
        noise = float(np.median(np.concatenate(finest))) / _NOISE_IN_FINEST_PLANE
        self._noise = [[noise * unit for unit in scale] for scale in _unit_noise(depth)]
        largest = [_by_band(curvelet.decompose(patch, depth), np.max) for patch in patches]
        self._largest = [np.max(scale, axis=0).tolist() for scale in zip(*largest)]

    def __call__(self, image: Array) -> tuple[Array, Array]:
        """Return the sum of the image's detail planes as they are, and enhanced."""
        planes, coarse = atrous.decompose(image, self._depth)
        enhanced = [curvelet.modified(plane, level, partial(self._raised, level)) for level, plane in enumerate(planes)]
        return image - coarse, np.sum(enhanced, axis=0)

    def _raised(self, level: int, coefficients: Array) -> Array:
        for band, noise, largest in zip(curvelet.bands(level), self._noise[level], self._largest[level]):
            coefficients[..., band] *= self._curve.factor(np.abs(coefficients[..., band]), noise, largest)
        return coefficients


def _by_band(coefficients: curvelet.Curvelets, statistic: Callable[[Array], float]) -> list[list[float]]:
    """Return a statistic of the magnitudes of each scale's ridgelet octaves, the coarse one left out."""
    return [
        [float(statistic(np.abs(scale[..., band]))) for band in curvelet.bands(level)[:-1]]
        for level, scale in enumerate(coefficients.scales)
    ]


@lru_cache(maxsize=curvelet.MOST_DEPTH)
def _unit_noise(depth: int) -> list[list[float]]:
    """Return each band's standard deviation under white noise of unit variance."""
    noise = np.random.default_rng(0).standard_normal((192, 192), np.float32)
    return _by_band(curvelet.decompose(noise, depth), lambda magnitudes: np.sqrt(np.mean(magnitudes**2)))
