"""The explorer's callbacks, driven as the controls would drive them."""

import io
from dataclasses import replace

import numpy as np
import pytest
from lesson_code import explorer_of
from matplotlib.image import imread

from immunelib import minimize
from immunelib.papers import PAPERS
from immunelib.problems.benchmark import Benchmark
from immunelib.report import explorer as module
from immunelib.report.explorer import Explorer
from immunelib.report.scenes import Landscapes
from immunelib.study.protocol import READINGS, Contender, Paper, Task
from immunelib.tsp.cities import Cities

TOY = Paper(
    key="toy",
    headline="",
    champion="new",
    paper_runs=1,
    contenders={
        "old": Contender("pso", {"v_max": 0.3}),
        "binary": Contender("bpso", {}),
        "new": Contender("pso", {"v_max": 0.123}, {"v_max": 0.9, "draws": "particle"}),
    },
    tasks={"f": Task(Benchmark("rastrigin", 30, -5, 5), 12, options={"new": {"population_size": 7}})},
    claims=[],
    operators={},
    audit_tasks=[],
)
SPEED = {"v_max": (0.1, 0.5, 0.1)}


def pixels(explorer):
    """The picture under the titles, which would change by themselves."""
    assert explorer.message.value == ""
    return imread(io.BytesIO(explorer.image.value))[50:]


def paths(explorer):
    return [b"".join(f.points.tobytes() for f in explorer.frames(label)) for label in explorer.methods]


@pytest.fixture
def toy():
    return Explorer(TOY, "old", "f", SPEED)


@pytest.fixture
def runs_made(monkeypatch):
    made, record = [], module.record
    monkeypatch.setattr(module, "record", lambda *arguments: made.append(arguments) or record(*arguments))
    return made


@pytest.mark.parametrize("key", PAPERS)
@pytest.mark.slow
def test_every_control_of_a_notebooks_explorer_changes_its_runs_and_its_picture(key):
    explorer = explorer_of(key)
    start, picture = paths(explorer), pixels(explorer)
    for control, value in ((explorer.moved, True), (explorer.seed, 1), (explorer.generation, 0)):
        before, control.value = control.value, value
        assert (pixels(explorer) != picture).any()
        assert all(map(bytes.__ne__, paths(explorer), start)) == (control is not explorer.generation)
        control.value = before
    assert (pixels(explorer) == picture).all()

    effective = set()
    for reading in READINGS:
        explorer.reading.value = reading
        start = paths(explorer)[1]
        for name, slider in explorer.sliders.items():
            before = slider.index
            for index in (0, len(slider.options) - 1, before):
                slider.index = index
                assert explorer.message.value == ""
                effective |= {name} if paths(explorer)[1] != start else set()
    assert effective == set(explorer.sliders) != set()


def test_the_frames_are_those_of_minimize_in_two_dimensions(toy):
    objective = Benchmark("rastrigin", 2, -5, 5).objective()
    result = minimize(
        objective.fun, objective.bounds, "pso", vectorized=True, max_generations=12, rng=0,
        options={"v_max": 0.123, "population_size": 7}, keep_populations=True,
    )  # fmt: skip
    frames = toy.frames("new")
    assert np.array_equal([frame.points for frame in frames], result.populations)
    assert [frame.value for frame in frames] == result.history.tolist()
    toy.generation.value = 12
    assert np.array_equal(toy.scene.dots[1].get_xydata(), result.population)
    assert np.array_equal(toy.scene.bests[1].get_xydata(), [result.x])
    assert {"12", f"{result.fun:.6g}", "91"} <= set(toy.scene.grid[0, 1].get_title().split())


def test_a_slider_starts_at_the_reading_and_once_moved_sets_both_methods(toy):
    assert toy.sliders["v_max"].options == (0.1, 0.123, 0.2, 0.3, 0.4, 0.5, 0.9)
    assert [toy.options(label)["v_max"] for label in toy.methods] == [0.3, 0.123]
    start, picture = paths(toy), pixels(toy)
    toy.sliders["v_max"].value = 0.5
    assert [toy.options(label)["v_max"] for label in toy.methods] == [0.5, 0.5]
    assert all(map(bytes.__ne__, paths(toy), start))
    assert (pixels(toy) != picture).any()


@pytest.mark.parametrize(("typed", "used"), [(0.3, 0.3), (0.42, 0.4), (0.13, 0.123), (-7, 0.1), (7, 0.9)])
def test_a_typed_number_goes_to_the_nearest_stop_and_the_box_shows_what_is_used(toy, typed, used):
    ((slider, number),) = (pair.children for pair in toy.widget.children[1].children)
    number.value = typed
    assert number.value == slider.value == toy.options("new")["v_max"] == used
    toy.reading.value = "closest"
    assert number.value == 0.9


