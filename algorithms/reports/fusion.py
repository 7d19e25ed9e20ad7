"""Measures a fused image against its sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.fusion.false_colour import Stretch
from ..core.quality.catalogue import FUSION, Score
from ..core.quality.fusion import HALO, fusion_scores, fusion_tally
from ..core.quality.tally import Span, Tally, total
from ..core.radiometry import matching
from ..numerics import Array, listed
from ..raster.geometry import Window
from ..raster.reading import (
    Conversion,
    Raster,
    Stack,
    Tiling,
)
from ..raster.running import Engine, pixels, sample
from ..scenes import (
    Frame,
    RadarStack,
    Scene,
    recorded,
)
from ..scenes.radar import converted
from .findings import Evaluation, Findings, Picture, distinct
from .previews import Preview, preview

_BYTE = Span(0, 255)


def fusion_findings(engine: Engine, radar: RadarStack, frame: Frame, normalise: str, is_stored: bool) -> Findings:
    """Return the figures and the pictures of the fused image that a radar stack ends with."""
    result, labels = radar.fused or radar.scenes[-1], radar.labels
    stack, note = _in_common_units(engine, radar, result, normalise, is_stored)
    part = frame.cut(stack)
    seen = preview(engine, part)
    is_byte = _is_byte(result) and seen.span().low >= 0 and seen.span().high <= 255
    peaks = [255.0] * len(labels) if is_byte else listed(seen.highs - seen.lows)[: len(labels)]
    scores = measure_fusion(
        engine, part, labels, [band.name for band in result.bands], _BYTE if is_byte else seen.span(), peaks, 0.95
    )
    notes = [note, "The pictures share one stretch. Nodata is left out of every figure."]
    return Findings(
        f"Fusion quality: {result.name}",
        FUSION,
        [Evaluation(result.name, scores)],
        notes,
        _pictures(seen, labels, result),
    )


def measure_fusion(
    engine: Engine,
    stack: Raster,
    sources: Sequence[str],
    results: Sequence[str],
    span: Span,
    peaks: Sequence[float],
    share: float,
) -> list[Score]:
    """Score the last bands of a raster against those before them; both are given by their names."""
    windows = engine.tiles(stack, Tiling(HALO, side=384 if stack.count <= 5 else 192))
    tally = total(engine.map(partial(_tally, stack, len(sources), span), windows, share))
    return fusion_scores(tally, distinct(results), distinct(sources), peaks)


def _tally(stack: Raster, count: int, span: Span, window: Window) -> Tally:
    padded = window.grown(HALO)
    tile = stack.read_padded(padded)
    return fusion_tally(tile.values[:count], tile.values[count:], tile.mask, padded.inside(stack.grid.bounds), span)


def _is_byte(scene: Scene) -> bool:
    return all(band.storage.dtype == np.uint8 for band in scene.bands)


@dataclass(frozen=True)
class _Then:
    """A conversion, followed by a linear map and a clip."""

    first: Conversion
    gain: float
    offset: float
    limits: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, values: Array) -> Array:
        return np.clip(self.first(values) * np.float32(self.gain) + np.float32(self.offset), *self.limits)


def _in_common_units(
    engine: Engine, radar: RadarStack, result: Scene, normalise: str, is_stored: bool
) -> tuple[Stack, str]:
    """Return the stack with the sources in the result's units if it is not in those of A, and what was done."""
    algorithm, settings = recorded(result)
    if settings.get("normalise", normalise) != normalise:
        engine.feedback.warn(f"{result.label} was made with NORMALISE={settings['normalise']}, not {normalise}.")
    is_picture = _is_byte(result) and not _is_byte(radar.scenes[0])
    if is_stored or not (is_picture or algorithm in ("falsecolour", "broveyfusion")):
        if normalise == "match":
            radar.check_fused_units(engine)
        units = (
            "on the values as they are" if radar.radiometry[0].scale == "none" else "in decibels, as the fusions work"
        )
        matched = ", with the sources matched to the first" if normalise == "match" else ""
        return radar.stack, f"Everything is measured {units}{matched}."
    grid, count = radar.stack.grid, len(radar.radiometry)
    plain = Stack.on(grid, [*converted(radar.scenes, radar.radiometry), result.raster])
    values = pixels(sample(engine, plain))
    gain, offset = settings.get("display") or matching(values[0], values[count:].ravel())
    limits = (0, 255) if _is_byte(result) else (-np.inf, np.inf)
    sources: list[Raster] = [*converted(radar.scenes, [_Then(each, gain, offset, limits) for each in radar.radiometry])]
    note = "The sources are taken to decibels, matched, and stretched as the result is."
    if algorithm == "broveyfusion":
        sources[1:] = [scene.raster for scene in radar.scenes[1:]]
        note = "The first source is taken as the radar image and matched to the result. The others are as they are."
    return Stack.on(grid, [*sources, result.raster]), note


def _pictures(seen: Preview, labels: Sequence[str], result: Scene) -> list[Picture]:
    count, bands = len(labels), len(result.bands)
    stretch = [Stretch(0, 255) if _is_byte(result) and bands == 3 else seen.stretch(list(range(count + bands)))]
    shown = list(range(count, count + (3 if bands >= 3 else 1)))
    sources = [seen.picture(label, [index], stretch) for index, label in enumerate(labels)]
    return [*sources, seen.picture(f"Result: {result.name}", shown, stretch)]
