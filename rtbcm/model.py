"""The Mesa model."""

import hashlib
import math
import sys
from collections.abc import Callable, Mapping
from functools import cached_property, partial, wraps
from operator import attrgetter, methodcaller
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rtbcm._mesa import batch_run
from rtbcm._mesa.collector import Collector
from rtbcm._mesa.model import MesaModel
from rtbcm._util import checks
from rtbcm._util.arrays import Floats, read_only
from rtbcm._util.cautions import caution
from rtbcm._util.interrupts import held_interrupt
from rtbcm._util.seeds import RngPurpose, Seed, Seeds
from rtbcm.agents import OpinionAgent, check_agent_class, check_value_names
from rtbcm.engine import pitfalls
from rtbcm.engine.core import Engine, RunConfig
from rtbcm.engine.first_values import FirstValues
from rtbcm.engine.forms.choice import check_rule_settings
from rtbcm.engine.sampling import Sampling
from rtbcm.engine.state import as_confidence, as_opinions, is_drawn
from rtbcm.measures import order
from rtbcm.networks.network import Network
from rtbcm.networks.wiring import NOT_STORED
from rtbcm.processes.continuous import Exponential
from rtbcm.rules.averaging import Deffuant, HegselmannKrause
from rtbcm.rules.base import UpdateRule
from rtbcm.schedulers.base import Scheduler
from rtbcm.schedulers.exact_time import SAME_TIME
from rtbcm.schedulers.renewal import MultipleProcess
from rtbcm.schedulers.replay import Replay

UNIT_SCALE = np.array([0.0, 1.0])


def _then_collect(initializer: Callable[..., None]) -> Callable[..., None]:
    """Collect the first row as the outermost `__init__` ends, to include a subclass's work."""

    @wraps(initializer)
    def initialize(self: "OpinionModel", *args: Any, **kwargs: Any) -> None:
        outermost, self._initializing = not self._initializing, True
        if "seed" in kwargs and initializer.__module__ == __name__:
            raise TypeError(f"OpinionModel takes its seed as rng={kwargs['seed']!r}.")
        initializer(self, *args, **kwargs)
        if outermost:
            if "_sampling" not in vars(self):
                raise TypeError(f"{type(self).__name__}.__init__ must call super().__init__(...).")
            self._prepare()
            if not self._collected:
                self._collect()
            if batch_run.is_batch_run(caller := sys._getframe(1)):
                batch_run.check_start(caller, type(self), self._seeds)
                batch_run.mend_rows(self, caller)

    return initialize


