"""The Contours group."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

from ..algorithms import jobs
from ..algorithms.core.contours import settings as limits
from . import parameters as p
from . import styles
from .base import Algorithm
from .citations import SELVARANI
from .request import Request
from .sinks import Sink


class LevelSetContoursAlgorithm(Algorithm):
    ID = "levelsetcontours"
    TITLE = "Level-set contours"
    GROUP = "Contours"
    STYLES: ClassVar = {"OUTPUT": styles.outlines, "OUTPUT_LINES": styles.lines, "OUTPUT_MASK": styles.mask}
    TAGS = "segmentation,outline,polygonize,water,flood,building,tank,active contour,chan-vese,sar,optical"
    HELP = (
        "Outlines one kind of thing, such as water, fields or tanks, as polygons with sub-pixel edges.",
        "It splits the scene into a target and the rest, by brightness and by texture. Adding an optical image to "
        "a radar one helps. If the target is neither the darkest nor the brightest cover, mark it with seeds.",
        f"After {SELVARANI}",
    )

    def declare(self) -> Iterator[p.Parameter]:
        defaults = jobs.LevelSet
        yield p.raster("INPUT", "Image", "Radar, optical or fused.")
        yield p.bands("INPUT", "Not set: all but an alpha band.")
        yield p.more_rasters("More images", "Of the same place, on any grid. All their bands are used, scale 'auto'.")
        yield p.choice("TARGET", "Target", limits.TARGETS, "Which class of the first image to outline. Water is dark.")
        seeds = "Points or polygons inside the target, in any CRS. All that resembles them is outlined, dark or bright."
        yield p.features("SEEDS", "Seeds", ("Point", "Polygon"), seeds)
        smoothness = "Higher gives rounder outlines and fewer small objects. 1 suits the image's noise."
        yield p.number("SMOOTHNESS", "Smoothness", defaults.smoothness, (0, limits.MOST_SMOOTHNESS), smoothness)
        area = f"Smaller polygons and holes are dropped. Not set, it is {limits.USUAL_MIN_PIXELS} pixels."
        yield p.number("MIN_AREA", "Least area (m²)", None, (0, 1e15), area)
        yield p.scale("SCALE", "Scale of the image")
        levels = "The number of resolutions, each half the last. A large scene gets more."
        yield p.advanced(p.number("LEVELS", "Levels", defaults.levels, (1, limits.MOST_LEVELS), levels))
        steps = "The most steps at each level. The contour stops sooner where it has come to rest."
        yield p.advanced(p.number("ITERATIONS", "Iterations", defaults.iterations, (1, limits.MOST_ITERATIONS), steps))
        yield from p.run_parameters("Outline this part alone, such as the map canvas. The classes are learnt from it.")
        polygons = "With area in m², perimeter in m, compactness, and the mean of the first band."
        yield p.feature_output("OUTPUT", "Outlines", "Polygon", polygons)
        lines = "The outlines without their stretches along nodata and the scene's edge."
        yield p.feature_output("OUTPUT_LINES", "Contour lines", "Line", lines, optional=True, by_default=False)
        yield p.raster_output("Mask", "1 for the target, 0 for the rest, 255 for nodata.", "OUTPUT_MASK", optional=True)
        yield p.number_output("SEPARABILITY", "How clearly there are two classes, from 0 to 1")

    def execute(self, request: Request) -> dict[str, Any]:
        settings = jobs.LevelSet(
            request.choice("TARGET"),
            request.number("SMOOTHNESS"),
            request.integer("LEVELS"),
            request.integer("ITERATIONS"),
            request.number("MIN_AREA") if request.has("MIN_AREA") else None,
        )
        inputs = [request.raster("INPUT", "BANDS", "SCALE"), *request.more_rasters()]
        polygons, lines = Sink(request, "OUTPUT"), Sink.optional(request, "OUTPUT_LINES")
        mask = request.output("OUTPUT_MASK") if request.destination("OUTPUT_MASK") else None
        seeds = request.shapes("SEEDS")
        found = jobs.level_set_contours(
            inputs, polygons, settings, seeds=seeds, lines=lines, mask=mask, **request.work()
        )
        results = {"OUTPUT": polygons.result, "OUTPUT_LINES": lines and lines.result, "OUTPUT_MASK": mask}
        return {**{name: value for name, value in results.items() if value}, "SEPARABILITY": found.separability}


ALGORITHMS = (LevelSetContoursAlgorithm,)
