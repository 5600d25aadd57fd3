"""Methods for named tuples, which kernels can call.

A kernel that is handed a function cannot be cached. So a kernel is handed a named tuple, and the
tuple's class holds the code. Numba compiles the kernel once for each class, with the method in it.
"""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from numba import types
from numba.extending import overload

OPTIONS = {"forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_METHOD_NAMES: set[str] = set()
_serial_numbers = itertools.count()


def method(name: str) -> Callable[..., Any]:
    """A function `f` for which `f(owner, ...)` is `owner.name(...)`, in kernels and in Python."""

    def call(owner: Any, *arguments: Any) -> Any:
        return getattr(owner, name)(*arguments)

    def resolve(owner: Any, *arguments: Any) -> Any:
        return getattr(owner.instance_class, name)

    overload(call, strict=False, jit_options=OPTIONS)(resolve)
    _METHOD_NAMES.add(name)
    return call


def by_type(kind: type, if_so: Callable[..., Any], otherwise: Callable[..., Any]) -> Any:
    """A function that chooses by whether its first argument is a float, tuple, slice or None."""
    name = kind.__name__

    def call(first: Any, *arguments: Any) -> Any:
        return (if_so if isinstance(first, kind) else otherwise)(first, *arguments)

    def resolve(first: Any, *arguments: Any) -> Any:
        kinds = {
            "float": types.Float,
            "tuple": types.BaseTuple,
            "slice": types.SliceType,
            "NoneType": types.NoneType,
        }
        return if_so if isinstance(first, kinds[name]) else otherwise

    overload(call, strict=False, jit_options=OPTIONS)(resolve)
    return call


def subclass(base: type, **methods: Callable[..., Any]) -> Any:
    """A named tuple with these methods too. Kernels are compiled for it in each process."""
    # Numba tells named tuples apart by their names alone.
    return type(f"{base.__name__}{next(_serial_numbers)}", (base,), {"__slots__": (), **methods})


def methods_in(signature: Iterable[Any]) -> list[Callable[..., Any]] | None:
    """The methods that these types bring to a kernel, or None if another process lacks a class."""
    classes = list(_classes_in(signature))
    if any(getattr(sys.modules.get(c.__module__), c.__name__, None) is not c for c in classes):
        return None
    return [getattr(c, name) for c in classes for name in sorted(_METHOD_NAMES) if hasattr(c, name)]


def _classes_in(members: Iterable[Any]) -> Iterator[type]:
    for member in members:
        if isinstance(member, types.BaseNamedTuple):
            yield member.instance_class
        if isinstance(member, types.BaseTuple):
            yield from _classes_in(member.types)
