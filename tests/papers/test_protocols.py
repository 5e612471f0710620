"""What must be true of every paper's protocol, published table and committed results."""

import csv
import json
from dataclasses import asdict, fields

import pytest
from support import ROOT

from immunelib.algorithms import method_class
from immunelib.locations import results_folder
from immunelib.papers import PAPERS, protocol_of
from immunelib.report.parameters import FULL_RUNS
from immunelib.study.calibration import read_trials
from immunelib.study.cell import make_opening
from immunelib.study.protocol import READINGS, Beats
from immunelib.study.published import published
from immunelib.study.store import Key, Store, read_file
from immunelib.study.verdicts import STATISTICS, VERDICTS, comparable_rows

pytestmark = pytest.mark.parametrize("key", PAPERS)


def test_published_rows_are_unique_and_each_is_judged_or_excused(key):
    paper, rows = protocol_of(key)(), published(key)
    assert len({row.id for row in rows}) == len(rows) > 0
    for row in comparable_rows(paper):
        assert row.statistic in (*STATISTICS, "successes")
        assert (row.method, row.problem) in paper.cells("printed")


def test_readings_state_every_option_so_that_library_defaults_cannot_move_them(key):
    paper = protocol_of(key)()
    for cell in paper.cells("printed").values():
        assert set(cell.options) == {spec.name for spec in fields(method_class(cell.method).options_class)}
    for contender in paper.contenders.values():
        assert set(contender.departures) <= set(contender.closest)
    assert any(isinstance(claim, Beats) and claim.headline for claim in paper.claims)


def test_each_closest_reading_is_the_one_that_the_search_chose(key):
    trials = read_trials(results_folder(ROOT, key) / "calibration.csv")
    chosen = {trial.method: json.loads(trial.setting) for trial in trials if trial.stage == "chosen"}
    for label, contender in protocol_of(key)().contenders.items():
        assert (label in chosen) == (contender.search is not None)
        assert contender.setting("closest") == {**contender.printed, **chosen.get(label, {})}


def test_library_defaults_are_those_that_the_search_chose(key):
    trials = read_trials(results_folder(ROOT, key) / "defaults.csv")
    chosen = {trial.method: json.loads(trial.setting) for trial in trials if trial.stage == "chosen"}
    assert set(chosen) == set(protocol_of(key)().tuning)
    for method, setting in chosen.items():
        assert setting.items() <= asdict(method_class(method).options_class()).items()


def test_every_cell_has_its_runs_from_todays_code(key):
    paper, store = protocol_of(key)(), Store(results_folder(ROOT, key) / "runs")
    for reading in READINGS:
        for label, cell in paper.cells(reading).items():
            assert len(store.load(Key(cell, 0, "verdicts"))) >= FULL_RUNS, (
                f"{label} is stale: run `make figures`"
            )


def test_the_first_generations_of_stored_runs_come_out_the_same(key):
    paper, folder = protocol_of(key)(), results_folder(ROOT, key) / "runs"
    cells = [cell for reading in READINGS for cell in paper.cells(reading).values()]
    for position, cell in enumerate(cells):
        number = position % FULL_RUNS
        stored = read_file(folder / Key(cell, 0, "verdicts").file_name)[1][number].opening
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
