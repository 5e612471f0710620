"""For holding the figures typed in a finding to the stored results."""

import re

import pandas as pd
from support import ROOT

from immunelib.locations import results_folder

BEST, MOVED = "ours, at its best", "the same, optimum moved"


def at_its_best(key, *labels):
    """By setting, problem and any further labels. The rows keep the paper's order."""
    rows = pd.read_csv(results_folder(ROOT, key) / "tidy" / "at_its_best.csv")
    return rows.set_index(["setting", *labels, "problem"])


def figures_in(text):
    found = re.findall(r"(?<![\w.])\d+(?:[.,]\d+)?(?:e-\d+)?", text)
    return [float(each.replace(",", "")) for each in found]


def rounded(values, digits=2):
    """To so many significant digits: one number for all, or one for each value."""
    each = [digits] * len(values) if isinstance(digits, int) else digits
    return [float(f"{float(value):.{count}g}") for value, count in zip(values, each, strict=True)]
