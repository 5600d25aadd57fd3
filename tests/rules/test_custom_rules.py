import math
import pickle
import random
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

import rtbcm as rt
from rtbcm.testing import check_process, check_rule
from tests.support import one_edge, outcome


@dataclass(frozen=True)
class Everything(rt.UpdateRule):
    """Uses all that a compiled rule has: parameters, values, chance, writes and its own test."""

    pull: float = 0.4
    mutual: bool = False
    steps = (0.9, 1.0)

    def agent_values(self, model):
        return {"heard": 0, "anchor": model.opinions}

    @rt.compiled
    def update(self, agent, speakers, rng):
        total = 0.0
        for speaker in speakers:
            speaker.heard += 1
            total += speaker.opinion - agent.opinion
        agent.confidence *= 0.999
        step = self.pull * self.steps[agent.index % 2] * rng.random() / len(speakers)
        return agent.opinion + step * total + 1e-9 * math.sin(agent.anchor)

    @rt.compiled
    def settled(self, agent, speaker):
        return speaker.opinion - agent.opinion < 0.05


@pytest.mark.parametrize("mutual", [False, True])
def test_one_method_gives_one_run_at_both_speeds(mutual):
    rule = Everything(mutual=mutual)
    check_rule(rule)
    model = rt.OpinionModel(network=rt.ErdosRenyi(10, 0.5), rule=rule, rng=1)
    model.advance_to(0.5)
    twin = pickle.loads(pickle.dumps(model))
    model.run_model()
    twin.run_model()
    assert (model.compiled, model.converged) == (True, True)
    assert outcome(twin) == outcome(model)
    assert sum(model.agents.get("heard")) == model.events * (1 + mutual)


def test_agent_values_are_the_agents_attributes_and_the_kernels():
    class Anchored(rt.UpdateRule):
        def agent_values(self, model):
            return {"anchor": {"a": 0.1, "b": 0.2}}

        @rt.compiled
        def update(self, agent, speakers):
            return agent.anchor

    model = rt.OpinionModel(network=one_edge(), rule=Anchored(), process=rt.Dirac(1))
    assert model.agents.get("anchor") == [0.1, 0.2]
    model.agents[1].anchor = 0.7
    model.advance_to(1)
    assert model.opinions[1] == 0.7


@pytest.mark.parametrize("name", ["opinion", "model", "index", "_secret", "two words"])
def test_a_value_may_not_hide_another_attribute(name):
    class Clashing(rt.Deffuant):
        def agent_values(self, model):
            return {name: 1}

    with pytest.raises(ValueError, match="cannot have the name"):
        rt.OpinionModel(rule=Clashing())


def test_a_rule_says_what_converged_means():
    class Loose(rt.Deffuant):
        def settled(self, agent, speaker):
            return abs(agent.opinion - speaker.opinion) < 0.06

    class Never(rt.Deffuant):
        converges = False

    times = []
    for rule in (Loose(), Never()):
        setup = {"network": one_edge(), "opinions": [0, 0.4], "process": rt.Dirac(1), "until": 50}
        model = rt.OpinionModel(**setup, rule=rule)
        model.run_model()
        times.append((model.now, model.convergence_time))
    assert times == [(3, 3), (50, None)]


def test_a_plain_override_of_a_compiled_rule_is_not_bypassed():
    class Still(Everything):
        def update(self, agent, speakers):
            super().update(agent, speakers)
            return agent.opinion

    model = rt.OpinionModel(network=one_edge(), opinions=[0.4, 0], rule=Still(), rng=1)
    model.advance_to(9)
    assert (model.compiled, model.opinions.tolist()) == (False, [0.4, 0])


def helper(x):
    return x


class CallsPython(rt.UpdateRule):
    @rt.compiled
    def update(self, agent, speakers):
        first = speakers[0].opinion
        return helper(first)


class ReadsAnObject(rt.UpdateRule):
    @rt.compiled
    def update(self, agent, speakers):
        first = speakers[0].opinion
        return first + agent.model.dt


class ForgetsToReturn(rt.UpdateRule):
    @rt.compiled
    def update(self, agent, speakers):
        if agent.opinion > 0:
            return 1.0


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (CallsPython(), ["return helper(first)", "numba.njit"]),
        (ReadsAnObject(), ["return first + agent.model.dt", "no number called 'dt'"]),
        (ForgetsToReturn(), ["must return one number"]),
    ],
)
def test_what_cannot_compile_is_named_by_its_line(rule, words):
    with pytest.raises(TypeError, match=r"test_custom_rules.py, line \d+") as error:
        rt.OpinionModel(rule=rule)
    assert all(word in str(error.value) for word in [*words, "remove @compiled"])


