"""Real Chromium against a real `clearing serve`. The tests themselves touch no database."""

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import chromium
from tests.installation import Installation, wait_for

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def browser():
    """Not for the whole session: while Playwright's event loop runs, Django refuses to query."""
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="package")
def served(browser, tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("site"), "") as installation, installation.serving() as server:
        installation.url, installation.log = server.url, server.log
        yield installation


@pytest.fixture(scope="module")
def site(served):
    """Empty for each module. Fill it with `site.python(...)`; its pages are at `site.url`."""
    wait_for(lambda: not served.query("SELECT 1 FROM clearing_job WHERE state IN ('queued', 'running')"))
    served.empty()
    return served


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
