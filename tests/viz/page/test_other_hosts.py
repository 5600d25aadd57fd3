"""The page with no network, and its views in a user's own page and notebook."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support import command, run_cli, wait_for
from tests.viz.page.browsing import (
    ASSETS,
    free_port,
    is_listening,
    serving,
    standing_in_for_the_cdn,
)

pytestmark = pytest.mark.browser

OWN_PAGE = Path(__file__).parents[3] / "models" / "own_page" / "app.py"


def test_with_no_cdn_it_says_so_and_once_prepared_it_needs_none(open_tab, browser, tmp_path):
    nowhere = f"http://127.0.0.1:{free_port()}/"
    with serving(command("serve", "--port", 0, "--no-open"), nowhere, tmp_path) as server:
        with browser.new_page() as page:
            page.goto(server.url)
            expect(page.locator("body")).to_contain_text("run rtbcm serve --prepare once")
        assert f"from {nowhere}, and cannot get them" in server.log.read_text()

        with standing_in_for_the_cdn(ASSETS) as cdn:
            settings = {"SOLARA_ASSETS_CDN": cdn, "RTBCM_PAGE_ASSETS": str(tmp_path)}
            done = run_cli("serve", "--prepare", env=os.environ | settings)
        assert (done.returncode, str(tmp_path) in done.stdout) == (0, True), done.stderr

        tab = open_tab(server.url)
        tab.type("Seed", "Ωж")  # These letters need fonts of their own.
        expect(tab.problem).to_contain_text("Ωж")
        tab.page.evaluate("document.fonts.ready")
        tab.page.close()


def try_own_page(tab):
    expect(tab.page.locator(".rtbcm-view")).to_have_count(5)
    expect(tab.page.get_by_text("agents hold the zealots' opinion")).to_be_attached()
    tab.button("Step").click()
    expect(tab.view("Opinions now")).to_contain_text("at t = 0.2.")
    expect(tab.view("Meetings").locator(".events[d^=M]").first).to_be_attached()
    tab.button("Reset").click()
    expect(tab.view("Opinions now")).to_contain_text("at t = 0.")
    expect(tab.view("Meetings").locator(".events[d^=M]")).to_have_count(0)
    tab.button("▶").click()
    expect(tab.view("Opinions now")).to_contain_text(re.compile(r"at t = [1-9]"))
    tab.button("❚❚").click()
    expect(tab.button("Step")).to_be_enabled()


def test_the_example_of_a_users_own_page(open_tab, cdn):
    options = ["--production", "--no-check-version", "--no-open", "--host=127.0.0.1"]
    options.append(f"--port={(port := free_port())}")
    with serving([sys.executable, "-m", "solara", "run", OWN_PAGE, *options], cdn) as server:
        wait_for(lambda: is_listening(port))
        try_own_page(tab := open_tab(server.url))
        tab.page.close()


def test_the_same_page_in_a_jupyter_kernel(open_tab, cdn, tmp_path, monkeypatch):
    shutil.copy(OWN_PAGE, tmp_path)
    cell = {"cell_type": "code", "id": "a", "metadata": {}, "outputs": [], "execution_count": None}
    notebook = {
        "cells": [cell | {"source": "from app import Page; Page()"}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    }
    (tmp_path / "a.ipynb").write_text(json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 5}))
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={free_port()}"),
        *(f"--notebook-dir={tmp_path}", "--IdentityProvider.token=test"),
        # Each of these would ask a host on the internet.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    lab = [sys.executable, "-m", "jupyterlab", *options]
    with serving(lab, cdn, is_jupyter=True) as server:
        wait_for(lambda: is_listening(int(server.url.rpartition(":")[2])))
        url = f"{server.url}/lab/tree/a.ipynb?token=test"
        tab = open_tab(url, height=1400, ready=".jp-Notebook .cm-content")
        expect(tab.page.get_by_text("| Idle")).to_be_visible()
        tab.page.locator(".jp-Notebook .cm-content").press("Control+Enter")
        # In a notebook, Solara folds Mesa's buttons into a menu.
        tab.page.locator(".v-app-bar__nav-icon").click()
        try_own_page(tab)
        with tab.page.expect_download() as saved:
            tab.view("Agreement").get_by_role("button").dispatch_event("click")
        assert saved.value.suggested_filename == "agreement.png"
        tab.page.close()
