"""The site's Sphinx configuration. This module is also a small Sphinx extension."""

import copy
import html
import re
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace, patch_docutils

from immunelib import __version__
from immunelib.commands.pages import MATHJAX, MATHJAX_OPTIONS, TEMPLATES
from immunelib.commands.site_reference import docstring_as_rst

CONFIGURATION = {
    "project": "immunelib",
    "release": __version__,
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.mathjax", __name__],
    "exclude_patterns": ["files"],
    "smartquotes": False,  # or --out would lose a hyphen
    "suppress_warnings": ["myst.header", "misc.highlighting_failure"],
    "nb_execution_mode": "off",
    "nb_render_markdown_format": "myst",
    "nb_code_prompt_show": "Show the code",
    "nb_code_prompt_hide": "Hide the code",
    "myst_enable_extensions": ["amsmath", "dollarmath", "strikethrough"],
    "myst_dmath_double_inline": True,
    "myst_all_links_external": True,  # they already have their final addresses
    "mathjax_path": MATHJAX.name,
    "mathjax3_config": MATHJAX_OPTIONS,
    "default_role": "literal",
    "autodoc_member_order": "bysource",
    "autodoc_typehints": "none",
    "maximum_signature_line_length": 80,
    "toc_object_entries_show_parents": "hide",
    "html_theme": "sphinx_book_theme",
    "html_title": "immunelib",
    "html_theme_options": {
        "use_download_button": False,
        "use_fullscreen_button": False,
        "footer_content_items": [],
        "back_to_top_button": False,
    },
    "html_context": {"default_mode": "light"},  # the figures have white backgrounds
    "templates_path": [str(TEMPLATES)],
    "html_static_path": [str(MATHJAX), str(TEMPLATES / "site.css"), str(TEMPLATES / "site.js")],
    "html_css_files": ["site.css"],
    "html_js_files": [("site.js", {"defer": "defer"})],
    "html_copy_source": False,
    "html_use_index": False,
    "html_show_search_summary": False,  # a page that was opened from disk may not fetch the others
}


def _add_anchors(app: Sphinx, page: nodes.document) -> None:
    """Links name a heading as GitHub or JupyterLab does, so give it those names too."""
    taken = set(page.ids)
    for section in page.findall(nodes.section):
        title = section[0].astext()
        for anchor in (re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-"), "-".join(title.split())):
            if anchor and anchor not in taken:
                taken.add(anchor)
                section["ids"].append(html.escape(anchor))


def _keep_equations_whole(app: Sphinx, page: nodes.document) -> None:
    r"""Sphinx would wrap an equation of several lines in `split`, where \tag is an error."""
    for equation in page.findall(nodes.math_block):
        if not (equation.get("nowrap") or equation.get("no-wrap")):
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
            equation["nowrap"] = equation["no-wrap"] = True


def _index_terms(app: Sphinx, page: nodes.document) -> None:
    """A search for a term in bold, or in a glossary's first column, leads to its section."""
    for section in page.findall(nodes.section):
        parts = [part for part in section.children if not isinstance(part, nodes.section)]
        terms = [term for part in parts for term in part.findall(nodes.strong)]
        if "glossary" in section[0].astext().lower():
            terms += [row[0] for row in section.findall(nodes.row)]
        names = (name for term in terms for name in re.split(", | and ", term.astext()) if name)
        section += addnodes.index(entries=[("single", n, section["ids"][0], "main", None) for n in names])


def _convert_docstring(app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    lines[:] = docstring_as_rst("\n".join(lines)).split("\n")


def setup(app: Sphinx) -> None:
    for change in (_add_anchors, _keep_equations_whole, _index_terms):
        app.connect("doctree-read", change)
    app.connect("autodoc-process-docstring", _convert_docstring)


def run_sphinx(source: Path, scratch: Path) -> Path:
    """Return the folder of HTML. Warnings go to stderr."""
    built, settings = scratch / "html", copy.deepcopy(CONFIGURATION)
    with patch_docutils(source), docutils_namespace():
        Sphinx(source, None, built, scratch / "trees", "html", settings, None, sys.stderr).build()
    return built
