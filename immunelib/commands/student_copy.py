"""A lesson as one file for a student: no solutions, no replication, and nothing that it does not use."""

import ast
import inspect
import re
import symtable
import textwrap
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from immunelib.commands.pages import VERBATIM, Document, data_address, read_executed, relink_cells, tags
from immunelib.report import lesson_checks, lesson_plots

INSTRUCTIONS = """\
## How to use this copy

Run the cells from the top, the folded ones too. Some functions have no body yet: they say `# Write your code
here`. The text above each of them, and its docstring, say what it must do. Return NumPy arrays, and leave the
arguments unchanged, unless the docstring says otherwise.

Write the body in place of the `raise` line, and run the cell. Then run the check in the next cell.
If something is wrong, its message says what it is."""
BLANK = """\
# Write your code here, and delete the line below.
raise NotImplementedError("{name} is still blank. Write its body, and run its cell again.")"""
IF_INSTALLED = """\
try:
    from immunelib import __version__
except ImportError:
    print("This cell needs the immunelib package. The rest of the lesson does not.")
    print("To get it, ask your teacher for its folder or address, and run: %pip install FOLDER-OR-ADDRESS")
else:
"""
TOOLS = {module.__name__: inspect.getsource(module).strip() for module in (lesson_checks, lesson_plots)}
FOLDED = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
FOLD = re.compile(rf"{VERBATIM}|(?P<opens><details\b[^>]*>)|(?P<closes></details\s*>)", re.DOTALL | re.I)
# In the opening: what we found, up to the picture, and each paragraph with a finding or a link to a part
OUR_FINDINGS = re.compile(r"(?ms)^(- \*\*Built from its text|\*\*[\w-]+: [^*]+\.\*\*).*?(?=\n!\[|\Z)")
ABOUT_THE_REST = re.compile(r"^Go to \[|\]\(#|<!-- finding:")


def with_bodies(code: str, replace: Callable[[str, str], str]) -> str:
    """The code with `replace(name, body)` in place of what follows each function's docstring."""
    lines = code.split("\n")
    try:
        functions = [node for node in ast.parse(code).body if isinstance(node, ast.FunctionDef)]
    except SyntaxError as error:
        raise ValueError(f"a cell tagged `exercise` is not plain Python: {error}.") from error
    if not functions:
        raise ValueError("a cell tagged `exercise` defines no function.")
    for function in reversed(functions):
        docstring, end = function.body[0], function.end_lineno or 0
        if not ast.get_docstring(function) or docstring.lineno == function.lineno:
            raise ValueError(f"the exercise {function.name} needs a docstring, on a line of its own.")
        while end < len(lines) and lines[end][:1] in (" ", "\t"):  # comments that end the body
            end += 1
        indent = lines[docstring.lineno - 1][: docstring.col_offset]
        body = "\n".join(line.removeprefix(indent) for line in lines[docstring.end_lineno : end])
        lines[docstring.end_lineno : end] = [textwrap.indent(replace(function.name, body), indent)]
    return "\n".join(lines)


def blanked(code: str) -> str:
    return with_bodies(code, lambda name, body: BLANK.format(name=name))


def _unfolded(markdown: str, depth: int) -> tuple[list[str], int]:
    """The text outside <details>, cut after each fold that holds code. `depth` counts the open folds."""
    pieces, start, has_code = [""], 0, False
    for found in FOLD.finditer(markdown):
        has_code |= depth > 0 and found[0].startswith("```python")
        if found["opens"] or found["closes"]:
            pieces[-1] += "" if depth else markdown[start : found.start()]
            depth, start = max(0, depth + (1 if found["opens"] else -1)), found.end()
            if has_code and not depth:
                pieces, has_code = [*pieces, ""], False
    pieces[-1] += "" if depth else markdown[start:]
    return pieces, depth


def _code(cell: Any) -> Any:
    if "embed" in tags(cell):
        shown = (output.get("data", {}) for output in cell.outputs)
        texts = (data.get("text/html", data.get("text/markdown", "")) for data in shown)
        return new_markdown_cell("\n\n".join(texts).strip())
    source = cell.source
    if "library" in tags(cell):
        source = IF_INSTALLED + textwrap.indent(source, "    ")
    kept = {key: cell.metadata[key] for key in ("tags", "jupyter") if key in cell.metadata}
    return new_code_cell(source, metadata=kept)


