"""The PCLONALG paper: its table, and the notebook's conclusions that rest on extra experiments."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from immunelib.locations import results_folder
from immunelib.papers.pclonalg import protocol
from immunelib.problems.functions import rastrigin
from immunelib.report.demo import drive, started
from immunelib.study.published import published
from immunelib.study.trials import read_trials

RESULTS = results_folder(ROOT, "pclonalg")
MEANS = {(r.method, r.problem): float(r.value) for r in published("pclonalg") if r.statistic == "mean"}


def table(name):
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=0)


def test_the_published_numbers_are_those_of_the_text():
    path = ROOT.parent / "shared" / "papers" / "pclonalg.txt"
    if not path.is_file():
        pytest.skip("The paper's text is not distributed with the project.")
    lines = re.findall(r"\t(PSO|P?CLONALG)\t([\d. ]+)\t([\d. ]+)", path.read_text(encoding="utf-8"))
    printed = [(method, value.replace(" ", "")) for method, *values in lines for value in values]
    assert [(row.method, row.value) for row in published("pclonalg")] == printed


@pytest.mark.parametrize("reading", ["printed", "closest"])
def test_varied_parameters_reach_every_cell(reading):
    cells = protocol(population_size=8, dimensions=3, generations=7).cells(reading).values()
    assert {(c.options["population_size"], c.problem.dimensions, c.generations) for c in cells} == {(8, 3, 7)}


def test_less_inertia_mends_the_stall_but_not_rastrigin():
    errors = table("inertia")
    gain = errors.loc["ω = 0.7"] / errors.loc["ω = 0.4"]
    assert min(gain.Griewank, gain.Rosenbrock) > 100
    assert errors.Rastrigin.min() > 10 * MEANS["PCLONALG", "Rastrigin"]


def test_rastrigin_survives_a_move_but_not_a_rotation():
    errors = table("moved_and_rotated")
    loss = errors / errors.loc["as in the paper"]
    assert 0.5 < loss.Rastrigin["optimum moved"] < 1.5 < loss.Griewank["optimum moved"] < 5
    assert loss.Rastrigin["rotated"] > 5


def test_one_gene_clonalg_gives_the_table_with_a_c_per_problem():
    ratio = table("mutation_scale").apply(lambda means: means / MEANS["CLONALG", means.name])
    assert 0.5 < ratio.Rastrigin[100] < 2
    assert 0.5 < ratio.Rosenbrock[100] < 2
    assert ratio.Griewank[1000] > 1 > ratio.Griewank[3000]
    assert ratio.Rosenbrock[3000] < 0.1


def test_the_walls_refuse_nearly_all_of_the_closest_clonalgs_steps():
    options = protocol().contenders["CLONALG"].setting("closest")
    method, changed = started("clonalg", [(-5.12, 5.12)] * 20, rastrigin, **options), []
    for _ in range(100):
        method.rank()
        copies = method.clone()
        changed.append((drive(method.step(0), rastrigin)[0] != copies).mean())
    assert 0 < np.mean(changed) < 0.15


def test_pso_fits_only_with_an_absolute_speed_limit():
    scores = {"range": [], "absolute": []}
    for trial in read_trials(RESULTS / "calibration.csv"):
        if trial.method == "PSO":
            scores[json.loads(trial.setting)["v_max_unit"]].append(trial.score)
    assert min(scores["absolute"]) < 1 / 6 < min(scores["range"]) / 2  # one miss in six adds 1/6


def test_a_generation_costs_several_of_psos():
    costs = table("evaluations_per_generation")
    assert (costs.PCLONALG > 2.5 * costs.PSO).all()


def test_at_equal_cost_pclonalg_loses_only_on_griewank():
    errors = table("equal_cost")
    pso, ours = (errors[errors.index.str.startswith(label)].to_numpy() for label in ("PSO", "PCLONALG"))
    assert list(errors) == ["Rastrigin", "Griewank", "Rosenbrock"]
    assert (ours < pso).tolist() == [[True, False, True]] * 2
