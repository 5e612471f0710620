"""The `immunelib` command. Each subcommand imports what it needs, so that --help is instant."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from immunelib import __version__
from immunelib.checks import known, within
from immunelib.papers import PAPERS, protocol_of


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name, None) is not None}


def _reproduce(arguments: argparse.Namespace) -> int:
    from immunelib.commands.reproduce import plan, reproduce

    flags = _given(arguments, "profile", "jobs", "out", "recompute", "recompute_audit", "retime", "scheduler")
    if arguments.prune and not flags.keys() & {"recompute", "recompute_audit"}:
        raise ValueError("--prune needs --recompute, which shows which stored runs are in use.")
    return 1 if reproduce(plan(arguments.papers, arguments.assignments, flags), arguments.prune) else 0


def _search(arguments: argparse.Namespace) -> int:
    from immunelib.commands.searches import calibrate, tune
    from immunelib.report.parameters import Settings
    from immunelib.report.safe_writing import holding

    settings = Settings(**_given(arguments, "jobs", "out", "scheduler"))
    with holding(settings.root, [known("paper", arguments.paper, PAPERS)], only_results=True):
        if arguments.fits:
            calibrate(arguments.paper, arguments.methods, arguments.defaults, settings)
        else:
            tune(arguments.paper, settings)
    return 0


def _survey(arguments: argparse.Namespace) -> int:
    from immunelib.commands.searches import run_survey
    from immunelib.report.parameters import Settings
    from immunelib.report.safe_writing import holding

    settings = Settings(**_given(arguments, "profile", "seed", "jobs", "out", "scheduler"))
    keys = [known("paper", key, PAPERS) for key in arguments.papers] or list(PAPERS)
    for key in keys if arguments.fillings is not None else ():
        within(f"--fillings for {key}", arguments.fillings, 1, protocol_of(key)().fillings)
    with holding(settings.root, keys, only_results=True):
        for key in keys:
            run_survey(key, settings, arguments.fillings)
    return 0


def _tsp(arguments: argparse.Namespace) -> int:
    from immunelib.commands.tsp import solve_file

    options = _given(arguments, "method", "seed", "generations", "encoding", "sheet", "degrees", "plot")
    print(solve_file(arguments.file, as_json=arguments.json, **options))
    return 0


def _site(arguments: argparse.Namespace) -> int:
    from immunelib.commands.site import build_site

    print(f"Open {build_site(arguments.notebooks, arguments.out)}")
    return 0


def _handouts(arguments: argparse.Namespace) -> int:
    from immunelib.commands.handouts import write_handouts

    print(write_handouts(arguments.notebooks, arguments.out))
    return 0


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="immunelib", description="Immune-inspired optimisers, replicated.")
    top.add_argument("--version", action="version", version=f"immunelib {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Any, purpose: str, computes: bool = True) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(action=action)
        if computes:
            sub.add_argument("--out", metavar="DIR", help="where to write (default: out)")
            sub.add_argument("--jobs", type=int, metavar="N", help="processes (default: all cores)")
            sub.add_argument("--scheduler", metavar="ADDRESS", help="compute on this Dask cluster")
        return sub

    reproduce = command("reproduce", _reproduce, "run notebooks, and write their tables and figures")
    names = ", ".join(PAPERS)
    others = "audit, your_problem, examples or overview"
    reproduce.add_argument("papers", nargs="*", metavar="PAPER", help=f"{names}, {others} (default: all)")
    reproduce.add_argument(
        "-p",
        dest="assignments",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a notebook parameter",
    )
    reproduce.add_argument(
        "--recompute", action="store_const", const=True, help="ignore the papers' stored runs"
    )
    reproduce.add_argument(
        "--retime", action="store_const", const=True, help="measure the stored timings again"
    )
    audit = command("audit", _reproduce, "recompute the audit's runs (needs the `audit` extra)")
    audit.set_defaults(papers=["audit"], assignments=[], recompute_audit=True)
    survey = command("survey", _survey, "run a paper under many random fillings of its gaps")
    survey.add_argument("papers", nargs="*", metavar="PAPER", help=f"{names} (default: all)")
    survey.add_argument("--fillings", type=int, metavar="N", help="check the survey: rerun its first N only")
    survey.add_argument("--seed", type=int, metavar="S", help="check it on other runs (the bundle's is 0)")
    for sub in (reproduce, audit, survey):
        sub.add_argument(
            "--profile", choices=["full", "quick"], help="quick is a short trial (default: full)"
        )
    for sub in (reproduce, audit):
        sub.add_argument("--prune", action="store_true", help="after recomputing, clear away unused files")

    tune = command("tune", _search, "search for a paper's best reading, within its text")
    calibrate = command("calibrate", _search, "search for a paper's closest reading")
    for sub in (tune, calibrate):
        sub.add_argument("paper", metavar="PAPER", help=names)
        sub.set_defaults(fits=sub is calibrate)
    calibrate.add_argument(
        "--method",
        dest="methods",
        action="append",
        default=[],
        metavar="LABEL",
        help="search this method only",
    )
    calibrate.add_argument("--defaults", action="store_true", help="search the library defaults instead")

    tsp = command("tsp", _tsp, "solve a travelling salesman problem from a file", computes=False)
    tsp.add_argument("file", metavar="FILE", help="TSPLIB, cities or distances: text, .xlsx or .gz")
    tsp.add_argument("--method", help="pies (default) or cesa")
    tsp.add_argument("--seed", type=int, metavar="N", help="default: 0")
    tsp.add_argument("--generations", type=int, metavar="N", help="default: set by the number of cities")
    tsp.add_argument("--encoding", metavar="NAME", help="the file's encoding, where it cannot be told")
    tsp.add_argument("--sheet", metavar="NAME", help="a workbook's sheet (default: the first with numbers)")
    tsp.add_argument("--degrees", metavar="ORDER", help="the two columns are degrees: lat,lon or lon,lat")
    tsp.add_argument("--json", action="store_true", help="print JSON with `length` and `tour`")
    tsp.add_argument("--plot", metavar="PNG", help="draw the tour")

    for name, action, purpose in (
        ("site", _site, "build static HTML of the notebooks and the docs"),
        ("handouts", _handouts, "write a student's copy of each lesson, slides, and an nbgrader course"),
    ):
        sub = command(name, action, purpose, computes=False)
        sub.add_argument("--notebooks", metavar="DIR", help="executed notebooks (default: the bundle's)")
        sub.add_argument("--out", metavar="DIR", default=name, help=f"where to write (default: {name})")
    return top


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path or name may have characters that the console lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in signal.Signals:  # these stop it as Ctrl-C does, which also ends its kernels and workers
        if number.name in ("SIGTERM", "SIGHUP") and signal.getsignal(number) == signal.SIG_DFL:
            with suppress(ValueError):  # only the main thread may
                signal.signal(number, signal.default_int_handler)
    try:
        return arguments.action(arguments)
    except (ValueError, OSError) as error:
        print(f"immunelib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        resumes = " Stored runs are kept, and the same command resumes." if hasattr(arguments, "jobs") else ""
        print(f"immunelib: interrupted.{resumes}", file=sys.stderr)
        return 130
