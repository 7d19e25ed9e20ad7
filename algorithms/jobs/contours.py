"""Level-set contours."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple

from ..core.contours.settings import LevelSet
from ..raster import FilePath
from ..raster.geometry import Extent, Ground
from ..raster.reading import (
    PlacedShapes,
    Shapes,
    as_shapes,
)
from ..raster.running import Engine, Run
from ..raster.writing import (
    Destinations,
    FeatureTarget,
    RasterOutput,
    Schema,
    as_target,
    vector_source,
)
from ..scenes import (
    Frame,
    Input,
    as_inputs,
    chosen,
    images_among,
    placed,
    provenance,
    surveyed,
)
from ..steps.outline_outputs import LINE_FIELDS, MASK_ENCODING, POLYGON_FIELDS, Outputs
from ..steps.outlining import Outliner, open_outlined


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
    extent: Extent | None = None,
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
        extent: The part to outline, which the classes are learnt from too. None is all of it.
        run: Tiles, threads, creation options and feedback.
    """
    settings = settings or LevelSet()
    with Engine(run) as engine, ExitStack() as files:
        opened = placed(engine, open_outlined(engine, as_inputs(inputs)), extent, on_map=True)
        frame, shapes = (
            Frame.shared(engine, [each.source for each in opened], extent, mask),
            None if seeds is None else as_shapes(seeds),
        )
        engine.input_files += [vector_source(shapes.path)] if shapes else []
        grid, targets = frame.part, [as_target(output), as_target(lines)]
        ground = Ground(grid)
        schemas = Schema(POLYGON_FIELDS, "Polygon", ground.crs), Schema(LINE_FIELDS, "LineString", ground.crs)
        destinations = Destinations(engine.input_files, engine.feedback.warn)
        for target, schema, role in zip(targets, schemas, ("outlines", "lines")):
            if target:
                target.check(destinations, schema, role)
        scenes = [surveyed(engine, each, extent) for each in opened]
        frame.require_data(engine, scenes)
        metadata = {**provenance("levelsetcontours", scenes, settings), **frame.metadata}
        mask_file = RasterOutput(engine, mask, grid, MASK_ENCODING, metadata, destinations, "mask") if mask else None
        asked = [bool(each.spec.bands) for each in opened for _ in each.bands]
        if not grid.crs:
            engine.feedback.warn(
                f"{scenes[0].label} has no CRS, so areas and lengths are in its own units, not in metres."
            )
        if settings.target == "water" and not shapes:
            outliner = Outliner.of_water(engine, scenes, grid, settings)
        else:
            scenes = chosen(scenes, [is_image or is_asked for is_image, is_asked in zip(images_among(scenes), asked)])
            outliner = Outliner.fitted(engine, scenes, grid, settings, PlacedShapes(shapes, grid) if shapes else None)
        add_polygon, add_line = (
            target and files.enter_context(target.opened(schema)) for target, schema in zip(targets, schemas)
        )
        outputs = Outputs(ground, settings.min_area, add_polygon, add_line)  # type: ignore[arg-type]
        masks = outliner.trace(engine, outputs)
        if mask_file:
            files.enter_context(mask_file.written(outputs.mask_tiles(masks)))
        engine.advance()
    return Contours(outputs.polygons, outliner.separability)
