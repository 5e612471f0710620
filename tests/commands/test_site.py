"""The static site: what it is built from, and how it reads in Chromium without a network."""

import io
import re
import socket
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest
from browser import chromium, confine
from bs4 import BeautifulSoup
from matplotlib.image import imsave
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from support import ROOT

from immunelib.commands.cli import main
from immunelib.commands.equations import equation_svg
from immunelib.commands.reproduce import NOTEBOOKS
from immunelib.commands.site import build_site
from immunelib.report.display import picture

LAPTOP, PHONE = 1280, 360
CONTENT = r"""() => {
    document.querySelectorAll("details").forEach(folded => folded.open = true);
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector("main").cloneNode(true);
    prose.querySelectorAll("pre, code, .output").forEach(verbatim => verbatim.remove());
    const found = pattern => prose.textContent.match(pattern) ?? [];
    return {
        links: all("a[href]").map(link => link.href),
        "raw TeX": found(/(\$|\\[A-Za-z]+).{0,40}/g),
        "raw Markdown": found(/(\*\*|`|\]\(|\|-|<!--|guard:).{0,40}/g),
        "text outside a paragraph": all(".prose").flatMap(block => [...block.childNodes])
            .filter(node => node.nodeType == Node.TEXT_NODE).map(node => node.data.trim()).filter(Boolean),
        "no alt text": all("img, svg").filter(e => !(e.alt ?? e.ariaLabel)?.trim()).map(e => e.tagName),
        "broken image": all("img").filter(image => !image.naturalWidth).map(image => image.alt),
    };
}"""
TOO_WIDE = """selector => [...document.querySelectorAll(selector)]
    .filter(box => box.scrollWidth > box.clientWidth + 1)
    .map(box => box.querySelector("svg")?.ariaLabel ?? box.innerText.slice(0, 60))"""


def is_broken(link, anchors):
    target = urlsplit(link)
    if target.scheme != "file":
        return False
    return unquote(target.fragment) not in anchors.get(Path(url2pathname(target.path)), ())


def faults(browser, folder):
    """Each page's faults, as {(page, kind): examples}. On a phone a table may scroll, but not the page."""
    page, found, anchors, links, failed = browser.new_page(), {}, {}, {}, []
    refused = confine(page, "file:")
    page.on("requestfailed", lambda request: failed.append(request.url))
    for file in sorted(folder.glob("*.html")):
        page.set_viewport_size({"width": LAPTOP, "height": 800})
        page.goto(file.as_uri())
        seen = page.evaluate(CONTENT)
        links[file] = seen.pop("links")
        anchors[file] = {"", *page.eval_on_selector_all("[id]", "all => all.map(element => element.id)")}
        seen["too wide for a laptop"] = page.evaluate(TOO_WIDE, "html, .table, .math.display")
        page.set_viewport_size({"width": PHONE, "height": 800})
        seen["too wide for a phone"] = page.evaluate(TOO_WIDE, "html")
        seen |= {"outside request": refused[:], "failed request": [u for u in failed if u not in refused]}
        del refused[:], failed[:]
        found |= {(file.stem, kind): examples for kind, examples in seen.items()}
    page.close()
    for file, targets in links.items():
        found[file.stem, "broken link"] = [link for link in targets if is_broken(link, anchors)]
    return {where: examples for where, examples in found.items() if examples}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return build_site(None, str(tmp_path_factory.mktemp("site"))).parent


def executed(*outputs):
    return new_code_cell("1 < 2", execution_count=1, outputs=list(outputs))


def figure(alt):
    png = io.BytesIO()
    imsave(png, np.eye(3), format="png")
    return executed(new_output("display_data", **picture(png.getvalue(), alt)))


def build(folder, **notebooks):
    """Build a site of notebooks given as lists of cells, a string being a Markdown cell."""
    for name, cells in notebooks.items():
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        nbformat.write(new_notebook(cells=cells), folder / f"{name}.ipynb")
    return build_site(str(folder), str(folder / "site")).parent


def parsed(page):
    return BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")


def test_the_committed_notebooks_make_a_faultless_site(browser, site):
    assert {page.stem for page in site.iterdir()} == {"index", *NOTEBOOKS.values()}
    assert faults(browser, site) == {}


