"""Real Chromium against a real `clearing serve`. The tests themselves touch no database."""

import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.installation import Installation
from tests.services import program

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: while Playwright's event loop runs, Django refuses to query."""
    path = os.environ.get("CHROMIUM") or program("chromium", "chromium-browser", "google-chrome")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """One per module, starting empty. Fill it with `site.python(...)`; its pages are at `site.url`."""
    with Installation(tmp_path_factory.mktemp("site")) as installation, installation.serving() as server:
        installation.url, installation.log = server.url, server.log
        yield installation


@pytest.fixture
def visitor(browser, site):
    """Makes pages, each with cookies of its own. A script error or a blocked resource fails the test."""
    contexts, faults = [], []

    def new_page(**options):
        contexts.append(browser.new_context(base_url=site.url, **({"locale": "en-GB"} | options)))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        return page

    yield new_page
    for context in contexts:
        context.close()
    assert faults == []
