"""Speckle filtering."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.radiometry import RelativePower
from ..core.speckle import LOOKS_BLOCK, Despeckle, estimate_looks
from ..errors import BandweaveError
from ..numerics import Array
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.source import Input
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.running.engine import Engine, Run
from ..raster.running.sampling import squares
from ..raster.writing.encoding import Encoding, OutputBand
from ..raster.writing.output import RasterOutput, preflight
from ..scenes.opening import as_input, open_source, survey
from ..scenes.provenance import SCALE_KEY, provenance
from ..scenes.units import find_radiometry, set_conversions


def despeckle(
    image: Input | FilePath,
    output: FilePath,
    settings: Despeckle | None = None,
    *,
    run: Run | None = None,
) -> Path:
    """Filter each band of a radar image into Float32 of the same units, and return the path.

    Args:
        image: In dB, power, amplitude or complex; complex gives amplitude.
        output: The raster to write, on the same grid.
        settings: None is `Despeckle()`.
        run: Tiles, threads, creation options and feedback.
    """
    settings = settings or Despeckle()
    with Engine(run) as engine:
        source = open_source(engine, as_input(image))
        preflight(engine, output, source.grid)
        patches = survey(engine, source)
        scales = [band.scale for band in find_radiometry(source, patches, engine.feedback)]
        powers = [RelativePower.fitted(scale, level) for scale, level in zip(scales, source.level.tolist())]
        filters = []
        for index, (power, blocks) in enumerate(zip(powers, squares(patches, LOOKS_BLOCK))):
            if power.scale != "db" and source.level[index] < 0:
                raise BandweaveError(
                    f"{source.band_label(index)} is mostly negative, so it is no power. Is its SCALE db?"
                )
            filters.append(
                replace(settings, looks=settings.looks or _looks(engine, source.band_label(index), power(blocks)))
            )
        set_conversions(source, powers, source.level)
        bands = [
            replace(OutputBand.like(source, index), metadata={SCALE_KEY: scale}) for index, scale in enumerate(scales)
        ]
        metadata = provenance("despeckle", [source], settings, looks=[each.looks for each in filters], scales=scales)
        stack = Stack.on(source.grid, [source], engine.feedback)
        target = RasterOutput(engine, output, stack.grid, Encoding(bands), metadata)
        target.render(_FilterTile(stack, filters, powers), engine.tiles(stack, settings.radius, preferred=512))
    return target.path


def _looks(engine: Engine, label: str, blocks: Array) -> float:
    looks = estimate_looks(blocks)
    if looks is None:
        engine.feedback.warn(f"{label} is too small or too even to estimate its looks from; 1 is assumed. Set LOOKS.")
        return 1.0
    engine.feedback.info(f"{label} has about {looks:.3g} looks.")
    return looks


@dataclass(frozen=True)
class _FilterTile:
    stack: Stack
    filters: list[Despeckle]
    powers: list[RelativePower]

    def __call__(self, window: Window) -> Tile | None:
        padded = window.grown(self.filters[0].radius)
        tile = self.stack.read_padded(padded)
        inner = tile.part(window, padded)
        if inner.is_empty:
            return None
        bands = zip(self.filters, self.powers, tile.values)
        return Tile(
            np.stack([power.restore(each.filter(band, tile.valid)) for each, power, band in bands]), inner.valid
        )
