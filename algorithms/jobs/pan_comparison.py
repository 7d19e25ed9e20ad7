"""Runs every pansharpening method on the user's images, and ranks them by Wald's protocol."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.pansharpening.curvelet import CurveletPansharpen
from ..core.pansharpening.methods import METHODS, Pansharpen
from ..core.pansharpening.sensors import SENSORS
from ..core.quality.catalogue import PANSHARPENING
from ..errors import require_choice
from ..raster import FilePath
from ..raster.geometry import Extent
from ..raster.reading import (
    Stack,
    shared_grid,
)
from ..raster.running import Engine, Run
from ..raster.writing import FeatureTarget
from ..reports.findings import Evaluation, Findings
from ..reports.pansharpening import PansharpeningTally
from ..reports.previews import preview
from ..reports.publishing import Publisher
from ..reports.ranking import Ranking, ranked
from ..reports.scratch import scratch
from ..reports.wald import one_scale_down
from ..scenes import (
    Input,
    as_inputs,
    chosen,
    images_among,
    open_pan,
    shown_bands,
)
from ..steps.pansharpening import sharpened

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
    with Engine(run) as engine:
        fine, bands, _, frame = open_pan(engine, pan, as_inputs(ms), (), extent)
        publisher, evaluations, pictures = Publisher(engine, table, html), [], []
        with scratch(engine, 0.98) as work:
            case = one_scale_down(engine, work, fine, chosen(bands, images_among(bands)), frame.grid, extent, sensor)
            truth, count, shown = case.truth, len(case.truth.bands), shown_bands(case.truth.bands)
            grid = shared_grid(truth.raster.grid, [truth.raster, case.ms.raster])
            seen = preview(work.engine, Stack.on(grid, [truth.raster, case.ms.raster]), 0.01)
            stretches, span = [seen.stretch(band) for band in shown], seen.span(slice(count))
            for index, (name, method) in enumerate(methods.items()):
                with scratch(work.engine, 1 / (len(methods) - index)) as trial:
                    result = sharpened(trial.engine, case.pan, [case.ms], grid, method)
                    stack = Stack.on(grid, [trial.keep(name, result.raster, result.bands).raster, truth.raster])
                    pictures.append(preview(trial.engine, stack, crop=seen.crop_window).picture(name, shown, stretches))
                    scores = PansharpeningTally(stack, span).measure(
                        trial.engine, truth.bands, span.high - span.low, case.ratio, 1
                    )
                    evaluations.append(Evaluation(name, scores))
        ranking = ranked(evaluations, ("ERGAS",), -1, _BASIS)
        order = [each.name for each in ranking.evaluations]
        pictures.sort(key=lambda each: order.index(each.caption))
        pictures[:0] = (
            seen.picture("The original: the truth", shown, stretches),
            seen.picture("The reduced input", [band + count for band in shown], stretches),
        )
        notes = [_BASIS, f"{case.where} The pictures are one scale down, and share one stretch for each channel."]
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
