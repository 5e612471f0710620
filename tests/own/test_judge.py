"""A user's own reading gets the notebook's verdicts, by the notebook's rules."""

import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import immunelib
from immunelib.algorithms.base import Method, Options, option
from immunelib.algorithms.pclonalg import PCLONALG
from immunelib.locations import results_folder
from immunelib.own import judging
from immunelib.papers import PAPERS
from immunelib.problems.spaces import Box, Permutations
from immunelib.report import tidy
from immunelib.report.replication import Replication
from immunelib.runs.repeats import STORED_ONLY
from immunelib.study import protocol


@dataclass(frozen=True)
class GuessOptions(Options):
    tries: int = option(3, "Points a generation.", 1)


class Guess(Method):
    options_class = GuessOptions

    def step(self, progress):
        yield self.space.sample(self.rng, self.options.tries)


@pytest.fixture
def judge(tmp_path):
    return lambda *given, **how: immunelib.judge(*given, **{"out": tmp_path, "jobs": 1} | how)


@pytest.mark.parametrize("reading", ["printed", "closest"])
@pytest.mark.parametrize("key", PAPERS)
def test_with_nothing_changed_it_gives_the_notebooks_verdicts_from_the_stored_runs(
    judge, key, reading, monkeypatch
):
    monkeypatch.setenv(STORED_ONLY, "1")
    ours = pd.read_csv(io.StringIO(tidy.as_csv(judge(key, reading=reading).table)), dtype=str)
    stored = pd.read_csv(results_folder(ROOT, key) / "tidy" / "verdicts.csv", dtype=str)
    pd.testing.assert_frame_equal(ours, stored[stored.reading == reading].reset_index(drop=True))


def test_an_option_changes_one_method_only_and_is_held_against_the_text(judge):
    usual, changed = (
        judge("pclonalg", runs=5),
        judge("pclonalg", {"population_size": 8}, method="pso", runs=5),
    )
    differs = (usual.table.ours != changed.table.ours) & (usual.table.method != "")
    assert set(usual.table.method[differs]) == {"PSO"}
    assert "population_size = 8 contradicts the text. Section 3" in str(changed)
    assert "148.130815" in str(changed) and "yours" in changed._repr_html_()
    assert "No option contradicts the text" in str(judge("pclonalg", {"inertia": 0.55}, runs=2))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_local_subclass_has_the_papers_options_and_seeds(judge, jobs):
    class Same(PCLONALG):
        pass

    ours = judge("pclonalg", {"inertia": 0.3}, solver=Same, runs=3, jobs=jobs)
    pd.testing.assert_frame_equal(ours.table, judge("pclonalg", {"inertia": 0.3}, runs=3).table)


def test_a_solver_follows_the_seed(judge):
    class Same(PCLONALG):
        pass

    first, second = (judge("pclonalg", solver=Same, runs=2, seed=seed).table for seed in (0, 1))
    own = first.method == "PCLONALG"
    assert (first.ours[own] != second.ours[own]).all()
    assert second.ours.equals(judge("pclonalg", runs=2, seed=1).table.ours)


def test_another_method_has_its_own_options_and_is_not_stored(judge, tmp_path):
    found = judge("pclonalg", {"tries": 2}, solver=Guess, runs=8)
    verdicts = found.table.set_index("id").verdict
    assert verdicts["t1.pclonalg.f2.mean"] == "worse" and verdicts["beats.pso.f2"] == "reversed"
    assert not list(tmp_path.rglob("*.jsonl"))


def test_a_solver_that_takes_no_tours_is_judged_on_the_rest(tmp_path):
    study = Replication("pies", profile="quick", runs=2, jobs=1, out=tmp_path)
    assert "It cannot run" in str(immunelib.judge(study, solver=Guess))


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"options": {"inertai": 0.5}}, "inertia"),
        ({"options": {"inertia": "high"}}, "inertia"),
        ({"options": {"inertia": 0.5}, "solver": Guess}, "tries"),
        ({"options": [0.5]}, "must be a dict"),
        ({"method": "clonal"}, "CLONALG"),
        ({"solver": print}, "subclass"),
        ({"reading": "fited"}, "Did you mean 'fitted'"),
        ({"options": {"mutation_scale": {"Rastrign": 3.0}}}, "Did you mean 'Rastrigin'"),
        ({"options": {"mutation_scale": {"Griewank": "far"}}}, "mutation_scale must be"),
        ({"runs": 10**9}, "at most"),
    ],
)
def test_a_slip_is_refused_before_any_work(judge, how, words, monkeypatch):
    monkeypatch.setattr(judging, "run_all", None)
    with pytest.raises(ValueError, match=words):
        judge("pclonalg", **how)


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """A paper with two short runs a cell, for what does not depend on the numbers."""
    out = tmp_path_factory.mktemp("out")
    return lambda key: Replication(key, profile="quick", runs=2, jobs=1, out=out)


def notes_of(*given, **how):
    return "\n".join(immunelib.judge(*given, **how).notes)


