"""Runs every SAR fusion on the user's images, and ranks them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..core.fusion.contourlet import ContourletFusion
from ..core.fusion.method import GreyFusion
from ..core.fusion.tetrolet import TetroletFusion
from ..core.quality.catalogue import FUSION
from ..errors import BandweaveError
from ..numerics import listed
from ..raster import FilePath
from ..raster.reading.source import Input
from ..raster.running.engine import Engine, Run
from ..raster.writing.encoding import OutputBand
from ..raster.writing.features import FeatureTarget
from ..reports.findings import Findings
from ..reports.previews import preview
from ..reports.publishing import Publisher
from ..reports.trials import Extent, Ranking, chosen_window, open_stack, ranked, scratch
from ..scenes.opening import as_inputs
from ..scenes.radar import NORMALISATIONS, open_sar_sources
from .fusion_evaluation import measure_fusion
from .sar_fusion import GREY_FUSIONS, fuse_sar

_BASIS = (
    "The methods are ranked by the mean of Q^AB/F, Q_W and Q_E, which say how much of the sources' edges and local "
    "structure is kept. There is no true image to compare with, and speckle counts as structure: look at the crops too."
)


def compare_sar_fusion(
    inputs: Sequence[Input | FilePath],
    *,
    extent: Extent | None = None,
    table: FeatureTarget | FilePath | None = None,
    html: FilePath | None = None,
    normalise: str = NORMALISATIONS[0],
    run: Run | None = None,
) -> Ranking:
    """Fuse radar bands by every method, with its defaults, and rank the results.

    Args:
        inputs: As for `fuse_sar`.
        extent: Where to compare. None is the scene, or the middle 1536 pixels square of a larger one.
        table: A vector file, such as .csv or .gpkg, for every figure.
        html: A file for the report.
        normalise: As for `fuse_sar`.
        run: Tiles, threads and feedback.
    """
    with Engine(run) as engine, scratch(engine) as work:
        opened = open_sar_sources(engine, as_inputs(inputs), normalise)
        publisher, labels = Publisher(engine, table, html), opened.labels
        window, where = chosen_window(engine, opened.stack, extent)
        bands = [OutputBand(label) for label in labels]
        sources = work.copy("sources", opened.stack, window, bands)
        methods, evaluations, pictures = _methods(engine), [], []
        with Engine(work.run(0.02)) as step:
            seen = preview(step, open_stack(step, sources))
        stretch, peaks = [seen.stretch(list(range(len(labels))))], listed(seen.highs - seen.lows)
        for index, (name, method) in enumerate(methods.items()):
            share, result = 0.98 / (len(methods) - index), work.folder / "result.tif"
            fuse_sar([Input(sources, scale="none")], result, method, normalise="none", run=work.run(0.2 * share))
            with Engine(work.run(0.8 * share)) as step:
                stack = open_stack(step, sources, result)
                pictures.append(preview(step, stack, crop=seen.crop_window).picture(name, [len(labels)], stretch))
                evaluations.append(replace(measure_fusion(step, stack, labels, seen.span(), peaks, 1), name=name))
        ranking = ranked(evaluations, ("QABF", "QW", "QE"), 1, _BASIS)
        order = [each.name for each in ranking.evaluations]
        pictures = [seen.picture(label, [index], stretch) for index, label in enumerate(labels)] + sorted(
            pictures, key=lambda each: order.index(each.caption)
        )
        notes = [_BASIS, f"{where} The pictures share one stretch."]
        shown = {key: metric for key, metric in FUSION.items() if not key.startswith("SOURCE")}
        publisher.publish(
            Findings(f"SAR fusion compared: {ranking.best} is best", shown, ranking.evaluations, notes, pictures, True)
        )
    return ranking


def _methods(engine: Engine) -> dict[str, GreyFusion]:
    methods = {}
    for name, make in GREY_FUSIONS.items():
        try:
            methods[name] = make()
        except BandweaveError as error:  # a package that it needs is missing
            engine.feedback.warn(f"{name} is left out. {error}")
    return {
        **methods,
        "contourlet_published": ContourletFusion("published"),
        "tetrolet_published": TetroletFusion("published"),
    }
