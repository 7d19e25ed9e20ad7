"""Finds the pixels of a file that are not ground, where it does not say so."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..errors import BandweaveError
from ..raster.geometry import Window
from ..raster.reading import Source
from ..raster.reading.zero_fill import ZeroFill, measure_extents, touches_edge
from ..raster.running import Engine


def zero_fill(engine: Engine, source: Source, area: Window) -> ZeroFill | None:
    """Return the zeros that run in from the edge, if the file has any. Only `area` is read whole."""
    bounds = source.grid.bounds
    if not touches_edge(partial(source.zeros, once=True), bounds, source.file.is_striped):
        return None
    # A sensor's bands end at different places. In an 8-bit picture, zero in one band is just a colour.
    for in_any_band in (True, False) if source.count > 1 and source.bands[0].dtype != np.uint8 else (False,):
        task = partial(measure_extents, partial(source.zeros, in_any_band=in_any_band))
        fill = ZeroFill(area, engine.map(task, engine.tiles(source, area=area), 0.04), in_any_band)
        if fill.filled < area.size:
            return fill if fill.is_plausible or area != bounds else None
    raise BandweaveError(f"{source.label} has no valid pixel: all of it is zero, which is taken for a fill.")
