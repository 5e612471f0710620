"""The record of a search: a row for every setting that it tried."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

from immunelib.locations import write_whole


class Trial(NamedTuple):
    """A row of calibration.csv or defaults.csv."""

    method: str
    stage: str  # start, lead, sample, sweep, final, rival, chosen, or neighbour of the chosen
    varied: str
    runs: int
    score: float  # lower is better
    share: float  # of counted numbers within a factor of 2; for defaults, of targets reached
    setting: str  # JSON of the searched options
    gaps: str = "{}"  # JSON, by problem: powers of ten between ours and the paper's number


def read_trials(path: Path) -> list[Trial]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return [
        Trial(m, stage, varied, int(n), float(s), float(f), *rest)
        for m, stage, varied, n, s, f, *rest in rows
    ]


def write_trials(path: Path, trials: list[Trial]) -> None:
    """Replace the rows of the methods in `trials`, and keep those of the others."""
    searched = {trial.method for trial in trials}
    rows = [trial for trial in read_trials(path) if trial.method not in searched] + trials
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [Trial._fields, *sorted(rows, key=lambda row: row.method)]
    )
    write_whole(path, text.getvalue())
