"""A rerun says whether it agrees and what made it, and a changed protocol is marked wherever it goes."""

import getpass
import json
import platform
import re
import shutil
import subprocess

import pandas as pd
import pytest
from support import ROOT, files_under

import immunelib
from immunelib.lessons import overview
from immunelib.report import agreement, replication, tidy
from immunelib.report.parameters import Settings
from immunelib.report.replication import Replication
from immunelib.report.workspace import FROM_SURVEY
from immunelib.study.numbers import counted_entries, judge_entry


def verdicts_with(**changes):
    verdicts = pd.read_csv(agreement.EXPECTED / "pclonalg.csv").set_index(["reading", "id"])
    for name, verdict in changes.items():
        verdicts.loc[("printed", name), "verdict"] = verdict
    return verdicts.reset_index()


def test_a_contradiction_is_told_from_a_move_to_cannot_tell_and_names_its_conclusion():
    verdicts = verdicts_with(**{"beats.clonalg.f3": "reversed", "t1.pso.f1.best": "inconclusive"})
    first, contradictions, moves, conclusions = agreement.in_words(
        agreement.compared("pclonalg", verdicts, [])
    ).split("\n\n")
    assert first == f"{len(verdicts) - 2} of {len(verdicts)} verdicts agree with the bundle's."
    assert "`beats.clonalg.f3` (ours, from the text): holds, now reversed" in contradictions
    assert "t1.pso.f1.best" in moves and "t1.pso.f1.best" not in contradictions
    assert "Rosenbrock" in conclusions and "`beats.clonalg.f[23]` to be holds" in conclusions


def test_a_rerun_is_never_compared_with_the_results_that_it_overwrote(tmp_path):
    results = tmp_path / "data" / "results" / "pclonalg"
    Replication("pclonalg", out=tmp_path).finish()
    (results / "verdicts.csv").write_text("id,reading,verdict\n")
    found = Replication("pclonalg", out=tmp_path).agreement
    assert found["verdicts"] == len(verdicts_with())
    assert not agreement.EXPECTED.is_relative_to(ROOT / "data" / "results")
    assert "No run was computed" in agreement.summary(results / "run.json")


def test_drawing_again_on_another_machine_keeps_the_record_and_computing_renews_it(tmp_path, monkeypatch):
    path = tmp_path / "data" / "results" / "pclonalg" / "run.json"
    sizes = {"profile": "quick", "jobs": 1, "out": tmp_path}
    Replication("pclonalg", **sizes).finish()
    before = files_under(tmp_path / "data")
    monkeypatch.setattr(platform, "python_version", lambda: "3.99")
    Replication("pclonalg", **sizes).finish()
    assert files_under(tmp_path / "data") == before
    Replication("pclonalg", recompute=True, **sizes).finish()
    assert json.loads(path.read_text())["python"] == "3.99"


def test_a_record_that_was_only_kept_is_not_taken_for_a_rerun(tmp_path):
    path, found = tmp_path / "run.json", agreement.compared("pclonalg", verdicts_with(), [])
    path.write_text(agreement.record(Settings(), found, [True], path), encoding="utf-8")
    assert "No run was computed" in agreement.summary(path, is_kept=True)
    assert "No run was computed" not in agreement.summary(path)


def test_a_guard_breaks_unless_all_of_its_verdicts_fit():
    verdicts = pd.DataFrame({"id": ["a.1", "a.2"], "reading": "printed", "verdict": ["holds", "fails"]})
    prose = "All hold.\n<!-- guard: printed a.* {} -->"
    assert len(list(agreement.broken_conclusions(prose.format("holds"), verdicts))) == 1
    assert not list(agreement.broken_conclusions(prose.format("holds|fails"), verdicts))


