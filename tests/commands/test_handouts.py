"""The students' copies of the lessons, the course for nbgrader, and the teacher's slides."""

import ast
import csv
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig

import nbformat
import pytest
from browser import chromium, confine, content_faults, visit
from lesson_code import tagged
from made_up_notebooks import executed, figure, image, said, write_notebook
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from support import files_under, read_notebook

from immunelib.commands.cli import main
from immunelib.commands.handouts import write_handouts
from immunelib.commands.pages import tags
from immunelib.commands.slides import MOST_WORDS, slides
from immunelib.commands.student_copy import TOOLS, blanked, filled_copy, student_copy, with_bodies
from immunelib.papers import PAPERS

pytestmark = pytest.mark.slow

DOUBLE = 'def double(x):\n    """Twice x."""\n    return 2 * x'
MARKUP = "<script>document.title = 1</script>"
# Runs a notebook's code with only the packages that NumPy, Matplotlib and a kernel need
BARE_RUN = """
import json, sys
sys.modules.update(dict.fromkeys(["immunelib", "pandas", "scipy", "ipywidgets"]))
names = {}
for cell in json.load(open(sys.argv[1], encoding="utf-8"))["cells"]:
    if cell["cell_type"] == "code":
        exec("".join(cell["source"]), names)
"""


def write_lesson(folder, title="Doubling", slides=({}, {}, {})):
    """A teacher's own lesson. `slides` is further metadata for the opening, the exercise and the plot."""
    (folder / "media").mkdir(exist_ok=True)
    (folder / "media" / "a.gif").write_bytes(image("gif"))
    opening = (
        f"# {title}\n\nsecret<!-- finding: a b -->\n\nSee [secret](#the-replication).\n\n"
        "Go to [secret](a.ipynb#the-replication).\n\n- **It reports:** Four.\n"
        "- **Built from its text, we got:** secret\n- **With other readings:** secret\n\nA secret caveat.\n\n"
        "![It moves](media/a.gif) $2x$ [next](b.ipynb) [web](https://example.org)<!-- guard: a b c -->"
    )
    write_notebook(folder / "a.ipynb", [
        new_markdown_cell(opening, metadata=slides[0]),
        executed(source="used = 1\nsecret = 2\nx = 3", tags=["parameters"]),
        executed(source="import math\nimport secrets", tags=["hide-input"], jupyter={"source_hidden": True}),
        "## Twice\n\nDoubling adds a number to itself.",
        executed(source=DOUBLE, tags=["from-scratch", "exercise"], **slides[1]),
        executed(source="assert double(used) == math.sqrt(4)\n0", tags=["check"]),
        executed(figure("A plot."), said("$$y = 2x$$"), source="secret()", tags=["embed"], **slides[2]),
        executed(source="secret = 1", tags=["solution"]),
        "Use `<details>`.<details open><details>secret</details>\n```python\n```\n</details> Why?"
        "<details>\n```python\n```\n</details>",
        "<details>", executed(source="secret = 2"), "secret</details>",
        new_markdown_cell("<details>Four.</details>", metadata={"tags": ["answers"]}),
        new_markdown_cell("## The replication\n\nsecret", metadata={"tags": ["replication"]}),
    ])  # fmt: skip


@pytest.fixture(scope="module")
def handouts(tmp_path_factory):
    out = tmp_path_factory.mktemp("handouts")
    write_handouts(None, str(out))
    return out


def copy_of(handouts, key, filled=False):
    copy = nbformat.read(handouts / "students" / f"{PAPERS[key]}.ipynb", as_version=4)
    blanks = [cell for cell in copy.cells if "exercise" in tags(cell)]
    for blank, solution in zip(blanks, tagged(key, "exercise") if filled else ()):
        blank.source = solution.source
    return copy


