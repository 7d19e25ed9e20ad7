"""Chosen bands of a file as float32 values and a mask, on the file's own grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...errors import BandweaveError
from ...numerics import Array
from .. import FilePath
from ..geometry.window import Window
from .chunks import ChunkedReader
from .file import Band, RasterFile
from .tile import Readable, Tile, all_valid
from .zero_fill import ZeroFill

MOST_BANDS = 256
_HUGE = 1e30  # beyond this a value is a fill, however its tag was rounded

Conversion = Callable[[Array], Array]


@dataclass(frozen=True)
class Input:
    """A raster to read.

    Attributes:
        path: Anything that GDAL opens.
        bands: Band numbers from 1, in the order wanted. None is the job's default.
        scale: How the values are stored: auto, db, power, amplitude, or none to use them as they are.
        nodata: A fill value that the file does not declare.
        crs: Overrides the file's coordinate reference system; WKT or "EPSG:32631".
        name: What messages and reports call it. None is the file's name.
    """

    path: FilePath
    bands: Sequence[int] | None = None
    scale: str = "auto"
    nodata: float | None = None
    crs: str | None = None
    name: str | None = None


class Source(Readable):
    """An opened `Input`. Complex values become their magnitudes, and a grey palette its greys.

    With `stored`, the values are the stored ones: no scale, offset or palette is applied. With
    `indices`, only the palette is not.
    """

    def __init__(self, file: RasterFile, spec: Input, stored: bool = False, indices: bool = False) -> None:
        self.file, self.grid, self.spec = file, file.grid, spec
        self.bands = _chosen_bands(file, spec.bands)
        self._stored = stored
        self._greys = [None if stored or indices else _greys(file, band) for band in self.bands]
        numbers = tuple(band.number for band in self.bands)
        masks = [band.number for band in file.bands if band.colour == "Alpha" and band.number not in numbers]
        masks += [-band.number for band in self.bands if band.has_mask]
        self._values = ChunkedReader(file, numbers)
        self._masks = ChunkedReader(file, tuple(masks)) if masks else None
        # These three are settled by the job once it has seen a sample.
        self.zero_fill: ZeroFill | None = None
        self.conversions: Sequence[Conversion] = ()  # one for each band, applied before any resampling
        self.level = np.zeros(len(self.bands), np.float32)

    @property
    def label(self) -> str:
        return self.file.label

    @property
    def declares_nodata(self) -> bool:
        return bool(self._masks or self.spec.nodata is not None or any(b.nodata is not None for b in self.bands))

    @property
    def may_have_nodata(self) -> bool:
        return self.declares_nodata or bool(self.zero_fill) or any(band.dtype.kind in "fc" for band in self.bands)

    @property
    def held_row_bytes(self) -> int:
        return self._values.held_row_bytes + (self._masks.held_row_bytes if self._masks else 0)

    def band_label(self, index: int) -> str:
        return self.label if len(self.file.bands) == 1 else f"{self.label} band {self.bands[index].number}"

    def zeros(self, window: Window, *, in_any_band: bool = False, once: bool = False) -> Array:
        """Return where every band, or any, stores zero. A read made `once` leaves nothing in memory."""
        stored = self.file.read(self._values.bands, window) if once else self._values.read(window)
        return np.logical_not(stored.all(0) if in_any_band else stored.any(0))

    def read(self, window: Window) -> Tile:
        stored = self._values.read(window)
        valid = self._validity(stored, window)
        if valid is not None:
            np.copyto(stored, 0, where=~valid)
        values: Array = (np.abs(stored) if stored.dtype.kind == "c" else stored).astype(np.float32, copy=False)
        for band, greys, plane in zip(self.bands, self._greys, values):
            if greys is not None:
                plane[:] = greys.take(plane.astype(np.intp), mode="clip")
            elif (band.scale, band.offset) != (1, 0) and not self._stored:
                plane *= band.scale
                plane += band.offset
        for convert, plane in zip(self.conversions, values):
            plane[:] = convert(plane)
        return Tile(values, valid)

    def close(self) -> None:
        for part in (self._values, self._masks, self.file):
            if part:
                part.close()

    def _validity(self, stored: Array, window: Window) -> Array | None:
        masks = []
        for band, plane in zip(self.bands, stored):
            for fill in {band.nodata, self.spec.nodata} - {None}:
                if _can_hold(band.dtype, fill):
                    masks.append(plane != band.dtype.type(fill))
            if band.dtype.kind == "c" or (band.dtype.kind == "f" and not -_HUGE < plane.min() <= plane.max() < _HUGE):
                masks.append(np.abs(plane) < _HUGE)
        if self._masks:
            masks.append(self._masks.read(window).all(0))
        if self.zero_fill:
            masks.append(self.zero_fill.valid(window))
        return all_valid(masks)


def _can_hold(dtype: np.dtype, value: float | None) -> bool:
    if value is None or not abs(value) < _HUGE:
        return False
    return dtype.kind in "fc" or (value == int(value) and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max)


def _chosen_bands(file: RasterFile, numbers: Sequence[int] | None) -> list[Band]:
    for number in numbers or ():
        if not 1 <= number <= len(file.bands):
            raise BandweaveError(f"{file.label} has no band {number}: its bands are 1 to {len(file.bands)}.")
    bands = [file.bands[n - 1] for n in numbers] if numbers else [b for b in file.bands if b.colour != "Alpha"]
    if len(bands) > MOST_BANDS:
        raise BandweaveError(f"{file.label} has {len(bands)} bands, and the limit is {MOST_BANDS}. Choose fewer.")
    return bands or file.bands


def _greys(file: RasterFile, band: Band) -> Array | None:
    if not band.palette:
        return None
    colours = np.array(band.palette, np.float32)[:, :3]
    if np.ptp(colours, axis=1).any():
        raise BandweaveError(
            f"{file.label} is a colour palette image: its values are indices, not measurements. "
            "Expand it first (Raster > Conversion > PCT to RGB)."
        )
    return colours[:, 0].copy()
