"""The audit, as its notebook sees it: stored runs, and the tables that answer each question."""

import json
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from immunelib.algorithms import METHODS, method_class
from immunelib.bias.equal_cost import ratio_of_medians, samples_at_equal_cost, scores_of
from immunelib.bias.ratios import FLAGGED, PULLS, Scores, error_ratio, move_effects
from immunelib.checks import typed
from immunelib.locations import stored_result
from immunelib.papers import PAPERS, protocol_of
from immunelib.papers import audit as protocol
from immunelib.papers.audit import CONTESTED_MOVES, CONTROL, PAIRINGS, SETTINGS, YARDSTICKS
from immunelib.problems.moves import MOVES
from immunelib.problems.suites import LIMITS
from immunelib.report import tables
from immunelib.report.display import say
from immunelib.report.parameters import Settings
from immunelib.report.workspace import Workspace
from immunelib.runs.arrays import Runs, target_share
from immunelib.study.fillings import changed
from immunelib.study.protocol import BEST_FILE, READING_NAMES, READINGS, Filling, Paper
from immunelib.study.statistics import duels
from immunelib.study.verdicts import contest_samples, headline_cells, headline_contests

SETTING_NAMES = READING_NAMES | {
    "closest against tuned": "fitted against tuned, optimum moved",
    "tuned": "tuned against tuned, optimum moved",
    "defaults": "library defaults",
}
OUTCOMES = {"holds": "won", "no difference": "drawn", "reversed": "lost"}


