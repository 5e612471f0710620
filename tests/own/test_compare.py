"""`compare`: equal cost, independent seeds, sound statistics, and any objective."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from immunelib import Bits, Permutations, compare

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

BOX = [(-3, 5)] * 3
FROZEN = {"pso": {"v_max": 0}}  # a swarm that cannot move loses to anything


def bowl(x):
    return np.abs(x - 0.3).sum(axis=-1)


def run(fun=bowl, bounds=BOX, methods=("pso", "pies"), **how):
    return compare(fun, bounds, methods, **{"max_evals": 300, "runs": 4, "vectorized": True, "rng": 0} | how)


def values(comparison, method):
    return [result.fun for result in comparison.results[method]]


def test_every_run_costs_the_same():
    calls = []
    found = run(lambda x: calls.append(x) or bowl(x), max_evals=137, vectorized=False)
    assert len(calls) == 2 * 4 * 137
    assert {result.nfev for runs in found.results.values() for result in runs} == {137}


def test_a_run_depends_on_its_seed_method_and_number_alone():
    usual = values(run(), "pies")
    assert len(set(usual)) == 4
    assert values(run(methods="pies", runs=6), "pies")[:4] == usual
    assert values(run(methods=["pies", "cesa", "pso"], vectorized=False), "pies") == usual
    assert values(run(lambda x: np.abs(x - 0.3).sum(axis=-1), jobs=2), "pies") == usual
    assert values(run(bounds=iter(BOX), rng=np.random.default_rng(0)), "pies") == usual
    assert not set(values(run(rng=1), "pies")) & set(usual)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_table_and_the_test_agree_with_the_runs(sign):
    found = run(lambda x: sign * (bowl(x) - 50), runs=10, max_evals=2000, maximize=sign < 0, options=FROZEN)
    pso, pies = (sign * np.array(values(found, method)) for method in ("pso", "pies"))
    row, test = found.table.loc["pso"], found.tests.iloc[0]
    assert [row["best"], row["median"], row["worst"]] == [sign * f(pso) for f in (np.min, np.median, np.max)]
    assert row["low"] < row["median"] < row["high"]
    assert (test["first"], test["second"], test["better"], test["A"]) == ("pso", "pies", "pies", 0)
    assert test["p"] == pytest.approx(mannwhitneyu(pso, pies).pvalue)
    assert ("higher is better" if sign < 0 else "lower is better") in str(found)
    assert "too few" not in str(found)


def test_too_few_runs_for_a_test_are_pointed_out():
    assert "too few" in str(run())


def test_differences_in_the_last_bits_are_ties():
    found = run(lambda x: 1 + 1e-14 * bowl(x), runs=10, max_evals=2000, options=FROZEN)
    assert found.table["median"].nunique() == 2
    assert (found.tests["better"][0], found.tests["A"][0]) == ("no difference", 0.5)


def test_close_medians_are_printed_apart():
    lines = str(run(lambda x: 1e6 + bowl(x), options=FROZEN)).splitlines()
    assert lines[2].split()[2] != lines[3].split()[2]


@pytest.mark.parametrize(
    ("fun", "failed"),
    [
        (lambda x: np.full(len(x), -7.0), 0),
        (lambda x: 1.7e308 * np.sin(bowl(x)), 0),
        (lambda x: 1e-320 * bowl(x), 0),
        (lambda x: np.where(x[:, 0] > 0, np.nan, -bowl(x)), 0),
        (lambda x: np.full(len(x), np.nan), 4),
    ],
    ids=["constant", "huge", "tiny", "partly NaN", "NaN"],
)
def test_awkward_objectives_show_without_warnings(fun, failed):
    found = run(fun)
    assert found.table["failed"].tolist() == [failed, failed]
    assert not found.table.isna().any(axis=None)
    assert ("failed" in str(found)) == bool(failed)
    assert found._repr_html_().count("<table") == 2


def test_runs_that_saw_nothing_finite_count_as_the_worst():
    found = run(lambda x: np.where(x[:, 0] > 1, 1, np.nan), max_evals=1, runs=20, maximize=True)
    row = found.table.loc["pso"]
    assert (row["best"], row["worst"], row["failed"]) == (1, -np.inf, values(found, "pso").count(-np.inf))


@pytest.mark.parametrize(("space", "methods"), [(Bits(5), ["bpso"]), (Permutations(5), ["pies", "cesa"])])
def test_other_spaces_and_what_is_saved(space, methods, tmp_path):
    weights, folder = np.sqrt(np.arange(1, 6)), tmp_path / "新 folder"
    found = run(lambda x: -(x * weights).sum(axis=-1), space, methods)
    found.save(folder)
    tables = {f"{name}.{kind}" for name in ("table", "tests")[: len(methods)] for kind in ("csv", "tex")}
    assert {path.name for path in folder.iterdir()} == {"runs.csv", "figure.png", "figure.pdf", *tables}
    runs = pd.read_csv(folder / "runs.csv", converters={"fun": float})
    assert runs["fun"].tolist() == [value for method in methods for value in values(found, method)]
    np.testing.assert_allclose(-(runs.filter(like="x") * weights).sum(axis=1), runs["fun"])
    assert pd.read_csv(folder / "table.csv")["median"][0] == pytest.approx(
        found.table["median"].iloc[0], 1e-3
    )


def test_the_figure_ends_at_each_runs_distance_from_the_best():
    found = run(runs=3)
    curves, ends = found.figure().axes
    gaps = np.array(values(found, "pso")) - found.table["best"].min()
    drawn = 10 ** ends.lines[0].get_ydata()
    np.testing.assert_allclose(drawn[gaps > 0], gaps[gaps > 0])
    assert 10 ** curves.lines[0].get_ydata()[-1] == np.median(drawn)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"fun": None}, "fun must be a function"),
        ({"bounds": [(1, 0)]}, "reversed"),
        ({"bounds": Permutations(4), "methods": ["pies", "pso"]}, "does not work on permutations"),
        ({"methods": ["pso", "pise"]}, "Did you mean 'pies'"),
        ({"methods": []}, "at least one method"),
        ({"methods": ["pso", "pso"]}, "each only once"),
        ({"methods": {"pso": {"population_size": 9}}}, "methods must be a list of names"),
        ({"options": {"population_size": 9}}, "options must be keyed by the methods"),
        ({"options": {"pies": {"population_size": 1}}}, "pies: population_size must be at least"),
        ({"runs": 1}, "runs must be at least 2"),
        ({"max_evals": None}, "max_evals must be a whole number"),
        ({"jobs": 0}, "jobs .* must be at least 1"),
        ({"rng": "seed"}, "rng must be"),
        ({"maximize": "yes"}, "maximize must be True or False"),
        ({"vectorized": 1}, "vectorized must be True or False"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(how, message):
    with pytest.raises(ValueError, match=message):
        run(**{"fun": lambda x: pytest.fail("a run began")} | how)
