"""`compare`: equal cost, independent seeds, sound statistics, and any objective."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from PIL import Image
from scipy.spatial.distance import pdist
from scipy.stats import mannwhitneyu
from support import ROOT

from immunelib import Bits, Permutations, compare, minimize, paper_options
from immunelib.own.comparison import Comparison

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

BOX = [(-3, 5)] * 3
FROZEN = {"pso": {"v_max": 0}}  # a swarm that cannot move loses to anything


def bowl(x):
    return np.abs(x - 0.3).sum(axis=-1)


def run(fun=bowl, bounds=BOX, methods=("pso", "pies"), **how):
    return compare(fun, bounds, methods, **{"max_evals": 300, "runs": 4, "vectorized": True, "rng": 0} | how)


def sampler(fun, bounds, max_evals, rng):
    while True:
        fun(rng.uniform(*bounds.T))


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
    assert "too few" in " ".join(str(run()).split())


def ending_at(**finals):
    result = minimize(bowl, BOX, max_evals=10, rng=0)
    return Comparison(
        {name: [replace(result, fun=float(v)) for v in vs] for name, vs in finals.items()}, False
    )


@pytest.mark.parametrize(("fifth", "better"), [(5, "no difference"), (6, "a")])
def test_the_warning_of_too_few_runs_follows_the_test_that_a_tie_brings(fifth, better):
    found = ending_at(a=[31, 1, 7, 5, fifth], b=[112, 81, 116, 153, 300])
    assert found.tests["better"][0] == better
    assert ("too few" in " ".join(str(found).split())) == (better == "no difference")


def test_many_equal_runs_are_not_too_few():
    assert "too few" not in " ".join(str(ending_at(a=[0] * 20, b=[0] * 20)).split())


def test_numbers_that_differ_are_printed_apart():
    found = ending_at(a=[-391.6166, -391.6165, -391.61], b=[-391.6164, -380, -370])
    assert [line.split()[1:3] for line in str(found).split("\n\n")[0].splitlines()[-2:]] == [
        ["-391.6166", "-391.6165"],
        ["-391.6164", "-380"],
    ]


def test_the_latex_tables_have_no_key_to_the_papers_verdicts(tmp_path):
    run(methods={"worse": "pso", "matches": "pies"}).save(tmp_path)
    for name in ("table.tex", "tests.tex"):
        assert not re.search("replicated|paper's figure", (tmp_path / name).read_text())


@pytest.mark.parametrize("sign", [1, -1])
def test_the_best_run_is_the_best_of_all(sign):
    found = run(lambda x: sign * bowl(x), maximize=sign < 0, options=FROZEN)
    name, best = found.best
    assert name == "pies"
    assert bowl(best.x) == sign * best.fun == min(sign * value for value in values(found, "pies"))


@pytest.mark.parametrize(
    ("method", "paper", "label", "reading", "problem", "shown"),
    [
        ("pies", "pies", "PIES", "printed", None, "ours, from the text"),
        ("ispso", "ispso", "IS-PSO", "closest", None, "ours, fitted"),
        ("pso", "ispso", "bPSO", "printed", None, "ours, from the text"),
        ("clonalg", "pclonalg", "CLONALG", "closest", "Griewank", "ours, fitted"),
    ],
)
def test_a_papers_options_are_called_our_reading_and_come_with_its_record(
    method, paper, label, reading, problem, shown
):
    options = {"mine": paper_options(paper, label, reading, problem)}
    said = " ".join(str(run(methods={"mine": method}, options=options)).split())
    rows = pd.read_csv(ROOT / "data" / "results" / paper / "tidy" / "verdicts.csv")
    verdicts = rows[rows.counted & (rows.method == label) & (rows.reading == reading)].verdict.tolist()
    assert f"mine is our reading of {label} in the" in said
    assert f"({shown}). It matched {verdicts.count('matches')} of the {len(verdicts)} main figures" in said
    assert "not as published" not in said


def test_differences_in_the_last_bits_are_ties():
    found = run(lambda x: 1 + 1e-14 * bowl(x), runs=10, max_evals=2000, options=FROZEN)
    assert found.table["median"].nunique() == 2
    assert (found.tests["better"][0], found.tests["A"][0]) == ("no difference", 0.5)


def test_close_medians_are_printed_apart():
    lines = str(run(lambda x: 1e6 + bowl(x), options=FROZEN)).split("\n\n")[0].splitlines()
    assert lines[-2].split()[2] != lines[-1].split()[2]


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
    assert {path.name for path in folder.iterdir()} == {
        "runs.csv",
        "figure.png",
        "figure.pdf",
        "options.json",
        "tidy",
        *tables,
    }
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
        ({"methods": ["ispso", "IS-PSO"]}, "each only once"),
        ({"methods": {"a\nb": "pso"}}, "one line of text"),
        ({"methods": {"mine": bowl}}, r"mine: A solver is .* solver\(fun, bounds, max_evals, rng\)"),
        ({"methods": [sampler], "x0": [0, 0, 0]}, "sampler: .* cannot be given x0"),
        ({"maxiter": 5}, "no argument 'maxiter'.* max_evals"),
        ({"progress": "yes"}, "progress must be True or False"),
        ({"runs": 1}, "runs must be at least 2"),
        ({"runs": 10**9}, "runs must be between 2 and 10000"),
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


NOTEBOOK = """
from __future__ import annotations
from dataclasses import dataclass
from typing import Literal
from scipy.optimize import differential_evolution
from immunelib.algorithms.base import Method, Options, option

