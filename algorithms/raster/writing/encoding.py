"""What an output's bands are, and how float values and a mask are stored in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...numerics import Array
from ...numerics.filters import clipped
from ..reading.source import Source
from ..reading.tile import Tile


@dataclass(frozen=True)
class OutputBand:
    """What is written about one band. Values are stored as (value - offset) / scale."""

    name: str
    colour: str = "Undefined"  # GDAL's name for the colour interpretation
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    metadata: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def like(cls, source: Source, index: int) -> OutputBand:
        """Return the name, colour and unit of one of a source's bands."""
        band = source.bands[index]
        name = band.name or (source.file.name if len(source.file.bands) == 1 else f"band {band.number}")
        return cls(name, band.colour if band.colour in ("Red", "Green", "Blue") else "Undefined", band.unit)

    @classmethod
    def all_like(cls, sources: Sequence[Source]) -> list[OutputBand]:
        """Return `like` for every band of the sources."""
        return [cls.like(source, index) for source in sources for index in range(len(source.bands))]


@dataclass(frozen=True)
class Encoding:
    """An output's bands and type. Invalid pixels get `nodata`, or else a clear alpha band."""

    bands: Sequence[OutputBand]
    dtype: str = "float32"
    nodata: float | None = float("nan")
    alpha: bool = False
    is_categorical: bool = False

    @classmethod
    def like(cls, sources: Sequence[Source], has_nodata: bool) -> Encoding:
        """Return the type, scale and nodata of the sources' bands. Complex becomes Float32."""
        stored = [band for source in sources for band in source.bands]
        named = OutputBand.all_like(sources)
        bands = [replace(spec, scale=band.scale, offset=band.offset) for spec, band in zip(named, stored)]
        dtype = np.result_type(*(np.float32 if band.dtype.kind == "c" else band.dtype for band in stored))
        if dtype.kind == "f":
            return cls(bands, np.promote_types(dtype, np.float32).name)
        dtype = np.dtype(np.int16) if dtype == np.int8 else dtype  # GDAL before 3.7 cannot write it
        limits = np.iinfo(dtype)
        declared = (value for source in sources for value in (source.bands[0].nodata, source.spec.nodata))
        usable = (
            value for value in declared if value is not None and limits.min <= value <= limits.max and value % 1 == 0
        )
        return cls(bands, dtype.name, next(usable, float(limits.min)) if has_nodata else None)

    @classmethod
    def stored_like(cls, source: Source) -> Encoding:
        """Return what holds the stored values of all a file's bands as they are, an alpha band included."""
        stored = source.file.bands
        bands = [
            OutputBand(band.name, band.colour, band.unit, band.scale, band.offset, band.metadata) for band in stored
        ]
        dtype = np.result_type(*(np.int16 if band.dtype == np.int8 else band.dtype for band in stored))
        return cls(bands, dtype.name, source.spec.nodata if stored[0].nodata is None else stored[0].nodata)

    @property
    def is_nonnegative(self) -> bool:
        """Whether storing a value clips it at zero or above."""
        return np.dtype(self.dtype).kind == "u" and all(band.offset >= 0 and band.scale > 0 for band in self.bands)

    @property
    def count(self) -> int:
        return len(self.bands) + self.alpha

    def blank(self, shape: tuple[int, int]) -> Array:
        """Return a tile that is all nodata."""
        return np.full((self.count, *shape), self.nodata or 0, self.dtype)

    def encode(self, tile: Tile) -> Array:
        """Return the values to store, using up the tile. Integers are rounded and clipped."""
        stored = np.empty((self.count, *tile.values.shape[-2:]), self.dtype)
        for band, values, plane in zip(self.bands, tile.values, stored):
            if (band.scale, band.offset) != (1, 0):
                values = (values - band.offset) / band.scale
            self._store(values, plane)
        if self.alpha:
            stored[-1] = 255
        if tile.valid is not None:
            np.copyto(stored, stored.dtype.type(self.nodata or 0), where=~tile.valid)
        return stored

    def _store(self, values: Array, plane: Array) -> None:
        """Convert one band, keeping valid pixels off the nodata value."""
        nodata = self.nodata
        if plane.dtype.kind == "f" or values.dtype.kind != "f":
            plane[:] = values
            if plane.dtype.kind == "f" and nodata is not None and abs(nodata) < 1e30:
                plane[plane == nodata] = nodata + max(abs(nodata) * 1e-5, 1e-6)
            return
        least, most = np.iinfo(plane.dtype).min, np.iinfo(plane.dtype).max
        if plane.itemsize > 2:  # float32 would round the limits outwards
            values = values.astype(np.float64)
            least, most = max(least, -(2**53)), min(most, 2**53)
        clipped(values, float(least + (nodata == least)), float(most - (nodata == most)))
        np.rint(values, out=plane, casting="unsafe")
        if nodata is not None and least < nodata < most:
            plane[plane == nodata] = nodata + 1


def colour_bands(marks: Sequence[str]) -> list[int]:
    """Return the indices of the bands to show, from GDAL's names for their colours.

    Unmarked, four or more bands are taken to run from blue upwards, as most sensors' do.
    """
    if {"Red", "Green", "Blue"} <= set(marks):
        return [marks.index(colour) for colour in ("Red", "Green", "Blue")]
    return {1: [0], 2: [0], 3: [0, 1, 2], 8: [4, 2, 1], 13: [3, 2, 1]}.get(len(marks), [2, 1, 0])
