"""Evaluates a fused image against its sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.fusion.false_colour import Stretch
from ..core.quality.catalogue import FUSION
from ..core.quality.fusion import HALO, fusion_scores, fusion_tally
from ..core.quality.tally import Span, Tally, total
from ..core.radiometry import matching
from ..errors import BandweaveError
from ..numerics import Array, listed
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.source import Conversion, Input, Source
from ..raster.reading.stack import Stack
from ..raster.running.engine import Engine, Run
from ..raster.running.sampling import pixels
from ..raster.writing.encoding import OutputBand
from ..raster.writing.features import FeatureTarget
from ..reports.findings import Evaluation, Findings, Picture
from ..reports.previews import Preview, preview
from ..reports.publishing import Publisher
from ..scenes.opening import as_input, as_inputs
from ..scenes.provenance import recorded
from ..scenes.radar import NORMALISATIONS, SarSources, open_sar_sources

_BYTE = Span(0, 255)
_MOST_CHANNELS = 16


def evaluate_fusion(
    fused: Input | FilePath,
    sources: Sequence[Input | FilePath],
    *,
    table: FeatureTarget | FilePath | None = None,
    html: FilePath | None = None,
    normalise: str = NORMALISATIONS[0],
    run: Run | None = None,
) -> Evaluation:
    """Measure a grey or colour fusion against its sources.

    Args:
        fused: The result of a fusion, Bandweave's or another tool's.
        sources: What was fused, in the same order and with the same scales.
        table: A vector file, such as .csv or .gpkg, for every figure.
        html: A file for the report.
        normalise: As in the fusion.
        run: Tiles, threads and feedback.
    """
    with Engine(run) as engine:
        opened = open_sar_sources(engine, as_inputs(sources), normalise, as_input(fused))
        stack, count, result = opened.stack, len(opened.labels), opened.stack.sources[-1]
        if len(result.bands) > _MOST_CHANNELS:
            raise BandweaveError(
                f"{result.label} has {len(result.bands)} bands, and the limit here is {_MOST_CHANNELS}."
            )
        publisher = Publisher(engine, table, html)
        note = _to_common_units(engine, opened, normalise)
        seen = preview(engine, stack)
        is_byte = _is_byte(result) and seen.span().low >= 0 and seen.span().high <= 255
        span = _BYTE if is_byte else seen.span()
        peaks = [255.0] * count if is_byte else listed(seen.highs - seen.lows)[:count]
        evaluation = measure_fusion(engine, stack, opened.labels, span, peaks, 0.95)
        pictures = _pictures(seen, opened.labels, result)
        notes = [note, "The pictures share one stretch. Nodata is left out of every figure."]
        publisher.publish(Findings(f"Fusion quality: {evaluation.name}", FUSION, [evaluation], notes, pictures))
    return evaluation


def measure_fusion(
    engine: Engine, stack: Stack, labels: Sequence[str], span: Span, peaks: Sequence[float], share: float
) -> Evaluation:
    """Score a stack's last source against the bands before it."""
    result = stack.sources[-1]
    windows = engine.tiles(stack, HALO, preferred=384 if len(stack.level) <= 5 else 192)
    tally = total(engine.map(partial(_tally, stack, len(labels), span), windows, share))
    bands = [band.name for band in OutputBand.all_like([result])]
    return Evaluation(result.file.name, fusion_scores(tally, distinct(bands), distinct(labels), peaks))


def distinct(names: Sequence[str]) -> list[str]:
    """Number the names if any two are alike."""
    return list(names) if len(set(names)) == len(names) else [f"{name} ({n})" for n, name in enumerate(names, 1)]


def _tally(stack: Stack, count: int, span: Span, window: Window) -> Tally:
    padded = window.grown(HALO)
    tile = stack.read_padded(padded)
    return fusion_tally(tile.values[:count], tile.values[count:], tile.mask, padded.inside(stack.grid.bounds), span)


def _is_byte(source: Source) -> bool:
    return all(band.dtype == np.uint8 for band in source.bands)


@dataclass(frozen=True)
class _Then:
    """A conversion, followed by a linear map and a clip."""

    first: Conversion
    gain: float
    offset: float
    limits: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, values: Array) -> Array:
        return np.clip(self.first(values) * np.float32(self.gain) + np.float32(self.offset), *self.limits)


def _to_common_units(engine: Engine, opened: SarSources, normalise: str) -> str:
    """Bring the sources to the result's units if it is not in those of A, and return what was done."""
    *sources, result = opened.stack.sources
    algorithm, settings = recorded(result)
    if settings.get("normalise", normalise) != normalise:
        engine.feedback.warn(f"{result.label} was made with NORMALISE={settings['normalise']}, not {normalise}.")
    scale = opened.radiometry[0].scale
    is_picture = _is_byte(result) and not _is_byte(sources[0])
    if opened.is_stored or not (is_picture or algorithm in ("falsecolour", "broveyfusion")):
        opened.check_fused_units(engine)
        units = "on the values as they are" if scale == "none" else "in decibels, as the fusions work"
        return f"Everything is measured {units}" + (
            ", with the sources matched to the first." if normalise == "match" else "."
        )
    result.conversions = ()
    values = pixels(list(engine.map(opened.stack.read, opened.patches, 0.01)))
    count, limits = len(opened.labels), (0, 255) if _is_byte(result) else (-np.inf, np.inf)
    gain, offset = settings.get("display") or matching(values[0], values[count:].ravel())
    for index, source in enumerate(sources):
        is_optical = algorithm == "broveyfusion" and index > 0
        source.conversions = () if is_optical else [_Then(each, gain, offset, limits) for each in source.conversions]
    if algorithm == "broveyfusion":
        return "The first source is taken as the radar image and matched to the result. The others are as they are."
    return "The sources are taken to decibels, matched, and stretched as the result is."


def _pictures(seen: Preview, labels: Sequence[str], result: Source) -> list[Picture]:
    count, bands = len(labels), len(result.bands)
    stretch = [Stretch(0, 255) if _is_byte(result) and bands == 3 else seen.stretch(list(range(count + bands)))]
    shown = list(range(count, count + (3 if bands >= 3 else 1)))
    sources = [seen.picture(label, [index], stretch) for index, label in enumerate(labels)]
    return [*sources, seen.picture(f"Result: {result.file.name}", shown, stretch)]
