"""Speckle filtering."""

from __future__ import annotations

from pathlib import Path

from ..core.speckle import Despeckle
from ..raster import FilePath
from ..raster.geometry import Extent
from ..raster.running import Engine, Run
from ..scenes import (
    RADAR,
    Input,
    framed,
    open_input,
    save,
)
from ..steps.despeckling import despeckled


def despeckle(
    image: Input | FilePath,
    output: FilePath,
    settings: Despeckle | None = None,
    *,
    extent: Extent | None = None,
    run: Run | None = None,
) -> Path:
    """Filter each band of a radar image into Float32 of the same units, and return the path.

    Args:
        image: In dB, power, amplitude or complex; complex gives amplitude.
        output: The raster to write, on the same grid.
        settings: None is `Despeckle()`.
        extent: The part to work on. None is all of it.
        run: Tiles, threads, creation options and feedback.
    """
    with Engine(run) as engine:
        (scene,), frame = framed(engine, [open_input(engine, image, RADAR)], extent, output)
        return save(engine, despeckled(engine, scene, settings or Despeckle()), frame, output)
