import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from bandweave.algorithms.core.pansharpening.enhancement import Curve, Enhancer
from bandweave.algorithms.core.transforms import atrous, curvelet, ridgelet

from support import noise


def test_a_trous_planes_equal_dilated_convolutions_and_add_up():
    image = noise(40, 50)
    details, coarse = atrous.decompose(image, 2)
    expected = image
    for taps in ([1, 4, 6, 4, 1], [1, 0, 4, 0, 6, 0, 4, 0, 1]):
        expected = ndimage.convolve(expected, np.outer(taps, taps) / 256)
    np.testing.assert_allclose(coarse, expected, atol=1e-12)
    np.testing.assert_allclose(sum(details) + coarse, image, atol=1e-12)


def projections_of(block):
    """Return a block's Radon projections, by undoing the wavelets."""
    return (np.vstack(ridgelet._wavelets(len(block))).T @ ridgelet.analyse(block[..., None])[..., 0]).T * np.sqrt(
        len(block)
    )


def test_radon_projections_along_the_axes_and_the_diagonal_are_plain_sums():
    block = noise(17, 17)
    projections = projections_of(block)
    assert projections.shape == (32, 17)
    np.testing.assert_allclose(projections[7], block.sum(1), atol=1e-12)
    np.testing.assert_allclose(projections[24], block.sum(0), atol=1e-12)
    diagonals = (np.indices((17, 17)).sum(0) - 8) % 17
    np.testing.assert_allclose(projections[15], np.bincount(diagonals.ravel(), block.ravel()), atol=1e-12)


def test_every_projection_is_the_inverse_fft_of_its_digital_line():
    block, radii = noise(17, 17), np.fft.ifftshift(np.arange(-8, 9))
    spectrum = np.fft.fft2(np.fft.ifftshift(block))
    slanted = {s: [int(np.sign(r * s) * ((abs(r * s) + 4) // 8)) for r in radii] for s in range(-8, 9)}
    lines = [spectrum[radii, slanted[s]] for s in range(-7, 9)] + [spectrum[slanted[s], radii] for s in range(-8, 8)]
    np.testing.assert_allclose(projections_of(block), np.fft.fftshift(np.fft.ifft(lines), -1), atol=1e-12)


@pytest.mark.parametrize("side", [17, 33])
def test_the_ridgelet_inverse_is_exact(side):
    pixels = np.eye(side**2).reshape(side, side, -1)
    assert np.abs(ridgelet.synthesise(ridgelet.analyse(pixels)) - pixels).max() < 1e-10


@settings(max_examples=8)
@given(st.integers(1, 90), st.integers(1, 90), st.integers(1, 3))
def test_the_curvelet_inverse_is_exact_at_any_size(rows, columns, depth):
    image = noise(rows, columns)
    assert np.abs(curvelet.reconstruct(curvelet.decompose(image, depth)) - image).max() < 1e-10


@pytest.mark.parametrize("degrees", [0, 20, 45, 110])
def test_a_straight_line_gathers_in_few_coefficients_and_a_point_does_not(degrees):
    def top_share(block):
        energies = np.sort(ridgelet.analyse(block[..., None]).ravel() ** 2)
        return energies[-len(energies) // 50 :].sum() / energies.sum()

    i, j = np.mgrid[-16:17, -16:17]
    line = np.exp(-((i * np.cos(np.radians(degrees)) + j * np.sin(np.radians(degrees)) - 2) ** 2))
    assert top_share(line - ndimage.gaussian_filter(line, 2)) > 0.7
    assert top_share(((i == 2) & (j == 3)).astype(float)) < 0.5


def test_the_curve_is_starcks_made_continuous():
    curve, x = Curve(0.5, 3, 0.5, 0.25), np.array([2, 4.5, 6, 24, 96, 192])
    ramp = (4.5 - 3) / 3 * (96 / 6) ** 0.5 + (6 - 4.5) / 3
    np.testing.assert_allclose(curve.factor(x, 1, 192), [1, ramp, 4, 2, 1, 0.5**0.25])
    assert (Curve(0.5, 3, 0.5, 0).factor(x, 1, 10) == 1).all()  # m below 2T


def test_enhancement_raises_a_faint_edge_and_not_flat_noise():
    columns = np.arange(192)
    image = (noise(192, 192) + 8 * (columns >= 96) + 150 * (columns >= 168)).astype("f4")
    plain, enhanced = Enhancer([image], [np.ones(image.shape, bool)], 2, Curve(0.5, 3, 0.5, 0))(image)
    result = image - plain + enhanced
    assert (result[:, 96] - result[:, 95]).mean() > 1.5 * (image[:, 96] - image[:, 95]).mean()
    assert result[:, :56].std() < 1.03 * image[:, :56].std()
    np.testing.assert_allclose(*Enhancer([image], [image < 1e9], 2, Curve(0, 3, 0.5, 0))(image), atol=1e-3)


def test_noise_gains_are_those_measured_on_noise():
    for level, scale in enumerate(curvelet.decompose(noise(500, 500, dtype="f4"), 2).scales):
        np.testing.assert_allclose(
            scale[..., 2:-2, 2:-2].std((2, 3), keepdims=True), curvelet.noise_gains(level), rtol=0.12
        )
