"""A user's `@compiled` methods, as the loops take them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from rtbcm._jit import user_code
from rtbcm._jit.constants import Baked, require_unchanged
from rtbcm._jit.dispatch import method, subclass
from rtbcm._jit.kernels import Switch, portable, switch
from rtbcm._util.arrays import Indices, Records
from rtbcm._util.cautions import caution
from rtbcm.engine.forms.writes import Copies, Writes, clashes, lend, remember, take_back
from rtbcm.engine.loops import SimultaneousEvents
from rtbcm.engine.state import State
from rtbcm.measures.space import LARGEST_OPINION
from rtbcm.rules.base import UpdateRule
from rtbcm.rules.compiling import compiled_source

MOST_QUIET_COMPILATIONS = 3

update = method("update")


class ReadingRule(NamedTuple):
    """A rule that assigns to nothing. A subclass has the user's `update`, and `own` is its self.

    `heard` has each listener's latest event and how many it has had, which is 0 between instants.
    """

    own: Any
    mutual: Switch
    heard: Indices
    copies: Copies

    def meet(self, records: Records, j: int, i: int, weight: float, rng: Any) -> bool:
        opinion = update(self, records[i], (records[j],), rng)
        if self.mutual:
            records[j]["opinion"] = update(self, records[j], (records[i],), rng)
        records[i]["opinion"] = opinion
        return True  # Even so, as a write that went unseen must not delay convergence.

    def hear(self, records: Records, events: SimultaneousEvents, event: int) -> bool:
        return _chain(self.heard, events, event)

    def respond(self, records: Records, events: SimultaneousEvents, i: int, rng: Any) -> float:
        size, lent = _list_members(self, events, i), self.copies.lent
        for slot in range(size):
            lent[slot] = records[self.copies.members[slot]]
        return update(self, lent[0], lent[1:size], rng)


class WritingRule(ReadingRule):
    """A rule that may write to its agents. `writes` says what simultaneous updates then see."""

    def meet(self, records: Records, j: int, i: int, weight: float, rng: Any) -> bool:
        if not self.mutual:
            records[i]["opinion"] = update(self, records[i], (records[j],), rng)
            return True
        copies, opinion, reply = self.copies, 0.0, 0.0
        remember(copies, i, j)
        for listener, speaker in ((i, j), (j, i)):
            copies.members[0], copies.members[1] = listener, speaker
            opinion, reply = reply, _update_copies(self, 2, (copies.lent[1],), rng)
        records[i]["opinion"], records[j]["opinion"] = opinion, reply
        return True

    def hear(self, records: Records, events: SimultaneousEvents, event: int) -> bool:
        remember(self.copies, events.ends[event, 0], events.ends[event, 1])
        return _chain(self.heard, events, event)

    def respond(self, records: Records, events: SimultaneousEvents, i: int, rng: Any) -> float:
        size = _list_members(self, events, i)
        return _update_copies(self, size, self.copies.lent[1:size], rng)


@portable
def _chain(heard: Indices, events: SimultaneousEvents, event: int) -> bool:
    """Link the event to its listener's last one. That groups events by listener, with no sort."""
    i = np.uint32(events.ends[event, 1])
    events.links[event], heard[i, 0] = heard[i, 0], event
    heard[i, 1] += 1
    return heard[i, 1] == 1


@portable
def _list_members(rule: ReadingRule, events: SimultaneousEvents, i: int) -> int:
    """The listener, and then its speakers in the order of their events. Returns how many."""
    event, count, members = rule.heard[i, 0], rule.heard[i, 1], rule.copies.members
    members[0], rule.heard[i, 1] = i, 0
    for slot in range(count, 0, -1):
        members[slot], event = events.ends[event, 0], events.links[event]
    return count + 1


@portable
def _update_copies(rule: WritingRule, size: int, speakers: Any, rng: Any) -> float:
    while True:
        lend(rule.copies, size)
        opinion = update(rule, rule.copies.lent[0], speakers, rng)
        if not clashes(rule.copies, size):
            take_back(rule.copies, size)
            return opinion


class OwnTest(NamedTuple):
    """A subclass has the method `unsettled`, which asks the user's `settled`."""

    own: Any


@dataclass(frozen=True)
class Source:
    """What the user's code is compiled from. Sources that give the same machine code are equal."""

    key: Hashable
    record: np.dtype[Any]
    """Numba would pass one type of record for another that starts alike."""
    assigns: bool
    update: Callable[..., Any] = field(compare=False)
    settled: Callable[..., Any] | None = field(compare=False)


