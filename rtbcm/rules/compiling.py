"""Compiling a user's own methods."""

import dis
import inspect
import linecache
import random
import re
from collections import namedtuple
from collections.abc import Callable
from functools import cache, wraps
from numbers import Real
from typing import Any

import numba
import numpy as np

from rtbcm._jit.constants import names_in, private_copy
from rtbcm._util.cautions import caution
from rtbcm.rules.base import UpdateRule

ADVICE = (
    "A compiled method can use numbers, math, NumPy, the rule's numeric attributes, and an agent's "
    "opinion, confidence, index and agent_values. For chance, give update a last argument, rng. "
    "Put numba.njit on a helper function, or remove @compiled to run it as plain Python."
)


def compiled(method: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a rule's `update` or `settled` to be compiled, which makes it as fast as a built-in one.

    Agents are then records of numbers: `opinion`, `confidence`, `index` and the rule's
    `agent_values`. `update` may take a last argument, `rng`, which is the model's generator.

    >>> class Cautious(UpdateRule):
    ...     step = 0.1
    ...     @compiled
    ...     def update(self, agent, speakers, rng):
    ...         gap = speakers[0].opinion - agent.opinion
    ...         return agent.opinion + self.step * rng.random() * gap
    """
    count = len(inspect.signature(method).parameters) if inspect.isfunction(method) else 0
    if count not in (3, 4):
        raise TypeError(
            "@compiled goes on update(self, agent, speakers), which may also take rng, or on "
            "settled(self, agent, speaker)."
        )

    @wraps(method)
    def plain(self: Any, agent: Any, heard: Any) -> Any:
        return method(self, agent, heard, agent.rng) if count == 4 else method(self, agent, heard)

    vars(plain)["_compiled_source"] = plain, method
    return plain


def compiled_source(bound_method: object) -> Callable[..., Any] | None:
    """The function under `@compiled`, unless another decorator has been put round it."""
    function = getattr(bound_method, "__func__", None)
    wrapper, original = getattr(function, "_compiled_source", (None, None))
    return original if wrapper is function else None


def takes_rng(function: Callable[..., Any]) -> bool:
    return function.__code__.co_argcount == 4


def jit(function: Callable[..., Any]) -> Any:
    # Unlike our kernels, a user's function has its indices checked.
    return numba.njit(private_copy(function), boundscheck=True, forceinline=True)


def parameter_names(rule: UpdateRule, functions: list[Callable[..., Any]]) -> tuple[str, ...]:
    """The rule's numeric attributes that these functions mention."""
    mentioned = sorted({name for f in functions for name in names_in(f.__code__).of_attributes})
    kinds = (Real, np.bool_, np.ndarray, tuple)
    return tuple(n for n in mentioned if n[0] != "_" and isinstance(getattr(rule, n, None), kinds))


def parameters(rule: UpdateRule, names: tuple[str, ...]) -> Any:
    """What compiled methods get as `self`."""
    return _parameter_class(names)(*(getattr(rule, name) for name in names), True)


@cache
def _parameter_class(names: tuple[str, ...]) -> Any:
    # Numba takes no empty tuple, hence the last field.
    return namedtuple("Rule", [*names, "compiled_"])


def refuse_unseeded(function: Callable[..., Any]) -> None:
    if line := _unseeded_line(function):
        raise compile_error(function, TypeError("The model's seed would not reach it"), line)


def mention_unseeded(helpers: list[Callable[..., Any]]) -> None:
    """They are not refused, as a helper's author may have seeded Numba's own generator."""
    for helper in filter(_unseeded_line, helpers):
        caution(
            f"{helper.__qualname__} draws from a generator that the model's seed does not reach. "
            "Give update a last argument, rng, and pass that on."
        )


def _unseeded_line(function: Callable[..., Any]) -> int | None:
    """Numba would compile `random` and `np.random`, to a generator that no seed reaches."""
    previous = None
    for each in dis.get_instructions(function):
        found = function.__globals__.get(each.argval) if each.opname == "LOAD_GLOBAL" else None
        owner = getattr(found, "__self__", None)
        unseeded = (
            found is random or found is np.random or (previous is np and each.argval == "random")
        )
        if unseeded or isinstance(owner, random.Random | np.random.RandomState):
            return (each.positions and each.positions.lineno) or function.__code__.co_firstlineno
        previous = found
    return None


def compile_error(
    function: Callable[..., Any], error: Exception, line: int | None = None
) -> TypeError:
    """Numba's pages of detail, cut down to the user's line and the reason."""
    code, text = function.__code__, re.sub(r"\x1b\[\d+m", "", str(error))
    own = re.escape(code.co_filename.replace("\\", "/").rpartition("/")[2])
    found = re.search(rf'{own}(?: \(|", line )(\d+)', text)
    line = int(found[1]) if found else line or code.co_firstlineno
    reason = next(
        (
            each.strip()
            for each in text.splitlines()
            if each.strip() and "mode pipeline" not in each
        ),
        type(error).__name__,
    )
    if field := re.search(r"(?:Unknown attribute |Field |^)'(\w+)'", text):
        reason = f"There is no number called {field[1]!r} here"
        # For a record's missing field, Numba gives no line.
        uses = (each.positions for each in dis.get_instructions(code) if each.argval == field[1])
        line = line if found else next((at.lineno for at in uses if at and at.lineno), line)
    source = linecache.getline(code.co_filename, line).strip()
    return TypeError(
        f"{function.__qualname__} cannot be compiled, at {code.co_filename}, line {line}:\n"
        f"    {source}\n{reason.rstrip('.:')}. {ADVICE}"
    )
