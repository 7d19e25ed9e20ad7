import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandweave.algorithms.core.transforms import contourlet, dfb, pyramid

from support import check_image, noise

CENTRE = 192  # of the check image repeated 7 x 7 times, where borders do not reach: the periodic transform


def test_pyramid_check_values():
    coarse, detail = pyramid.split(np.tile(check_image(), (7, 7)))
    assert coarse[CENTRE // 2, CENTRE // 2] == pytest.approx(117.5550173115, abs=1e-9)
    assert detail[CENTRE, CENTRE] == pytest.approx(-54.3200774291, abs=1e-9)


@pytest.mark.parametrize(
    ("offsets", "values"),
    [
        ([(1, 1), (0, 0), (0, 1), (1, 2)], [-101.982259, 13.909954, -6.702598, 100.139949]),
        (
            [(3, 3), (1, 1), (2, 0), (0, 0), (0, 1), (0, 3), (1, 2), (3, 4)],
            [187.796837, -65.934499, 24.286284, 37.296299, -26.654329, 87.296368, 49.075896, -181.712588],
        ),
    ],
)
def test_filter_bank_check_values(offsets, values):
    image = np.tile(check_image(), (7, 7))
    for subband, offset, value in zip(dfb.decompose(image, len(values)), offsets, values):
        strides = np.array(image.shape) // subband.shape
        assert subband[tuple((CENTRE + np.array(offset)) // strides)] == pytest.approx(value, abs=1e-6)


def slow_filter_bank(image, levels):
    """Lift a periodic image in place, tap by tap; return it and each subband's (lattice, offset)."""
    f = np.array([0.0144, 0.0272, 0.0526, 0.0972, 0.193, 0.63, -0.63, -0.193, -0.0972, -0.0526, -0.0272, -0.0144])
    later = [
        [([[2, 0], [1, 1]], (1, 1)), ([[2, 0], [-1, 1]], (1, 0))],
        [([[1, 1], [0, 2]], (1, 1)), ([[1, -1], [0, 2]], (0, 1))],
    ]
    x, nodes, pixels = image.copy(), [(np.eye(2, dtype=int), np.zeros(2, int))], np.indices(image.shape).reshape(2, -1)

    def owned(lattice, offset):
        n = np.linalg.solve(lattice, pixels - offset[:, None])
        return (np.abs(n - n.round()) < 1e-9).all(0).reshape(image.shape)

    def summed(lattice, shift, centre):
        taps = [(f[k] * f[m], shift + lattice @ (centre - k, centre - m)) for k in range(12) for m in range(12)]
        return sum(weight * np.roll(x, -step, (0, 1)) for weight, step in taps)

    for level in range(levels):
        children = []
        for place, (m, o) in enumerate(nodes):
            early = [([[1, -1], [1, 1]], (0, 1)), ([[1, 1], [-1, 1]], (1, 0))]
            p, e = early[level] if level < 2 else later[2 * place // len(nodes)][place % 2]
            child, shift = m @ p, m @ e
            x = np.where(owned(child, o), (x - summed(child, shift, 5)) / np.sqrt(2), x)
            x = np.where(owned(child, o + shift), -np.sqrt(2) * x - summed(child, -shift, 6), x)
            children += [(child, o), (child, o + shift)][:: 1 if level == 0 else -1]
        nodes = children
    half = len(nodes) // 2
    return x, [owned(*node) for node in nodes[:half] + nodes[half:][::-1]]


@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5])
def test_filter_bank_equals_the_slow_ladder(levels):
    image, repeats = noise(32, 32), 33
    lifted, masks = slow_filter_bank(image, levels)
    for subband, mask in zip(dfb.decompose(np.tile(image, (repeats, repeats)), 2**levels), masks):
        rows, columns = np.array(subband.shape) // repeats
        middle = subband[16 * rows : 17 * rows, 16 * columns : 17 * columns]
        np.testing.assert_allclose(middle.ravel(), lifted[mask], atol=1e-9)


@given(
    st.integers(1, 130),
    st.integers(1, 130),
    st.lists(st.sampled_from([1, 2, 4, 8, 16, 32, 64]), min_size=1, max_size=4),
)
def test_reconstruction_is_perfect_at_any_size(rows, columns, directions):
    image = noise(rows, columns)
    assert np.abs(contourlet.reconstruct(contourlet.decompose(image, directions)) - image).max() < 1e-10


def test_float32_reconstruction():
    image = noise(97, 53, dtype=np.float32)
    result = contourlet.reconstruct(contourlet.decompose(image, (4, 8, 8)))
    assert result.dtype == np.float32
    assert np.abs(result - image).max() < 2e-5


def test_only_the_pyramid_is_redundant():
    lowpass, levels, _ = contourlet.decompose(noise(128, 192), (4, 8, 16))
    assert [sum(subband.size for subband in level) for level in levels] == [32 * 48, 64 * 96, 128 * 192]
    assert [subband.shape for subband in levels[2]] == [(16, 96)] * 8 + [(64, 24)] * 8
    assert lowpass.size + sum(subband.size for level in levels for subband in level) < 4 / 3 * 128 * 192


@pytest.mark.parametrize(("subband", "degrees"), list(enumerate([121, 101, 74, 54, 39, 16, 169, 145])))
def test_a_grating_lands_in_the_subband_of_its_direction(subband, degrees):
    rows, columns = np.mgrid[:256, :256]
    angle = np.radians(degrees)
    frequency = 0.75 * np.pi / max(abs(np.cos(angle)), abs(np.sin(angle)))  # the middle of the square pass-band
    grating = np.cos(frequency * (rows * np.cos(angle) + columns * np.sin(angle)))
    energies = np.array([np.sum(band[8:-8, 8:-8] ** 2) for band in contourlet.decompose(grating, (8,)).levels[0]])
    assert energies[subband] > 0.8 * energies.sum()
