"""The docs' code runs, and their links lead somewhere. A ```py block needs what tests lack."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import rtbcm as rt
from tests.support import run_here

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("models/**/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.mark.slow
@pages_with("python")
def test_a_pages_python_runs_from_top_to_bottom(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    done = subprocess.run(
        [sys.executable, "-W", "error", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pages_with("toml")
def test_a_pages_scenarios_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Files that the docs' scenarios name.
    Path("ties.csv").write_text("source,target\nann,bo\nbo,cy\n")
    Path("opinions.csv").write_text("name,opinion\nann,0.1\nbo,0.4\ncy,0.6\n")
    Path("survey.csv").write_text("name,tax,climate\nann,2,3\nbo,3,5\ncy,7,6\n")
    Path("members.csv").write_text("person,group\nann,board\nbo,board\nbo,choir\ncy,choir\n")
    Path("contacts.csv").write_text("time,source,target\n20,ann,bo\n90,bo,cy\n500,ann,bo\n")
    for block in blocks(page, "toml"):
        assert run_here(tomllib.loads(block), overrides={"runs": 1}).failures.empty


def test_the_citation_file_has_this_version():
    assert f"\nversion: {rt.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text("utf-8"))
        for path, anchor in re.findall(r"[^f]\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors(target), (page, path, anchor)
