"""Check that what worked with each release still does. The releases are taken from git's history.

Its notebooks run, and their tables compile. Its docs' examples run. Its run files open. The result files
that its docs list are still there, with their columns.
Arguments keep only the releases that they name, and only the files whose names contain one of the others.
"""

import csv
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import nbformat

from immunelib import load_runs
from immunelib.commands import cli
from immunelib.commands.batch import Batch, side_by_side, tell
from immunelib.commands.notebooks import execute
from immunelib.commands.reproduce import NOTEBOOKS, plan
from immunelib.locations import BUNDLE
from immunelib.report.safe_writing import OutFolder

RELEASES = ("2467121", "bcd3905", "7c830c8", "0fdc8f7")
# Its manual advised deriving values in a later cell, so its notebooks get such a cell. No other is edited.
DERIVES = "7c830c8"
# The releases whose files for programs keep their columns, and those whose tables for the eye do too.
KEEP_DATA, KEEP_LAYOUT = RELEASES[2:], RELEASES[3:]


def unpack(release: str, folder: Path) -> None:
    command = ["git", "archive", "--format=zip", release, "README.md", "docs", "notebooks", "data/results"]
    done = subprocess.run(command, cwd=BUNDLE, capture_output=True)
    if done.returncode:
        sys.exit(
            f"FAILED: git cannot read commit {release}. In a shallow clone, run `git fetch --unshallow`."
        )
    zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)


def run_notebook(path: Path, out: Path, batch: Batch, derives: bool) -> None:
    """Under the quick profile, so that it needs no stored run and stays cheap."""
    notebook = nbformat.read(path, as_version=4)
    declared = next(cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    quick = {
        name: value
        for name, value in {"profile": "quick", "jobs": 1}.items()
        if f"{name} =" in declared.source
    }
    if derives:
        later = nbformat.v4.new_code_cell('out = f"{out}/derived"')
        notebook.cells.insert(notebook.cells.index(declared) + 1, later)
        nbformat.write(notebook, path)
    folder = OutFolder(out, next(key for key, name in NOTEBOOKS.items() if name == path.stem))
    execute(path, quick, folder, quick, batch)
    folder.keep()
    if derives and not any((out / "derived" / name).exists() for name in ("data", "figures")):
        raise RuntimeError("Its results are not in the folder that a later cell derived.")
    compile_tables(out)


def compile_tables(folder: Path) -> None:
    """In a manuscript that loads only booktabs."""
    if not shutil.which("pdflatex"):
        tell(f"skipped the tables of {folder.name}: pdflatex is not installed")
        return
    tables = [path.relative_to(folder).as_posix() for path in sorted(folder.rglob("*.tex"))]
    lines = [
        r"\documentclass{article}\usepackage{booktabs}\begin{document}",
        *(rf"\begin{{table}}\input{{{table}}}\end{{table}}\clearpage" for table in tables),
        r"\end{document}",
    ]
    (folder / "manuscript.tex").write_text("\n".join(lines), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "manuscript.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RuntimeError(f"A table does not compile: {done.stdout[-600:]}")


def columns(path: Path) -> list[str]:
    with path.open(encoding="utf-8", newline="") as file:
        return next(csv.reader(file))


def lost_files_and_columns(release: Path, now: Path) -> Iterator[str]:
    """What `now` lacks of the files that the release's results.md and method.md list."""
    index, method = ((release / "docs" / n).read_text(encoding="utf-8") for n in ("results.md", "method.md"))
    for_the_eye = [Path(name) for name in re.findall(r"\]\(\.\./((?:data|figures)/[^)]+)\)", index)]
    twins = [Path("data/results", path.parent.name, "tidy", f"{path.stem}.csv") for path in for_the_eye]
    listed = [
        path.relative_to(release)
        for name in re.findall(r"`(?:data/results/\w+/)?([\w/]+\.csv)`", method)
        for path in release.glob(f"data/results/*/{name}")
    ]
    for path in sorted({*for_the_eye, *listed, *(twin for twin in twins if (release / twin).exists())}):
        forms = [path.with_suffix(".tex" if path.suffix == ".csv" else ".pdf")] if path in for_the_eye else []
        if lost := [form for form in (path, *forms) if not (now / form).exists()]:
            yield f"{lost[0]} is gone"
        elif path.suffix == ".csv" and (path not in for_the_eye or release.name in KEEP_LAYOUT):
            kept = columns(now / path)
            yield from (f"{path} lost {name!r}" for name in columns(release / path) if name not in kept)


def open_runs(folder: Path) -> None:
    """Every line of every run file, but its header, must become a row."""
    lines = {path.name: len(path.read_bytes().splitlines()) - 1 for path in folder.rglob("*.jsonl")}
    rows = load_runs(folder).file.value_counts().to_dict()
    if short := [name for name in lines if rows.get(name, 0) < lines[name]]:
        raise RuntimeError(f"{len(short)} run files do not open whole, such as {short[0]}")


def run_page(path: Path, out: Path) -> None:
    """Python and `immunelib tsp` run in full. The commands that take minutes have their arguments checked."""

    def blocks(language: str) -> str:
        text = path.read_text(encoding="utf-8")
        return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))

    def run(*arguments: str) -> None:
        done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr[-2000:])

    (folder := out / path.stem).mkdir(parents=True)
    (folder / "examples.py").write_text(blocks("python"), encoding="utf-8")
    run("examples.py")
    for line in blocks("sh").splitlines():
        words = shlex.split(line, comments=True)
        if words[:2] == ["immunelib", "tsp"]:
            run("-m", *words)
        elif not accepts(*words):
            raise RuntimeError(f"This is refused: {line}")


