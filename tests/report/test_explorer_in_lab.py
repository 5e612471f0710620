"""The explorer and the lessons in real JupyterLab, on the loopback address, in headless Chromium."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from browser import chromium, confine
from lesson_code import lesson_cells
from nbformat.v4 import new_code_cell, new_notebook
from support import ROOT

from immunelib.commands.pages import WIDGET
from immunelib.papers import PAPERS

pytestmark = pytest.mark.slow

PATIENCE = 60  # seconds; reached only on failure
CELL = """
from immunelib.papers import protocol_of
from immunelib.report.explorer import explore
explore(protocol_of("ispso")(), "bPSO", "f1", {"population_size": (10, 100, 10)})
"""
WITH_BARS = """
import time, immunelib
for progress in (True, None):  # one bar stays, and one comes only during the wait
    slow = lambda x: time.sleep(0.01) or sum(x)
    immunelib.compare(slow, [(0, 1)], ["pso"], max_evals=100, runs=2, progress=progress)
immunelib.minimize(sum, [(0, 1)], max_evals=100, progress=True)
print("The end")
"""
READ_PICTURE = """async image => {
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), {width: 400, height: 300});
    canvas.getContext("2d").drawImage(image, 0, 0, 400, 300);
    return [image.src, canvas.toDataURL()];
}"""
OFFLINE = [
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
    "--ServerApp.jpserver_extensions=jupyterlab=True",
    "--ServerApp.jpserver_extensions=jupyter_lsp=False",
]


@pytest.fixture
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def lab(browser, tmp_path):
    """The address and token of a server that has its own settings, and a notebook with an explorer."""
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(new_notebook(cells=[new_code_cell(CELL)], metadata=kernel), tmp_path / "lesson.ipynb")
    settings = tmp_path / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True)
    quiet = json.dumps({"fetchNews": "false", "checkForUpdates": False})
    (settings / "notification.jupyterlab-settings").write_text(quiet, encoding="utf-8")
    folders = [
        f"JUPYTER{kind}_DIR" for kind in ("_CONFIG", "_DATA", "_RUNTIME", "LAB_SETTINGS", "LAB_WORKSPACES")
    ]
    token = secrets.token_hex(16)
    own = {name: str(tmp_path / name) for name in (*folders, "IPYTHONDIR")} | {"JUPYTER_TOKEN": token}
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        *re.findall(r"--\w+\.pre_save_hook=\S+", (ROOT / "Makefile").read_text(encoding="utf-8")),
    ]
    server = subprocess.Popen([*command, *OFFLINE], cwd=tmp_path, env=os.environ | own)
    try:
        deadline, runtime = time.monotonic() + PATIENCE, tmp_path / "JUPYTER_RUNTIME_DIR"
        while not list(runtime.glob("jpserver-*-open.html")):  # written after the server's .json
            assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
            time.sleep(0.1)
        yield json.loads(next(runtime.glob("jpserver-*.json")).read_text(encoding="utf-8"))["url"], token
    finally:
        server.terminate()
        server.wait(PATIENCE)


def test_the_controls_redraw_the_picture_and_a_reopened_notebook_shows_a_still_one(browser, lab, tmp_path):
    from playwright.sync_api import expect

    address, token = lab
    page = browser.new_page(viewport={"width": 1280, "height": 1000})
    page.set_default_timeout(1000 * PATIENCE)
    wait, refused = {"timeout": 1000 * PATIENCE}, confine(page, address)
    page.goto(f"{address}lab/tree/lesson.ipynb?token={token}")
    page.locator("#jp-main-statusbar").get_by_text("| Idle").wait_for()
    page.locator(".jp-CodeCell .cm-content").click()
    page.keyboard.press("Shift+Enter")

    image, seen = page.locator("img.widget-image"), []

    def redrawn():
        expect(image).not_to_have_attribute("src", seen[-1][0] if seen else "", **wait)
        seen.append(image.evaluate(READ_PICTURE))
        assert seen[-1][1] not in [content for _, content in seen[:-1]]

    def readout(name):
        return page.locator(".widget-hslider", has_text=name).locator(".widget-readout")

    redrawn()
    still = page.locator(".jp-RenderedImage img")
    expect(still).to_have_count(1, **wait)
    expect(still).to_be_hidden(**wait)
    page.get_by_label("move the optimum").check()
    redrawn()
    number = page.locator(".widget-hbox", has_text="population_size").locator("input")
    start = number.input_value()
    page.locator(".widget-hslider", has_text="population_size").locator(".noUi-handle").press("ArrowLeft")
    redrawn()
    expect(number).not_to_have_value(start, **wait)
    page.get_by_label("reading").select_option("ours, fitted")
    expect(number).to_have_value(start, **wait)
    redrawn()
    page.locator(".widget-play button").first.click()
    redrawn()
    expect(readout("generation")).not_to_have_text("6", **wait)

    page.locator(".widget-play button").first.click()
    page.keyboard.press("ControlOrMeta+s")
    deadline = time.monotonic() + PATIENCE
    while WIDGET not in (tmp_path / "lesson.ipynb").read_text(encoding="utf-8"):
        assert time.monotonic() < deadline, "The notebook was not saved"
        page.wait_for_timeout(100)
    page.close()
    shutil.copy(tmp_path / "lesson.ipynb", tmp_path / "tomorrow.ipynb")  # it gets a new kernel
    page = browser.new_page()
    refused_later = confine(page, address)
    page.goto(f"{address}lab/workspaces/new/tree/tomorrow.ipynb?token={token}")
    error = page.get_by_text("model not found")
    expect(error).to_have_count(1, **wait)
    expect(error).to_be_hidden()
    expect(page.locator(".jp-RenderedImage img")).to_be_visible()
    assert refused == refused_later == []


def run_own_notebook(browser, lab, folder, code):
    """The page on which a new notebook's only cell has been started."""
    address, token = lab
    notebook = nbformat.read(folder / "lesson.ipynb", as_version=4)
    notebook.cells[0].source = code
    nbformat.write(notebook, folder / "mine.ipynb")
    page = browser.new_page(viewport={"width": 1280, "height": 1000})
    page.set_default_timeout(1000 * PATIENCE)
    confine(page, address)
    page.goto(f"{address}lab/tree/mine.ipynb?token={token}")
    page.locator("#jp-main-statusbar").get_by_text("| Idle").wait_for()
    page.locator(".jp-CodeCell .cm-content").click()
    page.keyboard.press("Shift+Enter")
    return page


