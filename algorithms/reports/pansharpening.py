"""Measures a pansharpened image, against a reference or against its own inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.pansharpening.sensors import TYPICAL_GAIN, blur_of
from ..core.quality import pansharpening as quality
from ..core.quality.blocks import SIDE
from ..core.quality.catalogue import PANSHARPENING, Score
from ..core.quality.tally import Span, Tally, total
from ..errors import BandweaveError
from ..numerics import listed
from ..numerics.filters import gaussian, gaussian_radius, trimmed
from ..raster.geometry import Grid, Window
from ..raster.reading import (
    Stack,
    Tiling,
)
from ..raster.running import Engine
from ..scenes import (
    Description,
    Margins,
    PanPair,
    Scene,
    bands_of,
    chosen,
    images_among,
    sensor_gains,
    shown_bands,
)
from .findings import Evaluation, Findings, Picture, distinct
from .previews import Preview, preview

_NEEDS = {
    "it needs REFERENCE": ("ERGAS", "SAM", "Q2N", "PSNR", "RMSE", "CORRELATION", "BIAS"),
    "it needs PAN and MS": ("HQNR", "D_LAMBDA", "D_S", "MS_CORRELATION"),
}


def pansharpening_findings(
    engine: Engine,
    compared: Sequence[Scene],
    pan: Scene | None,
    ms: Sequence[Scene],
    grid: Grid,
    ratio: float | None,
    sensor: str,
) -> Findings:
    """Return the figures and the pictures on a grid. `compared` is the result, and then any reference."""
    (result,), truths, ms = _images_of_all([compared[:1], compared[1:], ms])
    stack = Stack.on(grid, [scene.raster for scene in (result, *truths)], engine.feedback)
    inputs = PanPair.of(engine, pan, ms, grid) if pan else None
    seen = preview(engine, Stack([stack, inputs.both]) if inputs else stack)
    gains = sensor_gains(engine, sensor, ms) if inputs else None
    task = PansharpeningTally(stack, _span(seen, result, 0), inputs, gains or (TYPICAL_GAIN,) * len(result.bands))
    peak = float(np.ptp(_span(seen, truths[0], len(result.bands)))) if truths else 0.0
    scores = task.measure(engine, result.bands, peak, ratio or (inputs.ratio if inputs else None), 0.95)
    measured = {score.metric for score in scores}
    scores += [Score(key, None, note=why) for why, keys in _NEEDS.items() for key in keys if key not in measured]
    notes = ["The colour pictures share one stretch for each channel. Nodata is left out of every figure."]
    pictures = _pictures(seen, result, bool(truths), bool(inputs))
    return Findings(
        f"Pansharpening quality: {result.name}", PANSHARPENING, [Evaluation(result.name, scores)], notes, pictures
    )


def _images_of_all(sides: Sequence[Sequence[Scene]]) -> list[list[Scene]]:
    """Return each side without the bands that any holds classes in. The first is the result."""
    result = sides[0][0]
    for side in filter(None, sides):
        if (count := len(bands_of(side))) != len(result.bands):
            raise BandweaveError(
                f"{result.label} has {len(result.bands)} bands, but {side[0].label} gives {count}. They must agree."
            )
    wanted = np.all([images_among(side) for side in sides if side], axis=0)
    return [chosen(side, listed(wanted | (not wanted.any()))) for side in sides]


def _span(seen: Preview, scene: Scene, first: int) -> Span:
    is_byte = all(band.storage[:3] == (np.uint8, 1, 0) for band in scene.bands)
    return Span(0, 255) if is_byte else seen.span(slice(first, first + len(scene.bands)))


def _pictures(seen: Preview, result: Scene, has_reference: bool, has_inputs: bool) -> list[Picture]:
    count, shown = len(result.bands), shown_bands(result.bands)
    stretches = [seen.stretch(band) for band in shown]
    pictures = [seen.picture(f"Result: {result.name}", shown, stretches)]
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
    inputs: PanPair | None = None
    gains: tuple[float, ...] = ()

    def measure(
        self, engine: Engine, bands: Sequence[Description], peak: float, ratio: float | None, share: float
    ) -> list[Score]:
        tally = total(engine.map(self, engine.tiles(self.stack, Tiling(multiple=SIDE, side=512)), share))
        names = distinct([band.name for band in bands])
        scores = quality.own_scores(tally, names)
        scores += quality.reference_scores(tally, names, peak, ratio) if len(self.stack.parts) > 1 else []
        return scores + (quality.input_scores(tally, names) if self.inputs else [])

    def __call__(self, window: Window) -> Tally:
        bounds, count = self.stack.grid.bounds, self.stack.parts[0].count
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
