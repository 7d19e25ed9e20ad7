"""The SAR fusion group."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from ..algorithms import jobs
from ..algorithms.core.fusion import false_colour
from ..algorithms.core.fusion.method import RULES, GreyFusion
from . import parameters as p
from .base import Algorithm
from .request import Request
from .sar_sources import sar_inputs, sar_parameters

_ZHENG = 'Zheng, Song, Zhou and Wang, "False Color Fusion for Multi-band SAR Images Based on Contourlet Transform".'


def rule() -> p.Parameter:
    help_text = "'published' follows the paper as printed, to reproduce it. 'improved' measures better."
    return p.advanced(p.choice("RULE", "Rule", RULES, help_text))


def _directions(default: tuple[int, ...]) -> p.Parameter:
    help_text = "The number of directions at each scale, from coarse to fine: powers of two, joined by commas."
    return p.advanced(p.text("DIRECTIONS", "Directions", ",".join(map(str, default)), help_text))


class _GreyFusionAlgorithm(Algorithm):
    GROUP = "SAR fusion"

    def settings(self) -> Iterable[p.Parameter]:
        """Yield the method's own parameters."""
        raise NotImplementedError

    def method(self, request: Request) -> GreyFusion:
        raise NotImplementedError

    def declare(self) -> Iterator[p.Parameter]:
        yield from sar_parameters()
        yield from self.settings()
        yield from p.run_parameters()
        yield p.raster_output("Fused", "One Float32 band in the units of A, over the overlap, on the finer grid.")

    def execute(self, request: Request) -> dict[str, Any]:
        output, normalise = request.output(), request.choice("NORMALISE")
        jobs.fuse_sar(sar_inputs(request), output, self.method(request), normalise=normalise, run=request.run())
        return {"OUTPUT": output}


class ContourletFusionAlgorithm(_GreyFusionAlgorithm):
    ID = "contourletfusion"
    TITLE = "Contourlet fusion"
    TAGS = "sar,radar,fusion,merge,contourlet,polarisation,sentinel-1"
    HELP = (
        "Fuses radar bands into one grey image that keeps the stronger edges of each.",
        "The bands are split by scale and by direction. Their coarse parts are averaged, and each detail comes "
        "from the band where it is sharpest.",
        f"After {_ZHENG}",
    )

    def settings(self) -> Iterator[p.Parameter]:
        yield rule()
        yield _directions(jobs.ContourletFusion.directions)

    def method(self, request: Request) -> GreyFusion:
        return jobs.ContourletFusion(request.choice("RULE"), request.listed("DIRECTIONS", int))


class FalseColourAlgorithm(Algorithm):
    ID = "falsecolour"
    TITLE = "False colour"
    GROUP = "SAR fusion"
    TAGS = "sar,radar,fusion,false color,rgb,composite,high boost,sentinel-1"
    HELP = (
        "Makes a colour picture of two radar bands.",
        "Where A is the stronger the picture is orange, where B is it is blue, and where they agree it is grey. "
        "The detail of their grey fusion sharpens all three channels.",
        f"After {_ZHENG}",
    )

    def declare(self) -> Iterator[p.Parameter]:
        defaults, gains = jobs.FalseColour, (0, false_colour.MOST_GAIN)
        yield from sar_parameters(more=False)
        yield p.raster(
            "FUSED", "Grey fusion", "One made earlier, in the units of A. Absent, it is made here.", optional=True
        )
        method = "'high_boost' is the paper's method; 'mapping' is Toet and Walraven's, which it compares with."
        yield p.choice("METHOD", "Method", false_colour.METHODS, method)
        yield p.advanced(p.number("ALPHA", "Weight of the bands", defaults.alpha, gains, "The paper's alpha."))
        yield p.number("BETA", "Sharpening", defaults.beta, gains, "The paper's beta. Lower it for less speckle.")
        yield p.advanced(p.choice("KERNEL", "Neighbours", false_colour.KERNELS, "How many the high-pass looks at."))
        stretch = "On: a Byte picture under one stretch. Off: the three Float32 channels of the equations."
        yield p.advanced(p.switch("STRETCH", "Stretch for display", defaults.stretch, stretch))
        yield from p.run_parameters()
        yield p.raster_output("False colour", "Red, green and blue over the overlap, on the finer grid.")

    def execute(self, request: Request) -> dict[str, Any]:
        settings = jobs.FalseColour(
            request.choice("METHOD"),
            request.number("ALPHA"),
            request.number("BETA"),
            request.choice("KERNEL"),
            request.switch("STRETCH"),
        )
        (a, b), output = sar_inputs(request), request.output()
        fused, normalise = request.optional_raster("FUSED"), request.choice("NORMALISE")
        jobs.false_colour(a, b, output, settings, fused=fused, normalise=normalise, run=request.run())
        return {"OUTPUT": output}
