"""What the lessons say of their own runs and explorers holds on other seeds than the ones that they show."""

import hashlib
import re
from unittest.mock import patch

import matplotlib.style
import numpy as np
import pytest
from lesson_code import explorer_of, from_scratch, lesson_cells, run_lesson, tagged
from support import ROOT

import immunelib
from immunelib.commands.pages import tags
from immunelib.papers import PAPERS
from immunelib.problems.functions import sphere
from immunelib.report.style import use_style

pytestmark = pytest.mark.slow

SEEDS = range(8)


def reseeded(key, offset):
    """The lesson's own cells, with `offset` added to every seed."""
    seeded = np.random.default_rng
    with patch("numpy.random.default_rng", lambda seed: seeded(seed + offset)):
        return run_lesson(key)


def ends(panel):
    """The last values of the runs of each label."""
    return [runs[..., -1] for runs in panel.values()]


def test_ispso_trails_through_its_roulette_and_the_trick_wins_only_at_the_centre():
    ratios = []
    for offset in range(5):
        _, changed, trick = reseeded("ispso", offset)["shown"]
        immune, basic, without_roulette = ends(changed["Sphere"])
        ratios.append((immune / basic, without_roulette / basic))
        (honest, tricked), (moved_honest, moved_tricked) = map(ends, trick.values())
        assert tricked < honest / 2e6 and moved_tricked > moved_honest
    behind, level = np.median(ratios, axis=0)
    assert behind > 5 and 0.2 < level < 5


def test_ispso_barely_optimises_if_a_copy_takes_only_its_position():
    options = immunelib.paper_options("ispso") | {"inherit": "position"}
    for seed in range(3):
        how = {"vectorized": True, "max_generations": 500, "rng": seed, "options": options}
        result = immunelib.minimize(sphere, [(-100, 100)] * 30, "ispso", **how)
        assert result.fun > result.history[0] / 10


@pytest.mark.parametrize("offset", [0, 100])
def test_the_inertia_decides_whether_pclonalg_wins(offset):
    first, by_inertia = reseeded("pclonalg", offset)["shown"]
    flight, no_flight = ends(first["inertia 0.7"])
    (low, _), (high, _) = map(ends, by_inertia.values())
    assert 10 * flight.max() < no_flight.min()
    assert low.max() < no_flight.min() and no_flight.max() < high.min()


def test_most_runs_of_pclonalg_freeze_when_the_starred_line_is_changed():
    def frozen():
        runs = [names["pclonalg"](sphere, 20, 5.12, np.random.default_rng(seed)) for seed in SEEDS]
        return np.mean([run[-1] > max(20, 0.8 * run[-30]) for run in runs])

    names = from_scratch("pclonalg")
    assert frozen() == 0
    exec(tagged("pclonalg", "from-scratch")[-1].source.replace("np.full(size, np.inf)", "values"), names)
    assert frozen() > 0.5


def test_one_draw_speeds_pies_up_along_the_diagonal_unless_the_minimum_is_moved():
    lessons = [reseeded("pies", offset) for offset in (0, 100, 200)]
    per_gene, once, moved = np.hstack([ends(names["shown"][-1]["Rosenbrock"]) for names in lessons])
    assert per_gene.min() > 1
    assert 100 * np.median(once) < np.median(per_gene) < 3 * np.median(moved)
    assert all(np.median(np.ptp(names["crowd"], axis=1)) < 0.02 for names in lessons)


def test_ibdesa_needs_its_duel_and_stopped_runs_end_just_under_any_threshold():
    lessons = [reseeded("ibdesa", offset) for offset in (0, 100, 200, 300)]
    duel, no_duel = np.hstack([ends(names["shown"][0]["Multimodal"]) for names in lessons])
    assert (duel < 1e-4).mean() <= 0.1 and 0.9 < np.median(duel) < 15 and 30 < np.median(no_duel) < 70
    for threshold, errors in (item for names in lessons for item in names["stopped"].items()):
        assert 3 <= (errors < threshold).sum() < len(errors)
        assert np.median(errors[errors < threshold]) > threshold / 10


@pytest.mark.parametrize("offset", [0, 100])
def test_the_leak_stalls_imbpso_and_the_code_matters_more_than_the_leaders(offset):
    leaks, settings, codes = reseeded("imbpso", offset)["shown"]
    low, high, many_leaders, none = ends(leaks["perfect leaders"])
    assert low > high > many_leaders > none == 0
    stated, more_leaders, no_leak = map(np.median, ends(settings["sphere"]))
    assert stated / 3 < more_leaders and min(stated, more_leaders) > 20 * no_leak > 0
    (plain, plain_more), (gray, gray_more) = (map(np.median, ends(panel)) for panel in codes.values())
    assert min(plain, plain_more) > gray >= gray_more == 0


# "Predict, then try"


def explored(explorer, label, moved=False, **sliders):
    """A run's frames for each seed, with the controls set as a student would set them."""
    explorer.draw = lambda: b""
    explorer.moved.value, start = moved, explorer.stated(explorer.paper.champion, "printed")
    for name, slider in explorer.sliders.items():
        slider.value = sliders.pop(name, start[name])
    assert not sliders
    runs = []
    for explorer.seed.value in SEEDS:
        runs.append(explorer.frames(label))
    return runs


