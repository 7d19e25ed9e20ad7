"""Takes a first look at an input's pixels, and settles what its labels left open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import recognition
from ..core.recognition import BLOCK, MOST_DECIBELS, Guess
from ..errors import BandweaveError
from ..feedback import Feedback
from ..numerics import Array
from ..raster.geometry import Extent, overlap
from ..raster.geometry.extent import placed_like
from ..raster.reading import Source, Tile
from ..raster.running import Engine, pixels, sample, squares, thinned
from .description import BY_PIXELS, CLASSES, OPTICAL, RADAR, Description
from .fills import zero_fill
from .labels import SCALE_KEY, scale_claims
from .opening import Opened
from .scene import Scene
from .telling import told

_EXTENT_MARGIN = 256  # pixels around an extent in which a fill is traced as well
_OPTICAL_GRAIN = 0.75


def surveyed(engine: Engine, opened: Opened, extent: Extent | None = None) -> Scene:
    """Return an input as a scene, and log what its bands were found to be. The sample is of all of it."""
    bands = opened.bands
    source = opened.source.but(classes=_classes(bands))
    patches = list(sample(engine, source).values())
    bands = _with_classes(bands, patches)
    settled = source.but(classes=_classes(bands))
    if not (opened.is_stored or source.declares_nodata):
        settled = _without_fill(engine, settled, extent)
    if settled.zero_fill or (settled.classes != source.classes and source.declares_nodata):
        patches, unfilled = list(sample(engine, settled).values()), patches
        if (
            settled.zero_fill and not np.ptp(pixels(patches), axis=1).any()
        ):  # shapes of one value on black are a drawing
            settled, patches = source.but(classes=settled.classes), unfilled
    if fill := settled.zero_fill:
        bands = [replace(band, fill=0.0, reasons={**band.reasons, "fill": BY_PIXELS}) for band in bands]
        engine.feedback.info(
            f"{source.label} declares no nodata. The zeros that run in from its edge "
            f"({fill.filled / fill.area.size:.1%} of it) are taken for a fill. Set NODATA to override this."
        )
    file = source.file
    scene = Scene(settled, tuple(bands), file.name, file.metadata, file_bands=len(file.bands)).with_sample(patches)
    scene = replace(scene, bands=_with_units(scene, opened, engine.feedback))
    for line in told(scene):
        engine.feedback.info(line)
    return scene


def _classes(bands: Sequence[Description]) -> tuple[int, ...]:
    return tuple(index for index, band in enumerate(bands) if band.kind == CLASSES)


def _with_classes(bands: Sequence[Description], patches: Sequence[Tile]) -> list[Description]:
    """Mark the unlabelled bands that hold classes. Several that all do are a drawing."""
    if all(band.kind for band in bands):
        return list(bands)
    found = list(map(recognition.holds_classes, thinned(pixels(patches)), squares(patches, BLOCK)))
    reason = f"{BY_PIXELS}, a few whole numbers in patches"
    return [
        band.learning(reason, kind=CLASSES) if is_classes and (len(bands) == 1 or not all(found)) else band
        for band, is_classes in zip(bands, found)
    ]


def _without_fill(engine: Engine, source: Source, extent: Extent | None) -> Source:
    if len(source.classes) == source.count:  # zero is a class
        return source
    bounds = source.grid.bounds
    area = (extent and overlap(source.grid, placed_like(extent, source.grid))) or bounds
    fill = zero_fill(engine, source, area.grown(_EXTENT_MARGIN).clipped(bounds))
    return source.but(zero_fill=fill, may_have_nodata=True) if fill else source


def _with_units(scene: Scene, opened: Opened, feedback: Feedback) -> tuple[Description, ...]:
    """Settle each band's scale, and its kind if no label gave one."""
    values, blocks = thinned(scene.values()), squares(scene.patches, BLOCK)
    grain = recognition.shared_grain(blocks) if not all(band.kind for band in scene.bands) else 0.0
    file, given, found = opened.source.file, opened.spec.scale, []
    for index, (band, stored) in enumerate(zip(scene.bands, opened.source.bands)):
        is_scaled = (stored.scale, stored.offset) != (1, 0) and stored.dtype.kind != "c"
        dtype, claims = np.dtype(np.float32) if is_scaled else stored.dtype, scale_claims(file, stored)
        if not band.is_image and not band.is_guessed:
            found.append(band)
            continue
        scale = recognition.guess_scale(values[index], blocks[index], dtype, claims)
        if given not in ("auto", "none"):
            scale = _declared(scene.band_label(index), given, dtype, values[index], feedback)
            band = band.learning("the scale that was set", kind=RADAR)
        is_whole_numbers = stored.dtype.kind in "iu" and len(file.bands) >= 3
        kind = _kind(scale, scale in claims, blocks[index], grain, is_whole_numbers and len(scene.bands) < 3)
        band = band.learning(kind.reason, kind=kind.value)
        if given == "none":
            scale = Guess("none", "")
        elif given == "auto" and stored.metadata.get(SCALE_KEY) == "none":
            scale = Guess("none", "its metadata says so")
        elif given == "auto" and opened.role != RADAR and (band.kind in (OPTICAL, CLASSES) or opened.role == OPTICAL):
            scale = scale if band.kind == RADAR else Guess("", "")
        found.append(band.learning(scale.reason, scale=scale.value))
    return tuple(found)


def _kind(scale: Guess, is_labelled: bool, blocks: Array, grain: float, is_one_of_many: bool) -> Guess:
    """Return radar, optical or nothing. `is_one_of_many` is for an integer band that is read without its fellows."""
    if grain > _OPTICAL_GRAIN and not is_labelled and "negative" not in scale.reason:
        return Guess(OPTICAL, f"{BY_PIXELS}, whose finest detail the bands share")
    speckle = recognition.has_speckle(blocks)
    if is_one_of_many and not is_labelled and "negative" not in scale.reason and not speckle:
        return Guess(OPTICAL, f"{BY_PIXELS}, which are whole numbers in several bands")
    if is_labelled or scale.value == "db":
        return Guess(RADAR, f"{BY_PIXELS} and their scale")
    if speckle is None:
        return Guess("", "")
    return (
        Guess(RADAR, f"{BY_PIXELS}, which are speckled")
        if speckle
        else Guess(OPTICAL, f"{BY_PIXELS}, which have no speckle")
    )


def _declared(label: str, scale: str, dtype: np.dtype, values: Array, feedback: Feedback) -> Guess:
    """Return a scale that the user set. One that the values rule out is refused, since it would ruin the image."""
    if dtype.kind == "c":
        if scale != "amplitude":
            feedback.warn(f"{label} is complex, so it is read as an amplitude, not as {scale}.")
        return Guess("amplitude", "")
    low, median, high = np.percentile(values, [5, 50, 95])
    if scale in ("power", "amplitude") and median < 0 and low < -1:
        raise BandweaveError(f"{label} is mostly negative, so its scale is not {scale}. Is it db?")
    if scale == "db" and max(-low, high) > MOST_DECIBELS:
        raise BandweaveError(
            f"{label} runs from {low:.4g} to {high:.4g}, so it is not in decibels. If it holds a multiple of them, "
            "record the factor in the file first (gdal_translate -a_scale)."
        )
    return Guess(scale, "")
