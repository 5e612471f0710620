"""Searching among options: the record of trials, the descent, and the search for library defaults."""

import csv
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from immunelib.algorithms import method_class
from immunelib.problems.suites import TrainingSuite
from immunelib.runs.arrays import target_share
from immunelib.runs.cell import Cell
from immunelib.runs.repeats import Repeater
from immunelib.study.fillings import Choice, drawn, options_of
from immunelib.study.protocol import Filling, Paper, Search, Setting

FINALISTS = 3
TRAINING_EVALUATIONS = 20_000

Scorer = Callable[[Setting, int], tuple[float, float]]  # (setting, runs): score (lower wins), share
Judge = Callable[[Sequence[Filling], Choice], Filling]  # the best of some fillings; the first among equals


class Trial(NamedTuple):
    """A line of calibration.csv or defaults.csv. The stage "rival" is a trial under an explanation."""

    method: str
    stage: str  # start, sample, sweep, final, rival, chosen, or neighbour of the chosen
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
        _, *lines = csv.reader(file)
    return [
        Trial(m, stage, varied, int(n), float(s), float(f), *rest)
        for m, stage, varied, n, s, f, *rest in lines
    ]


def descend(start: Filling, among: Sequence[Choice], best_of: Judge) -> Filling:
    """Change one choice at a time, and keep what helps."""
    for choice in among:
        start = best_of([start, *choice.around(start)], choice)
    return start


def explore(label: str, start: Setting, search: Search, scorer: Scorer) -> list[Trial]:
    """Screen starts, descend from the best, rerun the finalists, then probe around the winner."""
    names = sorted({name for key in search.choices for name in key.split(",")})
    among = [Choice(key, tuple(values), [label]) for key, values in search.choices.items()]
    scores: dict[tuple[str, int], tuple[float, float]] = {}
    trials: list[Trial] = []

    def score(stage: str, setting: Setting, varied: str = "", runs: int = search.runs) -> float:
        text = json.dumps({name: setting[name] for name in names})
        is_new = (text, runs) not in scores
        if is_new:
            scores[text, runs] = scorer(setting, runs)
        value, share = scores[text, runs]
        if is_new or stage != "sweep":
            trials.append(Trial(label, stage, varied, runs, round(value, 4), round(share, 4), text))
        return value

    def best_of(fillings: Sequence[Filling], choice: Choice) -> Filling:
        return min(fillings, key=lambda filling: score("sweep", filling[label], choice.key))

    def ranking() -> list[Setting]:
        return [{**start, **json.loads(text)} for text, _ in sorted(scores, key=lambda key: scores[key][0])]

    score("start", start)
    rng = np.random.default_rng(0)
    for _ in range(search.samples):
        score("sample", drawn({label: start}, among, rng)[label])
    descend({label: ranking()[0]}, among * search.passes, best_of)
    finalists = [start, *ranking()[:FINALISTS]]
    place = int(np.argmin([score("final", setting, runs=4 * search.runs) for setting in finalists]))
    trials[place - len(finalists)] = trials[place - len(finalists)]._replace(stage="chosen")
    for choice in among:
        for filling in choice.around({label: finalists[place]}):
            score("neighbour", filling[label], choice.key)
    return trials


def search_defaults(paper: Paper, method: str, repeat: Repeater) -> list[Trial]:
    """Score: the share of targets missed on the training suite. It starts from each first choice."""

    def scorer(setting: Setting, runs: int) -> tuple[float, float]:
        cell = Cell(method, TrainingSuite(), setting, max_evals=TRAINING_EVALUATIONS)
        share = float(target_share(repeat({method: cell}, runs)[method].errors))
        return 1 - share, share

    search, start = paper.tuning[method], asdict(method_class(method).options_class())
    for key, choices in search.choices.items():
        start |= options_of(key, choices[0])
    return explore(method, start, search, scorer)
