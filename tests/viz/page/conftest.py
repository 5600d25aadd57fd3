import os
from contextlib import ExitStack

import pytest

from tests.viz.page.browsing import ASSETS, CHROMIUM, QUIET, Tab, standing_in_for_the_cdn


@pytest.fixture(scope="session")
def browser():
    refuse = pytest.fail if os.environ.get("RTBCM_REQUIRE_BROWSER") == "1" else pytest.skip
    if CHROMIUM is None or not ASSETS.is_dir():
        refuse("Chromium or Solara's front end is missing: .ci/install-browser installs both")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture(scope="session")
def cdn(browser, tmp_path_factory):
    """It is empty, so that a missing file is an error and not a download."""
    with standing_in_for_the_cdn(tmp_path_factory.mktemp("empty")) as address:
        yield address


@pytest.fixture
def open_tab(browser):
    """Every test fails on an error in the console, or a request beyond loopback."""
    tabs = []
    with ExitStack() as contexts:

        def open_tab(url, width=1366, height=680, **options):
            context = browser.new_context(viewport={"width": width, "height": height})
            contexts.enter_context(context).set_default_timeout(60_000)
            tabs.append(Tab(context, url, **options))
            return tabs[-1]

        yield open_tab
        assert [fault for tab in tabs for fault in tab.faults] == []
