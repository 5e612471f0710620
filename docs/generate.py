"""Rewrites the generated tables of the README and the docs from the code and the committed results.

A table stands between `<!-- table: NAME -->` and `<!-- end -->`. `make figures` runs this file.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import nbformat
import pandas as pd

from immunelib.algorithms import METHODS, method_class
from immunelib.lessons.overview import finding
from immunelib.locations import BUNDLE, results_folder, write_whole
from immunelib.papers import PAPERS, protocol_of
from immunelib.report.agreement import EXPECTED
from immunelib.report.parameters import varied_by
from immunelib.report.replication import OTHER_PROTOCOL
from immunelib.report.tables import to_csv
from immunelib.report.workspace import INDEX

PAGES = [BUNDLE / "README.md", *sorted((BUNDLE / "docs").glob("[!.]*.md"))]


def markdown(header: list[str], rows: Any) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(str(cell).replace('|', '&#124;') for cell in line)} |" for line in lines)


def finding_paragraphs() -> str:
    """The first word of each, the method's name, links to its notebook."""
    link = r"[\g<0>](notebooks/{}.ipynb)"
    return "\n\n".join(re.sub(r"\w[\w-]+", link.format(PAPERS[key]), finding(key), count=1) for key in PAPERS)


def _originals(key: str) -> Iterator[tuple[str, str]]:
    """The paper's name for each of its tables and figures, and our file, in the notebook's order."""
    for cell in nbformat.read(BUNDLE / "notebooks" / f"{PAPERS[key]}.ipynb", as_version=4).cells:
        for output in cell.get("outputs", ()):
            if (saved := output.get("metadata", {}).get(INDEX)) and saved.original:
                yield saved.original, f"[{Path(saved.file).name}](../{saved.file})"


def index_tables() -> str:
    parts = []
    for key, name in PAPERS.items():
        parts += [f"## {protocol_of(key)().champion}", f"From [{name}](../notebooks/{name}.ipynb)."]
        parts.append(markdown(["in the paper", "our file"], _originals(key)))
    return "\n\n".join(parts)


def defaults_table() -> str:
    shares, bias = (pd.read_csv(results_folder(BUNDLE, "audit") / name) for name in ("bbob.csv", "bias.csv"))
    ratios, rows = bias[bias.setting == "defaults"].set_index("method"), []
    for row in shares[shares.paper.isna()].sort_values("share", ascending=False, kind="stable").itertuples():
        if row.method in METHODS:
            spaces = ", ".join(space.kind for space in method_class(row.method).spaces)
            own = ratios.loc[row.method]
            spans = [
                f"{own[ratio]:.1f} ({own[ratio + ' low']:.1f} to {own[ratio + ' high']:.1f})"
                for ratio in ("shifted", "rotated")
            ]
            rows.append((f"`{row.method}`", f"{row.share:.2f}", *spans, spaces))
        else:
            rows.append((f"*{row.method}*", f"{row.share:.2f}", "", "", "(a yardstick)"))
    return markdown(["method", "BBOB share", "moved optimum", "rotation", "works on"], rows)


def _allowed(spec: Any) -> str:
    if spec.type not in (int, float):
        return ", ".join(f"`{choice!r}`" for choice in get_args(spec.type) or (True, False))
    low, high = spec.metadata["range"]
    return f"{low:g} or more" if high == float("inf") else f"{low:g} to {high:g}"


def options_tables() -> str:
    """An option is explained under the first method that has it. Later ones give only their default."""
    parts: list[str] = []
    explained: dict[tuple[str, ...], str] = {}
    for method in METHODS:
        rows, defaults = [], defaultdict(list)
        for spec in fields(method_class(method).options_class):
            meaning = (spec.name, _allowed(spec), spec.metadata["doc"])
            if explained.setdefault(meaning, method) == method:
                rows.append((f"`{spec.name}`", f"`{spec.default!r}`", *meaning[1:]))
            else:
                defaults[explained[meaning]].append(f"`{spec.name}={spec.default!r}`")
        parts += [f"## {method}", markdown(["option", "default", "allowed", "meaning"], rows)]
        parts += [f"Also, as in [{first}](#{first}): {', '.join(own)}." for first, own in defaults.items()]
    return "\n\n".join(parts)


def parameters_table() -> str:
    rows = [(f"`{key}`", ", ".join(f"`{n}={v!r}`" for n, v in varied_by(key).items())) for key in PAPERS]
    return markdown(["paper", "its own parameters, with the paper's values"], rows)


TABLES: dict[str, Callable[[], str]] = {
    "findings": finding_paragraphs,
    "index": index_tables,
    "defaults": defaults_table,
    "options": options_tables,
    "parameters": parameters_table,
}


def current(page: Path) -> str:
    """The page's text with every generated table up to date."""
    return re.sub(
        r"<!-- table: (\w+) -->\n.*?<!-- end -->",
        lambda found: f"<!-- table: {found[1]} -->\n\n{TABLES[found[1]]()}\n\n<!-- end -->",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )


def renew_expected() -> None:
    """Make the present verdicts those with which every rerun is compared."""
    for key in PAPERS:
        verdicts = pd.read_csv(results_folder(BUNDLE, key) / "verdicts.csv", dtype=str, keep_default_na=False)
        if verdicts.note.str.contains(OTHER_PROTOCOL).any():
            sys.exit(f"The results of {key} are not of the paper's protocol. Run `make redraw` first.")
        write_whole(EXPECTED / f"{key}.csv", to_csv(verdicts[["id", "reading", "ours", "verdict"]]))


if __name__ == "__main__":
    if "--expected" in sys.argv:
        renew_expected()
    for page in PAGES:
        write_whole(page, current(page))
