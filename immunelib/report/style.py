"""One look for all figures: a fixed colour and line per method, whatever the user's matplotlibrc says."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from immunelib.locations import write_whole
from immunelib.report.lesson_plots import STYLE

# Okabe and Ito's colour-blind-safe palette, with Paul Tol's muted colours. The papers' own methods
# are warm and solid; methods that meet in one figure differ in both colour and line.
METHOD_STYLES: dict[str, tuple[str, Any]] = {
    "ispso": ("#D55E00", "-"),
    "pclonalg": ("#CC79A7", "-"),
    "pies": ("#E69F00", "-"),
    "ibdesa": ("#882255", "-"),
    "imbpso": ("#CC6677", "-"),
    "pso": ("#0072B2", "--"),
    "clonalg": ("#009E73", "-."),
    "cesa": ("#332288", "--"),
    "imsa": ("#44AA99", "-."),
    "es": ("#56B4E9", "--"),
    "de": ("#117733", "-."),
    "ga": ("#999933", ":"),
    "ia": ("#0099BB", (0, (5, 1, 1, 1, 1, 1))),
    "bpso": ("#997700", "-."),
}
OTHER_STYLE = ("#555555", ":")
VERDICT_COLOURS = {
    "matches": "#cfe8f7",
    "holds": "#cfe8f7",
    "as good": "#cfe8f7",
    "falls short": "#f9dcc4",
    "better": "#fbf0b8",
    "worse": "#f9dcc4",
    "fails": "#f9dcc4",
    "reversed": "#f9dcc4",
}

SHOWN_DPI, SAVED_DPI = STYLE["figure.dpi"], 200  # in a notebook, and in a file
styled = matplotlib.style.context(["default", STYLE])  # decorates a function that draws or saves a figure


def use_style() -> None:
    """Set the style for the rest of the process, as a notebook wants."""
    matplotlib.style.use(["default", STYLE])


def colour(method: str) -> str:
    return METHOD_STYLES.get(method, OTHER_STYLE)[0]


def line(method: str, variant: int = 0) -> dict[str, Any]:
    """Keyword arguments of `plot` for a method. Its variants after the first differ by a marker."""
    shade, dashes = METHOD_STYLES.get(method, OTHER_STYLE)
    return {"color": shade, "linestyle": dashes, "marker": ("", "o", "^", "s")[variant % 4], "markevery": 0.2}


def panels(rows: int = 1, columns: int = 1, size: tuple[float, float] = (3.6, 2.9), **shared: Any) -> Any:
    """A figure outside pyplot, and a (rows, columns) array of its axes, each of `size` inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, np.asarray(figure.subplots(rows, columns, squeeze=False, **shared))


@styled
def encode(figure: Figure, kind: str = "png", dpi: int = SHOWN_DPI) -> bytes:
    """A figure as "png" or "pdf", the same bytes each time."""
    buffer = io.BytesIO()
    metadata: dict[str, Any] = {"CreationDate": None, "Creator": None, "Producer": None}
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata if kind == "pdf" else {"Software": None})
    figure.set_layout_engine(None)  # it is settled; with any engine, even "none", each save draws twice
    return buffer.getvalue()


def figure_files(name: str, figure: Figure) -> dict[str, bytes]:
    """A figure as it is saved: a PNG and a PDF, by file name."""
    return {f"{name}.{kind}": encode(figure, kind, SAVED_DPI) for kind in ("png", "pdf")}


def save_with_figure(folder: str | os.PathLike[str], files: Mapping[str, str], figure: Figure) -> None:
    """Write `files`, figure.png and figure.pdf into a folder, over earlier ones."""
    contents: dict[str, str | bytes] = {**files, **figure_files("figure", figure)}
    for name, content in contents.items():
        write_whole(Path(folder).expanduser() / name, content)
