"""A lesson's slides, from its cells' `slide` metadata: a page that needs no network."""

import ast
import html
import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from string import Template
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from immunelib.commands.pages import (
    MATHJAX,
    MATHJAX_OPTIONS,
    TEMPLATES,
    Document,
    read_executed,
    relink_cells,
    tags,
)
from immunelib.commands.user_edits import keep_under

MOST_WORDS = 40
HEADING, IMAGE = "<h[1-6]>", r"<img\s[^>]*>"
IN_HTML = {
    "picture": IMAGE,
    "top": IMAGE,  # of a picture that is too tall for a slide
    "equation": r'<div class="math[^>]*>.*?</div>',
    "table": r"(?:<style.*?</style>\s*)?<table.*?</table>",
}
KINDS = (*IN_HTML, "function")
FORM = {"title": str, "show": str, "words": str, "which": int}


def _coloured(code: str, language: str = "python", attributes: str = "") -> str:
    return highlight(code, PythonLexer(), HtmlFormatter(nowrap=True)) if language == "python" else ""


def _equation(tex: str, options: dict[str, Any]) -> str:
    return html.escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


def _markdown(allow_html: bool) -> MarkdownIt:
    reader = MarkdownIt("commonmark", {"highlight": _coloured, "html": allow_html})
    reader.use(dollarmath_plugin, double_inline=True, renderer=_equation)
    return reader.enable(["table", "strikethrough"])


PROSE, WORDS = _markdown(allow_html=True), _markdown(allow_html=False)


def _shown(cell: Any) -> str:
    """A cell's prose, or its outputs, as HTML."""
    if cell.cell_type == "markdown":
        return PROSE.render(cell.source)
    outputs = (output.get("data", {}) for output in cell.get("outputs", ()))
    return "".join(data.get("text/html") or PROSE.render(data.get("text/markdown", "")) for data in outputs)


def _functions(code: str) -> Iterator[str]:
    """Each function, without its docstring."""
    try:
        functions = [node for node in ast.parse(code).body if isinstance(node, ast.FunctionDef)]
    except SyntaxError:
        return
    for function in functions:
        first, lines = function.body[0], code.split("\n")[: function.end_lineno]
        if ast.get_docstring(function) and first.lineno > function.lineno:
            del lines[first.lineno - 1 : first.end_lineno]
        yield "<pre>" + _coloured("\n".join(lines[function.lineno - 1 :])) + "</pre>"


def _exhibits(cell: Any, kind: str) -> list[str]:
    if kind == "function":
        return list(_functions(cell.source))
    return re.findall(IN_HTML[kind], _shown(cell), re.DOTALL)


def _slide(cell: Any, form: Any) -> str:
    is_form = isinstance(form, dict) and all(type(value) is FORM.get(key) for key, value in form.items())
    if not is_form or not form.get("title") or form.get("show", KINDS[0]) not in KINDS:
        raise ValueError(
            f"the slide {form!r} needs a `title`. It may have `words`, `show` (one of {', '.join(KINDS)}) "
            "and `which` (a whole number)."
        )
    exhibit = ""
    if kind := form.get("show"):
        found, which = _exhibits(cell, kind), form.get("which", 1)
        if not 1 <= which <= len(found):
            raise ValueError(
                f"the slide {form['title']!r} shows {kind} {which}, but its cell has {len(found)}."
            )
        exhibit = f'<div class="exhibit {kind}">{found[which - 1]}</div>'
    title, words = WORDS.renderInline(form["title"]), WORDS.renderInline(form.get("words", ""))
    return f'<h2>{title}</h2>\n{exhibit}\n<p class="words">{words}</p>'


def _blocks(reader: MarkdownIt, cell: Any, kind: str) -> list[str]:
    """The text of each "heading" or "paragraph" in a cell's prose."""
    tokens = reader.parse(cell.source) if cell.cell_type == "markdown" else []
    return [text.content for one, text in zip(tokens, tokens[1:]) if one.type == f"{kind}_open"]


def _first_sentences(cell: Any) -> str:
    """As much of the cell's first paragraph as a slide holds, or its picture's alt text."""
    if cell.cell_type != "markdown":
        return html.unescape("".join(re.findall(r'<img [^>]*alt="([^"]*)"', _shown(cell))[:1]))
    paragraphs = _blocks(WORDS, cell, "paragraph")
    sentences = re.split(r"(?<=[.?!])\s+", next((p for p in paragraphs if p[:1] not in "!<"), ""))
    while len(sentences) > 1 and len(" ".join(sentences).split()) > MOST_WORDS:
        sentences.pop()
    return " ".join(sentences)


def _guessed_forms(cells: list[Any], title: str) -> Iterator[Any]:
    """For a notebook that describes no slide: one for each cell that shows something, or starts a slide."""
    for cell in cells:
        title = next((text for text in reversed(_blocks(PROSE, cell, "heading")) if text), title)
        slide_type = cell.metadata.get("slideshow", {}).get("slide_type")
        kinds = ["function"] if "exercise" in tags(cell) else [k for k in IN_HTML if _exhibits(cell, k)]
        starts = cell.cell_type == "markdown" and slide_type in ("slide", "subslide")
        if slide_type in ("skip", "notes") or not (kinds or starts):
            yield None
        else:
            yield {"title": title, "words": _first_sentences(cell)} | ({"show": kinds[0]} if kinds else {})


def _sections(cells: list[Any], forms: list[Any]) -> Iterator[str]:
    """A slide's notes start at its heading, or after the slide that shares it. They lead up to the next."""
    slides, notes, lead_in = [], [""], ""  # `lead_in` is the prose since the last heading or slide
    for cell, form in zip(cells, forms):
        for part in re.split(f"(?={HEADING})", _shown(cell) if cell.cell_type == "markdown" else ""):
            lead_in = part if re.match(HEADING, part) else lead_in + part
            notes[-1] += part
        if form is not None:
            slides.append(_slide(cell, form))
            notes[-1] = notes[-1].removesuffix(lead_in if re.match(HEADING, lead_in) else "")
            notes, lead_in = [*notes, lead_in], ""
    notes[-1] = re.split("\n<h[12]>", notes[-1])[0]  # the last slide's notes end with its part
    for slide, prose in zip(slides, notes[1:]):
        yield f"<section hidden>\n{slide}\n<aside>{prose}</aside>\n</section>\n"


def slides(path: Path) -> dict[str, bytes]:
    """The page, and the files that it needs, by name."""
    notebook, files = read_executed(path), {MATHJAX.name: MATHJAX.read_bytes()}
    relink_cells(notebook, Document(path), partial(keep_under, files))
    forms = [cell.metadata.get("slide") for cell in notebook.cells]
    if all(form is None for form in forms):
        forms = list(_guessed_forms(notebook.cells, path.stem))
    sections = "".join(_sections(notebook.cells, forms))
    if not sections:
        raise ValueError("it has no slides. Give a cell the metadata `slide`.")
    page = Template((TEMPLATES / "slides.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(next(form["title"] for form in forms if form)),
        colours=HtmlFormatter().get_style_defs("pre"),
        mathjax=MATHJAX.name,
        mathjax_options=json.dumps(MATHJAX_OPTIONS),
        slides=sections,
    )
    return files | {f"{path.stem}.html": page.encode()}