class OpinionModel(MesaModel):
    """A bounded-confidence model whose agents meet at random times.

    Time moves from event to event. `step` goes on by `dt` and collects data, `advance_to` goes
    to any time, and `run_model` steps until the run converges or reaches `until`. None of these
    changes the state at a given time, which is `now`. Mesa's own `time` only counts steps.

    >>> import rtbcm as rt
    >>> model = rt.OpinionModel(network=rt.Complete(n=20), confidence=1, rng=1)
    >>> model.run_model()
    >>> model.converged, model.cluster_sizes()
    (True, [20])

    Args:
        network: A family such as `ErdosRenyi`, a `Network`, a NetworkX graph or a sparse matrix.
            An edge (a, b) means that a influences b. By default `Complete(50)`, or a replayed
            log's own.
        process: The waits between a clock's ticks: a `RenewalProcess`, a SciPy
            distribution, a dictionary with one for each clock, `EdgeRates` or `ByAttribute`.
        start: "ordinary" starts every clock at age 0; "stationary" as if it had run for ever.
        rule: What a listener does with what it hears.
        scheduler: Which edges each clock covers.
        confidence: The listeners' bounds: one number, or any form that `opinions` takes.
        opinions: An array in order of node, `{node: opinion}`, a SciPy distribution, or
            the name of a node attribute. By default uniform on [0, 1].
        until: The horizon. By default, the time in which an edge fires 200 times on average.
        dt: The time between samples. By default `until / 1000`.
        sample_at: The times of the samples, in place of `dt`.
        rng: The seed. By default a fresh one, which `seed` tells.
        replicate: Numbers independent runs of one seed. Without `rng`, that seed is 0.
        agreement_tolerance: Opinions closer than this agree, for Q and clusters.
        convergence_tolerance: An edge is settled if its gap is under this, or reaches the bound.
        agent_class: A subclass of `OpinionAgent`.
        model_reporters: More columns for the `DataCollector`, in Mesa's forms.
        agent_reporters: Agent columns for the `DataCollector`, in Mesa's forms.
        agenttype_reporters: Mesa's, for agents of one class.
        tables: Mesa's, to be filled with `datacollector.add_table_row`.
        record_opinions: Keep all opinions at each sample, for `trajectories`.
        record_events: Keep every event, for `event_log`.

    Attributes:
        stops_at_convergence: A subclass whose `step` moves opinions sets it to False, to go on to
            the horizon, or to True. With None the run stops, and warns if `step` may yet act.
    """

    stops_at_convergence: bool | None = None

    _first_values: FirstValues | None = None
    _edits_checked = -1
    _edited_in_step = _end_explained = _opinions_given = False
    _initializing = False
    _agents_pending = False
    _running_as_set: bool | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "__init__" in vars(cls):
            cls.__init__ = _then_collect(cls.__init__)  # type: ignore[method-assign]

    @_then_collect
    def __init__(
        self,
        *,
        network: Any = None,
        process: Any = Exponential(),
        start: Literal["ordinary", "stationary"] = "ordinary",
        rule: UpdateRule = Deffuant(),
        scheduler: Scheduler = MultipleProcess(),
        confidence: Any = 0.5,
        opinions: Any = None,
        until: float | None = None,
        dt: float | None = None,
        sample_at: ArrayLike | None = None,
        rng: Seed = None,
        replicate: int | None = None,
        agreement_tolerance: float = pitfalls.Default(1e-2),
        convergence_tolerance: float = pitfalls.Default(1e-3),
        agent_class: type[OpinionAgent] = OpinionAgent,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        agenttype_reporters: Mapping[type, Mapping[str, Any]] | None = None,
        tables: Mapping[str, Any] | None = None,
        record_opinions: bool = False,
        record_events: bool = False,
    ) -> None:
        check_rule_settings(rule)
        checks.instance("scheduler", scheduler, Scheduler, "MultipleProcess()")
        stationary = checks.choice("start", start, ("ordinary", "stationary")) == "stationary"
        self._agent_class = check_agent_class(agent_class)
        self._agreement_tolerance = checks.positive("agreement_tolerance", agreement_tolerance)
        tolerance = checks.positive("convergence_tolerance", convergence_tolerance)
        pitfalls.check_tolerances(self._agreement_tolerance, tolerance)
        self._tolerances_given = agreement_tolerance, convergence_tolerance
        self._opinions_given = opinions is not None
        self._seeds = self._later_seeds = seeds = Seeds(rng, replicate)
        self._redraws = {"opinions": 0, "confidence": 0}

        parts = RunConfig(
            network, process, stationary, rule, scheduler, opinions, confidence, tolerance
        )
        self._engine = Engine(parts, seeds, checks.flag("record_events", record_events))
        self._snapshots: list[tuple[float, Floats]] | None = (
            [] if checks.flag("record_opinions", record_opinions) else None
        )

        super().__init__(rng=seeds.key(RngPurpose.MESA))
        self._running_as_set = None
        self._collected = False
        self.datacollector = Collector(
            REPORTERS,
            model_reporters or {},
            agent_reporters or {},
            agenttype_reporters or {},
            tables or {},
        )

        values = {}
        if type(rule).agent_values is not UpdateRule.agent_values or "agent_values" in vars(rule):
            self._first_values = FirstValues(self, self._engine.population, seeds)
            check_value_names(values := self._first_values.values, agent_class)
        self._engine.start(values, self.rng, weighs=agent_class.weight is not OpinionAgent.weight)
        self._sampling = Sampling(until, dt, sample_at, self._engine.stream.horizon)
        if agent_class.step is not OpinionAgent.step and type(self).step is OpinionModel.step:
            caution(
                f"{agent_class.__name__}.step is never called, as agents act at events. Put that "
                "in an UpdateRule, or call self.agents.do('step') in a model subclass's step."
            )
        if (
            isinstance(rule, HegselmannKrause)
            and type(rule).update is HegselmannKrause.update
            and self._engine.edges_fire_alone
        ):
            pitfalls.hegselmann_krause_is_deffuant()
        self._agents_pending = True
        # Plain agents hold nothing of their own, so they can wait until someone asks for them.
        if agent_class is not OpinionAgent or not self.compiled:
            self._make_agents()

    def _make_agents(self) -> None:
        if self._agents_pending:
            self._agents_pending = False
            nodes = self._engine.population.wiring.original.nodes
            with held_interrupt:
                for _ in nodes:
                    self._agent_class(self)
            if len(self._engine.agents) != len(nodes):
                name = self._agent_class.__name__
                raise TypeError(f"{name}.__init__ must call super().__init__(model).")

    def _prepare(self) -> None:
        """Once the first opinions are in place, and again if they are changed before the run."""
        population = self._engine.population
        if self._first_values is not None:
            first_values, self._first_values = self._first_values, None
            first_values.settle()
        if self._edits_checked != population.edits:
            self._edits_checked = population.edits
            opinions, bounds = population.agents["opinion"], population.agents["confidence"]
            chosen = self._opinions_given or population.edits > 0
            pitfalls.check_scale(
                opinions if chosen else UNIT_SCALE, bounds, *self._tolerances_given
            )
            if chosen:
                pitfalls.check_gaps_at_the_bound(opinions, bounds)

    def _wrapped_step(self) -> None:
        edits = self._engine.population.edits
        super()._wrapped_step()
        self._edited_in_step |= self._engine.population.edits != edits
        if batch_run.is_batch_run(caller := sys._getframe(1)):
            batch_run.mend_rows(self, caller)

    def _steps_are_time(self) -> bool:
        return self._sampling.is_every_unit and self.now == self.time

    def step(self) -> None:
        """Go on to the next sample time, and collect data.

        The step in which the run converges ends at that event, so the final state of a run does
        not depend on `dt`.
        """
        if not self._collected:
            self._collect()
        time = self._sampling.next_time()
        self._advance(time, stop_at_convergence=self.stops_at_convergence is not False)
        if self.now == time or time != self.until:  # The horizon is never skipped.
            self._sampling.count_step(time)
        self._collect()

    def advance_to(self, time: float) -> None:
        """Go exactly to `time`, with the events at it, converged or not. Collects no data."""
        time = checks.number("time", time)
        if not self.now * (1 - SAME_TIME) <= time < math.inf:
            raise ValueError(
                f"Cannot advance to {time}: the time must be finite, and not before the model's "
                f"{self.now}. To see an earlier time, build the model again with the same rng."
            )
        self._say_events_are_passed_over()
        try:
            with held_interrupt:
                self._advance(time, stop_at_convergence=False)
        finally:
            self._sampling.restart(self.now)

    def run_model(self) -> None:
        """Step until the run converges or reaches `until`. Then `converged` says which."""
        with held_interrupt:
            while self.running:
                self.step()
                held_interrupt.release()

    def _advance(self, time: float, *, stop_at_convergence: bool) -> None:
        if self._running_as_set:
            self._running_as_set = None
        if not self.now:
            self._prepare()
        self._engine.advance(time, stop_at_convergence, self.rng)

    def reset_rng(self, rng: Any = None) -> None:
        """Give the run a new future from the same state, in which every clock keeps its age.

        It seeds the later waits and choices of edges, and `rng` and `random`. Copies of a model
        that are given different seeds go on independently. It takes about as long as the run so
        far, since it plays the clocks again to find their ages.

        >>> import copy
        >>> model = OpinionModel(rng=1)
        >>> model.advance_to(0.01)
        >>> branches = [copy.deepcopy(model) for _ in range(3)]
        >>> for seed, branch in enumerate(branches):
        ...     branch.reset_rng(seed)
        ...     branch.run_model()
        >>> len({branch.convergence_time for branch in branches})
        3
        """
        if rng is None and batch_run.PASSES_SEEDS:
            caution("With no seed, Mesa's reset_rng rewinds, so copies share a future. Give one.")
        if isinstance(self.scheduler, Replay) and self.scheduler.null:
            caution("A null model's times are drawn once for each run, so reset_rng keeps them.")
        super().reset_rng(rng)
        # The past is mixed in, or the run's own seed would deal the same waits over again.
        name = f"{self.rng.bit_generator.state} {self.seed} {self._seeds.replicate} {self.events}"
        seeds = Seeds(int.from_bytes(hashlib.shake_128(name.encode()).digest(16), "little"))
        self._engine.redraw_clocks(seeds)
        self.random.seed(seeds.key(RngPurpose.MESA))
        self._later_seeds = seeds

    def _collect(self) -> None:
        # A subclass may have collected the first row itself.
        if self._collected or not self._rows.moments:
            self._rows(self, ends_step=True)
        self._collected = True
        if self._snapshots is not None:
            self._snapshots.append((self.now, self.opinions))

    @property
    def running(self) -> bool:
        """Whether the run has neither converged nor reached `until`.

        Setting it to False ends the run. Setting it to True grants one more step.
        """
        if self._running_as_set is not None:
            return self._running_as_set
        converged, at_horizon = self.converged, self.now >= self.until
        running = not at_horizon and (not converged or self.stops_at_convergence is False)
        if not (running or self._end_explained):
            if at_horizon and not converged and self._horizon_is_arbitrary():
                self._end_explained = True
                pitfalls.cut_off_by_default_horizon()
            elif not at_horizon and self.stops_at_convergence is None and self._may_yet_act():
                self._end_explained = True
                pitfalls.stops_while_acting(type(self))
        return running

    @running.setter
    def running(self, value: bool) -> None:
        self._running_as_set = bool(value)

    def _horizon_is_arbitrary(self) -> bool:
        ends_with_log = isinstance(self.scheduler, Replay) and not self.scheduler.loop
        return self._sampling.until_is_default and self.rule.converges and not ends_with_log

    def _may_yet_act(self) -> bool:
        fields = "opinion", "opinions", "confidence", *self._engine.population.value_names
        scheduled = self._last_scheduled > self.steps
        return (
            scheduled
            or self._edited_in_step
            or pitfalls.step_may_act(type(self), [self._agent_class, *self._agents_by_type], fields)
        )

    @property
    def now(self) -> float:
        """The model's time."""
        return self._engine.now

    @property
    def events(self) -> int:
        """How many times an edge has fired, whether or not an opinion moved."""
        return self._engine.events

    @property
    def converged(self) -> bool:
        """Whether there has been a time at which every edge was settled."""
        return self.convergence_time is not None

    @property
    def convergence_time(self) -> float | None:
        """The first time at which every edge was settled, or None.

        Writing an opinion or a bound puts it to the test again.
        """
        return self._engine.convergence_time

    @property
    def opinions(self) -> Floats:
        """A read-only copy of the opinions, in order of node. Assign to it to set them all."""
        return read_only(self._engine.population.read("opinion").copy())

    @opinions.setter
    def opinions(self, values: Any) -> None:
        self._engine.population.write_all("opinion", self._new("opinions", as_opinions, values))

    @property
    def confidence(self) -> Floats:
        """A read-only copy of the bounds, in order of node. Assign to it to set them all."""
        return read_only(self._engine.population.read("confidence").copy())

    @confidence.setter
    def confidence(self, values: Any) -> None:
        bounds = self._new("confidence", as_confidence, values)
        self._engine.population.write_all("confidence", bounds)

    def _new(self, name: str, convert: Callable[..., Floats], given: object) -> Floats:
        """Each draw from a distribution has numbers of its own.

        Only one that replaces the constructor's before any event may use the constructor's, so
        that `self.opinions = law` in a subclass is the same as `opinions=law`.
        """
        seeds = self._later_seeds
        if not is_drawn(given):
            return convert(given, self.network, seeds)
        self._redraws[name] += 1
        if self._redraws[name] == 1 and not self.now:
            values = convert(given, self.network, seeds)
            if not np.array_equal(values, getattr(self, name)):
                return values
        return convert(given, self.network, seeds, self._redraws[name])

    @property
    def network(self) -> Network:
        """The network of this run, as it now stands."""
        return self._engine.population.wiring.network

    @property
    def process(self) -> Any:
        """The process, as given."""
        return self._engine.parts.process

    @property
    def rule(self) -> UpdateRule:
        """The update rule."""
        return self._engine.rule

    @property
    def scheduler(self) -> Scheduler:
        """The scheduler."""
        return self._engine.parts.scheduler

    @property
    def compiled(self) -> bool:
        """Whether the rule runs in a kernel, and not through its Python `update`."""
        return self._engine.compiled is not None

    @property
    def until(self) -> float:
        """The horizon."""
        return self._sampling.until

    @property
    def dt(self) -> float:
        """The time between samples."""
        return self._sampling.dt

    @property
    def agreement_tolerance(self) -> float:
        """Opinions closer than this agree."""
        return self._agreement_tolerance

    @property
    def convergence_tolerance(self) -> float:
        """An edge with a gap under this is settled."""
        return self._engine.population.tolerance

    @property
    def seed(self) -> int:
        """The `rng` that, with the same `replicate`, gives this run again."""
        return self._seeds.seed

    def order_parameter(self) -> float:
        """Q: the share of edges whose ends agree. It is NaN if there are no edges."""
        population = self._engine.population
        state = population.agents["opinion"][None].copy()
        return order.order_parameters(population.wiring, state, self._agreement_tolerance).item()

    def cluster_sizes(self) -> list[int]:
        """The sizes of the opinion clusters, from the lowest opinion to the highest."""
        opinions = self._engine.population.agents["opinion"]
        return order.cluster_sizes(opinions, self._agreement_tolerance)

    def _cluster_count(self) -> int:
        opinions = self._engine.population.agents["opinion"]
        return int(np.count_nonzero(order.cluster_starts(opinions, self._agreement_tolerance))) + 1

    def trajectories(self) -> pd.DataFrame:
        """Opinions, with a row for each sample time and a column for each node."""
        if self._snapshots is None:
            raise ValueError("No opinions were kept. Build the model with record_opinions=True.")
        times, opinions = zip(*self._snapshots, strict=True)
        return pd.DataFrame(np.array(opinions), pd.Index(times, name="time"), self._labels)

    def event_log(self, *, clear: bool = False) -> pd.DataFrame:
        """The `time`, `source` and `target` of every event so far, in order.

        With `clear`, they are then forgotten, so that a long run can be read piece by piece.
        """
        if self._engine.log is None:
            raise ValueError("No events were kept. Build the model with record_events=True.")
        parts = self._engine.log or [(np.empty(0), NOT_STORED)]
        times, ends = (np.concatenate(column) for column in zip(*parts, strict=True))
        if clear:
            self._engine.log.clear()
        sources, targets = map(self._labels.take, ends.T)
        return pd.DataFrame({"time": times, "source": sources, "target": targets})

    @cached_property
    def _labels(self) -> pd.Index:
        return pd.Index(list(self.network.nodes), name="node", tupleize_cols=False)


# Mesa passes the model to a partial, and these pickle.
REPORTERS = {
    "time": partial(attrgetter("now")),
    "Q": partial(methodcaller("order_parameter")),
    "clusters": partial(methodcaller("_cluster_count")),
    "events": partial(attrgetter("events")),
    "converged": partial(attrgetter("converged")),
    "convergence_time": partial(attrgetter("convergence_time")),
}
