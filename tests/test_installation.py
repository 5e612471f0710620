"""The package outside its checkout, and the files that say how to install it."""

import os
import platform
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from support import ROOT, files_under, immunelib_command, importing_from, read_notebook

import immunelib
from immunelib.commands.reproduce import NOTEBOOKS
from immunelib.locations import write_whole
from immunelib.papers import PAPERS

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
QUICK = ("reproduce", "--profile", "quick", "--recompute", "--out", "结果 out")
# Each figure is drawn to be shown. Saving draws it twice more, which the committed notebooks' test covers.
DRAW_ONCE = """
def figure_files(name, figure):
    return {f"{name}.png": b"", f"{name}.pdf": b""}
"""


def python(*arguments, **how):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(source, folder):
    """Install into `folder`, hide the extras, and return the arguments for a subprocess that uses it."""
    target = folder / "安装 here"
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--no-compile",
        "-t",
        target,
        source,
    )
    for extra in ("cma", "ioh", "distributed"):
        (target / f"{extra}.py").write_text(f"raise ModuleNotFoundError(name={extra!r})")
    how = {"cwd": folder, "env": importing_from(target) | {"PYTHONDONTWRITEBYTECODE": "1"}}
    python("-c", "import immunelib.locations as at; assert at.BUNDLE.name == '_bundle'", **how)
    return target, how


@pytest.mark.slow
def test_a_wheel_computes_every_quick_profile_from_nothing_and_is_left_untouched(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    target, how = installed(next(tmp_path.glob(f"immunelib-{immunelib.__version__}-*.whl")), tmp_path)
    assert immunelib_command("--version", **how).stdout == f"immunelib {immunelib.__version__}\n"
    for name in ("references.bib", *(f"data/expected/{key}.csv" for key in PAPERS)):
        assert (target / "immunelib" / "_bundle" / name).read_bytes() == (ROOT / name).read_bytes()
    with (target / "immunelib" / "report" / "style.py").open("a", encoding="utf-8") as style:
        style.write(DRAW_ONCE)
    before, done, out = files_under(target), immunelib_command(*QUICK, **how), tmp_path / QUICK[-1]
    assert done.returncode == 0, done.stderr
    assert not re.findall(r"^\d\d_\w+: .*Warning.*", done.stderr, re.MULTILINE)  # from a notebook's cells
    assert {path.stem for path in (out / "notebooks").glob("*.ipynb")} == set(NOTEBOOKS.values())
    for key in PAPERS:
        assert files_under(out / "figures" / key).keys() == files_under(ROOT / "figures" / key).keys()
        assert (out / "data" / "results" / key / "verdicts.csv").is_file()
    assert files_under(target) == before
    assert "`audit` extra" in immunelib_command("audit", "--profile", "quick", "--jobs", 1, **how).stderr


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a git checkout")
@pytest.mark.slow
def test_a_git_url_installs_the_notebooks_and_their_data(tmp_path):
    done = immunelib_command("reproduce", "overview", **installed(f"git+{ROOT.as_uri()}", tmp_path)[1])
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out" / "data" / "results" / "overview" / "scoreboard.tex").is_file()


def test_the_library_and_the_help_load_nothing_heavy():
    code = "import sys, immunelib.commands.cli; immunelib.commands.cli.parser()"
    code += "; immunelib.minimize(sum, [(0, 1)], max_evals=9)"
    loaded = set(python("-c", code + "; print(*sys.modules)").split())
    assert "numpy" in loaded
    assert not loaded & {"pandas", "matplotlib", "scipy", "IPython", "jupyter_core", "joblib"}


def test_the_lock_pins_every_requirement_and_names_no_host():
    lock = (ROOT / "requirements.lock").read_text(encoding="utf-8")
    for needed in map(Requirement, sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])):
        pins = re.findall(rf"^{needed.name}==(\S+)", lock, re.MULTILINE)
        assert pins, needed
        assert all(pin in needed.specifier for pin in pins), needed
    assert "://" not in lock


def test_the_conda_file_the_workflow_and_the_citation_are_in_step():
    names = ("environment.yml", ".github/workflows/test.yml", "CITATION.cff")
    conda, workflow, citation = (yaml.safe_load((ROOT / name).read_bytes()) for name in names)
    (tested,) = filter(
        None, (s.get("with", {}).get("python-version") for s in workflow["jobs"]["test"]["steps"])
    )
    pip = {"pip": ["--constraint requirements.lock", "--editable ."]}
    assert conda["dependencies"] == [f"python={tested}", "pip", pip]
    assert citation["version"] == immunelib.__version__
    assert f"version {immunelib.__version__}" in (ROOT / "references.bib").read_text(encoding="utf-8")


def test_no_table_is_unstacked_without_sorting():
    """pandas 2 then puts values under the wrong labels."""
    sources = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "immunelib").rglob("[!.]*.py")}
    for path in (ROOT / "notebooks").glob("[!.]*.ipynb"):
        sources[path.name] = "\n".join(cell.source for cell in read_notebook(path.stem).cells)
    unsorted = re.compile(r"unstack\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*sort\s*=\s*False")
    assert unsorted.search("table.unstack(\n    list(range(2)), sort=False)")
    assert [name for name, text in sources.items() if unsorted.search(text)] == []


