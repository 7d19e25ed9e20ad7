"""Level-set contours."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..core.contours.assembly import Assembler, Traced, trace_tile
from ..core.contours.refinement import refine
from ..core.contours.settings import LevelSet
from ..core.radiometry import Radiometry
from ..errors import BandweaveError
from ..numerics import Array
from ..numerics.filters import mirrored
from ..raster import FilePath
from ..raster.geometry.ground import Ground
from ..raster.geometry.window import Window
from ..raster.reading.shapes import PlacedShapes, Shapes, as_shapes
from ..raster.reading.source import Input
from ..raster.reading.stack import Stack
from ..raster.running.engine import Engine, Run
from ..raster.writing.features import FeatureTarget, Schema, as_target
from ..raster.writing.output import RasterOutput
from ..raster.writing.staging import require_distinct
from ..scenes.opening import as_inputs, open_source
from ..scenes.provenance import provenance
from ..scenes.units import read_in_decibels
from ..steps.contour_model import Model, fit_model
from ..steps.contour_outputs import LINE_FIELDS, MASK_ENCODING, POLYGON_FIELDS, Outputs, packed_mask

MOST_BANDS = 32
_HALO = 64


class Contours(NamedTuple):
    """What a segmentation found."""

    polygons: int
    separability: float  # 0 for one class cut in two, 1 for two with nothing between them


def level_set_contours(
    inputs: Input | FilePath | Sequence[Input | FilePath],
    output: FeatureTarget | FilePath,
    settings: LevelSet | None = None,
    *,
    seeds: Shapes | FilePath | None = None,
    lines: FeatureTarget | FilePath | None = None,
    mask: FilePath | None = None,
    run: Run | None = None,
) -> Contours:
    """Outline a target in one or more rasters.

    Args:
        inputs: A raster, or a list of them. The first says what is dark and what is bright.
        output: The vector file for the polygons.
        settings: None is `LevelSet()`.
        seeds: Points or polygons inside the target, in any CRS. All that resembles them is outlined.
        lines: A vector file for the contours, without their stretches along nodata and the edge.
        mask: A raster of 1 for the target, 0 for the rest and 255 for nodata.
        run: Tiles, threads, creation options and feedback.
    """
    settings = settings or LevelSet()
    with Engine(run) as engine, ExitStack() as files:
        stack = _open(engine, as_inputs(inputs))
        grid, shapes = stack.grid, None if seeds is None else as_shapes(seeds)
        engine.input_files += [shapes.path] if shapes else []
        metadata = provenance("levelsetcontours", stack.sources, settings)
        mask_file = RasterOutput(engine, mask, grid, MASK_ENCODING, metadata) if mask else None
        targets = [(as_target(output), Schema(POLYGON_FIELDS, "Polygon", grid.crs))]
        targets.append((as_target(lines), Schema(LINE_FIELDS, "LineString", grid.crs)))
        require_distinct(
            [target.check(engine.input_files) for target, _ in targets if target]
            + [mask_file.path if mask_file else None]
        )
        if not grid.crs:
            engine.feedback.warn(f"{stack.label} has no CRS, so areas and lengths are in its own units, not in metres.")
        radiometry = [read_in_decibels(engine, source, may_be_optical=True) for source in stack.sources]
        model, coarse_phi = fit_model(engine, stack, settings, PlacedShapes(shapes, grid) if shapes else None)
        add_polygon, add_line = (target and files.enter_context(target.opened(schema)) for target, schema in targets)
        outputs = Outputs(Ground(grid), settings.min_area, add_polygon, add_line)  # type: ignore[arg-type]
        masks = _outline(engine, _ContourTile(stack, radiometry[0][0], model, settings.iterations), coarse_phi, outputs)
        if mask_file:
            files.enter_context(mask_file.written(outputs.mask_tiles(masks)))
        engine.advance()
    return Contours(outputs.polygons, model.separability if model else 0.0)


def _open(engine: Engine, inputs: list[Input]) -> Stack:
    sources = [open_source(engine, spec) for spec in inputs]
    count = sum(len(source.bands) for source in sources)
    if not 1 <= count <= MOST_BANDS:
        raise BandweaveError(f"Contours take 1 to {MOST_BANDS} bands, not {count}. Choose some with BANDS.")
    return Stack.aligned(sources, engine.feedback)


def _outline(engine: Engine, task: _ContourTile, coarse_phi: Array, outputs: Outputs) -> list[tuple[Window, bytes]]:
    """Write every object, and return the mask's tiles."""
    factor = task.model.factor if task.model else 1
    windows = engine.tiles(task.stack, _HALO, factor)
    assembler, masks = Assembler(), []
    tiles = engine.map(task, ((window, _piece(coarse_phi, factor, window)) for window in windows), 0.95, len(windows))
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
