"""The level set, refined and traced tile by tile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..core.contours.assembly import Assembler, Traced, trace_tile
from ..core.contours.refinement import refine
from ..core.contours.settings import LevelSet
from ..core.radiometry import Radiometry
from ..errors import BandweaveError
from ..numerics import Array
from ..numerics.filters import mirrored
from ..raster.geometry import Grid, Window
from ..raster.reading import (
    PlacedShapes,
    Stack,
    Tiling,
)
from ..raster.running import Engine
from ..scenes import (
    Input,
    Opened,
    Scene,
    open_input,
    without_repeats,
)
from .outline_model import Model, fit_model
from .outline_outputs import Outputs, packed_mask

MOST_BANDS = 32
_HALO = 64


def open_outlined(engine: Engine, inputs: Sequence[Input]) -> list[Opened]:
    opened = without_repeats(engine, [open_input(engine, spec) for spec in inputs])
    count = sum(len(each.bands) for each in opened)
    if not 1 <= count <= MOST_BANDS:
        raise BandweaveError(f"Contours take 1 to {MOST_BANDS} bands, not {count}. Choose some with BANDS.")
    return opened


@dataclass(frozen=True)
class Outliner:
    """A level set that has been solved at its coarsest level."""

    task: _ContourTile
    coarse_phi: Array

    @classmethod
    def fitted(
        cls, engine: Engine, scenes: Sequence[Scene], grid: Grid, settings: LevelSet, seeds: PlacedShapes | None
    ) -> Outliner:
        scenes = [scene.sampled(engine) for scene in scenes]
        stack = Stack.on(grid, [scene.in_decibels() for scene in scenes], engine.feedback)
        if not grid.crs:
            engine.feedback.warn(f"{stack.label} has no CRS, so areas and lengths are in its own units, not in metres.")
        model, coarse_phi = fit_model(engine, stack, settings, seeds)
        return cls(_ContourTile(stack, scenes[0].radiometry()[0], model, settings.iterations), coarse_phi)

    @property
    def separability(self) -> float:
        return self.task.model.separability if self.task.model else 0.0

    def trace(self, engine: Engine, outputs: Outputs) -> list[tuple[Window, bytes]]:
        """Write every object, and return the mask's tiles."""
        task, coarse_phi = self.task, self.coarse_phi
        factor = task.model.factor if task.model else 1
        windows = engine.tiles(task.stack, Tiling(_HALO, factor))
        assembler, masks = Assembler(), []
        tiles = engine.map(
            task, ((window, _piece(coarse_phi, factor, window)) for window in windows), 0.95, len(windows)
        )
        for window, (traced, packed) in zip(windows, tiles):
            outputs.write(traced.regions)
            assembler.add(traced, (window.top - 1, window.left - 1))
            masks.append((window, packed))
        joined = assembler.regions()
        while regions := list(islice(joined, 100)):
            outputs.write(regions)
            engine.advance()
        return masks


def _piece(coarse_phi: Array, factor: int, window: Window) -> Array:
    """Return what a tile needs of the coarse solution, so that its task need not carry all of it."""
    piece = window.grown(_HALO).reduced(factor)
    return coarse_phi[np.ix_(*map(mirrored, (piece.rows, piece.columns), coarse_phi.shape))]


@dataclass(frozen=True)
class _ContourTile:
    stack: Stack
    radiometry: Radiometry
    model: Model | None
    iterations: int

    def __call__(self, order: tuple[Window, Array]) -> tuple[Traced, bytes]:
        window, coarse_phi = order
        bounds = self.stack.grid.bounds
        padded = window.grown(_HALO).snapped(self.model.factor if self.model else 1)
        tile = self.stack.read_padded(padded)
        if self.model is None or tile.is_empty:
            phi = np.zeros(padded.shape, np.float32)
        else:
            phi = refine(
                self.model.force(tile.values), coarse_phi, (padded.top, padded.left), self.model.mu, self.iterations
            )
        # Cells lie between pixel centres: take in the row and column before, and at the scene's end those after.
        traced = Window(
            window.top - 1,
            window.left - 1,
            window.height + 1 + (window.bottom == bounds.bottom),
            window.width + 1 + (window.right == bounds.right),
        )
        valid = traced.of(tile.mask, padded) & traced.inside(bounds)
        values = self.radiometry.restore(traced.of(tile.values[0], padded))
        result = trace_tile(traced.of(phi, padded), valid, values, (traced.top, traced.left))
        return result, packed_mask(window.of(phi, padded) > 0, window.of(valid, traced))
