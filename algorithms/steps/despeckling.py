"""Speckle filtering."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.radiometry import RelativePower
from ..core.speckle import LOOKS_BLOCK, Despeckle, estimate_looks
from ..errors import BandweaveError
from ..numerics import Array, listed
from ..raster.geometry import Window
from ..raster.reading import (
    Computed,
    Converted,
    Raster,
    Tile,
    Tiling,
)
from ..raster.running import Engine, squares
from ..scenes import (
    OPTICAL,
    Scene,
    chosen,
    images_among,
    provenance,
)
from .carrying import with_the_rest


def despeckled(engine: Engine, scene: Scene, settings: Despeckle) -> Scene:
    """Filter each radar band, in its own units and on its own grid."""
    scene = scene.sampled(engine)
    wanted = images_among([scene])
    (radar,) = chosen([scene], wanted)
    scales = [band.scale or "none" for band in radar.bands]
    powers = [RelativePower.fitted(scale, level) for scale, level in zip(scales, listed(radar.raster.level))]
    filters = []
    for index, (power, blocks) in enumerate(zip(powers, squares(radar.patches, LOOKS_BLOCK))):
        label = radar.band_label(index)
        if power.scale != "db" and radar.raster.level[index] < 0:
            raise BandweaveError(f"{label} is mostly negative, so it is no power. Is its SCALE db?")
        if radar.bands[index].kind == OPTICAL and not radar.bands[index].is_guessed:
            engine.feedback.warn(f"{label} is optical, and has no speckle to remove.")
        filters.append(replace(settings, looks=settings.looks or _looks(engine, label, power(blocks))))
    task = _FilterTile(Converted(radar.raster, powers), filters, powers)
    raster = Computed(task, radar.raster, len(powers), Tiling(settings.radius, side=512))
    metadata = provenance("despeckle", [scene], settings, looks=[each.looks for each in filters], scales=scales)
    bands = tuple(band.as_computed() for band in scene.bands)
    return Scene(with_the_rest(engine, raster, [scene], wanted), bands, scene.name, metadata)


def _looks(engine: Engine, label: str, blocks: Array) -> float:
    looks = estimate_looks(blocks)
    if looks is None:
        engine.feedback.warn(f"{label} is too small or too even to estimate its looks from; 1 is assumed. Set LOOKS.")
        return 1.0
    if not 0.5 < looks < 500:
        engine.feedback.warn(
            f"{label} seems to have {looks:.3g} looks, which no radar image has. Check its SCALE, or set LOOKS."
        )
    engine.feedback.info(f"{label} has about {looks:.3g} looks.")
    return looks


@dataclass(frozen=True)
class _FilterTile:
    power: Raster
    filters: list[Despeckle]
    powers: list[RelativePower]

    def __call__(self, window: Window) -> Tile | None:
        padded = window.grown(self.filters[0].radius)
        tile = self.power.read_padded(padded)
        inner = tile.part(window, padded)
        if inner.is_empty:
            return None
        bands = zip(self.filters, self.powers, tile.values)
        return Tile(
            np.stack([power.restore(each.filter(band, tile.valid)) for each, power, band in bands]), inner.valid
        )
