"""The papers' own numbers, from data/published."""

import csv
from functools import cache
from typing import NamedTuple

from immunelib.locations import BUNDLE


class Published(NamedTuple):
    """One printed number. `value` keeps the paper's digits; a success count reads like "45/50"."""

    id: str
    table: str
    method: str
    problem: str
    statistic: str
    value: str
    note: str


@cache
def published(key: str) -> tuple[Published, ...]:
    with (BUNDLE / "data" / "published" / f"{key}.csv").open(encoding="utf-8", newline="") as file:
        return tuple(Published(**row) for row in csv.DictReader(file))
