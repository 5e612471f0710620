"""The audit's moves keep the optimum's value, and put it where they say."""

import numpy as np
import pytest

from immunelib.problems.benchmark import Benchmark
from immunelib.problems.moves import MOVES, moved


@pytest.mark.parametrize("dimensions", [2, 7])
def test_both_moves_are_equally_long_and_only_one_is_on_the_diagonal(dimensions):
    problem = Benchmark("sphere", dimensions, -5, 5)
    along, off = (
        np.array([moved(problem, move).optimal_point(run) for run in range(30)])
        for move in ("diagonal", "shifted")
    )
    assert np.linalg.norm(along, axis=1) == pytest.approx(np.linalg.norm(off, axis=1))
    assert not np.ptp(along, axis=1).any()
    assert set(np.sign(along[:, 0])) == {-1, 1}
    assert (np.abs(np.sign(off).sum(axis=1)) <= 1).all()
    assert 1 <= np.abs(off).min() < np.abs(off).max() <= 2


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("problem", [Benchmark("pies_f1", 2, -1, 1), Benchmark("sinc", 7, 1, 10)])
def test_the_optimum_keeps_its_value(problem, move):
    objective, point = moved(problem, move).objective(3), moved(problem, move).optimal_point(3)
    assert objective.fun(point) == pytest.approx(problem.objective().optimum)


def test_an_optimum_is_never_moved_out_of_the_box():
    with pytest.raises(ValueError, match="too near a bound"):
        moved(Benchmark("sphere", 2, -0.01, 1), "shifted").objective(0)
