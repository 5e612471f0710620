"""The search for a method's library defaults."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict

import numpy as np

from immunelib.algorithms import method_class
from immunelib.problems.training import TrainingSuite
from immunelib.study.cell import Cell
from immunelib.study.fillings import options_of
from immunelib.study.protocol import Paper, Search, Setting
from immunelib.study.repeats import Repeater
from immunelib.study.runs import target_share
from immunelib.study.trials import Trial

FINALISTS = 3
TRAINING_EVALUATIONS = 20_000

Scorer = Callable[[Setting, int], tuple[float, float]]  # (setting, runs): score (lower wins), share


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
            options_of(key, choices[int(rng.integers(len(choices)))])
            for key, choices in search.choices.items()
        ]
        yield trial("sample", {**start, **{name: value for move in moves for name, value in move.items()}})
    for _ in range(search.passes):
        for key, choices in search.choices.items():
            best = ranking()[0]
            for choice in choices:
                tried, outcome = len(scores), trial("sweep", {**best, **options_of(key, choice)}, key)
                if len(scores) > tried:
                    yield outcome
    finals = [trial("final", setting, runs=4 * search.runs) for setting in [start, *ranking()[:FINALISTS]]]
    winner = min(finals, key=lambda final: final.score)
    yield from (final._replace(stage="chosen") if final is winner else final for final in finals)
    for key, choices in search.choices.items():
        for choice in choices:
            yield trial("neighbour", {**start, **json.loads(winner.setting), **options_of(key, choice)}, key)


def search_defaults(paper: Paper, method: str, repeat: Repeater) -> Iterator[Trial]:
    """Score: the share of targets missed on the training suite. It starts from each first choice."""

    def scorer(setting: Setting, runs: int) -> tuple[float, float]:
        cell = Cell(method, TrainingSuite(), setting, max_evals=TRAINING_EVALUATIONS)
        share = float(target_share(repeat({method: cell}, runs)[method].errors))
        return 1 - share, share

    search, start = paper.tuning[method], asdict(method_class(method).options_class())
    for key, choices in search.choices.items():
        start |= options_of(key, choices[0])
    return explore(method, start, search, scorer)