@dataclass(frozen=True)
class WalkOptions(Options):
    step: float = option(0.1, "The size of a step.")
    drift: float = -0.1
    way: Literal["up", "down"] = "up"
    weights: tuple[float, ...] | None = None

class Walk(Method):
    options_class = WalkOptions

    def step(self, progress):
        steps = self.rng.normal(self.options.drift, self.options.step, self.population.shape)
        self.population = self.space.clip(self.population + steps)
        self.values = yield self.population

def scipy_de(fun, bounds, max_evals, rng):
    differential_evolution(fun, bounds, seed=rng)

def wolves(fun, bounds, max_evals, rng):
    from niapy.algorithms.basic import GreyWolfOptimizer
    from niapy.problems import Problem
    from niapy.task import Task

    class Given(Problem):
        def _evaluate(self, x):
            return fun(x)

    while True:
        GreyWolfOptimizer(seed=rng).run(Task(Given(len(bounds), *bounds.T), max_evals=200))
"""


def test_solvers_from_a_notebook_give_the_same_runs_in_workers():
    cell = {"__name__": "__main__"}
    exec(NOTEBOOK, cell)
    solvers = [cell["Walk"], cell["scipy_de"], cell["wolves"]]
    how = {"methods": solvers, "runs": 2, "options": {"Walk": {"step": 0.3}}}
    here, there = (run(lambda x: np.abs(x - 0.3).sum(axis=-1), jobs=jobs, **how) for jobs in (1, 2))
    assert here.table.index.tolist() == ["Walk", "scipy_de", "wolves"]
    pd.testing.assert_frame_equal(here.table, there.table)
    assert {result.nfev for runs in there.results.values() for result in runs} == {300}
    assert there.notes == []


@pytest.mark.parametrize("postponed", [True, False])
def test_own_options_are_checked_however_they_are_declared(postponed):
    cell = {"__name__": "__main__"}
    exec(NOTEBOOK if postponed else NOTEBOOK.replace("from __future__ import annotations", ""), cell)
    read = cell["WalkOptions"].read
    options = read({"drift": np.int64(-2), "weights": (1, 2), "population_size": np.float32(5)})
    assert repr((options.drift, options.weights, options.population_size)) == "(-2.0, (1, 2), 5)"
    for name, wrong in {"step": -1, "drift": "far", "way": "left"}.items():
        with pytest.raises(ValueError, match=name):
            read({name: wrong})


def test_a_method_is_entered_twice_and_by_its_papers_name():
    found = run(methods={"PSO": "pso", "frozen": "pso"}, options={"frozen": FROZEN["pso"]})
    assert values(found, "PSO") == values(run(), "pso") == values(run(methods=["PSO"]), "PSO")
    assert all(len(set(result.history)) == 1 for result in found.results["frozen"])


def test_faulty_solvers_are_reported_by_name_and_the_others_kept():
    solvers = {
        "idle": lambda fun, bounds, max_evals, rng: None,
        "fixed": lambda fun, *_: sampler(fun, np.array(BOX), 0, np.random.default_rng(1)),
        "stray": lambda fun, bounds, max_evals, rng: sampler(fun, 9 * bounds, max_evals, rng),
        "broken": lambda *_: {}["<b>"],
        "pies": "pies",
    }
    with pytest.warns(UserWarning, match="broken raised in 4 of 4 runs: KeyError"):
        found = run(methods=solvers)
    assert values(found, "pies") == values(run(), "pies")
    assert found.table["failed"].tolist() == [4, 0, 0, 4, 0]
    page = found._repr_html_()
    for note in ("idle stopped early", "fixed made the same run", "stray left the bounds", "broken raised"):
        assert note in str(found)
        assert note in page
    assert "<b>" not in page
    assert "up to 300 evaluations" in re.sub("<.*?>", "", page)


def test_the_arguments_of_minimize_reach_every_run():
    how = {"args": (2,), "integrality": [1, 0, 0], "x0": [[2, 2, 2], [0, 0, 0]], "patience": 1}
    found = run(lambda x, at: np.abs(x - at).sum(axis=-1), max_evals=1000, **how)
    for result in (*found.results["pso"], *found.results["pies"]):
        assert (result.fun, result.nit, result.success) == (0, 1, True)
        assert (result.population[:, 0] % 1 == 0).all()


def test_doubtful_bounds_are_warned_of_once():
    with pytest.warns(UserWarning, match="two ways") as caught:
        run(bounds=([0, 2], [1, 9]))
    assert [warning.filename for warning in caught] == [__file__]


def test_noise_that_repeats_in_workers_is_warned_of():
    noise = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="noise repeats.*jobs=1"):
        run(lambda x: noise.random(len(x)), jobs=2)
    assert len(set(values(run(lambda x: noise.random(len(x))), "pso"))) == 4
    assert len(set(values(run(lambda x: np.random.default_rng().random(len(x)), jobs=2), "pso"))) == 4


def test_an_exception_of_the_objective_carries_the_finished_runs():
    calls = iter(range(5 * 300 + 7))
    with pytest.raises(KeyError, match="mine") as caught:
        run(lambda x: bowl(x) if next(calls, None) is not None else {}["mine"], vectorized=False)
    assert [result.fun for result in caught.value.results["pso"]] == values(run(), "pso")
    assert (len(caught.value.results["pies"]), caught.value.result.nfev) == (1, 7)


@pytest.mark.parametrize("progress", [True, False, None])
def test_a_short_comparison_shows_a_bar_only_if_asked(progress, capsys):
    run(progress=progress)
    assert ("8/8" in capsys.readouterr().err) == bool(progress)


def test_names_stay_text_and_files_are_tidy(tmp_path):
    names = ["_hidden", r"$\nomath$ <i>&", "=1+1", "pso", "again"]
    found = run(methods=dict(zip(names, [sampler] * 3 + ["pso"] * 2)), runs=3)
    found.save(tmp_path)
    figure = found.figure()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == names
    assert [text.get_text() for text in figure.axes[1].get_xticklabels()] == names
    assert pdist([to_rgb(line.get_color()) for line in figure.axes[0].lines]).min() > 0.3
    assert "<i>" not in found._repr_html_()
    assert r"\$\textbackslash{}nomath\$" in (tmp_path / "table.tex").read_text()
    for path in tmp_path.rglob("*.csv"):
        assert "=1+1" not in path.read_text().replace("'=1+1", "")
    with Image.open(tmp_path / "figure.png") as picture:
        assert picture.info["dpi"] == pytest.approx((200, 200), abs=0.1)

    tidy = {path.stem: pd.read_csv(path) for path in tmp_path.glob("tidy/*")}
    assert tidy["table"]["median"].tolist() == pytest.approx(found.table["median"].tolist(), 1e-12)
    assert tidy["tests"]["p"].tolist() == pytest.approx(found.tests["p"].tolist(), 1e-12)
    ends = tidy["figure"].query("evaluations == 300")["best"].tolist()
    assert ends == tidy["runs"]["fun"].tolist()
    assert ends == pytest.approx([value for name in names for value in values(found, name)], 1e-12)


@pytest.mark.parametrize("call", [minimize, compare])
@pytest.mark.parametrize("fun", [np.sum, lambda x: x[0] ** 2 + x[1], lambda x: x @ x, lambda x: max(x)])
def test_a_function_of_one_point_is_told_to_drop_vectorized(call, fun):
    with pytest.raises(ValueError, match="remove vectorized=True"):
        call(fun, BOX, "pso", vectorized=True)


def test_the_defaults_are_not_passed_off_as_a_papers_and_the_options_are_saved(tmp_path):
    found = run(methods={"mine": "pies", "pso": "pso", "own": sampler}, options={"pso": {"v_max": 0.5}})
    assert "options of mine are ours, not as published: see paper_options" in " ".join(str(found).split())
    assert "paper_options" not in str(run(options={"pies": paper_options("pies")}))
    found.save(tmp_path)
    saved = json.loads((tmp_path / "options.json").read_text())
    assert (list(saved), saved["pso"]["v_max"]) == (["mine", "pso"], 0.5)
    assert saved["mine"]["borrowing"] > paper_options("pies")["borrowing"] == 0
    assert values(run(methods={"mine": "pies"}, options={"mine": saved["mine"]}), "mine") == values(
        found, "mine"
    )
    assert "4 runs of 300 evaluations" in (tmp_path / "table.tex").read_text()
