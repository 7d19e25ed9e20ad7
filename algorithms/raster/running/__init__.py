"""The tile engine, its workers, and the fixed sample of a scene."""

from .engine import Engine, Run
from .sampling import pixels, sample, squares, thinned

__all__ = ["Engine", "Run", "pixels", "sample", "squares", "thinned"]
