"""The static site: what it is built from, and how it reads in Chromium without a network."""

import base64
import os
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from browser import chromium, confine, content_faults, visit
from filelock import FileLock
from made_up_notebooks import executed, figure, image, said, write_notebook
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from support import ROOT, files_under, immunelib_command, importing_from, read_notebook

import immunelib
from immunelib.commands.cli import main
from immunelib.commands.reproduce import NOTEBOOKS
from immunelib.commands.site import build_site, publish
from immunelib.commands.site_reference import docstring_as_rst
from immunelib.lessons.overview import finding
from immunelib.papers import PAPERS

pytestmark = pytest.mark.slow

LAPTOP, PHONE = 1366, 360
MACOS = b"\x00\x05\x16\x07\xff"  # the start of a ._NAME file
MARKUP = '"><script>document.title = 1</script>'
WIDGET = {"application/vnd.jupyter.widget-view+json": {"model_id": "a"}}
TOO_WIDE = """selector => [...document.querySelectorAll(selector)]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 60))"""
# The theme hides what overflows its article, so look for parts that stick out and cannot be scrolled to.
CUT_OFF = """() => [...document.querySelectorAll("article *:not(mjx-container *, pre *)")].filter(part => {
    if (part.getBoundingClientRect().right <= innerWidth + 1) return false;
    for (let box = part.parentElement; box.tagName != "ARTICLE"; box = box.parentElement)
        if (getComputedStyle(box).overflowX == "auto") return false;
    return true;
}).map(part => part.outerHTML.slice(0, 80)).slice(0, 3)"""


def write_own_notebooks(folder):
    (folder / "media").mkdir()
    (folder / "media" / "my 图.gif").write_bytes(image("gif"))
    attached = {"a.png": {"image/png": base64.b64encode(image("png")).decode()}}
    explorer = figure("Two swarms.", caption="A still picture.")
    explorer.data |= WIDGET
    controls = new_output("display_data", WIDGET)
    note = new_output(
        "display_data", {"text/html": "<p>Jupyter's own</p>"}, metadata={"only_in_jupyter": True}
    )
    write_notebook(folder / "a #1 免疫.ipynb", ["## Two words\n\nNo title."])
    write_notebook(folder / "mine.ipynb", [
        "# Mine\n\n![Beside it](<media/my 图.gif>) ![In the bundle](media/ispso.gif)",
        new_markdown_cell("![Attached](attachment:a.png)", attachments=attached),
        "[section](<a %231 免疫.ipynb#Two-words>) [doc](../docs/library.md#read_tsp) [licence](../LICENSE) "
        "[source](../immunelib/checks.py) [absent](absent.csv) [folder](../data) `[code](x.md)`",
        "<!-- guard: x y z -->\nThe *zeugma*.\n\n$$a = 1 \\\\ b = 2 \\tag{3, 4}$$",
        executed(new_output("stream", text="Folded's output"), source="set_up = 1", tags=["hide-input"]),
        executed(controls, explorer, note, said("| k | v |\n|---|---|\n| computed | $y_1$ |")),
        executed(figure(MARKUP, caption=MARKUP), new_output("stream", text=MARKUP)),
        "<details><summary>Solution</summary>\n\n```python\nassert 1\n```\n\nSo $x=1$.\n\n</details>",
        "After it.",
        "## Heading with a quokka among many other words",
        *(rf"$${' + '.join('x' * terms)} {tag}$$" for terms in (2, 15) for tag in ("", r"\tag{5}")),
    ])  # fmt: skip


