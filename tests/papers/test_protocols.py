"""What must be true of every paper's protocol, published table and committed results."""

import csv
import json
from dataclasses import asdict, fields

import pandas as pd
import pytest
from support import ROOT, make_opening

from immunelib.algorithms import method_class
from immunelib.locations import results_folder
from immunelib.papers import PAPERS, protocol_of
from immunelib.report.parameters import FULL_RUNS
from immunelib.runs.store import Key, Store, read_file
from immunelib.study.calibration import WITHIN, searched_labels
from immunelib.study.fillings import changed, departures, random_filling
from immunelib.study.findings import Evidence
from immunelib.study.numbers import STATISTICS, comparable_entries
from immunelib.study.protocol import READINGS, Beats, published
from immunelib.study.search import read_trials
from immunelib.study.survey import SEARCHED, described
from immunelib.study.verdicts import VERDICTS, headline_cells

pytestmark = pytest.mark.parametrize("key", PAPERS)


def test_published_rows_are_unique_and_each_is_judged_or_excused(key):
    paper, rows = protocol_of(key)(), published(key)
    assert len({row.id for row in rows}) == len(rows) > 0
    for row in comparable_entries(paper):
        assert row.statistic in (*STATISTICS, "successes")
        assert (row.method, row.problem) in paper.cells("printed")


def test_readings_state_every_option_so_that_library_defaults_cannot_move_them(key):
    paper = protocol_of(key)()
    for cell in paper.cells("printed").values():
        assert set(cell.options) == {spec.name for spec in fields(method_class(cell.method).options_class)}
    assert any(isinstance(claim, Beats) and claim.headline for claim in paper.claims)


def test_every_option_is_either_stated_or_open_and_the_printed_reading_keeps_the_text(key):
    paper = protocol_of(key)()
    for label, part in paper.parts.items():
        marked = [name for keys in (*part.stated, *part.open) for name in keys.split(",")]
        options = fields(method_class(part.method).options_class) if part.method else ()
        assert sorted(marked) == sorted([spec.name for spec in options] or part.printed)
        for name in (name for keys in part.open for name in keys.split(",")):  # or drawing it does nothing
            assert not all(name in task.options.get(label, ()) for task in paper.tasks.values())
        for listed in part.open.values():
            values = [*map(repr, listed.values), *map(repr, listed.added)]
            assert len(set(values)) == len(values) > 1 and listed.why
    printed = paper.filling("printed")
    for filling in (printed, *(random_filling(paper, number) for number in range(20))):
        assert departures(paper, filling) == []
    assert all(departures(paper, changed(printed, each.changes)) for each in paper.explanations.values())


def test_the_stored_survey_is_of_todays_choices_and_of_full_size(key):
    paper, evidence = protocol_of(key)(), Evidence.read(lambda name: results_folder(ROOT, key) / name)
    survey = pd.read_csv(results_folder(ROOT, key) / "survey.csv", dtype=str, keep_default_na=False)
    drawn = pd.DataFrame([described(paper, number) for number in range(paper.fillings)])
    assert survey[drawn.columns].to_dict("list") == drawn.to_dict("list"), "run `immunelib survey`"
    assert paper.fillings >= 100 and evidence.survey.runs.min() >= 6
    assert set(evidence.within_the_text.runs) == {FULL_RUNS}
    assert list(evidence.explanations.explanation) == [WITHIN, *paper.explanations]
    assert list(evidence.rows.method) == searched_labels(paper)
    assert evidence.confirmed.ranking.any() or SEARCHED in set(evidence.confirmed.filling)


def test_the_stored_best_reading_keeps_to_the_text_and_had_its_full_search(key):
    paper, folder = protocol_of(key)(), results_folder(ROOT, key)
    rows, best = pd.read_csv(folder / "best_reading.csv"), paper.filling("best")
    assert departures(paper, best) == [] and best["problems"] == paper.problems.printed
    own = paper.contenders[paper.champion]
    assert all(best[paper.champion][name] == own.printed[name] for name in own.doubtful)
    assert set(rows.method[rows.search == "contest"]) == {label for label, _ in headline_cells(paper)}
    trials = pd.read_csv(folder / "tuner_trials.csv", low_memory=False).query("stage != 'final'")
    assert set(trials.runs[trials.stage == "trial"]) == {3}
    for search in ("best", "control"):
        assert list(trials.seed[trials.search == search].value_counts()) == [200] * 3


def test_the_closest_reading_is_the_one_that_the_search_chose(key):
    paper = protocol_of(key)()
    (chosen,) = pd.read_csv(results_folder(ROOT, key) / "explanations.csv").query("chosen").changes
    assert paper.filling("closest") == changed(paper.filling("printed"), json.loads(chosen))


def test_library_defaults_are_those_that_the_search_chose(key):
    trials = read_trials(results_folder(ROOT, key) / "defaults.csv")
    chosen = {trial.method: json.loads(trial.setting) for trial in trials if trial.stage == "chosen"}
    assert set(chosen) == set(protocol_of(key)().tuning)
    # The search's functions have no optimum near a wall. docs/choosing.md gives this change and its reason.
    overruled = {"pclonalg": {"mutants_compete": True}}
    for method, setting in chosen.items():
        defaults = asdict(method_class(method).options_class())
        changes = {name: defaults[name] for name in setting if defaults[name] != setting[name]}
        assert changes == overruled.get(method, {})


def test_every_cell_has_its_runs_from_todays_code(key):
    paper, store = protocol_of(key)(), Store(results_folder(ROOT, key) / "runs")
    for reading in READINGS:
        for label, cell in paper.cells(reading).items():
            runs = paper.run_count(*label, FULL_RUNS)
            assert len(store.load(Key(cell, 0, "verdicts"))) >= runs, f"{label} is stale: run `make figures`"
            assert runs == FULL_RUNS or label not in {(row.method, row.problem) for row in published(key)}


def test_the_first_generations_of_stored_runs_come_out_the_same(key):
    paper, folder = protocol_of(key)(), results_folder(ROOT, key) / "runs"
    cells = [cell for reading in READINGS for cell in paper.cells(reading).values()]
    for position, cell in enumerate(cells):
        number = position % 10
        by_any_code = Key(cell, 0, "verdicts").file_name.rpartition("-")[0] + "*"
        stored = read_file(max(folder.glob(by_any_code)))[1][number].opening
        opening = make_opening(cell, 0, "verdicts", number)
        assert opening == pytest.approx(stored, rel=1e-6, abs=1e-12), f"{cell} opens differently"


def test_every_number_and_claim_has_a_verdict_and_a_reason_in_both_readings(key):
    with (results_folder(ROOT, key) / "verdicts.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    ids = {row.id for row in published(key)} | {claim.id for claim in protocol_of(key)().claims}
    assert sorted((row["id"], row["reading"]) for row in rows) == sorted(
        (i, r) for i in ids for r in READINGS
    )
    assert all(row["verdict"] in VERDICTS and row["note"] for row in rows)
    assert not any("not the paper's protocol" in row["note"] for row in rows)
