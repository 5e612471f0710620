"""How `immunelib reproduce` runs and saves notebooks, shown on a bundle of tiny ones."""

import _thread
import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from support import files_under

from immunelib.commands import batch, kernel, reproduce
from immunelib.commands.cli import main
from immunelib.commands.reproduce import NOTEBOOKS

pytestmark = pytest.mark.slow

PARAMETERS = "out = 'out'\nrecompute_audit = False\nsizes = [1, 2]\nanything = None"
# Notebooks signal to each other by files in their folder.
SIGNALS = """
import os, sys, time
from pathlib import Path

def wait_for(name):
    deadline = time.monotonic() + 120  # reached only on failure
    while not Path(name).exists():
        assert time.monotonic() < deadline, name
        time.sleep(0.02)
"""


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    monkeypatch.setattr(reproduce, "BUNDLE", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def path_of(root, key):
    return root / "notebooks" / f"{NOTEBOOKS[key]}.ipynb"


def write(bundle, key, *cells):
    first = new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]})
    notebook = new_notebook(cells=[first, *map(new_code_cell, (SIGNALS, *cells))])
    nbformat.write(notebook, path_of(bundle, key))


def saved(bundle, key):
    return nbformat.read(path_of(bundle / "out", key), as_version=4)


def change(path, how):
    notebook = nbformat.read(path, as_version=4)
    how(notebook)
    nbformat.write(notebook, path)
    return path.read_bytes()


def test_parameters_arrive_as_typed_and_as_the_saved_notebook_shows_them(bundle):
    write(bundle, "audit", "print(repr((sizes, anything)))")
    anything = {1: 5, (2, "inf"): {3}, b"x": [1j, float("inf"), None, "é'\"\n"]}
    typed = r"""anything={1: 5, (2, "inf"): {3}, b"x": [1j, 1e999, None, "é'\"\n"]}"""
    assert main(["reproduce", "audit", "-p", "sizes=(3, 4)", "-p", typed]) == 0
    cells, shown = saved(bundle, "audit").cells, {}
    exec(cells[1].source, shown)
    assert (shown["sizes"], shown["anything"]) == ((3, 4), anything)
    assert cells[-1].outputs[0].text == f"{((3, 4), anything)!r}\n"
    assert main(["reproduce", "audit", "-p", "sizes=(3, 4"]) == 2


def test_the_audit_recomputes_but_its_saved_notebook_would_not(bundle):
    write(bundle, "audit", "assert recompute_audit")
    assert main(["audit"]) == 0
    assert not any("True" in cell.source for cell in saved(bundle, "audit").cells)


def test_printed_text_is_joined_and_stays_in_its_place(bundle, capsys):
    pieces = "for text, file in zip('aWb', (sys.stdout, sys.stderr, sys.stdout)):\n"
    pieces += "    print(text, end='', file=file, flush=True)\ndisplay(1)\nprint('c')"
    write(bundle, "audit", pieces)
    assert main(["reproduce", "audit"]) == 0
    assert [output.get("text") for output in saved(bundle, "audit").cells[-1].outputs] == ["ab", None, "c\n"]
    assert "06_audit: W\n" in capsys.readouterr().err


def test_a_warning_is_shown_while_its_cell_still_runs(bundle, monkeypatch):
    monkeypatch.setattr(kernel, "tell", lambda line: (bundle / "notebooks" / line.split()[-1]).touch())
    write(bundle, "audit", "print('heard', file=sys.stderr, flush=True)\nwait_for('heard')")
    assert main(["reproduce", "audit"]) == 0


def test_start_up_files_are_not_run(bundle, monkeypatch):
    start_up = bundle / "profile_default" / "startup" / "mine.py"
    start_up.parent.mkdir(parents=True)
    start_up.write_text("mine = 1")
    monkeypatch.setenv("IPYTHONDIR", str(bundle))
    monkeypatch.setenv("PYTHONSTARTUP", str(start_up))
    write(bundle, "audit", "assert 'mine' not in globals()")
    assert main(["reproduce", "audit"]) == 0


