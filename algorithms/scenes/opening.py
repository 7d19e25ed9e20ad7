"""Opens an input for a job: finds its undeclared fill, and takes a first look at its values."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ..errors import BandweaveError
from ..raster import FilePath
from ..raster.reading.file import RasterFile
from ..raster.reading.source import Input, Source
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.reading.views import view_of
from ..raster.reading.zero_fill import ZeroFill, measure_extents, touches_edge
from ..raster.running.engine import Engine
from ..raster.running.sampling import pixels, sample


def as_input(spec: Input | FilePath) -> Input:
    return spec if isinstance(spec, Input) else Input(spec)


def as_inputs(specs: Input | FilePath | Sequence[Input | FilePath]) -> list[Input]:
    return [as_input(specs)] if isinstance(specs, (Input, str, os.PathLike)) else [as_input(spec) for spec in specs]


def open_source(
    engine: Engine,
    spec: Input,
    *,
    stored: bool = False,
    indices: bool = False,
    default_bands: Callable[[RasterFile], Sequence[int]] | None = None,
) -> Source:
    """Open an input until the engine closes. For `stored` and `indices`, see `Source`."""
    file = RasterFile(os.fspath(spec.path), spec.name, spec.crs)
    engine.at_exit(file.close)
    engine.input_files += file.files
    if not spec.bands and default_bands:
        spec = replace(spec, bands=default_bands(file))
    source = Source(file, spec, stored, indices)
    engine.at_exit(source.close)
    if file.is_swath:
        engine.feedback.warn(
            f"{file.label} is placed by geolocation arrays, which are not used: it is taken as a plain picture. "
            "Warp it first (gdalwarp -geoloc)."
        )
    if not spec.bands:
        _check_alpha(engine, file)
    return source


def _check_alpha(engine: Engine, file: RasterFile) -> None:
    """Warn of a measured band that is marked as alpha, as GDAL marks the fourth of an 8-bit GeoTIFF."""
    for band in (band for band in file.bands if band.colour == "Alpha" and len(file.bands) > 1):
        values = file.read((band.number,), file.grid.bounds.centred((file.grid.height // 2, file.grid.width // 2), 64))
        if np.mean((values > 0) & (values < values.max())) > 0.5:
            engine.feedback.warn(
                f"Band {band.number} of {file.label} is marked as transparency and is left out, but it looks like "
                "data. To use it, list it in BANDS."
            )


def survey(engine: Engine, source: Source, *, guess_fill: bool = True) -> list[Tile]:
    """Settle a source's fill and typical level, and return a sample of it on its own grid."""
    alone = Stack([view_of(source, source.grid)])
    if guess_fill and not source.declares_nodata:
        source.zero_fill = _zero_fill(engine, source, alone)
    patches = list(sample(engine, alone).values())
    if source.zero_fill and not np.ptp(pixels(patches), axis=1).any():
        source.zero_fill = None  # shapes of one value on black are a drawing, not a scene
        patches = list(sample(engine, alone).values())
    if source.zero_fill:
        share = source.zero_fill.filled / source.grid.bounds.size
        engine.feedback.info(
            f"{source.label} declares no nodata. The zeros that run in from its edge ({share:.1%} of it) are taken "
            "for a fill. Set NODATA to override this."
        )
    source.level = np.median(pixels(patches)[:, ::7], axis=1)
    return patches


def _zero_fill(engine: Engine, source: Source, alone: Stack) -> ZeroFill | None:
    bounds = source.grid.bounds
    if not touches_edge(partial(source.zeros, once=True), bounds, source.file.is_striped):
        return None
    # A sensor's bands end at different places. In an 8-bit picture, zero in one band is just a colour.
    for in_any_band in (True, False) if len(source.bands) > 1 and source.bands[0].dtype != np.uint8 else (False,):
        task = partial(measure_extents, partial(source.zeros, in_any_band=in_any_band))
        fill = ZeroFill(bounds, engine.map(task, engine.tiles(alone), 0.04))
        if fill.filled < bounds.size:
            return fill if fill.is_plausible else None
    raise BandweaveError(f"{source.label} has no valid pixel: all of it is zero, which is taken for a fill.")
