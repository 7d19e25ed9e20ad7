"""A pan image and its multispectral bands, each read at its own scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.pansharpening.calibration import GAIN_LIMITS, MOST_SHIFT
from ..core.pansharpening.pair import BLUR_REACH, Axis, Pair
from ..core.pansharpening.scene import SAMPLE_MARGIN, Scene, Sharpener
from ..core.pansharpening.sensors import NYQUIST_GAINS, band_gains, blur_of
from ..errors import BandweaveError
from ..numerics import Array
from ..numerics.resampling import nearest
from ..raster import FilePath
from ..raster.geometry.grid import Grid
from ..raster.geometry.overlap import parallel_map, pixel_size
from ..raster.geometry.window import Window
from ..raster.reading.align import finest_grid, reconcile, shared_grid
from ..raster.reading.source import MOST_BANDS, Input, Source
from ..raster.reading.stack import Stack
from ..raster.reading.tile import Tile, all_valid
from ..raster.reading.views import view_of
from ..raster.running.engine import Engine
from ..raster.running.sampling import pixels, sample
from ..raster.writing.output import preflight
from .opening import open_source, survey

MOST_RATIO = 32
_INTERPOLATION_REACH = 2  # multispectral pixels beyond the two that enclose a position


@dataclass(frozen=True)
class Margins:
    """What is read around a window: see `Sharpener`."""

    ms: int = 0
    reduces_pan: bool = False
    pan: int = 0
    pan_multiple: int = 1

    @classmethod
    def of(cls, method: Sharpener) -> Margins:
        return cls(method.ms_margin, method.reduces_pan, method.pan_margin, method.pan_multiple)


@dataclass(frozen=True)
class PanSources:
    """The two images. The bands' grid is parallel to the pan's."""

    both: Stack  # everything on the output's grid: the pan's, over the overlap
    pan: Stack
    ms: Stack
    axes: Array  # [[step, start] down, [step, start] across], from the pan's pixels to the bands'
    is_nonnegative: tuple[bool, ...]  # of each band

    @property
    def ratio(self) -> float:
        return float(np.prod(self.axes[:, 0]) ** -0.5)

    def read(self, margins: Margins, window: Window) -> tuple[Pair, Array | None]:
        """Return the pair around a window, and where in the window both images are valid."""
        rows, columns = window.centres_in(self.axes)
        ms_window = Window.around(rows, columns, _INTERPOLATION_REACH + margins.ms)
        pan_window = self._pan_window(margins, window, ms_window)
        pan, ms = self.pan.read_padded(pan_window), self.ms.read_padded(ms_window)
        first_row, first_column = pan_window.centres_in(self.axes)
        top, left = window.top - pan_window.top, window.left - pan_window.left
        axes = (
            Axis(float(first_row[0] - ms_window.top), float(1 / self.axes[0, 0]), range(top, top + window.height)),
            Axis(float(first_column[0] - ms_window.left), float(1 / self.axes[1, 0]), range(left, left + window.width)),
        )
        trusted = self._trusted(pan, pan_window, ms, ms_window) if margins.reduces_pan else None
        under = None if ms.valid is None else _mask_under(ms.valid, rows - ms_window.top, columns - ms_window.left)
        return Pair(pan.values[0], ms.values, axes, trusted), all_valid([pan.part(window, pan_window).valid, under])

    def by_resolution(self) -> list[tuple[list[int], PanSources]]:
        """Return the bands of each pixel size on a grid of their own, after their places among all the bands."""
        groups: dict[float, list[Source]] = {}
        for source in self.ms.sources:
            groups.setdefault(round(float(np.log2(np.prod(pixel_size(source.grid, self.pan.grid)))), 1), []).append(
                source
            )
        owners = [source for source in self.ms.sources for _ in source.bands]
        parts = []
        for sources in groups.values():
            grid, axes = _parallel_grid(self.pan.grid, sources[0].grid, pixel_size(sources[0].grid, self.pan.grid))
            places = [place for place, owner in enumerate(owners) if owner in sources]
            parts.append((places, replace(self, ms=Stack([view_of(source, grid) for source in sources]), axes=axes)))
        return parts

    def scene(self, engine: Engine, gains: tuple[float, ...] | None) -> Scene:
        """Return the fixed sample of the pair. `gains` are the bands' MTFs, if known."""
        side = int(np.clip(48 * self.ratio, 128, 384))
        windows = list(sample(engine, self.both, side, 4))
        pairs = [pair for pair, _ in engine.map(partial(self.read, Margins(SAMPLE_MARGIN, True)), windows, 0.02)]
        return Scene(pairs, gains)

    def sensor_gains(self, engine: Engine, sensor: str) -> tuple[float, ...] | None:
        """Return each band's MTF at Nyquist by the sensor's name, or None for "auto"."""
        if sensor == "auto":
            return None
        first, count, known = self.ms.sources[0], len(self.ms.level), len(NYQUIST_GAINS[sensor])
        is_full_set = len(self.ms.sources) == 1 and len(first.file.bands) == known > 1
        if not is_full_set and known not in (1, count):
            engine.feedback.warn(f"{sensor} has {known} bands, and these are {count}: its mean MTF is used for all.")
        return band_gains(sensor, count, [band.number - 1 for band in first.bands] if is_full_set else None)

    def _in_pan(self, ms_window: Window) -> tuple[Array, Array]:
        (down, top), (across, left) = self.axes
        return (ms_window.rows + 0.5 - top) / down - 0.5, (ms_window.columns + 0.5 - left) / across - 0.5

    def _pan_window(self, margins: Margins, window: Window, ms_window: Window) -> Window:
        if margins.reduces_pan:
            reach = (BLUR_REACH * blur_of(GAIN_LIMITS[0]) + MOST_SHIFT) / self.axes[:, 0].min()
            window = Window.around(*self._in_pan(ms_window), int(np.ceil(reach)))
        return window.grown(margins.pan).snapped(margins.pan_multiple)

    def _trusted(self, pan: Tile, pan_window: Window, ms: Tile, ms_window: Window) -> Array | None:
        rows, columns = self._in_pan(ms_window)
        masks = [ms.valid]
        if pan.valid is not None:
            masks.append(_mask_under(pan.valid, rows - pan_window.top, columns - pan_window.left))
        # Each image is mirrored about its own edge. Beyond edges that differ, they show different ground.
        inside = []
        for (step, start), in_pan, in_ms, pan_size, ms_size in zip(
            self.axes,
            (rows, columns),
            (ms_window.rows, ms_window.columns),
            self.pan.grid.bounds.shape,
            self.ms.grid.bounds.shape,
        ):
            after_first = (abs(start) < 0.02) | ((in_pan >= -0.5) & (in_ms >= 0))
            before_last = (abs(start + step * pan_size - ms_size) < 0.02) | (
                (in_pan <= pan_size - 0.5) & (in_ms < ms_size)
            )
            inside.append(after_first & before_last)
        return all_valid([*masks, inside[0][:, None] & inside[1]])


