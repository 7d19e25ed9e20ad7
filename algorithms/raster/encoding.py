"""What an output's bands are, and how float values and a mask are stored in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..numerics import Array
from .tile import Tile


@dataclass(frozen=True)
class OutputBand:
    """What is written about one band. Values are stored as (value - offset) / scale."""

    name: str
    colour: str = "Undefined"  # GDAL's name for the colour interpretation
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    metadata: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Encoding:
    """An output's bands and type. Invalid pixels get `nodata`, or else a clear alpha band."""

    bands: Sequence[OutputBand]
    dtype: str = "float32"
    nodata: float | None = float("nan")
    alpha: bool = False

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
        np.clip(values, least + (nodata == least), most - (nodata == most), out=values)
        np.rint(values, out=plane, casting="unsafe")
        if nodata is not None and least < nodata < most:
            plane[plane == nodata] = nodata + 1
