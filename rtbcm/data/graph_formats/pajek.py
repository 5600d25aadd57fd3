"""Pajek's .net format."""

import numpy as np

from rtbcm import checks
from rtbcm.data.cells import UNMARKED, split
from rtbcm.data.files import declared_nodes
from rtbcm.data.listing import LABELS_REPEAT, Listing
from rtbcm.networks.network import DistinctLabels

SECTIONS = ("*network", "*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def read_pajek(text: bytes, notes: list[str]) -> Listing:
    grid = split(text, " ")
    grid = grid.select(grid.rows["mark"] == UNMARKED)
    n, section, matrix_row = 0, "", 0
    labels: dict[int, str] = {}
    edges: list[tuple[int, int, bool, float]] = []

    def node(word: str) -> int:
        if not (word.isdecimal() and len(word) < 12 and 1 <= int(word) <= n):
            raise ValueError(f"{checks.brief(word)} is not a vertex from 1 to {n}.")
        return int(word) - 1

    def add(source: str, target: str, weight: str = "") -> None:
        # What follows the two ends may also be drawing options, such as "c Blue".
        value = _number(weight) if weight and not weight[0].isalpha() else np.nan
        edges.append((node(source), node(target), "edges" in section, value))

    for index in range(len(grid)):
        first, *rest = grid.row(index)
        try:
            if first.startswith("*"):
                section, matrix_row = checks.choice("A section", first.lower(), SECTIONS), 0
                if section == "*vertices":
                    if n:
                        raise ValueError("A second network starts. Give each its own file.")
                    n = declared_nodes("".join(rest[:1]))
            elif section == "*vertices":
                labels[node(first)] = "".join(rest[:1])
            elif section == "*matrix":
                matrix_row += 1
                if len(rest) + 1 != n:
                    raise ValueError(f"A row of its matrix needs {n} numbers.")
                for column, weight in enumerate([first, *rest], start=1):
                    if _number(weight):
                        add(str(matrix_row), str(column), weight)
            elif section.endswith("list"):
                for target in rest:
                    add(first, target)
            else:
                add(first, "".join(rest[:1]), "".join(rest[1:2]))
        except ValueError as error:
            raise ValueError(f"Line {grid.line(index)}: {error}") from None
    nodes = DistinctLabels(labels.get(index) or str(index + 1) for index in range(n))
    by_node = {}
    if labels and len(set(nodes)) < n:
        notes.append(LABELS_REPEAT)
        nodes, by_node = DistinctLabels(map(str, range(1, n + 1))), {"label": nodes}
    sources, targets, two_way, weights = np.array(edges, dtype=float).reshape(-1, 4).T
    by_edge = {} if np.isnan(weights).all() else {"weight": weights}
    ends = sources.astype(np.int32), targets.astype(np.int32)
    return Listing("Pajek", nodes, *ends, two_way == 1, by_node, by_edge)


def _number(word: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise ValueError(f"{checks.brief(word)} is not a number.") from None
