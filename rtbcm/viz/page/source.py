"""Where the page's first settings come from, and how its settings become a scenario again."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from rtbcm.experiments import catalog
from rtbcm.experiments.building import Builder, at
from rtbcm.experiments.catalog import Config
from rtbcm.experiments.imports import Imports
from rtbcm.experiments.scenario import expand, resolve

DEFAULT: Config = {
    "title": "Does timing matter?",
    "seed": 10,
    "start": "stationary",  # From age 0, one first burst would settle most opinions at once.
    "confidence": 0.3,
    "network": {"kind": "erdos_renyi", "n": 60, "p": 0.15, "directed": False},
    "process": {"kind": "weibull", "mean": 1.0, "shape": 0.5},
}


@dataclass(frozen=True)
class Source:
    """One set-up of a scenario. Every tab starts from it, and none changes it."""

    title: str
    settings: Config
    builder: Builder
    notes: tuple[str, ...]

    def scenario_text(self, settings: Config) -> str:
        """A scenario whose replicate 0 is the page's run."""
        imports = "".join(f" --import {name}" for name in self.builder.imports.hashes)
        command = " ".join(f"rtbcm run scenario.toml{imports}".splitlines())
        heading = f"# {command}\n# Replicate 0 is the run that the page showed.\n"
        return heading + tomli_w.dumps(settings)


def load_source(scenario: str | None, overrides: Mapping[str, Any], imports: Imports) -> Source:
    name, given, folder = "", DEFAULT, Path()
    if scenario is not None:
        path = catalog.find(scenario)
        name, given, folder = path.stem, catalog.read(path), path.parent
    if "include" in given:
        raise ValueError(
            f"{scenario} is a set of scenarios, and the page shows one. "
            f"Serve one of {given['include']}."
        )
    with at(name):
        config = resolve(given, overrides)
        setups = expand(config)
    notes = []
    if len(setups) > 1:
        notes.append(
            f"The page starts from the first of the scenario's {len(setups):,} set-ups: "
            f"{setups[0].describe()}."
        )
    settings = _with_full_paths(setups[0].settings, folder.absolute())
    return Source(str(config.get("title", name)), settings, Builder(folder, imports), tuple(notes))


def _with_full_paths(value: Any, folder: Path, key: str = "") -> Any:
    """A downloaded scenario must find its files from any folder."""
    if key == "log" and isinstance(value, str):
        value = {"path": value}
    if isinstance(value, list):
        return [_with_full_paths(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    table = {name: _with_full_paths(inner, folder, name) for name, inner in value.items()}
    if (key == "log" or table.get("kind") in ("file", "group_file")) and isinstance(
        table.get("path"), str
    ):
        table["path"] = str(folder / Path(table["path"]).expanduser())
    return table
