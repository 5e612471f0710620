"""`immunelib handouts`: for each lesson a student's copy, slides, and an assignment for nbgrader."""

from pathlib import Path
from typing import Any

import nbformat

from immunelib.commands.pages import TEMPLATES, naming, notebooks_in, read_notebook, tags
from immunelib.commands.slides import slides
from immunelib.commands.student_copy import TOOLS, filled_copy, student_copy, with_bodies
from immunelib.commands.user_edits import users_files, write_files
from immunelib.report import lesson_checks


def assignment(path: Path) -> Any:
    """The teacher's version of a student's copy, in nbgrader's form."""
    notebook, tools = filled_copy(path), TOOLS[lesson_checks.__name__]
    # Each check defines its tools again, since a student's cell may have replaced them.
    has_tools = any(cell.source == tools for cell in notebook.cells)
    for cell in notebook.cells:
        if "exercise" in tags(cell):
            cell.source = with_bodies(
                cell.source, lambda _, body: f"# BEGIN SOLUTION\n{body}\n# END SOLUTION"
            )
        elif "check" in tags(cell) and has_tools:
            cell.source = f"### BEGIN HIDDEN TESTS\n{tools}\n### END HIDDEN TESTS\n{cell.source}"
    return notebook


def write_handouts(notebooks: str | None, out: str) -> str:
    """Write them for the lessons of a folder (None for the bundle's), and say what was done."""
    root, paths, files = Path(out).expanduser(), notebooks_in(notebooks), {}
    for path in paths:
        with naming(path):
            if any("exercise" in tags(cell) for cell in read_notebook(path).cells):
                for folder, copy in (("students", student_copy), (f"course/source/{path.stem}", assignment)):
                    files[f"{folder}/{path.name}"] = f"{nbformat.writes(copy(path))}\n".encode()
                files |= {f"slides/{name}": content for name, content in slides(path).items()}
    if not files:
        raise ValueError(f"There is no lesson in {paths[0].parent}: no cell has the tag `exercise`.")
    files["course/nbgrader_config.py"] = (TEMPLATES / "nbgrader_config.py").read_bytes()
    kept = users_files(root, files)
    write_files(root, {name: content for name, content in files.items() if name not in kept})
    return "\n".join([
        f"For the students: {root / 'students'}",
        f"For the teacher, with the solutions: {root / 'slides'}, and {root / 'course'} for nbgrader",
        *(f"Kept {root / name}, which has someone's changes. For a new copy, move it away." for name in kept),
    ])  # fmt: skip
