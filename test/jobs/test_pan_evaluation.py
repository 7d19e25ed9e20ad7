import numpy as np
import pytest
import sewar
from osgeo import gdal
from scipy import ndimage, stats

from bandweave.algorithms.jobs import BandweaveError, Pansharpen, Run, evaluate_pansharpening, pansharpen

import simulate
from support import noise, read, write

TRUTH = simulate.optical((128, 160))


def last(bands):
    return np.moveaxis(bands, 0, -1).astype(float)


@pytest.mark.parametrize("count", [2, 3, 4, 8, 11])
@pytest.mark.parametrize("tile_size", [0, 32])
def test_figures_against_a_reference_agree_with_sewar(count, tile_size):
    reference = (300 + 40 * noise(count, 70, 90)).astype("f4")
    fused = (0.8 * reference + 0.3 * np.roll(reference, 1, 0) + 15 * noise(count, 70, 90, seed=1)).astype("f4")
    values = evaluate_pansharpening(
        write("f.tif", fused), reference=write("r.tif", reference), ratio=4, run=Run(tile_size)
    ).values
    x, y = last(reference), last(fused)
    expected = {
        "ERGAS": sewar.ergas(x, y, 0.25),
        "Q2N": sewar.q2n(x, y),
        "SAM": np.degrees(sewar.sam(x, y)),
        "PSNR": sewar.psnr(x, y, np.ptp(x)),
        "BIAS": (x - y).mean(),
        "CORRELATION": np.mean([np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in zip(reference, fused)]),
    }
    assert {key: values[key] for key in expected} == pytest.approx(expected, rel=1e-6)
    assert values["HQNR"] is None


def test_nodata_is_left_out():
    fused = TRUTH * 1.1
    fused[:, :, 96:] = np.nan
    with_hole = evaluate_pansharpening(write("f.tif", fused), reference=write("r.tif", TRUTH), ratio=2).values
    cut = evaluate_pansharpening(
        write("f.tif", fused[:, :, :96]), reference=write("r.tif", TRUTH[:, :, :96]), ratio=2
    ).values
    assert with_hole == pytest.approx(cut, rel=1e-6)


def test_combination_entropy_is_the_joint_entropy():
    bands = np.random.default_rng(0).integers(1, 7, (3, 60, 70)).astype("u1")
    counts = np.unique(bands.reshape(3, -1), axis=1, return_counts=True)[1]
    values = evaluate_pansharpening(write("f.tif", bands), run=Run(32)).values
    assert values["COMBINATION_ENTROPY"] == pytest.approx(stats.entropy(counts, base=2))


@pytest.mark.parametrize("tile_size", [0, 64])
def test_hqnr_equals_a_slow_version(tile_size):
    def enlarged(bands):
        padded = write("padded.tif", np.pad(bands, ((0, 0), (2, 2), (2, 2)), "symmetric"))
        return gdal.Translate(
            "", str(padded), format="MEM", widthPct=400, heightPct=400, resampleAlg="cubic"
        ).ReadAsArray()[..., 8:-8, 8:-8]

    def mean_q(x, y):
        blocks = [
            (x[i : i + 32, j : j + 32].ravel(), y[i : i + 32, j : j + 32].ravel())
            for i in range(0, 128, 32)
            for j in range(0, 160, 32)
        ]
        return np.mean(
            [
                4
                * np.cov(a, b)[0, 1]
                * a.mean()
                * b.mean()
                / (a.var(ddof=1) + b.var(ddof=1))
                / (a.mean() ** 2 + b.mean() ** 2)
                for a, b in blocks
            ]
        )

    pan, ms = simulate.pan_of(TRUTH), simulate.reduced(TRUTH, 4)
    inputs = {"pan": write("pan.tif", pan, 1), "ms": write("ms.tif", ms, 4)}
    fused = read(pansharpen(*inputs.values(), "f.tif", Pansharpen("ihs")))
    up, low, sigma = enlarged(ms), enlarged(simulate.reduced(pan[None], 4)), 4 * np.sqrt(-2 * np.log(0.3)) / np.pi
    spectral = 1 - sewar.q2n(last(up), last(ndimage.gaussian_filter(fused, (0, sigma, sigma))))
    spatial = np.mean([abs(mean_q(f, pan) - mean_q(u, low)) for f, u in zip(fused, up)])
    evaluation = evaluate_pansharpening("f.tif", **inputs, run=Run(tile_size))
    found = [evaluation.values[key] for key in ("D_LAMBDA", "D_S", "HQNR")]
    assert found == pytest.approx([spectral, spatial, (1 - spectral) * (1 - spatial)], abs=5e-4)
    assert evaluation.overall("ERGAS").note == "it needs REFERENCE"


def test_ergas_is_not_made_up_without_a_ratio():
    evaluation = evaluate_pansharpening(write("f.tif", TRUTH + 1), reference=write("r.tif", TRUTH))
    assert (evaluation.values["ERGAS"], evaluation.values["RMSE"]) == (None, pytest.approx(1, abs=1e-3))


def test_different_band_counts_are_refused():
    with pytest.raises(BandweaveError, match=r"has 3 bands, but 'r\.tif' gives 4"):
        evaluate_pansharpening(write("f.tif", TRUTH[:3]), reference=write("r.tif", TRUTH))