class CompiledForm:
    def __init__(self, rule: UpdateRule, state: State, writes: Writes) -> None:
        self._rule, self._state, self.writes = rule, state, writes
        self._source: Source | None = None
        self._mutual, self._compilations = switch(rule.mutual), 0
        self.attributes = _mentioned(rule)
        self.refresh()

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name != "_scratch"}
        return kept | {"_source": None, "_code": None, "_compilations": 0}

    @property
    def sees_arrays(self) -> bool:
        """Nothing else of the rule can be written from a kernel."""
        return any(isinstance(value, np.ndarray | tuple) for value in self._own())

    def refresh(self) -> None:
        """Compile anew if a global that the rule reads has changed."""
        update, settled = map(compiled_source, (self._rule.update, self._rule.settled))
        assert update is not None
        baked = Baked(update, settled)
        helpers = user_code.helpers_among(self._own())
        assigns = baked.assigns or any(Baked(each.py_func).assigns for each in helpers)
        source = Source(baked.key, self._state.records.dtype, assigns, update, settled)
        if source != self._source:
            user_code.check_chance(update, baked.functions)
            require_unchanged(baked.sealed)
            self.attributes = _mentioned(self._rule)
            self._code = _compile(source)
            self._check(self._code.update, (self._state.records[0],))
            if self._code.settled:
                self._check(self._code.settled, self._state.records[0])
            self._source, self._compilations = source, self._compilations + 1
            if self._compilations == MOST_QUIET_COMPILATIONS + 1:
                caution(
                    f"A global that {update.__qualname__} reads keeps changing, and each new value "
                    "is compiled, which takes seconds. Make it an attribute of the rule."
                )
        user_code.require_helpers_unchanged(self._own())

    def for_loop(self, events: object, rng: object) -> tuple[Any, Any]:
        if isinstance(events, SimultaneousEvents):
            self._check(self._code.update, self._state.records)
        rule = self._code.rule_class(self._own(), self._mutual, *self._scratch)
        return rule, rng if self._code.update.takes_rng else None

    def own_test(self) -> Any:
        return self._code.test_class(self._own())

    def _own(self) -> Any:
        return user_code.attributes(self._rule, self.attributes)

    def _check(self, function: user_code.UsersFunction, others: object) -> None:
        """Compile the user's function alone, so that a fault is told as theirs, and early."""
        try:
            function.compile_for(self._own(), self._state.records[0], others)
        except TypeError:
            _compile.cache_clear()  # Or the same fault in another place would be told at this one.
            raise

    @cached_property
    def _scratch(self) -> tuple[Indices, Copies]:
        records = self._state.records
        return np.zeros((records.size, 2), np.int64), Copies.of(records, self.writes.written)


def _mentioned(rule: UpdateRule) -> tuple[str, ...]:
    sources = map(compiled_source, (rule.update, rule.settled))
    return user_code.attribute_names(rule, [source for source in sources if source])


class Code(NamedTuple):
    update: user_code.UsersFunction
    settled: user_code.UsersFunction | None
    rule_class: Any
    test_class: Any


@lru_cache(maxsize=64)
def _compile(source: Source) -> Code:
    updating = user_code.UsersFunction(source.update)
    settling = user_code.UsersFunction(source.settled) if source.settled else None
    users_update, users_settled = updating.jitted, settling.jitted if settling else None
    takes_rng = updating.takes_rng
    fault = f"{source.update.__qualname__} must return an opinion within ±1e100, and not NaN."

    def checked_update(self: ReadingRule, agent: Any, speakers: Any, rng: Any) -> float:
        if takes_rng:
            opinion = np.float64(users_update(self.own, agent, speakers, rng))
        else:
            opinion = np.float64(users_update(self.own, agent, speakers))
        if not abs(opinion) <= LARGEST_OPINION:
            raise ValueError(fault)
        return opinion

    def unsettled(self: OwnTest, speaker: Any, listener: Any) -> bool:
        return not users_settled(self.own, listener, speaker)  # type: ignore[misc]

    rule_class = subclass(WritingRule if source.assigns else ReadingRule, update=checked_update)
    return Code(updating, settling, rule_class, subclass(OwnTest, unsettled=unsettled))
