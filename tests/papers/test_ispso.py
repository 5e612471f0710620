"""The IS-PSO paper's protocol, and the notebook's conclusions that rest on its extra tables."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from immunelib.locations import results_folder
from immunelib.papers.ispso import (
    SWEEP,
    ZERO,
    LastPartialSum,
    protocol,
    settling_generation,
    stalling_generation,
)
from immunelib.problems.functions import rastrigin
from immunelib.study.cell import Run
from immunelib.study.protocol import READINGS
from immunelib.study.published import published
from immunelib.study.runs import Runs
from immunelib.study.trials import read_trials

FOLDER = results_folder(ROOT, "ispso")
NUMBERS = {row.id: row.value for row in published("ispso")}


def table(name, labels=1):
    return pd.read_csv(FOLDER / f"{name}.csv", index_col=list(range(labels)))


@pytest.mark.parametrize("reading", READINGS)
def test_parameters_reach_both_readings_and_the_sweep_keeps_its_sizes(reading):
    cells = protocol(particles=7, dimensions=4, generations=9, alpha=0.2).cells(reading)
    for (label, task), cell in cells.items():
        _, particles, generations = SWEEP.get(task, (task, 7, 9))
        assert (cell.options["population_size"], cell.generations) == (particles, generations)
        assert (cell.problem.dimensions, cell.options.get("alpha")) == (4, 0.2 if label == "IS-PSO" else None)


def test_as_printed_the_methods_share_their_settings_and_closest_lists_where_they_do_not():
    basic, immune = protocol().contenders.values()
    assert basic.printed.items() <= immune.printed.items()
    unshared = dict(basic.setting("closest").items() - immune.setting("closest").items())
    assert {*unshared, "vaccine", "early_bests"} == set(immune.departures)
    assert basic.closest == {"boundary": "reflect"}


def test_settling_and_stalling_on_a_known_curve():
    cell = protocol().cells("printed")["bPSO", "f1"]
    runs = Runs(cell, [Run(1, 1, 0, 0, None, 1, [9, 5, 3, 1.5, 1], [1, 0.5, 0.205, 0.2])])
    assert (settling_generation(runs), stalling_generation(runs)) == tuple(cell.checkpoints()[1:3])


def test_the_last_partial_sum():
    assert LastPartialSum(3).objective(0).fun(np.array([[1.0, 2, -7]])) == [16]


def test_nine_runs_give_the_published_row_on_rastrigin():
    step = np.spacing(10.0)
    steps = rastrigin(np.random.default_rng(0).normal(0, 5e-9, (50, 30))) / step
    assert steps.all()
    np.testing.assert_equal(steps, steps.round())
    nine = np.array([0] * 8 + [6 * step])
    ours = [f"{nine.mean():.4E}", f"{nine.max():.2E}", f"{nine.std():.4E}"]
    assert ours == [NUMBERS[f"t2.ispso.f3.{statistic}"] for statistic in ("mean", "worst", "std")]


def test_the_other_rows_only_bound_the_number_of_runs():
    counts = table("run_counts", 2)
    assert counts["paper's z"].max() < 3 < counts["our z"].median()
    assert 9.5 < counts["least runs"]["IS-PSO", "f2"] < 10
    assert 9 < counts["least runs"]["IS-PSO", "f3"] < 9.1


def test_the_gain_comes_from_the_axis_and_needs_an_optimum_on_the_diagonal():
    decades = np.log10(table("axis").clip(lower=ZERO)).T
    smooth = decades.drop("f3")
    assert (smooth["printed, other axis"] < smooth["IS-PSO, printed"] - 6).all()
    assert (smooth["closest, printed axis"] > smooth["IS-PSO, closest"] + 6).all()
    assert (decades["closest, optimum along the diagonal"] < decades["IS-PSO, closest"] + 1).all()
    lead = decades["bPSO, optimum off the diagonal"] - decades["closest, optimum off the diagonal"]
    assert lead.drop("f2").abs().max() < 0.7 < lead["f2"] < 2
    assert decades["closest, printed axis"]["f2"] < decades["bPSO, closest"]["f2"] - 0.7


def test_the_roulette_does_the_harm_and_unshared_settings_matter_only_on_rastrigin():
    decades = np.log10(table("axis").clip(lower=ZERO)).T
    assert (decades["printed, no roulette"] - decades["bPSO, printed"]).abs().max() < 0.7
    loss = decades["closest, with bPSO's settings"] - decades["IS-PSO, closest"]
    assert loss.drop("f3").max() < 1 < loss["f3"]


def test_no_slip_in_quadric_gives_the_published_row():
    slips = table("quadric_slips")
    ratios = slips / slips.loc["paper"]
    assert slips.worst["last partial sum only"] < slips["mean"]["paper"] / 100
    assert 0.5 < ratios["mean"]["12 variables"] < 2 < ratios.best["12 variables"]


def test_the_axis_is_among_the_three_choices_that_matter_most():
    near = [
        t for t in read_trials(FOLDER / "calibration.csv") if (t.method, t.stage) == ("IS-PSO", "neighbour")
    ]
    worst = sorted(near, key=lambda trial: trial.score)[-3:]
    assert "gene" in [json.loads(trial.setting)["vaccine"] for trial in worst]
