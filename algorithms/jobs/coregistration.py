"""Coregistration by a translation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.radiometry import Radiometry
from ..core.registration import LEAST_CONFIDENCE, Coregister, Match, best_match, correlation
from ..feedback import Feedback, Silence
from ..numerics import Array
from ..raster import FilePath
from ..raster.geometry.grid import Grid
from ..raster.geometry.mapping import Mapping
from ..raster.geometry.overlap import pixel_size
from ..raster.geometry.window import Window
from ..raster.reading.chunks import ChunkedReader
from ..raster.reading.source import Input, Source
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.reading.views import view_of
from ..raster.running.engine import Engine, Run
from ..raster.running.sampling import pixels, sample
from ..raster.writing.encoding import Encoding
from ..raster.writing.output import RasterOutput, preflight
from ..scenes.opening import as_input, open_source, survey
from ..scenes.provenance import provenance
from ..scenes.radar import first_band
from ..scenes.units import find_radiometry, read_in_decibels, set_conversions


def coregister(
    reference: Input | FilePath,
    image: Input | FilePath,
    output: FilePath,
    settings: Coregister | None = None,
    *,
    run: Run | None = None,
) -> Match:
    """Move an image onto a reference, and return the shift. With no clear match, warn and move nothing.

    Args:
        reference: The image that stays. `Input.bands` names the band to match; the default is the first.
        image: The image to move, likewise. All its bands are moved.
        output: The raster to write, with the pixel size, type and units of `image`.
        settings: None is `Coregister()`.
        run: Tiles, threads, creation options and feedback.
    """
    settings = settings or Coregister()
    with Engine(run) as engine:
        fixed, moving = (open_source(engine, first_band(as_input(spec))) for spec in (reference, image))
        stack = Stack.aligned([fixed, moving], engine.feedback, on_first=True)
        preflight(engine, output, moving.grid)
        for source in stack.sources:
            read_in_decibels(engine, source)
        match = _judged(engine.feedback, _find(engine, stack, settings), moving, settings)
        whole = open_source(engine, replace(as_input(image), bands=None))
        whole.grid = moving.grid
        _write_moved(engine, whole, output, _in_own_pixels(match, stack.grid, whole.grid), settings, match)
    return match


def _find(engine: Engine, stack: Stack, settings: Coregister) -> Match:
    coarseness = min(max(pixel_size(stack.sources[1].grid, stack.grid)), 16)
    side = int(min(max(256, 5 * settings.lags, 48 * coarseness), 1024))
    windows = list(sample(engine, stack, side, 4 if side <= 512 else 2))
    parts = engine.map(partial(_correlation, stack, settings.lags, coarseness), windows, 0.3)
    return best_match(np.sum(list(parts), axis=0), settings.max_shift)


def _correlation(stack: Stack, lags: int, coarseness: float, window: Window) -> Array:
    tile = stack.read_padded(window)
    return correlation(tile.values, tile.mask, lags, coarseness)


def _judged(feedback: Feedback, match: Match, moving: Source, settings: Coregister) -> Match:
    if match.confidence < LEAST_CONFIDENCE:
        feedback.warn(
            f"There is no clear match within {settings.max_shift:g} pixels (confidence {match.confidence:.2f}), so "
            f"{moving.label} is not moved. Try a larger MAX_SHIFT, other bands, or a despeckled image."
        )
        return Match(0.0, 0.0, match.confidence)
    feedback.info(
        f"{moving.label} is moved {match.shift_x:.2f} reference pixels right and {match.shift_y:.2f} down "
        f"(confidence {match.confidence:.2f})."
    )
    return match


def _in_own_pixels(match: Match, reference: Grid, own: Grid) -> tuple[float, float]:
    """Return the shift as (down, across) in the moving image's pixels."""
    if not own.is_georeferenced:
        return match.shift_y * own.height / reference.height, match.shift_x * own.width / reference.width
    x, y = Mapping(reference, own).forward(
        reference.width / 2 + np.array([0, match.shift_x]), reference.height / 2 + np.array([0, match.shift_y])
    )
    return float(y[1] - y[0]), float(x[1] - x[0])


def _write_moved(
    engine: Engine,
    source: Source,
    output: FilePath,
    shift: tuple[float, float],
    settings: Coregister,
    match: Match,
) -> None:
    grid, metadata = source.grid, provenance("coregister", [source], settings, **match._asdict())
    if any(shift) and not settings.resample:
        if grid.is_georeferenced:
            grid, shift = grid.regridded(grid.bounds.shape, shift, (1, 1)), (0, 0)
        else:
            engine.feedback.warn(f"{source.label} has no georeferencing to correct, so it is resampled.")
    stack, bands = Stack([view_of(source, source.grid, shift)]), source.file.bands
    if not any(shift) and not any(band.has_mask or band.palette for band in bands):
        windows, read = engine.tiles(stack), ChunkedReader(source.file, tuple(band.number for band in bands)).read
        with RasterOutput(engine, output, grid, Encoding.stored_like(source), metadata).written(
            zip(windows, engine.map(read, windows, 0.9))
        ):
            return
    patches = survey(engine, source)
    if stack.views[0].is_resampled:  # in decibels, so that bright scatterers do not ring below zero
        found = zip(find_radiometry(source, patches, Silence()), pixels(patches).min(1))
        set_conversions(source, [band if lowest >= 0 else Radiometry("none") for band, lowest in found], source.level)
    if bands[0].dtype.kind == "c":
        engine.feedback.warn(
            f"{source.label} is complex, and only its amplitude is moved. To keep its phase, turn RESAMPLE off."
        )
    target = RasterOutput(engine, output, grid, Encoding.like([source], stack.may_have_nodata), metadata)
    target.render(_MovedTile(stack, source.conversions), engine.tiles(stack))  # type: ignore[arg-type]


@dataclass(frozen=True)
class _MovedTile:
    stack: Stack
    radiometry: Sequence[Radiometry]

    def __call__(self, window: Window) -> Tile:
        tile = self.stack.read(window)
        for convert, band in zip(self.radiometry, tile.values):
            band[:] = convert.restore(band)
        return tile