def build_from_a_wheel(folder):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "installed")
    bundle, notebooks = folder / "installed" / "immunelib" / "_bundle", folder / "notebooks"
    (bundle / "docs" / "unlisted.md").write_text("# A page that no other names\n")
    (bundle / "docs" / "._unlisted.md").write_bytes(MACOS)
    for name in ("data", "figures"):
        shutil.copytree(bundle / name, folder / name, ignore=shutil.ignore_patterns("runs"))
    shutil.copytree(bundle / "notebooks", notebooks, ignore=shutil.ignore_patterns("media", "out"))
    write_own_notebooks(notebooks)
    (notebooks / "._mine.ipynb").write_bytes(MACOS)
    before = files_under(folder / "installed")
    how = {"cwd": folder, "env": importing_from(folder / "installed") | {"PYTHONDONTWRITEBYTECODE": "1"}}
    done = immunelib_command("site", "--notebooks", notebooks, "--out", "my 网站", **how)
    assert (done.returncode, done.stderr) == (0, "")
    assert str(Path("my 网站", "index.html")) in done.stdout
    assert files_under(folder / "installed") == before


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """One build for all of pytest's workers: the bundle's notebooks and two more, by an installed wheel."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "site"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            build_from_a_wheel(folder)
            (folder / "done").touch()
    return folder / "my 网站"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with browser.new_page() as page:
        refused = confine(page, "file:")
        yield page
        assert refused == []


def faults(browser, files):
    """Each page's faults, as {(page, kind): examples}. On a phone a table may scroll, but not the page."""
    page, found, anchors, links, failed = browser.new_page(), {}, {}, {}, []
    refused = confine(page, "file:")
    page.on("requestfailed", lambda request: failed.append(request.url))
    page.on("pageerror", lambda error: failed.append(error.message))
    for file in files:
        page.set_viewport_size({"width": LAPTOP, "height": 800})
        visit(page, file)
        seen = content_faults(page, "main")
        seen["code cut off"] = page.evaluate(TOO_WIDE, "article pre")
        seen["table cut off"] = page.evaluate(TOO_WIDE, "article :has(> table)")
        links[file] = page.eval_on_selector_all("a[href]", "all => all.map(link => link.href)")
        anchors[file] = {"", *page.eval_on_selector_all("[id]", "all => all.map(element => element.id)")}
        page.set_viewport_size({"width": PHONE, "height": 800})
        seen["too wide"] = page.evaluate(TOO_WIDE, "html") + page.evaluate(CUT_OFF)
        seen |= {"outside request": refused[:], "failure": [url for url in failed if url not in refused]}
        del refused[:], failed[:]
        found |= {(file.stem, kind): examples for kind, examples in seen.items()}
    page.close()

    def is_broken(link):
        file = Path(url2pathname(link.path))
        return not file.is_file() or unquote(link.fragment) not in anchors.get(file, {""})

    for file, targets in links.items():
        broken = [link for link in targets if link.startswith("file:") and is_broken(urlsplit(link))]
        found.setdefault((file.stem, "broken link"), []).extend(broken)
    return {where: examples for where, examples in found.items() if examples}


def test_every_page_is_there_and_has_no_fault(browser, site):
    assert faults(browser, sorted(site.glob("*.html")) + sorted(site.glob("[dr]*/*.html"))) == {}


def test_each_check_finds_its_fault_and_no_other(browser, site, tmp_path):
    planted = {
        "anchor": ('<a href="#Nowhere">x</a>', "broken link"),
        "page": ('<a href="absent.html">x</a>', "broken link"),
        "outside": ('<script src="http://127.0.0.1:{port}/x.js"></script>', "outside request"),
        "missing": ('<script src="absent.js"></script>', "failure"),
        "tex": (r"<p>\nosuch</p>", "raw TeX"),
        "macro": (r'\(\nosuch\)<script src="{mathjax}"></script>', "bad TeX"),
        "markdown": ("<p>**bold**</p>", "raw Markdown"),
        "alt": ('<img src="a.png">', "no alt text"),
        "image": ('<img alt="x" src="data:image/png;base64,AAAA">', "broken image"),
        "code": ('<pre style="width:9px;overflow:auto">x = 1</pre>', "code cut off"),
        "table": ('<div style="width:9px"><table><tr><td>words</table></div>', "table cut off"),
        "wide": ('<div style="overflow:hidden"><p style="width:500px">x</p></div>', "too wide"),
    }
    (tmp_path / "a.png").write_bytes(image("png"))
    mathjax = (site / "_static" / "tex-svg-full.js").as_uri()
    with socket.create_server(("127.0.0.1", 0)) as outside:
        for name, (markup, _) in planted.items():
            body = markup.format(port=outside.getsockname()[1], mathjax=mathjax)
            (tmp_path / f"{name}.html").write_text(f"<main><article>{body}</article></main>")
        found = faults(browser, sorted(tmp_path.glob("*.html")))
    assert set(found) == {(name, kind) for name, (_, kind) in planted.items()}


def test_the_navigation_leads_to_every_page_also_on_a_phone(page, site):
    page.set_viewport_size({"width": PHONE, "height": 800})
    visit(page, site / "index.html")
    docs = {f"docs/{path.stem}" for path in (ROOT / "docs").glob("[!.]*.md")} | {"docs/unlisted"}
    expected = {*NOTEBOOKS.values(), "mine", "a #1 免疫", *docs, "reference/index"}
    links = page.locator(".bd-sidenav a").evaluate_all("all => all.map(link => link.getAttribute('href'))")
    assert {unquote(link).removesuffix(".html") for link in links} == expected
    page.locator(".primary-toggle:visible").click()
    page.locator('.bd-sidenav a[href="mine.html"]').click()
    page.wait_for_url("**/mine.html")


@pytest.mark.parametrize(("word", "found"), [("zeugma", "mine.html"), ("read_tsp", "reference/index.html")])
def test_search_works_from_disk(page, site, word, found):
    page.goto(f"{(site / 'search.html').as_uri()}?q={word}")
    page.locator(f'#search-results a[href*="{found}"]').first.wait_for()


