"""Seeded runs that every later release must repeat. Those here use the interface of 0.1.0.

To pin a new release's additions, add a file of set-ups and run `python -m tests.releases.record`.
"""

import math
import warnings
from dataclasses import dataclass
from itertools import product

import networkx as nx
import numpy as np
from scipy import sparse, stats

import rtbcm as rt
from tests.releases.setups_0_2 import added
from tests.support import PlainDeffuant, PlainHegselmannKrause, Tilted


class TwoSpeeds(rt.RenewalProcess):
    mean = 1.0

    def sample(self, rng, size):
        return rng.exponential(rng.choice([0.1, 1.9], size))


@dataclass(frozen=True)
class Hesitant(rt.UpdateRule):
    mutual: bool = False
    fires_all: bool = False

    def agent_values(self, model):
        return {"anchor": model.opinions, "grip": stats.uniform(0, 0.01), "heard": 0}

    @rt.compiled
    def update(self, agent, speakers, rng):
        pull = 0.0
        for speaker in speakers:
            speaker.heard += 1
            gap = speaker.opinion - agent.opinion
            pull += gap * (abs(gap) < agent.confidence and rng.random() < 0.7)
        agent.confidence *= 0.999
        return agent.opinion + pull / 2 / len(speakers) + agent.grip * math.sin(agent.anchor) / 99

    @rt.compiled
    def settled(self, agent, speaker):
        return not 0.02 <= abs(speaker.opinion - agent.opinion) < agent.confidence


class PlainHesitant(Hesitant):
    def update(self, agent, speakers):
        return super().update(agent, speakers) + 1e-6 * agent.random.random()


@dataclass(frozen=True)
class Third(rt.UpdateRule):
    mutual: bool = False

    @rt.compiled
    def update(self, agent, speakers):
        gap = speakers[-1].opinion - agent.opinion
        return agent.opinion + gap / 3 * (abs(gap) < agent.confidence)


class Restless(rt.Deffuant):
    converges = False

    def update(self, agent, speakers):
        stranger = agent.random.choice(list(agent.model.agents))
        far = abs(speakers[0].opinion - agent.opinion) >= agent.confidence
        if far and stranger not in (agent, *agent.neighbors):
            agent.rewire(speakers[0], stranger)
        return super().update(agent, speakers)


class Voter(rt.OpinionAgent):
    def __init__(self, model):
        super().__init__(model)
        self.confidence = 0.6 - self.random.randint(18, 90) / 200 + self.rng.random() / 100


class Redrawn(rt.OpinionModel):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.opinions, self.confidence = stats.beta(2, 2), stats.beta(4, 6)


class SmallWorld(rt.NetworkFamily):
    def draw(self, rng):
        ring = np.arange(30)
        return rt.Network(range(30), [*ring, *ring], [*(ring - 1) % 30, *rng.permutation(30)])


def contact_log(directed, unit=1):
    rng = np.random.default_rng(1)
    times = unit * rng.integers(1, 3000, 600)
    return rt.ContactLog(range(12), times, *rng.integers(12, size=(2, 600)), directed=directed)


