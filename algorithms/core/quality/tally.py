"""Sums that add up over tiles, and the scores that come straight from them."""

from __future__ import annotations

from collections.abc import Iterable
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from ...numerics import Array
from .catalogue import Score

BINS = 256
Tally = dict[Any, Any]  # of numbers and arrays


def total(tallies: Iterable[Tally]) -> Tally:
    result: Tally = {}
    for tally in tallies:
        for key, value in tally.items():
            result[key] = result[key] + value if key in result else value
    return result


class Span(NamedTuple):
    """The range that histograms cover, and that PSNR takes as its peak."""

    low: float
    high: float

    def levels(self, values: Array) -> Array:
        """Return each value's bin. Over 0 to 255, whole numbers are their own bins."""
        scaled = (values - self.low) * (BINS / (self.high - self.low) if self.high > self.low else 0)
        return np.clip(scaled, 0, BINS - 1).astype(np.uint8)


def mean_of(values: Array, where: Array) -> Array:
    """Return (sum, count), for `quotient`."""
    return np.array([values.sum(where=where, dtype=float), np.count_nonzero(where)])


def quotient(pair: Array | tuple[float, float]) -> float:
    """Return a / b, or NaN where b is zero."""
    return float(pair[0] / pair[1]) if pair[1] else float("nan")


def score(metric: str, value: float, why_undefined: str, band: str = "", against: str = "") -> Score:
    return (
        Score(metric, float(value), band, against)
        if isfinite(value)
        else Score(metric, None, band, against, why_undefined)
    )


class Moments:
    """The count, means and centred products of some images. Adding two is stable (Chan et al.)."""

    def __init__(self, count: int, means: Array, products: Array) -> None:
        self.count, self.means, self.products = count, means, products

    @classmethod
    def of(cls, *pixels: Array) -> Moments:
        values = np.array(pixels, float)
        means = values.mean(1) if values.size else np.zeros(len(values))
        values -= means[:, None]
        return cls(values.shape[1], means, np.einsum("ip,jp->ij", values, values))

    def __add__(self, other: Moments) -> Moments:
        count, step = self.count + other.count, other.means - self.means
        share = other.count / max(count, 1)
        return Moments(
            count, self.means + share * step, self.products + other.products + np.outer(step, step) * self.count * share
        )

    def variance(self, index: int) -> float:
        """Return the sample variance, over count - 1 as the papers print it."""
        return quotient((self._spread(index), self.count - 1))

    def correlation(self, first: int, second: int) -> float:
        return quotient((self.products[first, second], np.sqrt(self._spread(first) * self._spread(second))))

    def mean_square(self, index: int) -> float:
        return float(self.products[index, index] / self.count + self.means[index] ** 2)

    def _spread(self, index: int) -> float:
        """Return the sum of squared deviations, or zero if it is only float32's rounding."""
        value = float(self.products[index, index])
        return value if value > self.count * (2e-7 * self.means[index]) ** 2 else 0.0


def difference_moments(source: Array, result: Array, valid: Array) -> Moments:
    """Return what `difference_scores` needs."""
    x, y = source[valid].astype(float), result[valid].astype(float)
    return Moments.of(x, y, x - y)


def difference_scores(moments: Moments, peak: float, band: str, against: str) -> list[Score]:
    """Return the figures of Table 1 of Selvarani and Vaithyanathan, with the data's own range as the peak."""
    bias, mse = float(moments.means[2]), moments.mean_square(2)
    growth, few = moments.variance(1) - moments.variance(0), "there is only one pixel"
    figures = [
        ("CORRELATION", moments.correlation(0, 1), "one of the images is constant"),
        ("BIAS", bias, ""),
        ("RELATIVE_BIAS", quotient((bias, moments.means[0])), "the input's mean is zero"),
        ("VARIANCE_DIFFERENCE", growth, few),
        ("RELATIVE_VARIANCE_DIFFERENCE", quotient((growth, moments.variance(0))), "the input is constant"),
        ("DIFFERENCE_STD", np.sqrt(moments.variance(2)), few),
        ("MSE", mse, ""),
        ("RMSE", np.sqrt(mse), ""),
        ("PSNR", psnr(mse, peak), "the input is constant" if mse else "the images are identical"),
    ]
    return [score(*figure, band, against) for figure in figures]


def psnr(mse: float, peak: float) -> float:
    """Return it in dB, or NaN where there is no error or no range."""
    return float(10 * np.log10(peak**2 / mse)) if mse > 0 and peak > 0 else float("nan")


def entropy(counts: Array) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log2(shares)).sum()) + 0.0


def cross_entropy(source: Array, result: Array) -> float:
    """Return the sum of p log2(p / q) over the bins that both histograms use; NaN if there are none."""
    shared = (source > 0) & (result > 0)
    p, q = source[shared] / source.sum(), result[shared] / result.sum()
    return float((p * np.log2(p / q)).sum()) if shared.any() else float("nan")


def gradient_sums(image: Array, valid: Array) -> Array:
    """Return the (sum, count) of backward-difference gradients, of all but the first row and column."""
    here = image[1:, 1:].astype(float)
    return mean_of(
        np.hypot(here - image[:-1, 1:], here - image[1:, :-1]), valid[1:, 1:] & valid[:-1, 1:] & valid[1:, :-1]
    )
