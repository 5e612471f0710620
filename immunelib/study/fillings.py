"""A paper's open choices: drawing them at random, changing one, and telling what departs from the text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from immunelib.study.protocol import Contender, Filling, Paper, Range, Setting


def options_of(key: str, value: Any) -> Setting:
    """The options that one value of a choice sets."""
    return dict(zip(key.split(","), value, strict=True)) if "," in key else {key: value}


def changed(filling: Filling, changes: Filling) -> Filling:
    return {label: {**setting, **changes.get(label, {})} for label, setting in filling.items()}


def changes_from_printed(paper: Paper, filling: Filling) -> Filling:
    changes = {
        label: {name: value for name, value in filling[label].items() if value != part.printed.get(name)}
        for label, part in paper.parts.items()
    }
    return {label: setting for label, setting in changes.items() if setting}


@dataclass(frozen=True)
class Choice:
    """An open choice, with all the contenders that must give it the same value."""

    key: str
    values: tuple[Any, ...]
    labels: list[str] = field(default_factory=list)
    added: tuple[Any, ...] = ()  # listed after the survey, which draws only from `values`

    @property
    def name(self) -> str:
        return f"{' and '.join(self.labels)}: {self.key}"

    def move(self, value: Any) -> Filling:
        return dict.fromkeys(self.labels, options_of(self.key, value))

    def around(self, filling: Filling) -> list[Filling]:
        """`filling` with each value of this choice."""
        return [changed(filling, self.move(value)) for value in (*self.values, *self.added)]

    def listed(self, option: str) -> list[Any]:
        """The values that the list gives to one of its options."""
        return [options_of(self.key, value)[option] for value in (*self.values, *self.added)]

    def value_in(self, setting: Setting) -> Any:
        values = tuple(setting[name] for name in self.key.split(","))
        return values if "," in self.key else values[0]


def choices(paper: Paper) -> list[Choice]:
    found: dict[tuple[str, str], Choice] = {}
    for label, part in paper.parts.items():
        for key, listed in part.open.items():
            owner = "" if listed.shared else label
            choice = Choice(key, tuple(listed.values), [], tuple(listed.added))
            found.setdefault((owner, key), choice).labels.append(label)
    return list(found.values())


class Dimension(NamedTuple):
    """An option that the tuner sets, with all the contenders that get its value."""

    labels: list[str]
    option: str
    allowed: Range | Sequence[Any]

    @property
    def name(self) -> str:
        return f"{self.labels[0]}: {self.option}"


def dimensions(paper: Paper, label: str, doubtful: bool = False) -> list[Dimension]:
    """A contender's open options, each with its range or list. `doubtful` adds those that are."""
    part = paper.parts[label]
    derived = part.tied(part.printed).keys() - part.ranges.keys()
    found = {
        name: Dimension(
            choice.labels, name, part.ranges.get(name) or list(dict.fromkeys(choice.listed(name)))
        )
        for choice in choices(paper)
        if label in choice.labels and (doubtful or part.open[choice.key].tuned)
        for name in choice.key.split(",")
        if name not in derived
    }
    found |= {
        name: Dimension([label], name, part.ranges[name]) for name in part.doubtful if name not in found
    }
    return [dimension for name, dimension in found.items() if doubtful or name not in part.doubtful]


def surveyed_choices(paper: Paper) -> list[Choice]:
    """Those that had several values when the survey was drawn."""
    return [choice for choice in choices(paper) if len(choice.values) > 1]


def drawn(filling: Filling, among: Sequence[Choice], rng: np.random.Generator) -> Filling:
    """`filling` with each of these choices drawn evenly, and apart from the others."""
    for choice in among:
        filling = changed(filling, choice.move(choice.values[rng.integers(len(choice.values))]))
    return filling


def random_filling(paper: Paper, number: int) -> Filling:
    """Filling `number` of the survey."""
    return drawn(paper.filling("printed"), surveyed_choices(paper), np.random.default_rng([number, 5]))


class Departure(NamedTuple):
    label: str
    option: str
    value: Any
    against: str  # what it contradicts
    is_certain: bool = True  # if not, the text is silent, and the value is only beyond those that we tried


def is_inside(value: Any, allowed: Range | Sequence[Any]) -> bool:
    if isinstance(allowed, Range):
        return isinstance(value, int | float) and allowed.low <= value <= allowed.high
    return value in allowed


def _beyond(label: str, part: Contender, choice: Choice, setting: Setting) -> Iterator[Departure]:
    """The options of one choice that break a tie, or are neither listed nor inside their range."""
    tied = part.tied(setting)
    for name in choice.key.split(","):
        value, span = setting[name], part.ranges.get(name)
        if name in tied and not np.isclose(value, tied[name]):
            yield Departure(label, name, value, part.open[choice.key].why)
        elif value in choice.listed(name):
            continue
        elif span and not is_inside(value, span):
            against = f"Its range is {span.low:g} to {span.high:g}. {span.why}"
            yield Departure(label, name, value, against, span.is_stated)
        elif not span and name not in tied:
            yield Departure(label, name, value, "Not among the values that we listed.", False)


def _by_task(setting: Setting) -> list[Setting]:
    tasks = [task for value in setting.values() if isinstance(value, dict) for task in value]
    return [{n: v[task] if isinstance(v, dict) else v for n, v in setting.items()} for task in tasks]


def departures(paper: Paper, filling: Filling) -> list[Departure]:
    """Each stated option that `filling` changes, each value out of range, and each split shared choice."""
    found = [
        Departure(label, name, filling[label][name], words)
        for label, part in paper.parts.items()
        for key, words in part.stated.items()
        for name in key.split(",")
        if filling[label].get(name) != part.printed.get(name)
    ]
    for choice in choices(paper):
        for label in choice.labels:
            for setting in _by_task(filling[label]) or [filling[label]]:
                found += [d for d in _beyond(label, paper.parts[label], choice, setting) if d not in found]
            if (value := choice.value_in(filling[label])) != choice.value_in(filling[choice.labels[0]]):
                against = f"The paper gives {' and '.join(choice.labels)} one value."
                found.append(Departure(label, choice.key, value, against))
    return found
