import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from bandweave.algorithms.jobs import Coregister, Input, coregister

import simulate
from support import Log, read, write

OPTICAL, POWER = simulate.optical((300, 300)), simulate.radar_pair((300, 300))


def moved(bands, shift):
    return np.exp(ndimage.shift(np.log(bands), (0, *shift), mode="reflect"))


@pytest.mark.parametrize("shift", [(0, 0), (-1.6, 3.3), (14.5, -0.25)])
def test_radar_is_matched_to_optical(shift):
    match = coregister(Input(write("o.tif", OPTICAL), [4]), Input(write("s.tif", moved(POWER, shift)), [2]), "out.tif")
    assert (-match.shift_y, -match.shift_x) == pytest.approx(shift, abs=0.2)
    assert match.confidence > 0.9


def test_all_bands_are_moved_back_in_their_type():
    coregister(write("o.tif", OPTICAL), write("m.tif", moved(OPTICAL, (2.4, -3.6)).round().astype("u2")), "out.tif")
    result = read("out.tif")
    assert np.nanmean(np.abs(result / OPTICAL - 1)) < 0.1 * np.mean(np.abs(read("m.tif") / OPTICAL - 1))
    assert np.isnan(result[0]).sum() == 300 * 300 - 298 * 296
    assert gdal.Open("out.tif").ReadAsArray().dtype == "u2"


def test_a_coarser_image_can_keep_its_pixels_and_have_its_georeferencing_corrected():
    coarse = simulate.reduced(OPTICAL, 3)
    match = coregister(
        write("o.tif", OPTICAL), write("m.tif", coarse, 30, (500_047, 5_000_021)), "out.tif", Coregister(resample=False)
    )
    assert (match.shift_x, match.shift_y) == pytest.approx((-4.7, 2.1), abs=0.15)
    assert np.array_equal(read("out.tif"), coarse)
    assert gdal.Open("out.tif").GetGeoTransform()[::3] == pytest.approx((500_000, 5_000_000), abs=1.5)


@pytest.mark.parametrize(
    "other",
    [simulate.radar_pair((300, 300), seed=7)[:, ::-1, ::-1], moved(POWER, (0, 40)), np.ones((1, 300, 300), "f4")],
    ids=["other ground", "too far", "constant"],
)
def test_without_a_clear_match_nothing_moves(other):
    log, reference, other = Log(), OPTICAL.copy(), other.copy()
    reference[:, 100:200, 100:200] = other[:, 100:200, 100:200] = np.nan  # a shared hole must not count as a match
    match = coregister(write("o.tif", reference), write("m.tif", other), "out.tif", run=log.run())
    assert (match.shift_x, match.shift_y) == (0, 0)
    assert "no clear match" in log.warnings[0]
    assert np.array_equal(read("out.tif"), other, equal_nan=True)


@pytest.mark.parametrize("dtype", ["c8", "f8", "i4"])
def test_without_resampling_every_stored_value_is_kept(dtype):
    values = (OPTICAL.astype(float) * 100_001 * (np.exp(1j * OPTICAL) if dtype == "c8" else 1)).astype(dtype)
    values[1, :50] = -1
    coregister(
        write("o.tif", OPTICAL),
        write("m.tif", values, origin=(500_025, 5_000_000), nodata=-1),
        "out.tif",
        Coregister(resample=False),
    )
    dataset = gdal.Open("out.tif")
    assert np.array_equal(dataset.ReadAsArray(), values)
    assert (dataset.GetGeoTransform()[0], dataset.GetRasterBand(2).GetNoDataValue()) == (
        pytest.approx(500_000, abs=1),
        -1,
    )
