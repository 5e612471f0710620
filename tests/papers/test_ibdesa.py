"""The IBDESA paper: its published table, its protocol, and the conclusions of its extra experiments."""

import pandas as pd
import pytest
from support import ROOT

from immunelib.locations import results_folder
from immunelib.papers.ibdesa import protocol
from immunelib.study.protocol import READINGS
from immunelib.study.published import published

TEXT = ROOT.parent / "shared" / "papers" / "ibdesa.txt"


def table(name):
    return pd.read_csv(results_folder(ROOT, "ibdesa") / f"{name}.csv", index_col=0)


def share(count):
    part, whole = map(int, count.split("/"))
    return part / whole


@pytest.mark.skipif(not TEXT.exists(), reason="the paper's text is not part of the repository")
def test_the_published_values_are_those_of_the_text():
    text = TEXT.read_text(encoding="utf-8").replace(" ", "")
    rows = pd.DataFrame(published("ibdesa")).query("statistic != 'successes'")
    for (_, method), row in rows.query("table != 'text'").groupby(["table", "method"]):
        assert "\n" + "\t".join([method, *row.value]) + "\n" in text
    assert all(value in text for value in rows.value)


@pytest.mark.parametrize("reading", READINGS)
def test_varied_parameters_reach_both_readings(reading):
    cells = protocol(scale=0.7, sigma=0.9, offspring_ratio=3, shifted=True).cells(reading)
    options = cells["IBDESA", "Sinc"].options
    assert (options["scale"], options["sigma_start"], options["offspring_ratio"]) == pytest.approx(
        (0.7, 0.1, 3)
    )
    assert cells["DE best/1", "Multimodal"].options["population_size"] == 90
    assert all(cell.problem.shifted for cell in cells.values())


@pytest.mark.parametrize(("name", "value"), [("sigma", -1.0), ("sigma", 10.0), ("offspring_ratio", 0)])
def test_a_parameter_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"{name} must be between"):
        protocol(**{name: value})


def test_the_published_errors_lie_just_inside_the_stopping_errors():
    assert table("thresholds").worst.between(0.8, 1).all()


def test_the_numbers_still_worse_are_the_three_that_the_lesson_explains():
    worse = table("verdicts").query("reading == 'closest' and verdict == 'worse'")
    assert list(worse.index) == ["t1.ibdesa.mean", "t1.ia.best", "t2.ga.best"]
    assert round(worse.ours["t1.ia.best"], 3) == 1
    assert 0.99 < 1000 - worse.ours["t2.ga.best"] < 1.9


def test_where_the_runs_on_sinc_end():
    shares = table("rings").apply(lambda row: row / row.sum(), axis=1)
    assert shares.loc["IBDESA, printed", "first ring"] > 0.8
    assert shares.loc["IBDESA, closest", "peak"] == 1
    assert (shares.loc[["GA, printed", "IA, printed"], "peak"] > 0.5).all()
    assert shares.loc["IA, closest", "peak"] < 0.5
    assert shares.loc["GA, closest", "second ring"] < 0.6


def test_each_of_five_departures_and_the_annealing_is_needed_wherever_the_optimum_lies():
    rates = table("departures").map(share)
    undone = rates[rates.index.str.endswith("as printed")]
    assert len(undone) == 5
    assert (undone.min(axis=1) < 0.5).all()
    assert rates.loc["α held at 1 (rand/1)"].max() < 0.1
    assert rates.loc["α held at 0 (best/1)", "Sinc"] < 0.5
    assert (rates.loc[["the closest reading", "optimum moved"]] >= 0.9).all(axis=None)


def test_an_uncapped_sigma_gains_only_by_rounding():
    found = table("uncapped").set_axis(["successes", "error", "whole"], axis=1)
    lucky, others = found.loc["σ uncapped, optimum at 5"], found.drop("σ uncapped, optimum at 5")
    assert share(lucky.successes) > 0
    assert share(lucky.whole) > 0.8
    assert 3 * lucky.error < others.error.min()
    assert (others[["successes", "whole"]].map(share) == 0).all(axis=None)


def test_ibdesa_spends_more_evaluations_than_either_baseline():
    spent = table("evaluations")
    is_champion = spent.index.str.startswith("IBDESA")
    assert (spent[is_champion].min() > spent[~is_champion].max()).all()


def test_no_parent_method_is_reliable_and_the_blend_finds_sincs_peak_without_refining_it():
    parents = table("parents")
    assert (parents.filter(like="successes").map(share) < 0.6).all(axis=None)
    assert 1e-10 < parents.loc["DE annealed", "Sinc: median error"] < 0.01
    assert share(parents.loc["DE best/1", "Sinc: successes"]) > 0.3
