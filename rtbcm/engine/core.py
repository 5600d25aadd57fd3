"""The one loop that feeds a scheduler's events to a rule."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rtbcm._util.arrays import Floats, Indices
from rtbcm._util.cautions import caution
from rtbcm._util.interrupts import held_interrupt
from rtbcm._util.seeds import Seeds
from rtbcm.engine.convergence import NO_WITNESS, find_witness, find_witness_among_all
from rtbcm.engine.forms import plain
from rtbcm.engine.forms.built_in import CompiledAveraging
from rtbcm.engine.forms.choice import CompiledForm, compiled_form, has_own_test
from rtbcm.engine.forms.compiled import CompiledCustomRule
from rtbcm.engine.forms.writes import IN_TURN, known_writes
from rtbcm.engine.leaks import RuleWatch
from rtbcm.engine.state import Population, as_confidence, as_opinions
from rtbcm.networks.convert import as_network
from rtbcm.networks.families import Complete
from rtbcm.rules.base import UpdateRule
from rtbcm.rules.compiling import compiled_source
from rtbcm.schedulers.base import NO_EDGES, Block, EventStream, ScheduleContext, Scheduler
from rtbcm.schedulers.exact_time import SAME_TIME
from rtbcm.schedulers.gillespie import Gillespie
from rtbcm.schedulers.renewal import MultipleProcess

TRIAL_EVENTS = 1000
NO_EVENTS = Block(np.empty(0), NO_EDGES)
FEWEST_TRIES = 2**14
"""Up to this many edges, trying them all is as quick as a sort."""


class RunConfig(NamedTuple):
    """All that decides a run, apart from its seeds, in the forms that a model takes."""

    network: object
    process: object
    stationary: bool
    rule: UpdateRule
    scheduler: Scheduler
    opinions: object
    confidence: object
    tolerance: float


class Engine:
    """The state of a run: its time, its place in the events, and whether it has converged."""

    stream: EventStream

    def __init__(self, parts: RunConfig, seeds: Seeds, record_events: bool = False) -> None:
        """Draw the network and the opinions. `start` winds up the clocks."""
        given, rule = parts.network, parts.rule
        if given is None:
            given = parts.scheduler._own_network() or Complete()
        network = as_network(given, seeds)
        opinions = as_opinions(parts.opinions, network, seeds)
        bounds = as_confidence(parts.confidence, network, seeds)
        population = Population(network, opinions, bounds, parts.tolerance, bool(rule.mutual))
        self.population = population
        self.parts, self.rule, self._seeds = parts, rule, seeds
        self.compiled: CompiledForm | None = None
        self.agents: list[Any] = []
        self.now = 0.0
        self.events = 0
        self.log: list[tuple[Floats, Indices]] | None = [] if record_events else None
        self.backwards = False
        """Make simultaneous plain updates in reverse, which should change nothing."""
        self._edits_tested = -1
        self._unplayed: EventStream | None = None
        self._block, self._instant = NO_EVENTS, 0
        self._witness = NO_WITNESS
        self._convergence_time: float | None = None
        self._own_test = has_own_test(rule)
        self._unsound = self._said_in_turn = False
        if population.wiring.complete and not self._own_test:
            population.tries = min(population.tries, max(2 * population.agents.size, FEWEST_TRIES))

    def start(
        self, agent_values: Mapping[str, Floats], rng: np.random.Generator | None, weighs: bool
    ) -> None:
        """`rng` is for a user's rule. `weighs` says that agents have a `weight` of their own."""
        population, parts, rule = self.population, self.parts, self.rule
        if agent_values or compiled_source(rule.update):
            population.add_values(agent_values)
        self._written = known_writes(rule, population)
        self.compiled = compiled_form(rule, population, self._written, rng, weighs)
        self._watch = RuleWatch(rule)
        takes_rounds = isinstance(self.compiled, CompiledAveraging) and population.wiring.complete
        clocks = parts.process, parts.stationary, rule.mutual, rule.fires_all, takes_rounds
        self._timing = ScheduleContext(population.wiring.original, *clocks, self._seeds)
        self.stream = parts.scheduler._start(self._timing)

    @property
    def edges_fire_alone(self) -> bool:
        """Whether each edge has a clock of its own, and no two can tick together."""
        own_clocks = isinstance(self.parts.scheduler, MultipleProcess | Gillespie)
        apart = self.parts.stationary or not self.stream.atomic
        return own_clocks and apart and self._timing.clock_count > 0

    def redraw_clocks(self, seeds: Seeds) -> None:
        """Draw all later events anew, given the age of each clock."""
        self._require_idle()
        if self.stream.redrawable:
            unplayed = copy.deepcopy(self._unplayed) or self.parts.scheduler._start(self._timing)
            future = unplayed.redrawn(self._limit(self.now), seeds)
            self._unplayed, self.stream = copy.deepcopy(future), future
            self._block, self._instant = NO_EVENTS, 0

    @property
    def convergence_time(self) -> float | None:
        if self._edits_tested != self.population.edits and not self.population.updating:
            if self.rule.converges:
                self._accept(self._next_witness())
            self._edits_tested = self.population.edits
        return self._convergence_time

    def advance(
        self, time: float, stop_at_convergence: bool, rng: np.random.Generator | None = None
    ) -> None:
        """Apply all events up to `time`. After an error, `now` is that of the last one applied.

        Call it with Ctrl-C held. `rng` is for a user's compiled rule.
        """
        self._require_idle()
        form = self.compiled
        if isinstance(form, CompiledAveraging) or self._nothing_due(time):
            self._advance(time, stop_at_convergence)
            return
        if isinstance(form, CompiledCustomRule):
            form.rng = rng
            form.refresh()
        if watched := not isinstance(form, CompiledCustomRule) or form.sees_arrays:
            self._watch.before(partial(self._starts_from, rng))
        try:
            self._advance(time, stop_at_convergence)
        finally:
            if watched:
                self._watch.after()
        if not self._said_in_turn and self._written[IN_TURN].any():
            self._said_in_turn = True
            caution(
                f"{type(self.rule).__name__}.update writes to its speakers, and updates at one "
                "instant have met each other's writes. They are made in turn, which is right for "
                "a count. rtbcm.testing.check_rule tells whether their order changes the result."
            )

    def _nothing_due(self, time: float) -> bool:
        block = self._block
        return block.due_by(self._limit(time)) <= self._instant < block.size

    def _starts_from(self, rng: np.random.Generator | None, name: str) -> bool:
        """Try, on copies, whether the next events depend on what this array of the rule holds."""
        ends = []
        for filling in (None, 0, 1):
            try:
                trial, chance = copy.deepcopy((self, rng))
                if filling is not None:
                    getattr(trial.rule, name).fill(filling)
                stretch = self.stream.horizon / 2**20
                while trial.events < self.events + TRIAL_EVENTS and stretch < self.stream.horizon:
                    trial.advance(self.now + (stretch := 2 * stretch), False, chance)
            except Exception:  # Then it cannot be shown to be harmless.
                return True
            ends.append(trial.population.agents.tobytes())
        return len(set(ends)) > 1

    def _require_idle(self) -> None:
        if self.population.updating:
            raise RuntimeError("A rule's update cannot move time on. Return the new opinion.")
        if self._unsound:
            raise RuntimeError("An earlier error left this run half done. Build a new model.")

    def _limit(self, time: float) -> float:
        return time * (1 + SAME_TIME) if self.stream.atomic else time

    def _advance(self, time: float, stop_at_convergence: bool) -> None:
        limit = self._limit(time)
        stop_at_convergence &= self.convergence_time is None
        while True:
            if held_interrupt.pending:
                held_interrupt.release()
            if self._instant == self._block.size:
                self._fetch(limit)
            if (stop := self._block.due_by(limit)) > self._instant:
                if self.compiled:
                    self._apply_compiled(self.compiled, stop)
                else:
                    self._apply_plainly(stop)
                if stop_at_convergence and self._convergence_time is not None:
                    return
            if self._instant >= stop and (stop < self._block.size or not stop):
                self.now = time
                return

    def sample(self, times: Floats) -> Floats:
        """Rows of opinions: now, and then at each later time, until the run converges."""
        opinions = self.population.agents["opinion"]
        states, count = np.empty((times.size, opinions.size)), 1
        states[0] = opinions
        limits = times * (1 + SAME_TIME) if self.stream.atomic else times
        while count < times.size and self.convergence_time is None:
            count += self._sample_within_block(limits[count:-1], states[count:])
            if self._convergence_time is None:
                self.advance(times.item(count), True)
            states[count] = opinions
            count += 1
        return states[:count]

    def _sample_within_block(self, limits: Floats, states: Floats) -> int:
        """Take in one call, if the rule can, the samples that fall within this block."""
        form, block = self.compiled, self._block
        if not isinstance(form, CompiledAveraging) or form.weights.size or self.log is not None:
            return 0
        if self._witness == NO_WITNESS or not block.edges.size or block.offsets is not None:
            return 0
        inside = limits[: limits.searchsorted(block.time_of(block.size - 1))]
        if not inside.size:  # Then the block's times need not be worked out.
            return 0
        stops = block.times.searchsorted(inside, "right")
        if stops[-1] == self._instant:
            return 0
        stop, witness, rows = form.sample(block, self._instant, stops, self._witness, states)
        self._finish(stop, None)
        self._accept(self._confirmed(witness))
        return rows

    def _fetch(self, limit: float) -> None:
        # An error here, or within a kernel, would leave work half done.
        self._block, self._instant, self._unsound = NO_EVENTS, 0, True
        self._block = self.stream.next_block(limit) or NO_EVENTS
        self._unsound = False

    def _apply_compiled(self, form: CompiledForm, stop: int) -> None:
        watching, self._unsound = self._witness != NO_WITNESS, True
        stop, witness = form.apply(self._block, self._instant, stop, self._witness)
        self._finish(stop, self._events_up_to(stop))
        if watching:
            self._accept(self._confirmed(witness))
        self._unsound = False

    def _apply_plainly(self, stop: int) -> None:
        block, population = self._block, self.population
        for instant in range(self._instant, stop):
            edges, events = block.edges_of(instant, instant + 1), self._events_up_to(instant + 1)
            before, self.now, population.updating = self.now, block.time_of(instant), True
            try:
                plain.apply_instant(
                    self.rule, population, self.agents, edges, self._written, self.backwards
                )
            finally:
                self.now, population.updating = before, False
            self._finish(instant + 1, events)
            if self._witness != NO_WITNESS:
                self._accept(self._next_witness())
                if self._witness == NO_WITNESS:
                    return
            if held_interrupt.pending:
                return

    def _events_up_to(self, stop: int) -> tuple[Floats, Indices] | None:
        if self.log is None:
            return None
        ends = self.population.wiring.ends(self._block.edges_of(self._instant, stop))
        return self._block.event_times(self._instant, stop), ends

    def _finish(self, stop: int, events: tuple[Floats, Indices] | None) -> None:
        """Account for the instants up to `stop`, which have been applied."""
        block = self._block
        self.events += block.events_before(stop) - block.events_before(self._instant)
        self._instant, self.now = stop, block.time_of(stop - 1)
        if events and self.log is not None:
            self.log.append(events)

    def _next_witness(self) -> int:
        first, population = max(self._witness, 0), self.population
        if not self._own_test:
            return self._confirmed(find_witness(first, population.agents, population.search()))
        if isinstance(self.compiled, CompiledCustomRule):
            return self.compiled.find_witness(first)
        return plain.find_witness(self.rule, population, self.agents, first)

    def _confirmed(self, witness: int) -> int:
        """On a large complete network, kernels try only some of the edges."""
        population = self.population
        if witness == NO_WITNESS and population.tries < population.wiring.original.edge_count:
            return find_witness_among_all(population.agents, population.tolerance)
        return witness

    def _accept(self, witness: int) -> None:
        self._witness = witness
        if witness != NO_WITNESS:
            self._convergence_time = None
        elif self._convergence_time is None:
            self._convergence_time = self.now
