"""Explaining a row of a paper's tables, which is one method over all its problems."""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from immunelib.runs.repeats import Repeater
from immunelib.study.fillings import (
    changed,
    changes_from_printed,
    choices,
    departures,
    dimensions,
    random_filling,
)
from immunelib.study.numbers import EDGE, counted_entries, judge_entry
from immunelib.study.protocol import PROBLEMS, Filling, Paper
from immunelib.study.survey import Outcome, counted_verdicts, row_outcome, run_fillings
from immunelib.study.tuner import Target, Tried, Tuner

REFIT_TRIALS = 40  # under a departure, whose other values are a good start


def nearest_in_survey(paper: Paper, survey: pd.DataFrame, method: str) -> Filling:
    return random_filling(
        paper, survey.filling[survey.filter(like=f"gap: {method} / ").mean(axis=1).idxmin()]
    )


def fitting_tuner(paper: Paper, repeat: Repeater) -> Tuner:
    return Tuner(paper, repeat, seeds=1, final_runs=3 * paper.search_runs)


def gap_target(paper: Paper, methods: Collection[str]) -> Target:
    """The gap to these methods' counted numbers, on either side of them."""
    entries = {(e.method, e.problem): e for e in counted_entries(paper) if e.method in methods}

    def cells(filling: Filling) -> dict:
        own = {pair: paper.cell(*pair, filling[pair[0]], filling[PROBLEMS]) for pair in entries}
        return {pair: replace(cell, trace=False, diversity=False) for pair, cell in own.items()}

    return Target(cells, lambda pair, runs: judge_entry(paper, entries[pair], runs).gap)


class RowSearch:
    """Looks for the simplest setting that obtains one method's numbers, whatever it does to the others."""

    def __init__(self, paper: Paper, method: str, survey: pd.DataFrame, screen: Repeater) -> None:
        self.paper, self.method, self.survey, self.tuner = paper, method, survey, fitting_tuner(paper, screen)
        self.parts = {method, PROBLEMS}
        self.choices = [choice for choice in choices(paper) if self.parts & set(choice.labels)]
        self.tried: list[Tried] = []

    def changes(self, filling: Filling) -> str:
        """What `filling` changes for this row, as JSON."""
        changes = changes_from_printed(self.paper, filling)
        return json.dumps({label: changes[label] for label in self.parts & changes.keys()}, sort_keys=True)

    def departed(self, filling: Filling) -> list[str]:
        return [found.option for found in departures(self.paper, filling) if found.label in self.parts]

    def candidates(self, joint: Sequence[Filling]) -> Iterator[Filling]:
        """The tuner's finalists within the text, and the settings named so far, from few departures to many.

        Fresh runs are costly, so they go only to settings that may obtain the row, and to the nearest of all.
        """
        paper, printed = self.paper, self.paper.filling("printed")
        target = gap_target(paper, [self.method])
        space = dimensions(paper, self.method) + dimensions(paper, PROBLEMS)
        starts = [paper.filling("closest"), nearest_in_survey(paper, self.survey, self.method)]
        named = [printed, *joint, *(changed(printed, each.changes) for each in paper.explanations.values())]
        self.tried = self.tuner.search(space, printed, target, starts)
        self.tried += self.tuner.final([(-1, filling) for filling in named], target)
        if self.departed(nearest := self.tried[-1].filling):
            self.tried += replace(self.tuner, trials=REFIT_TRIALS).search(space, nearest, target, [nearest])
        finals = sorted((each for each in self.tried if each.stage == "final"), key=lambda each: each.score)
        promising = (each.filling for each in finals if each.score < 2 * EDGE)
        yield from sorted(promising, key=lambda filling: len(self.departed(filling)))
        yield finals[0].filling

    def is_later_idea(self, filling: Filling) -> bool:
        """Whether it has a value or a departure that was first listed after the survey."""
        earlier = [each.changes for each in self.paper.explanations.values() if not each.added]
        for found in departures(self.paper, filling):
            values = [changes.get(found.label, {}).get(found.option) for changes in earlier]
            if found.label in self.parts and found.value not in values:
                return True
        return any(c.value_in(filling[c.labels[0]]) not in c.values for c in self.choices)

    def never_near(self) -> list[str]:
        """The problems on which no setting within the text came within a factor of 2."""
        within = pd.DataFrame(each.costs for each in self.tried if not self.departed(each.filling))
        least = {p: min(within[m, p].min(), self.survey[f"gap: {m} / {p}"].min()) for m, p in within}
        return [problem for problem, gap in least.items() if gap > EDGE]

    def judge(self, filling: Filling, fresh: Repeater, runs: int) -> Outcome:
        (results,) = run_fillings(self.paper, [filling], fresh, runs, self.method)
        verdicts = counted_verdicts(self.paper, results)
        figures = {problem: [v.estimate.value, v.verdict] for (_, problem), v in verdicts.items()}
        return row_outcome(list(verdicts.values())) | {
            "departures": ", ".join(self.departed(filling)),
            "after the survey": self.is_later_idea(filling),
            "changes": self.changes(filling),
            "figures": json.dumps(figures),
        }

    def explain(self, joint: Sequence[Filling], fresh: Repeater, runs: int) -> Outcome:
        """The first candidate that obtains the row on fresh seeds, or else the nearest of them.

        `joint` are the settings that other searches have fitted. They are tried too.
        """
        judged: dict[str, Outcome] = {}
        for filling in self.candidates(joint):
            if self.changes(filling) not in judged:
                judged[self.changes(filling)] = found = self.judge(filling, fresh, runs)
                if found["numbers"]:
                    break
        seen = [random_filling(self.paper, n) for n in self.survey.filling] + [t.filling for t in self.tried]
        counts = {"settings": len(set(map(self.changes, seen))), "on fresh seeds": len(judged)}
        best = min(judged.values(), key=lambda each: (not each["numbers"], each["gap"]))
        names = {"method": self.method, "champion": self.method == self.paper.champion}
        return {**names, **counts, "never near": ", ".join(self.never_near()), **best}