def _without_answers(lesson: list[Any]) -> list[Any]:
    cells, depth = [], 0
    for cell in lesson:
        if cell.cell_type == "markdown":
            pieces, depth = (
                ([cell.source], depth) if "answers" in tags(cell) else _unfolded(cell.source, depth)
            )
            for piece in pieces[:-1]:
                cells += [new_markdown_cell(piece.strip()), new_code_cell("# Your answer")]
            cells.append(new_markdown_cell(pieces[-1].strip()))
        elif cell.cell_type == "code" and not depth:
            cells.append(_code(cell))
    return [cell for cell in cells if cell.source]


def _globals_read(code: str) -> set[str]:
    try:
        scopes = [symtable.symtable(code, "cell", "exec")]
    except SyntaxError:  # IPython's own syntax
        return set(re.findall(r"\w+", code))
    for scope in scopes:
        scopes += scope.get_children()
    symbols = (symbol for scope in scopes for symbol in scope.get_symbols())
    return {symbol.get_name() for symbol in symbols if symbol.is_global() and symbol.is_referenced()}


def _names_set(statement: ast.stmt) -> set[str]:
    """The names that an import or a plain assignment sets."""
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).split(".")[0] for alias in statement.names} - {"*"}
    if isinstance(statement, ast.Assign):
        return {target.id for target in statement.targets if isinstance(target, ast.Name)}
    return set()


def _needed_set_up(set_up: list[Any], rest: list[Any]) -> list[Any]:
    """The parameters and imports that the rest uses. An import of the tools gives way to their code."""
    needed = {name for cell in rest if cell.cell_type == "code" for name in _globals_read(cell.source)}
    tools: list[str] = []
    for cell in reversed(set_up):
        try:
            statements = ast.parse(cell.source).body
        except SyntaxError:
            needed |= _globals_read(cell.source)
            continue
        kept: list[str] = []
        for statement in reversed(statements):
            names = _names_set(statement)
            if isinstance(statement, ast.ImportFrom) and statement.module in TOOLS:
                tools.insert(0, TOOLS[statement.module])
            elif not names or names & needed:
                kept.insert(0, ast.unparse(statement))
                needed |= _globals_read(kept[0])
        cell.source = "\n".join(kept)
    folded = [new_code_cell(code, metadata=FOLDED) for code in tools]
    return folded + [cell for cell in set_up if cell.source]


def _mark_for_nbgrader(cells: list[Any]) -> None:
    """A check is worth one point."""
    for role in ("exercise", "check"):
        for number, cell in enumerate((cell for cell in cells if role in tags(cell)), 1):
            is_check = role == "check"
            marks = {"solution": not is_check, "grade": is_check, "locked": is_check, "task": False}
            points = {"points": 1} if is_check else {}
            cell.metadata.nbgrader = {"schema_version": 3, "grade_id": f"{role}-{number}", **marks, **points}
            cell.metadata.deletable = False


def filled_copy(path: Path) -> Any:
    """A student's copy whose exercises still have their bodies."""
    notebook = read_executed(path)
    lesson = takewhile(lambda cell: "replication" not in tags(cell), notebook.cells)
    notebook.cells = [cell for cell in lesson if not tags(cell) & {"solution", "injected-parameters"}]
    if notebook.cells and (first := notebook.cells[0]).cell_type == "markdown":
        paragraphs = OUR_FINDINGS.sub("", first.source).split("\n\n")
        first.source = "\n\n".join(p for p in paragraphs if not ABOUT_THE_REST.search(p))
    relink_cells(notebook, Document(path), data_address)
    cells = _without_answers(notebook.cells)
    opening = list(takewhile(lambda cell: cell.cell_type == "markdown", cells[:1]))
    set_up = list(takewhile(lambda cell: tags(cell) & {"parameters", "hide-input"}, cells[len(opening) :]))
    rest = cells[len(opening) + len(set_up) :]
    cells = [*opening, new_markdown_cell(INSTRUCTIONS), *_needed_set_up(set_up, rest), *rest]
    _mark_for_nbgrader(cells)
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def student_copy(path: Path) -> Any:
    notebook = filled_copy(path)
    for cell in notebook.cells:
        if "exercise" in tags(cell):
            cell.source = blanked(cell.source)
    return notebook