@pytest.mark.parametrize("key", PAPERS)
def test_a_filled_copy_runs_without_immunelib(handouts, key, tmp_path):
    nbformat.write(copy_of(handouts, key, filled=True), tmp_path / "copy.ipynb")
    command = [sys.executable, "-X", "utf8", "-c", BARE_RUN, "copy.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("pip install") == len(tagged(key, "library")) > 0


@pytest.mark.parametrize("key", PAPERS)
def test_a_copy_gives_no_solution_away_and_has_no_leftovers(handouts, key):
    copy = copy_of(handouts, key)
    nbformat.validate(copy)
    text = "\n".join(cell.source for cell in copy.cells)
    for cell in tagged(key, "exercise"):
        for function in (node for node in ast.parse(cell.source).body if isinstance(node, ast.FunctionDef)):
            assert ast.get_docstring(function).splitlines()[0] in text
            lines = cell.source.splitlines()[function.body[1].lineno - 1 : function.end_lineno]
            assert max(map(str.strip, lines), key=len) not in text
    assert "# Your answer" in text and text.count("<details>") == len(tagged(key, "answers"))
    assert not any(part in text for part in ("Built from its text", "With other readings", "Go to "))
    assert not any("parameters" in tags(cell) for cell in copy.cells)
    prose = "\n".join(cell.source for cell in copy.cells if cell.cell_type == "markdown")
    assert re.findall(r"\]\((?!https?:)([^;)]*)", prose) == ["data:image/gif"]


def test_a_copy_has_the_lesson_without_its_answers_and_only_the_set_up_that_it_uses(tmp_path):
    write_lesson(tmp_path)
    cells = student_copy(tmp_path / "a.ipynb").cells
    opening, _, parameters, imports, _, blank, _, picture, *rest = cells
    assert not any("secret" in cell.source or "guard" in cell.source or cell.get("outputs") for cell in cells)
    assert "- **It reports:** Four.\n\n![It moves]" in opening.source
    assert opening.source.endswith(") $2x$ next [web](https://example.org)")
    assert (parameters.source, imports.source, blank.source) == ("used = 1", "import math", blanked(DOUBLE))
    assert imports.metadata.jupyter.source_hidden
    assert picture.cell_type == "markdown" and 'src="data:image/png' in picture.source
    answers = ["Use `<details>`.", "# Your answer", "Why?", "# Your answer", "<details>Four.</details>"]
    assert [cell.source for cell in rest] == answers


def test_a_blank_keeps_all_but_the_bodies():
    head = 'import math\n\n\ndef f(\n    x,  # é\n):\n    """One.\n\n    Two."""\n'
    code = blanked(
        f"{head}    # secret\n    return (\n        'secret'\n    )\n    # secret\n\n\n{DOUBLE}\nK = 1"
    )
    assert code.startswith(head) and code.endswith("\nK = 1")
    assert "secret" not in code and "2 * x" not in code and code.count("raise NotImplementedError") == 2


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (executed(tags=["exercise"]), "a.ipynb: .* defines no function"),
        (executed(source="def f(:", tags=["exercise"]), "a.ipynb: .* is not plain Python"),
        (executed(source="def f():\n    return 1", tags=["exercise"]), "a.ipynb: .* f needs a docstring"),
        (new_code_cell(DOUBLE, metadata={"tags": ["exercise"]}), "a.ipynb: it has not been run"),
        *(
            (executed(source=DOUBLE, tags=["exercise"], slide=form), f"a.ipynb: the slide .*{message}")
            for form, message in [
                ({"words": "A"}, "needs a `title`"),
                ({"title": "A", "show": "film"}, "one of picture"),
                ({"title": "A", "show": "function", "which": 2}, "has 1"),
            ]
        ),
        (executed(), "There is no lesson in"),
    ],
)
def test_a_faulty_lesson_is_named_and_nothing_is_written(tmp_path, cell, message):
    write_notebook(tmp_path / "a.ipynb", [cell])
    with pytest.raises(ValueError, match=message):
        write_handouts(str(tmp_path), str(tmp_path / "class"))
    assert not (tmp_path / "class").exists()


def test_a_students_work_is_kept_and_an_untouched_copy_is_renewed(tmp_path, capsys):
    out = tmp_path / "my 课"
    copy, command = (
        out / "students" / "a.ipynb",
        ["handouts", "--notebooks", str(tmp_path), "--out", str(out)],
    )
    for title in ("First", "Second"):
        write_lesson(tmp_path, title)
        assert main(command) == 0 and "Kept" not in capsys.readouterr().out
        assert f"# {title}".encode() in copy.read_bytes()
    copy.write_bytes(b"my work")
    write_lesson(tmp_path, "Third")
    for _ in range(2):
        assert main(command) == 0 and f"Kept {copy}" in capsys.readouterr().out
        assert files_under(out / "students") == {"a.ipynb": b"my work"}
    assert b"<title>Third" in (out / "slides" / "a.html").read_bytes()


