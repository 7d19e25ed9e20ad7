"""The digital ridgelet transform of a square block: a wavelet transform of its Radon projections.

The side is n = 2H + 1, with H a power of two. By the projection-slice theorem a projection is the
inverse FFT of a line through the block's spectrum. The 2n - 2 digital lines used here pass through
every frequency, so averaging them back inverts the transform exactly.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numerics import Array


def radon(blocks: Array) -> Array:
    """Return the projections of (..., n, n) as (..., 2n - 2, n). The block's centre falls on H."""
    spectra = np.fft.fft2(np.fft.ifftshift(blocks, (-2, -1)))
    lines = spectra.reshape(*blocks.shape[:-2], -1)[..., _lines(blocks.shape[-1])]
    return np.fft.fftshift(np.fft.ifft(lines).real, -1)


def inverse_radon(projections: Array) -> Array:
    """Invert `radon`: each frequency is the mean of the lines that pass through it."""
    side = projections.shape[-1]
    lines, spectra = (
        np.fft.fft(np.fft.ifftshift(projections, -1)),
        np.zeros((*projections.shape[:-2], side**2), complex),
    )
    for index, frequencies in enumerate(_lines(side)):
        spectra[..., frequencies] += lines[..., index, :]
    spectra /= np.bincount(_lines(side).ravel())
    return np.fft.fftshift(np.fft.ifft2(spectra.reshape(*spectra.shape[:-1], side, side)).real, (-2, -1))


@lru_cache(maxsize=4)
def _lines(side: int) -> Array:
    """Return the flat FFT indices along each line, in the order of a 1-D FFT."""
    half = side // 2
    radius = np.fft.ifftshift(np.arange(-half, half + 1))

    def slanted(slopes: range) -> Array:
        exact = np.outer(slopes, radius) / half
        return (np.sign(exact) * np.floor(np.abs(exact) + 0.5)).astype(int) % side

    steep, flat = slanted(range(1 - half, half + 1)), slanted(range(-half, half))
    return np.vstack([radius % side * side + steep, flat * side + radius % side])


def _wavelets(side: int) -> list[Array]:
    """Return an orthonormal basis of periodic Shannon wavelets: an array of rows for each octave.

    The finest octave is first. The last array holds the mean and the two lowest frequencies.
    """
    phase, octaves, top = 2 * np.pi * np.arange(side) / side, [], side // 2
    while top >= 2:
        count = top // 2 if top > 2 else 2
        frequencies = np.arange(top - count + 1, top + 1)[:, None, None]
        places = np.pi * (np.arange(2 * count)[:, None] + 0.5) / count
        octaves.append(np.cos(frequencies * phase - (frequencies - 0.5) * places).sum(0) * np.sqrt(2 / (side * count)))
        top //= 2
    octaves[-1] = np.vstack([octaves[-1], np.full(side, side**-0.5)])
    return octaves


class Ridgelets(NamedTuple):
    """The transform of flattened blocks as two matrices: `blocks @ analysis @ synthesis` is `blocks`."""

    analysis: Array
    synthesis: Array
    bands: list[slice]  # the coefficients of each wavelet octave, over all angles; the last is coarse


@lru_cache(maxsize=2)
def ridgelets(side: int, dtype: str) -> Ridgelets:
    """Return the transform for blocks of one side. It is linear, so it is worked out once."""
    angles, octaves = 2 * side - 2, _wavelets(side)
    projections = radon(np.eye(side**2).reshape(-1, side, side))
    analysis = np.hstack([np.einsum("pat,wt->paw", projections, rows).reshape(side**2, -1) for rows in octaves])
    synthesis = [
        inverse_radon(np.einsum("ab,wt->awbt", np.eye(angles), rows).reshape(-1, angles, side)).reshape(-1, side**2)
        for rows in octaves
    ]
    ends = np.cumsum([0] + [angles * len(rows) for rows in octaves]).tolist()
    bands = [slice(start, stop) for start, stop in zip(ends, ends[1:])]
    return Ridgelets(analysis.astype(dtype), np.vstack(synthesis).astype(dtype), bands)
