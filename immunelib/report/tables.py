"""Tables: the papers' layouts with our values beside theirs, shown as HTML and saved as CSV and LaTeX."""

import html
import math
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any

import pandas as pd
from IPython.display import display

from immunelib.report import latex
from immunelib.report.style import VERDICT_COLOURS
from immunelib.study.protocol import READING_NAMES
from immunelib.study.verdicts import VERDICTS

SHOWN_AS = READING_NAMES | {"why, as printed": "why"}  # labels that code relies on, as readers see them
KEY = {
    "matches": "within a factor of 2 of the paper's figure, or 20 points of its success rate",
    "better": "clearly beyond that, so not replicated",
    "worse": "clearly short of that, so not replicated",
    "inconclusive": "our runs cannot tell",
    "holds": "our runs support the claim",
    "fails": "they do not support it",
    "reversed": "they show the opposite",
    "no difference": "they show neither method ahead",
    "too few runs": "no test could pass with so few runs",
    "not comparable": "our figure and the paper's do not measure the same thing",
    READING_NAMES["printed"]: "our program, built from the paper's text",
    READING_NAMES["closest"]: "our program, with the setting that we found nearest to the paper's tables",
}
_NUMBER = re.compile(r"((?<![\w.])[-−]?\d[\d.,/]+(?:[eE][-+]?\d+)?|\d[eE][-+]?\d+)")
# The options of pandas that would change a table's text, held here whatever a user has set.
_PANDAS_OPTIONS = {
    "display.float_format": None,
    "display.html.use_mathjax": True,
    "display.max_colwidth": None,
    "display.multi_sparse": True,
    "display.precision": 6,
}


def number(value: Any, origin: float = 0, digits: int = 3) -> str:
    """Significant digits of the distance from `origin`, so that 999.99995 is not shown as 1e3."""
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    distance = abs(value - origin)
    extra = math.ceil(math.log10(abs(origin) / distance)) if 0 < distance < abs(origin) else 0
    digits = min(digits + extra, 15) if distance else 7
    if 10**digits <= abs(value) < 1e5:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}")


def entry(row: Any) -> str:
    """Our figure in a row of verdicts, with its verdict. A count has its total, as the paper's has."""
    if math.isnan(row.ours):
        return row.verdict
    total = re.fullmatch(r"\d+(/\d+)", row.published)
    return f"{number(row.ours, row.origin)}{total[1] if total else ''} ({row.verdict})"


