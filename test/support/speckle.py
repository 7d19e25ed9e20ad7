"""Speckle as hard as a real radar's."""

import numpy as np
from scipy import ndimage

import simulate

SHAPE = 256, 256
LAKE = np.hypot(*(np.indices(SHAPE) - [[[195]], [[170]]])) < 48
OPEN_WATER = ndimage.binary_erosion(LAKE, iterations=14)


def ground():
    """Two bands of clean power: textured fields, a town, a river and a lake."""
    texture = np.exp(1.2 * ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(SHAPE), 2))
    power = simulate.backscatter(SHAPE) * texture
    power[:, LAKE] = np.array([10**-2.1, 10**-2.8])[:, None]
    return ndimage.gaussian_filter(power, (0, 0.8, 0.8))


def speckled(power, looks=4, blur=0.0, seed=0):
    """Speckle of whole `looks` whose field is blurred. A blur of 1.2 makes neighbours correlate by 0.7."""
    field = np.random.default_rng(seed).standard_normal((2 * looks, *power.shape))
    field = ndimage.gaussian_filter(field, [0] * (field.ndim - 2) + [blur, blur], mode="wrap")
    return (power * (field**2).mean(0) / field.var()).astype("f4")


def error(power, truth):
    """The root mean square in decibels."""
    return np.sqrt(np.nanmean((10 * np.log10(power / truth)) ** 2))
