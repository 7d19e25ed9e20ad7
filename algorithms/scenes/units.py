"""Settles the units of each band of a source."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np

from ..core.radiometry import MOST_DECIBELS, SCALES, Radiometry, guess_scale
from ..errors import BandweaveError, require_choice
from ..feedback import Feedback
from ..numerics import Array
from ..raster.reading.source import Conversion, Source
from ..raster.reading.tile import Tile
from ..raster.running.engine import Engine
from ..raster.running.sampling import pixels, squares
from .opening import survey
from .provenance import SCALE_KEY

_MOST_VALUES = 60_000


def find_radiometry(
    source: Source, patches: Sequence[Tile], feedback: Feedback, may_be_optical: bool = False
) -> list[Radiometry]:
    """Return each band's conversion to decibels, from a sample. A guessed scale is logged."""
    require_choice("SCALE", source.spec.scale, SCALES)
    values = thinned(pixels(patches))
    blocks = squares(patches, 8) if source.spec.scale == "auto" else values
    found = []
    for index, band in enumerate(source.bands):
        scale = source.spec.scale
        if band.dtype.kind == "c" and scale in ("db", "power"):
            feedback.warn(f"{source.band_label(index)} is complex, so it is read as an amplitude, not as {scale}.")
            scale = "amplitude"
        elif scale == "auto":
            scale, reason = _guess(source, index, values[index], blocks[index], may_be_optical)
            feedback.info(f"{source.band_label(index)} is read with scale '{scale}': {reason}.")
        else:
            _require_plausible(source.band_label(index), scale, values[index])
        found.append(Radiometry.fitted(scale, values[index]))
    return found


def set_conversions(source: Source, conversions: Sequence[Conversion], level: Array) -> None:
    """Have a source read in working values. `level` is its typical level in its own units."""
    source.conversions = tuple(conversions)
    source.level = np.concatenate([convert(level[index : index + 1]) for index, convert in enumerate(conversions)])


def read_in_decibels(engine: Engine, source: Source, may_be_optical: bool = False) -> list[Radiometry]:
    """Survey a source, have its radar bands read in decibels, and return each band's conversion."""
    radiometry = find_radiometry(source, survey(engine, source), engine.feedback, may_be_optical)
    set_conversions(source, radiometry, source.level)
    return radiometry


def thinned(values: Array) -> Array:
    """Return an even part of (bands, count), large enough for percentiles."""
    return values[:, :: 2 * (values.shape[1] // (2 * _MOST_VALUES)) + 1]


def _require_plausible(label: str, scale: str, values: Array) -> None:
    """Refuse a declared scale that the values rule out, since going on would ruin the image."""
    low, median, high = np.percentile(values, [5, 50, 95])
    if scale in ("power", "amplitude") and median < 0 and low < -1:
        raise BandweaveError(f"{label} is mostly negative, so its scale is not {scale}. Is it db?")
    if scale == "db" and max(-low, high) > MOST_DECIBELS:
        raise BandweaveError(
            f"{label} runs from {low:.4g} to {high:.4g}, so it is not in decibels. If it holds a multiple of them, "
            "record the factor in the file first (gdal_translate -a_scale)."
        )


def _guess(source: Source, index: int, values: Array, blocks: Array, may_be_optical: bool) -> tuple[str, str]:
    band = source.bands[index]
    if band.metadata.get(SCALE_KEY) == "none":
        return "none", "its metadata says so"
    if may_be_optical and band.dtype.kind in "iu" and len(source.file.bands) >= 3:
        return "none", "it is one of several integer bands, as in optical images"
    is_scaled = (band.scale, band.offset) != (1, 0) and band.dtype.kind != "c"
    # Other tools copy our tag while they change the values, so it is a note like the rest.
    notes = [band.metadata.get(SCALE_KEY, ""), band.unit, band.name, os.path.basename(source.file.path)]
    return guess_scale(values, blocks, np.dtype(np.float32) if is_scaled else band.dtype, notes, may_be_optical)
