"""`immunelib reproduce` as a user runs it, on a copy of the package whose one notebook is short."""

import errno
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pandas as pd
import pytest
from support import (
    COMMAND,
    ROOT,
    copy_from_root,
    files_under,
    immunelib_command,
    importing_from,
    read_notebook,
)

from immunelib.commands import reproduce
from immunelib.commands.cli import main
from immunelib.locations import write_whole
from immunelib.papers import protocol_of
from immunelib.report import agreement
from immunelib.report.replication import Replication
from immunelib.report.safe_writing import COMMAND_HOLDS, OutFolder
from immunelib.runs.repeats import Repeater
from immunelib.runs.store import Store

NOTEBOOK = "02_pclonalg"
CELLS = (
    "from immunelib.report.replication import Replication\nstudy = Replication.of('pclonalg', globals())",
    "study.figure('fig1', study.convergence(list(study.paper.tasks)[:1]), 'Convergence')",
    "study.finish()\nif seed == 13:\n    raise ArithmeticError('unlucky')",
    "print(open('class.txt').read(), pupils, sizes)",
)
TEACHERS_LINES = "\n%xmode Plain\nimport math\npupils = math.isqrt(900)\nsizes: list = [1, 2]\nseed = 1 - 1"
TEACHERS_METADATA = {"slideshow": {"slide_type": "slide"}, "jupyter": {"source_hidden": True}, "tags": ["x"]}
WORK = ("reproduce", "pclonalg", "--profile", "quick", "-p", "runs=30", "-p", "sizes=[3]", "--recompute")
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    """Keyword arguments for a subprocess that uses the copy."""
    folder = tmp_path_factory.mktemp("bundle")
    copy_from_root(folder, "immunelib", "data/published")
    notebook = read_notebook(NOTEBOOK)
    notebook.cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    notebook.cells += map(nbformat.v4.new_code_cell, CELLS)
    notebook.cells[0].source += TEACHERS_LINES
    notebook.cells[-1].update(id="mine", metadata=nbformat.from_dict(TEACHERS_METADATA))
    notebook.metadata.rise = {"scroll": True}
    (folder / "notebooks").mkdir()
    (folder / "notebooks" / "class.txt").write_text("Room 4")
    nbformat.write(notebook, folder / "notebooks" / f"{NOTEBOOK}.ipynb")
    # Neither a stray kernel nor a user's plotting style may reach the results.
    (folder / "kernels" / "python3").mkdir(parents=True)
    stray = {"argv": ["no-such-python"], "display_name": "stray", "language": "python"}
    (folder / "kernels" / "python3" / "kernel.json").write_text(json.dumps(stray))
    (folder / "matplotlibrc").write_text("font.size: 30\naxes.facecolor: red\n")
    return {"cwd": folder, "env": importing_from(folder) | {"JUPYTER_PATH": str(folder)}}


@pytest.fixture(scope="module")
def reference(bundle):
    done = immunelib_command(*WORK, "--jobs", 1, **bundle)
    assert done.returncode == 0, done.stderr
    assert "100%" in done.stderr
    assert f"{NOTEBOOK}: Nothing was compared with the bundle" in done.stdout
    return files_under(bundle["cwd"] / "out")


def journal_lines(out):
    return {line for path in out.glob(".partial/*/runs/*.jsonl") for line in path.read_bytes().splitlines()}


