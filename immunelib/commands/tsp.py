"""`immunelib tsp`: solve a user's file, and give the tour as text, JSON or a picture."""

import json
import os
import sys
import textwrap
import warnings
from pathlib import Path

import numpy as np
from tqdm import tqdm

from immunelib.algorithms import method_class
from immunelib.checks import count
from immunelib.engine.ask_tell import Result
from immunelib.engine.minimize import minimize
from immunelib.locations import write_whole
from immunelib.problems.spaces import Array
from immunelib.tsp.distances import scaled_to_plane
from immunelib.tsp.files import read_tsp
from immunelib.tsp.instance import Instance


def _check_plot(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf") or path.is_dir():
        raise ValueError(f"--plot needs a file name that ends in .png or .pdf, not {path}.")
    if not path.parent.is_dir():
        raise ValueError(f"--plot: there is no folder {path.parent}. Make it, or choose another.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"--plot: {path} cannot be written. Choose another place.")


def _read(file: str | Path, encoding: str | None, sheet: str | None, degrees: str | None) -> Instance:
    """Each doubt is one plain line on standard error, also where the file is then refused."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as doubts:
        try:
            return read_tsp(file, encoding, sheet, degrees)
        finally:
            for doubt in doubts:
                print(f"immunelib: {_printable(str(doubt.message))}", file=sys.stderr)


def _from_first_city(result: Result) -> Array:
    return np.roll(result.x, -result.x.argmin())


def _printable(text: str) -> str:
    """Control characters as escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))


def _describe(instance: Instance, result: Result, method: str, seed: int, as_json: bool) -> str:
    tour = _from_first_city(result).tolist()
    length, names = instance.length(tour), instance.names and [instance.names[city] for city in tour]
    if as_json:
        run = {"method": method, "seed": seed, "nfev": result.nfev, "interrupted": not result.success}
        found = {"name": instance.name, "metric": instance.metric, "length": length, "tour": tour}
        return json.dumps(found | ({"names": names} if names else {}) | run)
    ending = "" if result.success else ", interrupted"
    lines = [
        f"{_printable(instance.name)}: {instance.size} {'city' if instance.size == 1 else 'cities'}",
        f"search: {method}, seed {seed}, {result.nfev:,} tours tried{ending}",
        f"length: {length if isinstance(length, int) else f'{length:.10g}'} ({instance.metric})",
        "tour, with cities counted from 0:",
    ]
    if names:
        return "\n".join([*lines, *(f"{city:6}  {_printable(name)}" for city, name in zip(tour, names))])
    return "\n".join([*lines, *textwrap.wrap(" ".join(map(str, tour)), 80)])


def solve_file(
    file: str | Path,
    *,
    as_json: bool,
    method: str = "pies",
    seed: int = 0,
    generations: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    degrees: str | None = None,
    plot: str | Path | None = None,
) -> str:
    """What the command prints. On Ctrl-C it prints the best tour so far itself, and raises again."""
    kind, picture = method_class(method), None if plot is None else Path(plot).expanduser()
    count("--seed", seed, 0)
    count("--generations", generations or 0, 0)
    if picture:
        _check_plot(picture)
    instance = _read(file, encoding, sheet, degrees)
    if picture and instance.coordinates is None and scaled_to_plane(instance.distances) is None:
        raise ValueError(
            f"{file} gives distances that fit no plane, and no coordinates, so cannot be drawn. "
            "Leave out --plot."
        )
    last = kind.default_generations(instance.space) if generations is None else generations

    def finish(result: Result) -> str:
        if picture:
            from immunelib.commands.tour_map import tour_map
            from immunelib.report.style import encode

            figure = tour_map(instance, _from_first_city(result), method)
            write_whole(picture, encode(figure, picture.suffix.lower()[1:]))
        return _describe(instance, result, method, seed, as_json)

    try:
        with tqdm(total=last + 1, unit="generation", delay=2, leave=False, disable=None) as bar:

            def advance(_: Result) -> None:  # not bar.update itself, whose True would stop the run
                bar.update()

            result = minimize(
                instance.lengths, instance.space, method,
                vectorized=True, rng=seed, max_generations=generations, callback=advance,
            )  # fmt: skip
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "result"):
            print(finish(interrupt.result), flush=True)
        raise
    return finish(result)
