"""Grey fusion of two or more radar bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from ..core.fusion.contourlet import ContourletFusion
from ..core.fusion.method import GreyFusion
from ..core.fusion.nsct import NsctFusion
from ..core.fusion.tetrolet import TetroletFusion
from ..core.fusion.wavelet import WaveletFusion
from ..core.radiometry import Radiometry
from ..numerics import Array
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.source import Input
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.running.engine import Engine, Run
from ..raster.writing.encoding import Encoding
from ..raster.writing.output import RasterOutput
from ..scenes.opening import as_inputs
from ..scenes.provenance import provenance
from ..scenes.radar import NORMALISATIONS, open_sar_sources

# Each is built with its defaults by calling it. The first is the default.
GREY_FUSIONS: dict[str, Callable[[], GreyFusion]] = {
    kind.name: kind for kind in (ContourletFusion, NsctFusion, TetroletFusion, WaveletFusion)
}


def fuse_sar(
    inputs: Sequence[Input | FilePath],
    output: FilePath,
    method: GreyFusion | None = None,
    *,
    normalise: str = NORMALISATIONS[0],
    run: Run | None = None,
) -> Path:
    """Fuse radar bands into one Float32 band, in the units of the first, and return its path.

    Args:
        inputs: Rasters with two or more bands between them; each band is a source.
        output: The raster to write. It covers the overlap, on the finest grid.
        method: The method and its settings. None is `ContourletFusion()`.
        normalise: "match" gives each source the level and spread of the first; "none" does not.
        run: Tiles, threads, creation options and feedback.
    """
    with Engine(run) as engine:
        sources = open_sar_sources(engine, as_inputs(inputs), normalise, output=output)
        stack = sources.stack
        method = fitted_to_scene(engine, method or ContourletFusion(), stack.grid.bounds)
        scales = [band.scale for band in sources.radiometry]
        metadata = provenance(f"{method.name}fusion", stack.sources, method, normalise=normalise, scales=scales)
        encoding = Encoding([sources.band_like_first(f"{method.name} fusion")])
        target = RasterOutput(engine, output, stack.grid, encoding, metadata)
        windows = engine.tiles(stack, method.halo, method.multiple)
        target.render(_FuseTile(stack, method, sources.radiometry[0]), windows)
    return target.path


def fitted_to_scene(engine: Engine, method: GreyFusion, bounds: Window) -> GreyFusion:
    """Return the method without the scales that are coarser than the scene, and warn of any."""
    depth = max(min(bounds.shape).bit_length() - 1, 1)
    if method.depth <= depth:
        return method
    engine.feedback.warn(f"{bounds.width} x {bounds.height} pixels allow {depth} level(s), not {method.depth}.")
    return method.with_depth(depth)


def read_and_fuse(stack: Stack, method: GreyFusion, window: Window) -> tuple[Tile, Array] | None:
    """Return the sources and their fusion in any window, or None if it is all nodata."""
    core = window.snapped(method.multiple)
    padded = core.grown(method.halo)
    tile = stack.read_padded(padded)
    inner = tile.part(window, padded)
    if inner.is_empty:
        return None
    return inner, window.of(method.fuse(tile.values), core)


@dataclass(frozen=True)
class _FuseTile:
    stack: Stack
    method: GreyFusion
    radiometry: Radiometry

    def __call__(self, window: Window) -> Tile | None:
        result = read_and_fuse(self.stack, self.method, window)
        if result is None:
            return None
        sources, fused = result
        return Tile(self.radiometry.restore(fused)[None], sources.valid)