def started_until_midway(bundle, out, *flags):
    command = [*COMMAND, *WORK, "--out", out, *flags]
    # A background job ignores SIGINT, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, encoding="utf-8", start_new_session=True, **bundle
    )
    while len(journal_lines(out)) < 40:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
    return process


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["ispos"], "'ispso'?"),
        (["-p", "rnus=5"], "'runs'?"),
        (["-p", "runs=1e3"], "whole number"),
        (["-p", "runs=1"], "runs"),
        (["-p", "runs=500000000"], "10,000"),
        (["ispso", "-p", "runs=9000"], "cells"),
        (["-p", "population_size=900000000"], "population_size"),
        (["pclonalg", "-p", "population_size=1000000", "-p", "dimensions=10000"], "memory"),
        (["pies", "-p", "clone_scale=900000000000"], "clone_scale"),
        (["-p", "dimensions=900000000"], "dimensions"),
        (["-p", "generations=900000000"], "generations"),
        (["--jobs", "100000"], "jobs"),
        (["-p", "recompute=maybe"], "recompute"),
        (["-p", "profile=fast"], "quick"),
        (["-p", "seed"], "NAME=VALUE"),
        (["ispso", "-p", "particles=1"], "particles"),
        (["overview", "-p", "seed=1"], "seed"),
        (["--jobs", "0"], "jobs"),
        (["--prune"], "--recompute"),
        (["--out", str(ROOT / "README.md")], "README.md"),
        (["--out", str(ROOT / "immunelib" / "results")], "package"),
    ],
)
def test_bad_input_stops_it_before_any_work(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_plain_papermill_refuses_a_bad_value(tmp_path):
    command = [sys.executable, "-m", "papermill", ROOT / "notebooks" / f"{NOTEBOOK}.ipynb", "o.ipynb"]
    done = subprocess.run(
        [*command, "-p", "recompute", "false"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode != 0
    assert "ValueError: recompute" in re.sub(r"\x1b\[[\d;]*m", "", done.stderr)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_notebook_keeps_the_parameters_that_matter_and_no_path(bundle, reference):
    text = reference[f"notebooks/{NOTEBOOK}.ipynb"].decode()
    (injected,) = (
        c for c in nbformat.reads(text, 4).cells if "injected-parameters" in c.metadata.get("tags", ())
    )
    assert injected.source.splitlines()[1:] == ["profile = 'quick'", "runs = 30", "sizes = [3]"]
    assert bundle["cwd"].name not in text
    assert b"not the paper's protocol" in reference["data/results/pclonalg/verdicts.csv"]


@pytest.mark.slow
def test_a_teachers_edits_survive(reference):
    notebook = nbformat.reads(reference[f"notebooks/{NOTEBOOK}.ipynb"].decode(), 4)
    last = notebook.cells[-1]
    assert (last.id, last.metadata, last.outputs[0].text) == ("mine", TEACHERS_METADATA, "Room 4 30 [3]\n")
    assert set(notebook.metadata) >= {"rise", "kernelspec"}
    assert not {"papermill", "widgets"} & set(notebook.metadata)
    assert notebook.cells[-3].outputs[0].metadata.saved_as.file == "figures/pclonalg/fig1.png"


@pytest.mark.parametrize("command", ["reproduce", "survey", "calibrate", "audit"])
def test_a_busy_or_unwritable_folder_is_found_before_any_work(command, tmp_path, capsys):
    key = "audit" if command == "audit" else "pclonalg"
    arguments = [command, "--out", str(tmp_path)]
    if command != "audit":
        arguments.append(key)
    with OutFolder(tmp_path, key).locked():
        assert main(arguments) == 2
    assert key in capsys.readouterr().err
    (tmp_path / "data").write_text("a file where a folder must go")
    assert main(arguments) == 2
    assert str(tmp_path / "data") in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_only_prune_deletes_unused_runs_and_moves_away_tables_and_figures_no_longer_written(
    tmp_path, monkeypatch
):
    def execute(source, parameters, folder, usual, batch):
        with monkeypatch.context() as kernel:
            kernel.setenv(COMMAND_HOLDS, str(folder.partial))
            study = Replication("pclonalg", **parameters)
            study.table("new", study.totals())
            study.finish()

    monkeypatch.setattr(reproduce, "execute", execute)
    how = ["reproduce", "pclonalg", "--profile", "quick", "-p", "runs=2", "--jobs", "1", "--recompute"]
    places = (".partial/pclonalg", "data/results/pclonalg")
    earlier = {f"{place}/runs/pso-0123456789abcdef.jsonl" for place in places}
    results, figures = "data/results/pclonalg", "figures/pclonalg"
    old = {f"{results}/{name}" for name in ("old.csv", "old.tex", "tidy/old.csv", "tidy/fig.csv")}
    old |= {f"{figures}/fig.png", f"{figures}/fig.pdf"}
    for name in (*earlier, *old, f"{results}/survey.csv", f"{results}/mine.tex", f"{figures}/mine.png"):
        write_whole(tmp_path / name, name)
    assert main([*how, "--out", str(tmp_path)]) == 0
    before = set(files_under(tmp_path))
    assert main([*how, "--out", str(tmp_path), "--prune"]) == 0
    assert before - set(files_under(tmp_path)) == earlier | old
    assert files_under(tmp_path / ".partial" / "pruned") == {name: name.encode() for name in old}


@posix_only
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_stopped_run_resumes_on_two_workers_to_the_same_bytes(bundle, reference, tmp_path, how):
    out = tmp_path / "结果 'of' a \"run\""
    process = started_until_midway(bundle, out, "--jobs", "1")
    with pytest.raises(ValueError, match="Another command"), OutFolder(out, "pclonalg").locked():
        pass
    os.killpg(process.pid, getattr(signal, how))
    assert "Traceback" not in process.communicate(timeout=200)[1]
    assert process.returncode == {"SIGINT": 130, "SIGKILL": -9}[how]
    assert [path.name for path in out.iterdir()] == [".partial"]
    styled = bundle | {"env": bundle["env"] | {"MATPLOTLIBRC": str(bundle["cwd"])}}
    done = immunelib_command(*WORK, "--out", out, "--jobs", 2, **styled)
    total = 30 * sum(name.endswith(".jsonl") for name in reference)
    assert f"{total}/{total}" not in done.stderr  # it did not start again
    assert files_under(out) == reference, done.stderr


@pytest.mark.slow
def test_a_failed_notebook_is_named_and_earlier_results_stay_whole(bundle, reference):
    done = immunelib_command(
        "reproduce", "pclonalg", "--profile", "quick", "-p", "seed=13", "--jobs", 1, **bundle
    )
    assert done.returncode == 1
    assert f"{NOTEBOOK} failed" in done.stderr
    assert "ArithmeticError: unlucky" in done.stderr
    after = files_under(bundle["cwd"] / "out")
    assert {name: content for name, content in after.items() if not name.startswith(".partial")} == reference


@posix_only
@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(bundle, reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**local) as cluster:
        process = started_until_midway(bundle, tmp_path, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        errors = process.communicate(timeout=200)[1]
    assert process.returncode == 0, errors
    assert files_under(tmp_path) == reference


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("immunelib.runs.repeats.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert main(["reproduce", "pclonalg", "--scheduler", address, "--out", str(tmp_path)]) == 2
    assert address in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_workers_that_are_still_queued_are_waited_for(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    cells = dict([next(iter(protocol_of("pclonalg")(generations=2).cells("printed").items()))])
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 0, "threads_per_worker": 1}
    with ThreadPoolExecutor() as threads, distributed.LocalCluster(**local) as cluster:
        repeat = Repeater(Store(tmp_path), 0, "verdicts", scheduler=cluster.scheduler_address)
        made = threads.submit(repeat, cells, 2)
        while not (cluster.scheduler.tasks or made.done()):  # a task makes an adaptive cluster grow
            time.sleep(0.02)
        said = capsys.readouterr().err
        cluster.scale(1)
        assert [len(runs) for runs in made.result().values()] == [2]
    assert "has no worker yet" in said


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named_with_what_to_do(number, tmp_path, monkeypatch, capsys):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    assert main(["reproduce", "pclonalg", "--out", str(tmp_path)]) == 2
    said = capsys.readouterr().err
    assert str(tmp_path / ".partial" / "pclonalg.lock") in said and "local disk" in said


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_lock_file_left_by_another_host_is_named_and_deleting_it_helps(tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    write_whole(lock := tmp_path / ".partial" / "pies.lock", "4242\nanother-host\n")
    with pytest.raises(ValueError, match=re.escape(f"delete {lock}")), OutFolder(tmp_path, "pies").locked():
        pass
    lock.unlink()
    with OutFolder(tmp_path, "pies").locked():
        assert lock.exists()


def test_pruning_leaves_the_companion_files_of_macos_alone(tmp_path):
    folder = OutFolder(tmp_path, "pies")
    for name in ("._table.csv", "._table.tex", "runs/._pies-0123456789abcdef-01234567.jsonl"):
        write_whole(folder.results / name, b"\0\5\x16\7")
    before = files_under(tmp_path)
    folder.prune_runs(set())
    assert not folder.prune_outputs(set()) and files_under(tmp_path) == before


def test_it_says_whether_this_run_agrees_and_succeeds_either_way(tmp_path, monkeypatch, capsys):
    def execute(source, parameters, folder, usual, batch):
        with monkeypatch.context() as kernel:
            kernel.setenv(COMMAND_HOLDS, str(folder.partial))
            Replication("pclonalg", **parameters).finish()

    expected = pd.read_csv(agreement.EXPECTED / "pclonalg.csv")
    expected.loc[expected.verdict.eq("worse").idxmax(), "verdict"] = "better"
    expected.to_csv(tmp_path / "pclonalg.csv", index=False)
    monkeypatch.setattr(agreement, "EXPECTED", tmp_path)
    monkeypatch.setattr(reproduce, "execute", execute)
    command = ["reproduce", "pclonalg", "--jobs", "1", "--out", str(tmp_path)]
    assert main(command) == 0
    said = capsys.readouterr().out
    assert f"{NOTEBOOK}: {len(expected) - 1} of {len(expected)} verdicts agree" in said
    assert "better, now worse" in said
    monkeypatch.setattr(reproduce, "execute", lambda *given: None)  # a notebook that never calls `finish`
    assert main(command) == 0
    assert "agree" not in capsys.readouterr().out.replace(str(tmp_path), "")
