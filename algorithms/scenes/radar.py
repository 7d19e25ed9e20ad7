"""Radar sources on one grid and one working scale: what every SAR job starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.radiometry import Radiometry, matching
from ..errors import BandweaveError, require_choice
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.source import Input, Source
from ..raster.reading.stack import Stack
from ..raster.running.engine import Engine
from ..raster.running.sampling import pixels, sample
from ..raster.writing.encoding import OutputBand
from ..raster.writing.output import preflight
from .opening import open_source, survey
from .provenance import SCALE_KEY
from .units import find_radiometry, set_conversions, thinned

NORMALISATIONS = ("match", "none")
MOST_SOURCES = 16


@dataclass(frozen=True)
class SarSources:
    """The sources' bands in working values, followed by those of a fused image if there is one."""

    stack: Stack
    radiometry: list[Radiometry]  # of each source band
    labels: list[str]
    patches: list[Window]  # the fixed sample of the scene
    is_stored: bool  # whether the stored values are used, and nothing else
    is_matched: bool

    def check_fused_units(self, engine: Engine) -> None:
        """Warn if the fused image lies outside the range of the first source."""
        values = thinned(pixels(list(engine.map(self.stack.read, self.patches, 0.01))))
        (low, high), level = np.percentile(values[0], [1, 99]), np.median(values[len(self.labels)])
        if high > low and not low <= level <= high and self.is_matched:
            engine.feedback.warn(
                f"{self.stack.sources[-1].label} does not seem to be in the units of {self.labels[0]}."
            )

    def band_like_first(self, name: str) -> OutputBand:
        """Describe an output band in the first source's units."""
        unit = self.stack.sources[0].bands[0].unit
        return OutputBand(name, "Gray", unit, metadata={SCALE_KEY: self.radiometry[0].scale})


def first_band(spec: Input) -> Input:
    """Return an input that stands for one band: its first, unless it names another."""
    if spec.bands and len(spec.bands) > 1:
        raise BandweaveError(f"One band of '{spec.name or spec.path}' is needed here, not {len(spec.bands)}.")
    return replace(spec, bands=spec.bands or (1,))


def open_sar_sources(
    engine: Engine,
    inputs: Sequence[Input],
    normalise: str,
    fused: Input | None = None,
    *,
    output: FilePath | None = None,
) -> SarSources:
    """Open and align the inputs, take them to decibels, and match them to the first.

    `fused` is in the first source's units. With every scale "none" and no normalising, the stored
    values are used as they are, zeros included. `output` is checked before any pixel is read.
    """
    require_choice("NORMALISE", normalise, NORMALISATIONS)
    stored = normalise == "none" and all(spec.scale == "none" for spec in inputs)
    sources = [open_source(engine, spec, stored=stored) for spec in inputs]
    labels = [source.band_label(index) for source in sources for index in range(len(source.bands))]
    if not 2 <= len(labels) <= MOST_SOURCES:
        raise BandweaveError(f"A fusion takes 2 to {MOST_SOURCES} bands, and these inputs have {len(labels)}.")
    _warn_of_repeats(engine, sources, labels)
    results = [open_source(engine, fused, stored=stored)] if fused else []
    stack = Stack.aligned(sources + results, engine.feedback)
    preflight(engine, output, stack.grid)

    radiometry, levels = [], []
    for source in sources:
        radiometry.append(find_radiometry(source, survey(engine, source, guess_fill=not stored), engine.feedback))
        levels.append(source.level)
        set_conversions(source, radiometry[-1], levels[-1])
    for result in results:
        own, values = radiometry[0][0], pixels(survey(engine, result, guess_fill=not stored))
        tagged = result.bands[0].metadata.get(SCALE_KEY, own.scale)
        if tagged != own.scale and {tagged, own.scale} <= {"db", "power", "amplitude"}:
            own = Radiometry.fitted(tagged, values)
        set_conversions(result, [own] * len(result.bands), result.level)

    patches = sample(engine, stack)
    if normalise == "match":
        values = thinned(pixels(patches))
        matches = iter([(1.0, 0.0)] + [matching(band, values[0]) for band in values[1 : len(labels)]])
        for source, bands, level in zip(sources, radiometry, levels):
            bands[:] = [replace(band, gain=gain, offset=offset) for band, (gain, offset) in zip(bands, matches)]
            set_conversions(source, bands, level)
    return SarSources(
        stack, [band for bands in radiometry for band in bands], labels, list(patches), stored, normalise == "match"
    )


def _warn_of_repeats(engine: Engine, sources: Sequence[Source], labels: Sequence[str]) -> None:
    keys = [(source.file.path, band.number) for source in sources for band in source.bands]
    for index, key in enumerate(keys):
        if key in keys[:index]:
            engine.feedback.warn(f"{labels[index]} is given twice: the same band fused with itself adds nothing.")
