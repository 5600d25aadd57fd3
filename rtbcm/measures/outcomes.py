"""Descriptions of a state of opinion.

Each is written along the last axes, so that it takes a model, or `Samples` of one at many times.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices
from rtbcm.measures.order import connected_sizes
from rtbcm.measures.samples import space_of
from rtbcm.networks.network import Network
from rtbcm.networks.wiring import Wiring

MAJOR_SHARE = 0.05
MOST_STRAGGLERS = 0.2
OUTCOMES = np.array(["fragmentation", "consensus", "polarization"])


class Measured(Protocol):
    @property
    def opinions(self) -> Floats: ...
    @property
    def network(self) -> Network: ...
    @property
    def agreement_tolerance(self) -> float: ...
    def cluster_sizes(self) -> list[int] | Indices: ...


def major_cluster_sizes(model: Measured, share: float = MAJOR_SHARE) -> list[int]:
    """The sizes of the clusters that hold at least this share of the agents, and at least two.

    All other agents are stragglers.
    """
    return [size for size in _major(model, share).tolist() if size]


def group_sizes(model: Measured) -> list[int]:
    """The sizes of the groups that edges between agreeing agents connect, largest first.

    Direction is ignored. Agents with one opinion but no such path are in separate groups. Unlike a
    cluster, a group may span any range of opinions, so one group is no sign of consensus.
    """
    sizes = _groups(model)
    return sorted(sizes[sizes > 0].tolist(), reverse=True)


def entropy(model: Measured) -> float:
    """Shannon's entropy of the clusters' shares, in nats: 0 for one, and ln k for k equal ones."""
    sizes, n = _clusters(model), _count(model)
    return ((sizes * np.log(n / np.maximum(sizes, 1))).sum(axis=-1) / n).tolist()


def effective_clusters(model: Measured) -> float:
    """(Σ size)² / Σ size² over the clusters. It is k for k equal ones, and stragglers add little.

    >>> import rtbcm as rt
    >>> model = rt.OpinionModel(network=rt.Complete(5), opinions=[0, 0, 1, 1, 0.5], confidence=0.1)
    >>> round(effective_clusters(model), 2)
    2.78
    """
    return (_count(model) ** 2 / (_clusters(model).astype(float) ** 2).sum(axis=-1)).tolist()


def mean_opinion(model: Measured, coordinate: int | None = None) -> float:
    if (coordinate is None) == bool(space_of(model).shape):
        raise ValueError("The measure mean_opinion needs the scenario itself to give dimensions.")
    opinions = model.opinions if coordinate is None else model.opinions[..., coordinate]
    return opinions.mean(axis=-1).tolist()


def variance(model: Measured) -> float:
    """The variance of the opinions over the whole population, summed over any coordinates."""
    if space_of(model).shape:
        return model.opinions.var(axis=-2).sum(axis=-1).tolist()
    return model.opinions.var(axis=-1).tolist()


def outcome(model: Measured, share: float = MAJOR_SHARE) -> str:
    """One major cluster is "consensus" and two are "polarization".

    Any other number is "fragmentation", as is any state with over 20% stragglers.
    """
    return OUTCOMES[_outcome(model, share)].tolist()


def _count(model: Measured) -> int:
    return len(model.network.nodes)


def _clusters(model: Measured) -> Indices:
    return np.asarray(model.cluster_sizes())


def _major(model: Measured, share: float = MAJOR_SHARE) -> Indices:
    """The clusters' sizes, with 0 for each minor one."""
    sizes, n = _clusters(model), _count(model)
    checks.between("share", share, 0, 1)
    return sizes * ((sizes / n >= share) & (sizes >= min(n, 2)))


def _groups(model: Measured) -> Indices:
    space, opinions = space_of(model), model.opinions
    states = np.array(opinions, dtype=np.float64, ndmin=2 + len(space.shape))
    sizes = connected_sizes(space, Wiring(model.network), states)
    return sizes.reshape(*np.shape(opinions)[: -1 - len(space.shape)], -1)


def _outcome(model: Measured, share: float = MAJOR_SHARE) -> Indices:
    """A position in `OUTCOMES`."""
    sizes, n = _major(model, share), _count(model)
    count, stragglers = _how_many(sizes), n - sizes.sum(axis=-1)
    return count * ((count <= 2) & (stragglers / n <= MOST_STRAGGLERS))


def _how_many(sizes: Indices) -> NDArray[Any]:
    return (sizes > 0).sum(axis=-1)


MEASURES: dict[str, Callable[[Measured], Any]] = {
    "major_clusters": lambda model: _how_many(_major(model)).tolist(),
    "stragglers": lambda model: (_count(model) - _major(model).sum(axis=-1)).tolist(),
    "largest_cluster": lambda model: (_clusters(model).max(axis=-1) / _count(model)).tolist(),
    "groups": lambda model: _how_many(_groups(model)).tolist(),
    "entropy": entropy,
    "effective_clusters": effective_clusters,
    "variance": variance,
    "mean_opinion": mean_opinion,
    "outcome": outcome,
    "unanimity": lambda model: (_how_many(_clusters(model)) == 1).tolist(),
    "consensus": lambda model: (_outcome(model) == 1).tolist(),
    "polarization": lambda model: (_outcome(model) == 2).tolist(),
    "fragmentation": lambda model: (_outcome(model) == 0).tolist(),
}
"""By the names that a scenario's `measures` gives them."""
