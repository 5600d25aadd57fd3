"""Kernels and the Python path against tests/twin.py, on the same events."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtbcm as rt
from tests import twin
from tests.support import PlainDeffuant, PlainHegselmannKrause, outcome

ATOMIC = [rt.Dirac(0.5), rt.Dirac(0.3), rt.Discrete([0.1, 0.3, 1], [0.3, 0.3, 0.4])]
CONTINUOUS = [rt.Exponential(), rt.Gamma(shape=0.02), rt.Weibull(shape=0.3), rt.Pareto(shape=1.2)]


@st.composite
def setups(draw):
    n = draw(st.integers(2, 7))
    node = st.integers(0, n - 1)
    pairs = draw(st.lists(st.tuples(node, node), min_size=1, max_size=25))
    network = rt.Network(range(n), *np.transpose(pairs), directed=draw(st.booleans()))
    scheduler = draw(st.sampled_from([rt.MultipleProcess(), rt.SingleProcess(), rt.NodeProcess()]))
    laws = st.sampled_from(draw(st.sampled_from([ATOMIC, CONTINUOUS])))
    process = draw(laws)
    if scheduler == rt.MultipleProcess() and draw(st.booleans()):
        ties = {tuple(pair) if network.directed else tuple(sorted(pair)) for pair in pairs}
        process = {tie: draw(laws) for tie in sorted(ties)}
    elif scheduler == rt.NodeProcess() and draw(st.booleans()):
        process = {label: draw(laws) for label in range(n)}
    # Random floats, since a gap within rounding of a bound could fairly go either way.
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return {
        "network": network,
        "scheduler": scheduler,
        "process": process,
        "opinions": rng.random(n),
        "confidence": rng.choice([0, 0.2, 0.5, 0.8, np.inf], n),
        "rng": rng.integers(2**32),
    }


deffuant_settings = st.tuples(st.sampled_from([0.5, 0.1, 0.8, 1.0]), st.booleans())
rules = st.one_of(
    st.just((rt.HegselmannKrause(), PlainHegselmannKrause())),
    deffuant_settings.map(lambda chosen: (rt.Deffuant(*chosen), PlainDeffuant(*chosen))),
)


def instants(model):
    """The log in instants, worked out from what the definitions say can coincide."""
    events = [(t, (a, b)) for t, a, b in model.event_log().itertuples(index=False)]
    process = model.process
    if (next(iter(process.values())) if isinstance(process, dict) else process) in ATOMIC:
        return [(t, [e for _, e in group]) for t, group in groupby(events, lambda event: event[0])]
    sizes = np.ones(len(model.agents), dtype=int)
    if model.rule.fires_all and model.scheduler == rt.NodeProcess():
        sizes = np.bincount(model.network.targets)
    elif model.rule.fires_all and model.scheduler == rt.SingleProcess():
        sizes[:] = model.network.sources.size
    result, first = [], 0
    while first < len(events):
        time, (_, listener) = events[first]
        result.append((time, [edge for _, edge in events[first : first + sizes[listener]]]))
        first += sizes[listener]
    return result


@pytest.mark.filterwarnings("ignore:On these clocks")
@settings(max_examples=400)
@pytest.mark.filterwarnings("ignore:The opinions span")
@given(setups(), rules, st.lists(st.floats(0, 12), max_size=3))
def test_opinions_and_convergence_time(setup, forms, stops):
    compiled, interpreted = (
        rt.OpinionModel(**setup, rule=rule, record_events=True) for rule in forms
    )
    assert (compiled.compiled, interpreted.compiled) == (True, False)
    for time in sorted(stops):
        compiled.advance_to(time)
    compiled.advance_to(12)
    interpreted.advance_to(12)
    assert outcome(compiled) == outcome(interpreted)

    network, rule = setup["network"], forms[0]
    edges = list(zip(network.sources.tolist(), network.targets.tolist(), strict=True))
    fed = instants(compiled) if edges else []
    opinions, converged = twin.replay(
        edges, setup["opinions"], setup["confidence"], fed, rule.rate, rule.mutual
    )
    assert compiled.opinions == pytest.approx(opinions, abs=1e-12)
    assert compiled.convergence_time == converged


@pytest.mark.parametrize("process", [rt.Gamma(), rt.Weibull(shape=0.3), ATOMIC[2]])
def test_a_run_of_many_blocks(process):
    model = rt.OpinionModel(
        network=rt.ChungLu(30), process=process, confidence=0.3, rng=2, record_events=True
    )
    start, network = model.opinions, model.network
    model.advance_to(200)
    edges = list(zip(network.sources.tolist(), network.targets.tolist(), strict=True))
    opinions, converged = twin.replay(edges, start, [0.3] * 30, instants(model))
    assert model.events > 20_000
    assert model.opinions == pytest.approx(opinions, abs=1e-12)
    assert model.convergence_time == converged is not None
