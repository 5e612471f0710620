"""The search for a method's closest reading, and for its library defaults."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from immunelib.algorithms import method_class
from immunelib.locations import write_whole
from immunelib.problems.training import TrainingSuite
from immunelib.study.cell import Cell
from immunelib.study.protocol import Paper, Search, Setting
from immunelib.study.repeats import Repeater
from immunelib.study.runs import target_share
from immunelib.study.verdicts import comparable_rows, judge_row

FINALISTS = 3
LARGEST_GAP = 6  # decades; one hopeless number must not outweigh the rest
TRAINING_EVALUATIONS = 20_000

Scorer = Callable[[Setting, int], tuple[float, float]]  # (setting, runs): score (lower wins), share


class Trial(NamedTuple):
    """A row of calibration.csv or defaults.csv."""

    method: str
    stage: str  # start, lead, sample, sweep, final, chosen, or neighbour of the chosen
    varied: str
    runs: int
    score: float
    share: float  # of numbers that match or are better; for defaults, of targets reached
    setting: str  # JSON of the searched options


def _move(key: str, choice: object) -> Setting:
    names = key.split(",")
    return dict(zip(names, choice, strict=True)) if isinstance(choice, tuple) else {key: choice}


def explore(label: str, start: Setting, search: Search, scorer: Scorer) -> Iterator[Trial]:
    """Screen starts, descend one choice at a time, rerun the finalists, then probe around the winner."""
    names = sorted({name for key in search.choices for name in key.split(",")}.union(*search.leads))
    scores: dict[tuple[str, int], tuple[float, float]] = {}

    def trial(stage: str, setting: Setting, varied: str = "", runs: int = search.runs) -> Trial:
        text = json.dumps({name: setting[name] for name in names})
        if (text, runs) not in scores:
            scores[text, runs] = scorer(setting, runs)
        score, share = scores[text, runs]
        return Trial(label, stage, varied, runs, round(score, 4), round(share, 4), text)

    def ranking() -> list[Setting]:
        screened = sorted(
            (s, n, text) for n, ((text, r), (s, _)) in enumerate(scores.items()) if r == search.runs
        )
        return [{**start, **json.loads(text)} for *_, text in screened]

    yield trial("start", start)
    for lead in search.leads:
        yield trial("lead", {**start, **lead})
    rng = np.random.default_rng(0)
    for _ in range(search.samples):
        moves = [
            _move(key, choices[int(rng.integers(len(choices)))]) for key, choices in search.choices.items()
        ]
        yield trial("sample", {**start, **{name: value for move in moves for name, value in move.items()}})
    for _ in range(search.passes):
        for key, choices in search.choices.items():
            best = ranking()[0]
            for choice in choices:
                tried, outcome = len(scores), trial("sweep", {**best, **_move(key, choice)}, key)
                if len(scores) > tried:
                    yield outcome
    finals = [trial("final", setting, runs=4 * search.runs) for setting in [start, *ranking()[:FINALISTS]]]
    winner = min(finals, key=lambda final: final.score)
    yield from (final._replace(stage="chosen") if final is winner else final for final in finals)
    for key, choices in search.choices.items():
        for choice in choices:
            yield trial("neighbour", {**start, **json.loads(winner.setting), **_move(key, choice)}, key)


def search_closest(paper: Paper, label: str, repeat: Repeater) -> Iterator[Trial]:
    """Score: the share of the method's numbers that do not match, plus their mean gap in decades."""
    contender = paper.contenders[label]
    rows = [row for row in comparable_rows(paper) if row.method == label]

    def scorer(setting: Setting, runs: int) -> tuple[float, float]:
        cells = {
            r.problem: replace(paper.cell(label, r.problem, setting), trace=False, diversity=False)
            for r in rows
        }
        results = repeat(cells, runs)
        verdicts = [judge_row(paper, row, results[row.problem]) for row in rows]
        score = np.mean([(v.verdict != "matches") + min(v.gap, LARGEST_GAP) for v in verdicts])
        return float(score), float(np.mean([v.verdict != "worse" for v in verdicts]))

    if contender.search:
        start = asdict(method_class(contender.method).options_class.read(contender.printed))
        yield from explore(label, start, contender.search, scorer)


def search_defaults(paper: Paper, method: str, repeat: Repeater) -> Iterator[Trial]:
    """Score: the share of targets missed on the training suite. It starts from each first choice."""

    def scorer(setting: Setting, runs: int) -> tuple[float, float]:
        cell = Cell(method, TrainingSuite(), setting, max_evals=TRAINING_EVALUATIONS)
        share = float(target_share(repeat({method: cell}, runs)[method].errors))
        return 1 - share, share

    search, start = paper.tuning[method], asdict(method_class(method).options_class())
    for key, choices in search.choices.items():
        start |= _move(key, choices[0])
    return explore(method, start, search, scorer)


def read_trials(path: Path) -> list[Trial]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return [
        Trial(m, stage, varied, int(n), float(s), float(f), text) for m, stage, varied, n, s, f, text in rows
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