def test_a_change_of_reading_resets_the_sliders_and_runs_only_what_differs(toy, runs_made):
    toy.sliders["v_max"].value = 0.5
    picture = pixels(toy)
    runs_made.clear()
    toy.reading.value = "closest"
    assert toy.sliders["v_max"].value == 0.9
    assert [(options["v_max"], options["draws"]) for _, _, options, *_ in runs_made] == [(0.9, "particle")]
    assert (pixels(toy) != picture).any()


def test_playing_runs_nothing_and_leaves_no_trace_of_earlier_frames(toy, runs_made):
    picture = pixels(toy)
    for generation in (0, 12, module.FIRST_SHOWN):
        toy.generation.value = generation
    assert runs_made == []
    assert (pixels(toy) == picture).all()


@pytest.mark.parametrize(("function", "optima"), [("rastrigin", 1), ("sinc", 1), ("six_hump_camel", 2)])
def test_the_marked_optimum_moves_with_the_function(function, optima):
    home, away = (Landscapes({"a": "pso"}, Benchmark(function, 2, -8, 8), moved) for moved in (False, True))
    for scene in (home, away):
        stars = scene.grid[0, 0].lines[0].get_xydata()
        assert scene.objective.fun(stars) == pytest.approx([scene.objective.optimum] * optima)
    assert np.linalg.norm(home.optima - away.optima) > 1


def test_only_a_bit_method_gets_a_raster_and_it_holds_the_bits():
    explorer = Explorer(TOY, "binary", "f", {})
    frame = explorer.frames("binary")[explorer.generation.value]
    assert list(explorer.scene.rasters) == [0]
    assert frame.genes.dtype == bool and frame.points.shape == (len(frame.genes), 2)
    assert np.array_equal(explorer.scene.rasters[0].get_array(), frame.genes)


def test_the_tour_drawn_has_the_length_shown_and_the_switch_gives_other_cities():
    contenders = {"old": Contender("cesa", {}), "new": Contender("pies", {})}
    explorer = Explorer(replace(TOY, contenders=contenders, tasks={"f": Task(Cities(8), 9)}), "old", "f", {})
    cities, explorer.moved.value = explorer.scene.cities, True
    assert (explorer.scene.cities != cities).any()
    legs = np.linalg.norm(np.diff(explorer.scene.tours[1].get_xydata(), axis=0), axis=1)
    assert legs.round().sum() == explorer.frames("new")[explorer.generation.value].value


def test_an_error_in_a_callback_is_shown_as_text_in_place_of_the_picture(toy, monkeypatch):
    def fail(*arguments):
        raise ValueError("needs <b>more")

    with monkeypatch.context() as patch:
        patch.setattr(module, "record", fail)
        toy.seed.value = 1
    assert "ValueError: needs &lt;b&gt;more" in toy.message.value
    assert toy.image.layout.visibility == "hidden"
    toy.seed.value = 2
    assert (toy.message.value, toy.image.layout.visibility) == ("", "visible")


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"baseline": "olde"}, "'old'"),
        ({"baseline": "new"}, "baseline"),
        ({"task": "g"}, "task"),
        ({"sliders": {"vmax": (0, 1, 0.1)}}, "v_max"),
        ({"sliders": {"draws": (0, 1, 1)}}, "draws"),
        ({"sliders": {"v_max": (0, 1)}}, "v_max"),
        ({"sliders": {"v_max": (1, 0, 0.1)}}, "v_max"),
        ({"sliders": {"v_max": (0, 1, 1e-9)}}, "v_max"),
        ({"sliders": {"v_max": (-1, 1, 1)}}, "v_max"),
        ({"sliders": {"population_size": (2, 9, 0.5)}}, "population_size"),
    ],
)
def test_wrong_arguments_are_named(wrong, message):
    with pytest.raises(ValueError, match=message):
        Explorer(TOY, **{"baseline": "old", "task": "f", "sliders": {}} | wrong)


def test_the_diagonal_is_drawn_on_request_whether_or_not_the_optimum_is_moved(toy):
    marked = Explorer(TOY, "old", "f", SPEED, diagonal=True)
    for moved in (False, True):
        toy.moved.value = marked.moved.value = moved
        for axes in marked.scene.grid[0]:
            x, y = axes.transData.transform([(t, t) for t in np.linspace(-4, 4, 100)]).T.astype(int)
            assert (pixels(marked) != pixels(toy)).any(axis=2)[-y - 1, x].mean() > 0.3
