"""The format that an output's extension names, and its creation options."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array

from ...errors import BandweaveError
from .encoding import Encoding

_DEFAULT_OPTIONS = {
    "GTiff": ("TILED=YES", "BIGTIFF=IF_SAFER"),
    "JP2OpenJPEG": ("REVERSIBLE=YES", "QUALITY=100"),
    "WEBP": ("LOSSLESS=YES",),
}
_PREFERRED_DRIVERS = {"": "GTiff", "tif": "GTiff", "tiff": "GTiff", "img": "HFA", "nc": "netCDF", "dat": "ENVI"}


def gdal_type(encoding: Encoding) -> int:
    return int(gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(encoding.dtype)))


def driver_for(path: Path, encoding: Encoding) -> str:
    """Return the driver that the extension names, if it can hold the output as it is."""
    extension = path.suffix[1:].lower()
    name = _PREFERRED_DRIVERS.get(extension)
    drivers = [gdal.GetDriverByName(name)] if name else map(gdal.GetDriver, range(gdal.GetDriverCount()))
    for driver in filter(None, drivers):
        facts = driver.GetMetadata()
        writes = "DCAP_RASTER" in facts and ("DCAP_CREATE" in facts or "DCAP_CREATECOPY" in facts)
        if name or (writes and extension in facts.get("DMD_EXTENSIONS", "").split() and extension != "vrt"):
            kind = gdal.GetDataTypeName(gdal_type(encoding))
            if kind not in facts.get("DMD_CREATIONDATATYPES", kind).split() or (
                driver.ShortName == "JPEG" and encoding.alpha
            ):
                raise BandweaveError(
                    f"Cannot write '{path.name}': {driver.ShortName} does not hold {encoding.count} band(s) of {kind} "
                    "with their nodata. Use .tif."
                )
            return str(driver.ShortName)
    raise BandweaveError(
        f"Cannot write '{path.name}': .{extension} is not a raster format that holds pixels. Use .tif."
    )


def creation_options(driver: str, given: Sequence[str], encoding: Encoding) -> list[str]:
    """Return the user's options over our defaults. A GeoTIFF's are tried, so that a mistake costs no long run."""
    pairs = (option.split("=", 1) for option in (*_DEFAULT_OPTIONS.get(driver, ()), *given))
    options = [f"{key}={value}" for key, value in {key.strip().upper(): value for key, value in pairs}.items()]
    if driver != "GTiff" or not given:
        return options
    complaints: list[str] = []
    folder = f"/vsimem/bandweave-{secrets.token_hex(4)}"
    trial = gdal.GetDriverByName("MEM").Create("", 1, 1, encoding.count, gdal_type(encoding))
    gdal.PushErrorHandler(lambda kind, _, text: complaints.append(text) if kind >= gdal.CE_Warning else None)
    try:
        gdal.GetDriverByName("GTiff").CreateCopy(f"{folder}/trial.tif", trial, options=options)
    except RuntimeError as error:
        complaints.append(str(error))
    finally:
        gdal.PopErrorHandler()
        for name in gdal.ReadDir(folder) or ():
            gdal.Unlink(f"{folder}/{name}")
    if complaints:
        raise BandweaveError(f"CREATION_OPTIONS are not valid: {complaints[0]}")
    return options
