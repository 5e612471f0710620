"""What the audit reads from stored runs, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from immunelib.bias.equal_cost import ratio_of_medians, samples_at_equal_cost, scores_of
from immunelib.runs.arrays import Runs, target_share
from immunelib.runs.cell import Cell, Run
from immunelib.study.protocol import Beats

CELL = Cell("pso", None, max_evals=1000, precision=0.01, stop=True)


def runs_of(*made, cell=CELL):
    return Runs(cell, [Run(error, error, nfev, 9, hit, 0, [], []) for error, nfev, hit in made])


def test_at_equal_cost_speed_is_counted_in_evaluations():
    results = {("A", "f"): runs_of((0.001, 800, 2), (5.0, 1000, None)), ("B", "f"): runs_of((0.002, 200, 9))}
    samples = samples_at_equal_cost(None, Beats("", "A", "B", "f", "generations"), results)
    assert [sample.tolist() for sample in samples] == [[1, 2], [0]]
    samples = samples_at_equal_cost(None, Beats("", "A", "B", "f"), results)
    assert [sample.tolist() for sample in samples] == [[0.01, 5], [0.01]]


def test_a_run_that_stops_at_a_precision_is_scored_by_its_speed():
    made = [(0.0, 100, 9), (0.009, 500, 9), (5.0, 1000, None)]
    assert scores_of(runs_of(*made)) == pytest.approx([0.001, 0.005, 5])
    assert scores_of(runs_of(*made, cell=replace(CELL, generations=39))) == pytest.approx([0.0025, 0.005, 5])
    assert scores_of(runs_of(*made, cell=replace(CELL, stop=False)))[1] == 0.009


def test_medians_and_targets():
    assert ratio_of_medians([[1e4], [1, 2, 99]], [[1], [2]]) == pytest.approx(100)
    assert target_share(np.array([0.0, 1e3, 1.01e-3])) == pytest.approx((51 + 0 + 25) / 153)


def test_runs_that_never_arrive_are_ranked_by_their_errors():
    results = {
        ("A", "f"): runs_of((0.009, 900, 2), (0.5, 1000, None), (7.0, 1000, None)),
        ("B", "f"): runs_of((0.001, 900, 9), (7.0, 1000, None), (9.0, 1000, None)),
    }
    samples = samples_at_equal_cost(None, Beats("", "A", "B", "f", "generations"), results)
    assert [sample.tolist() for sample in samples] == [[0, 1, 2], [0, 2, 3]]
