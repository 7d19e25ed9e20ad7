"""The Python API: one function for each stage, files in and files out. It needs no QGIS."""

from ..core.fusion.contourlet import ContourletFusion
from ..core.fusion.false_colour import FalseColour
from ..errors import BandweaveError, BandweaveWarning, Cancelled
from ..raster.engine import Run
from ..raster.feedback import Feedback
from ..raster.source import Input
from .colouring import false_colour
from .sar_fusion import fuse_sar

__all__ = [
    "BandweaveError",
    "BandweaveWarning",
    "Cancelled",
    "ContourletFusion",
    "FalseColour",
    "Feedback",
    "Input",
    "Run",
    "false_colour",
    "fuse_sar",
]