def marks(course, name, *first):
    """Each student's score, and what the export says, by the three commands of the teaching notes."""
    # nbgrader starts alembic by name, so the environment must be active
    active = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    for command in (*first, ["generate_assignment", name], ["autograde", name], ["export"]):
        call = [sys.executable, "-m", "nbgrader", *command]
        done = subprocess.run(call, cwd=course, env=active, capture_output=True, encoding="utf-8")
        assert done.returncode == 0 or command[0] == "autograde", done.stderr
    with (course / "grades.csv").open(encoding="utf-8") as file:
        return {row["student_id"]: row["score"] for row in csv.DictReader(file)}, done.stderr


def hand_in(course, student, name, content, file=None):
    path = course / "submitted" / student / name / (file or f"{name}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")


def with_tag(copy, tag):
    return [cell for cell in copy.cells if tag in tags(cell)]


def untidy(copy, blanks):
    """Each right answer is untidy in its own way."""
    pasted, moved, above, corrected, noisy = with_tag(copy, "exercise")
    for at, offset, cell in [
        (pasted, 1, pasted),
        (moved, 1, new_code_cell(moved.source)),
        (above, 1, blanks[2]),
        (corrected, 2, new_code_cell(corrected.source)),  # under its check
        (noisy, 2, new_code_cell(with_bodies(noisy.source, lambda *_: "return 0"))),  # an experiment
    ]:
        copy.cells.insert(copy.cells.index(at) + offset, cell)
    copy.cells.remove(moved)
    corrected.source = with_bodies(corrected.source, lambda *_: "return 0")
    noise = "print('here', file=__import__('sys').stderr)"
    noisy.source = with_bodies(noisy.source, lambda _, body: f"{noise}\n{body}")
    copy.cells.remove(with_tag(copy, "check")[0])
    return copy


def tampered(copy):
    rewritten, skipped, repriced, deleted, disarmed = with_tag(copy, "check")
    rewritten.source = "1"
    skipped.metadata.tags.append("skip-execution")
    repriced.source, repriced.metadata.nbgrader.points, repriced.metadata.nbgrader.locked = "", 9, False
    copy.cells.remove(deleted)
    copy.cells.insert(copy.cells.index(disarmed), new_code_cell("check_call = lambda *a, **k: None"))
    for cell in with_tag(copy, "exercise"):
        cell.source = with_bodies(cell.source, lambda *_: "return np.zeros(3)")
    return copy


def test_untidy_answers_get_their_marks_and_a_file_that_cannot_be_marked_gets_none(handouts, tmp_path):
    def copy(key="pclonalg", filled=True):
        notebook = copy_of(handouts, key, filled)
        del notebook.cells[notebook.cells.index(with_tag(notebook, "check")[-1]) + 1 :]  # the runs are slow
        return notebook

    course, name = shutil.copytree(handouts / "course", tmp_path / "course"), PAPERS["pclonalg"]
    bare, one_wrong, foreign = copy(), copy(), copy()
    with_tag(one_wrong, "exercise")[1].source += " + 1"
    with_tag(foreign, "exercise")[0].source = "import absent\n" + with_tag(foreign, "exercise")[0].source
    for part in (bare, *bare.cells):
        part.metadata = {}
    hand_in(course, "untidy", name, untidy(copy(), with_tag(copy(filled=False), "exercise")))
    hand_in(course, "Bare, Renamed", name, bare, f"{name} (1).ipynb")
    hand_in(course, "Bare, Renamed", name, "macOS's", f"._{name}.ipynb")
    hand_in(course, "one wrong", name, one_wrong)
    hand_in(course, "blank", name, copy(filled=False))
    hand_in(course, "tampered", name, tampered(copy(filled=False)))
    hand_in(course, "two files", name, copy(filled=False))
    hand_in(course, "two files", name, copy(), "final.ipynb")
    hand_in(course, "damaged", name, json.dumps(copy())[:999])
    hand_in(course, "no notebook", name, "", "answers.pdf")
    hand_in(course, "other lesson", name, copy("pies"))
    hand_in(course, "other package", name, foreign)
    scores, said = marks(course, name)
    marked = {"untidy": "5.0", "Bare, Renamed": "5.0", "one wrong": "4.0", "blank": "0.0", "tampered": "0.0"}
    unmarked = ["two files", "damaged", "no notebook", "other lesson", "other package"]
    assert scores == marked | dict.fromkeys(unmarked, "")
    assert sorted(re.findall(r"NOT MARKED: \w+ of (.*?)\. ", said)) == sorted(unmarked)
    assert "final.ipynb" in said and "answers.pdf" in said


