import math

import networkx as nx
import numpy as np
import pytest

import rtbcm as rt
from rtbcm import measures
from tests.support import run_here


def state(*sizes):
    opinions = np.repeat(np.arange(len(sizes)), sizes)
    return rt.OpinionModel(network=rt.Complete(opinions.size), opinions=opinions)


@pytest.mark.parametrize(
    ("sizes", "major", "label"),
    [
        ([1], [1], "consensus"),
        ([1, 95, 4], [95], "consensus"),
        ([95, 5], [95, 5], "polarization"),
        ([40, 30, 30], [40, 30, 30], "fragmentation"),
        ([80, *[1] * 20], [80], "consensus"),
        ([79, *[1] * 21], [79], "fragmentation"),
        ([1, 1], [], "fragmentation"),
    ],
)
def test_major_clusters_and_the_label(sizes, major, label):
    assert (measures.major_cluster_sizes(state(*sizes)), measures.outcome(state(*sizes))) == (
        major,
        label,
    )


def test_entropy_and_variance():
    assert (measures.entropy(state(7)), measures.variance(state(7))) == (0, 0)
    assert measures.entropy(state(2, 1, 1)) == pytest.approx(1.5 * math.log(2))
    assert measures.variance(state(3, 3)) == 0.25


def test_a_group_needs_a_path_of_agreement():
    model = rt.OpinionModel(network=nx.path_graph(6, nx.DiGraph), opinions=[0, 0, 1, 0, 0, 0])
    assert (model.cluster_sizes(), measures.group_sizes(model)) == ([5, 1], [3, 2, 1])


def test_measures_in_a_scenario():
    names = ["major_clusters", "stragglers", "largest_cluster", "groups", "outcome", "polarization"]
    scenario = {"runs": 2, "network": {"n": 5}, "opinions": [0, 0, 1, 1, 2], "measures": names}
    results = run_here(scenario)
    assert results.runs[names].values.tolist() == [[2, 1, 0.4, 3, "polarization", True]] * 2
    assert results.summary["polarization_mean"].item() == 1


def test_the_classical_results():
    sweep = {"sweep.confidence": [0.1, 0.55], "runs": 20, "network.n": 1000}
    summary = run_here("classics", overrides=sweep).summary.set_index(["case", "confidence"])
    assert summary["unanimity_mean"].tolist() == [0, 1, 0, 1]
    assert 4 <= summary["major_clusters_mean"]["Deffuant", 0.1] <= 5


def test_effective_clusters_and_positions():
    model = rt.OpinionModel(
        network=rt.Complete(6), opinions=[0.9, 0.1, 0.104, 0.102, 0.9, 0.5], confidence=0.25
    )
    assert rt.measures.effective_clusters(model) == pytest.approx(36 / 14)
    assert model.cluster_positions() == pytest.approx([0.102, 0.5, 0.9])