def test_faults_within_a_kernel_are_errors_and_not_crashes():
    @dataclass(frozen=True)
    class Reckless(rt.UpdateRule):
        table: np.ndarray

        @rt.compiled
        def update(self, agent, speakers):
            return self.table[agent.index]

    for table, kind in ((np.zeros(1), IndexError), (np.full(2, np.nan), ValueError)):
        model = rt.OpinionModel(network=one_edge(), rule=Reckless(table), rng=1)
        with pytest.raises(kind):
            model.advance_to(50)
        assert np.isfinite(model.opinions).all()
        with pytest.raises(RuntimeError, match="Build a new model"):
            model.advance_to(50)


def test_a_moved_edge_keeps_its_clock_and_the_users_network_is_left_alone():
    network = rt.Network("abc", [0], [1], directed=False, edge_attributes={"weight": [7]})
    process = {("a", "b"): rt.Dirac(2), ("b", "a"): rt.Dirac(3)}
    model = rt.OpinionModel(
        network=network, process=process, opinions=[0, 0.2, 0.4], record_events=True
    )
    model.advance_to(2.5)
    a, b, c = model.agents
    b.rewire(a, c)
    model = pickle.loads(pickle.dumps(model))
    model.advance_to(4)
    assert model.event_log().values.tolist() == [[2, "a", "b"], [3, "b", "c"], [4, "c", "b"]]
    assert model.opinions == pytest.approx([0, 0.175, 0.25])
    assert model.network == rt.Network(
        "abc", [1], [2], directed=False, edge_attributes={"weight": [7]}
    )
    assert (a.neighbors, b.neighbors, b.weight(c)) == ([], [c], 7)
    assert network.sources.tolist() == [0, 1]


def test_rewiring_keeps_the_graph_simple():
    a, b, c = rt.OpinionModel(network=nx.path_graph(3)).agents
    for old, new in ((a, c), (a, b), (b, a)):
        with pytest.raises(ValueError, match="Node 1"):
            b.rewire(old, new)


class Unseeded(rt.UpdateRule):
    def update(self, agent, speakers):
        return random.random()


class WrapsAround(rt.UpdateRule):
    @rt.compiled
    def update(self, agent, speakers):
        return 1.0 * ((agent.index + 2) ** 70 > 0)  # Compiled integers have 64 bits.


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (Unseeded(), {}, "two runs for one seed"),
        (WrapsAround(), {}, "plain and compiled forms"),
        (rt.Deffuant(0.3), {"like": rt.Deffuant(0.31)}, "differs from Deffuant"),
    ],
)
def test_check_rule_finds_faults(rule, options, message):
    with pytest.raises(AssertionError, match=message):
        check_rule(rule, **options)


@pytest.mark.parametrize(
    "process",
    [rt.Dirac(), rt.Gamma(1, 0.01), rt.Weibull(1, 0.2), rt.Pareto(1, 1.01), rt.Pareto(1, 1.5)],
)
def test_check_process_passes_sound_ones(process):
    assert check_process(process) is None


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"sample": lambda self, rng, size: rng.normal(1, 1, size)}, "not negative"),
        ({"sample": lambda self, rng, size: rng.poisson(1, size)}, "waits are 0"),
        ({"sample": lambda self, rng, size: rng.exponential(1.02, size)}, "mean is 1, but"),
        ({"sample": lambda self, rng, size: rng.exponential(0.98, size)}, "mean is 1, but"),
        ({"sample": lambda self, rng, size: np.random.default_rng().random(size)}, "one seed"),
        ({"sample": lambda self, rng, size: np.random.default_rng(1).random(size)}, "two seeds"),
        (
            {
                "sample": lambda s, rng, size: rng.uniform(0, 2, size),
                "survival": lambda s, t: 1 - t,
            },
            "survival is off",
        ),
    ],
)
def test_check_process_finds_faults(members, message):
    with pytest.raises(AssertionError, match=message):
        check_process(type("Faulty", (rt.RenewalProcess,), {"mean": 1.0, **members})())


@pytest.mark.slow
def test_a_compiled_rule_sees_new_values_of_what_it_reads():
    class Fixed(rt.UpdateRule):
        @rt.compiled
        def update(self, agent, speakers):
            return value

    for value in (0.5, 0.25):
        model = rt.OpinionModel(network=one_edge(), rule=Fixed(), process=rt.Dirac(1))
        model.advance_to(1)
        assert model.opinions[1] == value


@pytest.mark.parametrize(
    "method",
    [lambda s, a, b: random.random(), lambda s, a, b: np.random.rand()],  # noqa: NPY002
)
def test_chance_that_the_seed_cannot_reach_is_refused(method):
    with pytest.raises(TypeError, match="seed would not reach it"):
        rt.OpinionModel(rule=type("Lucky", (rt.UpdateRule,), {"update": rt.compiled(method)})())


def test_an_agents_own_weights_are_not_bypassed():
    class Impressionable(rt.OpinionAgent):
        def weight(self, speaker):
            return 9

    setup = {"network": one_edge(), "opinions": [0, 0.4], "process": rt.Dirac(1)}
    model = rt.OpinionModel(**setup, rule=rt.Deffuant(weighted=True), agent_class=Impressionable)
    model.advance_to(1)
    assert model.opinions[1] == pytest.approx(0.04)