def test_links_that_became_plain_text_name_files_of_the_repository(site):
    pages = "".join(page.read_text(encoding="utf-8") for page in site.iterdir())
    targets = re.findall(r'title="In the repository: (.*?)"', pages)
    assert [target for target in targets if not (ROOT / "notebooks" / target).exists()] == []


def test_each_check_finds_its_fault_and_no_other(browser, tmp_path):
    planted = {
        "anchor": ('<a href="sound.html#Nowhere">x</a>', "broken link"),
        "page": ('<a href="absent.html">x</a>', "broken link"),
        "outside": ('<script src="http://127.0.0.1:{port}/x.js"></script>', "outside request"),
        "missing": ('<script src="absent.js"></script>', "failed request"),
        "tex": (r"<p>\frac{{1}}{{2}}</p>", "raw TeX"),
        "markdown": ("<p>**bold**</p>", "raw Markdown"),
        "loose": ('<div class="prose">after a comment</div>', "text outside a paragraph"),
        "alt": ("<svg></svg>", "no alt text"),
        "image": ('<img alt="x" src="data:image/png;base64,AAAA">', "broken image"),
        "table": (f'<div class="table"><table><tr><td>{"w" * 200}</table></div>', "too wide for a laptop"),
        "block": ('<div style="width:500px">x</div>', "too wide for a phone"),
    }
    folder = build(tmp_path, sound=["# Sound\n\n## A & 免疫\n\n$x^2$", figure("A diagonal.")])
    sound = (folder / "sound.html").read_text(encoding="utf-8")
    with socket.create_server(("127.0.0.1", 0)) as outside:
        for name, (markup, _) in planted.items():
            page = sound.replace("</main>", markup.format(port=outside.getsockname()[1]) + "</main>")
            (folder / f"{name}.html").write_text(page, encoding="utf-8")
        assert set(faults(browser, folder)) == {(name, kind) for name, (_, kind) in planted.items()}


def test_a_solution_stays_folded_until_it_is_opened(browser, tmp_path):
    solution = "<details><summary>Solution</summary>\n\n```python\nassert 1\n```\n\nSo $x=1$.\n</details>"
    page = browser.new_page()
    page.goto((build(tmp_path, a=[solution, "After."]) / "a.html").as_uri())
    keyword, equation, after = page.locator(".highlight .k"), page.locator("svg"), page.get_by_text("After.")
    assert [part.is_visible() for part in (keyword, equation, after)] == [False, False, True]
    page.get_by_text("Solution").click()
    assert keyword.is_visible() and equation.is_visible()
    colour = "element => getComputedStyle(element).color"
    assert keyword.evaluate(colour) != after.evaluate(colour)


def test_pages_are_linked_to_each_other_and_to_their_sections(tmp_path):
    links = "[1](b.ipynb#Two-words) [2](./b.ipynb) [3](#Same) [4](https://example.org/b.ipynb) [5](../x.md)"
    first = ["# A: more\n\nOpening. <!-- guard: x y z -->", "## Same", "## Same", links]
    folder = build(tmp_path, a=first, b=["# B", "## Two words"])
    a, b, index = (parsed(folder / f"{name}.html") for name in ("a", "b", "index"))

    def targets(page, selector):
        return [link["href"] for link in page.select(selector)]

    assert targets(a, ".prose a") == ["b.html#Two-words", "./b.html", "#Same", "https://example.org/b.ipynb"]
    assert targets(a, ".wide a") == ["a.html", "#Same", "#Same-2", "b.html"] == targets(a, ".narrow a")
    assert (targets(a, ".turn a"), targets(b, ".turn a")) == (["b.html"], ["a.html"])
    assert b.h2["id"] == "Two-words"
    assert index.select_one(".index li").get_text(" ", strip=True) == "A: more Opening."
    assert "guard" not in str(a)


def test_text_stays_text(tmp_path):
    hostile = '"><script>alert(1)</script>'
    outputs = new_output("stream", text=hostile), new_output("display_data", {"text/plain": hostile})
    captioned = figure(hostile)
    captioned.outputs[0].metadata.caption = hostile
    folder = build(tmp_path, a=[f"# `{hostile}`", captioned, executed(*outputs)])
    page = parsed(folder / "a.html")
    assert page.script is None and parsed(folder / "index.html").script is None
    assert [page.img["alt"], *(part.text for part in page.select("figcaption, pre.output"))] == [hostile] * 4


