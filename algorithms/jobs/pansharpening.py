"""Pansharpening."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.pansharpening.adaptive import Adaptive
from ..core.pansharpening.curvelet import CurveletPansharpen
from ..core.pansharpening.methods import WEIGHTED_METHODS, Pansharpen
from ..core.pansharpening.scene import Sharpener
from ..core.pansharpening.substitution import Brovey
from ..errors import BandweaveError
from ..feedback import Feedback
from ..raster import FilePath
from ..raster.geometry.window import Window
from ..raster.reading.source import Input
from ..raster.reading.tile import Tile, all_valid
from ..raster.running.engine import Engine, Run
from ..raster.writing.encoding import Encoding
from ..raster.writing.output import RasterOutput
from ..scenes.opening import as_input, as_inputs
from ..scenes.pan_pair import Margins, PanSources, open_pan_sources
from ..scenes.provenance import provenance


def pansharpen(
    pan: Input | FilePath,
    ms: Input | FilePath | Sequence[Input | FilePath],
    output: FilePath,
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
        gains, parts = sources.sensor_gains(engine, method.sensor), []
        is_joint = isinstance(method, Pansharpen) and method.mixes_bands
        for places, part in [(list(range(encoding.count)), sources)] if is_joint else sources.by_resolution():
            sharpener = method.fitted(part.scene(engine, gains and tuple(gains[place] for place in places)))
            _report_fit(engine.feedback, sharpener)
            parts.append(_Part(places, part, sharpener))
        floored = (
            [] if encoding.is_nonnegative else [place for place, flag in enumerate(sources.is_nonnegative) if flag]
        )
        target.render(_SharpenTile(parts, floored), engine.tiles(both))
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


class _Part(NamedTuple):
    """Bands that are sharpened together."""

    places: list[int]  # in the output
    sources: PanSources
    sharpener: Sharpener


@dataclass(frozen=True)
class _SharpenTile:
    parts: Sequence[_Part]
    floored: Sequence[int]  # the bands that have no negative values, and must get none

    def __call__(self, window: Window) -> Tile | None:
        pairs, masks = zip(*(part.sources.read(Margins.of(part.sharpener), window) for part in self.parts))
        valid = all_valid(masks)
        if valid is not None and not valid.any():
            return None
        results = [part.sharpener(pair) for part, pair in zip(self.parts, pairs)]
        order = np.argsort([place for part in self.parts for place in part.places])
        bands = results[0] if len(results) == 1 else np.concatenate(results)[order]
        for place in self.floored:
            np.maximum(bands[place], 0, out=bands[place])
        return Tile(bands, valid)
