"""Choosing the fastest form of a rule that still does all that its methods say."""

from collections.abc import Callable

from rtbcm.engine.forms.built_in import BuiltInForm
from rtbcm.engine.forms.compiled import CompiledForm
from rtbcm.engine.forms.plain import PlainForm
from rtbcm.engine.forms.writes import Writes
from rtbcm.engine.state import State
from rtbcm.rules.averaging import Averaging
from rtbcm.rules.base import UpdateRule
from rtbcm.rules.compiling import compiled_source

Form = BuiltInForm | CompiledForm | PlainForm

BUILT_IN_UPDATE, BUILT_IN_SETTLED = Averaging.update, UpdateRule.settled


def has_own_test(rule: UpdateRule) -> bool:
    return not _is(rule.settled, BUILT_IN_SETTLED)


def choose_form(rule: UpdateRule, state: State, has_custom_weight: bool) -> Form:
    if compiled_source(rule.update) and not state.value_names:
        state.add_values({})  # For the field `index`.
    weighted = isinstance(rule, Averaging) and rule.weighted
    if weighted and rule.mutual and state.wiring.original.directed:
        raise ValueError(
            "A mutual, weighted rule needs one weight a pair, so make the network undirected."
        )
    if weighted and (compiled_source(rule.update) or not has_custom_weight):
        state.wiring.weights  # noqa: B018  (Refuses unsound weights before the run.)
    if compiled_source(rule.update) and (compiled_source(rule.settled) or not has_own_test(rule)):
        return CompiledForm(rule, state, Writes(rule, state))
    if isinstance(rule, Averaging) and _is(rule.update, BUILT_IN_UPDATE) and not has_own_test(rule):
        # A rate that is a property may change from event to event.
        rate_may_change = isinstance(getattr(type(rule), "rate", None), property)
        if not (rate_may_change or (weighted and has_custom_weight)):
            return BuiltInForm(rule, state)
    return PlainForm(rule, state, Writes(rule, state))


def _is(bound_method: object, function: Callable[..., object]) -> bool:
    return getattr(bound_method, "__func__", None) is function
