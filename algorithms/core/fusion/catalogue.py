"""The grey fusions, by name."""

from __future__ import annotations

from typing import Callable

from .contourlet import ContourletFusion
from .method import GreyFusion
from .nsct import NsctFusion
from .tetrolet import TetroletFusion
from .wavelet import WaveletFusion

# Each is built with its defaults by calling it. The first is the default.
GREY_FUSIONS: dict[str, Callable[[], GreyFusion]] = {
    kind.name: kind for kind in (ContourletFusion, NsctFusion, TetroletFusion, WaveletFusion)
}
