"""False colour from two radar bands, after Zheng et al., "False Color Fusion for Multi-band SAR
Images Based on Contourlet Transform", section 3."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import require_choice, require_range
from ...numerics import Array
from ...numerics.filters import clipped, laplacian

METHODS = ("high_boost", "mapping")
KERNELS = ("four", "eight")
MOST_GAIN = 100.0


@dataclass(frozen=True)
class FalseColour:
    """How two bands become red, green and blue.

    Attributes:
        method: "high_boost", or "mapping" for Toet and Walraven's, the paper's baseline.
        alpha: The weight of each channel's own image.
        beta: The weight of the grey fusion's high-pass. Lower it for less speckle.
        kernel: The high-pass is the Laplacian of "four" or "eight" neighbours.
        stretch: Whether to make a Byte picture, or leave the three channels as floats.
    """

    method: str = METHODS[0]
    alpha: float = 2.0
    beta: float = 1.0
    kernel: str = KERNELS[0]
    stretch: bool = True

    def __post_init__(self) -> None:
        require_choice("METHOD", self.method, METHODS)
        require_choice("KERNEL", self.kernel, KERNELS)
        require_range("ALPHA", self.alpha, 0, MOST_GAIN)
        require_range("BETA", self.beta, 0, MOST_GAIN)

    def high_boost(self, a: Array, b: Array, fused: Array) -> Array:
        """Return (3, rows, columns) by equations 15, 14 and 16."""
        boost = laplacian(fused, 4 if self.kernel == "four" else 8)
        boost *= self.beta
        channels = np.empty((3, *a.shape), a.dtype)
        for channel, image in zip(channels, (a, fused, b)):
            np.multiply(image, self.alpha, out=channel)
            channel += boost
        return channels


def colour_mapping(a: Array, b: Array) -> Array:
    """Return Toet and Walraven's (3, rows, columns): each band less what only the other has."""
    common = np.minimum(a, b)
    only_a, only_b = a - common, b - common
    return np.stack([a - only_b, b - only_a, np.abs(only_a - only_b)])


@dataclass(frozen=True)
class Stretch:
    """A linear map onto 0..255. One serves all channels, so that equal channels stay grey."""

    black: float
    white: float

    @classmethod
    def fitted(cls, values: Array) -> Stretch:
        """Clip the darkest and the brightest 1% of a sample. A constant becomes mid-grey."""
        black, white = map(float, np.percentile(values, [1, 99]))
        if white - black <= 1e-4 * max(abs(black), abs(white)):
            margin = max(float(np.ptp(values)), abs(black), 1e-6)
            black, white = black - margin, white + margin
        return cls(black, white)

    @property
    def gain(self) -> float:
        return 255 / (self.white - self.black)

    def __call__(self, values: Array) -> Array:
        result = values - np.float32(self.black)
        result *= np.float32(self.gain)
        return clipped(result, 0, 255)
