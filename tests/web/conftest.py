"""Headless Chromium, from PATH."""

import os
import shutil

import pytest

from tests.web.driver import Driver

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    """One for each module: while Playwright runs it holds this thread's event loop, which other tests need."""
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("The page's tests need `chromium` on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def context(browser):
    """Shared, so that Plotly is fetched and compiled once. The page's own storage is for one tab."""
    return browser.new_context(viewport={"width": 1400, "height": 900})


@pytest.fixture
def ui(context, live_server):
    """A new tab. A script error, a breach of the security policy or a request to another host fails the test."""
    driver = Driver(context.new_page(), live_server)
    yield driver
    driver.page.close()
    assert driver.faults == []
