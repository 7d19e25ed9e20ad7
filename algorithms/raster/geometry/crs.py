"""Coordinate reference systems, and how their coordinates go round the globe."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from osgeo import osr

from ...numerics import Array
from ..gdal_calls import checked, gdal_calls

_CYLINDRICAL = ("Mercator_1SP", "Mercator_2SP", "Equirectangular", "Cylindrical_Equal_Area", "Miller_Cylindrical")


def spatial_reference(crs: str) -> Any:
    """Return the CRS that any of GDAL's spellings names, with x before y."""
    reference = osr.SpatialReference()
    with gdal_calls(f"{crs[:60]!r} is not a coordinate reference system"):
        checked(reference.SetFromUserInput(crs) == 0)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


@lru_cache(maxsize=64)
def crs_wkt(crs: str) -> str:
    return str(spatial_reference(crs).ExportToWkt(["FORMAT=WKT2"]))


@lru_cache(maxsize=64)
def same_crs(first: str, second: str) -> bool:
    if first == second or not (first and second):
        return first == second
    return bool(spatial_reference(first).IsSame(spatial_reference(second)))


@lru_cache(maxsize=64)
def full_turn(crs: str) -> float:
    """Return 360 for a CRS in degrees and 400 for one in grads, or 0 if its coordinates are not angles."""
    if not (crs and (spatial_reference(crs).IsGeographic() or is_planetocentric(crs))):
        return 0.0
    return float(round(2 * math.pi / spatial_reference(crs).GetAngularUnits(), 9))


def is_planetocentric(crs: str) -> bool:
    return "CS[spherical" in crs_wkt(crs)


@lru_cache(maxsize=64)
def period(crs: str) -> float:
    """Return the step in x after which the same ground comes again, or 0 if it never does."""
    if not crs or full_turn(crs):
        return full_turn(crs)
    reference = spatial_reference(crs)
    with gdal_calls("The CRS has no longitudes and latitudes"):
        if not reference.IsProjected() or reference.GetAttrValue("PROJECTION") not in _CYLINDRICAL:
            return 0.0
        angles = geographic_base(crs)
        quarters = [(full_turn(angles) * (quarter / 4 - 0.4), 0.0) for quarter in range(4)]
        x = np.array(osr.CoordinateTransformation(spatial_reference(angles), reference).TransformPoints(quarters))[:, 0]
    return 4 * abs(float(np.median(np.diff(x))))  # one of the three steps may cross the map's edge


def nearest_turn(x: Array, middle: float, step: float) -> Array:
    """Return the x of the same ground that lies nearest to `middle`, where x repeats every `step`."""
    return x - step * np.round((x - middle) / step) if step else x


@lru_cache(maxsize=64)
def geographic_base(crs: str) -> str:
    """Return plain longitudes and latitudes on the ellipsoid of a CRS."""
    reference = spatial_reference(crs)
    with gdal_calls("The CRS has no longitudes and latitudes"):
        base = crs_wkt(crs) if full_turn(crs) else str(reference.CloneGeogCS().ExportToWkt(["FORMAT=WKT2"]))
    if "DERIVINGCONVERSION" in base:  # a rotated pole
        return crs_wkt(f"+proj=longlat +a={reference.GetSemiMajor()} +b={reference.GetSemiMinor()}")
    return base


def equal_area_at(crs: str, longitude: float, latitude: float) -> str:
    """Return a plane in metres around a place, given in degrees, on the datum of a CRS."""
    plane = osr.SpatialReference()
    with gdal_calls("The CRS has no longitudes and latitudes"):
        plane.SetProjCS("Lambert azimuthal equal area")
        plane.CopyGeogCSFrom(spatial_reference(geographic_base(crs)))
        plane.SetLAEA(latitude, longitude, 0, 0)
        return str(plane.ExportToWkt(["FORMAT=WKT2"]))


def polar_crs(crs: str, side: int) -> str:
    """Return a plane around the north pole (+1) or the south pole (-1) of a geographic CRS."""
    if same_crs(crs, "EPSG:4326"):
        return crs_wkt("EPSG:3995" if side > 0 else "EPSG:3031")
    return equal_area_at(crs, 0, 90 * side)
