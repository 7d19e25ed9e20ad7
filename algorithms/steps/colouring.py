"""False colour from two radar bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from ..core.fusion.false_colour import FalseColour, Stretch, colour_mapping
from ..core.fusion.method import GreyFusion
from ..numerics import Array
from ..numerics.filters import trimmed
from ..raster.geometry import Grid, Window
from ..raster.reading import (
    Computed,
    Held,
    Raster,
    Tile,
    Tiling,
    all_valid,
)
from ..raster.running import Engine, pixels, thinned
from ..scenes import (
    RGB,
    Description,
    RadarStack,
    Scene,
    provenance,
)
from ..scenes.description import Storage
from .grey_fusion import fitted_to_scene, read_and_fuse

_MOST_WIDENING = 1.8  # how far the high-pass may widen the range of values before it is most of the picture
_SEAM = 3  # pixels at the edge of a patch that its neighbour in a mosaic disturbs


def coloured(
    engine: Engine, pair: Sequence[Scene], grid: Grid, settings: FalseColour, grey: GreyFusion | Scene, normalise: str
) -> Scene:
    """Colour two bands on a grid. `grey` is their grey fusion, or the method to make it by."""
    boosted, given = settings.method == "high_boost", grey if isinstance(grey, Scene) else None
    radar = RadarStack.of(engine, pair, grid, normalise, given)
    if given and normalise == "match":
        radar.check_fused_units(engine)
    fusion = fitted_to_scene(engine, grey, grid.bounds) if boosted and not isinstance(grey, Scene) else None
    task, gain, offset = _ColourTile(radar.stack, settings, fusion), 1.0, 0.0
    if settings.stretch:
        values = pixels(radar.patches)
        stretch = plain = Stretch.fitted(thinned(values) if boosted else values)
        if boosted:
            stretch = Stretch.fitted(_boosted_sample(engine, task, list(radar.patches.values())))
            if plain.gain > _MOST_WIDENING * settings.alpha * stretch.gain > 0:
                engine.feedback.warn("Speckle outweighs the scene in this picture. Despeckle first, or lower BETA.")
        task, gain, offset = replace(task, stretch=stretch), stretch.gain, -stretch.black * stretch.gain
    record = {"name": fusion.name, **asdict(fusion)} if fusion else None  # type: ignore[call-overload]
    display = [gain * (settings.alpha if boosted else 1), offset]  # from a source's working values to a channel's
    storage = Storage(np.dtype(np.uint8 if settings.stretch else np.float32))
    return Scene(
        Computed(task, radar.stack, 3, Tiling(fusion.halo, fusion.multiple) if fusion else Tiling()),
        tuple(
            Description(name.lower(), n, colour=name, scale="none", storage=storage) for n, name in enumerate(RGB, 1)
        ),
        pair[0].name,
        provenance(
            "falsecolour",
            [*pair, *filter(None, [given])],
            settings,
            normalise=normalise,
            fusion=record,
            display=display,
        ),
    )


def _boosted_sample(engine: Engine, task: _ColourTile, patches: Sequence[Tile]) -> Array:
    """Return the channels of the sample. Its patches are fused as one mosaic, since each has a wide halo."""
    mosaic, usable = _mosaic(patches) if len(patches) > 1 else (patches[0], patches[0].mask)
    held = Held(mosaic, task.stack)
    (tile,) = engine.map(replace(task, stack=held), [held.grid.bounds], 0.02)
    channels = (tile or mosaic).values[:, usable if usable.any() else mosaic.mask]
    return thinned(channels) if len(patches) > 1 else channels


def _mosaic(patches: Sequence[Tile]) -> tuple[Tile, Array]:
    """Return the patches side by side, and the valid pixels that lie clear of the seams."""
    height, width = np.max([patch.mask.shape for patch in patches], axis=0).tolist()
    across = max(round(np.sqrt(len(patches) * height / width)), 1)
    whole = Window(0, 0, -(-len(patches) // across) * height, across * width)
    values, (valid, usable) = Tile.nothing(len(patches[0].values), whole).values, np.zeros((2, *whole.shape), bool)
    for patch, cell in zip(patches, whole.tiles(height, width)):
        place = Window(cell.top, cell.left, *patch.mask.shape)
        place.of(values, whole)[:], place.of(valid, whole)[:] = patch.values, patch.mask
        trimmed(place.of(usable, whole), _SEAM)[:] = trimmed(patch.mask, _SEAM)
    return Tile(values, all_valid([valid])), usable


@dataclass(frozen=True)
class _ColourTile:
    stack: Raster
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