def test_verdicts_that_one_side_lacks_are_named(tmp_path, monkeypatch):
    verdicts = verdicts_with()
    verdicts[:2].to_csv(tmp_path / "pclonalg.csv", index=False)
    monkeypatch.setattr(agreement, "EXPECTED", tmp_path)
    said = agreement.in_words(agreement.compared("pclonalg", verdicts[1:], []))
    assert said.startswith(f"1 of {len(verdicts)} verdicts agree") and "contradict" not in said
    assert f"`{verdicts.id[0]}` (ours, from the text): {verdicts.verdict[0]}, now missing" in said
    assert said.count(": missing, now") == len(verdicts) - 2


@pytest.mark.parametrize(
    "rows", [None, b"\xff\xfe", b"a,printed,mat", b"a,other,holds", b"a,printed,holds\na,printed,holds"]
)
def test_a_damaged_file_of_verdicts_is_named(tmp_path, monkeypatch, rows):
    verdicts = verdicts_with()
    (tmp_path / "pclonalg.csv").write_bytes(b"id,reading,verdict\n" + rows if rows else b"")
    monkeypatch.setattr(agreement, "EXPECTED", tmp_path)
    assert "expected/pclonalg.csv is damaged" in agreement.in_words(
        agreement.compared("pclonalg", verdicts, [])
    )


def test_an_uncommitted_edit_to_the_code_is_recorded_but_new_results_are_no_edit(tmp_path, monkeypatch):
    def made():
        return json.loads(agreement.record(Settings(), {}, [True], tmp_path / "run.json"))

    code, result = tmp_path / "immunelib" / "pso.py", tmp_path / "verdicts.csv"
    code.parent.mkdir()
    code.touch(), result.touch()
    for command in ("init", "add .", "-c user.name=a -c user.email=a@example.org commit -m a"):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setattr(agreement, "BUNDLE", tmp_path)
    result.write_text("new")
    assert made()["edited"] is False and len(made()["commit"]) == 40
    code.write_text("edited")
    assert made()["edited"] is True


def test_a_new_side_run_does_not_make_a_rerun(tmp_path, monkeypatch):
    study, said = Replication("pclonalg", jobs=1, out=tmp_path), []
    study.what_if({"side": study.cells_under({"PSO": {"v_max": 0.123}})["PSO", "Griewank"]}, 1)
    monkeypatch.setattr(replication, "say", said.append)
    study.summary()
    study.finish()
    assert "No run was computed" in agreement.summary(study.folder.results / "run.json")
    assert "verdicts agree" not in said[0] and "recompute = True" in said[0]


def test_a_few_new_runs_do_not_make_a_rerun(tmp_path):
    study = Replication("pclonalg", runs=51, jobs=1, out=tmp_path)
    study.finish()
    cells = len(study.repeat.used)
    assert f"Only {cells} of their {51 * cells} runs" in agreement.summary(study.folder.results / "run.json")


def test_the_overview_names_another_seed(tmp_path):
    folder = shutil.copytree(
        ROOT / "data/results/pclonalg", tmp_path / "data/results/pclonalg", ignore=lambda *_: ["runs"]
    )
    (folder / "run.json").write_text(agreement.record(Settings(seed=7), {}, [True], folder / "none"))
    assert "PCLONALG (seed 7)" in overview.scoreboard(tmp_path).index


def test_a_control_gets_no_verdict_where_the_papers_table_gets_none(tmp_path):
    study = Replication("pclonalg", generations=5, runs=5, jobs=1, out=tmp_path)
    for entry in counted_entries(study.paper):
        made = study["printed", entry.method, entry.problem]
        assert judge_entry(study.paper, entry, made).verdict == "not comparable"


@pytest.fixture(scope="module")
def changed(tmp_path_factory):
    """A folder of results in 5 dimensions, and the figures that were saved in it."""
    study = Replication("pclonalg", dimensions=5, runs=5, jobs=1, out=tmp_path_factory.mktemp("out"))
    figures = {
        "curves": study.convergence(["Rastrigin"]),
        "survey_curve": study.specification_curve("ranking"),
    }
    for name, figure in figures.items():
        study.figure(name, figure, "alt")
    study.table("table1", study.beside("1", ["problem", "method"], ["statistic"]))
    study.table("shares", study.contest_shares())
    study.finish()
    return study.folder.results, figures


