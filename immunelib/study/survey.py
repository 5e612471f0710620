"""The survey: many fillings of a paper's gaps drawn at random, and the best of them run again."""

from collections.abc import Callable, Iterator

import pandas as pd

from immunelib.study.fillings import choices, random_filling
from immunelib.study.outcomes import Outcome, outcome, run_fillings
from immunelib.study.protocol import Paper
from immunelib.study.repeats import Repeater

SURVEY_RUNS = 6
BLOCK = 10  # fillings that share a seed; a lucky seed can move no more than these
CONFIRMED = 2  # fillings run again for the ranking, and as many for the numbers


def value_text(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(value_text, value[:1] if len(set(value)) == 1 else value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def described(paper: Paper, number: int) -> dict[str, str]:
    """The value of each open choice in a filling of the survey."""
    filling = random_filling(paper, number)
    return {c.name: value_text(c.value_in(filling[c.labels[0]])) for c in choices(paper)}


def survey(paper: Paper, fillings: int, runs: int, repeater: Callable[[int], Repeater]) -> Iterator[Outcome]:
    """A row per filling. `repeater` gives the survey's runs for a seed."""
    for first in range(0, fillings, BLOCK):
        numbers = range(first, min(first + BLOCK, fillings))
        drawn = [random_filling(paper, number) for number in numbers]
        for number, results in zip(numbers, run_fillings(paper, drawn, repeater(first // BLOCK), runs)):
            yield {"filling": number, **outcome(paper, results, screening=True), **described(paper, number)}


def best_fillings(table: pd.DataFrame) -> dict[int, str]:
    """The fillings to confirm, with what each was chosen for. Among equals, those nearest the tables."""
    ranked = table.assign(narrowest=table.filter(regex="^effect: ").min(axis=1))
    orders = {
        "ranking": ranked.sort_values(
            ["won", "narrowest", "gap of all methods", "filling"], ascending=[False, False, True, True]
        ),
        "numbers": ranked.sort_values(["numbers", "gap", "filling"], ascending=[False, True, True]),
    }
    chosen: dict[int, str] = {}
    for purpose, order in orders.items():
        for number in map(int, order.filling[:CONFIRMED]):
            chosen[number] = "both" if number in chosen else purpose
    return chosen


def confirm(paper: Paper, table: pd.DataFrame, repeat: Repeater, runs: int) -> Iterator[Outcome]:
    """The best fillings under the full rules, on seeds that did not choose them."""
    for number, purpose in best_fillings(table).items():
        (results,) = run_fillings(paper, [random_filling(paper, number)], repeat, runs)
        yield {"filling": number, "chosen for": purpose, **outcome(paper, results, screening=False)}
