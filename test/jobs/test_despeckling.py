import json

import numpy as np
import pytest
from osgeo import gdal

from bandweave.algorithms.core.speckle import settings, windows
from bandweave.algorithms.jobs import BandweaveError, Despeckle, Input, Run, despeckle

from support import noise, read, seam_share, write

every_method = pytest.mark.parametrize("method", settings.METHODS)
POINTS = np.s_[210:300:20, 20:140:20]


def speckled(looks):
    """Two fields 10 dB apart, with point targets 25 dB above the darker."""
    truth = np.where(np.arange(300) < 150, 0.02, 0.2) * np.ones((300, 1))
    power = truth * np.random.default_rng(0).gamma(looks, 1 / looks, truth.shape)
    power[POINTS] = 6.3
    return power.astype("f4")


def decibels(ratio):
    return 10 * np.log10(ratio)


@every_method
@pytest.mark.parametrize("looks", [1, 4])
def test_flat_areas_are_smoothed_and_structure_survives(method, looks):
    power = speckled(looks)
    result = read(despeckle(write("in.tif", power), "out.tif", Despeckle(method)))[0]
    estimated = json.loads(gdal.Open("out.tif").GetMetadataItem("BANDWEAVE_SETTINGS"))["looks"][0]
    assert estimated == pytest.approx(looks, rel=0.12)
    for flat in (np.s_[:190, :140], np.s_[:, 160:]):
        assert abs(decibels(result[flat].mean() / power[flat].mean())) < 0.2
        assert result[flat].mean() ** 2 / result[flat].var() > 5 * looks
    assert abs(decibels(result.mean() / power.mean())) < 0.2
    assert decibels(result[POINTS] / 6.3).min() > -1
    assert decibels(result[210:300:20, 22:140:20].mean() / 0.02) < 1.5  # no halo beside them
    # Between the two columns at the edge, a plain 7 x 7 mean keeps 1 dB of the 10.
    assert decibels(result[:190, 150].mean() / result[:190, 149].mean()) > (6 if method == "refined_lee" else 3.5)


def test_lee_equals_a_loop_over_windows():
    power = speckled(2)[:20, 140:160].astype(float)
    result = Despeckle("lee", 2, 2).filter(power)
    for i, j in np.ndindex(16, 16):
        window = power[i : i + 5, j : j + 5]
        weight = max(1 - window.mean() ** 2 / 2 / window.var(), 0)
        assert result[i, j] == pytest.approx(window.mean() + weight * (window[2, 2] - window.mean()))


def test_gamma_map_maximises_the_posterior():
    power, looks, checked = speckled(4)[:28, 142:158].astype(float), 4, 0
    result = Despeckle("gamma_map", 2, looks).filter(power)
    for i, j in np.ndindex(24, 12):
        window = power[i : i + 5, j : j + 5]
        variation = window.var() / window.mean() ** 2
        if 1 / looks < variation < 1 + 2 / looks:
            alpha, r = (1 + 1 / looks) / (variation - 1 / looks), np.geomspace(1e-3, 2, 20001)
            posterior = (alpha - looks) * np.log(r) - looks * window[2, 2] / r - alpha * r / window.mean()
            assert result[i, j] == pytest.approx(r[posterior.argmax()], rel=1e-3)
            checked += 1
    assert checked > 50


@pytest.mark.parametrize("normal", [(0, 1), (-1, 0), (1, 1), (-1, 1)])
def test_half_windows_equal_masked_sums(normal):
    image, (i, j) = noise(1, 12, 13), np.mgrid[-3:4, -3:4]
    squares = np.lib.stride_tricks.sliding_window_view(image[0], (7, 7))
    expected = (squares * (i * normal[0] + j * normal[1] >= 0)).sum((2, 3))
    np.testing.assert_allclose(windows._half_window_sums(image, 3, *normal)[0, 3:-3, 3:-3], expected, atol=1e-12)


@pytest.mark.parametrize("normal", [(0, 1), (1, 0), (1, 1), (1, -1)])
def test_refined_lee_keeps_a_clean_edge_in_any_direction(normal):
    i, j = np.mgrid[-15:15, -15:15]
    image = np.where(i * normal[0] + j * normal[1] >= 0, 10.0, 1.0)
    assert np.abs(decibels(Despeckle("refined_lee", looks=30).filter(image) / image[3:-3, 3:-3])).max() < 1


@every_method
def test_nodata_neither_spreads_nor_leaves_a_rim_or_seams(method):
    power = speckled(4)
    clean = read(despeckle(write("in.tif", power), "out.tif", Despeckle(method, looks=4)))[0]
    power[50:150, 200:220] = power[7, 9] = -9999
    arguments = write("in.tif", power, nodata=-9999), "out.tif", Despeckle(method, looks=4)
    result = read(despeckle(*arguments))[0]
    assert np.array_equal(np.isnan(result), power == -9999)
    assert abs(decibels(result[50:150, [199, 220]].mean() / clean[50:150, [199, 220]].mean())) < 0.2
    assert seam_share(read(despeckle(*arguments, run=Run(50)))[0], result) <= 1e-4


def test_each_band_comes_back_in_its_own_units():
    power = speckled(4)
    result = read(despeckle(write("in.tif", [power, decibels(power), np.sqrt(power) * 500]), "out.tif"))
    assert np.abs(result[1] - decibels(result[0])).mean() < 1e-3
    assert np.abs(result[2] / np.sqrt(result[0]) / 500 - 1).mean() < 1e-4


def test_decibels_said_to_be_power_are_refused():
    with pytest.raises(BandweaveError, match="mostly negative"):
        despeckle(Input(write("in.tif", decibels(speckled(4))), scale="power"), "out.tif")
