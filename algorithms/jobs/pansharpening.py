"""Pansharpening."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.pansharpening.adaptive import Adaptive
from ..core.pansharpening.curvelet import CurveletPansharpen
from ..core.pansharpening.methods import WEIGHTED_METHODS, Pansharpen
from ..core.pansharpening.scene import Sharpener
from ..core.pansharpening.substitution import Brovey
from ..errors import BandweaveError
from ..raster.encoding import Encoding
from ..raster.engine import Engine, Run
from ..raster.feedback import Feedback
from ..raster.opening import as_input, as_inputs
from ..raster.output import RasterOutput
from ..raster.source import Input
from ..raster.tile import Tile
from ..raster.window import Window
from .pan_sources import Margins, PanSources, open_pan_sources
from .provenance import provenance


def pansharpen(
    pan: Input | str | os.PathLike[str],
    ms: Input | str | os.PathLike[str] | Sequence[Input | str | os.PathLike[str]],
    output: str | os.PathLike[str],
    method: Pansharpen | CurveletPansharpen | None = None,
    *,
    run: Run | None = None,
) -> Path:
    """Give multispectral bands the detail of a pan image, and return the result's path.

    Args:
        pan: The finer, single band.
        ms: A raster with all the bands, or a list of rasters.
        output: The raster to write: on the pan's grid over the overlap, in the type and units of `ms`.
        method: None is `Pansharpen()`, the adaptive method.
        run: Tiles, threads, creation options and feedback.
    """
    method = method or Pansharpen()
    with Engine(run) as engine:
        sources = open_pan_sources(engine, as_input(pan), as_inputs(ms), output=output)
        both, bands = sources.both, sources.ms.sources
        if isinstance(method, Pansharpen) and len(method.weights):
            _check_weights(engine.feedback, method, len(sources.ms.level))
        name = "pansharpen" if isinstance(method, Pansharpen) else "curveletpansharpen"
        encoding = Encoding.like(bands, both.may_have_nodata)
        target = RasterOutput(engine, output, both.grid, encoding, provenance(name, both.sources, method))
        sharpener = method.fitted(sources.scene(engine, method.sensor))
        _report_fit(engine.feedback, sharpener)
        task = SharpenTile(sources, sharpener, clips=not encoding.is_nonnegative)
        target.render(task, engine.tiles(both))
    return target.path


def _check_weights(feedback: Feedback, method: Pansharpen, count: int) -> None:
    if len(method.weights) != count:
        raise BandweaveError(f"WEIGHTS has {len(method.weights)} values for {count} bands. Give one for each band.")
    if method.method not in WEIGHTED_METHODS:
        feedback.warn(f"WEIGHTS are not used by {method.method}, only by {', '.join(WEIGHTED_METHODS)}.")


def _report_fit(feedback: Feedback, sharpener: Sharpener) -> None:
    if isinstance(sharpener, Brovey) and sharpener.rescaled:
        feedback.info("The pan is in other units than the bands, and is scaled to theirs.")
    if isinstance(sharpener, Adaptive):
        gains, (down, across), is_measured = sharpener.calibration
        if is_measured:
            feedback.info(
                f"The bands' MTF at Nyquist is {np.mean(gains):.2f}. The pan's detail is moved onto them by "
                f"{0 - across:.2f} pan pixels right and {0 - down:.2f} down."
            )
        else:
            feedback.warn(
                "The pan's detail could not be matched to the bands', so blur and shift are not estimated. "
                "If the result shows coloured fringes, coregister the images first."
            )


@dataclass(frozen=True)
class SharpenTile:
    sources: PanSources
    sharpener: Sharpener
    clips: bool = True  # whether bands without negative values have to be kept so here

    def __call__(self, window: Window) -> Tile | None:
        pair, valid = self.sources.read(Margins.of(self.sharpener), window)
        if valid is not None and not valid.any():
            return None
        bands = self.sharpener(pair)
        for band, is_nonnegative in zip(bands, self.sources.is_nonnegative):
            if self.clips and is_nonnegative:
                np.maximum(band, 0, out=band)
        return Tile(bands, valid)
