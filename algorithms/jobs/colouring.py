"""False colour from two radar bands."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from ..core.fusion.contourlet import ContourletFusion
from ..core.fusion.false_colour import FalseColour, Stretch, colour_mapping
from ..core.fusion.method import GreyFusion
from ..numerics.filters import trimmed
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.source import Input
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.running.engine import Engine, Run
from ..raster.running.sampling import pixels
from ..raster.writing.encoding import Encoding, OutputBand
from ..raster.writing.output import RasterOutput
from ..scenes.opening import as_input
from ..scenes.provenance import provenance
from ..scenes.radar import NORMALISATIONS, first_band, open_sar_sources
from .sar_fusion import fitted_to_scene, read_and_fuse

_CHANNELS = [OutputBand(colour.lower(), colour) for colour in ("Red", "Green", "Blue")]
_MOST_WIDENING = 1.8  # how far the high-pass may widen the range of values before it is most of the picture
_MOST_PATCHES = 32  # each costs a fusion with its whole halo


def false_colour(
    a: Input | FilePath,
    b: Input | FilePath,
    output: FilePath,
    settings: FalseColour | None = None,
    *,
    fusion: GreyFusion | None = None,
    fused: Input | FilePath | None = None,
    normalise: str = NORMALISATIONS[0],
    run: Run | None = None,
) -> Path:
    """Make a colour picture of two radar bands, A towards red and B towards blue; return its path.

    Args:
        a, b: One band each; the first of the file unless `Input.bands` names another.
        output: The raster to write: Byte RGB with alpha, or three Float32 channels unstretched.
        settings: None is `FalseColour()`.
        fusion: The grey fusion behind high boost. None is `ContourletFusion()`.
        fused: A grey fusion made earlier, in the units of A, to use in place of `fusion`.
        normalise: "match" gives B the level and spread of A; "none" does not.
        run: Tiles, threads, creation options and feedback.
    """
    settings = settings or FalseColour()
    boosted = settings.method == "high_boost"
    with Engine(run) as engine:
        given = first_band(as_input(fused)) if fused and boosted else None
        sources = open_sar_sources(
            engine, [first_band(as_input(a)), first_band(as_input(b))], normalise, given, output=output
        )
        stack = sources.stack
        if given:
            sources.check_fused_units(engine)
        fusion = (
            fitted_to_scene(engine, fusion or ContourletFusion(), stack.grid.bounds) if boosted and not given else None
        )
        encoding = Encoding(_CHANNELS, "uint8", None, alpha=True) if settings.stretch else Encoding(_CHANNELS)
        target = RasterOutput(engine, output, stack.grid, encoding, {})
        task, gain, offset = _ColourTile(stack, settings, fusion), 1.0, 0.0
        if settings.stretch:
            patches = sources.patches[:: 3 if len(sources.patches) > _MOST_PATCHES else 1]
            tiles = engine.map(task if boosted else stack.read, patches, 0.02)
            stretch = Stretch.fitted(pixels([tile for tile in tiles if tile]))
            plain = Stretch.fitted(pixels(list(engine.map(stack.read, patches, 0.01)))) if boosted else None
            if plain and plain.gain > _MOST_WIDENING * settings.alpha * stretch.gain > 0:
                engine.feedback.warn("Speckle outweighs the scene in this picture. Despeckle first, or lower BETA.")
            task, gain, offset = replace(task, stretch=stretch), stretch.gain, -stretch.black * stretch.gain
        record = {"name": fusion.name, **asdict(fusion)} if fusion else None  # type: ignore[call-overload]
        display = [gain * (settings.alpha if boosted else 1), offset]  # from a source's working values to a channel's
        target.metadata = provenance(
            "falsecolour", stack.sources, settings, normalise=normalise, fusion=record, display=display
        )
        target.render(task, engine.tiles(stack, *((fusion.halo, fusion.multiple) if fusion else ())))
    return target.path


@dataclass(frozen=True)
class _ColourTile:
    stack: Stack
    settings: FalseColour
    fusion: GreyFusion | None
    stretch: Stretch | None = None

    def __call__(self, window: Window) -> Tile | None:
        stretch = self.stretch or np.asarray
        if self.settings.method == "mapping":  # it is defined on display values, so it comes second
            values, valid = self.stack.read(window)
            return Tile(colour_mapping(*stretch(values)), valid)
        padded = window.grown(1)
        if self.fusion is None:
            tile = self.stack.read_padded(padded)
            fused = tile.values[2]
        elif result := read_and_fuse(self.stack, self.fusion, padded):
            tile, fused = result
        else:
            return None
        channels = self.settings.high_boost(tile.values[0], tile.values[1], fused)
        return Tile(stretch(trimmed(channels, 1)), tile.part(window, padded).valid)
