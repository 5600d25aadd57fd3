"""Imports run one way."""

import ast
import graphlib
from pathlib import Path

import rtbcm

PACKAGE = Path(rtbcm.__file__).parent
LAYERS = [
    {"processes", "networks"},
    {"population", "measures", "schedulers"},
    {"engine", "sampling", "rules"},
    {"model", "agents", "agent_values", "pitfalls", "_mesa"},
    {"data"},
    {"experiments", "theory"},
    {"viz"},
    {"cli", "commands", "testing", "__main__"},
]


def imports():
    names = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {}
    for name, path in names.items():
        found = [
            n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom)
        ]
        wanted = {
            each for n in found for each in (n.module, *(f"{n.module}.{a.name}" for a in n.names))
        }
        graph[name] = wanted & names.keys()
    del graph["rtbcm.__init__"]  # It names the public interface, from every layer.
    return graph


def layer(module):
    return next((k for k, names in enumerate(LAYERS) if module.split(".")[1] in names), -1)


def test_imports_point_down_and_never_in_a_circle():
    graph = imports()
    assert len(graph) > 50
    assert [(a, b) for a, used in graph.items() for b in used if layer(b) > layer(a)] == []
    graphlib.TopologicalSorter(graph).prepare()
