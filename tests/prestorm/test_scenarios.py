from itertools import combinations

import numpy as np
import pytest

from gridbrace.prestorm.scenarios import reduce_backward


def test_backward_reduction_keeps_the_best_when_one_goes_and_the_mass_always():
    points = np.random.default_rng(0).normal(size=(9, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    kept, _ = reduce_backward(points, 8)
    best = min(distance[:, list(own)].min(axis=1).sum() for own in combinations(range(9), 8))
    assert distance[:, kept].min(axis=1).sum() == pytest.approx(best)
    kept, probability = reduce_backward(np.array([[0.0], [0.1], [0.2], [5.0], [5.1]]), 2)
    assert (kept[0] < 3 <= kept[1], list(probability)) == (True, [0.6, 0.4])
