"""Which of the optional methods a rule has.

A rule that was written for release 0.1.0 may have a helper of its own called `meet` or
`attraction`. Its `update` calls that, and it stays a helper.
"""

import inspect
from collections.abc import Iterable, Iterator
from functools import lru_cache
from types import FunctionType
from typing import Any, NamedTuple

from rtbcm._jit.constants import members_used, names_in
from rtbcm._util.parts import defined_in
from rtbcm.rules.base import UpdateRule, has_method, no_update

METHODS = "update", "meet", "attraction", "settled", "edge_values"


class Hooks(NamedTuple):
    """`doubts` are the methods that look like hooks, but are not taken for them."""

    meets: bool
    attracts: bool
    settles_meetings: bool
    gives_edge_values: bool
    doubts: tuple[str, ...]


def hooks_of(rule_class: Any) -> Hooks:
    # The methods are part of the key, as one may be put on a class after its first use.
    return _hooks(rule_class, *[id(getattr(rule_class, name, None)) for name in METHODS])


@lru_cache(maxsize=256)
def _hooks(rule_class: type[UpdateRule], *methods: int) -> Hooks:
    has_meet = has_method(rule_class, "meet", "meeting")
    has_attraction = has_method(rule_class, "attraction", "agent", "other")
    helpers = _called_by_update(rule_class)
    meets = has_meet and "meet" not in helpers
    rivals = meets and rule_class.update is not no_update
    lead = defined_in(rule_class, "update") - defined_in(rule_class, "meet") if rivals else 1
    is_helper = "attraction" in helpers and not hasattr(
        getattr(rule_class, "attraction", 0), "_compiled_source"
    )
    doubts = ("meet",) * (lead == 0) + ("attraction",) * (has_attraction and is_helper)
    own_values = rule_class.edge_values is not UpdateRule.edge_values
    return Hooks(
        meets and lead > 0,
        has_attraction and not is_helper,
        has_method(rule_class, "settled", "meeting"),
        own_values and has_method(rule_class, "edge_values", "model"),
        doubts,
    )


def may_rewire(*classes: Any) -> bool:
    """Whether any of their methods, or a function that one names, mentions `rewire`."""
    return _may_rewire(*classes)


@lru_cache(maxsize=256)
def _may_rewire(*classes: type) -> bool:
    waiting, seen = list(_own_functions(classes)), set()
    while waiting:
        if (function := waiting.pop()) not in seen:
            seen.add(function)
            if "rewire" in members_used(function.__code__):
                return True
            named = map(function.__globals__.get, names_in(function.__code__).of_globals)
            waiting += _users_functions(getattr(each, "py_func", each) for each in named)
    return False


def _called_by_update(rule_class: type) -> set[str]:
    called, waiting = set[str](), ["update"]
    while waiting:
        for function in _own_functions([rule_class], waiting.pop()):
            new = set(names_in(function.__code__).of_attributes) - called
            called, waiting = called | new, waiting + list(new)
    return called


def _own_functions(classes: Iterable[type], name: str | None = None) -> Iterator[FunctionType]:
    for owner in (each for cls in classes for each in cls.__mro__):
        yield from _users_functions(v for k, v in vars(owner).items() if name in (None, k))


def _users_functions(values: Iterable[object]) -> Iterator[FunctionType]:
    for value in values:
        if isinstance(value, FunctionType | staticmethod):
            function = inspect.unwrap(value)
            package = str(function.__module__).partition(".")[0]
            if inspect.isfunction(function) and package not in ("rtbcm", "mesa"):
                yield function
