"""Vector and table output."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from osgeo import gdal, ogr

from ...errors import BandweaveError
from ...numerics import Array
from .. import FilePath
from ..gdal_calls import check_no_failure, checked, gdal_calls
from ..geometry.grid import spatial_reference
from .staging import check_target, staged

AddFeature = Callable[["bytes | None", Sequence[Any]], None]  # takes WKB and the fields' values
_GEOMETRIES = {"Polygon": ogr.wkbPolygon, "LineString": ogr.wkbLineString, "NoGeometry": ogr.wkbNone}
_READ_BACK = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".csv", ".xlsx", ".ods", ".sqlite")
_TYPES = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString}


class Schema(NamedTuple):
    """What a layer holds."""

    fields: dict[str, type]
    geometry: str = "NoGeometry"  # or Polygon, or LineString
    crs: str = ""


class FeatureTarget:
    """Somewhere to write a layer."""

    def check(self, inputs: Sequence[str]) -> Path | None:
        """Refuse a target that cannot be written; return its file, if it has one of its own."""
        raise NotImplementedError

    def opened(self, schema: Schema) -> AbstractContextManager[AddFeature]:
        """Return a context that takes features. A file gets its name when that ends without an error."""
        raise NotImplementedError


class FeatureFile(FeatureTarget):
    """A file in the vector format that its extension names."""

    def __init__(self, path: FilePath) -> None:
        self._path = Path(path)

    def check(self, inputs: Sequence[str]) -> Path:
        self._driver()
        self._path = check_target(self._path, inputs)
        return self._path

    @contextmanager
    def opened(self, schema: Schema) -> Iterator[AddFeature]:
        context = f"Cannot write '{self._path}'"
        held: dict[str, Any] = {}  # the only references, so that clearing it closes the file

        count = 0

        def add(wkb: bytes | None, values: Sequence[Any]) -> None:
            nonlocal count
            count += 1
            with gdal_calls(context):
                feature = ogr.Feature(held["layer"].GetLayerDefn())
                if wkb:
                    feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(wkb))
                for index, value in enumerate(values):
                    if value is not None:
                        feature.SetField(index, value)
                checked(held["layer"].CreateFeature(feature) == 0)

        require_crs_fits(self._path, schema.crs)
        with staged(self._path) as path:
            try:
                with gdal_calls(context):
                    self._create(held, path, schema)
                yield add
                with gdal_calls(context):
                    checked(held["layer"].CommitTransaction() == 0)
                    held.clear()
                    check_no_failure()
            finally:
                with gdal_calls(context):
                    held.clear()
            require_whole(path, count)

    def _create(self, held: dict[str, Any], path: Path, schema: Schema) -> None:
        held["dataset"] = self._driver().Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
        checked(held["dataset"] is not None)
        reference = spatial_reference(schema.crs) if schema.crs else None
        options = {".csv": ["GEOMETRY=AS_WKT"], ".shp": ["ENCODING=UTF-8"]}.get(path.suffix.lower(), [])
        held["layer"] = held["dataset"].CreateLayer(path.stem, reference, _GEOMETRIES[schema.geometry], options)
        checked(held["layer"] is not None)
        for name, kind in schema.fields.items():
            checked(held["layer"].CreateField(ogr.FieldDefn(name, _TYPES[kind])) == 0)
        held["layer"].StartTransaction()

    def _driver(self) -> Any:
        extension = self._path.suffix[1:].lower()
        for driver in map(gdal.GetDriver, range(gdal.GetDriverCount())):
            facts = driver.GetMetadata()
            if (
                "DCAP_VECTOR" in facts
                and "DCAP_CREATE" in facts
                and extension in facts.get("DMD_EXTENSIONS", "").split()
            ):
                return driver
        raise BandweaveError(f"Cannot write '{self._path.name}': .{extension} is not a vector format. Use .gpkg.")


def require_crs_fits(path: Path, crs: str) -> None:
    """GeoJSON names a CRS by its code alone, and without one is read as longitudes and latitudes."""
    if crs and path.suffix.lower() in (".geojson", ".json"):
        reference = spatial_reference(crs)
        if not (reference.GetAuthorityCode(None) or reference.IsGeographic()):
            raise BandweaveError(
                f"Cannot write '{path.name}': GeoJSON cannot name a CRS that has no EPSG code. Use .gpkg."
            )


def require_whole(path: Path, count: int) -> None:
    """Read a closed file back. Most formats say nothing when the disk fills as they close."""
    if count and path.suffix.lower() in _READ_BACK:
        with gdal_calls(f"Cannot write '{path.name}'; the disk may be full"):
            dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
            checked(dataset is not None and dataset.GetLayerCount() > 0)
            found = sum(1 for _ in dataset.GetLayer(0))
            check_no_failure()
            if found != count:
                raise RuntimeError(f"it holds {found} of {count} features")


def as_target(target: FeatureTarget | FilePath | None) -> FeatureTarget | None:
    return target if target is None or isinstance(target, FeatureTarget) else FeatureFile(target)


def line_wkb(points: Array) -> bytes:
    return struct.pack("<BI", 1, ogr.wkbLineString) + _packed(points)


def polygon_wkb(rings: Sequence[Array]) -> bytes:
    """Return a polygon of rings that do not repeat their first point, the outer one first."""
    closed = (np.concatenate([ring, ring[:1]]) for ring in rings)
    return struct.pack("<BII", 1, ogr.wkbPolygon, len(rings)) + b"".join(map(_packed, closed))


def _packed(points: Array) -> bytes:
    return struct.pack("<I", len(points)) + points.astype("<f8").tobytes()
