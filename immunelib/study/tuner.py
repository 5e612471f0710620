"""The tuner: Optuna's TPE sampler proposes fillings, and our own seeded runs score them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from immunelib.runs.arrays import Runs
from immunelib.runs.cell import Cell
from immunelib.runs.progress import tracked
from immunelib.runs.repeats import Repeater
from immunelib.study.fillings import Dimension, changed, is_inside
from immunelib.study.protocol import Filling, Paper, Range

BATCH = 4  # trials that a seed proposes at a time. It is fixed, so that the number of workers cannot matter
HOPEFUL = 0.1  # TPE follows this best share of its trials. A trial goes on while it might end among them


class Target(NamedTuple):
    """What a search lowers: the mean cost of a filling's cells."""

    cells: Callable[[Filling], Mapping[Any, Cell]]
    cost: Callable[[Any, Runs], float]


class Tried(NamedTuple):
    seed: int  # for a finalist that no seed proposed, -1 for the first start, -2 for the second, and so on
    stage: str  # trial, stopped or final
    runs: int
    score: float  # of a stopped trial: with the least cost seen so far on each cell that it skipped
    filling: Filling
    costs: dict[Any, float]


@dataclass(frozen=True)
class Tuner:
    paper: Paper
    repeat: Repeater
    seeds: int = 3
    trials: int = 200  # for each seed
    runs: int = 3
    finalists: int = 3  # for each seed
    final_runs: int = 12

    def search(
        self, space: Sequence[Dimension], base: Filling, target: Target, starts: Sequence[Filling] = ()
    ) -> list[Tried]:
        """Every trial, and then the finalists, with the best last.

        Each of `starts` lends its values in `space` to a first trial, and to a finalist.
        """
        import optuna  # slow to import, and notebooks only read what it found

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        # The multivariate sampler can stay in the first good region that it meets, so its seeds disagree.
        sampler = partial(optuna.samplers.TPESampler, multivariate=False, n_startup_trials=5 * BATCH)
        studies = [optuna.create_study(sampler=sampler(seed=seed)) for seed in range(self.seeds)]
        starts = [self.taking(base, space, start) for start in starts]
        for study, start in product(studies, starts):
            values = ((d, start[d.labels[0]][d.option]) for d in space)
            study.enqueue_trial({d.name: value for d, value in values if is_inside(value, d.allowed)})
        tried: list[Tried] = []
        batches = range(0, self.trials if space else 0, BATCH)
        for _ in tracked(batches, len(batches), show=True, unit="batch"):
            asked = [(seed, study.ask()) for seed, study in enumerate(studies) for _ in range(BATCH)]
            proposed = [(seed, [_suggested(trial, d) for d in space]) for seed, trial in asked]
            raced = self._race([(s, self._filled(base, space, v)) for s, v in proposed], target, tried)
            for (seed, trial), result in zip(asked, raced):
                studies[seed].tell(trial, result.score)
            tried += raced
        entrants = [(-number, start) for number, start in enumerate(starts, 1)]
        for seed in range(self.seeds):
            ranked = sorted((t for t in tried if (t.seed, t.stage) == (seed, "trial")), key=lambda t: t.score)
            entrants += [(seed, t.filling) for t in ranked[: self.finalists]]
        return tried + self.final(entrants, target)

    def final(self, entrants: Sequence[tuple[int, Filling]], target: Target) -> list[Tried]:
        """Run these (seed, filling) many times. The best comes last, and among equals the first given."""
        costs = self.costs([filling for _, filling in entrants], target, self.final_runs)
        finals = [Tried(s, "final", self.final_runs, _mean(c), f, c) for (s, f), c in zip(entrants, costs)]
        return sorted(finals, key=lambda each: each.score)[::-1]

    def costs(
        self, fillings: Sequence[Filling], target: Target, runs: int, only: Any = None
    ) -> list[dict[Any, float]]:
        """For each filling, the cost of each of its cells, or of `only` one."""
        cells = {(n, key): c for n, f in enumerate(fillings) for key, c in target.cells(f).items()}
        made = self.repeat({label: cell for label, cell in cells.items() if only in (None, label[1])}, runs)
        costs: list[dict[Any, float]] = [{} for _ in fillings]
        for (number, key), own in made.items():
            costs[number][key] = target.cost(key, own)
        return costs

    def taking(self, base: Filling, space: Sequence[Dimension], source: Filling) -> Filling:
        """`base`, with the values that `source` has in `space`."""
        return self._filled(base, space, [source[d.labels[0]][d.option] for d in space])

    def _filled(self, base: Filling, space: Sequence[Dimension], values: Sequence[Any]) -> Filling:
        for d, value in zip(space, values):
            base = changed(base, dict.fromkeys(d.labels, {d.option: value}))
        labels = {label for d in space for label in d.labels}
        return changed(base, {label: self.paper.parts[label].tied(base[label]) for label in labels})

    def _race(self, entrants: list[tuple[int, Filling]], target: Target, earlier: list[Tried]) -> list[Tried]:
        """Run the entrants cell by cell. One stops when even the least costs yet seen would not save it."""
        keys = list(target.cells(entrants[0][1]))
        least, bar = {}, {}
        for seed in range(self.seeds):
            own = [t for t in earlier if t.seed == seed]
            least[seed] = {key: min((t.costs[key] for t in own if key in t.costs), default=0) for key in keys}
            bar[seed] = np.quantile([t.score for t in own], HOPEFUL) if len(own) >= 2 * BATCH else np.inf
        raced = [Tried(seed, "stopped", 0, 0, filling, {}) for seed, filling in entrants]
        going = list(range(len(raced)))
        steps = list(product([1, self.runs] if self.paper.is_costly else [self.runs], keys))
        for runs, key in steps:
            stage = "trial" if (runs, key) == steps[-1] else "stopped"
            for n, cost in zip(going, self.costs([raced[n].filling for n in going], target, runs, key)):
                costs = raced[n].costs | cost
                score = _mean(least[raced[n].seed] | costs)
                raced[n] = raced[n]._replace(stage=stage, runs=runs, score=score, costs=costs)
            going = [n for n in going if raced[n].score <= bar[raced[n].seed]]
        return raced


def _mean(costs: Mapping[Any, float]) -> float:
    return round(float(np.mean(list(costs.values()))), 6)  # the last bits must not choose


def _suggested(trial: Any, dimension: Dimension) -> Any:
    """A real number is rounded to three digits, so that a reader can copy the setting."""
    name, allowed = dimension.name, dimension.allowed
    if not isinstance(allowed, Range):
        return trial.suggest_categorical(name, allowed)
    low, high, _, log, _ = allowed
    if isinstance(low, int):
        return trial.suggest_int(name, low, high, log=log)
    return min(max(float(f"{trial.suggest_float(name, low, high, log=log):.3g}"), low), high)