@pytest.mark.parametrize(("ending", "status"), [("sys.exit()", 0), ("sys.exit(3)", 1), ("os._exit(0)", 1)])
def test_a_notebook_that_exits_stops_no_other(bundle, ending, status):
    write(bundle, "audit", ending, "1 / 0")
    write(bundle, "overview", "1")
    assert main(["reproduce", "audit", "overview", "--jobs", "1"]) == status
    assert saved(bundle, "overview").cells[-1].outputs
    if status:
        assert not path_of(bundle / "out", "audit").exists()
    else:
        assert [cell.execution_count for cell in saved(bundle, "audit").cells] == [1, 2, 3, None]


def test_notebooks_run_side_by_side_and_the_overview_after_what_it_reads(bundle):
    write(bundle, "audit", "Path('a').touch()\nwait_for('b')\ntime.sleep(2)")
    write(bundle, "your_problem", "Path('b').touch()\nwait_for('a')")
    write(bundle, "overview", "assert Path(out, 'notebooks', '06_audit.ipynb').exists()")
    assert main(["reproduce", "audit", "your_problem", "overview", "--jobs", "3"]) == 0


def test_while_one_notebook_computes_runs_no_other_computes_or_begins_a_cell(bundle):
    computing = """
from immunelib.runs.repeats import _parallel
wait_for('waiting')
with _parallel(1, ''):
    Path('computing').touch()
    time.sleep(1)
    Path('computed').touch()
"""
    write(bundle, "audit", computing)
    waiting = "from immunelib.runs.repeats import _parallel\nPath('waiting').touch()\nwait_for('computing')"
    check = "assert Path('computed').exists()"
    for cells in ([waiting, check], [f"{waiting}\nwith _parallel(1, ''):\n    {check}"]):
        write(bundle, "your_problem", *cells)
        assert main(["reproduce", "audit", "your_problem", "--jobs", "2"]) == 0
        for name in ("waiting", "computing", "computed"):
            (bundle / "notebooks" / name).unlink()


def test_ctrl_c_ends_every_kernel_starts_no_other_and_writes_nothing(bundle):
    for key in ("audit", "your_problem", "overview"):
        write(bundle, key, "Path(f'{os.getpid()}.pid').touch()\nwait_for('never')")

    def press_ctrl_c():
        while len(list(bundle.rglob("*.pid"))) < 2:
            time.sleep(0.02)
        _thread.interrupt_main()

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Thread(target=press_ctrl_c, daemon=True).start()
    assert main(["reproduce", "audit", "your_problem", "overview", "--jobs", "2"]) == 130
    assert [psutil.pid_exists(int(path.stem)) for path in bundle.rglob("*.pid")] == [False, False]
    assert files_under(bundle / "out") == {}


def test_an_edited_copy_is_kept_aside_and_one_that_was_only_run_is_not(bundle, capsys):
    command, copy = ["reproduce", "audit"], path_of(bundle / "out", "audit")
    write(bundle, "audit", "1")
    assert main([*command, "-p", "sizes=[9]"]) == 0

    def run_in_jupyter(notebook):
        notebook.cells[-1].update(outputs=[new_output("stream", text="again")], execution_count=9)
        notebook.metadata.language_info.version = "3.99"

    change(copy, run_in_jupyter)
    write(bundle, "audit", "2")
    assert main(command) == 0
    aside = copy.parent / "edited"
    assert not aside.exists()

    edited = change(copy, lambda notebook: notebook.cells.append(new_markdown_cell("Mine")))
    assert main(command) == 0
    assert str(aside / "06_audit-1.ipynb") in capsys.readouterr().err
    copy.write_bytes(b"{ damaged \xff")
    assert main(command) == 0
    assert files_under(aside) == {"06_audit-1.ipynb": edited, "06_audit-2.ipynb": b"{ damaged \xff"}
    assert saved(bundle, "audit").cells[-1].source == "2"


def test_a_copy_that_an_earlier_release_wrote_does_not_count_as_edited(bundle):
    copy, language = path_of(bundle / "out", "audit"), {"name": "python", "pygments_lexer": "ipython3"}
    metadata = {"language_info": language, "immunelib_digest": "373af7793b081a0d"}  # by commit 0fdc8f7
    copy.parent.mkdir(parents=True)
    nbformat.write(new_notebook(cells=[new_code_cell("1")], metadata=metadata), copy)
    write(bundle, "audit", "2")
    assert main(["reproduce", "audit"]) == 0
    assert not (copy.parent / "edited").exists()
    assert nbformat.read(copy, as_version=4).metadata.language_info.file_extension == ".py"


