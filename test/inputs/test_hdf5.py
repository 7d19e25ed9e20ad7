"""Arrays that are placed by CF coordinates, as NISAR's are."""

import numpy as np
import pytest
from osgeo import gdal

from bandweave.algorithms import jobs
from bandweave.algorithms.raster.geometry import crs_wkt
from bandweave.algorithms.raster.reading import RasterFile, Source

from support import Log, read, write
from support.cases import IMAGES
from support.placing import updated

pytestmark = pytest.mark.usefixtures("gdal_mode")

VALUES = IMAGES["a"][0][0, :40, :50].astype("f4")
VALUES[5:9, 10:20] = -77
X, Y = 500_005 + 10.0 * np.arange(50), 4_999_995 - 10.0 * np.arange(40)
WKT = {"spatial_ref": crs_wkt("EPSG:32631")}
PARAMETERS = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 3.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 500_000.0,
    "false_northing": 0.0,
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
}
NAMES = ['HDF5:"product.h5"://grids/A/HHHH', 'NETCDF:"product.h5":/grids/A/HHHH']


def product(values=VALUES, x=X, y=Y, mapping=WKT, *, is_attached=True):
    def made(name, dimensions, content, attributes, fill=None):
        kind = gdal.GDT_Float32 if content.dtype == "f4" else gdal.GDT_Float64
        array = group.CreateMDArray(name, dimensions, gdal.ExtendedDataType.Create(kind))
        if fill:
            array.SetNoDataValueDouble(fill)
        for key, value in attributes.items():
            kind = (
                gdal.ExtendedDataType.CreateString()
                if isinstance(value, str)
                else gdal.ExtendedDataType.Create(gdal.GDT_Float64 if isinstance(value, float) else gdal.GDT_Int32)
            )
            array.CreateAttribute(key, [], kind).Write(value)
        if dimensions:
            array.WriteArray(np.ascontiguousarray(content))

    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional("product.h5")
    group, dimensions = dataset.GetRootGroup().CreateGroup("grids").CreateGroup("A"), []
    for axis, centres in (("y", y), ("x", x)):
        name = f"{axis}Coordinates"
        dimensions.append(group.CreateDimension(name if is_attached else f"n{axis}", None, None, len(centres)))
        made(name, dimensions[-1:], centres, {"standard_name": f"projection_{axis}_coordinate", "units": "m"})
    made("projection", [], np.zeros(()), mapping)
    for name in ("HHHH", "HVHV"):
        made(name, dimensions, values, {"grid_mapping": "projection"}, -77)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "stored",
    [
        {},
        {"values": VALUES[::-1], "y": Y[::-1]},
        {"is_attached": False},
        {"values": VALUES[::-1], "y": Y[::-1], "is_attached": False},
        {"mapping": {"epsg_code": 32631}},
        {"mapping": PARAMETERS},
    ],
    ids=["north-up", "south-up", "unattached", "unattached south-up", "EPSG code", "parameters"],
)
def test_an_array_keeps_its_place_and_its_fill(name, stored):
    product(**stored)
    log, right = Log(), np.where(VALUES == -77, np.nan, VALUES)
    sources = [jobs.Input(each, scale="none") for each in (write("map.tif", np.abs(VALUES)), name)]
    fused = read(jobs.fuse_sar(sources, "out.tif", normalise="none", run=log.run()))[0]
    assert np.array_equal(np.isnan(fused), np.isnan(right))
    assert np.nanmedian(np.abs(fused / right - 1)) < 1e-3
    assert not [line for line in log.warnings if "CRS" in line or "georeferenced" in line]


@pytest.mark.parametrize("stored", [{"x": X + np.arange(50) ** 2}, {"mapping": {"grid_mapping_name": "unheard_of"}}])
def test_a_place_that_cannot_be_read_is_warned_of(stored):
    product(**stored)
    log = Log()
    jobs.despeckle(NAMES[0], "out.tif", run=log.run())
    assert any("its place on the map is not known" in line for line in log.warnings)


def test_the_names_that_a_container_suggests_work():
    product()
    with pytest.raises(jobs.BandweaveError, match="subdatasets") as refusal:
        jobs.despeckle("product.h5", "out.tif")
    for name in str(refusal.value).splitlines()[1:]:
        dataset = gdal.Open(str(jobs.despeckle(name, "out.tif", run=Log().run())))
        assert dataset.GetGeoTransform() == (500_000, 10, 0, 5_000_000, 0, -10)
        assert dataset.GetSpatialRef().GetAuthorityCode(None) == "32631"


@pytest.mark.parametrize("name", ['HDF5:"packed.nc"://Band1', "packed.h5"])
def test_longitudes_and_packed_values_are_read_as_the_netcdf_driver_reads_them(name):
    stored = write("stored.tif", np.arange(2000, dtype="i2").reshape(40, 50), 0.1, (176, 48), crs=4326)
    updated(stored, lambda dataset: (dataset.GetRasterBand(1).SetScale(0.5), dataset.GetRasterBand(1).SetOffset(2)))
    for copy in ("packed.nc", "packed.h5"):
        gdal.Translate(copy, str(stored), options="-of netCDF -co FORMAT=NC4")
    sources = [jobs.Input(each, scale="none") for each in ("packed.nc", name)]
    fused = read(jobs.fuse_sar(sources, "out.tif", normalise="none", run=Log().run()))
    np.testing.assert_allclose(fused, read(stored), atol=0.01)  # with no scale and no normalising, values are as stored
    source = Source(RasterFile(name))
    assert np.array_equal(source.read(source.grid.bounds).values, read(stored)[:, ::-1] / 2 + 2)  # stored south-up
