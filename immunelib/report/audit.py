"""The audit, as its notebook sees it: stored runs, and the tables that answer each question."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from immunelib.algorithms import METHODS, method_class
from immunelib.checks import typed
from immunelib.papers import PAPERS, protocol_of
from immunelib.papers import audit as protocol
from immunelib.papers.audit import BIAS_THRESHOLD, CONTROL, MOVES, SETTINGS, YARDSTICKS, baselines
from immunelib.problems.classic import LIMITS
from immunelib.problems.spaces import Array
from immunelib.report import tables
from immunelib.report.display import say
from immunelib.report.parameters import Settings
from immunelib.report.workspace import Workspace
from immunelib.study.effects import bias_ratio, decades_gained, floored, standings
from immunelib.study.protocol import READINGS
from immunelib.study.runs import target_share
from immunelib.study.statistics import duels

CONTESTS = {"equal": SETTINGS, "unmoved": READINGS, "shifted": READINGS, "rotated": READINGS}


class Audit(Workspace):
    """Reads the audit's stored runs. The quick profile shortens only a recomputation."""

    def __init__(self, recompute_audit: bool = False, **parameters: Any) -> None:
        settings = Settings(recompute=typed("recompute_audit", recompute_audit, bool), **parameters)
        super().__init__("audit", settings, "audit")
        self.is_short = settings.recompute and settings.profile == "quick"
        self.scale = scale = protocol.QUICK if self.is_short else protocol.Scale()
        self.papers = papers = {key: protocol_of(key)() for key in PAPERS}
        try:
            self.bbob = self.repeat(protocol.bbob_cells(list(papers.values()), scale), scale.bbob_runs)
            self.yardsticks = {
                key: self.repeat(protocol.yardstick_cells(paper, scale), scale.yardstick_runs)
                for key, paper in papers.items()
            }
        except ModuleNotFoundError as error:
            raise ValueError(
                f"Computing the audit's runs needs {error.name}. Install immunelib with its `audit` extra."
            ) from error
        self.classic = self.repeat(protocol.classic_cells(scale), scale.classic_runs)
        self.runs = {
            key: self.repeat(protocol.paper_cells(p, scale), scale.runs) for key, p in papers.items()
        }
        if self.is_short:
            say("> **This is a short trial, not the audit's protocol.** The text describes the full one.")

    def errors(self, key: str, question: str, setting: str, who: str) -> list[Array]:
        """The floored errors of a contender, or of the champion without an operator, task by task."""
        tasks = self.papers[key].audit_tasks
        return [floored(self.runs[key][question, setting, who, task].errors) for task in tasks]

    def budget(self, key: str) -> int:
        """The evaluations that every method gets at equal cost on this paper's problems."""
        return next(iter(self.yardsticks[key].values())).cell.max_evals or 0

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """Whether a paper's method beats each baseline, Holm-corrected per paper, question and setting."""
        rows = []
        for key, paper in self.papers.items():
            for question, setting in ((q, s) for q, settings in CONTESTS.items() for s in settings):
                labels = list(product(baselines(paper), paper.audit_tasks))
                runs = self.runs[key]
                pairs = [
                    (
                        standings(runs[question, setting, paper.champion, task]),
                        standings(runs[question, setting, baseline, task]),
                    )
                    for baseline, task in labels
                ]
                for label, duel in zip(labels, duels(pairs)):
                    rows.append((key, question, setting, *label, *duel.effect, duel.verdict))
        columns = ["paper", "question", "setting", "baseline", "task", "effect", "low", "high", "verdict"]
        return pd.DataFrame(rows, columns=columns)

    def contests(self, *questions: str) -> pd.DataFrame:
        """Wins, draws and losses of each paper's method against each baseline, over its problems."""
        table: dict[tuple[str, str], dict[Any, str]] = {}
        rows = self.verdicts[self.verdicts.question.isin(questions)]
        for (key, baseline, setting, question), group in rows.groupby(
            ["paper", "baseline", "setting", "question"], sort=False
        ):
            tally = (
                str((group.verdict == verdict).sum()) for verdict in ("holds", "no difference", "reversed")
            )
            column = (setting, question) if len(questions) > 1 else setting
            table.setdefault((self.papers[key].champion, baseline), {})[column] = " / ".join(tally)
        frame = pd.DataFrame(table).T.rename_axis(index=["method", "baseline"])
        return frame[list(READINGS)] if len(questions) > 1 else frame

    @cached_property
    def bias(self) -> pd.DataFrame:
        """Error moved over unmoved: readings on their paper's problems, defaults on the classic suite."""
        errors = {
            (key, setting, label): [self.errors(key, move, setting, label) for move in MOVES]
            for key, paper in self.papers.items()
            for setting in READINGS
            for label in paper.contenders
        }
        for name in (*METHODS, CONTROL):
            by_move = (self.classic[move, name].errors for move in MOVES)
            errors["", "defaults", name] = [list(runs.reshape(-1, len(LIMITS)).T) for runs in by_move]
        rows = [
            (
                *label,
                bias_ratio(shifted, unmoved),
                bias_ratio(shifted, unmoved, np.median),
                bias_ratio(rotated, unmoved),
            )
            for label, (unmoved, shifted, rotated) in errors.items()
        ]
        table = pd.DataFrame(rows, columns=["paper", "setting", "method", "shifted", "by medians", "rotated"])
        return table.assign(flagged=table.shifted > BIAS_THRESHOLD)

    @cached_property
    def ablation(self) -> pd.DataFrame:
        """Decades of error that each operator is worth at equal cost. NaN where it is already off."""
        rows = []
        for key, paper in self.papers.items():
            read = method_class(paper.contenders[paper.champion].method).options_class.read
            for operator, setting in ((o, s) for o in paper.operators for s in SETTINGS):
                arms = [("equal", setting, paper.champion), ("without", setting, operator)]
                on, off = (read(self.runs[key][*arm, paper.audit_tasks[0]].cell.options) for arm in arms)
                worth: Sequence[float] = decades_gained(*(self.errors(key, *arm) for arm in arms))
                rows.append(
                    (paper.champion, operator, setting, *(worth if on != off else [float("nan")] * 3))
                )
        return pd.DataFrame(rows, columns=["method", "operator", "setting", "decades", "low", "high"])

    @cached_property
    def bbob_shares(self) -> pd.DataFrame:
        rows = [(*label, float(target_share(runs.errors))) for label, runs in self.bbob.items()]
        return pd.DataFrame(rows, columns=["paper", "setting", "method", "share"])

    def by_reading(self, table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """Rows of `bias` or `bbob_shares` for the papers' contenders, with the readings side by side."""
        rows = table[table.paper != ""]
        parts = {r: rows[rows.setting == r].set_index(["paper", "method"])[list(columns)] for r in READINGS}
        return pd.concat(parts, axis=1)

    def paper_shares(self) -> pd.DataFrame:
        """The share of targets that each paper's method and the yardsticks reach on its problems."""
        table = {}
        for key, paper in self.papers.items():
            errors = {setting: self.errors(key, "equal", setting, paper.champion) for setting in SETTINGS}
            errors |= {
                y: [self.yardsticks[key][y, task].errors for task in paper.audit_tasks] for y in YARDSTICKS
            }
            shares = {name: sum(map(target_share, tasks)) / len(tasks) for name, tasks in errors.items()}
            table[paper.champion] = {"evaluations": f"{self.budget(key):,}"} | {
                n: f"{s:.2f}" for n, s in shares.items()
            }
        return pd.DataFrame(table).T

    def finish(self) -> None:
        whole = {
            "verdicts": self.verdicts,
            "bias": self.bias,
            "ablation": self.ablation,
            "bbob": self.bbob_shares,
        }
        for name, table in whole.items():
            self.save(f"{name}.csv", tables.to_csv(table))
        super().finish()