@pytest.mark.parametrize("term", ["affinity", "Super mutation", "suppression", "filling"])
def test_a_search_for_a_term_leads_to_the_section_that_defines_it(page, site, term):
    page.goto(f"{(site / 'search.html').as_uri()}?q={term}")
    page.locator("#search-results li a").first.click()
    page.wait_for_url("**/*#*")
    defined = page.locator("section:target").locator("strong, td:first-child").all_inner_texts()
    assert term.lower() in " ".join(defined).lower()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "name", "heading"),
    [("vaccine", PAPERS["ispso"], "Memory and vaccine"), ("Quokkas, many", "mine", "Heading with a quokka")],
)
def test_a_search_offers_each_section_whose_heading_has_the_words(page, site, words, name, heading):
    page.goto(f"{(site / 'search.html').as_uri()}?q={words}")
    page.locator(f'#search-results a[href^="{name}.html"]', has_text=heading).click()
    page.wait_for_url("**/*#*")
    assert page.inner_text("section:target").startswith(heading)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1000, LAPTOP, 1920])
def test_hiding_the_sidebar_keeps_the_text_on_the_screen(page, site, width):
    page.set_viewport_size({"width": width, "height": 800})
    visit(page, site / f"{PAPERS['pies']}.html")
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary").wait_for(state="hidden")
    assert page.locator("main").bounding_box()["x"] >= 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mine", *PAPERS.values()])
def test_on_a_phone_an_equation_says_that_it_scrolls_just_if_it_is_cut(page, site, name):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, site / f"{name}.html")
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    cut, hinted = zip(*page.locator("div.math:visible").evaluate_all("""all => all.map(box => [
        box.querySelector("svg").getBoundingClientRect().right > box.getBoundingClientRect().right + 1,
        getComputedStyle(box, "::before").content.includes("rest of the equation"),
    ])"""))  # fmt: skip
    assert cut == hinted
    assert name != "mine" or cut[-4:] == (False, False, True, True)


@pytest.mark.parametrize("name", ["index", NOTEBOOKS["overview"]])
def test_on_a_phone_the_findings_need_no_scrolling_and_a_table_that_does_says_so(page, site, name):
    page.set_viewport_size({"width": PHONE, "height": 800})
    visit(page, site / f"{name}.html")
    for key in PAPERS:
        answer = finding(key).split("**")[1]
        paragraph = page.locator("article p", has=page.locator("strong", has_text=answer))
        assert paragraph.evaluate("text => text.scrollWidth") < PHONE
    visit(page, site / "docs" / "store.html")
    of_sentences = page.locator("article table.prose").first
    assert of_sentences.evaluate("table => table.scrollWidth") < PHONE
    label = of_sentences.locator("td").last.evaluate("cell => getComputedStyle(cell, '::before').content")
    assert label.strip('"') in of_sentences.locator("thead th").all_text_contents()
    visit(page, site / f"{PAPERS['pies']}.html")
    hinted = page.locator(".scrolls:not(.math)")
    hinted.first.wait_for()
    assert hinted.count() == len(page.evaluate(TOO_WIDE, "article :has(> table)"))


@pytest.mark.parametrize("key", PAPERS)
def test_each_table_and_figure_links_to_its_files_under_the_papers_name(page, site, key):
    outputs = (output for cell in read_notebook(PAPERS[key]).cells for output in cell.get("outputs", ()))
    saved = [ROOT / o.metadata.saved_as.file for o in outputs if "saved_as" in o.get("metadata", ())]
    others = {".csv": ".tex", ".png": ".pdf"}
    files = [file for first in saved for file in (first, first.with_suffix(others[first.suffix]))]
    visit(page, site / f"{PAPERS[key]}.html")
    copies = [site / link.get_attribute("href") for link in page.locator(".downloads a").all()]
    assert [copy.name for copy in copies] == [f"{key}-{file.name}" for file in files] != []
    assert all(copy.read_bytes() == file.read_bytes() for copy, file in zip(copies, files))


def test_the_site_carries_each_file_that_the_readme_links_to(site):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", (ROOT / "README.md").read_text(encoding="utf-8"))
    files = [ROOT / target for target in targets if not target.endswith((".md", ".ipynb"))]
    carried = files_under(site).values()
    assert files and [file for file in files if file.is_file() and file.read_bytes() not in carried] == []


