"""Contests at equal cost: what they compare."""

import numpy as np

from immunelib.bias.ratios import Scores, scores
from immunelib.bias.yardsticks import ERROR_FLOOR
from immunelib.problems.spaces import Array
from immunelib.runs.arrays import Runs
from immunelib.study.protocol import Beats, Paper, Results
from immunelib.study.verdicts import contest_samples


def evaluations_to_success(runs: Runs) -> Array:
    """For runs that stop at their first success. Infinite where there was none."""
    return np.where(np.isfinite(runs.generations), runs.nfev, np.inf)


def samples_at_equal_cost(paper: Paper, contest: Beats, results: Results) -> tuple[Array, Array]:
    """What the paper's contest compares, with evaluations in the place of generations.

    Runs that never reach the precision come after all that do, in the order of their errors.
    """
    if contest.measure == "errors":
        return contest_samples(paper, contest, results)
    winner, loser = (results[who, contest.task] for who in (contest.winner, contest.loser))
    speeds = np.concatenate([evaluations_to_success(winner), evaluations_to_success(loser)])
    errors = np.where(np.isinf(speeds), np.concatenate([winner.errors, loser.errors]), 0)
    _, places = np.unique(np.column_stack([speeds, errors]), axis=0, return_inverse=True)
    return places.ravel()[: len(winner)], places.ravel()[len(winner) :]


def scores_of(runs: Runs) -> Array:
    """`ratios.scores`. Where runs stop at a paper's precision, no smaller error counts."""
    cell = runs.cell
    floor = max(cell.precision or 0, ERROR_FLOOR) if cell.stop else ERROR_FLOOR
    generations, evaluations = cell.generations or np.inf, cell.max_evals or np.inf
    return scores(runs.errors, np.maximum((runs.nit + 1) / (generations + 1), runs.nfev / evaluations), floor)


def ratio_of_medians(above: Scores, below: Scores) -> float:
    """Only for notebooks of earlier releases. The geometric mean of one median over the other."""
    ratios = [np.median(a) / np.median(b) for a, b in zip(above, below, strict=True)]
    return float(np.exp(np.log(ratios).mean()))
