"""A trial of the verdict rule: how often it accepts tables that we have made wrong on purpose."""

from collections.abc import Iterator
from itertools import permutations

from immunelib.study.numbers import EDGE, Verdict, counted_rows, judge_row
from immunelib.study.protocol import Paper, Results

SCALED = {"ten times too large": 10, "ten times too small": 0.1}
SWAPPED = "methods swapped"


def judge_wrong_tables(paper: Paper, results: Results) -> Iterator[tuple[str, Verdict]]:
    """Each way of being wrong, with the verdict on each counted number that it really changes.

    Ten times 0 is not wrong, and neither is a swap of two published values that match each other.
    """
    rows = counted_rows(paper)
    trials = [(kind, row, row, times) for kind, times in SCALED.items() for row in rows]
    trials += [
        (SWAPPED, row, row._replace(value=other.value), 1)
        for row, other in permutations(rows, 2)
        if (row.problem, row.statistic) == (other.problem, other.statistic)
    ]
    for kind, row, wrong_row, times in trials:
        runs = results[row.method, row.problem]
        true, wrong = judge_row(paper, row, runs), judge_row(paper, wrong_row, runs, times)
        if abs(true.distance.value - wrong.distance.value) > EDGE:
            yield kind, wrong
