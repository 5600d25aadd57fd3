"""`Complete` with no stored edges, against the same network with them."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtbcm as rt
from rtbcm.networks.complete import complete_edges, complete_ends
from tests.support import PlainDeffuant

SYNCHRONOUS = {
    "process": rt.Dirac(),
    "rule": rt.HegselmannKrause(),
    "scheduler": rt.SingleProcess(),
}
EDGELESS = {
    "synchronous": SYNCHRONOUS,
    "synchronous, random times": SYNCHRONOUS | {"process": rt.Weibull()},
    "dirac": {"process": rt.Dirac(), "rule": rt.Deffuant(0.2)},
    "dirac, mutual": {"process": rt.Dirac(), "rule": rt.Deffuant(0.2, mutual=True)},
    "exponential": {},
    "exponential, mutual": {"rule": rt.Deffuant(mutual=True)},
    "single": {"process": rt.Gamma(), "scheduler": rt.SingleProcess(per_edge=True)},
    "node": {"process": rt.Gamma(0.01), "scheduler": rt.NodeProcess()},
    "node, all speakers": SYNCHRONOUS | {"process": rt.Gamma(), "scheduler": rt.NodeProcess()},
}
OTHERS = {"queue": {"process": rt.Gamma()}, "plain": {"rule": PlainDeffuant(), "until": 0.1}}


@pytest.mark.parametrize("n", [2, 9, 200])
@pytest.mark.parametrize("name", EDGELESS | OTHERS)
def test_it_gives_the_run_of_the_stored_network(name, n):
    bounds = np.random.default_rng(n).choice([0, 0.15, 0.3, np.inf], n, p=[0.02, 0.48, 0.48, 0.02])
    for confidence in (0.2, bounds):
        setup = {
            "until": 8,
            "dt": 8,
            **(EDGELESS | OTHERS)[name],
            "confidence": confidence,
            "rng": n,
        }
        implicit, stored = (
            rt.OpinionModel(network=network, record_events=n < 10, **setup)
            for network in (rt.Complete(n), nx.complete_graph(n))
        )
        implicit.run_model()
        stored.run_model()
        assert implicit.opinions == pytest.approx(stored.opinions, abs=1e-12)
        assert (implicit.events, implicit.convergence_time) == (
            stored.events,
            stored.convergence_time,
        )
        assert implicit.order_parameter() == stored.order_parameter()
        assert n > 10 or implicit.event_log().equals(stored.event_log())


@pytest.mark.filterwarnings("ignore:Some opinions differ by the bound")
def test_the_bound_is_strict_in_a_round_as_in_any_other_instant():
    opinions = np.arange(30) / 10  # Gaps of 0.1 that round to either side of it.
    models = [
        rt.OpinionModel(network=network, opinions=opinions, confidence=0.1, **SYNCHRONOUS)
        for network in (rt.Complete(30), nx.complete_graph(30))
    ]
    for model in models:
        model.advance_to(1)
    assert models[0].opinions == pytest.approx(models[1].opinions, abs=1e-14)


@pytest.mark.parametrize("name", EDGELESS)
def test_ten_billion_edges_are_never_stored(name):
    model = rt.OpinionModel(network=rt.Complete(10**5), rng=1, **EDGELESS[name])
    model.advance_to(
        2.5 if name.startswith(("synchronous", "dirac")) else 1e-2 if "node" in name else 1e-5
    )
    assert model.events > 0
    assert 0 < model.order_parameter() <= 1


@pytest.mark.slow
@pytest.mark.parametrize("setup", [SYNCHRONOUS, {"rule": rt.Deffuant(mutual=True)}])
def test_a_million_agents_converge(setup):
    model = rt.OpinionModel(network=rt.Complete(10**6), confidence=0.6, rng=1, **setup)
    mean = model.opinions.mean()
    model.run_model()
    assert model.converged
    assert np.ptp(model.opinions) < 1e-3
    assert model.opinions.mean() == pytest.approx(mean, abs=1e-2)


@pytest.mark.parametrize(
    "setup",
    [
        {"network": rt.Complete(10**6), "process": rt.Gamma()},
        {"network": rt.Complete(10**6), "process": rt.Dirac(), "rule": PlainDeffuant()},
        {"network": rt.ErdosRenyi(10**6, 0.5)},
        {"network": rt.SBM(10**6)},
        {"network": rt.ChungLu(10**12)},
    ],
)
def test_a_network_too_large_is_refused_with_its_size(setup):
    with pytest.raises(ValueError, match=r"needs about [\d,]+ GB"):
        rt.OpinionModel(**setup)


@given(st.integers(2, 10**7), st.data())
def test_an_edges_number_gives_back_its_ends(n, data):
    source = data.draw(st.sampled_from([0, n // 2, n - 1]) | st.integers(0, n - 1))
    targets = np.array(
        [t for t in (0, 1, source - 1, source + 1, n - 1) if t != source and 0 <= t < n]
    )
    found = complete_ends(complete_edges(np.full(targets.size, source), targets, n), n).T
    assert (set(found[0].tolist()), found[1].tolist()) == ({source}, targets.tolist())
