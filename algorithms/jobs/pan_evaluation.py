"""Evaluates a pansharpened image, against a reference or against its own inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.pansharpening.sensors import SENSORS, TYPICAL_GAIN, blur_of
from ..core.quality import pansharpening as quality
from ..core.quality.blocks import SIDE
from ..core.quality.catalogue import PANSHARPENING, Score
from ..core.quality.tally import Span, Tally, total
from ..errors import BandweaveError, require_choice, require_range
from ..numerics.filters import gaussian, gaussian_radius, trimmed
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.source import Input, Source
from ..raster.reading.stack import Stack
from ..raster.running.engine import Engine, Run
from ..raster.writing.encoding import OutputBand, colour_bands
from ..raster.writing.features import FeatureTarget
from ..reports.findings import Evaluation, Findings, Picture
from ..reports.previews import Preview, preview
from ..reports.publishing import Publisher
from ..scenes.opening import as_input, as_inputs, open_source, survey
from ..scenes.pan_pair import MOST_RATIO, Margins, PanSources, open_pan_sources
from .fusion_evaluation import distinct

_NEEDS = {
    "it needs REFERENCE": ("ERGAS", "SAM", "Q2N", "PSNR", "RMSE", "CORRELATION", "BIAS"),
    "it needs PAN and MS": ("HQNR", "D_LAMBDA", "D_S", "MS_CORRELATION"),
}


def evaluate_pansharpening(
    fused: Input | FilePath,
    *,
    reference: Input | FilePath | None = None,
    pan: Input | FilePath | None = None,
    ms: Input | FilePath | Sequence[Input | FilePath] | None = None,
    ratio: float | None = None,
    sensor: str = SENSORS[0],
    table: FeatureTarget | FilePath | None = None,
    html: FilePath | None = None,
    run: Run | None = None,
) -> Evaluation:
    """Measure a pansharpened image. Figures whose inputs are not given are undefined.

    Args:
        fused: The pansharpened image.
        reference: The true image at the same scale, for ERGAS, SAM, Q2n and the errors.
        pan, ms: What it was made from, for HQNR.
        ratio: The ratio of the pixel sizes, for ERGAS. None takes it from `pan` and `ms`.
        sensor: Whose MTF HQNR assumes; "auto" is a typical one.
        table: A vector file, such as .csv or .gpkg, for every figure.
        html: A file for the report.
        run: Tiles, threads and feedback.
    """
    require_choice("SENSOR", sensor, SENSORS)
    require_range("RATIO", ratio or 1, 1, MOST_RATIO)
    if bool(pan) != bool(ms):
        raise BandweaveError("PAN and MS go together: give both, or neither.")
    with Engine(run) as engine:
        result = open_source(engine, as_input(fused))
        truths = [open_source(engine, as_input(reference))] if reference else []
        inputs = open_pan_sources(engine, as_input(pan), as_inputs(ms), [result, *truths]) if pan and ms else None
        stack = (
            Stack.on(inputs.both.grid, [result, *truths], engine.feedback)
            if inputs
            else Stack.aligned([result, *truths], engine.feedback, on_first=True)
        )
        for others in filter(None, (truths, inputs.ms.sources if inputs else [])):
            _require_same_bands(result, others)
        publisher = Publisher(engine, table, html)
        for source in stack.sources:
            survey(engine, source)
        seen = preview(engine, Stack(stack.views + (inputs.both.views if inputs else [])))
        gains = inputs.sensor_gains(engine, sensor) if inputs else None
        task = PansharpeningTally(stack, _span(seen, result, 0), inputs, gains or (TYPICAL_GAIN,) * len(result.bands))
        peak = float(np.ptp(_span(seen, truths[0], len(result.bands)))) if truths else 0.0
        evaluation = task.measure(engine, peak, ratio or (inputs.ratio if inputs else None), 0.95)
        missing = [
            Score(key, None, note=why) for why, keys in _NEEDS.items() for key in keys if key not in evaluation.values
        ]
        evaluation = replace(evaluation, scores=[*evaluation.scores, *missing])
        notes = ["The colour pictures share one stretch for each channel. Nodata is left out of every figure."]
        pictures = _pictures(seen, result, bool(truths), bool(inputs))
        publisher.publish(
            Findings(f"Pansharpening quality: {evaluation.name}", PANSHARPENING, [evaluation], notes, pictures)
        )
    return evaluation


def _require_same_bands(result: Source, others: Sequence[Source]) -> None:
    count = sum(len(source.bands) for source in others)
    if count != len(result.bands):
        raise BandweaveError(
            f"{result.label} has {len(result.bands)} bands, but {others[0].label} gives {count}. They must agree."
        )


def _span(seen: Preview, source: Source, first: int) -> Span:
    is_byte = all(band.dtype == np.uint8 and (band.scale, band.offset) == (1, 0) for band in source.bands)
    return Span(0, 255) if is_byte else seen.span(slice(first, first + len(source.bands)))


def _pictures(seen: Preview, result: Source, has_reference: bool, has_inputs: bool) -> list[Picture]:
    count, shown = len(result.bands), colour_bands([band.colour for band in result.bands])
    stretches = [seen.stretch(band) for band in shown]
    pictures = [seen.picture(f"Result: {result.file.name}", shown, stretches)]
    if has_reference:
        pictures.append(seen.picture("Reference", [band + count for band in shown], stretches))
    if has_inputs:
        pan = count * len(pictures)
        pictures.append(seen.picture("Multispectral input", [band + pan + 1 for band in shown], stretches))
        pictures.append(seen.picture("Pan", [pan], [seen.stretch(pan)]))
    return pictures


@dataclass(frozen=True)
class PansharpeningTally:
    """Measures the first source of a stack, against the second if there is one."""

    stack: Stack
    span: Span
    inputs: PanSources | None = None
    gains: tuple[float, ...] = ()

    def measure(self, engine: Engine, peak: float, ratio: float | None, share: float) -> Evaluation:
        result = self.stack.sources[0]
        tally = total(engine.map(self, engine.tiles(self.stack, multiple=SIDE, preferred=512), share))
        bands = distinct([band.name for band in OutputBand.all_like([result])])
        scores = quality.own_scores(tally, bands)
        scores += quality.reference_scores(tally, bands, peak, ratio) if len(self.stack.views) > 1 else []
        return Evaluation(result.file.name, scores + (quality.input_scores(tally, bands) if self.inputs else []))

    def __call__(self, window: Window) -> Tally:
        bounds, count = self.stack.grid.bounds, len(self.stack.sources[0].bands)
        sigmas = [self.inputs.ratio * blur_of(gain) for gain in self.gains] if self.inputs else []
        halo, core = max(map(gaussian_radius, sigmas), default=1), window.snapped(SIDE)
        padded = core.grown(halo)
        tile = self.stack.read_padded(padded)
        values, valid, in_scene = trimmed(tile.values, halo), trimmed(tile.mask, halo), core.inside(bounds)
        wider = Window(window.top - 1, window.left - 1, window.height + 1, window.width + 1)
        tally = quality.own_tally(
            wider.of(tile.values[:count], padded), wider.of(tile.mask, padded) & wider.inside(bounds), self.span
        )
        if len(values) > count:
            tally |= quality.reference_tally(values[count:], values[:count], valid, in_scene)
        if self.inputs:
            pair, covered = self.inputs.read(Margins(reduces_pan=True), core)
            pans = np.stack([pair.core(pair.pan), pair.up(pair.down(pair.pan, float(np.mean(self.gains))))])
            blurred = np.stack([trimmed(gaussian(band, sigma), halo) for band, sigma in zip(tile.values, sigmas)])
            valid = valid if covered is None else valid & covered
            tally |= quality.input_tally(values[:count], blurred, pair.up(pair.ms), pans, valid, in_scene)
        return tally
