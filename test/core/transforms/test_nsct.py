import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandweave.algorithms.core.transforms import nsct

from support import noise


@given(st.integers(1, 60), st.integers(1, 60), st.lists(st.sampled_from([1, 2, 4, 8, 16]), min_size=1, max_size=3))
def test_the_frame_is_tight_and_reconstruction_perfect(rows, columns, directions):
    image = noise(rows, columns)
    subbands = list(nsct.decompose(image, directions))
    assert [subband.shape for subband in subbands] == [image.shape] * (sum(directions) + 1)
    assert np.sum(np.square(subbands)) == pytest.approx(np.sum(image**2))
    assert np.abs(nsct.reconstruct(subbands, directions) - image).max() < 1e-10


def test_subbands_shift_with_the_image():
    image = noise(45, 64)
    moved = nsct.decompose(np.roll(image, (3, -7), (0, 1)), (4, 8))
    np.testing.assert_allclose(list(moved), np.roll(list(nsct.decompose(image, (4, 8))), (3, -7), (1, 2)), atol=1e-12)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(("subband", "degrees"), list(enumerate([121, 101, 74, 54, 39, 16, 169, 145])))
def test_a_grating_lands_where_it_does_in_the_contourlet(level, subband, degrees):
    direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    cycles = np.round(direction / np.abs(direction).max() * (44 >> level))
    grating = np.cos(2 * np.pi / 128 * np.tensordot(cycles, np.indices((128, 128)), 1))
    energies = np.square(list(nsct.decompose(grating, (8, 8)))).sum((1, 2))
    assert energies[8 * level + subband] > 0.5 * energies.sum()