def at(generation, measure, runs):
    return np.array([measure(frames[generation]) for frames in runs])


def distances(frame, point):
    return np.linalg.norm(frame.points - point, axis=1)


def spread(frame):
    return np.median(distances(frame, np.median(frame.points, axis=0)))


def value(frame):
    return frame.value


def test_the_predictions_on_ispso():
    def strays(runs):
        return np.array([np.mean([(distances(f, f.best) > 20).sum() for f in run[30:]]) for run in runs])

    def from_star(frame):
        return np.median(distances(frame, explorer.scene.optima[0]))

    explorer = explorer_of("ispso")
    usual = explored(explorer, "IS-PSO")
    assert (strays(usual) > 5 * strays(explored(explorer, "bPSO"))).all()
    assert (at(6, spread, explored(explorer, "IS-PSO", alpha=1)) < at(6, spread, usual) / 2).all()
    inoculated = explored(explorer, "IS-PSO", moved=True, inoculated_share=1, gene_share=1)
    assert (at(1, from_star, inoculated) < 0.55 * at(0, from_star, inoculated)).all()


def test_the_predictions_on_pclonalg():
    def gathered(frame):
        return (distances(frame, frame.best) < 0.5).sum()

    explorer = explorer_of("pclonalg")
    assert at(60, gathered, explored(explorer, "PCLONALG", attraction=0, inertia=0)).max() <= 4
    pulled = explored(explorer, "PCLONALG", inertia=0)
    assert (abs(at(60, gathered, pulled) - 10) <= 2).all() and 2 <= (at(60, value, pulled) > 0.9).sum() <= 6
    assert at(60, gathered, explored(explorer, "PCLONALG", inertia=1)).max() <= 4


def test_the_predictions_on_pies_at_the_generation_that_the_lesson_and_the_teaching_notes_name():
    def share(frame):
        """Of the antibodies away from the origin, since a crowd there draws no line."""
        return np.mean(np.ptp(frame.points[distances(frame, 0) > 0.5], axis=1) < 0.2)

    def on_the_line(generation, **controls):
        return at(generation, share, explored(explorer, "PIES", **controls))

    texts = (ROOT / "docs/teaching.md", ROOT / f"notebooks/{PAPERS['pies']}.ipynb")
    named = r"(?:explorer to generation|Set the generation to) (\d+)"
    (generation,) = {int(re.search(named, path.read_text(encoding="utf-8"))[1]) for path in texts}
    explorer = explorer_of("pies")
    usual = on_the_line(generation)
    assert min(*usual, *on_the_line(generation, moved=True)) > 4 * 0.04  # by chance it would be 0.04
    assert (on_the_line(generation, reach=0.1) < usual).all()
    assert (on_the_line(generation, renewal=0.5) < usual).all()
    assert np.median(on_the_line(60)) < np.median(usual) / 2


def test_the_predictions_on_ibdesa():
    def new_genes(label):
        runs = explored(explorer, label, mutation_rate=0)
        return [not np.isin(run[3].points.round(9), run[0].points.round(9)).all() for run in runs]

    explorer = explorer_of("ibdesa")
    for runs in (explored(explorer, label) for label in ("ES", "IBDESA")):
        assert np.median(at(6, spread, runs)) > 0.5 and np.median(at(20, spread, runs)) < 0.001
    assert all(new_genes("IBDESA")) and not any(new_genes("ES"))
    short = explored(explorer, "IBDESA", mutation_rate=0, scale=0.1)
    assert at(60, spread, short).max() < 1e-9 and np.median(920 - at(60, value, short)) > 0.001


def test_the_predictions_on_imbpso():
    def undecided(frame):
        return frame.genes.var(axis=0).mean()

    explorer, no_leak = explorer_of("imbpso"), {"inertia_start": 1, "inertia_end": 1}
    for runs in (explored(explorer, label) for label in ("BPSO", "IMBPSO")):
        assert np.median(at(60, value, runs)) < 1 and np.median(at(60, spread, runs)) > 30
    basic, immune = (at(30, undecided, explored(explorer, label, **no_leak)) for label in ("BPSO", "IMBPSO"))
    assert (immune < basic / 2).all()
    assert (at(60, value, explored(explorer, "IMBPSO", bits=4, **no_leak)) == 0).all()
    assert (at(60, value, explored(explorer, "IMBPSO", moved=True, bits=4, **no_leak)) > 1).all()


@pytest.mark.parametrize("key", PAPERS)
def test_a_lessons_pictures_are_the_same_after_the_replication_has_set_its_style(key):
    def pictures():
        names = {}
        with patch("immunelib.report.lesson_plots.display") as display:
            for cell in lesson_cells(key):
                if not tags(cell) & {"embed", "library"}:
                    exec(cell.source, names)
        return [hashlib.md5(call.args[0]["image/png"].encode()).digest() for call in display.call_args_list]

    with matplotlib.style.context("default"):
        first = pictures()
        use_style()
        assert first and pictures() == first
