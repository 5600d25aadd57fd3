"""Marking a rule's methods to be compiled."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any


def compiled(method: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a rule's `update` or `settled` to be compiled, which makes it as fast as a built-in one.

    Agents are then records of numbers: `opinion`, `confidence`, `index` and the rule's
    `agent_values`. `update` may take a last argument, `rng`, which is the model's generator.

    >>> import rtbcm as rt
    >>> class Cautious(rt.UpdateRule):
    ...     step = 0.1
    ...     @rt.compiled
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
