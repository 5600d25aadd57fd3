"""Descriptions of a model's state. Each takes the model, so each can be a Mesa reporter."""

import math
from typing import Protocol

import numpy as np
from scipy import sparse

from rtbcm._util import checks
from rtbcm._util.arrays import Floats
from rtbcm.measures.order import cluster_sizes
from rtbcm.networks.complete import CompleteNetwork
from rtbcm.networks.network import Network

MAJOR_SHARE = 0.05
MOST_STRAGGLERS = 0.2


class State(Protocol):
    @property
    def opinions(self) -> Floats: ...
    @property
    def network(self) -> Network: ...
    @property
    def agreement_tolerance(self) -> float: ...
    def cluster_sizes(self) -> list[int]: ...


def major_cluster_sizes(model: State, share: float = MAJOR_SHARE) -> list[int]:
    """The sizes of the clusters that hold at least this share of the agents, and at least two.

    All other agents are stragglers.
    """
    n = len(model.network.nodes)
    checks.between("share", share, 0, 1)
    return [size for size in model.cluster_sizes() if size / n >= share and size >= min(n, 2)]


def group_sizes(model: State) -> list[int]:
    """The sizes of the groups that edges between agreeing agents connect, largest first.

    Direction is ignored. Agents with one opinion but no such path are in separate groups. Unlike a
    cluster, a group may span any range of opinions, so one group is no sign of consensus.
    """
    from scipy.sparse.csgraph import connected_components  # Slow to import, and seldom needed.

    network, opinions = model.network, model.opinions
    if isinstance(network, CompleteNetwork):
        chains = cluster_sizes(opinions, model.agreement_tolerance, widest=math.inf)
        return sorted(chains, reverse=True)
    agree = (
        np.abs(opinions[network.sources] - opinions[network.targets]) < model.agreement_tolerance
    )
    ends = network.sources[agree], network.targets[agree]
    edges = sparse.coo_array((np.ones(agree.sum(), dtype=bool), ends), shape=(opinions.size,) * 2)
    return sorted(
        np.bincount(connected_components(edges, directed=False)[1]).tolist(), reverse=True
    )


def entropy(model: State) -> float:
    """Shannon's entropy of the clusters' shares, in nats: 0 for one, and ln k for k equal ones."""
    n = len(model.network.nodes)
    return math.fsum(size / n * math.log(n / size) for size in model.cluster_sizes())


def variance(model: State) -> float:
    """The variance of the opinions over the whole population."""
    return float(model.opinions.var())


def outcome(model: State, share: float = MAJOR_SHARE) -> str:
    """One major cluster is "consensus" and two are "polarization".

    Any other number is "fragmentation", as is any state with over 20% stragglers.
    """
    sizes, n = major_cluster_sizes(model, share), len(model.network.nodes)
    if len(sizes) > 2 or (n - sum(sizes)) / n > MOST_STRAGGLERS:
        return "fragmentation"
    return "consensus" if len(sizes) == 1 else "polarization"
