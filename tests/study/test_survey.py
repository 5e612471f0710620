"""Fillings, the survey, the search and the findings, on a paper whose errors follow from its options."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up import AROUND_ONE, row, runs_of, toy_paper, toy_repeat

from immunelib.locations import BUNDLE, results_folder
from immunelib.problems.benchmark import Benchmark
from immunelib.study.calibration import Calibration, simplest_near_enough
from immunelib.study.fillings import changed, changes_from_printed, departures, random_filling
from immunelib.study.findings import Evidence, left_out
from immunelib.study.protocol import Contender, Explanation, Open, Task
from immunelib.study.search import Trial
from immunelib.study.statistics import proportion
from immunelib.study.survey import confirm, outcome, run_fillings, search_for_a_win, survey


def paper_with(monkeypatch, own, baseline="10.0"):
    rows = [
        row("mean", value, method, task) for method, value in (("A", own), ("B", baseline)) for task in "fg"
    ]
    return toy_paper(monkeypatch, rows)


def studied(paper):
    table = pd.DataFrame(survey(paper, 30, 6, lambda seed: toy_repeat))
    closest, rows = Calibration(paper, toy_repeat).weigh(table, toy_repeat, 20)
    confirmed = pd.DataFrame(confirm(paper, table, toy_repeat, 20))
    return Evidence(table, confirmed, pd.DataFrame(rows)), changes_from_printed(paper, closest)


def test_fillings_are_even_and_give_a_shared_choice_one_value(monkeypatch):
    paper = paper_with(monkeypatch, "1.00")
    fillings = [random_filling(paper, number) for number in range(900)]
    assert not any(departures(paper, filling) for filling in fillings)
    drawn = Counter((f["A"]["power"], f["B"]["power"], f["A"]["tilt"], f["B"]["tilt"]) for f in fillings)
    assert len(drawn) == 3 * 3 * 2 and 25 < min(drawn.values()) <= max(drawn.values()) < 75


@pytest.mark.parametrize(
    ("change", "against"),
    [({"offset": 1}, "Section 1"), ({"power": 7}, "listed"), ({"tilt": 1}, "one value")],
)
def test_each_kind_of_departure_is_found(monkeypatch, change, against):
    paper = paper_with(monkeypatch, "1.00")
    (found,) = departures(paper, changed(paper.filling("printed"), {"B": change}))
    assert (found.label, {found.option: found.value}) == ("B", change) and against in found.against


def test_a_choice_about_the_problems_changes_the_task(monkeypatch):
    wide = Benchmark("sphere", 1, -9, 9)
    tasks = {"f": Task(Benchmark("sphere", 1, -1, 1), 10, forms={("box", "wide"): {"problem": wide}})}
    paper = toy_paper(monkeypatch, [], tasks=tasks, problems=Contender("", {"box": "unit"}, {"box": "wide"}))
    assert [paper.cells(reading)["A", "f"].problem.high for reading in ("printed", "closest")] == [1, 9]


def test_the_survey_records_what_each_filling_gives(monkeypatch):
    seeds, paper = [], paper_with(monkeypatch, "1.00")
    table = pd.DataFrame(survey(paper, 25, 6, lambda seed: seeds.append(seed) or toy_repeat))
    assert list(table.filling) == list(range(25)) and seeds == [0, 1, 2]
    a, b, tilt = (table[name].astype(int) for name in ("A: power", "B: power", "A and B: tilt"))
    assert list(table.ahead == 2) == list(a < b) and list(table.behind == 2) == list(a > b)
    assert list(table.ranking) == list((a < b) & (a + tilt == 0))  # or else it does not pass B's 10.0
    assert list(table.numbers) == list((a == 0) & (tilt == 0))
    assert list(table.gap) == pytest.approx(list(a + tilt / 2))


def test_being_ahead_or_near_counts_only_while_screening(monkeypatch):
    paper = paper_with(monkeypatch, "0.505")
    results = {
        (who, task): runs_of(AROUND_ONE + lag) for who, lag in (("A", 0), ("B", 0.01)) for task in "fg"
    }
    screened, tested = (outcome(paper, results, screening) for screening in (True, False))
    assert screened["ranking"] and screened["numbers"]
    assert (tested["ranking"], tested["numbers"], tested["won"], tested["differing"]) == (False, False, 0, 0)


def test_a_table_that_the_text_allows_is_fitted_without_a_departure(monkeypatch):
    evidence, changes = studied(paper_with(monkeypatch, "1.00"))
    assert changes == {"A": {"power": 0}, "B": {"power": 1}}
    assert {evidence.finding(subject).finding for subject in ("ranking", "numbers")} == {
        "depends on the open choices"
    }
    assert evidence.finding("ranking").holding == evidence.survey.ranking.sum() > 0
    assert evidence.confirmed[evidence.confirmed["chosen for"] != "numbers"].ranking.all()


def test_a_table_beyond_the_text_names_the_departure_that_gives_it(monkeypatch):
    evidence, changes = studied(paper_with(monkeypatch, "0.0100"))
    assert changes == {"A": {"power": 1, "offset": -3}, "B": {"power": 1}}
    found = evidence.finding("numbers")
    assert (found.finding, found.departures, found.holding) == ("needs a departure", ["an offset"], 0)


def test_a_departure_that_fits_the_baseline_at_the_cost_of_the_papers_method_is_not_chosen(monkeypatch):
    rows = [row("mean", value, method, f) for method, value in (("A", "1.00"), ("B", "1.0e-9")) for f in "fg"]
    lopsided = Explanation("why", {"A": {"offset": -3}, "B": {"offset": -9}})
    evidence, changes = studied(toy_paper(monkeypatch, rows, explanations={"lopsided": lopsided}))
    assert evidence.explanations["gap of all methods"].idxmin() == 1 and "offset" not in changes["B"]


def test_a_table_beyond_everything_is_not_obtained(monkeypatch):
    assert studied(paper_with(monkeypatch, "1.0e-7"))[0].finding("numbers").finding == "not obtained"


@pytest.mark.parametrize(
    ("holding", "confirmed", "finding"),
    [
        (80, True, "follows from the text"),
        (79, True, "depends on the open choices"),
        (5, False, "not obtained"),
    ],
)
def test_a_finding_needs_its_share_and_fresh_seeds(holding, confirmed, finding):
    table = pd.DataFrame({"ranking": [True] * holding + [False] * (100 - holding)})
    searched = pd.DataFrame({"explanation": ["within"], "ranking": False, "departures": 0, "gap": 1})
    assert (
        Evidence(table, pd.DataFrame({"ranking": [confirmed]}), searched).finding("ranking").finding
        == finding
    )


def test_a_departure_must_be_clearly_nearer_on_the_numbers_that_it_changes():
    def chosen(**gaps):
        apart = {name: {"moved": gap, "same": 5.0} for name, gap in gaps.items()}
        return simplest_near_enough(apart, {"within": 0, "one": 1, "three": 3})

    assert chosen(one=0.71, within=1.0) == "within"
    assert chosen(one=0.69, within=1.0) == "one"
    assert chosen(three=0.1, one=0.3, within=1.0) == "one"
    assert chosen(three=0.1, one=0.5, within=1.0) == "three"


def test_searching_one_method_leaves_the_other_as_it_was_fitted(monkeypatch):
    paper = paper_with(monkeypatch, "1.00")
    paper = replace(
        paper, contenders=paper.contenders | {"A": replace(paper.contenders["A"], closest={"power": 1})}
    )
    search, table = (
        Calibration(paper, toy_repeat, ["B"]),
        pd.DataFrame(survey(paper, 5, 6, lambda seed: toy_repeat)),
    )
    assert changes_from_printed(paper, search.weigh(table, toy_repeat, 9)[0]) == {
        "A": {"power": 1},
        "B": {"power": 1},
    }
    assert {trial.method for trial in search.trials} == {"B"}


def test_the_problem_that_is_left_out_has_no_say_in_the_fit():
    table = pd.DataFrame({"gap: A / f": [0.0, 1, 5], "gap: A / g": [4.0, 2, 0.5]})
    trials = [Trial("A", "sweep", "", 1, 0, 0, "{}", '{"f": 0.2, "g": 0.1}')]
    assert left_out(table, trials).to_numpy().tolist() == [["A", "f", 5, 0.2, 1], ["A", "g", 4, 4, 2]]


def test_a_filling_runs_the_counted_cells_and_the_contests_without_curves(monkeypatch):
    tasks = dict.fromkeys("fgh", Task(Benchmark("sphere", 1, -1, 1), 10, diversity=True))
    paper = toy_paper(monkeypatch, [row("mean", 1, "A", "h")], tasks=tasks)
    (cells,) = run_fillings(paper, [paper.filling("printed")], lambda cells, runs: cells, 5)
    assert sorted(cells) == [("A", "f"), ("A", "g"), ("A", "h"), ("B", "f"), ("B", "g")]
    assert not any(cell.trace or cell.diversity for cell in cells.values())


def outcome_of(monkeypatch, own, screening=False):
    """The paper has 1 for A on each of three tasks and 10 for B on f. A's runs are `own`; B's are near 10."""
    tasks = dict.fromkeys("fgh", Task(Benchmark("sphere", 1, -1, 1), 10))
    rows = [*(row("mean", "1.00", "A", task) for task in "fgh"[: len(own)]), row("mean", "10.0", "B")]
    results = {("A", task): runs_of(values) for task, values in zip("fgh", own)}
    results |= {("B", task): runs_of(10 * AROUND_ONE) for task in "fg"}
    return outcome(toy_paper(monkeypatch, rows, tasks=tasks), results, screening)


def test_an_outcome_by_hand(monkeypatch):
    found = outcome_of(monkeypatch, [AROUND_ONE, 1000 * AROUND_ONE, np.repeat([0.05, 0.3], [40, 10])])
    expected = {"runs": 50, "ranking": False, "won": 1, "contests": 2}
    expected |= {"numbers": False, "matching": 1, "differing": 2, "counted": 3}
    expected |= {"gap": (0 + 3 + 1) / 3, "gap of all methods": (0 + 3 + 1 + 0) / 4, "error: A / h": 0.05}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("inconclusive", "holds"), [(1, True), (2, False)])
def test_the_numbers_hold_if_half_of_them_match(monkeypatch, inconclusive, holds):
    found = outcome_of(monkeypatch, [AROUND_ONE, *[2 * AROUND_ONE] * inconclusive])
    assert (found["ranking"], found["differing"], found["numbers"]) == (True, 0, holds)


def test_a_stored_finding_gives_its_share_and_names_no_departure_that_it_does_not_need(tmp_path):
    (tmp_path / "survey.csv").write_text("ranking,choice\nTrue,None\nFalse,NA\nFalse,\nFalse,x\n")
    (tmp_path / "confirmed.csv").write_text("ranking\nTrue\n")
    (tmp_path / "rows.csv").write_text("method\n")
    (tmp_path / "explanations.csv").write_text("explanation,ranking,departures,gap\na departure,True,1,0\n")
    evidence = Evidence.read(tmp_path.joinpath)
    assert list(evidence.survey.choice) == ["None", "NA", "", "x"]  # an option's value is never missing
    assert evidence.finding("ranking") == ("depends on the open choices", 1, 4, proportion(1, 4), [])


def test_the_fit_takes_the_mean_gap_on_the_others_and_the_median_of_those_that_tie():
    gaps = [[0, 1, 1, 1], [2, 1, 1, 1.0006], [9, 1, 1, 1], [7, 0, 0, 6], [8, 1.006, 1, 1]]  # three tie
    table = pd.DataFrame(gaps, columns=[f"gap: A / {task}" for task in "fghi"])
    assert left_out(table, []).set_index("left out").loc["f", "fitted on the survey"] == 2


def test_only_a_methods_own_trials_and_only_methods_with_several_problems_are_fitted():
    table = pd.DataFrame({"gap: A / f": [1.0], "gap: A / g": [2.0], "gap: B / f": [3.0]})
    trials = [
        Trial("B", "sweep", "", 1, 0, 0, "{}", '{"f": 0, "g": 0}'),
        Trial("A", "lead", "", 1, 0, 0, "{}"),
    ]
    assert left_out(table, trials).to_dict("list") == {
        "method": ["A", "A"],
        "left out": ["f", "g"],
        "fitted on the survey": [1, 2],
        "fitted on the search too": [1, 2],
        "median filling": [1, 2],
    }


def test_a_crippled_baseline_earns_no_win(monkeypatch):
    paper = paper_with(monkeypatch, "1.00")
    results = {(who, t): runs_of(size * AROUND_ONE) for who, size in (("A", 20), ("B", 1e6)) for t in "fg"}
    found = outcome(paper, results, screening=False)
    assert (found["ahead"], found["won"], found["ranking"]) == (2, 0, False)


def test_the_whole_interval_must_pass_but_in_screening_the_estimate_is_enough(monkeypatch):
    paper = paper_with(monkeypatch, "1.00")
    results = {(who, t): runs_of(size * AROUND_ONE) for who, size in (("A", 9.9), ("B", 99)) for t in "fg"}
    assert [outcome(paper, results, screening)["won"] for screening in (True, False)] == [2, 0]


def test_a_quoted_baseline_takes_part_by_its_number_and_is_reported_apart(monkeypatch):
    rows = [row("mean", "1.00", "A"), row("mean", "0.5", "Q", "g")]
    paper = toy_paper(monkeypatch, rows, quoted=["Q"], incomparable={"Q.*": "not described"})
    for own, passes in ((1, False), (0.1, True)):
        results = {(w, t): runs_of(size * AROUND_ONE) for w, size in (("A", own), ("B", 9)) for t in "fg"}
        found = outcome(paper, results, screening=False)
        assert (found["ranking"], found["whole ranking"]) == (True, passes)


def test_a_value_added_later_is_never_surveyed_but_the_search_for_a_win_finds_it(monkeypatch):
    before = paper_with(monkeypatch, "0.01", baseline="0.5")
    own = before.contenders["A"]
    own = replace(own, open=own.open | {"power": Open([0, 1, 2], "why", added=[-2])})
    paper = replace(before, contenders=before.contenders | {"A": own})
    assert all(random_filling(paper, n) == random_filling(before, n) for n in range(30))
    table = pd.DataFrame(survey(paper, 30, 6, lambda seed: toy_repeat))
    assert not table.ranking.any()
    assert search_for_a_win(paper, table, toy_repeat, toy_repeat, 20)["ranking"]
    assert not search_for_a_win(before, table, toy_repeat, toy_repeat, 20)["ranking"]


def test_a_value_may_be_given_for_each_problem(monkeypatch):
    paper = paper_with(monkeypatch, "1.00")
    cells = paper.cells(changed(paper.filling("printed"), {"A": {"power": {"f": 0, "g": 1}}}))
    assert [cells["A", task].options["power"] for task in "fg"] == [0, 1]


def test_a_survey_of_an_earlier_release_is_left_alone_and_not_judged_by_todays_rule(tmp_path):
    (folder := results_folder(tmp_path, "ispso")).mkdir(parents=True)
    (folder / "survey.csv").write_text("filling,runs,ranking,won,contests\n" + "0,6,True,4,4\n" * 120)
    with pytest.warns(UserWarning, match="earlier release"):
        assert Evidence.under(tmp_path, "ispso").survey.equals(Evidence.under(BUNDLE, "ispso").survey)
