"""Brovey fusion of a radar and an optical image."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.fusion.brovey import BroveyFusion, IntensityMap, brovey
from ..numerics import Array
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.file import RasterFile
from ..raster.reading.source import Input
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.running.engine import Engine, Run
from ..raster.running.sampling import pixels, sample
from ..raster.writing.encoding import Encoding, OutputBand
from ..raster.writing.output import RasterOutput, preflight
from ..scenes.opening import as_input, open_source, survey
from ..scenes.provenance import SCALE_KEY, provenance
from ..scenes.radar import first_band
from ..scenes.units import find_radiometry, set_conversions, thinned

_RGB = ("Red", "Green", "Blue")


def brovey_fusion(
    sar: Input | FilePath,
    optical: Input | FilePath,
    output: FilePath,
    settings: BroveyFusion | None = None,
    *,
    run: Run | None = None,
) -> Path:
    """Colour a radar band with an optical image's band ratios, and return the result's path.

    Args:
        sar: One band; the first unless `Input.bands` names another.
        optical: Its red, green and blue bands, or else its first three, unless `Input.bands` says.
        output: The raster to write: Float32, on the finer grid over the overlap.
        settings: None is `BroveyFusion()`.
        run: Tiles, threads, creation options and feedback.
    """
    settings = settings or BroveyFusion()
    with Engine(run) as engine:
        radar = open_source(engine, first_band(as_input(sar)))
        colours = open_source(engine, as_input(optical), default_bands=_colour_bands)
        stack = Stack.aligned([radar, colours], engine.feedback)
        preflight(engine, output, stack.grid)
        patches = survey(engine, radar)
        lowest = np.concatenate([pixels(patches).min(1), pixels(survey(engine, colours)).min(1)])
        floors, intensity = np.where(lowest >= 0, 0, -np.inf).astype(np.float32), None
        if settings.rule == "improved":
            set_conversions(radar, find_radiometry(radar, patches, engine.feedback), radar.level)
            floors[0] = -np.inf
        elif radar.level[0] < 0:
            engine.feedback.warn(f"{radar.label} is mostly negative, so the published rule gives a negative image.")
        if colours.level.max() < 0:
            engine.feedback.warn(f"OPTICAL {colours.label} is mostly negative. Are the two inputs swapped?")
        values = thinned(pixels(sample(engine, stack)))
        if settings.rule == "improved":
            intensity = IntensityMap.fitted(values[0], values[1:])
        shown = _RGB if len(colours.bands) == 3 else ["Undefined"] * len(colours.bands)
        bands = [
            replace(OutputBand.like(colours, index), colour=colour, unit="", metadata={SCALE_KEY: "none"})
            for index, colour in enumerate(shown)
        ]
        target = RasterOutput(
            engine, output, stack.grid, Encoding(bands), provenance("broveyfusion", stack.sources, settings)
        )
        target.render(_BroveyTile(stack, floors, intensity), engine.tiles(stack, preferred=512))
    return target.path


def _colour_bands(file: RasterFile) -> list[int]:
    by_colour = {band.colour: band.number for band in reversed(file.bands)}
    if all(colour in by_colour for colour in _RGB):
        return [by_colour[colour] for colour in _RGB]
    return [band.number for band in file.bands if band.colour != "Alpha"][:3]


@dataclass(frozen=True)
class _BroveyTile:
    stack: Stack
    floors: Array  # resampling must not take a band that has no negative values below zero
    intensity: IntensityMap | None

    def __call__(self, window: Window) -> Tile:
        values, valid = self.stack.read(window)
        np.maximum(values, self.floors[:, None, None], out=values)
        return Tile(brovey(values[1:], self.intensity(values[0]) if self.intensity else values[0]), valid)