@pytest.mark.slow
def test_a_number_typed_beside_a_slider_is_used(browser, lab, tmp_path):
    from playwright.sync_api import expect

    (code,) = (cell.source for cell in lesson_cells("pies") if "explore(" in cell.source)
    page, wait = run_own_notebook(browser, lab, tmp_path, code), {"timeout": 1000 * PATIENCE}
    image = page.locator("img.widget-image")
    for name, typed, used in [("reach", "0.1", "0.1"), ("renewal", "0.47", "0.45")]:
        before, number = (
            image.get_attribute("src"),
            page.locator(".widget-hbox", has_text=name).locator("input"),
        )
        number.fill(typed)
        number.press("Enter")
        expect(image).not_to_have_attribute("src", before, **wait)
        expect(number).to_have_value(used, **wait)
    number.press("ArrowDown")
    expect(number).to_have_value("0.4", **wait)


@pytest.mark.slow
def test_a_saved_notebook_shows_its_progress_bars_again_and_exports_as_python(browser, lab, tmp_path):
    address, token = lab
    page = run_own_notebook(browser, lab, tmp_path, WITH_BARS)
    page.locator(".jp-OutputArea").get_by_text("The end").wait_for()
    with page.expect_response(lambda sent: sent.request.method == "PUT" and ".ipynb" in sent.url):
        page.keyboard.press("ControlOrMeta+s")
    saved = shutil.copy(tmp_path / "mine.ipynb", tmp_path / "tomorrow.ipynb")  # it gets a new kernel
    assert WIDGET not in saved.read_text(encoding="utf-8")
    page.goto(f"{address}lab/workspaces/new/tree/tomorrow.ipynb?token={token}")
    page.locator(".jp-OutputArea").get_by_text("2/2").wait_for()
    page.locator("#jp-main-statusbar").get_by_text("| Idle").wait_for()  # or the server could not stop
    script = page.request.get(f"{address}nbconvert/script/mine.ipynb?download=true&token={token}")
    assert "mine.py" in script.headers["content-disposition"] and "immunelib.compare(" in script.text()


def test_a_second_open_lesson_follows_its_links_and_saving_changes_neither(browser, lab, tmp_path):
    from playwright.sync_api import expect

    address, token = lab
    page = browser.new_page(viewport={"width": 1280, "height": 1000})
    page.set_default_timeout(1000 * PATIENCE)
    refused, names = confine(page, address), [f"{name}.ipynb" for name in PAPERS.values()][:2]
    (folder := tmp_path / "notebooks").mkdir()
    for name in names:
        shutil.copy(ROOT / "notebooks" / name, folder)
    page.goto(f"{address}lab/tree/notebooks?token={token}")
    for name in names:
        page.locator(".jp-DirListing-item", has_text=name).dblclick()
        lesson = page.get_by_role("tabpanel", name=name)
        page.locator(".lm-mod-current", has_text=name).wait_for()
        page.locator("#jp-main-statusbar").get_by_text("| Idle").wait_for()
        lesson.get_by_role("link", name="why they agree or differ").first.click()
        heading = lesson.locator("h2", has_text="Why they agree or differ")
        expect(heading).to_be_in_viewport(timeout=1000 * PATIENCE)
        with page.expect_response(lambda sent: sent.request.method == "PUT" and ".ipynb" in sent.url):
            page.keyboard.press("ControlOrMeta+s")
        assert (folder / name).read_bytes() == (ROOT / "notebooks" / name).read_bytes()
    assert refused == []
