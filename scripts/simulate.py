"""Simulated scenes for the demo, the tests and the benchmarks. None of them is real data."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array, osr
from scipy import ndimage, spatial

WATER, TOWN = 0, 1  # the other kinds of cover are crops
_BACKSCATTER = np.array([[-21, -4, -8, -12, -9, -14, -7], [-28, -11, -19, -15, -14, -22, -16]])  # dB, band by kind
_REFLECTANCE = np.array(
    [
        [500, 1900, 400, 900, 500, 1200, 700],
        [550, 1950, 800, 1150, 700, 1500, 1000],
        [350, 2100, 450, 1500, 550, 1900, 800],
        [100, 2300, 4200, 2100, 3000, 2600, 3600],
    ]
)


def cover(shape: tuple[int, int], seed: int = 0) -> np.ndarray:
    """Return the kind of cover of each pixel: fields, a town and a winding river."""
    rng = np.random.default_rng(seed)
    rows, columns = np.mgrid[: shape[0], : shape[1]]
    centres = rng.random((max(rows.size // 3000, 4), 2)) * shape
    turned = np.array([[0.94, 0.34], [-0.34, 0.94]])
    _, field = spatial.cKDTree(centres @ turned).query(np.stack([rows, columns], -1) @ turned, p=np.inf)
    kinds = rng.integers(2, _BACKSCATTER.shape[1], len(centres))[field]
    in_town = np.hypot(rows - 0.25 * shape[0], columns - 0.7 * shape[1]) < 0.17 * min(shape)
    kinds[in_town & ((rows + columns // 3) % 14 < 9) & ((columns - rows // 3) % 18 < 13)] = TOWN
    river = shape[0] * (0.62 + 0.12 * np.sin(7 * columns / shape[1]))
    kinds[np.abs(rows - river) < 0.05 * shape[0]] = WATER
    return kinds


def backscatter(shape: tuple[int, int], seed: int = 0) -> np.ndarray:
    """Return two bands of power with no speckle."""
    return 10 ** (_BACKSCATTER[:, cover(shape, seed)] / 10)


def radar_pair(shape: tuple[int, int], looks: float = 6, seed: int = 0) -> np.ndarray:
    """Return two bands of power with gamma speckle, as float32 (2, rows, columns)."""
    power = ndimage.gaussian_filter(backscatter(shape, seed), (0, 0.6, 0.6))
    return (power * np.random.default_rng(seed + 1).gamma(looks, 1 / looks, power.shape)).astype(np.float32)


def write(
    path: Path,
    bands: np.ndarray,
    pixel: float = 10,
    origin: tuple[float, float] = (500_000, 5_000_000),
    *,
    crs: int | None = 32631,
    nodata: float | None = None,
    options: tuple[str, ...] = ("TILED=YES",),
) -> Path:
    """Write (bands, rows, columns) or (rows, columns) as a GeoTIFF; without `crs`, not georeferenced."""
    bands = bands.reshape(-1, *bands.shape[-2:])
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(bands.dtype)
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(
        str(path), bands.shape[2], bands.shape[1], len(bands), kind, ["PHOTOMETRIC=MINISBLACK", *options]
    )
    if crs:
        reference = osr.SpatialReference()
        reference.ImportFromEPSG(crs)
        dataset.SetProjection(reference.ExportToWkt())
        dataset.SetGeoTransform((origin[0], pixel, 0, origin[1], 0, -pixel))
    for number, values in enumerate(bands, 1):
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteArray(values)
    return path


def optical(shape: tuple[int, int], seed: int = 0) -> np.ndarray:
    """Return blue, green, red and near infrared of the same ground as `radar_pair`, as float32."""
    texture = ndimage.gaussian_filter(np.random.default_rng(seed + 2).standard_normal(shape), 0.8)
    bands = _REFLECTANCE[:, cover(shape, seed)] * (1 + 0.25 * texture) + 150
    return ndimage.gaussian_filter(bands, (0, 0.5, 0.5)).astype(np.float32)


def pan_of(bands: np.ndarray) -> np.ndarray:
    return np.tensordot(np.array([0.15, 0.3, 0.35, 0.2], np.float32), bands, 1)


def reduced(bands: np.ndarray, ratio: float, gain: float = 0.3) -> np.ndarray:
    """Return bands as seen in pixels `ratio` times as large, by a sensor with that MTF at Nyquist."""
    sigma = ratio * np.sqrt(-2 * np.log(gain)) / np.pi
    centres = np.meshgrid(
        *((np.arange(int(side / ratio)) + 0.5) * ratio - 0.5 for side in bands.shape[1:]), indexing="ij"
    )
    return np.stack(
        [ndimage.map_coordinates(ndimage.gaussian_filter(band, sigma), centres, mode="reflect") for band in bands]
    )