@pytest.mark.parametrize(
    ("key", "options", "solver", "words"),
    [
        ("pclonalg", {"clone_factor": 3.0}, None, "clone_factor = 3.0 contradicts the text"),
        ("pclonalg", {"clone_factor": {"Griewank": 3.0}}, None, "clone_factor = 3.0 contradicts the text"),
        ("pclonalg", {"population_size": 2000}, Guess, "population_size = 2000 contradicts the text"),
        ("pclonalg", {"attraction": 9.0}, None, "attraction = 9.0 may or may not keep to the text"),
        ("pies", {"renewal": 0.0}, None, "renewal = 0.0 contradicts the text"),
        ("pies", {"affinity": {"tsp": "linear"}}, None, "On tsp, the paper has '1/f'"),
        ("ispso", {"inertia_start": 0.2, "inertia_end": 0.7}, None, "inertia_end = 0.7 contradicts"),
        ("ibdesa", {"offspring_ratio": 5}, None, "On Sinc, the paper has 7"),
    ],
)
def test_what_is_not_within_the_text_is_never_cleared(quick, key, options, solver, words):
    notes = notes_of(quick(key), options, solver=solver)
    assert words in notes and "No option contradicts" not in notes


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("ibdesa", {"offspring_ratio": 7, "population_size": {"Sinc": 15}}),
        ("ispso", {"population_size": 100}),
        ("pies", {"population_size": 50, "affinity": "1/(1+f)"}),
    ],
)
def test_the_papers_own_values_change_nothing_and_contradict_nothing(quick, key, options):
    study = quick(key)
    found = immunelib.judge(study, options)
    assert "No option contradicts the text." in found.notes
    assert found.table.ours.equals(immunelib.judge(study).table.ours)


def test_a_shared_choice_goes_to_all_who_share_it(quick):
    study = quick("imbpso")
    usual, found = immunelib.judge(study), immunelib.judge(study, {"bits": 6, "code": "sign"})
    assert "No option contradicts the text." in found.notes
    assert "You changed BPSO: bits = 6, code = 'sign'." in found.notes
    differs = (usual.table.ours != found.table.ours) & (usual.table.statistic == "mean")
    assert set(found.table.method[differs]) == {"BPSO", "IMBPSO"}


def test_an_unknown_form_of_a_problem_is_refused(judge, tmp_path):
    with pytest.raises(ValueError, match=r"one of \['quadric', 'quartic'\], not 'sphere'"):
        judge("ispso", {"f2": "sphere"})
    with pytest.raises(ValueError, match="not 'sphere'"):
        immunelib.sweep("ispso", "f2", ["sphere"], out=tmp_path)


def test_a_value_for_one_problem_changes_only_that_problem(judge):
    usual, found = judge("pclonalg", runs=2), judge("pclonalg", {"mutation_scale": {"Griewank": 3}}, runs=2)
    differs = (usual.table.ours != found.table.ours) & (usual.table.method != "")
    assert set(found.table.problem[differs]) == {"Griewank"}
    assert set(usual.table.reading) == {"printed"} and set(found.table.reading) == {"yours"}


@pytest.mark.parametrize("name", ["best", "at its best", "ours, at its best"])
def test_the_best_reading_is_taken_by_each_of_its_names(judge, name, monkeypatch, tmp_path):
    monkeypatch.setattr(protocol, "best_changes", lambda key: {"PCLONALG": {"inertia": 0.3}})
    found = judge("pclonalg", reading=name, runs=2)
    assert found.table.ours.equals(judge("pclonalg", {"inertia": 0.3}, runs=2).table.ours)
    assert "Only the paper's own method is tuned" in str(found)
    assert immunelib.paper_options("pclonalg", reading=name)["inertia"] == 0.3
    swept = immunelib.sweep("pclonalg", "v_max", [0.5], 1, reading=name, jobs=1, out=tmp_path)
    assert set(swept.reading) == {"best"} and swept.options.str.contains('"inertia": 0.3').all()


def test_the_fitted_reading_names_its_other_changes(quick):
    notes = notes_of(quick("pies"), reading="fitted")
    assert "also changes IMSA: affinity = '1/rank'" in notes and "problems: f3 = 'literal', A = 1" in notes


def test_a_solver_has_the_papers_population_and_shows_its_cost(judge):
    class Centre(Method):
        def step(self, progress):
            for _ in range(20):
                yield np.zeros_like(self.population)

    found = judge("pclonalg", solver=Centre, runs=2)
    per_generation = round((20 + 100 * 20 * 20) / 101)
    assert re.search(rf"yours +ours, from the text\nRastrigin +{per_generation} +59\n", str(found))
    assert "immunelib.audit" in str(found) and "No option contradicts" not in str(found)


def test_it_opens_with_the_answer_and_counts_the_runs_that_were_made(judge):
    found = judge("imbpso", reading="closest", runs=10)
    answer = "Your IMBPSO is as good as reported on 2 of the paper's 4 main problems, and matches on 2."
    assert str(found).startswith(answer) and found._repr_html_().startswith("<p><b>Your IMBPSO")
    assert "10/10 (matches)" in str(found) and "50/50 (" not in str(found)


def test_an_invalid_tour_is_an_error_that_names_the_solver(quick):
    class StayHome(Method):
        spaces = (Box, Permutations)

        def step(self, progress):
            yield np.zeros_like(self.population)

    with pytest.raises(ValueError, match="StayHome proposed an invalid tour"):
        immunelib.judge(quick("pies"), solver=StayHome)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_point_outside_the_bounds_gets_one_warning(judge, jobs):
    class Stray(Method):
        def step(self, progress):
            yield self.population + self.space.width

    with pytest.warns(UserWarning, match="Stray proposed a point outside") as caught:
        judge("pclonalg", solver=Stray, runs=2, jobs=jobs)
    assert len(caught) == 1
