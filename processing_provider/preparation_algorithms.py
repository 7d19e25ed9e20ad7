"""The Preparation group."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..algorithms import jobs
from ..algorithms.core import speckle
from . import parameters as p
from .base import Algorithm
from .request import Request


class DespeckleAlgorithm(Algorithm):
    ID = "despeckle"
    TITLE = "Despeckle"
    GROUP = "Preparation"
    TAGS = "sar,radar,speckle,noise,filter,refined lee,gamma map,sentinel-1"
    HELP = (
        "Reduces the speckle of a radar image, and keeps its edges and point targets.",
        "Run it before a fusion: the fusions keep whatever is sharpest, and that includes speckle.",
        'After Lee, "Refined Filtering of Image Noise Using Local Statistics", and Lopes, Nezry, Touzi and Laur, '
        '"Structure Detection and Statistical Adaptive Speckle Filtering in SAR Images".',
    )

    def declare(self) -> Iterator[p.Parameter]:
        defaults = jobs.Despeckle
        yield p.raster("INPUT", "Radar image", "In dB, power, amplitude or complex. Every band is filtered.")
        method = "'refined_lee' keeps edges best, 'lee' is the quickest, 'gamma_map' smooths textured areas most."
        yield p.choice("METHOD", "Method", speckle.METHODS, method)
        radius = "The window is twice this plus one pixel wide. Larger is smoother."
        yield p.number("RADIUS", "Radius", defaults.radius, (1, speckle.MOST_RADIUS), radius)
        looks = "The equivalent number of looks, such as 4.4 for Sentinel-1 IW GRD. Fewer looks smooth more."
        yield p.advanced(p.number("LOOKS", "Looks (0: estimate)", defaults.looks, (0, speckle.MOST_LOOKS), looks))
        yield p.scale("SCALE", "Scale")
        yield from p.run_parameters()
        yield p.raster_output("Despeckled", "Float32 in the input's units; amplitude for a complex input.")

    def execute(self, request: Request) -> dict[str, Any]:
        settings = jobs.Despeckle(request.choice("METHOD"), request.integer("RADIUS"), request.number("LOOKS"))
        output = request.output()
        jobs.despeckle(request.raster("INPUT", scale="SCALE"), output, settings, run=request.run())
        return {"OUTPUT": output}


ALGORITHMS = (DespeckleAlgorithm,)
