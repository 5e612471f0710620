"""The IMBPSO paper: its published table, its protocol, and the conclusions of its extra experiments."""

import json

import pandas as pd
import pytest
from support import ROOT

from immunelib.locations import results_folder
from immunelib.papers.imbpso import CODING, protocol
from immunelib.study.protocol import READINGS
from immunelib.study.published import published
from immunelib.study.statistics import LEVEL, fisher
from immunelib.study.trials import read_trials

TEXT = ROOT.parent / "shared" / "papers" / "imbpso.txt"
RESULTS = results_folder(ROOT, "imbpso")


def outcomes(name):
    table = pd.read_csv(RESULTS / f"{name}.csv", index_col=0)
    table[["converged", "runs"]] = table.converged.str.split("/", expand=True).astype(int)
    return table


@pytest.mark.skipif(not TEXT.exists(), reason="the paper's text is not part of the repository")
def test_the_published_values_are_those_of_the_text():
    lines = [
        "\t".join([problem if method == "BPSO" else "", method, *row.value])
        for (problem, method), row in pd.DataFrame(published("imbpso")).groupby(["problem", "method"])
    ]
    assert len(lines) == 8
    assert "\n".join(lines) in TEXT.read_text(encoding="utf-8")


@pytest.mark.parametrize("reading", READINGS)
def test_varied_parameters_reach_both_readings_and_both_swarms_share_a_coding(reading):
    cells = protocol(population_size=7, dimensions=3, clone_rate=0.1).cells(reading)
    assert {(c.options["population_size"], c.problem.dimensions) for c in cells.values()} == {(7, 3)}
    assert cells["IMBPSO", "F1"].options["clone_rate"] == 0.1
    assert all(cells["BPSO", "F1"].options[name] == cells["IMBPSO", "F1"].options[name] for name in CODING)


def test_five_rows_contradict_their_threshold_and_each_carries_a_note():
    found = pd.read_csv(RESULTS / "contradictions.csv", index_col=[0, 1]).iloc[:, :2].dropna(how="all")
    noted = {(r.problem, r.method) for r in published("imbpso") if r.note.startswith("Contradicts")}
    assert set(found.index) == noted
    assert len(noted) == 5


def test_inertia_lets_runs_converge_and_short_strings_make_them_quick():
    printed, signed, steady, short, limited = outcomes("ladder").itertuples()
    assert printed.converged == signed.converged == 0
    assert steady.converged > steady.runs / 2
    assert short.generations < 2 * 39 < steady.generations
    assert limited.generations == pytest.approx(short.generations, rel=0.25)


def test_like_for_like_eq_7_speeds_up_the_sphere_and_nothing_stands_out_on_rastrigin():
    table = outcomes("like_for_like")
    neither, renewal, directions, both = table.generations[:4]
    assert directions <= neither / 2
    assert (renewal, both) == pytest.approx((neither, directions), rel=0.05)
    hard = table[4:]
    assert fisher(hard.converged.min(), hard.runs.min(), hard.converged.max(), hard.runs.max()) > LEVEL


def test_the_zeros_need_a_central_optimum():
    table = outcomes("moved_optimum")
    assert (table["mean"][:3] == 0).all()
    assert (table.generations[:3] < 48).all()
    assert (table.converged[3:] == 0).all()


def test_no_grid_converges_on_rosenbrock():
    table = outcomes("rosenbrock")
    gray, real = table.loc["20-bit Gray code"], table.loc["SPSO, no grid"]
    assert (table.converged == 0).all()
    assert gray.best < 0.2846
    assert 0.5 < gray["mean"] / real["mean"] < 2


def test_the_real_valued_swarm_works_with_the_printed_constants():
    f1, f2, f3, _ = outcomes("spso").itertuples()
    assert f1.converged == f2.converged == f1.runs > f3.converged > 0
    assert f1.generations > 246
    assert f2.generations > 395
    assert 2500 < f3.generations < 3500


def test_inertia_and_code_move_the_result_most_and_one_draw_a_particle_is_further_off():
    trials = pd.DataFrame(read_trials(RESULTS / "calibration.csv")).query("method == 'IMBPSO'")
    worst = trials.query("stage == 'neighbour'").groupby("varied").score.max()
    assert set(worst.nlargest(2).index) == {"inertia_start,inertia_end", "code"}
    slips = trials[[json.loads(setting)["draws"] == "particle" for setting in trials.setting]]
    assert slips.score.min() > trials.query("stage == 'chosen'").score.item()