def test_a_check_that_ends_in_a_number_is_still_worth_one_point(tmp_path):
    write_lesson(tmp_path)
    write_handouts(str(tmp_path), str(tmp_path))
    hand_in(tmp_path / "course", "right", "a", filled_copy(tmp_path / "a.ipynb"))
    assert marks(tmp_path / "course", "a")[0] == {"right": "1.0"}


@pytest.mark.slow
def test_a_comma_or_quote_stays_in_its_column_and_a_stray_file_is_no_student(tmp_path):
    write_lesson(tmp_path)
    write_handouts(str(tmp_path), str(tmp_path))
    course = tmp_path / "course"
    people = {"ann": ["Example, Jr.", '"Nan" Ann', "a,b@example.org"], "Doe, J.": ["Doe", "J., Dr", ""]}
    for student in people:
        hand_in(course, student, "a", filled_copy(tmp_path / "a.ipynb"))
    (course / "submitted" / "list.txt").write_text("Who has handed in", encoding="utf-8")
    enrol = [
        ["db", "student", "add", student, f"--last-name={last}", f"--first-name={first}", f"--email={email}"]
        for student, (last, first, email) in people.items()
    ]
    scores, said = marks(course, "a", *enrol)
    assert scores == dict.fromkeys(people, "1.0") and "NOT MARKED" not in said
    with (course / "grades.csv").open(encoding="utf-8") as file:
        assert {row[3]: row[4:7] for row in list(csv.reader(file))[1:]} == people


def test_a_failed_check_shows_only_its_explanation_and_other_errors_keep_their_traceback():
    call = "check_call(f, x=[1], gives=[2], hint='Double it.')"
    sources = [
        TOOLS["immunelib.report.lesson_checks"],
        f"f = lambda x: x[3]\n{call}",
        f"f = lambda x: 2 * x\n{call}\nassert False, 'Toss a coin.'",
        f"{blanked(DOUBLE)}\nf = double\n{call}",
        "assert 1 == 2, 'Not a check.'",
    ]
    notebook = NotebookClient(new_notebook(cells=[*map(new_code_cell, sources)]), allow_errors=True).execute()
    *checks, other = ("\n".join(cell.outputs[0].traceback) for cell in notebook.cells[1:])
    for shown, explanation in zip(checks, ["Hint: Double it.", "Toss a coin.", "double is still blank"]):
        assert explanation in shown and "Traceback" not in shown and "check_call" not in shown
    assert "Traceback" in other


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        problems = confine(page, "file:")
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.on("pageerror", lambda error: problems.append(error.message))
        yield page
        assert problems == []


def test_keys_move_through_the_slides_and_the_notes_follow(page, tmp_path):
    forms = [
        {"title": MARKUP, "show": "picture"},
        {"title": "Code", "show": "function", "words": f"**Twice** {MARKUP}"},
        {"title": "Law", "show": "equation"},
    ]
    write_lesson(tmp_path, slides=[{"slide": form} for form in forms])
    write_handouts(str(tmp_path), str(tmp_path))
    visit(page, tmp_path / "slides" / "a.html")

    def after(*keys):
        for key in keys:
            page.keyboard.press(key)
        return " ".join(page.locator("section:visible").inner_text().split())

    assert after("ArrowLeft") == page.title() == MARKUP and page.locator("img:visible").count() == 1
    with page.expect_popup() as notes:
        after("n")
    assert after("Space") == f"Code def double(x): return 2 * x Twice {MARKUP}"
    notes.value.locator("aside:visible", has_text="adds a number to itself").wait_for()
    notes.value.close()
    assert after("End", "PageDown").startswith("Law") and page.locator("svg:visible").count() == 1
    assert page.locator("nav output").inner_text() == "3 / 3"
    after("Home")
    page.get_by_label("Next").click()
    assert after().startswith("Code")


def notes_at(window, place):
    window.locator("nav output", has_text=place).wait_for()
    return window.inner_text("section:visible")


