"""The explorer: a paper's method beside a baseline, under the reader's control."""

import html
from collections.abc import Mapping
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any

import ipywidgets as widgets
import numpy as np
from IPython.display import display

from immunelib.algorithms import method_class
from immunelib.checks import known, typed, within
from immunelib.problems.benchmark import Benchmark
from immunelib.report.display import show
from immunelib.report.scenes import Frame, Landscapes, Scene, Tours, record
from immunelib.study.protocol import READING_NAMES, READINGS, Paper

GENERATIONS = 60  # the most that a run is given; schedules such as inertia span them
FIRST_SHOWN = 6
MOST_STOPS = 1000
CAPTION = "A still picture. For the controls, run the notebook in JupyterLab."
# In JupyterLab, a live widget hides the picture and this note. A widget whose kernel has ended is hidden
# itself, as all that it shows is "model not found".
NOTE = f"""<small class="still-explorer">{CAPTION}</small><style>
.jp-OutputArea-child:has(.live-explorer) + *,
.jp-OutputArea-child:has(.live-explorer) + * + *,
.jp-OutputArea-child:has(+ * + * .still-explorer):has(.jupyter-widgets):not(:has(.live-explorer))
{{ display: none !important; }}
</style>"""

Range = tuple[float, float, float]


def _with_number(slider: widgets.SelectionSlider, step: float) -> widgets.HBox:
    """The slider's own readout ignores typing. A number typed in this one goes to the nearest stop."""
    number = widgets.FloatText(slider.value, step=step, tooltip=slider.description, layout={"width": "6em"})

    def settle(change: Any) -> None:
        slider.value = number.value = min(slider.options, key=lambda stop: abs(stop - change.new))

    for control in (slider, number):
        control.observe(settle, "value")
    return widgets.HBox([slider, number])


