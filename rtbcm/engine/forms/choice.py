"""Choosing the fastest form of a rule that still does all that its methods say."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from rtbcm._util import checks
from rtbcm._util.arrays import Flags
from rtbcm.engine.forms.built_in import CompiledAveraging
from rtbcm.engine.forms.compiled import CompiledCustomRule
from rtbcm.engine.state import Population
from rtbcm.rules.averaging import Averaging
from rtbcm.rules.base import UpdateRule
from rtbcm.rules.compiling import compiled_source
from rtbcm.schedulers.base import Block

BUILT_IN_UPDATE, BUILT_IN_SETTLED = Averaging.update, UpdateRule.settled


class CompiledForm(Protocol):
    def apply(self, block: Block, start: int, stop: int, witness: int) -> tuple[int, int]:
        """Apply one or more instants, up to `stop` or until no witness is found.

        Returns the next instant and the witness. Given NO_WITNESS, it watches nothing.
        """


def check_rule_settings(rule: UpdateRule) -> None:
    checks.instance("rule", rule, UpdateRule, "Deffuant()")
    for name in ("mutual", "fires_all", "converges"):
        checks.flag(name, getattr(rule, name))


def has_own_test(rule: UpdateRule) -> bool:
    return not _is(rule.settled, BUILT_IN_SETTLED)


def compiled_form(
    rule: UpdateRule,
    population: Population,
    written: Flags,
    rng: np.random.Generator | None,
    weighs: bool,
) -> CompiledForm | None:
    """None if `update` or `settled` must run as Python."""
    if isinstance(rule, Averaging) and rule.weighted:
        if rule.mutual and population.wiring.original.directed:
            raise ValueError(
                "A mutual, weighted rule needs one weight a pair, so make the network undirected."
            )
        if weighs and not compiled_source(rule.update):
            return None
        population.wiring.weights  # noqa: B018  (Refuses unsound weights before the run.)
    if compiled_source(rule.update) and (compiled_source(rule.settled) or not has_own_test(rule)):
        return CompiledCustomRule(rule, population, written, rng)
    if isinstance(rule, Averaging) and _is(rule.update, BUILT_IN_UPDATE) and not has_own_test(rule):
        # A rate that is a property may change from event to event.
        if not isinstance(getattr(type(rule), "rate", None), property):
            return CompiledAveraging(rule, population)
    return None


def _is(bound_method: object, function: Callable[..., object]) -> bool:
    return getattr(bound_method, "__func__", None) is function