def test_equations_are_typeset_in_prose_and_computed_prose_but_not_in_code(tmp_path):
    cases = r"\begin{cases} 1 & a < b \\ 0 & \text{otherwise} \end{cases}"
    said = executed(new_output("display_data", {"text/markdown": "$y_1$"}))
    page = parsed(build(tmp_path, a=[f"$x_1$ `$z$`\n\n$${cases}$$", said]) / "a.html")
    assert [svg["aria-label"] for svg in page.select("svg")] == ["x_1", cases, "y_1"]
    assert [len(svg.select("path")) for svg in page.select(".math:not(.display)")] == [2, 2]
    assert page.code.text == "$z$"


def test_punctuation_stays_on_the_line_of_its_equation(tmp_path):
    page = parsed(build(tmp_path, a=["See ($x$), then $y$ and $z$."]) / "a.html")
    assert [span.text for span in page.select(".math")] == ["(),", "", "."]


@pytest.mark.parametrize("bar", ["|", r"\vert", r"\|", r"\Vert"])
def test_a_plain_bar_does_not_grow(bar):
    def height(tex):
        return float(re.search(r'viewBox=".*? ([\d.]+)"', equation_svg(tex, False))[1])

    assert height(rf"\frac{{1}}{{\sum_j {bar} x {bar}}}") == pytest.approx(
        height(r"\frac{1}{\sum_j x}"), 0.05
    )


def test_an_equation_sits_on_the_baseline():
    def depth(tex):
        return -float(re.search(r"vertical-align:(.*?)em", equation_svg(tex, True))[1])

    assert 0 < depth("x") < 0.1 < 0.2 < depth("x_j")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (r"$x \nosuch y$", r"\\nosuch is not supported"),
        (r"$\frac{1}{$", "cannot be rendered"),
        (r"$\text{免}$", "免 is not supported"),
        (r"$$\begin{nosuch}x\end{nosuch}$$", "is not supported"),
        (figure(" "), "figure 1 has no alt text"),
        ("![A plot](plot.png)", "plot.png is outside the notebook"),
        ("![A plot](attachment:plot.png)", "missing attachment"),
        (new_code_cell("1"), "has not been run"),
        (executed(new_output("error", ename="E", evalue="", traceback=[])), "has not been run"),
    ],
)
def test_a_faulty_notebook_is_named_and_nothing_is_written(tmp_path, cell, message):
    with pytest.raises(ValueError, match=f"^b.ipynb: .*{message}"):
        build(tmp_path, a=["# Sound"], b=[cell])
    assert not (tmp_path / "site").exists()


@pytest.mark.parametrize("content", [b"", b"[]", b"{}", b'{"nbformat": 4}', b"\xff\xfe"])
def test_a_damaged_notebook_is_named(tmp_path, content):
    (tmp_path / "a.ipynb").write_bytes(content)
    with pytest.raises(ValueError, match="a.ipynb: it is not a readable notebook"):
        build(tmp_path)


def test_the_users_files_are_neither_deleted_nor_overwritten(tmp_path):
    folder = build(tmp_path, a=["# Old"])
    (folder / "b.html").write_bytes(b"mine")
    build(tmp_path, a=["# New"])
    assert parsed(folder / "a.html").h1.text == "New"
    with pytest.raises(ValueError, match="b.html was not made by this command"):
        build(tmp_path, b=["# B"])
    assert (folder / "b.html").read_bytes() == b"mine"


def test_the_command_takes_any_path_and_refuses_a_folder_without_notebooks(tmp_path, capsys):
    out = tmp_path / "my 网站"
    command = ["site", "--notebooks", str(tmp_path), "--out", str(out)]
    assert main(command) == 2
    assert "There are no notebooks in" in capsys.readouterr().err
    nbformat.write(new_notebook(cells=[new_markdown_cell("# 免疫")]), tmp_path / "a #1.ipynb")
    assert main(command) == 0
    assert str(out / "index.html") in capsys.readouterr().out
    assert parsed(out / "index.html").select_one(".index a")["href"] == "a%20%231.html"
