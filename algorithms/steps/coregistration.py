"""Finds the shift between two scenes, and moves one by it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..core.radiometry import Radiometry
from ..core.registration import LEAST_CONFIDENCE, Coregister, Match, best_match, correlation
from ..feedback import Feedback
from ..numerics import Array
from ..raster.geometry import Grid, Mapping, Window, pixel_size
from ..raster.reading import (
    Converted,
    Stack,
    view_of,
)
from ..raster.running import Engine, sample, thinned
from ..scenes import (
    OPTICAL,
    Scene,
)


def matched(engine: Engine, fixed: Scene, moving: Scene, grid: Grid, settings: Coregister) -> Match:
    """Return the shift between two bands in the pixels of a grid that they share. With no clear one, warn."""
    stack = Stack.on(grid, [Converted(each.raster, _logarithms(each)) for each in (fixed, moving)], engine.feedback)
    coarseness = min(max(pixel_size(moving.raster.grid, grid)), 16)
    side = int(min(max(256, 5 * settings.lags, 48 * coarseness), 1024))
    windows = list(sample(engine, stack, side, 4 if side <= 512 else 2))
    parts = engine.map(partial(_correlation, stack, settings.lags, coarseness), windows, 0.3)
    return _judged(engine.feedback, best_match(np.sum(list(parts), axis=0), settings.max_shift), moving, settings)


def _logarithms(scene: Scene) -> list[Radiometry]:
    """Return what takes each band to decibels, in which a bright object neither rules nor rings below zero."""
    found = []
    for band, own, values in zip(scene.bands, scene.radiometry(), thinned(scene.values())):
        is_linear = band.kind == OPTICAL and not band.scale and band.storage.dtype != np.uint8 and np.median(values) > 0
        found.append(Radiometry.fitted("amplitude", values) if is_linear else own)
    return found


def _correlation(stack: Stack, lags: int, coarseness: float, window: Window) -> Array:
    tile = stack.read_padded(window)
    return correlation(tile.values, tile.mask, lags, coarseness)


def _judged(feedback: Feedback, match: Match, moving: Scene, settings: Coregister) -> Match:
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


def in_own_pixels(match: Match, reference: Grid, own: Grid) -> tuple[float, float]:
    """Return the shift as (down, across) in the moving image's pixels."""
    if not own.is_georeferenced:
        return match.shift_y * own.height / reference.height, match.shift_x * own.width / reference.width
    x, y = Mapping(reference, own).forward(
        reference.width / 2 + np.array([0, match.shift_x]), reference.height / 2 + np.array([0, match.shift_y])
    )
    return float(y[1] - y[0]), float(x[1] - x[0])


def moved(engine: Engine, scene: Scene, shift: tuple[float, float]) -> Scene:
    """Return a scene moved (down, across) within its own grid."""
    if scene.bands[0].storage.dtype.kind == "c":
        engine.feedback.warn(
            f"{scene.label} is complex, and only its amplitude is moved. To keep its phase, turn RESAMPLE off."
        )
    if not view_of(scene.raster, scene.raster.grid, shift).is_resampled:
        return replace(scene, raster=view_of(scene.raster, scene.raster.grid, shift), patches=())
    radiometry = [
        each if lowest >= 0 and band.is_image else Radiometry("none")
        for each, lowest, band in zip(_logarithms(scene), scene.values().min(1), scene.bands)
    ]
    view = view_of(Converted(scene.raster, radiometry), scene.raster.grid, shift)
    return replace(scene, raster=Converted(view, [each.restore for each in radiometry]), patches=())
