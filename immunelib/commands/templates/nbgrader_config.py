"""Settings for nbgrader: it finds answers by their names, and gives no 0 for a file that it cannot mark."""

import copy
import csv
import re
from pathlib import Path
from typing import Any

import nbformat
from nbgrader.plugins import CsvExportPlugin
from nbgrader.preprocessors import AssignLatePenalties, Execute, LimitOutput, SaveAutoGrades

BLANK = re.compile(r'def [^"]*"""[^"]*"""\s*# Write your code here.*\s*raise NotImplementedError.*\s*')


def take_the_only_notebook(assignment: str, student: str, notebooks: list[str]) -> None:
    """Give it the name that nbgrader expects. If there are several, the teacher must choose."""
    if len(notebooks) == 1:
        file = Path(notebooks[0])
        notebooks[0] = str(file.rename(file.with_stem(file.parent.name)))
    else:
        notebooks.clear()


def functions(cell: Any) -> set[str]:
    return set(re.findall(r"^[ \t]*def +(\w+)", cell.source, re.MULTILINE))


def errors(cell: Any) -> list[str]:
    return [output.ename for output in cell.get("outputs", ()) if output.output_type == "error"]


class RunWithOurChecks(Execute):
    """Try each check after every cell that defines its function, and at the end. One pass is enough."""

    def preprocess(self, submitted: Any, resources: Any) -> Any:
        name = resources["nbgrader"]["assignment"]
        notebook = nbformat.read(Path("source", name, f"{name}.ipynb"), as_version=4)
        graded = [cell for cell in notebook.cells if "nbgrader" in cell.metadata]
        checks = [(functions(a), b) for a, b in zip(graded, graded[1:]) if b.metadata.nbgrader.grade]
        code = [nbformat.v4.new_code_cell(c.source) for c in submitted.cells if c.cell_type == "code"]
        if 2 * sum(any(names & functions(cell) for cell in code) for names, _ in checks) < len(checks):
            raise ValueError(f"This file lacks most functions of {name}. Is it another lesson?")
        notebook.cells = []
        for cell in (cell for cell in code if not BLANK.fullmatch(cell.source)):
            notebook.cells += [cell, *(copy.deepcopy(c) for names, c in checks if names & functions(cell))]
        notebook.cells += [check for _, check in checks]
        super().preprocess(notebook, resources)
        for _, check in checks:
            tries = [cell for cell in notebook.cells if cell.id == check.id]
            counted = min(tries, key=lambda cell: len(errors(cell)))
            if errors(counted) and any("ModuleNotFoundError" in errors(cell) for cell in notebook.cells):
                raise ValueError("This file imports a package that is not installed. Install it.")
            counted.outputs = [output for output in counted.outputs if output.output_type == "error"]
            notebook.cells = [cell for cell in notebook.cells if cell.id != check.id or cell is counted]
        return notebook, resources


class ExportOnlyRealMarks(CsvExportPlugin):
    def export(self, gradebook: Any) -> None:
        for folder in Path("submitted").glob("[!.]*/"):
            gradebook.update_or_create_student(folder.name)
        super().export(gradebook)
        path = Path(self.to or "grades.csv")
        header, *rows = (line.split(",") for line in path.read_text().splitlines())
        people = [[s.id, s.last_name or "", s.first_name or "", s.email or ""] for s in gradebook.students]
        for row in rows:  # nbgrader quotes no field, and any of a student's four may hold a comma
            row[3:-4] = next(person for person in people if ",".join(person) == ",".join(row[3:-4]))
            assignment, student = row[0], row[3]
            if not Path("autograded", student, assignment).exists():
                row[-4:-1] = "", "", ""
                found = [str(file) for file in Path("submitted", student, assignment).glob("[!.]*")]
                self.log.warning("NOT MARKED: %s of %s. Files: %s", assignment, student, found or "none")
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])


c = get_config()  # type: ignore[name-defined]  # noqa: F821
c.CourseDirectory.course_id = "immunelib"
c.Autograde.pre_convert_hook = take_the_only_notebook
c.Autograde.sanitize_preprocessors = []
c.Autograde.autograde_preprocessors = [RunWithOurChecks, LimitOutput, SaveAutoGrades, AssignLatePenalties]
c.ExportApp.plugin_class = ExportOnlyRealMarks