def test_a_notebook_keeps_its_folds_pictures_computed_prose_and_links(page, site):
    visit(page, site / "mine.html")
    article = page.locator("article")
    folded = [
        article.get_by_text("set_up"),
        article.locator("details .k"),
        article.locator("details svg").first,
    ]
    assert not any(part.is_visible() for part in folded)
    assert (
        article.get_by_text("Folded's output").is_visible() and article.get_by_text("After it").is_visible()
    )
    for summary in article.locator("summary").all():
        summary.click()
    assert all(part.is_visible() for part in folded)

    alts = article.locator("img").evaluate_all("all => all.map(image => image.alt)")
    assert alts == ["Beside it", "In the bundle", "Attached", "Two swarms.", MARKUP]
    assert article.locator("figcaption").all_text_contents() == ["A still picture.", MARKUP]
    assert article.locator("td mjx-container").count() == 1
    assert article.locator("script").count() == 0 and "guard" not in page.content()
    assert "Jupyter's own" not in article.inner_text()

    links = {
        link.inner_text(): link.get_attribute("href")
        for link in article.locator("p > a:not(:has(img))").all()
    }
    assert list(links) == ["section", "doc", "licence", "source"]
    assert (site / links["licence"]).read_bytes() == (ROOT / "LICENSE").read_bytes()
    assert "absent folder [code](x.md)" in article.inner_text()


def test_the_reference_has_the_public_names_and_what_they_return(page, site):
    visit(page, site / "reference" / "index.html")
    described = set(page.locator("dt.sig > .descname").all_inner_texts())
    assert {*immunelib.__all__, "Comparison", "Instance", "ask", "nfev"} <= described
    assert "max_evals, max_generations" in page.locator("dd dt:not(.sig)").all_inner_texts()


def test_a_docstring_is_plain_text_with_code_and_named_items():
    docstring = "Sum |x| of *args\nin `f_`s.\n\na, b: one\n    thing.\nc: two.\n\n    f(1)"
    assert docstring_as_rst(docstring).split("\n\n") == [
        r"Sum \|x\| of \*args in \ `f_`\ s.",
        "`a, b`\n   one thing.",
        "`c`\n   two.",
        "::",
        "       f(1)\n",
    ]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (executed(figure(" ")), "figure 1 has no alt text"),
        ("![](plot.png)", "plot.png has no alt text"),
        ("![A plot](plot.png)", "plot.png is missing"),
        ("![A plot](https://example.org/plot.png)", "needs a network"),
        ('<img alt="A plot" src="//example.org/plot.png">', "needs a network"),
        (executed(said("![A plot](https://example.org/plot.png)")), "needs a network"),
        ("![A plot](attachment:plot.png)", "attachment plot.png is missing"),
        (new_code_cell("1"), "has not been run"),
        (executed(new_output("error", ename="E", evalue="", traceback=[])), "has not been run"),
    ],
)
def test_a_faulty_notebook_is_named_and_nothing_is_written(tmp_path, cell, message):
    write_notebook(tmp_path / "b.ipynb", [cell])
    with pytest.raises(ValueError, match=f"^b.ipynb: .*{message}"):
        build_site(str(tmp_path), str(tmp_path / "site"))
    assert not (tmp_path / "site").exists()


@pytest.mark.parametrize("content", [b"", b"[]", b"{}", b'{"nbformat": 4}', b"\xff\xfe"])
def test_a_damaged_notebook_is_named(tmp_path, content):
    (tmp_path / "a.ipynb").write_bytes(content)
    with pytest.raises(ValueError, match="a.ipynb"):
        build_site(str(tmp_path), str(tmp_path / "site"))


def test_the_command_refuses_a_folder_without_notebooks_and_a_name_that_the_site_needs(tmp_path, capsys):
    command = ["site", "--notebooks", str(tmp_path), "--out", str(tmp_path / "site")]
    assert main(command) == 2
    assert str(tmp_path) in capsys.readouterr().err
    write_notebook(tmp_path / "Search.ipynb", ["# A"])
    assert main(command) == 2
    assert "Search.ipynb" in capsys.readouterr().err


def test_the_users_files_are_neither_deleted_nor_overwritten(tmp_path):
    (tmp_path / "a.html").write_bytes(b'<meta name="generator" content="immunelib">')  # of version 1.0
    (tmp_path / "mine.css").write_bytes(b"mine")
    publish({"a.html": b"1", "b/c.js": b"1", "d.html": b"1"}, tmp_path)
    publish({"a.html": b"2", "b/c.js": b"2"}, tmp_path)
    (tmp_path / "a.html").write_bytes(b"edited")
    before = files_under(tmp_path)
    assert [before[name] for name in ("b/c.js", "d.html", "mine.css")] == [b"2", b"1", b"mine"]
    for name in ("mine.css", "a.html", "b", "mine.css/e.js"):
        with pytest.raises(
            ValueError, match=f"{name.split('/')[0]} (was not made by this command|is a file)"
        ):
            publish({"b/c.js": b"3", name: b"3"}, tmp_path)
        assert files_under(tmp_path) == before
