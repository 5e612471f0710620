"""Tests and intervals, on samples whose answer can be worked out by hand."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from immunelib.study.statistics import (
    bootstrap,
    duels,
    fisher,
    holm,
    interval,
    mann_whitney,
    proportion,
    superiority,
)

AROUND_ONE = np.linspace(0.9, 1.1, 50)


def test_the_interval_is_for_the_papers_run_count():
    few, many = bootstrap(AROUND_ONE, np.mean, 10), bootstrap(AROUND_ONE, np.mean, 50)
    assert few.high - few.low == pytest.approx(2 * 2.576 * AROUND_ONE.std() / np.sqrt(10), rel=0.08)
    assert (few.high - few.low) / (many.high - many.low) == pytest.approx(np.sqrt(5), rel=0.1)
    assert bootstrap(AROUND_ONE, np.min, 10).value > bootstrap(AROUND_ONE, np.min, 50).value == 0.9


def test_holm_worked_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_duels_and_their_effect_size():
    a, never = np.arange(20.0), np.full(20, np.inf)
    outcomes = duels([(a, never), (a + 30, a), (a, a + 1), (never, never)])
    assert [o.verdict for o in outcomes] == ["holds", "reversed", "no difference", "no difference"]
    assert outcomes[2].effect.low < outcomes[2].effect.value < outcomes[2].effect.high
    assert superiority(np.array([1, 2]), np.array([2, 3])) == 3.5 / 4


def test_a_win_that_is_significant_alone_may_not_survive_the_correction():
    a = np.arange(20.0)
    assert 0.002 < mannwhitneyu(a, a + 6).pvalue < 0.01
    assert duels([(a, a + 6)])[0].verdict == "holds"
    assert duels([(a, a + 6)] + [(a, a)] * 5)[0].verdict == "no difference"


def test_an_interval_leaves_half_its_level_on_each_side():
    assert interval(np.arange(1.0, 1001)) == (500, 5, 995)
    assert interval(np.arange(1.0, 1001), 0.1) == (500, 50, 950)


def test_a_share_of_none_still_has_an_upper_end():
    assert proportion(0, 100) == pytest.approx((0, 0, 1 - 0.025**0.01))
    assert proportion(50, 100) == pytest.approx((0.5, 0.3983, 0.6017), abs=1e-4)


def test_fisher_on_the_lady_tasting_tea():
    assert fisher(4, 4, 0, 4) == pytest.approx(2 / 70)
    assert fisher(3, 4, 1, 4) == pytest.approx(34 / 70)


def test_a_statistic_is_that_of_the_sample_itself_where_the_run_count_allows():
    skewed = np.array([0.0, 0, 0, 0, 10])
    assert bootstrap(skewed, np.mean, 2).value == 2  # most pairs have the mean 0
    assert bootstrap(np.arange(100.0) ** 2, np.std, 100).value == np.std(np.arange(100.0) ** 2)
    assert bootstrap(np.array([1, 1, 1, 1, np.inf]), np.mean, 2) == (1, 1, np.inf)


def test_the_same_runs_give_the_same_intervals():
    a = np.random.default_rng(0).random(60)
    assert bootstrap(a, np.mean, 10) == bootstrap(a, np.mean, 10)
    assert duels([(a, a**2)]) == duels([(a, a**2)])


def test_no_p_value_exceeds_one():
    assert holm([0.6, 0.7]).tolist() == [1, 1]
    assert mann_whitney(np.ones(5), np.ones(5)) == 1


@pytest.mark.parametrize(("other", "effect"), [(2, 1), (1, 0.5), (0, 0)])
def test_every_resample_counts_a_win_as_one_and_a_tie_as_a_half(other, effect):
    assert duels([(np.ones(4), np.full(6, other))])[0].effect == (effect,) * 3