PROCESSES = {
    "dirac": rt.Dirac(0.3),
    "exponential": rt.Exponential(0.5),
    "gamma(2)": rt.Gamma(),
    "gamma(1)": rt.Gamma(shape=1),
    "gamma(0.4)": rt.Gamma(2, 0.4),
    "uniform": rt.Uniform(1, 0.5),
    "weibull": rt.Weibull(1, 0.3),
    "log-normal": rt.LogNormal(),
    "pareto": rt.Pareto(1, 1.5),
    "discrete": rt.Discrete([0.1, 1 / 3, 2], [0.3, 0.3, 0.4]),
    "long table": rt.Discrete(np.arange(1, 81) / 40, [1 / 80] * 80),
    "empirical": rt.Empirical([0, 0.5, 0.5, 1.25, 3]),
    "scipy": stats.lognorm(0.8),
    "scipy discrete": stats.geom(0.5),
    "own": TwoSpeeds(),
}
CONTINUOUS = ["exponential", "gamma(2)", "uniform", "weibull", "log-normal", "pareto", "scipy"]
SCHEDULERS = {
    "multiple": rt.MultipleProcess(),
    "single": rt.SingleProcess(),
    "single per edge": rt.SingleProcess(per_edge=True),
    "node": rt.NodeProcess(),
}
STARTS = ["ordinary", "stationary"]
RULES = {
    "deffuant": rt.Deffuant(0.3),
    "mutual": rt.Deffuant(mutual=True),
    "weighted": rt.Deffuant(weighted=True),
    "weighted mutual": rt.Deffuant(0.2, True, True),
    "hk": rt.HegselmannKrause(),
    "weighted hk": rt.HegselmannKrause(weighted=True),
    "plain": PlainDeffuant(0.3),
    "plain mutual": PlainDeffuant(mutual=True, weighted=True),
    "plain hk": PlainHegselmannKrause(),
    "compiled": Third(),
    "compiled mutual": Third(mutual=True),
    "compiled with state": Hesitant(),
    "compiled with state, mutual": Hesitant(mutual=True),
    "compiled with state, firing all": Hesitant(fires_all=True),
    "plain with state": PlainHesitant(),
    "plain with state, mutual": PlainHesitant(mutual=True),
}
CLUB = nx.karate_club_graph()
NETWORKS = {
    "complete": rt.Complete(15),
    "undirected G(n, p)": rt.ErdosRenyi(30, 0.2, directed=False),
    "blocks": rt.SBM(31),
    "undirected blocks": rt.SBM(30, 0.4, 0.1, directed=False),
    "chung-lu": rt.ChungLu(40),
    "given degrees": rt.ChungLu(degrees=[1, 5, 2, 8, 3, 3, 4, 6]),
    "labelled": nx.florentine_families_graph(),
    "matrix": sparse.csr_array(np.triu(np.ones((9, 9)), 1)),
    "own": SmallWorld(),
}
BY_CLUB = {"Mr. Hi": rt.Dirac(0.5), "Officer": rt.Weibull()}
VARYING = {
    "by edge": {edge: list(PROCESSES.values())[k % 7] for k, edge in enumerate(CLUB.edges)},
    "periods": {edge: rt.Dirac((1 + k % 3) / 10) for k, edge in enumerate(CLUB.edges)},
    "rates": rt.EdgeRates(rt.Gamma()),
    "atomic rates": rt.EdgeRates(rt.Dirac()),
    "absolute rates": rt.EdgeRates(rt.Exponential(), relative=False),
    "drawn rates": rt.EdgeRates(rt.Weibull(), stats.gamma(2)),
    "nested rates": rt.EdgeRates(rt.EdgeRates(rt.Gamma()), stats.gamma(2)),
    "by attribute": rt.ByAttribute("club", BY_CLUB, of="target"),
    "rates by attribute": rt.EdgeRates(rt.ByAttribute("club", BY_CLUB, of="source")),
}


