"""Noticing when what one run wrote on a rule would reach another run."""

import inspect
import weakref
from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import mesa
import numpy as np

from rtbcm.cautions import caution
from rtbcm.rules.base import UpdateRule

MOST_ITEMS = 4096
"""Of a larger array or container only so many items are watched, as that is done at every step."""

Place = tuple[int, str]
"""The id of a rule or a class, and the name of its attribute."""


class LeakError(ValueError):
    """A run would start from what another left in an array of its rule."""


class Trace(NamedTuple):
    run: object
    left: Hashable
    in_array: bool


_TRACES: dict[int, dict[str, Trace]] = {}


class RuleWatch:
    """One run's watch over its rule. Use `with` round anything that calls the rule."""

    def __init__(self, rule: UpdateRule) -> None:
        self._rule = rule
        self._found: dict[Place, Hashable] = {}
        self._run = object()

    def __enter__(self) -> None:
        self._found = state_of(self._rule)
        for (owner, name), state in self._found.items():
            trace = _TRACES.get(owner, {}).get(name)
            if trace and trace.run is not self._run and trace.left == state:
                self._object_to(name, trace)

    def __exit__(self, *error: object) -> None:
        for owner, name, value in _attributes(self._rule):
            found = self._found.get((id(owner), name))
            if (state := _summary(value, set())) != found:
                if id(owner) not in _TRACES:
                    weakref.finalize(owner, _TRACES.pop, id(owner), None)
                in_array = isinstance(value, np.ndarray) and _same_layout(found, state)
                _TRACES.setdefault(id(owner), {})[name] = Trace(self._run, state, in_array)
        self._found = {}

    def _object_to(self, name: str, trace: Trace) -> None:
        fault = f"Another run wrote to {type(self._rule).__name__}.{name}"
        mend = (
            "Give each model a new rule, make it afresh in agent_values, or keep the state on the "
            "agents."
        )
        # Anything but an array may well be a log or a cache, which does no harm.
        if trace.in_array:
            raise LeakError(f"{fault}, so this run would start from its state. {mend}")
        caution(f"{fault}. If update reads it, this run depends on that one. {mend}")


def state_of(rule: UpdateRule) -> dict[Place, Hashable]:
    return {(id(owner), name): _summary(value, set()) for owner, name, value in _attributes(rule)}


def _attributes(rule: UpdateRule) -> Iterator[tuple[object, str, object]]:
    own_classes = (c for c in type(rule).__mro__ if not c.__module__.startswith("rtbcm."))
    for owner in (rule, *(c for c in own_classes if issubclass(c, UpdateRule))):
        for name, value in _fields(owner).items():
            if not (name.startswith("__") or name == "_abc_impl" or hasattr(value, "__get__")):
                yield owner, name, value


def _fields(value: object) -> dict[str, Any]:
    return {
        name: field
        for name, field in vars(value).items()
        if not isinstance(getattr(type(value), name, None), cached_property)
    }


def _summary(value: Any, seen: set[int]) -> Hashable:
    if isinstance(value, int | float | str | np.generic | None):
        return value if value == value else "NaN"
    if isinstance(value, np.ndarray):
        stride = value.size // MOST_ITEMS | 1
        return np.ndarray, value.shape, hash(value.flat[::stride].tobytes())
    if id(value) in seen or len(seen) > MOST_ITEMS:
        return type(value).__name__
    seen.add(id(value))
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, list | tuple | set | deque | Mapping):
        items = islice(value.values() if isinstance(value, Mapping) else value, MOST_ITEMS)
        return len(value), hash(tuple(_summary(item, seen) for item in items))
    # A rule may keep its model or agents at hand, and those are meant to change.
    foreign = isinstance(value, mesa.Model | mesa.Agent | type) or inspect.ismodule(value)
    if foreign or callable(value) or not hasattr(value, "__dict__"):
        return type(value).__name__
    return tuple(_summary(field, seen) for field in _fields(value).values())


def _same_layout(first: Any, second: Any) -> bool:
    return isinstance(first, tuple) and first[:2] == second[:2]
