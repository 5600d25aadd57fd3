"""A copy of a user's rule for each run, so that what one run writes on it reaches no other."""

import io
import threading
import warnings
from copy import deepcopy
from types import ModuleType
from typing import Any

import numpy as np

from rtbcm.experiments.user_modules import package_of
from rtbcm.networks.contacts import ContactLog
from rtbcm.networks.network import Network

STATELESS = (ModuleType, io.IOBase, type(threading.Lock()), type(threading.RLock()))
"""These cannot be copied, and sharing them passes no numbers between runs."""


def copy_of(value: Any, shared: list[Any]) -> Any:
    return deepcopy(value, {id(each): each for each in shared})


def shared_within(rule: object) -> list[Any]:
    """What all copies of the rule can share as it is read-only, or must as it cannot be copied."""
    shared: list[Any] = []
    _find_read_only(rule, shared, set())
    read_only = len(shared)
    _find_uncopyable(rule, shared, set())
    for value in shared[read_only:]:
        warnings.warn(
            f"{type(rule).__name__} holds a {type(value).__name__} that cannot be copied, so runs "
            "share it. If runs change it, make it in agent_values, which each run calls.",
            stacklevel=2,
        )
    return shared


def _contents(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    if isinstance(value, list | tuple):
        return list(value)
    return [] if isinstance(value, type) else list(getattr(value, "__dict__", {}).values())


def _is_read_only(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        is_view = isinstance(value.base, np.ndarray) and value.base.flags.writeable
        return not (value.flags.writeable or value.dtype.hasobject or is_view)
    if package_of(type(value).__module__) == "scipy":
        # A distribution is slow to copy, and holds state only in a generator of its own.
        return getattr(value, "random_state", None) is np.random.mtrand._rand
    return isinstance(value, (Network, ContactLog, *STATELESS))


def _find_read_only(value: Any, shared: list[Any], seen: set[int]) -> None:
    waiting = [value]
    while waiting:
        if not isinstance(value := waiting.pop(), int | float | str) and id(value) not in seen:
            seen.add(id(value))
            if _is_read_only(value):
                shared.append(value)
            else:
                waiting += _contents(value)


def _find_uncopyable(value: Any, shared: list[Any], seen: set[int]) -> None:
    if id(value) not in seen and not _can_copy(value, shared):
        seen.add(id(value))
        for inner in _contents(value):
            _find_uncopyable(inner, shared, seen)
        if not _can_copy(value, shared):
            shared.append(value)


def _can_copy(value: Any, shared: list[Any]) -> bool:
    try:
        copy_of(value, shared)
    except Exception:
        return False
    return True
