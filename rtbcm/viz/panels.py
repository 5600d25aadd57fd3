"""Dividing an experiment's set-ups among a figure's panels and lines."""

import math
import textwrap
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtbcm.experiments.figure_specs import FigureSpec
from rtbcm.experiments.results import Results
from rtbcm.experiments.scenario import Setup, expand
from rtbcm.viz.style import line_styles

MOST_PANELS = 24
MOST_LINES = 12
AXIS_LABELS = {
    "Q": "order parameter Q",
    "converged": "share of runs converged",
    "consensus": "probability of consensus",
    "time_median": "median convergence time",
    "time_restricted": "mean time to converge or stop",
    "confidence": "confidence bound c",
}


@dataclass(frozen=True)
class Panel:
    title: str
    setups: dict[int, Setup]


def shown_setups(results: Results, spec: FigureSpec) -> dict[int, Setup]:
    """Of an unfinished experiment, only those that have something to show."""
    setups = enumerate(expand(results.manifest["scenario"]))
    chosen = {index: setup for index, setup in setups if spec.shows(setup.labels)}
    if results.manifest["complete"]:
        return chosen
    begun = set(results.runs["setup"])
    if spec.kind in ("series", "opinions"):
        begun &= set(results.series["setup"])
    return {index: setup for index, setup in chosen.items() if index in begun}


class Layout:
    """The set-ups that a figure shows. Those in one panel differ only in `lines` and the axes."""

    def __init__(self, results: Results, spec: FigureSpec) -> None:
        self.results, self.spec = results, spec
        self.scenario = results.manifest["scenario"]
        chosen = shown_setups(results, spec)
        varied = [key for key in next(iter(chosen.values())).labels if key not in (spec.x, spec.y)]
        self.lines = spec.lines if spec.lines in varied else None
        if spec.lines is None and spec.kind != "heatmap" and varied:
            cases = [key for key in varied if key in self.scenario["cases"]]
            self.lines = (cases or varied)[-1]

        groups: dict[str, dict[int, Setup]] = {}
        for index, setup in chosen.items():
            parts = [self._name(key, setup.labels[key]) for key in varied if key != self.lines]
            groups.setdefault(", ".join(parts), {})[index] = setup
        labels = list(dict.fromkeys(self._line_label(setup) for setup in chosen.values()))
        self._left_out = len(groups) > MOST_PANELS or len(labels) > MOST_LINES
        labels = labels[:: math.ceil(len(labels) / MOST_LINES)]
        self.styles = dict(zip(labels, line_styles(labels), strict=True))
        self.panels = [Panel(title, setups) for title, setups in groups.items()][:MOST_PANELS]

    def _name(self, key: str, label: Any) -> str:
        worded = key in self.scenario["cases"] or isinstance(label, str)
        return str(label) if worded else f"{key} = {label}"

    def _line_label(self, setup: Setup) -> str:
        return self._name(self.lines, setup.labels[self.lines]) if self.lines else "simulation"

    def by_line(self, panel: Panel) -> dict[str, list[int]]:
        lines: dict[str, list[int]] = {}
        for index, setup in panel.setups.items():
            if (label := self._line_label(setup)) in self.styles:
                lines.setdefault(label, []).append(index)
        return lines

    def time_label(self, what: str = "time") -> str:
        return f"{what} ({unit})" if (unit := self.scenario.get("time_unit")) else what

    def figure(self, titles: list[str], columns: int | None = None) -> tuple[Figure, list[Axes]]:
        count = len(titles)
        columns = columns or (2 if count == 4 else min(count, 3 if count <= 9 else 4))
        rows = math.ceil(count / columns)
        width, height = (6.4, 3.6) if count == 1 else (3.5, 2.7)
        figure = Figure(figsize=(width * columns, height * rows + 0.8), layout="constrained")
        heading = self.spec.title or self.scenario.get("title") or self.results.manifest["name"]
        heading += " (some set-ups are left out)" * self._left_out
        if not self.results.manifest["complete"]:
            heading += f" (unfinished: {len(self.results.runs):,} runs so far)"
        figure.suptitle(textwrap.fill(heading, int(12 * width * columns)), fontsize=11)
        axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        for k, (each, title) in enumerate(zip(axes, titles, strict=True)):
            letter = f"({ascii_lowercase[k]}) " if 1 < count <= len(ascii_lowercase) else ""
            each.set_title(textwrap.fill(letter + title, int(13 * width)), loc="left")
        return figure, axes

    def legend(self, figure: Figure, entries: dict[str, Any]) -> None:
        longest = max(map(len, entries), default=0)
        columns = max(min(len(entries), int(figure.get_figwidth() / (0.07 * longest + 0.7))), 1)
        columns = math.ceil(len(entries) / math.ceil(len(entries) / columns))
        legend = figure.legend(
            entries.values(), ["-"] * len(entries), loc="outside lower center", ncols=columns
        )
        # Set afterwards, since Matplotlib leaves out labels that start with an underscore.
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set_text(label)


def axis_label(name: str) -> str:
    return AXIS_LABELS.get(name, name.replace("_", " "))


def estimate(table: pd.DataFrame, measure: str) -> tuple[pd.Series, pd.Series, pd.Series]:
    """A measure's values in the series or summary, with the ends of their 95% intervals."""
    if measure == "time_median":
        return table[measure], table["time_median_low"], table["time_median_high"]
    mean = table["converged_share" if measure == "converged" else f"{measure}_mean"]
    margin = 1.96 * table[f"{measure}_sem"]
    return mean, mean - margin, mean + margin