def accepts(program: str = "", *words: str) -> bool:
    if program == "make":
        return f"\n{words[0]}:" in (BUNDLE / "Makefile").read_text(encoding="utf-8")
    if program != "immunelib":
        return True
    arguments = cli.parser().parse_args(words)
    if words[0] == "reproduce":
        plan(arguments.papers, arguments.assignments, {})
    return True


def check(item: tuple[Path, Path], batch: Batch) -> bool:
    """`item` is a release's folder, and a notebook, a page or the results in it."""
    release, path = item
    try:
        if path.suffix == ".ipynb":
            # Each has its own `out`, so that an overview never reads what another is writing.
            run_notebook(path, release / "out" / path.stem, batch, release.name == DERIVES)
        elif path.suffix == ".md":
            run_page(path, release / "out")
        else:
            open_runs(path)
            if release.name in KEEP_DATA and (lost := list(lost_files_and_columns(release, BUNDLE))):
                raise RuntimeError("; ".join(lost))
    except (Exception, SystemExit) as error:
        tell(f"failed  {release.name} {path.name}: {error}")
        return False
    tell(f"ok      {release.name} {path.name}")
    return True


def main(arguments: list[str]) -> int:
    releases = [release for release in RELEASES if release in arguments] or RELEASES
    wanted = [word for word in arguments if word not in RELEASES]
    with tempfile.TemporaryDirectory() as temporary:
        folders = [Path(temporary).resolve() / release for release in releases]
        for folder in folders:
            unpack(folder.name, folder)
        items = [
            (folder, path)
            for pattern in ("notebooks/*.ipynb", "**/*.md", "data/results")  # the longest first
            for folder in folders
            for path in sorted(folder.glob(pattern))
            if any(word in path.name for word in wanted or [""])
        ]
        passed = side_by_side(check, items, jobs=-1)
    failed = [f"{folder.name} {path.name}" for (folder, path), ok in zip(items, passed) if not ok]
    if failed or not items:
        print(f"FAILED: {', '.join(failed) or 'no file has such a name'}")
        return 1
    print(f"PASSED: {len(items)} notebooks, pages and results of {', '.join(releases)} still work.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
