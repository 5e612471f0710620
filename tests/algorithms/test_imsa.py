import numpy as np
import pytest

from immunelib.problems.functions import rastrigin, sphere
from immunelib.report.demo import drive, started


def test_every_antibody_is_cloned_by_affinity_and_none_gets_worse():
    options = {"population_size": 3, "clone_scale": 11, "affinity": "1/rank", "step": 1e-6}
    imsa = started("imsa", [(-5, 5)] * 3, rastrigin, **options)
    before, values = imsa.population.copy(), imsa.values.copy()
    (clones,) = drive(imsa.step(0), rastrigin)
    parents = np.abs(clones[:, None] - before).sum(axis=-1).argmin(axis=1)
    assert np.bincount(parents)[values.argsort()].tolist() == [6, 3, 2]
    assert imsa.values.tolist() == [min(values[i], *rastrigin(clones)[parents == i]) for i in range(3)]


def test_mutation_is_gaussian_and_scaled_to_each_range():
    imsa = started("imsa", [(-1, 1), (-50, 50)], sphere, step=0.01, learning_rate=0, mutation_probability=1)
    imsa.population[0] = 0
    mutants, _ = imsa.gaussian_mutants(np.zeros(8000, int))
    assert (abs(mutants) < [0.02, 1]).mean(axis=0) == pytest.approx(0.683, abs=0.02)