def test_the_source_is_run_in_place_and_only_an_edit_made_meanwhile_is_kept_aside(bundle):
    command, source = ["reproduce", "audit", "--out", "."], path_of(bundle, "audit")
    write(bundle, "audit", "if Path('../later').exists():\n    os.replace('../later', '06_audit.ipynb')")
    assert main(command) == 0
    first = files_under(bundle)
    assert list(first) == ["notebooks/06_audit.ipynb"]
    assert "immunelib_digest" not in nbformat.read(source, as_version=4).metadata

    shutil.copy(source, bundle / "later")
    edited = change(bundle / "later", lambda notebook: notebook.cells.append(new_markdown_cell("Mine")))
    assert main(command) == 0
    assert files_under(bundle) == first | {"notebooks/edited/06_audit-1.ipynb": edited}


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_terminated_command_leaves_no_kernel_and_no_worker(bundle, name):
    work = """
import joblib
def work(number):
    Path(f'{number}.busy').touch()
    wait_for('never')
joblib.Parallel(2)(joblib.delayed(work)(number) for number in range(2))
"""
    write(bundle, "audit", work)
    code = "import pathlib, signal, sys; from immunelib.commands import cli, reproduce"
    code += "; signal.signal(signal.SIGHUP, signal.SIG_DFL)"  # the tests may run under nohup
    code += "; reproduce.BUNDLE = pathlib.Path.cwd(); sys.exit(cli.main(['reproduce', 'audit']))"
    command = subprocess.Popen([sys.executable, "-c", code])
    while len(list(bundle.rglob("*.busy"))) < 2:
        assert command.poll() is None
        time.sleep(0.02)
    children = psutil.Process(command.pid).children(recursive=True)
    command.send_signal(getattr(signal, name))
    status = command.wait()
    left = [c for c in psutil.wait_procs(children, timeout=20)[1] if c.status() != psutil.STATUS_ZOMBIE]
    for child in left:
        child.kill()
    assert len(children) >= 3 and not left and status == 130


@pytest.mark.parametrize("damage", ["<<<<<<< HEAD\n{}\n=======\n{}\n>>>>>>> theirs\n", "", "[]", None])
def test_a_notebook_that_cannot_be_read_is_named_and_stops_no_other(bundle, damage, capsys):
    write(bundle, "overview", "1")
    if damage is not None:
        path_of(bundle, "audit").write_text(damage)
    assert main(["reproduce", "audit", "overview", "--jobs", "1", "-p", "seed=1"]) == 1
    assert f"{path_of(bundle, 'audit')} cannot be read" in capsys.readouterr().err
    assert saved(bundle, "overview").cells[-1].outputs


@pytest.mark.parametrize("damage", ["", '[["a.csv", "1234', "[1]", "null"])
def test_a_damaged_record_of_changes_is_named_and_blocks_nothing(bundle, damage, capsys):
    write(bundle, "audit", "1")
    (log := bundle / "out" / ".partial" / "audit" / "changes.json").parent.mkdir(parents=True)
    log.write_text(damage)
    assert main(["reproduce", "audit"]) == 0
    assert capsys.readouterr().err.count(str(log)) == 1 and not log.exists()


def test_a_temporary_folder_without_locks_is_named(bundle, monkeypatch, capsys):
    def no_lock(*arguments, **how):
        raise OSError(errno.ENOLCK, "No locks available")

    write(bundle, "audit", "1")
    monkeypatch.setattr(batch, "FileLock", no_lock)
    assert main(["reproduce", "audit"]) == 2
    assert "TMPDIR" in capsys.readouterr().err


@pytest.mark.parametrize("tags", [[], ["parameters"]])  # a duplicated cell keeps its tags
def test_a_later_cell_may_derive_a_parameter_and_the_command_names_the_value_used(bundle, tags, capsys):
    settings = "from immunelib.report.parameters import Settings\nSettings.of(globals()).root.mkdir()"
    write(bundle, "audit", "import warnings\nwarnings.simplefilter('ignore')", settings)
    derived = new_code_cell("out = f'{out}/mine'", metadata={"tags": tags})
    change(path_of(bundle, "audit"), lambda notebook: notebook.cells.insert(1, derived))
    assert main(["reproduce", "audit", "--out", "asked"]) == 0
    used = f"{bundle.resolve() / 'asked'}/mine"
    assert f"The value used is {used!r}" in capsys.readouterr().err
    assert (bundle / "asked" / "mine").is_dir()
