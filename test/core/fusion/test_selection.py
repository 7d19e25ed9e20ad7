import numpy as np
import pytest
from scipy import ndimage

from bandweave.algorithms.core.fusion import selection

from support import noise

LAPLACIAN = np.array([[-1, -1, -1], [-1, 8, -1], [-1, -1, -1]])


def neighbours(winner, row, column):
    return np.delete(winner[row - 1 : row + 2, column - 1 : column + 2].ravel(), 4)


@pytest.mark.parametrize("count", [2, 3])
def test_improved_rule_equals_a_loop_over_coefficients(count):
    subbands = noise(count, 30, 30) * ndimage.gaussian_filter(noise(count, 30, 30, seed=1), (0, 2, 2))
    winner = np.argmax([abs(ndimage.correlate(band, LAPLACIAN)) for band in subbands], axis=0)
    fused, overruled = selection.by_edge_measure(list(subbands)), 0
    for row, column in np.ndindex(28, 28):
        at = row + 1, column + 1
        votes = np.bincount(neighbours(winner, *at))
        source = votes.argmax() if votes.max() >= 6 else winner[at]
        overruled += source != winner[at]
        assert fused[at] == pytest.approx(subbands[source][at])
    assert overruled > 10


def test_printed_rule_takes_a_only_where_six_neighbours_chose_it():
    a, b = noise(2, 30, 30)
    chose_a = ndimage.correlate(a, LAPLACIAN) > ndimage.correlate(b, LAPLACIAN)
    fused = selection.by_printed_edge_measure([a, b])
    for row, column in np.ndindex(28, 28):
        at = row + 1, column + 1
        assert fused[at] == pytest.approx(a[at] if neighbours(chose_a, *at).sum() >= 6 else b[at])