class Audit(Workspace):
    """Reads the audit's stored runs. The quick profile shortens only a recomputation."""

    subject = "Our audit of our own versions of the papers' methods."

    def __init__(self, recompute_audit: bool = False, **parameters: Any) -> None:
        settings = Settings(recompute=typed("recompute_audit", recompute_audit, bool), **parameters)
        super().__init__("audit", settings, "audit")
        self.is_short = settings.recompute and settings.profile == "quick"
        self.warning = self.warning if self.is_short else ""
        self.scale = scale = protocol.QUICK if self.is_short else protocol.Scale()
        if missing := " and ".join(key for key in PAPERS if key not in self.tuned):
            say(f"> **The audit leaves out {missing}.** Run `make survey`, and then `make audit`.")
        self.papers = papers = {key: protocol_of(key)() for key in PAPERS if key in self.tuned}
        used = {key: {c.method for c in protocol_of(key)().contenders.values()} for key in PAPERS}
        left_out = set().union(*used.values()).difference(*(used[key] for key in papers))
        self.methods = methods = [name for name in METHODS if name not in left_out]
        self._budgets = {key: protocol.equal_budget(paper, scale) for key, paper in papers.items()}
        try:
            self.bbob = self.repeat(protocol.bbob_cells([*papers.values()], scale, methods), scale.bbob_runs)
            self.yardsticks = {
                key: self.repeat(protocol.yardstick_cells(paper, self.budget(key)), scale.yardstick_runs)
                for key, paper in papers.items()
            }
        except ModuleNotFoundError as error:
            raise ValueError(
                f"Computing the audit's runs needs {error.name}. Install immunelib with its `audit` extra."
            ) from error
        self.classic = self.repeat(protocol.classic_cells(scale, methods), scale.classic_runs)
        self.runs = {key: self._runs_of(paper) for key, paper in papers.items()}
        if self.is_short:
            say("> **This is a short trial, not the audit's protocol.** The text describes the full one.")

    def _runs_of(self, paper: Paper) -> dict[tuple[Any, ...], Runs]:
        scale, budget = self.scale, self.budget(paper.key)
        contests = protocol.contest_cells(paper, self.tuned[paper.key], budget, scale)
        ratios = protocol.ratio_cells(paper, budget, scale)
        tuned = {label: cell for label, cell in contests.items() if label[1] == "tuned"}
        made = self.repeat(contests, scale.runs) | self.repeat(tuned, scale.tuned_runs)
        return made | self.repeat(ratios, scale.runs_per_task(paper))

    @cached_property
    def tuned(self) -> dict[str, dict[str, Filling]]:
        """By paper and contender, the filling that `immunelib tune` chose for the fair contest."""
        tuned = {}
        for key in PAPERS:
            if (path := stored_result(self.root, key, BEST_FILE)).is_file():
                rows = pd.read_csv(path).query("search == 'contest'").itertuples()
                printed = protocol_of(key)().filling("printed")
                tuned[key] = {row.method: changed(printed, json.loads(row.changes)) for row in rows}
        return tuned

    def arm(self, key: str, question: str, setting: str, who: str) -> list[Runs]:
        """The runs of a contender, or of the paper's method without an operator, task by task."""
        return [runs for label, runs in self.runs[key].items() if label[:3] == (question, setting, who)]

    def _scores(self, *arm: str) -> Scores:
        return [scores_of(runs) for runs in self.arm(*arm)]

    def budget(self, key: str) -> int:
        """The evaluations that every method gets at equal cost on this paper's problems."""
        return self._budgets[key]

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """Each headline contest under each question, Holm-corrected per paper, question and setting."""
        asked = [("equal", name, pair) for name, pair in PAIRINGS.items()]
        asked += [(move, reading, (reading, reading)) for move in CONTESTED_MOVES for reading in READINGS]
        rows = []
        for (key, paper), (question, setting, (own, theirs)) in product(self.papers.items(), asked):
            results = {
                (who, task): self.runs[key][question, own if who == paper.champion else theirs, who, task]
                for who, task in headline_cells(paper)
            }
            samples = samples_at_equal_cost if question == "equal" else contest_samples
            contests = headline_contests(paper)
            for c, duel in zip(contests, duels([samples(paper, contest, results) for contest in contests])):
                rows.append((key, question, setting, c.loser, c.task, *duel.effect, duel.verdict, c.id))
        columns = ["paper", "question", "setting", "baseline", "task", "effect", "low", "high", "verdict"]
        return pd.DataFrame(rows, columns=[*columns, "contest"])

    def contests(self, *questions: str) -> pd.DataFrame:
        """How many contests each paper's method won, drew and lost against each baseline."""
        table: dict[tuple[str, str], dict[tuple[str, ...], int]] = {}
        rows = self.verdicts[self.verdicts.question.isin(questions)]
        rows = rows.sort_values("setting", key=lambda names: names.map(list(PAIRINGS).index), kind="stable")
        for (key, baseline, setting, question), group in rows.groupby(
            ["paper", "baseline", "setting", "question"], sort=False
        ):
            heading = (SETTING_NAMES[setting], MOVES.get(question, "equal cost"))
            table.setdefault((self.papers[key].champion, baseline), {}).update(
                {(*heading, word): (group.verdict == verdict).sum() for verdict, word in OUTCOMES.items()}
            )
        levels = ["setting", "question", "outcome"]
        counts = pd.DataFrame(table).T.rename_axis(index=["method", "baseline"], columns=levels)
        return counts if len(questions) > 1 else counts.droplevel("question", axis=1)

    @cached_property
    def bias(self) -> pd.DataFrame:
        """The ratios of `bias.RATIOS`: readings on their paper's problems, defaults on the classic suite.

        A paper's baselines have only `shifted`. `pull` names the flagged parts.
        """
        arms = {
            (key, reading, who): {m: found for m in MOVES if (found := self._scores(key, m, reading, who))}
            for key, paper in self.papers.items()
            for reading in READINGS
            for who in dict.fromkeys(label for label, _ in headline_cells(paper))
        }
        for name in (*self.methods, CONTROL):
            by_move = {move: scores_of(self.classic[move, name]) for move in MOVES}
            arms["", "defaults", name] = {m: list(s.reshape(-1, len(LIMITS)).T) for m, s in by_move.items()}
        rows = []
        for label, arm in arms.items():
            effects = move_effects(arm)
            row: dict[str, Any] = dict(zip(("paper", "setting", "method"), label))
            pulls = [name for name, e in effects.items() if name in PULLS and e.verdict == FLAGGED]
            row["flagged"] = bool(pulls) or effects["shifted"].verdict == FLAGGED
            row["pull"] = " and ".join(pulls)
            row["by medians"] = ratio_of_medians(arm["shifted"], arm["unmoved"])
            for name, effect in effects.items():
                row |= dict(zip((name, f"{name} low", f"{name} high", f"{name} verdict"), effect))
            rows.append(row)
        return pd.DataFrame(rows)

    @cached_property
    def ablation(self) -> pd.DataFrame:
        """Powers of ten of error that each operator is worth at equal cost. NaN where it is already off."""
        rows = []
        for key, paper in self.papers.items():
            read = method_class(paper.contenders[paper.champion].method).options_class.read
            for operator, setting in product(paper.operators, SETTINGS):
                arms = [(key, "without", setting, operator), (key, "whole", setting, paper.champion)]
                off, on = (read(self.arm(*arm)[0].cell.options) for arm in arms)
                worth, low, high = np.log10(error_ratio(*(self._scores(*arm) for arm in arms)))
                verdict = "helps" if low > 0 else "harms" if high < 0 else "not shown"
                found = (worth, low, high, verdict) if on != off else (np.nan, np.nan, np.nan, "already off")
                rows.append((paper.champion, operator, setting, *found))
        columns = ["method", "operator", "setting", "decades", "low", "high", "verdict"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def bbob_shares(self) -> pd.DataFrame:
        rows = [(*label, float(target_share(runs.errors))) for label, runs in self.bbob.items()]
        return pd.DataFrame(rows, columns=["paper", "setting", "method", "share"])

    def by_reading(self, table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """Rows of `bias` or `bbob_shares` for the papers' contenders, with the readings side by side."""
        rows = table[table.paper != ""]
        parts = {r: rows[rows.setting == r].set_index(["paper", "method"])[list(columns)] for r in READINGS}
        return pd.concat(parts, axis=1, names=["setting", "quantity"])

    def paper_shares(self) -> pd.DataFrame:
        """The share of targets that each paper's method and the yardsticks reach on its problems."""
        table = {}
        for key, paper in self.papers.items():
            arms = {setting: self.arm(key, "whole", setting, paper.champion) for setting in SETTINGS}
            arms |= {y: [self.yardsticks[key][y, task] for task in paper.audit_tasks] for y in YARDSTICKS}
            table[paper.champion] = {"evaluations": self.budget(key)} | {
                name: round(float(np.mean([target_share(runs.errors) for runs in arm])), 2)
                for name, arm in arms.items()
            }
        return pd.DataFrame.from_dict(table, orient="index").rename_axis("method")

    def finish(self) -> None:
        tuned = [  # `filling` was a number of the survey in earlier releases
            (key, label, "", json.dumps(filling[label]))
            for key, winners in self.tuned.items()
            for label, filling in winners.items()
        ]
        whole = {
            "tuned": pd.DataFrame(tuned, columns=["paper", "method", "filling", "setting"]),
            "verdicts": self.verdicts,
            "bias": self.bias,
            "ablation": self.ablation,
            "bbob": self.bbob_shares,
        }
        for name, table in whole.items():
            self.save(f"{name}.csv", tables.to_csv(table))
        super().finish()
