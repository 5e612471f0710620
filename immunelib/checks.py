"""Checks of names and values, shared by everything that takes a user's input."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

import numpy as np


def known(kind: str, name: object, names: Iterable[str]) -> str:
    """Return `name` if it is among `names`; otherwise raise, suggesting the nearest."""
    names = list(names)
    if isinstance(name, str) and name in names:
        return name
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")


def typed(name: str, value: Any, kind: Any) -> Any:
    """Return `value` as a plain `kind`: bool, int, float, str or a Literal of strings."""
    if get_origin(kind) is Literal:
        return known(name, value, get_args(kind))
    is_flag = isinstance(value, bool | np.bool_)
    fits, wanted = {
        bool: (is_flag, "True or False"),
        int: (isinstance(value, numbers.Integral) and not is_flag, "a whole number, such as 10"),
        float: (isinstance(value, numbers.Real) and not is_flag and math.isfinite(value), "a finite number"),
        str: (isinstance(value, str), "text"),
    }[kind]
    if not fits:
        raise ValueError(f"{name} must be {wanted}, not {value!r}.")
    return kind(value)


def within(name: str, value: float, low: float, high: float = math.inf) -> None:
    """Raise unless low <= value <= high."""
    if not low <= value <= high:
        wanted = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {wanted}, not {value!r}.")


def whole(value: Any) -> Any:
    """A whole float, such as 1e4, as an int; anything else unchanged."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def count(name: str, value: Any, low: int) -> int:
    """Return `value` as an int of at least `low`."""
    within(name, typed(name, whole(value), int), low)
    return int(value)