def test_the_check_on_the_lowest_versions_sees_a_misplaced_missing_or_new_table(tmp_path):
    compare = runpy.run_path(str(ROOT / ".ci" / "lowest.py"))["compare"]
    tables = {
        "committed": {"same.csv": "a,0.3", "moved.csv": "a,1\nb,2", "gone.tex": "", "survey.csv": ""},
        "rebuilt": {"same.csv": "a,0.30000000000000004", "moved.csv": "a,2\nb,1", "new.csv": ""},
    }
    for folder, files in tables.items():
        (tmp_path / folder).mkdir()
        for name, text in files.items():
            (tmp_path / folder / name).write_text(text)
    (tmp_path / "committed" / "._same.tex").write_text("left by macOS")
    for folder in tables:
        (tmp_path / folder / "run.json").write_text(f'{{"made by": "{folder}"}}')
    count, faults = compare(tmp_path / "rebuilt", tmp_path / "committed")
    assert count == 4
    assert [fault[len(str(tmp_path / "committed")) + 1 :] for fault in faults] == [
        "gone.tex was not rebuilt",
        "moved.csv differs",
        "new.csv is not committed",
    ]


def test_the_check_of_earlier_releases_sees_a_lost_file_or_column(tmp_path):
    lost = runpy.run_path(str(ROOT / ".ci" / "earlier_release.py"))["lost_files_and_columns"]
    release, now, results = tmp_path / "0fdc8f7", tmp_path / "now", "data/results/pies"
    write_whole(release / "docs" / "results.md", f"[a](../{results}/t.csv) [b](../figures/pies/fig.png)")
    write_whole(release / "docs" / "method.md", "| `rows.csv` |")
    for name in ("t.csv", "t.tex", "tidy/t.csv", "tidy/fig.csv", "rows.csv", "unlisted.csv"):
        write_whole(release / results / name, "a,b\n")
    for name, text in {"t.csv": "a", "t.tex": "", "tidy/t.csv": "b,new,a", "tidy/fig.csv": "b"}.items():
        write_whole(now / results / name, text)
    write_whole(now / "figures" / "pies" / "fig.png", "")
    assert [fault.replace(os.sep, "/") for fault in lost(release, now)] == [
        f"{results}/rows.csv is gone",
        f"{results}/t.csv lost 'b'",
        f"{results}/tidy/fig.csv lost 'a'",
        "figures/pies/fig.pdf is gone",
    ]


@pytest.mark.skipif(not shutil.which("make") or platform.machine() != "x86_64", reason="needs make on x86-64")
def test_make_keeps_numpy_from_using_avx512(tmp_path):
    code = (
        "import numpy; print(numpy.lib.introspect.opt_func_info('^exp$$', 'float64')['exp']['dd']['current'])"
    )
    (tmp_path / "more").write_text(f'show:\n\t@"{sys.executable}" -c "{code}"\n')
    command = ["make", "-f", ROOT / "Makefile", "-f", "more", "show"]
    done = subprocess.run(
        command, cwd=tmp_path, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True
    )
    assert re.fullmatch(r"(X86_V3|baseline.*)\n", done.stdout), done.stdout + done.stderr


def test_stored_results_stay_under_ten_megabytes():
    assert sum(map(len, files_under(ROOT / "data" / "results").values())) < 10_000_000


@pytest.mark.skipif(not shutil.which("make") or os.name != "posix", reason="needs make")
@pytest.mark.slow
def test_make_runs_the_checkouts_own_code_after_a_copy_or_a_renaming_in_any_locale(tmp_path):
    """The Makefile and the build settings are ours. The package is a stub, so that nothing is downloaded."""
    settings = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    files = {
        "Makefile": (ROOT / "Makefile").read_text(encoding="utf-8"),
        "requirements.lock": "",
        "pyproject.toml": "[build-system]\nrequires = []\nbuild-backend = 'backend'\nbackend-path = ['.']\n"
        "[project]\nname = 'immunelib'\nversion = '1'\nscripts = {immunelib = 'immunelib:main'}\n"
        "[tool.hatch.build.targets.wheel]\n" + re.search("dev-mode-dirs.*", settings)[0],
        "backend.py": f"import sys\nsys.path.append({sysconfig.get_path('purelib')!r})\n"
        "from hatchling.build import build_editable",
        "immunelib/__init__.py": "import sys\ndef main():\n    print(sys.prefix, __file__, sep='\\n')",
    }
    first, copy, renamed = (tmp_path.resolve() / name for name in ("first", "a copy", "免疫 é"))
    for name, text in files.items():
        write_whole(first / name, text)

    def make_site(folder):
        environment = {"PATH": os.environ["PATH"], "LC_ALL": "C", "PIP_NO_INDEX": "1"}
        command = ["make", "--silent", "site", f"PYTHON={sys.executable}"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
        assert done.stdout.splitlines() == [f"{folder}/.venv", f"{folder}/immunelib/__init__.py"], done.stderr

    make_site(first)
    shutil.copytree(first, copy, symlinks=True)
    make_site(copy)
    make_site(first.rename(renamed))
    (mine := renamed / ".venv" / "mine").touch()
    make_site(renamed)
    assert mine.exists()  # an environment that belongs here is left as it is
