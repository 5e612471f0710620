"""Headless Chromium, for the tests of the site and of the explorer."""

import shutil
from contextlib import contextmanager

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    if executable is None:
        pytest.skip("there is no Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


def confine(page, prefix):
    """Abort each request for an address outside `prefix`. Return the list in which they collect."""
    refused = []

    def route(handle):
        if handle.request.url.startswith(prefix):
            handle.continue_()
        else:
            refused.append(handle.request.url)
            handle.abort()

    page.route("**/*", route)
    return refused


def visit(page, file):
    """Open a file, and wait for its equations."""
    page.goto(file.as_uri())
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")


CONTENT = r"""root => {
    const all = selector => [...document.querySelector(root).querySelectorAll(selector)];
    all("details").forEach(folded => folded.open = true);
    const prose = document.querySelector(root).cloneNode(true);
    prose.querySelectorAll("pre, code, script, mjx-container, .text_html, table.dataframe, .sig")
        .forEach(verbatim => verbatim.remove());
    const found = pattern => prose.textContent.match(pattern) ?? [];
    return {
        "raw TeX": found(/(\$|\\[A-Za-z([]+).{0,40}/g),
        "bad TeX": all('mjx-container [data-mjx-error], mjx-container [fill="red"]')
            .map(part => part.closest("mjx-container").textContent),
        "raw Markdown": found(/(\*\*|`|\]\(|\|-|<!--|guard:).{0,40}/g),
        "no alt text": all("img").filter(image => !image.alt.trim()).map(image => image.src.slice(0, 60)),
        "broken image": all("img").filter(image => !image.naturalWidth).map(image => image.alt),
    };
}"""


def content_faults(page, root):
    """What a reader would find wrong inside the element `root`, as {kind: examples}."""
    return {kind: examples for kind, examples in page.evaluate(CONTENT, root).items() if examples}
