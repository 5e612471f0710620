"""Executed notebooks as a static site. Each page is one file that needs no script and no network."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import nbformat
from bs4 import BeautifulSoup, Comment
from jinja2 import Environment, FileSystemLoader
from nbconvert import TemplateExporter
from nbconvert.filters import Highlight2HTML
from nbconvert.filters.markdown_mistune import InvalidNotebook, IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from immunelib.commands.equations import equation_svg
from immunelib.locations import BUNDLE, write_whole

TEMPLATES = Path(__file__).with_name("templates")
SIGNATURE = '<meta name="generator" content="immunelib">'  # only files that carry it are overwritten


@dataclass(frozen=True)
class Page:
    """`opening`, `body` and the labels in `sections` are HTML; the rest is text."""

    file: str
    title: str
    opening: str
    sections: list[tuple[str, str]]  # (anchor, label)
    body: str


class _Renderer(IPythonRenderer):
    """nbconvert's Markdown, with equations typeset here instead of by MathJax in the browser."""

    def inline_math(self, body: str) -> str:
        return f'<span class="math">{equation_svg(body, True)}</span>'

    def block_math(self, body: str) -> str:
        return f'<span class="math display">{equation_svg(body, False)}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        bare = name.startswith("equation")
        return self.block_math(body if bare else rf"\begin{{{name}}}{body}\end{{{name}}}")


def _prose(source: str, attachments: Any = None) -> str:
    renderer = _Renderer(escape=False, exclude_anchor_links=True, attachments=attachments)
    html = MarkdownWithMath(renderer).render(source)
    # Punctuation joins its equation's span, so that no line break parts them.
    return re.sub(r'(\(?)(<span class="math">)(.*?)</span>([.,;:?!)]*)', r"\2\1\3\4</span>", html)


def _exporter() -> TemplateExporter:
    return TemplateExporter(
        template_name="base",
        raw_template=(TEMPLATES / "cells.html.j2").read_text(encoding="utf-8"),
        filters={"prose": _prose, "highlight_code": Highlight2HTML(pygments_lexer="ipython3")},
    )


def _read_executed(path: Path) -> Any:
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError("it is not a readable notebook. Restore it, or move it away.") from error
    for cell in notebook.cells:
        if cell.cell_type == "code" and cell.source.strip():
            failed = any(output.output_type == "error" for output in cell.outputs)
            if failed or cell.execution_count is None:
                raise ValueError("it has not been run to its end. Run `immunelib reproduce` first.")
    return notebook


def _fit_tables(soup: BeautifulSoup) -> None:
    """On a narrow screen a table scrolls by itself, and a sentence in it keeps room to be read."""
    for table in soup.select("table"):
        table.wrap(soup.new_tag("div", attrs={"class": "table", "tabindex": "0"}))
        for cell in table.select("td"):
            if len(cell.get_text()) > 60:
                cell["class"] = "sentence"


def _check_images(soup: BeautifulSoup) -> None:
    for number, image in enumerate(soup.select("img"), 1):
        if not str(image.get("alt", "")).strip():
            raise ValueError(f"figure {number} has no alt text. Show it with report.display.show.")
        if not str(image.get("src")).startswith("data:"):
            raise ValueError(f"the image {image.get('src')} is outside the notebook. Attach it to its cell.")


def _rewrite_links(soup: BeautifulSoup, names: Collection[str]) -> None:
    """Point links to notebooks at their pages. Links to files that the site lacks become plain text."""
    for link in soup.select("a[href]"):
        target = urlsplit(str(link["href"]))
        if target.scheme or target.netloc or not target.path:
            continue
        if unquote(target.path).removeprefix("./") in names:
            link["href"] = target._replace(path=target.path.removesuffix(".ipynb") + ".html").geturl()
        else:
            link.name, link.attrs = "span", {"title": f"In the repository: {unquote(target.path)}"}


def _name_headings(soup: BeautifulSoup) -> None:
    """Give each heading the anchor that JupyterLab gives it, numbered where it repeats."""
    taken: set[str] = set()
    for heading in soup.select("h1, h2, h3, h4, h5, h6"):
        anchor = name = "-".join(heading.get_text().split()) or "section"
        while anchor in taken:
            anchor = f"{name}-{sum(other.startswith(name) for other in taken) + 1}"
        taken.add(anchor)
        heading["id"] = anchor


def _page(path: Path, exporter: TemplateExporter, names: Collection[str]) -> Page:
    soup = BeautifulSoup(exporter.from_notebook_node(_read_executed(path))[0], "html.parser")
    for comment in soup.find_all(string=lambda text: isinstance(text, Comment)):
        comment.extract()
    _fit_tables(soup)
    _check_images(soup)
    _rewrite_links(soup, names)
    _name_headings(soup)
    return Page(
        file=f"{path.stem}.html",
        title=soup.h1.get_text() if soup.h1 else path.stem,
        opening=soup.p.decode_contents() if soup.p else "",
        sections=[(str(heading["id"]), heading.decode_contents()) for heading in soup.select("h2")],
        body=str(soup),
    )


def build_site(notebooks: str | None, out: str) -> Path:
    """Write a page per notebook in `notebooks` (None for the bundle's), and return the index page."""
    folder = BUNDLE / "notebooks" if notebooks is None else Path(notebooks).expanduser()
    paths = sorted(folder.glob("[!.]*.ipynb"))
    if not paths:
        raise ValueError(f"There are no notebooks in {folder}. Give their folder, such as out/notebooks.")
    exporter, pages = _exporter(), []
    for path in paths:
        try:
            if path.stem.lower() == "index":
                raise ValueError("its page would replace the site's index. Rename it.")
            pages.append(_page(path, exporter, [other.name for other in paths]))
        except (ValueError, InvalidNotebook) as error:
            raise ValueError(f"{path.name}: {error}") from error

    environment = Environment(loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True)
    code_style = HtmlFormatter(style="default").get_style_defs(".highlight")
    shared = {"pages": pages, "signature": SIGNATURE, "code_style": code_style, "quote": quote}
    template, root = environment.get_template("page.html.j2", globals=shared), Path(out).expanduser()
    files = {root / page.file: template.render(page=page) for page in pages}
    files[root / "index.html"] = template.render(page=None)
    for path in files:
        if path.exists() and SIGNATURE.encode() not in path.read_bytes():
            raise ValueError(f"{path} was not made by this command. Move it, or choose another --out.")
    for path, text in files.items():
        write_whole(path, text)
    return root / "index.html"
