"""Runs every pansharpening method on the user's images, and ranks them by Wald's protocol."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..core.pansharpening.curvelet import CurveletPansharpen
from ..core.pansharpening.methods import METHODS, Pansharpen
from ..core.pansharpening.pair import BLUR_REACH, Axis, Pair
from ..core.pansharpening.sensors import SENSORS, TYPICAL_GAIN, blur_of
from ..core.quality.catalogue import PANSHARPENING
from ..errors import BandweaveError, require_choice
from ..raster import FilePath
from ..raster.geometry.overlap import overlap
from ..raster.geometry.window import Window
from ..raster.reading.source import Input
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.reading.views import view_of
from ..raster.running.engine import Engine, Run
from ..raster.writing.encoding import OutputBand, colour_bands
from ..raster.writing.features import FeatureTarget
from ..reports.findings import Findings
from ..reports.previews import preview
from ..reports.publishing import Publisher
from ..reports.trials import Extent, Ranking, Scratch, chosen_window, open_stack, ranked, scratch
from ..scenes.opening import as_input, as_inputs
from ..scenes.pan_pair import PanSources, open_pan_sources
from .pan_evaluation import PansharpeningTally
from .pansharpening import pansharpen

_BASIS = (
    "The methods are ranked by ERGAS under Wald's protocol: both images are reduced by their ratio, sharpened, and "
    "compared with the multispectral original. That assumes that what is best one scale down is best at full scale. "
    "The reduction is a Gaussian blur, which suits the methods that model one: adaptive, curvelet and mtf_glp."
)


def compare_pansharpening(
    pan: Input | FilePath,
    ms: Input | FilePath | Sequence[Input | FilePath],
    *,
    extent: Extent | None = None,
    sensor: str = SENSORS[0],
    table: FeatureTarget | FilePath | None = None,
    html: FilePath | None = None,
    run: Run | None = None,
) -> Ranking:
    """Pansharpen a reduced pair by every method, with its defaults, and rank them against the original.

    Args:
        pan, ms: As for `pansharpen`.
        extent: Where to compare. None is the scene, or the middle 1024 multispectral pixels square of a larger one.
        sensor: Whose MTF reduces the bands; "auto" is a typical one. The methods are not told it.
        table: A vector file, such as .csv or .gpkg, for every figure.
        html: A file for the report.
        run: Tiles, threads and feedback.
    """
    require_choice("SENSOR", sensor, SENSORS)
    methods: dict[str, Pansharpen | CurveletPansharpen] = {name: Pansharpen(name) for name in METHODS}
    methods |= {"curvelet": CurveletPansharpen(), "curvelet_published": CurveletPansharpen("published")}
    with Engine(run) as engine, scratch(engine) as work:
        sources = open_pan_sources(engine, as_input(pan), as_inputs(ms))
        publisher = Publisher(engine, table, html)
        truth, reduced_pan, reduced_ms, where = _one_scale_down(engine, work, sources, extent, sensor)
        evaluations, pictures, result = [], [], work.folder / "result.tif"
        with Engine(work.run(0.02)) as step:
            stack = open_stack(step, truth, reduced_ms)
            seen, shown, count = (
                preview(step, stack),
                colour_bands([band.colour for band in stack.sources[0].bands]),
                len(sources.ms.level),
            )
        stretches, span = [seen.stretch(band) for band in shown], seen.span(slice(count))
        for index, (name, method) in enumerate(methods.items()):
            share = 0.98 / (len(methods) - index)
            pansharpen(reduced_pan, reduced_ms, result, method, run=work.run(0.5 * share))
            with Engine(work.run(0.5 * share)) as step:
                stack = open_stack(step, result, truth)
                pictures.append(preview(step, stack, crop=seen.crop_window).picture(name, shown, stretches))
                evaluation = PansharpeningTally(stack, span).measure(step, span.high - span.low, sources.ratio, 1)
                evaluations.append(replace(evaluation, name=name))
        ranking = ranked(evaluations, ("ERGAS",), -1, _BASIS)
        order = [each.name for each in ranking.evaluations]
        pictures.sort(key=lambda each: order.index(each.caption))
        pictures[:0] = (
            seen.picture("The original: the truth", shown, stretches),
            seen.picture("The reduced input", [band + count for band in shown], stretches),
        )
        notes = [_BASIS, f"{where} The pictures are one scale down, and share one stretch for each channel."]
        publisher.publish(
            Findings(
                f"Pansharpening compared: {ranking.best} is best",
                PANSHARPENING,
                ranking.evaluations,
                notes,
                pictures,
                True,
            )
        )
    return ranking


def _one_scale_down(
    engine: Engine, work: Scratch, sources: PanSources, extent: Extent | None, sensor: str
) -> tuple[Path, Path, Path, str]:
    """Write the original bands, the pan on their grid, and the bands reduced; return those and where they lie."""
    grid = sources.ms.grid
    grid = grid.cropped(overlap(grid, sources.both.grid) or grid.bounds)
    ms, pan = (Stack([view_of(source, grid) for source in stack.sources]) for stack in (sources.ms, sources.pan))
    if extent and not grid.is_georeferenced:  # it is drawn over the pan, in the pan's pixels
        down, across = sources.axes[:, 0]
        extent = Extent(extent.x_min * across, extent.y_min * down, extent.x_max * across, extent.y_max * down)
    window, where = chosen_window(engine, Stack(ms.views + pan.views), extent, 1024)
    ratios = float(1 / sources.axes[0, 0]), float(1 / sources.axes[1, 0])
    shape = int(window.height / ratios[0]), int(window.width / ratios[1])
    if min(shape) < 2:
        raise BandweaveError(
            f"{window.width} x {window.height} multispectral pixels are too few to reduce by {sources.ratio:.3g}."
        )
    bands = OutputBand.all_like(ms.sources)
    gains = sources.sensor_gains(engine, sensor) or (TYPICAL_GAIN,) * len(bands)
    return (
        work.copy("truth", ms, window, bands),
        work.copy("pan", pan, window, [OutputBand("pan")]),
        work.write("ms", shape, ratios, bands, partial(_reduced, ms, window, ratios, gains)),
        where,
    )


def _reduced(ms: Stack, area: Window, ratios: tuple[float, float], gains: Sequence[float], part: Window) -> Tile:
    """Return part of an area of the bands, as their own sensor would see it in larger pixels."""
    rows, columns = area.top + (part.rows + 0.5) * ratios[0] - 0.5, area.left + (part.columns + 0.5) * ratios[1] - 0.5
    needed = Window.around(rows, columns, int(BLUR_REACH * max(ratios) * blur_of(min(gains))) + 2)
    tile, rows, columns = ms.read_padded(needed), rows - needed.top, columns - needed.left
    down, across = (Axis(float(-first / ratio), ratio, range(0)) for first, ratio in zip((rows[0], columns[0]), ratios))
    scales = Pair(tile.values[0], np.empty((0, *part.shape)), (down, across))
    values = np.stack([scales.down(band, gain) for band, gain in zip(tile.values, gains)])
    return Tile(values, tile.mask[np.ix_(rows.round().astype(int), columns.round().astype(int))])
