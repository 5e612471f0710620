"""The search for a paper's closest reading: within the text first, then under each explanation."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from immunelib.runs.repeats import Repeater
from immunelib.study.fillings import changed, changes_from_printed, choices, departures, dimensions
from immunelib.study.numbers import EDGE, counted_entries
from immunelib.study.protocol import PROBLEMS, Explanation, Filling, Paper
from immunelib.study.rows import REFIT_TRIALS, fitting_tuner, gap_target, nearest_in_survey
from immunelib.study.search import Trial
from immunelib.study.survey import Outcome, gaps, outcome, run_fillings
from immunelib.study.tuner import Tried

WITHIN = "within the text"


class Calibration:
    """A filling's score is its mean gap, in powers of ten, to the counted numbers.

    `labels` are the contenders to search; the others keep their closest reading.
    """

    def __init__(self, paper: Paper, repeat: Repeater, labels: Sequence[str] = ()) -> None:
        self.paper, self.tuner, self.fitted = paper, fitting_tuner(paper, repeat), paper.filling("closest")
        self.labels = list(labels) or [*searched_labels(paper), PROBLEMS]
        self.start = dict(self.fitted if labels else paper.filling("printed"))
        self.start |= {label: paper.parts[label].printed for label in labels}
        self.trials: list[Trial] = []

    def _record(self, stage: str, tried: Sequence[Tried], varied: str = "") -> None:
        for each, label in ((t, label) for t in tried if t.stage == "final" for label in self.labels):
            own = {problem: round(gap, 3) for (who, problem), gap in each.costs.items() if who == label}
            apart, printed = np.array(list(own.values())), self.paper.parts[label].printed
            searched = {name for key in self.paper.parts[label].open for name in key.split(",")}
            setting = {n: v for n, v in each.filling[label].items() if n in searched or v != printed.get(n)}
            if own:
                summary = (round(float(figure.mean()), 3) for figure in (apart, apart <= EDGE))
                texts = json.dumps(setting, sort_keys=True), json.dumps(own)
                self.trials.append(
                    Trial(label, stage, varied, each.runs, next(summary), next(summary), *texts)
                )

    def _nearest(self, stage: str, tried: list[Tried], margin: float = EDGE) -> Filling:
        """The first start, which is the present closest reading, stays unless another is clearly nearer."""
        self._record(stage, tried)
        present = next(each for each in tried if each.seed == -1)
        return (tried[-1] if tried[-1].score < present.score - margin else present).filling

    def within_the_text(self, survey: pd.DataFrame) -> Filling:
        """Fit the champion, with the problems and the shared choices, and then each baseline's own."""
        paper = self.paper
        filling: Filling = self.start
        searched = [label for label in self.labels if label != PROBLEMS]
        for label in sorted(searched, key=lambda label: label != paper.champion):
            space = [d for d in dimensions(paper, label) if label == paper.champion or d.labels == [label]]
            if label == paper.champion and PROBLEMS in self.labels:
                space += dimensions(paper, PROBLEMS)
            starts = [self.fitted, nearest_in_survey(paper, survey, label)]
            tried = self.tuner.search(space, filling, gap_target(paper, [label]), starts)
            # A reading within the text that loses a doubtful value changes anyway, so the nearest wins.
            loses = any(filling[label][n] != self.fitted[label][n] for n in paper.parts[label].doubtful)
            filling = self._nearest(
                "sample", tried, 0 if loses and not departures(paper, self.fitted) else EDGE
            )
        return filling

    def under(self, explanation: Explanation, within: Filling) -> Filling:
        """Its changes, on the first values of the contenders that it concerns, and then refitted."""
        paper, refit = self.paper, ",".join(explanation.refit).split(",")
        found = (d for label in explanation.changes for d in dimensions(paper, label, doubtful=True))
        concerned = list({d.name: d for d in found}.values())
        space = [dimension for dimension in concerned if dimension.option in refit]
        base = changed(self.tuner.taking(within, concerned, self.start), explanation.changes)
        methods = {label for dimension in space for label in dimension.labels} or searched_labels(paper)
        tuner = replace(self.tuner, trials=REFIT_TRIALS, finalists=1)
        return self._nearest(
            "rival", tuner.search(space, base, gap_target(paper, methods), [self.fitted, base])
        )

    def _probe(
        self, stage: str, fillings: Sequence[Filling], labels: Sequence[str], varied: str = ""
    ) -> None:
        tuner = replace(self.tuner, final_runs=self.paper.search_runs)
        self._record(stage, tuner.final([(0, f) for f in fillings], gap_target(self.paper, labels)), varied)

    def weigh(self, survey: pd.DataFrame, confirm: Repeater, runs: int) -> tuple[Filling, list[Outcome]]:
        """The closest reading, and an outcome for each explanation from fresh runs under the full rules."""
        paper, within = self.paper, self.within_the_text(survey)
        kept = {*searched_labels(paper), PROBLEMS} - set(self.labels)
        fillings = {WITHIN: within}
        for name, explanation in paper.explanations.items():
            if not kept & set(explanation.changes):
                fillings[name] = self.under(explanation, within)
        results = dict(zip(fillings, run_fillings(paper, list(fillings.values()), confirm, runs)))
        counts = {name: len(departures(paper, filling)) for name, filling in fillings.items()}
        found = {name: outcome(paper, runs, screening=False) for name, runs in results.items()}
        # A departure is not chosen if it takes the paper's own method further from its numbers.
        apart = {n: gaps(paper, results[n]) for n in found if found[n]["gap"] <= found[WITHIN]["gap"]}
        chosen = simplest_near_enough(apart, counts)
        self._probe("chosen", [fillings[chosen]], self.labels)
        for choice in choices(paper):
            if labels := [label for label in choice.labels if label in self.labels]:
                self._probe("neighbour", choice.around(fillings[chosen]), labels, choice.key)
        outcomes = [
            {"explanation": name, "chosen": name == chosen, "departures": counts[name]}
            | found[name]
            | {"changes": json.dumps(changes_from_printed(paper, filling))}
            for name, filling in fillings.items()
        ]
        return fillings[chosen], outcomes


def searched_labels(paper: Paper) -> list[str]:
    """The contenders that have both open choices and published numbers."""
    counted = {entry.method for entry in counted_entries(paper)}
    return [label for label, contender in paper.contenders.items() if contender.open and label in counted]


def simplest_near_enough(apart: dict[str, dict[tuple[str, str], float]], departed: dict[str, int]) -> str:
    """Go from few departures to many. More must be clearly nearer: by a factor of 2, on average, over the
    numbers that change. Among equally many, the nearest comes first."""
    chosen, *others = sorted(apart, key=lambda name: (departed[name], sum(apart[name].values())))
    for name in others:
        gains = [apart[chosen][cell] - gap for cell, gap in apart[name].items() if gap != apart[chosen][cell]]
        if gains and np.mean(gains) > EDGE:
            chosen = name
    return chosen
