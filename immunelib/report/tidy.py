"""Tables for programs: numbers as numbers, and one row per observation."""

import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from immunelib.report.tables import to_csv
from immunelib.runs.arrays import Runs

OBSERVATIONS = "observations"  # a figure's attribute, or an entry of a table's `attrs`


def as_csv(table: pd.DataFrame) -> str:
    return to_csv(table.reset_index(drop=True), digits=14)


def with_data(figure: Figure, data: pd.DataFrame) -> Figure:
    """Attach the numbers that a figure draws, to be saved beside it."""
    setattr(figure, OBSERVATIONS, as_csv(data))
    return figure


def marked(text: str, warning: str) -> str:
    """A tidy file with the warning, if there is one, in the column `protocol`."""
    rows = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    return as_csv(rows.assign(protocol=warning)) if warning else text


def with_rows(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Attach the tidy form of a table whose entries mix numbers and words.

    pandas hands `attrs` on to every table that is made from this one, so they also say what this one holds.
    """
    lines = _lines(table)
    is_aligned = any(table[name].tolist() == rows[name].tolist() for name in set(table) & set(rows))
    is_row_by_row = is_aligned and len(set(lines)) == len(lines)
    table.attrs[OBSERVATIONS] = {"lines": lines, "rows": as_csv(rows), "is_row_by_row": is_row_by_row}
    return table


def _lines(table: pd.DataFrame) -> list[str]:
    """The headings, and then each row."""
    is_labelled = table.index.name is not None or table.index.dtype.kind != "i"
    return [repr(list(table.columns)), *map(repr, table.itertuples(index=is_labelled, name=None))]


def _own_rows(table: pd.DataFrame) -> str:
    """The attached rows that belong to what the table holds now, or nothing if that cannot be told."""
    if not (attached := table.attrs.get(OBSERVATIONS)):
        return ""
    lines, original = _lines(table), attached["lines"]
    if lines == original:
        return attached["rows"]
    if not (attached["is_row_by_row"] and set(lines) <= set(original)):
        return ""
    rows = pd.read_csv(io.StringIO(attached["rows"]), dtype=str, keep_default_na=False)
    return as_csv(rows.iloc[[original.index(line) - 1 for line in lines[1:]]])


def _labels(axis: pd.Index, word: str) -> pd.DataFrame:
    if axis.nlevels == 1:
        return pd.DataFrame({axis.name or word: list(axis)})
    return pd.DataFrame(list(axis), columns=[name or f"{word}_{i}" for i, name in enumerate(axis.names, 1)])


def entries(table: pd.DataFrame) -> pd.DataFrame:
    """A row per entry: its labels, and its `value` if it is a number, or else its `text`."""
    rows = _labels(table.index, "row").merge(_labels(table.columns, "column"), how="cross")
    held = pd.Series(table.to_numpy(dtype=object).ravel())
    is_word = held.map(lambda entry: isinstance(entry, bool | np.bool_))
    values = pd.to_numeric(held.mask(is_word), errors="coerce").map(lambda value: float(f"{value:.6g}"))
    return rows.assign(value=values, text=held.where(values.isna())).dropna(axis="columns", how="all")


def tidy(table: pd.DataFrame) -> str:
    return _own_rows(table) or as_csv(entries(table))


def numbers(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Verdict rows with the published value as a number. "45/50" is 45, as `ours` is scaled to 50 runs."""
    parts = verdicts.published.str.extract("([^/]*)(/?)(.*)")
    theirs, out_of = (pd.to_numeric(parts[i], errors="coerce") for i in (0, 2))
    table = verdicts.assign(published=theirs, out_of=out_of.where(theirs.notna()))
    table["claim"] = verdicts.published.where(theirs.isna())
    labels = ["id", "reading", "table", "method", "problem", "statistic", "claim", "published", "out_of"]
    figures = ["ours", "low", "high", "verdict", "distance", "distance_low", "distance_high"]
    table[figures[-3:]] = table[figures[-3:]].round(3) + 0.0
    for column in figures[:3]:  # six digits of the distance from the optimum
        table[column] = [o + float(f"{value - o:.6g}") for value, o in zip(table[column], table.origin)]
    return table[[*labels, *figures, "counted", "says_little", "protocol"]]


def curves(runs: Runs, quantity: str, labels: dict[str, str]) -> pd.DataFrame:
    """The mean and the quartiles over runs at each checkpoint."""
    low, median, high = quartiles(getattr(runs, quantity))
    mean = [float(f"{value:.4g}") for value in getattr(runs, quantity).mean(axis=0)]
    columns = {"generation": runs.cell.checkpoints(), "lower_quartile": low, "median": median}
    return pd.DataFrame(labels | columns | {"upper_quartile": high, "mean": mean})


def quartiles(rows: np.ndarray) -> np.ndarray:
    return np.quantile(rows, [0.25, 0.5, 0.75], axis=0, method="nearest")
