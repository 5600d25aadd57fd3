"""Feeding a run's events to its rule."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rtbcm._util.arrays import Floats, Indices
from rtbcm._util.interrupts import held_interrupt
from rtbcm.engine.convergence import NO_WITNESS, Convergence
from rtbcm.engine.endpoints import BlockEndpoints
from rtbcm.engine.forms.built_in import BuiltInForm
from rtbcm.engine.forms.choice import Form, has_own_test
from rtbcm.engine.forms.compiled import CompiledForm
from rtbcm.engine.forms.plain import PlainForm
from rtbcm.engine.leaks import RuleWatch
from rtbcm.engine.loops import apply_events
from rtbcm.engine.state import State
from rtbcm.engine.timeline import Timeline
from rtbcm.rules.base import UpdateRule
from rtbcm.schedulers.base import Rounds

NO_STATES = np.empty((0, 0))

Result = TypeVar("Result")


class Engine:
    """Joins a run's `state`, its `timeline`, the `form` of its rule, and its convergence.

    Call it with Ctrl-C held. `rng` is always the model's generator, for a user's compiled rule.
    """

    def __init__(self, rule: UpdateRule, form: Form, state: State, timeline: Timeline) -> None:
        self.rule, self.form, self.state, self.timeline = rule, form, state, timeline
        mutual, self._corrupted = bool(rule.mutual), False
        if isinstance(form, BuiltInForm):
            weighted, own_test, self._watch = form.weighted, None, None
        else:
            weighted, self._watch = False, RuleWatch(rule)
            own_test = form.own_test if has_own_test(rule) else None
        self._convergence = Convergence(state, mutual, own_test)
        self._endpoints = BlockEndpoints(state.wiring, mutual, weighted)

    @property
    def convergence_time(self) -> float | None:
        if self._convergence.outdated and self.rule.converges:
            if isinstance(self.form, CompiledForm):
                self.form.refresh()
            self._convergence.test(self.timeline.now)
        return self._convergence.time

    @property
    def calls_python(self) -> bool:
        """Whether applying events runs a user's Python, which could look at the model."""
        if isinstance(self.form, CompiledForm):
            members = (getattr(type(self.rule), name, None) for name in self.form.attributes)
            return any(isinstance(member, property) for member in members)
        return isinstance(self.form, PlainForm)

    def advance(self, time: float, stop_at_convergence: bool, rng: object) -> None:
        """Apply all events up to `time`. After an error, `now` is that of the last one applied."""
        self.require_idle()
        stop_at_convergence &= self.convergence_time is None
        work = self._advance, rng, time, stop_at_convergence
        if self._watch and not self.timeline.is_quiet_until(time):
            self.timeline.head_for(time, self._run_users_rule, *work)
        else:
            self.timeline.head_for(time, *work)

    def advance_within_block(
        self, times: Floats, states: Floats, rng: object
    ) -> tuple[list[int], bool]:
        """Go through as many of these times as one call of a kernel can, short of convergence.

        It copies the opinions at each to a row of `states`, and returns the counts of events. If
        the block ends before the next of the times, it goes on to that end, and returns True.
        """
        self.require_idle()
        timeline = self.timeline
        if not times.size:
            return [], False
        self._due_by(times.item(0))
        if not (stops := timeline.stops_within_block(times)).size:
            return [], False
        inside = stops.size - (stops.item(-1) == timeline.block.size)
        events = timeline.events_at(stops[:inside])
        reached = self._run_users_rule(self._apply_compiled, rng, stops, states[:inside])
        if reached == inside == stops.size:
            timeline.now = times.item(reached - 1)
        return events[:reached].tolist(), reached > inside

    def require_idle(self) -> None:
        if self.state.updating:
            raise RuntimeError("A rule's update cannot move time on. Return the new opinion.")
        if self._corrupted:
            raise RuntimeError("An earlier error left this run half done. Build a new model.")

    def _run_users_rule(self, work: Callable[..., Result], rng: object, *arguments: Any) -> Result:
        form, watch = self.form, self._watch
        if isinstance(form, CompiledForm):
            form.refresh()
        if not watch or (isinstance(form, CompiledForm) and not form.sees_arrays):
            result = work(rng, *arguments)
        else:
            watch.before(self, rng)
            try:
                result = work(rng, *arguments)
            finally:
                watch.after()
        if not isinstance(form, BuiltInForm):
            form.writes.report()
        return result

    def _advance(self, rng: object, time: float, stop_at_convergence: bool) -> None:
        timeline = self.timeline
        while True:
            if (stop := self._due_by(time)) > timeline.instant:
                if isinstance(self.form, PlainForm):
                    self._apply_plainly(self.form, stop)
                else:
                    self._apply_compiled(rng, np.array([stop]), NO_STATES)
                if stop_at_convergence and self._convergence.time is not None:
                    return
            if timeline.instant >= stop and (stop < timeline.block.size or not stop):
                timeline.now = time
                return

    def _due_by(self, time: float) -> int:
        held_interrupt.release()
        self._corrupted = True  # An error in a scheduler or a kernel leaves its work half done.
        stop = self.timeline.due_by(time)
        self._corrupted = False
        return stop

    def _apply_compiled(self, rng: object, stops: Indices, states: Floats) -> int:
        form, timeline, convergence = self.form, self.timeline, self._convergence
        assert not isinstance(form, PlainForm)
        watching, self._corrupted = convergence.witness != NO_WITNESS, True
        if isinstance(form, BuiltInForm) and isinstance(timeline.block, Rounds):
            form.apply_round()
            timeline.pass_to(timeline.instant + 1, timeline.to_log(timeline.instant + 1))
            if watching:
                convergence.test(timeline.now)
            reached = 0
        else:
            events = self._endpoints.of(timeline.block)
            place = convergence.search(), convergence.witness, timeline.instant, stops, states
            rule, rng = form.for_loop(events, rng)
            stop, witness, reached = apply_events(events, rule, rng, self.state.records, *place)
            timeline.pass_to(stop, timeline.to_log(stop))
            if watching:
                convergence.accept(witness, timeline.now)
        self._corrupted = False
        return reached

    def _apply_plainly(self, form: PlainForm, stop: int) -> None:
        timeline, block, convergence = self.timeline, self.timeline.block, self._convergence
        for instant in range(timeline.instant, stop):
            logged, before = timeline.to_log(instant + 1), timeline.now
            timeline.now = block.time_of(instant)  # As the rule should see it.
            try:
                self.state.update(form.apply_instant, block.edges_of(instant, instant + 1))
            finally:
                timeline.now = before
            timeline.pass_to(instant + 1, logged)
            if convergence.witness != NO_WITNESS:
                convergence.test(timeline.now)
                if convergence.witness == NO_WITNESS:
                    return
            if held_interrupt.pending:
                return
