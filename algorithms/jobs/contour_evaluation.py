"""Evaluates outlines against true ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.quality.catalogue import CONTOURS
from ..core.quality.contours import Outline, boundary, contour_scores, distance_tallies, overlap_tally
from ..core.quality.tally import Tally, total
from ..errors import BandweaveError, require_range
from ..feedback import Silence
from ..numerics import Array
from ..numerics.filters import block_means, padded_to, trimmed
from ..raster import FilePath
from ..raster.geometry.grid import Grid
from ..raster.geometry.ground import Ground
from ..raster.geometry.window import Window
from ..raster.reading.align import reconcile, shared_grid
from ..raster.reading.shapes import PlacedShapes, Shapes
from ..raster.reading.source import Input, Source
from ..raster.reading.stack import Stack
from ..raster.reading.views import view_of
from ..raster.running.engine import Engine, Run
from ..raster.writing.features import FeatureTarget
from ..reports.findings import Evaluation, Findings, Picture
from ..reports.previews import busiest, preview, reduction
from ..reports.publishing import Publisher
from ..scenes.masks import Mask, grid_around, open_mask
from ..scenes.opening import as_input, open_source
from ..scenes.radar import first_band
from ..scenes.units import read_in_decibels

USUAL_TOLERANCE = 2.0
MOST_TOLERANCE = 1000.0
_COLOURS = {  # by whether a pixel is found, plus twice whether it is true
    "neither": (245, 245, 245),
    "found but not true": (230, 159, 0),
    "true but missed": (0, 114, 178),
    "found and true": (150, 160, 170),
}
_OUTLINE = (213, 30, 30)


def evaluate_contours(
    found: Shapes | Input | FilePath,
    truth: Shapes | Input | FilePath,
    *,
    image: Input | FilePath | None = None,
    tolerance: float = USUAL_TOLERANCE,
    table: FeatureTarget | FilePath | None = None,
    html: FilePath | None = None,
    run: Run | None = None,
) -> Evaluation:
    """Measure outlines against the truth. Either may be polygons or a mask, in any CRS.

    Args:
        found, truth: `Shapes`, such as `Shapes.read("water.gpkg")`, or a raster mask in which
            positive is the target, zero is not, and negative or nodata is unknown.
        image: A raster to draw the outlines over. Only what it covers is compared, and two vector
            layers are compared on its pixels.
        tolerance: How many pixels apart two outlines may be and still agree, for boundary F1.
        table: A vector file, such as .csv or .gpkg, for every figure.
        html: A file for the report.
        run: Tiles, threads and feedback.
    """
    require_range("TOLERANCE", tolerance, 0, MOST_TOLERANCE)
    with Engine(run) as engine:
        sides = [each if isinstance(each, Shapes) else open_mask(engine, as_input(each)) for each in (found, truth)]
        backdrop = open_source(engine, first_band(as_input(image))) if image else None
        engine.input_files += [side.path for side in sides if isinstance(side, Shapes)]
        publisher = Publisher(engine, table, html)
        grid, windows = _grid(engine, sides, backdrop)
        task = _MaskTile(_placed(engine, sides[0], grid), _placed(engine, sides[1], grid), grid.bounds)
        parts = list(engine.map(task, windows, 0.6))
        tally = total(part.tally for part in parts)
        if not tally["known"]:
            raise BandweaveError(f"The valid pixels of '{task.found.name}' and '{task.truth.name}' do not overlap.")
        for key, mask in (("found", task.found), ("truth", task.truth)):
            if tally[key] == tally["known"]:
                engine.feedback.warn(
                    f"Every known pixel of '{mask.name}' is the target. Is its background marked as nodata?"
                )
        pixel = Ground(grid).pixel_size()
        size = float(np.sqrt(pixel.prod()))
        ours, theirs = ([part.outlines[side] for part in parts] for side in (0, 1))
        there, back = (
            _summed_distances(engine, a, b, pixel / size, tolerance) for a, b in ((ours, theirs), (theirs, ours))
        )
        evaluation = Evaluation(task.found.name, contour_scores(tally, there, back, size if grid.crs else None))
        notes = [
            f"'{task.found.name}' is compared with '{task.truth.name}' on {tally['known']:,} pixels of {size:.3g}"
            f"{' m' if grid.crs else ' units'}. Outlines within {tolerance:g} pixels agree. Unknown ground is left out."
        ]
        legend = {f"rgb{colour}": name for name, colour in {"found outline": _OUTLINE, **_COLOURS}.items()}
        pictures = _pictures(engine, task, windows, parts, backdrop, grid) if html else []
        publisher.publish(
            Findings(f"Outline quality: {evaluation.name}", CONTOURS, [evaluation], notes, pictures, legend=legend)
        )
    return evaluation


def _grid(engine: Engine, sides: list[Shapes | Source], backdrop: Source | None) -> tuple[Grid, list[Window]]:
    masks = [side for side in sides if isinstance(side, Source)]
    reconcile(masks + [backdrop] if backdrop else masks, engine.feedback)
    if rasters := masks or ([backdrop] if backdrop else []):
        stack = Stack.aligned(rasters, engine.feedback)
        if masks and backdrop:  # polygons do not say where they were looked for, and the image does
            stack = Stack.on(shared_grid(stack.grid, [*masks, backdrop]), masks, Silence())
        return stack.grid, engine.tiles(stack, multiple=reduction(stack.grid.bounds))
    grid = grid_around([side for side in sides if isinstance(side, Shapes)])
    side = 128 * reduction(grid.bounds)
    return grid, grid.bounds.tiles(side, side)


def _placed(engine: Engine, side: Shapes | Source, grid: Grid) -> Mask:
    if isinstance(side, Source):
        return Mask(side.file.name, view_of(side, grid))
    placed = PlacedShapes(side, grid)
    if side.geometries and not placed.has_polygons:
        raise BandweaveError(f"'{side.name}' holds no polygons. Outlines are compared by the areas that they enclose.")
    if side.geometries and not placed.reaches(grid.bounds):
        engine.feedback.warn(f"'{side.name}' does not overlap the raster that it is compared on. Check its CRS.")
    return Mask(side.name, placed)


class _Part(NamedTuple):
    tally: Tally
    outlines: list[Outline]  # found, and true
    small: Array  # found, true and known, reduced for the picture


@dataclass(frozen=True)
class _MaskTile:
    found: Mask
    truth: Mask
    bounds: Window

    def masks(self, window: Window) -> Array:
        """Return found, true and known, with a margin of one pixel."""
        (found, first), (truth, second) = (side.read(window.grown(1), self.bounds) for side in (self.found, self.truth))
        return np.stack([found, truth, first & second])

    def __call__(self, window: Window) -> _Part:
        masks, factor = self.masks(window), reduction(self.bounds)
        outlines = [
            Outline((window.top, window.left), np.argwhere(boundary(mask, masks[2])).astype(np.int16))
            for mask in masks[:2]
        ]
        small = block_means(padded_to(trimmed(masks, 1).astype(np.float32), factor), factor) > 0.5
        return _Part(overlap_tally(*trimmed(masks, 1)), outlines, small)


def _summed_distances(
    engine: Engine, ours: list[Outline], theirs: list[Outline], pixel: Array, tolerance: float
) -> Array:
    result = np.zeros(3)
    for tally in distance_tallies(ours, theirs, pixel, tolerance):
        result += tally
        engine.creep(0.5 / len(ours))
    return result


def _pictures(
    engine: Engine, task: _MaskTile, windows: list[Window], parts: list[_Part], backdrop: Source | None, grid: Grid
) -> list[Picture]:
    factor = reduction(task.bounds)
    small = task.bounds.reduced(factor)
    whole: Array = np.zeros((3, *small.shape), bool)
    for window, part in zip(windows, parts):
        window.reduced(factor).of(whole, small)[:] = part.small
    whole = np.pad(whole, ((0, 0), (1, 1), (1, 1)))
    crop = busiest(boundary(whole[0], whole[2]) | boundary(whole[1], whole[2]), task.bounds)
    views = whole, task.masks(crop)
    pictures = [Picture("The found outlines over the truth", *map(_agreement, views))]
    if backdrop:
        read_in_decibels(engine, backdrop, may_be_optical=True)
        seen = preview(engine, Stack([view_of(backdrop, grid)]), 0.5, crop)
        pictures.append(
            seen.picture(f"Found (red) and true (blue) outlines over {backdrop.label}", [0], [seen.stretch(0)])
        )
        for (found, truth, known), canvas in zip(views, (pictures[1].whole, pictures[1].crop)):
            canvas[boundary(truth, known)] = (86, 180, 233, 255)
            canvas[boundary(found, known)] = (*_OUTLINE, 255)
    return pictures


def _agreement(masks: Array) -> Array:
    found, truth, known = trimmed(masks, 1)
    canvas = np.dstack([np.array(list(_COLOURS.values()))[found + 2 * truth], 255 * known]).astype(np.uint8)
    canvas[boundary(masks[0], masks[2]), :3] = _OUTLINE
    return canvas