def test_the_record_has_the_parameters_and_nothing_private(changed):
    text = (changed[0] / "run.json").read_text(encoding="utf-8")
    record = json.loads(text)
    assert record["parameters"]["dimensions"] == 5 and record["the paper's protocol"] is False
    assert record["version"] == immunelib.__version__ and record["numpy"] and record["processor"]
    assert not {getpass.getuser(), platform.node()} & set(re.findall(r"[\w.-]+", text))
    assert changed[0].parents[2].name not in text and "scheduler" not in text
    assert agreement.summary(changed[0] / "run.json").startswith("Nothing was compared")


@pytest.mark.parametrize(
    "name",
    ["table1.csv", "table1.tex", "tidy/table1.csv", "tidy/curves.csv", "verdicts.csv", "tidy/verdicts.csv"],
)
def test_a_changed_protocol_is_marked_in_every_file(changed, name):
    lines = (changed[0] / name).read_text(encoding="utf-8").splitlines()
    assert any("not the paper's protocol (dimensions = 5" in line for line in lines if line[0] != "%")


def test_a_figure_is_marked_and_has_no_published_value(changed):
    figure = changed[1]["curves"]
    assert "not the paper's protocol" in figure.get_suptitle()
    assert "published" not in getattr(figure, tidy.OBSERVATIONS)
    assert not [line for axes in figure.axes for line in axes.lines if line.get_marker() == "D"]


def test_what_comes_from_the_survey_says_that_it_does_not_follow_the_settings(changed):
    assert FROM_SURVEY in (changed[0] / "shares.csv").read_text(encoding="utf-8")
    assert FROM_SURVEY in changed[1]["survey_curve"].get_suptitle().replace("\n", " ")


def test_a_published_mean_is_drawn_beside_our_mean(tmp_path):
    study = Replication("pclonalg", out=tmp_path)
    figure = study.convergence(["Rosenbrock"], ["PCLONALG"])
    ours, theirs, _ = figure.axes[0].lines
    assert ours.get_ydata()[-1] == pytest.approx(study.ours("printed", "t1.pclonalg.f3.mean"), rel=0.01)
    assert theirs.get_ydata()[0] == 523.215021
    assert "mean" in figure.legends[0].get_title().get_text()


DECLARED = '# Parameters\nseed = 0\nout = "out"'
WRAPPED_BY_BLACK = '# Parameters\nout = (\n    "a"\n)\nsizes = [\n    1,\n]\nbig = float("inf")\nseed = 7'


@pytest.mark.parametrize("injected", ['# Parameters\nseed = 7\nout = "a"', WRAPPED_BY_BLACK])
def test_a_cell_that_replaces_a_value_given_to_papermill_is_warned_of(injected, capsys):
    names = {"In": ["", DECLARED, injected, "# Parameters\nseed = 2"], "out": "a", "sizes": [1]}
    assert Settings.of(names | {"seed": 7}).seed == 7
    assert capsys.readouterr().err == ""
    assert Settings.of(names | {"seed": 2}).seed == 2
    (warning,) = capsys.readouterr().err.splitlines()
    assert "seed was given as 7" in warning and "The value used is 2." in warning


def test_a_users_own_cell_of_parameters_is_neither_run_again_nor_warned_of(tmp_path, capsys):
    own = f"# Parameters\nlog = open({str(tmp_path / 'log')!r}, 'w')\nseed = 1 + 1"
    for history in ([DECLARED, own], [DECLARED, "seed = 2"]):
        assert Settings.of({"In": ["", *history], "seed": 2, "out": "out"}).seed == 2
    assert capsys.readouterr().err == "" and not any(tmp_path.iterdir())
