"""Several sources as the bands of one raster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...feedback import Feedback
from ...numerics import Array
from ..geometry.grid import Grid
from ..geometry.overlap import difference
from ..geometry.window import Window
from .align import finest_grid, reconcile, shared_grid
from .source import Source
from .tile import Readable, Tile, all_valid
from .views import View, view_of


class Stack(Readable):
    """Views on one grid, band after band. A pixel is valid where it is in all of them."""

    def __init__(self, views: Sequence[View]) -> None:
        self.views, self.grid = list(views), views[0].grid

    @classmethod
    def on(cls, grid: Grid, sources: Sequence[Source], feedback: Feedback) -> Stack:
        """Put sources on a given grid, and log those that have to be resampled."""
        views = [view_of(source, grid) for source in sources]
        for view in views:
            if view.is_resampled:
                feedback.info(f"{view.source.label} is resampled: {difference(grid, view.source.grid)}.")
        return cls(views)

    @classmethod
    def aligned(cls, sources: Sequence[Source], feedback: Feedback, on_first: bool = False) -> Stack:
        """Put sources on their overlap, on the finest of their grids or else on the first."""
        reconcile(sources, feedback)
        reference = sources[0].grid if on_first else finest_grid(sources)
        grid = shared_grid(reference, sources)
        if any(source.grid != grid for source in sources):
            feedback.info(f"Aligned on the overlap of the inputs: {grid.width} x {grid.height} pixels.")
        return cls.on(grid, sources, feedback)

    @property
    def sources(self) -> list[Source]:
        return [view.source for view in self.views]

    @property
    def label(self) -> str:
        return " and ".join(dict.fromkeys(source.label for source in self.sources))

    @property
    def level(self) -> Array:  # type: ignore[override]
        return np.concatenate([view.level for view in self.views])

    @property
    def may_have_nodata(self) -> bool:
        return any(view.source.may_have_nodata or not view.covers_grid for view in self.views)

    def read(self, window: Window) -> Tile:
        tiles = [view.read(window) for view in self.views]
        if len(tiles) == 1:
            return tiles[0]
        return Tile(np.concatenate([tile.values for tile in tiles]), all_valid([tile.valid for tile in tiles]))
