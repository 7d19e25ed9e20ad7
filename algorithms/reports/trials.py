"""What both comparisons share: the window that they work on, and running methods into scratch files."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

import numpy as np

from ..errors import BandweaveError
from ..feedback import Silence
from ..raster.geometry.grid import Grid, crs_wkt
from ..raster.geometry.mapping import describe_extent
from ..raster.geometry.overlap import overlap
from ..raster.geometry.window import Window
from ..raster.reading.source import Input
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile
from ..raster.running.engine import Engine, Run
from ..raster.running.sampling import sample
from ..raster.writing.encoding import Encoding, OutputBand
from ..raster.writing.output import RasterOutput
from ..scenes.opening import open_source
from .findings import Evaluation

USUAL_SIDE = 1536  # pixels; a comparison without an extent takes no larger a window


@dataclass(frozen=True)
class Extent:
    """A rectangle on the map. Without `crs` it is in that of the images."""

    x_min: float
    y_min: float
    x_max: float
    y_max: float
    crs: str = ""


@dataclass(frozen=True)
class Ranking:
    """The methods' evaluations from best to worst, and in words what that order rests on."""

    evaluations: list[Evaluation]
    basis: str

    @property
    def best(self) -> str:
        """The name of the first method."""
        return self.evaluations[0].name


def ranked(evaluations: list[Evaluation], metrics: tuple[str, ...], sign: int, basis: str) -> Ranking:
    """Order by the mean of those metrics that every method has; `sign` is +1 if higher is better."""
    usable = [key for key in metrics if all(each.values[key] is not None for each in evaluations)]
    if not usable:
        raise BandweaveError(
            f"The methods cannot be ranked: {evaluations[0].overall(metrics[0]).note}. Choose another EXTENT."
        )
    return Ranking(sorted(evaluations, key=lambda each: -sign * sum(each.values[key] or 0 for key in usable)), basis)


def chosen_window(engine: Engine, stack: Stack, extent: Extent | None, side: int = USUAL_SIDE) -> tuple[Window, str]:
    """Return the window to compare on, and a sentence that says so."""
    grid = stack.grid
    if extent:
        window = _under(extent, grid)
        if window is None:
            raise BandweaveError(f"EXTENT does not overlap the images, which cover {describe_extent(grid)}.")
    elif grid.bounds.size > side**2:
        centres = np.array(
            [(each.top + each.height // 2, each.left + each.width // 2) for each in sample(engine, stack)]
        )
        window = grid.bounds.centred(
            tuple(centres[np.linalg.norm(centres - centres.mean(0), axis=1).argmin()].tolist()), side
        )
    else:
        return grid.bounds, "The whole scene is used."
    sentence = (
        f"A window of {window.width} x {window.height} pixels is used, from column {window.left} and row {window.top}."
    )
    sentence += "" if extent else " Set EXTENT for another, or a larger one."
    engine.feedback.info(sentence)
    return window, sentence


def _under(extent: Extent, grid: Grid) -> Window | None:
    width, height = extent.x_max - extent.x_min, extent.y_max - extent.y_min
    if not (width > 0 and height > 0):
        raise BandweaveError("EXTENT is empty: its maximum x and y must exceed its minimum.")
    if not grid.is_georeferenced:
        grid = replace(grid, transform=(0, 1, 0, 0, 0, -1))
    crs = crs_wkt(extent.crs) if extent.crs and grid.crs else grid.crs
    return overlap(grid, Grid(256, 256, (extent.x_min, width / 256, 0, extent.y_max, 0, -height / 256), crs))


class _Part(Silence):
    """The feedback of a job that is one step of another."""

    def __init__(self, engine: Engine, share: float) -> None:
        self._engine, self._amount, self._done = engine, share * engine.remaining, 0.0

    def progress(self, fraction: float) -> None:
        self._engine.advance((fraction - self._done) * self._amount)
        self._done = fraction

    def cancelled(self) -> bool:
        return self._engine.feedback.cancelled()


class Scratch:
    """A temporary folder of plain Float32 rasters on bare grids, worked on by this machine."""

    def __init__(self, engine: Engine, folder: Path) -> None:
        self._engine, self.folder = engine, folder

    def run(self, share: float) -> Run:
        """Return the settings for a step that takes a share of the progress that is left."""
        return Run(self._engine.run.tile_size, self._engine.run.threads, feedback=_Part(self._engine, share))

    def copy(self, name: str, stack: Stack, window: Window, bands: list[OutputBand]) -> Path:
        """Write a window of a stack."""
        return self.write(
            name, window.shape, (1, 1), bands, lambda part: stack.read(part.moved(window.top, window.left))
        )

    def write(
        self,
        name: str,
        shape: tuple[int, int],
        pixel: tuple[float, float],
        bands: list[OutputBand],
        read: Callable[[Window], Tile],
    ) -> Path:
        grid = Grid(*shape, (0, pixel[1], 0, 0, 0, -pixel[0]))
        with Engine(self.run(0.02)) as engine:
            target = RasterOutput(engine, self.folder / f"{name}.tif", grid, Encoding(bands), {})
            target.render(read, grid.bounds.tiles(512, 512))
        return target.path


def open_stack(engine: Engine, *paths: Path) -> Stack:
    """Open scratch files on one grid."""
    return Stack.aligned([open_source(engine, Input(path)) for path in paths], engine.feedback)


@contextmanager
def scratch(engine: Engine) -> Iterator[Scratch]:
    with tempfile.TemporaryDirectory(prefix="bandweave-") as folder:
        yield Scratch(engine, Path(folder))
