"""The default method: calibrated, locally weighted, and consistent with the multispectral input.

    F_k = C(M_k) + a_k (P - C(L))

L is the pan as the multispectral sensor would see it, at the estimated blur and shift. C is the
consistency step: the interpolation that, blurred and reduced, gives back its input. So the second
term holds only what the sensor cannot see, and F_k reduces to M_k, less its noise.

The gain a_k is the local regression of the band's finest detail on that of L. It is drawn towards a
haze-corrected Brovey ratio, which rules where there is too little detail to regress on.
"""

from __future__ import annotations

import numpy as np

from ...numerics import Array
from ...numerics.filters import gaussian, gaussian_radius, smooth
from ...numerics.resampling import lanczos
from .pair import CONSISTENCY_REACH, Pair
from .scene import Scene, Sharpener, per_band, ratio_or_zero

_DETAIL_SIGMA = 0.6  # multispectral pixels: what is finer than this counts as detail
_WINDOW_SIGMA = 1.0  # of the local regression
_QUIET = 0.02  # a share of the scene's detail variance, below which the regression is not believed
_HAZE_PERCENTILE = 0.1
_DARK = 0.1  # a share of the pan's mean above its haze, below which the ratio is not believed
_DAMPINGS = (0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0)
_PROBES = ((1 / 16, -4 / 16, 6 / 16, -4 / 16, 1 / 16), (-1 / 4, 0, 1 / 2, 0, -1 / 4))  # at Nyquist, and half of it
_NATURAL_FALL = 0.12  # the ratio of their energies: 0.53 in white noise, and 0.18 where power falls as 1 / f²


def _detail(image: Array) -> Array:
    return image - gaussian(image, _DETAIL_SIGMA)


def _least_damping(scene: Scene, residuals: list[Array], gain: float) -> float:
    """Return the damping that leaves what the pan does not explain as smooth as a natural image.

    Real bands hold noise and aliasing at their Nyquist frequency. Undoing the blur there would turn
    that into a coloured chequerboard, whereas with damping the pan supplies those frequencies.
    """
    for damping in _DAMPINGS:
        restored = [pair.consistent(image, gain, damping) for pair, image in zip(scene.pairs, residuals)]
        finest, middle = (
            np.mean(scene.pixels([smooth(image, taps) for image in restored]) ** 2, axis=1) for taps in _PROBES
        )
        if np.mean(finest / (middle + 1e-30)) <= _NATURAL_FALL:
            break
    return damping


class Adaptive(Sharpener):
    ms_margin = max(CONSISTENCY_REACH, gaussian_radius(_DETAIL_SIGMA) + gaussian_radius(_WINDOW_SIGMA)) + 1
    reduces_pan = True

    def __init__(self, scene: Scene) -> None:
        self.calibration = scene.calibration
        gain = float(np.mean(self.calibration.gains))
        seen = [self._seen(pair, [gain]) for pair in scene.pairs]
        values, details = scene.pixels(seen), scene.pixels([_detail(image) for image in seen])
        self._haze = np.percentile(values, _HAZE_PERCENTILE, axis=1).astype(np.float32)
        self._dark = np.float32(_DARK * max(values[-1].mean() - self._haze[-1], 0) + 1e-20)
        variance, level = np.mean(details[-1] ** 2), values[-1].mean()
        self._quiet = np.float32(_QUIET * variance + 1e-12 * level**2 + 1e-30)
        self._slopes = ratio_or_zero(details[:-1] @ details[-1] / details.shape[1], variance, level).astype(np.float32)
        residuals = [(image[:-1] - per_band(self._slopes) * image[-1]) for image in seen]
        self._damping = _least_damping(scene, residuals, gain)
        # Scale each ratio so that over the scene it injects as much as the regression does. A band
        # that the pan does not see then gets little, and one that opposes it gets the opposite.
        ratios = np.stack([self._ratio(index, values[index], values[-1]) for index in range(len(self._slopes))])
        injected = ratio_or_zero(ratios @ details[-1] ** 2 / details.shape[1], variance, level)
        self._scales = np.clip(ratio_or_zero(self._slopes, injected, 0), -2, 2).tolist()

    def __call__(self, pair: Pair, pan: Array | None = None) -> Array:
        """Return the sharpened core. `pan` is an altered pan to take the detail from."""
        gains, shift, _ = self.calibration
        distinct, count = sorted(set(gains)), len(gains)
        seen = self._seen(pair, distinct)
        lows = (
            seen[count:] if pan is None else pair.filled(np.stack([pair.down(pan, gain, shift) for gain in distinct]))
        )
        fine = pair.core(pair.pan if pan is None else pan, shift)
        result = np.empty((count, *fine.shape), fine.dtype)
        for gain, own_low, low in zip(distinct, seen[count:], lows):
            unseen = fine - pair.up(pair.consistent(low, gain, self._damping), lanczos)
            low_detail = _detail(own_low)
            variance = gaussian(low_detail * low_detail, _WINDOW_SIGMA)
            for index in (index for index in range(count) if gains[index] == gain):
                band = seen[index]
                prior = self._scales[index] * self._ratio(index, band, own_low)
                covariance = gaussian(_detail(band) * low_detail, _WINDOW_SIGMA)
                weight = (covariance + prior * (variance + self._quiet)) / (2 * variance + self._quiet)
                np.multiply(pair.up(weight), unseen, out=result[index])
                result[index] += pair.up(pair.consistent(band, gain, self._damping), lanczos)
        return result

    def _seen(self, pair: Pair, gains: list[float]) -> Array:
        """Return the bands, and after them the pan as a sensor with each gain would see it."""
        return pair.filled(
            np.concatenate([pair.ms, [pair.down(pair.pan, gain, self.calibration.shift) for gain in gains]])
        )

    def _ratio(self, index: int, band: Array, low: Array) -> Array:
        above_haze = np.maximum(band - self._haze[index], 0) + self._dark * np.abs(self._slopes[index])
        return above_haze / (np.maximum(low - self._haze[-1], 0) + self._dark)