def beside(rows: pd.DataFrame, index: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """Verdict rows in a paper's layout. Each of its rows is followed by one for each reading."""
    ours, readings = [entry(row) for row in rows.itertuples()], rows.reading.unique()
    theirs = rows[rows.reading == readings[0]]
    entries = pd.concat(
        [theirs.assign(source="paper", entry=theirs.published), rows.assign(source=rows.reading, entry=ours)]
    )
    table = entries.pivot(index=[*index, "source"], columns=list(columns), values="entry")
    row_order = dict.fromkeys(theirs[list(index)].itertuples(index=False, name=None))
    column_order = theirs.set_index(list(columns)).index.unique()
    table = table.reindex(
        index=[(*key, s) for key in row_order for s in ("paper", *readings)], columns=column_order
    )
    return table.fillna("").rename_axis(index=[*index, ""], columns=[None] * len(columns))


def _as_html(text: str) -> str:
    """Escaped, with no dollar sign that starts a formula, and no number that breaks across lines."""
    whole = _NUMBER.sub(r'<span style="white-space:nowrap">\1</span>', html.escape(text, quote=False))
    return whole.replace("$", "<span>$</span>")


def _cell_html(value: Any) -> str:
    text = number(value)
    found = re.fullmatch(rf"(?:(.*) \()?({'|'.join(VERDICTS)})\)?", text)
    escaped = _as_html(found[1] or "" if found else text)
    if not found:
        return escaped
    shade = (
        f"background:{VERDICT_COLOURS.get(found[2], '#e8e8e8')};color:#111;padding:0 .3em;border-radius:3px"
    )
    return f'{escaped}{"<br>" if escaped else ""}<small style="{shade}">{found[2]}</small>'


def _has_labels(table: pd.DataFrame) -> bool:
    return any(name is not None for name in table.index.names) or table.index.dtype.kind != "i"


def as_shown(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(index=SHOWN_AS, columns=SHOWN_AS)


def to_html(table: pd.DataFrame, caption: str = "") -> str:
    """Every row, with all text escaped and verdicts shaded."""

    def escaped(label: Any) -> Any:
        return _as_html(label) if isinstance(label, str) else label

    safe = as_shown(table).map(_cell_html).rename(index=escaped, columns=escaped)
    safe = safe.rename_axis(
        index=[*map(escaped, safe.index.names)], columns=[*map(escaped, safe.columns.names)]
    )
    with pd.option_context(*chain.from_iterable(_PANDAS_OPTIONS.items())):
        text = safe.to_html(escape=False, border=0, index=_has_labels(table), justify="left")
    text = re.sub(r">\s+<(?=/?t)", "><", text)
    if caption:
        style = "caption-side:top;text-align:left;font-style:italic;color:inherit;padding-top:1em"
        text = text.replace("<thead>", f'<caption style="{style}">{_as_html(caption)}</caption><thead>', 1)
    return re.sub(r"<(t[dh])(?=[ >])", r'<\1 style="text-align:left;vertical-align:top"', text)


def to_csv(table: pd.DataFrame, digits: int | None = 6) -> str:
    """The one CSV writer. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    `digits` is None for numbers at full precision.
    """

    def inert(value: Any) -> Any:
        is_formula = isinstance(value, str) and re.match(r"[=+@\t\r]|-(?![\d.e+-]*( \([a-z ]+\))?$)", value)
        return "'" + value if is_formula else value

    safe = table.map(inert).rename(index=inert, columns=inert)
    return safe.to_csv(
        index=_has_labels(table), lineterminator="\n", float_format=f"%.{digits}g" if digits else None
    )


def _levels(axis: pd.Index) -> list[list[str]]:
    return [[number(label) for label in axis.get_level_values(level)] for level in range(axis.nlevels)]


def to_latex(table: pd.DataFrame, caption: str = "", warning: str = "", with_key: bool = True) -> str:
    """A bare table, after comments with its package, caption and key. A `warning` is printed under it."""
    table = as_shown(table)
    levels = _levels(table.index) if _has_labels(table) else []
    names = [str(name or "") for name in table.index.names][: len(levels)]
    head = [[""] * len(levels) + headings for headings in _levels(table.columns)]
    for row, name in zip(head, table.columns.names):
        if name and levels:
            row[len(levels) - 1] = str(name)
    head[-1][: len(levels)] = [" / ".join(filter(None, pair)) for pair in zip(names, head[-1])]
    body, above = [], [""] * len(levels)
    for position, entries in enumerate(table.itertuples(index=False)):
        labels = [level[position] for level in levels]
        repeated = sum(labels[:count] == above[:count] for count in range(1, len(levels)))
        body.append([""] * repeated + labels[repeated:] + [number(entry) for entry in entries])
        above = labels
    texts = [text for row in (*head, *body) for text in row]
    used = [word for word in KEY if with_key and any(text == word or f"({word})" in text for text in texts)]
    comments = [rf"\caption{{{latex.escaped(caption)}}}", *(f"{word}: {KEY[word]}" for word in used)]
    return latex.tabular(head, body, comments, warning)


def captioned(table: pd.DataFrame, caption: str, from_survey: bool = False) -> pd.DataFrame:
    """Attach the caption that a table has unless its notebook gives another."""
    table.attrs |= {"caption": caption, "from_survey": from_survey}
    return table


def show_table(table: pd.DataFrame, metadata: dict[str, Any] | None = None, caption: str = "") -> None:
    display({"text/html": to_html(table, caption), "text/plain": "<table>"}, metadata=metadata, raw=True)
