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
