"""The run store and the seeded repeats over it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

import numpy as np
import pytest

from immunelib import load_runs
from immunelib.problems.benchmark import Benchmark
from immunelib.runs import repeats, store
from immunelib.runs.cell import Cell, make_run, swarm_diversity
from immunelib.runs.repeats import Repeater
from immunelib.runs.store import Key, Store, read_file

CELL = Cell("pso", Benchmark("rastrigin", 3, -5, 5), {"population_size": 6}, generations=8, trace=True)
KEY = Key(CELL, 0, "verdicts")


def save(key, folder):
    """As a notebook's `finish` does."""
    (folder / key.file_name).write_bytes(Store(folder).merged(key, folder).encode())


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the runs that were really made."""
    numbers = []
    monkeypatch.setattr(repeats, "make_run", lambda *given: numbers.append(given[-1]) or make_run(*given))
    return numbers


def values(folder, runs, cell=CELL, seed=0, stream="verdicts", jobs=1):
    return Repeater(Store(folder), seed, stream, jobs)({"a": cell}, runs)["a"].values.tolist()


def test_run_i_is_the_same_whatever_the_count_or_the_workers(tmp_path):
    assert values(tmp_path / "a", 3) == values(tmp_path / "b", 9, jobs=2)[:3]
    assert len(set(values(tmp_path / "b", 9))) == 9


def test_only_missing_runs_are_computed(tmp_path, computed):
    assert values(tmp_path, 2) == values(tmp_path, 4)[:2]
    assert computed == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"stream": "calibration"},
        {"cell": replace(CELL, generations=30)},
        {"cell": replace(CELL, options={"population_size": 7})},
        {"cell": replace(CELL, problem=replace(CELL.problem, shifted=True))},
    ],
)
def test_other_settings_are_never_served_old_runs(tmp_path, change):
    assert not set(values(tmp_path, 3)) & set(values(tmp_path, 3, **change))


def test_other_code_is_never_served_old_runs(tmp_path, computed, monkeypatch):
    values(tmp_path, 2)
    monkeypatch.setattr(store, "fingerprint", lambda cell: "0123456789abcdef")
    values(tmp_path, 2)
    assert computed == [0, 1, 0, 1]


def test_the_runs_of_other_code_are_kept_beside_the_new(tmp_path, monkeypatch):
    values(tmp_path, 3)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(store, "fingerprint", lambda cell: "0123456789abcdef")
    values(tmp_path, 2)
    save(Key(CELL, 0, "verdicts"), tmp_path)
    assert {path: path.read_bytes() for path in before} == before
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("harm", "lost"),
    [
        (lambda lines: [*lines[:2], lines[2].replace(b",8,", b",9,"), *lines[3:]], [1]),
        (lambda lines: [*lines[:-1], lines[-1][:30]], [3]),
        (lambda lines: lines[:3], [2, 3]),
        (lambda lines: [b"\xff\x00" + lines[0], *lines[1:]], [0, 1, 2, 3]),
        (lambda lines: [], [0, 1, 2, 3]),
    ],
    ids=["a changed digit", "a torn line", "lost lines", "a bad header", "empty"],
)
def test_a_damaged_file_is_named_and_recomputed(tmp_path, computed, capsys, harm, lost):
    before, path = values(tmp_path, 4), tmp_path / KEY.file_name
    save(KEY, tmp_path)
    whole = path.read_bytes()
    path.write_bytes(b"".join(harm(whole.splitlines(keepends=True))))
    assert values(tmp_path, 4) == before
    assert computed[4:] == lost
    assert capsys.readouterr().err.count(str(path)) == 1
    save(KEY, tmp_path)
    assert path.read_bytes() == whole


def test_each_line_is_plain_json(tmp_path):
    values(tmp_path, 2)
    (_, header), *rows = map(json.loads, (tmp_path / KEY.file_name).read_text().splitlines())
    assert (header["format"], header["protocol"]["method"], len(rows)) == (1, "pso", 2)


@pytest.mark.parametrize(
    ("release", "generations"), [("2467121", [52, 33, 56, 28, 42]), ("bcd3905", [65, 37, 46, 37, 20])]
)
def test_a_run_file_of_each_release_opens_whole(release, generations):
    (path,) = (Path(__file__).with_name("releases") / release).iterdir()
    (_, header), *lines = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    _, runs, whole = read_file(path)
    assert whole
    assert [[number, *run] for number, run in runs.items()] == [content for _, content in lines]
    table = load_runs(path)
    assert table.nit.tolist() == table.hit.tolist() == generations
    assert set(table.code) == {header["code"]}


def test_why_stored_runs_are_not_served_is_said_before_any_is_computed(tmp_path, monkeypatch, capsys):
    def said_before_work(seed=0, expects_stored=False):
        repeat, said = Repeater(Store(tmp_path / str(uuid4()), [tmp_path]), seed, "verdicts", 1), []
        repeat.before_work = lambda: said.append(capsys.readouterr().err)
        repeat.expects_stored = expects_stored
        repeat({"a": CELL}, 3)
        return said[0]

    values(tmp_path, 2)
    (stored,) = tmp_path.iterdir()
    assert said_before_work() == said_before_work(seed=1) == ""
    assert "settings" in said_before_work(seed=1, expects_stored=True)
    monkeypatch.setattr(store, "fingerprint", lambda cell: "0123456789abcdef")
    assert str(stored) in said_before_work()


@pytest.mark.slow
def test_a_cluster_of_one_thread_does_the_work(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        repeat = Repeater(Store(tmp_path / "a"), 0, "verdicts", 1, cluster.scheduler_address)
        assert repeat({"a": CELL}, 3)["a"].values.tolist() == values(tmp_path / "b", 3)
        assert cluster.scheduler.n_tasks > 0


def test_a_later_format_is_refused_and_left_alone(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).with_name("format-1.jsonl"), tmp_path / KEY.file_name)
    before = (tmp_path / KEY.file_name).read_bytes()
    monkeypatch.setattr(store, "FORMAT", 0)
    with pytest.raises(ValueError, match="later release"):
        values(tmp_path, 2)
    assert (tmp_path / KEY.file_name).read_bytes() == before


def test_a_worker_with_other_code_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(repeats, "workers_digest", lambda cell: "other code")
    with pytest.raises(RuntimeError, match="other immunelib code"):
        values(tmp_path, 1, jobs=2)


def test_a_run_stops_at_its_first_success_and_its_trace_goes_on_flat(tmp_path):
    cell = Cell(
        "pso", Benchmark("multimodal", 1, 1, 10), generations=200, precision=1e-3, stop=True, trace=True
    )
    runs = Repeater(Store(tmp_path), 0, "verdicts", 1)({"a": cell}, 3)["a"]
    assert (runs.generations == runs.nit).all()
    assert runs.errors == pytest.approx(910 - runs.values, rel=1e-5)
    assert runs.trace.shape == (3, len(cell.checkpoints()))
    assert runs.trace[:, -1] == pytest.approx(runs.errors, rel=1e-2)


def test_diversity_is_the_mean_distance_to_the_centre_over_the_diagonal():
    assert swarm_diversity(np.array([[-3.0, -4], [3, 4], [0, 0]]), 10) == pytest.approx(1 / 3)
