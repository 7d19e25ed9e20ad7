"""The Python API: one function for each stage, files in and files out. It needs no QGIS."""

from ..core.fusion.contourlet import ContourletFusion
from ..core.fusion.false_colour import FalseColour
from ..core.fusion.nsct import NsctFusion
from ..core.fusion.tetrolet import TetroletFusion
from ..core.fusion.wavelet import WaveletFusion
from ..core.speckle import Despeckle
from ..errors import BandweaveError, BandweaveWarning, Cancelled
from ..raster.engine import Run
from ..raster.feedback import Feedback
from ..raster.source import Input
from .colouring import false_colour
from .despeckling import despeckle
from .sar_fusion import fuse_sar

__all__ = [
    "BandweaveError",
    "BandweaveWarning",
    "Cancelled",
    "ContourletFusion",
    "Despeckle",
    "FalseColour",
    "Feedback",
    "Input",
    "NsctFusion",
    "Run",
    "TetroletFusion",
    "WaveletFusion",
    "despeckle",
    "false_colour",
    "fuse_sar",
]
