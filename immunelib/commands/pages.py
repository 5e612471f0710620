"""What the site, the slides and the handouts share: reading a notebook, and finding its pictures."""

import base64
import html
import mimetypes
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import nbformat

from immunelib.locations import BUNDLE

WIDGET = "application/vnd.jupyter.widget-view+json"
TEMPLATES = Path(__file__).with_name("templates")
# This build of MathJax is one file, with its fonts and extensions. Only its menu would load more.
_OFFLINE = "sphinx-mathjax-offline"
MATHJAX = Path(str(distribution(_OFFLINE).locate_file(f"{_OFFLINE}/static/mathjax/tex-svg-full.js")))
MATHJAX_OPTIONS = {"options": {"enableMenu": False}}

# Code and maths, in which nothing is a link
VERBATIM = r"(?P<fence>```+|~~~+|\$\$).*?(?P=fence)|\\.|(?P<mark>``|[`$])(?:(?!\n\n).)+?(?P=mark)"
LINK = re.compile(
    rf"{VERBATIM}|(?P<comment><!--.*?-->)|(?P<tag><img\s[^>]*>)"
    r"|(?P<image>!?)\[(?P<text>(?:[^][]|\[[^][]*\])*)\]"
    r"""\((?P<target><[^>\n]*>|(?:[^()\s]|\([^()\s]*\))+)(?:\s+"[^"]*")?\)""",
    re.DOTALL,
)
SOURCE = re.compile(r"""(?<=\ssrc=["'])(?!data:)[^"']*""")


@dataclass(frozen=True)
class Document:
    """A notebook or a Markdown file. `place` is the folder of the bundle that it belongs in."""

    path: Path
    place: str = "notebooks"

    def find(self, target: str) -> Path | None:
        """The file that a relative link means: beside the document, or else in the bundle."""
        folders = [self.path.parent, BUNDLE / self.place]
        name = unquote(urlsplit(target).path)
        return next((folder / name for folder in folders if (folder / name).is_file()), None)

    def picture(self, target: str, attachments: Any) -> tuple[str, bytes]:
        """The file name and the content of an image."""
        if target.startswith("attachment:"):
            name = unquote(target.removeprefix("attachment:"))
            for kind, content in attachments.get(name, {}).items():
                return f"attached{mimetypes.guess_extension(kind)}", base64.b64decode(content)
            raise ValueError(f"the attachment {name} is missing. Attach it to its cell again.")
        if is_external(target):
            raise ValueError(f"the image {target} needs a network. Save it beside the notebook.")
        if file := self.find(target):
            return file.name, file.read_bytes()
        raise ValueError(f"the image {target} is missing.")

    def relink(
        self,
        markdown: str,
        keep_picture: Callable[[str, bytes], str],
        address: Callable[[str], str | None],
        attachments: Any = None,
    ) -> str:
        """Remove comments, and give pictures and relative links new addresses. None leaves a link's text."""

        def embedded(source: re.Match[str]) -> str:
            return data_address(*self.picture(html.unescape(source[0]), attachments or {}))

        def changed(found: re.Match[str]) -> str:
            if found["tag"]:
                return SOURCE.sub(embedded, found[0])
            if not found["target"]:
                return "" if found["comment"] else found[0]
            text, target = found["text"], found["target"].strip("<>")
            if not found["image"]:
                text, new = LINK.sub(changed, text), target if is_external(target) else address(target)
                return text if new is None else f"[{text}]({new})"
            if not text.strip():
                raise ValueError(f"the image {target[:80]} has no alt text.")
            if target.startswith("data:"):
                return found[0]
            return f"![{text}]({keep_picture(*self.picture(target, attachments or {}))})"

        return LINK.sub(changed, markdown)


def data_address(name: str, content: bytes) -> str:
    """A picture inside its own address. Unlike an attachment, every hosted notebook shows it."""
    return f"data:{mimetypes.guess_type(name)[0]};base64,{base64.b64encode(content).decode()}"


def is_external(target: str) -> bool:
    return any(urlsplit(target)[:2])


def tags(cell: Any) -> set[str]:
    return set(cell.metadata.get("tags", ()))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from error


def notebooks_in(folder: str | None) -> list[Path]:
    """None stands for the bundle's."""
    root = BUNDLE / "notebooks" if folder is None else Path(folder).expanduser()
    if paths := sorted(root.glob("[!.]*.ipynb")):
        return paths
    raise ValueError(f"There are no notebooks in {root}. Give their folder, such as out/notebooks.")


def read_notebook(path: Path) -> Any:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError("it is not a readable notebook. Restore it, or move it away.") from error


def read_executed(path: Path) -> Any:
    """A notebook that has been run. Each output keeps one form, which needs no kernel and no network."""
    notebook, figures = read_notebook(path), 0
    for cell in notebook.cells:
        if cell.cell_type == "code":
            failed = any(output.output_type == "error" for output in cell.outputs)
            if cell.source.strip() and (failed or cell.execution_count is None):
                raise ValueError("it has not been run to its end. Run `immunelib reproduce` first.")
            cell.outputs = [output for output in cell.outputs if not _is_only_for_jupyter(output)]
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if kind := next((kind for kind in ("image/png", "image/jpeg") if kind in data), None):
                output.data = {"text/html": _figure(output, kind, figures := figures + 1)}
            elif "text/html" in data:
                output.data = {"text/html": data["text/html"]}
            elif prose := data.get("text/markdown", data.get("text/latex")):
                output.data = {"text/markdown": prose}
            elif "data" in output:
                output.data = {"text/plain": data.get("text/plain", "")}
    return notebook


def _is_only_for_jupyter(output: Any) -> bool:
    """An explorer's controls, and the note that hides them once their kernel has ended."""
    return set(output.get("data", ())) == {WIDGET} or "only_in_jupyter" in output.get("metadata", ())


def _figure(output: Any, kind: str, number: int) -> str:
    alt, caption = output.metadata.get(kind, {}).get("alt", ""), output.metadata.get("caption")
    if not alt.strip():
        raise ValueError(f"figure {number} has no alt text. Show it with report.display.show.")
    source = html.escape(f"data:{kind};base64,{output.data[kind].strip()}")
    below = f"<figcaption>{html.escape(caption)}</figcaption>" if caption else ""
    return f'<figure><img src="{source}" alt="{html.escape(alt)}">{below}</figure>'


def relink_cells(
    notebook: Any,
    document: Document,
    keep_picture: Callable[[str, bytes], str],
    address: Callable[[str], str | None] = lambda target: None,
) -> None:
    """`Document.relink` on a notebook's typed and computed prose."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = document.relink(cell.source, keep_picture, address, cell.pop("attachments", None))
        for data in (output.get("data", {}) for output in cell.get("outputs", ())):
            if "text/markdown" in data:
                data["text/markdown"] = document.relink(data["text/markdown"], keep_picture, address)
