"""Copies the Markdown for Sphinx, and adds what only the site has: a menu, a gallery, a reference.

Usage: python docs/site/gather.py FOLDER
"""

import inspect
import re
import shutil
import sys
from pathlib import Path

import rtbcm as rt
import rtbcm.viz

ROOT = Path(__file__).parents[2]
MODULES = (rt, rt.measures, rt.theory, rt.testing, rt.models, rt.viz)
NOT_BUILT_BY_USERS = {"Meeting", "Results", "TimingFit", "WaitFit", "Expectation", "OpinionDensity"}


def directive(name, lines, argument=""):
    return f"\n````{{{name}}} {argument}\n" + "\n".join(lines) + "\n````\n"


def menu(pages):
    return directive("toctree", [":hidden:", "", *pages])


def with_page_links(text, page):
    """A folder stands for its README, and the top one is the site's index."""

    def to_page(found):
        path = (page.parent / found[1]).resolve()
        if path == ROOT / "README.md":
            return f"]({found[1].replace('README', 'index')}"
        return f"]({found[1]}/README.md" if path.is_dir() else found[0]

    return re.sub(r"\]\((?!http)([^)#]+)", to_page, text)


def front_page(text):
    listed = re.findall(r"^\| \[(.*?)\]\((.*?\.md)\)", text.partition("## Docs")[2], re.MULTILINE)
    return text + menu(f"{title} <{path}>" for title, path in listed)


def gallery(text):
    pages = sorted(ROOT.glob("models/*/README.md"))
    cards = []
    for page in (page for page in pages if page.with_name("figure.png").exists()):
        title, name = page.read_text("utf-8").splitlines()[0].removeprefix("# "), page.parent.name
        cards.append(f"[![]({name}/figure.png){title}]({name}/README.md)\n")
    pictures = directive("container", cards, "gallery")
    text = text.replace("\n## ", f"{pictures}\n## ", 1)
    return text + menu(f"{page.parent.name}/README" for page in pages)


def with_files(text, folder):
    for name, language in (("scenario.toml", "toml"), ("model.py", "python"), ("app.py", "python")):
        if (path := folder / name).exists():
            text += f"\n## {name}\n\n```{language}\n{path.read_text('utf-8')}```\n"
    return text


def entry(module, name):
    value = getattr(module, name)
    if not inspect.isclass(value):
        return f".. autofunction:: {module.__name__}.{name}" + "(model)" * (module is rt.viz)
    # The library's classes only override methods that their base classes describe.
    members = "" if module is rt.models else "\n   :members:"
    signature = "()" * (name in NOT_BUILT_BY_USERS)
    return f".. autoclass:: {module.__name__}.{name}{signature}{members}\n   :show-inheritance:"


def reference(text, folder):
    """A page for each public name, to which the names in the text then link."""
    (folder / "api").mkdir()
    pages = {
        name: (f"{module.__name__}.{name}", entry(module, name))
        for module in MODULES
        for name in module.__all__
        if not inspect.ismodule(getattr(module, name))
    }
    for name, (full, body) in pages.items():
        (folder / "api" / f"{full}.rst").write_text(
            f"{name}\n{'=' * len(name)}\n\n{body}\n", "utf-8"
        )
        text = text.replace(f"`{name}`", f"[`{name}`](api/{full}.rst)")
    rows = [f"   ~{full}" for full, _ in pages.values()]
    table = directive("eval-rst", [".. autosummary::", "   :nosignatures:", "", *rows])
    return f"{text}\n## Every name\n{table}" + menu(f"api/{full}" for full, _ in pages.values())


def gather(target):
    shutil.rmtree(target, ignore_errors=True)
    patterns = ("README.md", "docs/*.md", "docs/figures/*", "models/**/*.md", "models/*/*.png")
    for path in (path for pattern in patterns for path in ROOT.glob(pattern)):
        name = path.relative_to(ROOT).as_posix()
        copy = target / ("index.md" if name == "README.md" else name)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix != ".md":
            shutil.copy(path, copy)
            continue
        text = with_page_links(path.read_text("utf-8"), path)
        if name == "README.md":
            text = front_page(text)
        elif name == "models/README.md":
            text = gallery(text)
        elif name == "docs/reference.md":
            text = reference(text, copy.parent)
        elif name.startswith("models/"):
            text = with_files(text, path.parent)
        copy.write_text(text, "utf-8")


if __name__ == "__main__":
    gather(Path(sys.argv[1]))
