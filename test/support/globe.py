"""Small scenes anywhere on the globe."""

import numpy as np
from osgeo import gdal, ogr, osr

from bandweave.algorithms import jobs
from bandweave.algorithms.raster.geometry import crs_wkt, spatial_reference

from . import write


def carried(x, y, start, end):
    x, y = np.broadcast_arrays(x, y)
    transformation = osr.CoordinateTransformation(spatial_reference(start), spatial_reference(end))
    moved = np.array(transformation.TransformPoints(np.column_stack([x.ravel(), y.ravel()]).astype(float).tolist()))
    return moved[:, 0].reshape(x.shape), moved[:, 1].reshape(x.shape)


def local(longitude, latitude):
    """An equal-area plane in metres."""
    return f"+proj=laea +lon_0={longitude:.6f} +lat_0={latitude:.6f} +datum=WGS84"


def mapped(name, values, pixel, origin, crs):
    path = write(name, np.asarray(values, "f4"), pixel, origin)
    gdal.Open(str(path), gdal.GA_Update).SetProjection(crs_wkt(crs))
    return path


def by_points(name, values, points, crs="EPSG:4326"):
    """Points are (column, row, x, y) and perhaps a height."""
    path = write(name, np.asarray(values, "f4"), crs=None)
    listed = [gdal.GCP(*map(float, (x, y, sum(z), column, row))) for column, row, x, y, *z in points]
    gdal.Open(str(path), gdal.GA_Update).SetGCPs(listed, crs_wkt(crs))
    return path


def polygon(x, y, crs):
    ring = ",".join(f"{a:.12f} {b:.12f}" for a, b in zip([*x, x[0]], [*y, y[0]]))
    return jobs.Shapes([ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))").ExportToWkb()], crs)