class Explorer:
    """The controls, the runs that they stand for, and the picture of one generation of those runs."""

    def __init__(
        self, paper: Paper, baseline: str, task: str, sliders: Mapping[str, Range], diagonal: bool = False
    ) -> None:
        self.paper, self.task = paper, known("task", task, paper.tasks)
        others = [label for label in paper.contenders if label != paper.champion]
        labels = known("baseline", baseline, others), paper.champion
        self.methods = {label: paper.contenders[label].method for label in labels}
        problem: Any = paper.tasks[task].problem
        view = Landscapes if isinstance(problem, Benchmark) else Tours
        if diagonal and view is Tours:
            raise ValueError(f"The task {task} is a tour, so it has no diagonal. Remove that argument.")
        marks = {"diagonal": True} if diagonal else {}
        self._scene = cache(lambda moved: view(self.methods, problem, moved, **marks))
        self._run = lru_cache(32)(self._record)
        self._resetting = False

        last = min(GENERATIONS, paper.tasks[task].generations)
        span = {"value": min(FIRST_SHOWN, last), "min": 0, "max": last}
        self.play = widgets.Play(interval=300, **span)
        self.generation = widgets.IntSlider(description="generation", layout={"width": "26em"}, **span)
        widgets.jslink((self.play, "value"), (self.generation, "value"))
        readings = [(name, reading) for reading, name in READING_NAMES.items()]
        self.reading = widgets.Dropdown(options=readings, description="reading", layout={"width": "18em"})
        self.seed = widgets.BoundedIntText(0, max=9999, description="seed", layout={"width": "12em"})
        self.moved = widgets.Checkbox(False, description=view.switch, indent=False, layout={"width": "12em"})
        self.sliders = {name: self._slider(name, limits) for name, limits in sliders.items()}
        self.image = widgets.Image(value=self.draw(), format="png", layout={"max_width": "100%"})
        self.message = widgets.HTML()

        self.reading.observe(self._reset, "value")
        for control in (self.generation, self.seed, self.moved, *self.sliders.values()):
            control.observe(self._refresh, "value")
        sliders_row = [_with_number(self.sliders[name], step) for name, (_, _, step) in sliders.items()]
        rows = [self.reading, self.seed, self.moved], sliders_row, [self.play, self.generation]
        wrapped = [widgets.Box(row, layout={"flex_flow": "row wrap", "grid_gap": "0 1em"}) for row in rows]
        self.widget = widgets.VBox([*wrapped, self.message, self.image], layout={"align_items": "flex-start"})
        self.widget.add_class("live-explorer")

    @property
    def scene(self) -> Scene:
        return self._scene(self.moved.value)

    def stated(self, label: str, reading: str) -> dict[str, Any]:
        """Every option of a contender in a reading."""
        cell = self.paper.cell(label, self.task, self.paper.contenders[label].setting(reading))
        return vars(method_class(cell.method).options_class.read(cell.options))

    def options(self, label: str) -> dict[str, Any]:
        """The chosen reading, and over it each slider that has been moved, if the method has its option."""
        own, start = (self.stated(who, self.reading.value) for who in (label, self.paper.champion))
        moved = {name: slider.value for name, slider in self.sliders.items() if slider.value != start[name]}
        return {name: moved.get(name, value) for name, value in own.items()}

    def frames(self, label: str) -> list[Frame]:
        """A contender's run under the present controls."""
        return self._run(label, tuple(self.options(label).items()), self.moved.value, self.seed.value)

    def draw(self) -> bytes:
        generation = self.generation.value
        return self.scene.draw({label: self.frames(label)[generation] for label in self.methods}, generation)

    def _record(self, label: str, options: tuple[Any, ...], moved: bool, seed: int) -> list[Frame]:
        objective = self._scene(moved).objective
        return record(objective, self.methods[label], dict(options), self.generation.max, seed)

    def _slider(self, name: str, limits: Range) -> widgets.SelectionSlider:
        """Its stops include both readings' values, which need not lie on the grid."""
        champion, baseline = self.paper.champion, next(iter(self.methods))
        specs = fields(method_class(self.methods[champion]).options_class)
        numeric: dict[str, Any] = {spec.name: spec for spec in specs if spec.type in (int, float)}
        spec = numeric[known(f"numeric option of {champion}", name, numeric)]
        if not isinstance(limits, tuple | list) or len(limits) != 3:
            raise ValueError(f"The slider for {name} needs (low, high, step), not {limits!r}.")
        low, high, step = (typed(f"Each limit of the slider for {name}", x, spec.type) for x in limits)
        if not 0 < step <= high - low <= MOST_STOPS * step:
            raise ValueError(f"The slider for {name} needs low < high, 1 to {MOST_STOPS} steps apart.")
        for end in (low, high):
            within(name, end, *spec.metadata["range"])
        grid = [spec.type(float(f"{x:.12g}")) for x in np.arange(low, high + step * 1e-9, step)]
        starts = [self.stated(champion, reading)[name] for reading in READINGS]
        return widgets.SelectionSlider(
            options=sorted({*grid, *starts}),
            value=starts[0],
            description=f"{name} (both)" if name in self.stated(baseline, READINGS[0]) else name,
            tooltip=spec.metadata["doc"],
            continuous_update=False,
            readout=False,
            style={"description_width": "initial"},
            layout={"width": "22em"},
        )

    def _reset(self, change: Any) -> None:
        self._resetting = True
        for name, slider in self.sliders.items():
            slider.value = self.stated(self.paper.champion, self.reading.value)[name]
        self._resetting = False
        self._refresh(change)

    def _refresh(self, change: Any) -> None:
        if self._resetting:
            return
        try:
            self.image.value, problem = self.draw(), ""
        except Exception as error:  # Jupyter would send it to a log that nobody has open
            problem = f'<b role="alert">{type(error).__name__}: {html.escape(str(error))}</b>'
        self.message.value = problem
        self.image.layout.visibility = "hidden" if problem else "visible"

    def show(self) -> None:
        """The widget, and then a still picture with its note. Only the picture outlives the kernel."""
        alt = (
            f"{' and '.join(self.methods)} side by side at generation {self.generation.value}: "
            f"{self.scene.description}. Run the notebook in JupyterLab for the controls."
        )
        display(self.widget, exclude=["text/plain"])
        show(bytes(self.image.value), alt, {"caption": CAPTION})
        display({"text/html": NOTE}, metadata={"only_in_jupyter": True}, raw=True)


def explore(
    paper: Paper, baseline: str, task: str, sliders: Mapping[str, Range], diagonal: bool = False
) -> None:
    """Show `baseline` beside the paper's own method on a task, reduced to two dimensions if it has more.

    `sliders` maps numeric options of the paper's method to (low, high, step). `diagonal` draws x₁ = x₂.
    """
    Explorer(paper, baseline, task, sliders, diagonal).show()
