"""The audit's figures."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from immunelib.algorithms import METHODS
from immunelib.papers.audit import BIAS_THRESHOLD, SETTINGS, YARDSTICKS
from immunelib.report.audit import Audit
from immunelib.report.plots import shared_legend
from immunelib.report.style import colour, line, panels, styled
from immunelib.study.runs import Runs, target_share

YARDSTICK_LINES = dict(zip(YARDSTICKS, (("#999999", ":"), ("#555555", "--"), ("#000000", "-"))))
SETTING_MARKERS = dict(zip(SETTINGS, "s^o"))
FIRST_EVALUATIONS = 100  # before this, a large first generation is still under way


def _ecdf(axes: Any, cells: Sequence[Runs], **style: Any) -> None:
    evaluations, shares = cells[0].cell.checkpoints(), target_share(np.vstack([runs.trace for runs in cells]))
    shown = evaluations >= FIRST_EVALUATIONS
    axes.plot(evaluations[shown], shares[shown], linewidth=1.6, **style)
    axes.set(xscale="log", xlabel="evaluations")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(True)


@styled
def bbob_ecdf(audit: Audit) -> Figure:
    """The papers' methods in each setting, and the baselines at their defaults, on BBOB."""
    figure, grid = panels(2, 2, size=(4.4, 3.5), sharey=True)
    own = {paper.contenders[paper.champion].method: paper for paper in audit.papers.values()}
    for axes, setting in zip(grid.flat, SETTINGS):
        for (method, paper), marker in zip(own.items(), cycle("osD^v")):
            label = ("", setting, method) if setting == "defaults" else (paper.key, setting, paper.champion)
            _ecdf(
                axes, [audit.bbob[label]], label=method, **line(method) | {"marker": marker, "markersize": 5}
            )
        axes.set_title(f"the papers' methods: {setting}")
    for method in (name for name in METHODS if name not in own):
        _ecdf(grid[1, 1], [audit.bbob["", "defaults", method]], label=method, **line(method))
    grid[1, 1].set_title("the baselines: defaults")
    for axes in grid.flat:
        for name, (shade, dashes) in YARDSTICK_LINES.items():
            _ecdf(axes, [audit.bbob["", "yardstick", name]], label=name, color=shade, linestyle=dashes)
    figure.supylabel("share of targets reached", size=10)
    shared_legend(figure, 6)
    return figure


@styled
def papers_ecdf(audit: Audit) -> Figure:
    """Each paper's method beside the yardsticks, on that paper's own problems."""
    figure, grid = panels(len(audit.papers) // 3 + 1, 3, size=(3, 2.8), sharey=True)
    for axes, (key, paper) in zip(grid.flat, audit.papers.items()):
        for setting, marker in SETTING_MARKERS.items():
            cells = [audit.runs[key]["equal", setting, paper.champion, task] for task in paper.audit_tasks]
            style = line(cells[0].cell.method) | {"marker": marker, "markevery": 0.15}
            _ecdf(axes, cells, markerfacecolor="white", **style)
        for name, (shade, dashes) in YARDSTICK_LINES.items():
            cells = [audit.yardsticks[key][name, task] for task in paper.audit_tasks]
            _ecdf(axes, cells, label=name, color=shade, linestyle=dashes)
        axes.set_title(f"{paper.champion}'s problems")
    for axes in grid.flat[len(audit.papers) :]:
        axes.axis("off")
    for setting, marker in SETTING_MARKERS.items():
        axes.plot([], [], marker, color="black", markerfacecolor="white", label=f"in colour: {setting}")
    handles = grid[0, 0].get_legend_handles_labels()[0] + axes.get_legend_handles_labels()[0]
    axes.legend(handles=handles, loc="center")
    figure.supylabel("share of targets reached", size=10)
    return figure


@styled
def moved_optimum(audit: Audit) -> Figure:
    """The ratios of `Audit.bias`: the papers' methods in both readings, then all defaults."""
    methods = {paper.champion: paper.contenders[paper.champion].method for paper in audit.papers.values()}
    table = audit.bias[audit.bias.method.isin(methods) | (audit.bias.setting == "defaults")]
    figure, grid = panels(1, 2, size=(4.4, 0.22 * len(table) + 0.8), sharey=True)
    for axes, move in zip(grid[0], ("shifted", "rotated")):
        for y, row in enumerate(table.itertuples()):
            shade, ratio = colour(methods.get(row.method, row.method)), getattr(row, move)
            axes.plot([1, ratio], [y, y], color=shade, marker=SETTING_MARKERS[row.setting], markevery=[1])
        axes.axvline(1, color="#999999", linewidth=0.8)
        axes.set(xscale="log", xlabel=f"error {move} / error unmoved", ylim=(len(table) - 0.4, -0.6))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.grid(True, axis="x")
    grid[0, 0].axvline(BIAS_THRESHOLD, color="black", linestyle="--", label="flagged beyond this line")
    grid[0, 0].set_yticks(range(len(table)), table.method + ", " + table.setting)
    shared_legend(figure)
    return figure


@styled
def ablation(audit: Audit) -> Figure:
    """What each operator is worth, with its 99 % interval."""
    heights = [len(paper.operators) + 0.7 for paper in audit.papers.values()]
    figure, grid = panels(
        len(heights), 1, size=(8.4, 0.4 * sum(heights) / len(heights) + 0.3), height_ratios=heights
    )
    for axes, paper in zip(grid[:, 0], audit.papers.values()):
        shade, rows = (
            colour(paper.contenders[paper.champion].method),
            audit.ablation.query("method == @paper.champion"),
        )
        for offset, (setting, marker) in zip((-0.26, 0, 0.26), SETTING_MARKERS.items()):
            own = rows[rows.setting == setting]
            y = np.arange(len(own)) + offset
            axes.hlines(y, own.low, own.high, color=shade)
            axes.plot(own.decades, y, marker, color=shade, markerfacecolor="white", markersize=5)
            axes.plot([], [], marker, color="black", markerfacecolor="white", label=setting)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set(
            yticks=range(len(own)),
            yticklabels=own.operator,
            ylim=(len(own) - 0.4, -0.6),
            title=paper.champion,
        )
        axes.grid(True, axis="x")
    axes.set_xlabel("decades by which the operator lowers the error (left of 0, it does harm)")
    shared_legend(figure)
    return figure
