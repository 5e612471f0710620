"""A picture of a tour through a user's cities, whose names may be in any script."""

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure

from immunelib.problems.spaces import Array
from immunelib.report.diagrams import draw_tour
from immunelib.report.style import colour, panels, styled
from immunelib.tsp.distances import scaled_to_plane
from immunelib.tsp.instance import Instance

MOST_LABELS = 40
# Matplotlib's own font, then Chinese ones of Linux, Windows and macOS.
_FONTS = (
    "DejaVu Sans",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "SimHei",
    "Arial Unicode MS",
)


@styled
def tour_map(instance: Instance, tour: Array, method: str) -> Figure:
    """A name that no installed font can draw gives way to the city's number."""
    points, note = instance.coordinates, ""
    if points is None:
        scaled = scaled_to_plane(instance.distances)
        assert scaled, "the command refuses such distances before it searches"
        points, error = scaled
        note = (
            "Not a map: the cities are placed from their distances, by classical scaling.\n"
            f"Directions mean nothing, and drawn distances are off by {error:.0%} (root mean square)."
        )
    files = {font.name: font.fname for font in font_manager.fontManager.ttflist if font.name in _FONTS}
    glyphs = {chr(code) for file in files.values() for code in font_manager.get_font(file).get_charmap()}
    as_text = {"family": [name for name in _FONTS if name in files], "parse_math": False}

    def drawable(text: str, otherwise: str) -> str:
        text = text if len(text) <= 30 else text[:29] + "…"
        return text if text and set(text) <= glyphs else otherwise

    figure, grid = panels(size=(7, 5.5))
    axes = grid[0, 0]
    draw_tour(axes, points, tour, colour(method))
    if instance.metric in ("GEO", "great-circle km"):  # a degree of longitude shrinks towards the poles
        axes.set_aspect(1 / max(np.cos(np.radians(points[:, 1].mean())), 0.2))
    axes.set_adjustable("datalim")
    axes.margins(0.1)
    for city in tour if instance.size <= MOST_LABELS else ():
        label = drawable(instance.names[city] if instance.names else "", str(city))
        axes.annotate(label, points[city], (4, 4), textcoords="offset points", size=8, **as_text)
    length = f"length {instance.length(tour):.10g} ({instance.metric})"
    axes.set_title(f"{drawable(instance.name, 'tour')}: {length}", **as_text)
    axes.set_xlabel(note, size=8)
    return figure
