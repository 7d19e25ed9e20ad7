"""Brovey fusion of a radar and an optical image: equations 1 to 3 of Selvarani and Vaithyanathan,
"Coarse to Fine Level Set Segmentation of SAR Imagery Based on The Brovey Transform Fusion of
Optical Imagery"."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import require_choice
from ...numerics import Array
from ..speckle.settings import WHEN
from .method import RULES


@dataclass(frozen=True)
class BroveyFusion:
    """The optical image's colours at the radar image's brightness.

    Attributes:
        rule: "improved" first maps the radar image, in dB, onto the range of the optical bands' sum,
            so that the result is positive and as bright as the optical image. "published" multiplies
            by the radar's stored values.
        despeckle: "on", "off", or "auto": on for speckled radar, unless the rule is "published" or its
            scale is "none".
    """

    rule: str = RULES[0]
    despeckle: str = WHEN[0]

    def __post_init__(self) -> None:
        require_choice("RULE", self.rule, RULES)
        require_choice("DESPECKLE", self.despeckle, WHEN)


def brovey(optical: Array, intensity: Array) -> Array:
    """Return band / (sum of bands) * intensity. The sum is of magnitudes, and black counts as grey."""
    total = np.abs(optical).sum(0)
    black = total == 0
    return (optical + black) * (intensity / (total + np.float32(len(optical)) * black))


@dataclass(frozen=True)
class IntensityMap:
    """A linear map from decibels to the optical sum, which stays above zero."""

    gain: float
    offset: float
    least: float

    @classmethod
    def fitted(cls, radar: Array, optical: Array) -> IntensityMap:
        """Match the mean and the spread of samples: (pixels,) and (bands, pixels)."""
        total = np.abs(optical).sum(0, dtype=float)
        (low, high), (wanted_low, wanted_high) = np.percentile(radar, [2, 98]), np.percentile(total, [2, 98])
        mean = float(radar.mean(dtype=float))
        spread = max(wanted_high - wanted_low, 0.2 * total.mean())  # an even optical image must not hide the radar
        gain = spread / (high - low) if high - low > 1e-5 * abs(mean) else 0.0
        if mean > low:  # a few bright roofs can widen the optical range until dark ground would be cut off
            gain = min(gain, 0.9 * total.mean() / (mean - low))
        return cls(float(gain), float(total.mean() - gain * mean), float(0.02 * total.mean()))

    def __call__(self, radar: Array) -> Array:
        return np.maximum(radar * np.float32(self.gain) + np.float32(self.offset), np.float32(self.least))