def small():
    """Each name, with its model's keywords. `until` is also how far the run is followed."""
    sparse_graph = {"network": rt.ErdosRenyi(20, 0.3), "confidence": 0.4}
    for p, s, start in product(PROCESSES, SCHEDULERS, STARTS):
        timing = {"process": PROCESSES[p], "scheduler": SCHEDULERS[s], "start": start}
        yield f"{p}, {s}, {start}", sparse_graph | timing
    for p, start in product(CONTINUOUS, STARTS):
        timing = {"process": PROCESSES[p], "scheduler": rt.Gillespie(), "start": start}
        yield f"{p}, gillespie, {start}", {"network": rt.Complete(4), "until": 2} | timing
    for r, s, p in product(RULES, ["multiple", "single", "node"], ["gamma(2)", "discrete"]):
        parts = {"rule": RULES[r], "scheduler": SCHEDULERS[s], "process": PROCESSES[p]}
        yield f"{r} rule, {s}, {p}", {"network": CLUB, "until": 6, "confidence": 0.35} | parts
    for n, r, p in product(NETWORKS, ["deffuant", "mutual", "hk"], ["exponential", "dirac"]):
        parts = {"network": NETWORKS[n], "rule": RULES[r], "process": PROCESSES[p]}
        yield f"{n} network, {r}, {p}", parts | {"confidence": 0.25}
    for p, start in product(VARYING, STARTS):
        yield f"{p}, {start}", {"network": CLUB, "process": VARYING[p], "start": start, "until": 30}
    for directed, null, loop in product(
        [True, False], [None, "shuffle_times", "shuffle_waits", "poisson"], [False, True]
    ):
        replay = rt.Replay(contact_log(directed, 0.25 if loop else 20), loop, null)
        yield f"replay, directed {directed}, {null}, loop {loop}", {"scheduler": replay}
    club = {"network": CLUB, "until": 8}
    by_node = {node: rt.Gamma(1 + node % 3) for node in CLUB}
    yield "by node", club | {"process": by_node, "scheduler": rt.NodeProcess()}
    yield "drawn values", club | {"opinions": stats.norm(0.5, 0.2), "confidence": stats.beta(4, 6)}
    yield "rewiring", club | {"rule": Restless(), "confidence": 0.2}
    yield "own agents", club | {"agent_class": Voter, "rule": Hesitant()}
    yield "own step", club | {"model": Tilted, "dt": 0.5}
    yield "values drawn by a subclass", club | {"model": Redrawn}
    yield "tolerances", club | {"agreement_tolerance": 0.1, "convergence_tolerance": 0.05}
    yield "a replicate", club | {"replicate": 3}
    yield "a replicate alone", club | {"rng": None, "replicate": 3}
    yield "a seed sequence", club | {"rng": np.random.SeedSequence(3)}


def large():
    """Enough events to fill the queue's largest windows, and agents to leave the caches."""
    middling, vast = rt.ErdosRenyi(3000, 0.01), rt.ErdosRenyi(100_000, 5e-5)
    for p, start in product(["exponential", "gamma(2)", "weibull", "pareto", "discrete"], STARTS):
        timing = {"process": PROCESSES[p], "start": start, "until": 8}
        yield f"90,000 edges, {p}, {start}", {"network": middling} | timing
    for r in ("deffuant", "mutual", "compiled", "compiled with state, mutual"):
        parts = {"network": vast, "process": rt.Gamma(), "rule": RULES[r], "until": 2}
        yield f"100,000 agents, {r}", parts
    for p in ("gamma(2)", "dirac", "uniform"):
        timing = {"process": PROCESSES[p], "scheduler": SCHEDULERS["single per edge"], "until": 4}
        yield f"90,000 edges, one {p} clock", {"network": middling} | timing
    for r in ("mutual", "hk"):
        mixed = {"network": rt.Complete(20_000), "rule": RULES[r], "confidence": 0.2, "until": 20}
        yield (
            f"20,000 mixed, {r}, one clock",
            mixed
            | {
                "process": rt.Dirac(1 if r == "hk" else 2e-5),
                "scheduler": rt.SingleProcess(),
            },
        )
        by_node = {"rule": RULES[r], "scheduler": rt.NodeProcess(), "until": 20}
        yield f"90,000 edges, {r}, node clocks", {"network": middling} | by_node
    drawn = rt.EdgeRates(rt.Gamma(), stats.lognorm(1))
    yield "90,000 edges, drawn rates", {"network": middling, "process": drawn, "until": 4}


SETUPS = dict(small()) | dict(large()) | dict(added(contact_log(False)))


def observe(name):
    """Numbers that change if any event or update does: at three times, and where the run stops."""
    settings = {"rng": 7} | SETUPS[name]
    model_class = settings.pop("model", rt.OpinionModel)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        stepped = model_class(**settings)
        stepped = model_class(**{"dt": stepped.until / 4} | settings)
        stepped.run_model()
        model = model_class(**settings)
        seen = [stepped.until, stepped.now, *_state(stepped)]
        for share in (0.01, 0.1, 1):
            model.advance_to(share * model.until)
            seen += _state(model)
    return [*seen, -1 if model.convergence_time is None else model.convergence_time]


def _state(model):
    weights = 2 + np.cos(np.arange(model.opinions.size))
    blend = weights @ (model.opinions.T + model.confidence / 3).ravel() / weights.size
    return [model.events, model.order_parameter(), blend]
