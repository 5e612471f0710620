"""Tuning each of a paper's methods equally hard: finalists from the survey, then a final at equal cost."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from immunelib.study.effects import scores_of
from immunelib.study.fillings import random_filling
from immunelib.study.protocol import Filling, Paper
from immunelib.study.runs import Runs


def finalists(paper: Paper, label: str, survey: pd.DataFrame, count: int) -> list[Filling]:
    """`printed`, and the fillings of the survey in which this contender's errors rank best."""
    fillings = [random_filling(paper, number) for number in survey.filling]
    cells, ranks = [paper.cells(filling) for filling in fillings], []
    for task in paper.audit_tasks:
        if (column := f"error: {label} / {task}") in survey:
            errors = survey[column].clip(lower=paper.tasks[task].precision or paper.precision)
            # A filling may make the problem easier, so it is ranked only among those with the same one.
            problems = np.array([repr(each[label, task].problem) for each in cells])
            groups = errors.groupby(problems)
            ranks.append((groups.rank() - 0.5) / groups.transform("size"))
    order = np.mean(ranks, axis=0).argsort(kind="stable")
    return [paper.filling("printed"), *(fillings[place] for place in order[:count])]


def winners(
    entrants: Mapping[str, Sequence[Filling]], final: Mapping[tuple[str, int, str], Runs]
) -> dict[str, Filling]:
    """Each contender's finalist with the lowest geometric mean score. `final` is by (label, place, task)."""

    def mean_power(label: str, place: int) -> float:
        own = [runs for key, runs in final.items() if key[:2] == (label, place)]
        return float(np.log10([scores_of(runs) for runs in own]).mean())

    return {
        label: fillings[int(np.argmin([mean_power(label, place) for place in range(len(fillings))]))]
        for label, fillings in entrants.items()
    }