def _mask_under(mask: Array, rows: Array, columns: Array) -> Array:
    return mask[nearest(rows)][:, nearest(columns)]


def open_pan_sources(
    engine: Engine,
    pan_input: Input,
    ms_inputs: Sequence[Input],
    others: Sequence[Source] = (),
    *,
    output: FilePath | None = None,
) -> PanSources:
    """Open and align a pan image and its bands, refusing a pair that is the wrong way round.

    The grid is cut to what the `others` cover too. `output` is checked before any pixel is read.
    """
    pan = open_source(engine, pan_input)
    bands = [open_source(engine, spec) for spec in ms_inputs]
    count = sum(len(source.bands) for source in bands)
    if not 1 <= count <= MOST_BANDS:
        raise BandweaveError(f"Pansharpening takes 1 to {MOST_BANDS} multispectral bands, not {count}.")
    reconcile([pan, *bands, *others], engine.feedback)
    own_grid = finest_grid(bands)
    ratios = pixel_size(own_grid, pan.grid)
    sizes = {source: float(np.sqrt(np.prod(pixel_size(source.grid, pan.grid)))) for source in bands}
    for source, ratio in sizes.items():
        _check_roles(engine, pan, source, count, ratio)
    if len(pan.bands) > 1:
        engine.feedback.warn(f"PAN {pan.label} has {len(pan.bands)} bands; the first is used.")
        grid, pan = pan.grid, open_source(engine, replace(pan_input, bands=[pan.bands[0].number]))
        pan.grid = grid
    grid = shared_grid(pan.grid, [pan, *bands, *others])
    if grid != pan.grid:
        engine.feedback.info(f"Aligned on the overlap of the inputs: {grid.width} x {grid.height} pixels.")
    both = Stack([view_of(source, grid) for source in (pan, *bands)])
    preflight(engine, output, grid)
    survey(engine, pan)
    lowest = np.concatenate([pixels(survey(engine, source)).min(1) for source in bands])
    ms_grid, axes = _parallel_grid(both.grid, own_grid, ratios)
    engine.feedback.info(f"The multispectral pixels are {np.prod(axes[:, 0]) ** -0.5:.4g} pan pixels wide.")
    ms = Stack.on(ms_grid, bands, engine.feedback)
    return PanSources(both, Stack([view_of(pan, both.grid)]), ms, axes, tuple((lowest >= 0).tolist()))


def _check_roles(engine: Engine, pan: Source, ms: Source, count: int, ratio: float) -> None:
    if ratio < 0.99 or (ratio < 1.01 and len(pan.bands) > count):
        raise BandweaveError(
            f"PAN and MS seem to be swapped: PAN {pan.label} has {len(pan.bands)} band(s), and pixels "
            f"{1 / ratio:.3g} times as wide as those of MS {ms.label}. PAN must be the single, finer band."
        )
    if ratio > MOST_RATIO:
        raise BandweaveError(
            f"The pixels of MS {ms.label} are {ratio:.0f} times those of PAN; the limit is {MOST_RATIO}."
        )
    if ratio < 1.01:
        engine.feedback.warn(
            f"MS {ms.label} has the pan's pixel size. If it was enlarged to that, give the original: "
            "only brovey, ihs, pca and gram_schmidt can sharpen an enlarged image fully."
        )


def _parallel_grid(pan: Grid, ms: Grid, ratios: tuple[float, float]) -> tuple[Grid, Array]:
    """Return the grid to read the bands on, their own if it is parallel to the pan's, and the map to it."""
    axes = parallel_map(pan, ms)
    if axes is not None and (axes[:, 0] > 0).all():
        return ms, axes
    if axes is not None:
        signs, sizes = np.sign(axes[:, 0]), np.array(ms.bounds.shape)
        ms = ms.regridded(ms.bounds.shape, tuple(sizes * (signs < 0)), tuple(signs))
        return ms, np.column_stack([axes[:, 0] * signs, np.where(signs < 0, sizes - axes[:, 1], axes[:, 1])])
    shape = int(np.ceil(pan.height / ratios[0])), int(np.ceil(pan.width / ratios[1]))
    return pan.regridded(shape, (0, 0), ratios), np.array([[1 / ratios[0], 0], [1 / ratios[1], 0]])