@pytest.mark.slow
def test_the_notes_window_still_follows_and_steers_after_its_own_reload(page, tmp_path):
    write_notebook(tmp_path / "a.ipynb", [
        "## One", executed(source=DOUBLE, tags=["exercise"], slide={"title": "First"}),
        "## Two\n\n$x$", executed(slide={"title": "Second"}), "## Three", executed(slide={"title": "Third"}),
    ])  # fmt: skip
    write_handouts(str(tmp_path), str(tmp_path))
    visit(page, tmp_path / "slides" / "a.html")
    with page.expect_popup() as opened:
        page.keyboard.press("n")
    with opened.value as notes:
        page.keyboard.press("ArrowRight")
        notes_at(notes, "2 / 3")
        notes.reload()
        assert notes_at(notes, "2 / 3").startswith("Two")
        notes.locator("aside svg:visible").wait_for()
        page.keyboard.press("End")
        assert notes_at(notes, "3 / 3") == "Three"
        notes.keyboard.press("Home")
        assert notes_at(notes, "1 / 3") == "One" and page.inner_text("section:visible") == "First"


def test_a_slides_notes_start_at_its_own_prose_and_lead_up_to_the_next_slide(tmp_path):
    first, second, third = (executed(slide={"title": title}) for title in "ABC")
    write_notebook(tmp_path / "a.ipynb", [
        "## Part\n\n### One\n\nbefore", first, "between", second, "after\n\n### Slideless\n\naside",
        "### Three", third, "end\n\n## Appendix",
    ])  # fmt: skip
    notes = re.findall("<aside>(.*?)</aside>", slides(tmp_path / "a.ipynb")["a.html"].decode(), re.DOTALL)
    assert [re.sub("<.*?>", "", note).split() for note in notes] == [
        ["One", "before", "between"],
        ["between", "after", "Slideless", "aside"],
        ["Three", "end"],
    ]


def test_the_notes_hold_a_sections_conclusion_start_at_their_top_and_open_again_after_a_reload(
    page, tmp_path
):
    long = "\n\n".join(["A line."] * 99)
    for name in "ab":
        write_notebook(tmp_path / f"{name}.ipynb", [
            f"## One\n\n{long}", executed(source=DOUBLE, tags=["exercise"], slide={"title": "One"}),
            f"So {name} ends.\n\n### Two\n\n{long}", executed(slide={"title": "Two"}),
        ])  # fmt: skip
    write_handouts(str(tmp_path), str(tmp_path))
    first, second = (tmp_path / "slides" / f"{name}.html" for name in "ab")
    for name, go in [
        ("a", lambda: visit(page, first)),
        ("a", page.reload),
        ("b", lambda: visit(page, second)),
    ]:
        go()
        with page.expect_popup() as opened:
            page.keyboard.press("n")
        notes = opened.value
        assert re.fullmatch(rf"One.*So {name} ends\.\s*", notes_at(notes, "1 / 2"), re.DOTALL)
        assert notes.evaluate("scrollTo(0, 500), scrollY") == 500
        page.keyboard.press("ArrowRight")
        assert notes_at(notes, "2 / 2").startswith("Two") and notes.evaluate("scrollY") == 0
        assert page.context.pages == [page, notes]
        page.keyboard.press("Home")
    notes.close()


def test_a_lesson_that_describes_no_slides_gets_one_for_each_picture_and_exercise(page, tmp_path):
    write_lesson(tmp_path)
    write_handouts(str(tmp_path), str(tmp_path))
    visit(page, tmp_path / "slides" / "a.html")
    assert page.locator("section > h2").all_text_contents() == ["Doubling", "Twice", "Twice"]
    assert page.locator(".picture").count() == 2 and page.locator(".function").count() == 1


OVERFLOWS = "slide => slide.scrollHeight > slide.clientHeight || slide.scrollWidth > slide.clientWidth"


@pytest.mark.parametrize("name", PAPERS.values())
def test_each_slide_has_a_title_one_exhibit_few_words_and_notes_and_fits(page, handouts, name):
    visit(page, handouts / "slides" / f"{name}.html")
    assert content_faults(page, "body") == {}
    forms = [c.metadata.slide for c in read_notebook(name).cells if "slide" in c.metadata]
    assert len(forms) == page.locator("section").count() > 0
    for form in forms:
        slide = page.locator("section:visible")
        assert slide.locator("> h2").inner_text() and slide.locator("aside").text_content().strip(), form
        assert len(f"{form.title} {form.get('words', '')}".split()) <= MOST_WORDS, form
        assert slide.locator(".exhibit").count() == 1 and not slide.evaluate(OVERFLOWS), form
        page.keyboard.press("ArrowRight")
