"""The tests and intervals behind the verdicts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from immunelib.problems.spaces import Array

LEVEL = 0.01  # of every test, and of intervals unless another is named
RESAMPLES = 4000


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def resampled(sample: Array, size: int, stream: int = 0) -> Array:
    """(RESAMPLES, size) draws with replacement; the same draws every time."""
    return sample[np.random.default_rng(stream).integers(len(sample), size=(RESAMPLES, size))]


def interval(replicates: Array, level: float = LEVEL) -> Estimate:
    """The median and the central share 1 - level. Order statistics, so that infinities do no harm."""
    middle, low, high = np.quantile(replicates, [0.5, level / 2, 1 - level / 2], method="inverted_cdf")
    return Estimate(float(middle), float(low), float(high))


def bootstrap(sample: Array, statistic: Callable[..., Array], size: int) -> Estimate:
    """A statistic of `size` runs, with its 99 % bootstrap interval.

    The best of 50 runs is not the best of 10. So unless the sample has `size` runs, or the
    statistic is a finite mean, the value is the median over resamples.
    """
    estimate, whole = interval(statistic(resampled(sample, size), axis=-1)), statistic(sample, axis=-1)
    if len(sample) == size or (statistic is np.mean and np.isfinite(whole)):
        return estimate._replace(value=float(whole))
    return estimate


def superiority(a: Array, b: Array) -> float:
    """Vargha and Delaney's A: the chance that a run of `a` is lower than a run of `b`, ties halved."""
    ordered = np.sort(b)
    return float(1 - (ordered.searchsorted(a, "left") + ordered.searchsorted(a, "right")).mean() / 2 / len(b))


def mann_whitney(a: Array, b: Array) -> float:
    """The two-sided p-value; 1 if all runs are equal."""
    from scipy.stats import mannwhitneyu  # slow to import, and not needed by workers

    levels, order = np.unique(np.concatenate([a, b]), return_inverse=True)
    return 1.0 if len(levels) == 1 else float(mannwhitneyu(order[: len(a)], order[len(a) :]).pvalue)


def fisher(successes: int, runs: int, other_successes: int, other_runs: int) -> float:
    """The two-sided p-value of Fisher's exact test."""
    from scipy.stats import fisher_exact

    table = [[successes, runs - successes], [other_successes, other_runs - other_successes]]
    return float(fisher_exact(table).pvalue)


def holm(p_values: Sequence[float]) -> Array:
    """Holm's step-down adjustment."""
    p = np.asarray(p_values, dtype=float)
    order, adjusted = p.argsort(kind="stable"), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def are_too_few(a: Array, b: Array, tests: int) -> bool:
    """Whether so many runs might not pass even without overlap, as one of a family of `tests`."""
    from scipy.stats import mannwhitneyu

    ranks = np.arange(len(a) + len(b))
    method = "asymptotic" if len({*a, *b}) < len(ranks) else "auto"  # at a tie, SciPy leaves its exact test
    return bool(mannwhitneyu(ranks[: len(a)], ranks[len(a) :], method=method).pvalue * tests >= LEVEL)


class Duel(NamedTuple):
    verdict: str  # holds, reversed or no difference
    effect: Estimate  # Vargha and Delaney's A
    p: float  # after Holm's adjustment


def duels(pairs: Sequence[tuple[Array, Array]]) -> list[Duel]:
    """Test "the first is lower than the second" for a family of pairs."""
    outcomes = []
    for (a, b), p in zip(pairs, holm([mann_whitney(a, b) for a, b in pairs])):
        # A resample is a count per run, which makes A a bilinear form in the two counts.
        wins, rng = (a[:, None] < b) + 0.5 * (a[:, None] == b), np.random.default_rng(0)
        left, right = (rng.multinomial(len(s), np.full(len(s), 1 / len(s)), RESAMPLES // 4) for s in (a, b))
        effect = interval(((left @ wins) * right).sum(axis=1) / wins.size)._replace(value=superiority(a, b))
        verdict = "no difference" if p >= LEVEL else "holds" if effect.value > 0.5 else "reversed"
        outcomes.append(Duel(verdict, effect, float(p)))
    return outcomes


def proportion(count: int, total: int) -> Estimate:
    """A share with its exact 95 % interval (Clopper and Pearson)."""
    from scipy.stats import binomtest

    return Estimate(count / total, *map(float, binomtest(count, total).proportion_ci()))
