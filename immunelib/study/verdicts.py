"""The verdict on every published number and claim, by rules that are the same for all papers."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from immunelib.problems.spaces import Array
from immunelib.runs.arrays import Runs
from immunelib.study.numbers import (
    EDGE,
    FEWEST,
    NOTHING,
    NUMBER_VERDICTS,
    STATISTICS,
    TOO_SHORT,
    Verdict,
    counted_entries,
    judge_entry,
    ran_out,
    reason_not_comparable,
)
from immunelib.study.protocol import Beats, Claim, Paper, Published, Results, published
from immunelib.study.statistics import Estimate, are_too_few, duels

VERDICTS = (*NUMBER_VERDICTS, "holds", "fails", "reversed", "no difference", "too few runs", "not comparable")


def _for_information(paper: Paper, entry: Published, results: Results) -> Estimate:
    """Our figure for an entry that gets no verdict, where we have one."""
    runs = results.get((entry.method, entry.problem))
    if runs is None or entry.statistic not in (*STATISTICS, "successes"):
        return NOTHING
    return judge_entry(paper, entry._replace(value="0/1" if "/" in entry.value else "1"), runs).estimate


def headline_contests(paper: Paper) -> list[Beats]:
    return [claim for claim in paper.claims if isinstance(claim, Beats) and claim.headline]


def headline_cells(paper: Paper) -> list[tuple[str, str]]:
    """Each (contender, task) that takes part in a headline contest."""
    return list(dict.fromkeys((who, c.task) for c in headline_contests(paper) for who in (c.winner, c.loser)))


def contest_samples(paper: Paper, claim: Beats, results: Results) -> tuple[Array, Array]:
    """What a claim compares, the winner's first. Errors under the paper's precision are ties."""
    winner, loser = results[claim.winner, claim.task], results[claim.loser, claim.task]
    if claim.measure == "generations":
        return winner.generations, loser.generations
    floor = winner.cell.precision or paper.precision
    return np.maximum(winner.errors, floor), np.maximum(loser.errors, floor)


def published_figure(paper: Paper, baseline: str, contest: Beats) -> Published | None:
    """What the paper reports for a baseline in a contest: its mean, or else its rate of success."""
    own = {e.statistic: e for e in published(paper.key) if (e.method, e.problem) == (baseline, contest.task)}
    if contest.measure == "errors":
        return own.get("mean")
    if speed := own.get("mean generations") or own.get("mean generations if converged"):
        return speed._replace(statistic="mean generations")  # a few quick runs must not hide our failures
    return own.get("successes")


def passes(paper: Paper, entry: Published, runs: Runs, screening: bool = False) -> bool:
    """Whether the whole interval of our figure is better than a published one. In screening, our estimate."""
    ours, theirs = judge_entry(paper, entry, runs).estimate, float(entry.value.partition("/")[0])
    is_score = entry.statistic == "mean" and runs.cell.problem.objective(0).maximize
    if is_score or entry.statistic == "successes":
        return (ours.value if screening else ours.low) > theirs
    return (ours.value if screening else ours.high) < theirs


def judge_claims(paper: Paper, results: Results) -> list[Verdict]:
    contests = [claim for claim in paper.claims if isinstance(claim, Beats)]
    pairs = [contest_samples(paper, contest, results) for contest in contests]
    verdicts = []
    for c, (ours, theirs), duel in zip(contests, pairs, duels(pairs)):
        text = f"{c.winner} {'beats' if c.measure == 'errors' else 'is faster than'} {c.loser} on {c.task}"
        note = f"A = {duel.effect.value:.2f}, Holm p = {duel.p:.2g}"
        verdict = duel.verdict
        if verdict == "no difference" and are_too_few(ours, theirs, len(pairs)):
            verdict = "too few runs"
        elif (
            verdict == "no difference"
            and c.measure == "generations"
            and ran_out(paper, c.task, results[c.loser, c.task])
        ):
            verdict, note = "not comparable", TOO_SHORT
        verdicts.append(Verdict(c.id, text, duel.effect, verdict, note))
    for claim in paper.claims:
        if isinstance(claim, Claim):
            holds, figure = claim.test(results)
            estimate = NOTHING._replace(value=float(figure))
            verdict, note = "holds" if holds else "fails", claim.rule
            if any(map(paper.is_cut_short, paper.tasks)):
                verdict, note = "not comparable", TOO_SHORT
            elif min(map(len, results.values())) < FEWEST:
                verdict = "too few runs"
            verdicts.append(Verdict(claim.id, claim.text, estimate, verdict, note))
    return verdicts


def judge_paper(paper: Paper, results: Results) -> list[Verdict]:
    """One reading's verdicts: the published entries in their order, then the remaining claims."""
    claims, verdicts = {verdict.id: verdict for verdict in judge_claims(paper, results)}, []
    for entry in published(paper.key):
        if entry.id in claims:
            verdicts.append(claims.pop(entry.id))
        elif reason := reason_not_comparable(paper, entry) or (
            ran_out(paper, entry.problem, results[entry.method, entry.problem]) and TOO_SHORT
        ):
            ours = _for_information(paper, entry, results)
            verdicts.append(Verdict(entry.id, entry.value, ours, "not comparable", reason))
        else:
            verdicts.append(judge_entry(paper, entry, results[entry.method, entry.problem]))
    return verdicts + list(claims.values())


def judge_own_tables(paper: Paper, results: Results, others: Results) -> Iterator[Verdict]:
    """The verdict on each counted number of a true table, made from `others`: runs of the same program."""
    for entry in counted_entries(paper):
        runs, other = results[entry.method, entry.problem], others[entry.method, entry.problem]
        value = judge_entry(paper, entry, other).estimate.value
        text = f"{other.successes}/{len(other)}" if entry.statistic == "successes" else f"{value:.15e}"
        if np.isfinite(value):  # a paper prints no infinite mean
            yield judge_entry(paper, entry._replace(value=text), runs)


SCALED = {"ten times too large": 10, "ten times too small": 0.1}
SWAPPED = "methods swapped"


def judge_wrong_tables(paper: Paper, results: Results) -> Iterator[tuple[str, Verdict, bool]]:
    """Each way of being wrong, the verdict on each counted number, and whether the rule can see the change.

    It cannot see one within a factor of 2, or under the paper's precision. A success rate is never scaled.
    """
    entries = counted_entries(paper)
    trials = [(kind, entry, entry, times) for kind, times in SCALED.items() for entry in entries]
    trials += [
        (SWAPPED, entry, entry._replace(value=other.value), 1)
        for entry, other in permutations(entries, 2)
        if (entry.problem, entry.statistic) == (other.problem, other.statistic)
    ]
    for kind, entry, wrong_entry, times in trials:
        runs = results[entry.method, entry.problem]
        true, wrong = judge_entry(paper, entry, runs), judge_entry(paper, wrong_entry, runs, times)
        yield kind, wrong, abs(true.distance.value - wrong.distance.value) > EDGE
