"""The conclusions that the PIES notebook types, against its committed tables."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from immunelib.locations import results_folder
from immunelib.papers.pies import LARGE, protocol
from immunelib.study.protocol import READINGS
from immunelib.study.trials import read_trials

RESULTS = results_folder(ROOT, "pies")


def table(name, index=0):
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=index, encoding="utf-8")


def solved(entry):
    successes, runs = re.match(r"(\d+) of (\d+)", entry).groups()
    return int(successes) / int(runs)


def generation(entry):
    return int(re.search(r"generation (\d+)", entry)[1])


def test_the_closest_reading_needs_the_diagonal_and_not_the_centre():
    outcomes = table("moved_minimum").map(solved)
    assert (outcomes.loc[["closest reading", "minimum moved along the diagonal"]] == 1).all(axis=None)
    assert (outcomes.loc[["minimum moved off the diagonal", "Rand drawn per gene"]] == 0).all(axis=None)


def test_many_clones_come_near_table_2_except_on_the_true_rosenbrock():
    outcomes = table("many_clones")
    for row, published in (("f3, literally", [33.1, 73.4, 192.4]), ("f4", [38.4, 43.2, 113.4])):
        assert (outcomes.loc[row].map(solved) == 1).all()
        assert (abs(np.log(outcomes.loc[row].map(generation) / published)) < np.log(3)).all()
    assert 0 < outcomes.loc["f3, Rosenbrock", ["n=5", "n=10"]].map(solved).mean() < 0.8


def test_the_draw_of_rand_and_then_the_affinity_matter_most():
    trials = [
        t for t in read_trials(RESULTS / "calibration.csv") if (t.method, t.stage) == ("PIES", "neighbour")
    ]
    worst = sorted(trials, key=lambda trial: -trial.score)
    assert [trial.varied for trial in worst[:2]] == ["jump_draws", "affinity"]
    assert json.loads(worst[0].setting)["jump_draws"] == "gene"


def test_only_the_amended_f1_has_the_minimum_of_table_3():
    assert table("f1_forms").minimum.tolist() == [-0.24, -0.1848]


def test_as_printed_pies_never_solves_thirty_dimensions_and_one_number_stays_worse():
    verdicts = table("verdicts", ["reading", "id"])
    assert (verdicts.loc["printed"].filter(regex=r"t2.pies.*_30.min", axis=0).ours == np.inf).sum() == 2
    closest = verdicts.loc["closest"]
    assert closest.index[closest.verdict == "worse"].tolist() == ["t3.imsa.f3_5_1e-3.mean"]


def test_the_papers_seconds_jump_between_its_tables_and_ours_do_not():
    ratios = table("seconds_ratios", [0, 1]).loc["PIES / PIES on f1"][list(LARGE)]
    assert ratios.loc["paper"].min() > 60
    assert ratios.loc[list(READINGS)].max(axis=None) < 6


def test_each_kind_of_contradiction_is_found():
    assert set(table("contradictions").quantity) == {"mean generations", "mean error", "deviation"}


def test_varied_values_reach_both_readings():
    paper = protocol(population_size=10, clone_scale=7, mutation_probability=0.4, generations=60)
    for reading, imsa_clones in zip(READINGS, (7, 42)):
        cells = paper.cells(reading)
        assert {cell.options["mutation_probability"] for cell in cells.values()} == {0.4}
        assert [cells[label, "f1"].options["clone_scale"] for label in ("PIES", "IMSA")] == [7, imsa_clones]
        labels = ("PIES", "f1"), ("CESA", "f1"), ("PIES", "tsp")
        assert [cells[label].options["population_size"] for label in labels] == [10, 20, 20]
        assert [cells[label].generations for label in labels] == [30, 30, 60]


@pytest.mark.parametrize("name", ["population_size", "generations"])
def test_too_small_a_protocol_is_refused(name):
    with pytest.raises(ValueError, match=f"{name} must be at least 2"):
        protocol(**{name: 1})
