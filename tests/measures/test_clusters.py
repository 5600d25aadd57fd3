import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtbcm as rt
from rtbcm import measures
from tests.support import run_here


def by_definition(x, tolerance):
    gaps = np.diff(x)
    if not gaps.size or (gaps.max() < tolerance and x[-1] - x[0] <= 5 * tolerance):
        return [len(x)]
    cut = gaps.argmax() + 1
    return by_definition(x[:cut], tolerance) + by_definition(x[cut:], tolerance)


def state(opinions, tolerance=0.01, network=None):
    tolerances = {"agreement_tolerance": tolerance, "convergence_tolerance": tolerance / 10}
    network = network or rt.Complete(len(opinions))
    return rt.OpinionModel(network=network, opinions=opinions, confidence=0, **tolerances)


@given(st.lists(st.integers(0, 5) | st.floats(0, 4.2), min_size=1, max_size=60), st.randoms())
def test_clusters_follow_their_definition(gaps, random):
    ascending = np.cumsum(gaps, dtype=float)
    shuffled = random.sample(ascending.tolist(), len(gaps))
    assert state(shuffled, 4).cluster_sizes() == by_definition(ascending, 4)


def test_five_tolerances_is_the_widest_cluster():
    assert state(np.arange(11), 2).cluster_sizes() == [11]
    assert state([*range(4), *np.arange(4, 11) + 0.5], 2).cluster_sizes() == [4, 7]


@pytest.mark.parametrize("n", [300, 1000, 10**6])
@pytest.mark.parametrize("shape", ["random", "even", "ever wider", "ever narrower"])
def test_a_spread_is_no_consensus_at_any_size(n, shape):
    # Cut one at a time, the last two would take n² steps.
    line = np.linspace(0, 1, n)
    power = {"even": 1, "ever wider": 1.1, "ever narrower": 0.9}
    opinions = np.random.default_rng(1).random(n) if shape == "random" else line ** power[shape]
    model = state(opinions)
    sizes = model.cluster_sizes()
    ends, ascending = np.cumsum(sizes), np.sort(opinions)
    assert np.max(ascending[ends - 1] - ascending[ends - sizes]) <= 0.05
    assert measures.outcome(model) == "fragmentation"


def test_groups_are_the_same_whether_or_not_edges_are_stored():
    opinions = [*np.arange(30) * 0.004, 0.9]
    for network in (rt.Complete(31), nx.complete_graph(31)):
        assert measures.group_sizes(state(opinions, network=network)) == [30, 1]


@pytest.mark.parametrize("measured", [[], ["consensus", "unanimity"]])
def test_disorder_in_a_sweep(measured):
    scenario = {"runs": 2, "network": {"n": 2000}, "confidence": 0, "measures": measured}
    summary = run_here(scenario if measured else {**scenario, "dt": 200}).summary.iloc[0]
    assert summary["clusters_mean"] >= 20
    assert [summary[f"{name}_mean"] for name in measured] == [0] * len(measured)
