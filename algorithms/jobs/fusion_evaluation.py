"""Evaluates a fused image against its sources."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import BandweaveError
from ..raster import FilePath
from ..raster.geometry import Extent
from ..raster.running import Engine, Run
from ..raster.writing import FeatureTarget
from ..reports.findings import Evaluation
from ..reports.fusion import fusion_findings
from ..reports.publishing import Publisher
from ..scenes import (
    NORMALISATIONS,
    Input,
    RadarStack,
    as_input,
    as_inputs,
    open_radar,
)
from ..scenes.radar import is_stored

_MOST_CHANNELS = 16


def evaluate_fusion(
    fused: Input | FilePath,
    sources: Sequence[Input | FilePath],
    *,
    table: FeatureTarget | FilePath | None = None,
    html: FilePath | None = None,
    normalise: str = NORMALISATIONS[0],
    extent: Extent | None = None,
    run: Run | None = None,
) -> Evaluation:
    """Measure a grey or colour fusion against its sources.

    Args:
        fused: The result of a fusion, Bandweave's or another tool's.
        sources: What was fused, in the same order and with the same scales.
        table: A vector file, such as .csv or .gpkg, for every figure.
        html: A file for the report.
        normalise: As in the fusion.
        extent: The part to measure. None is all of it.
        run: Tiles, threads and feedback.
    """
    with Engine(run) as engine:
        inputs = as_inputs(sources)
        scenes, result, frame = open_radar(engine, inputs, normalise, as_input(fused), extent)
        count = len(result.bands) if result else 0
        if count > _MOST_CHANNELS:
            raise BandweaveError(f"FUSED has {count} bands, and the limit here is {_MOST_CHANNELS}.")
        publisher = Publisher(engine, table, html)
        radar = RadarStack.of(engine, scenes, frame.grid, normalise, result)
        findings = fusion_findings(engine, radar, frame, normalise, is_stored(inputs, normalise))
        publisher.publish(findings)
    return findings.evaluations[0]
