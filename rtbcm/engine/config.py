"""From a run's settings to its state, its engine and its recorder."""

from typing import NamedTuple

from rtbcm._util.seeds import Seeds
from rtbcm.engine.core import Engine
from rtbcm.engine.forms.built_in import BuiltInForm
from rtbcm.engine.forms.choice import choose_form
from rtbcm.engine.forms.plain import PlainForm
from rtbcm.engine.inputs import as_confidence, as_opinions
from rtbcm.engine.recorder import Recorder
from rtbcm.engine.sampling import Sampling
from rtbcm.engine.state import State
from rtbcm.engine.timeline import Timeline
from rtbcm.measures.space import OpinionSpace
from rtbcm.networks.convert import as_network
from rtbcm.networks.families import Complete
from rtbcm.rules.base import UpdateRule
from rtbcm.schedulers.base import ScheduleContext, Scheduler


def network_or_default(network: object, scheduler: Scheduler) -> object:
    given = scheduler.default_network() if network is None else network
    return Complete() if given is None else given


class RunConfig(NamedTuple):
    """All that decides a run, apart from its seeds, in the forms that a model takes."""

    network: object
    process: object
    stationary: bool
    rule: UpdateRule
    scheduler: Scheduler
    opinions: object
    confidence: object
    space: OpinionSpace
    until: float | None
    dt: float | None
    sample_at: object
    record_opinions: bool
    record_events: bool
    threads: int | None

    def draw_state(self, seeds: Seeds) -> State:
        network = as_network(network_or_default(self.network, self.scheduler), seeds)
        opinions = as_opinions(self.opinions, network, seeds)
        return State(self.space, network, opinions, as_confidence(self.confidence, network, seeds))

    def start(self, state: State, seeds: Seeds, has_custom_weight: bool = False) -> Recorder:
        """`has_custom_weight` says that the agents' class overrides `weight`."""
        rule, wiring = self.rule, state.wiring
        form = choose_form(rule, state, has_custom_weight)
        clocks = self.process, self.stationary, bool(rule.mutual), bool(rule.fires_all)
        takes_rounds = isinstance(form, BuiltInForm) and wiring.complete
        context = ScheduleContext(wiring.original, *clocks, takes_rounds, seeds)
        threads = 1 if isinstance(form, PlainForm) else self.threads
        timeline = Timeline(self.scheduler, context, wiring, self.record_events, threads)
        sampling = Sampling(self.until, self.dt, self.sample_at, timeline.stream.horizon)
        return Recorder(Engine(rule, form, state, timeline), sampling, self.record_opinions)
