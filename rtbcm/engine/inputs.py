"""The forms in which users give a number for each node: opinions, bounds and a rule's values."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from rtbcm._util import checks
from rtbcm._util.arrays import Flags, Floats
from rtbcm._util.distributions import as_distribution
from rtbcm._util.seeds import RngPurpose, Seeds
from rtbcm.measures.space import LARGEST_OPINION, OpinionSpace
from rtbcm.networks.network import Network


class ByLabelText(dict[str, float]):
    """Values read from a file. Their keys match the text of labels, so "3" finds the node 3."""


def is_drawn(given: object) -> bool:
    """Whether these opinions or bounds come from chance."""
    return given is None or as_distribution(given) is not None


def as_agent_values(given: object, network: Network, seeds: Seeds) -> dict[str, Floats]:
    checks.instance("A rule's agent_values", given, Mapping, "{'anchor': model.opinions}")
    values = {}
    for part, (name, each) in enumerate(dict(given).items()):  # type: ignore[call-overload]
        if isinstance(each, Real):
            each = np.full(len(network.nodes), each)
        values[name] = _by_node(name, each, network, seeds, RngPurpose.AGENT_VALUES, part)
        _require(~np.isnan(values[name]), f"{name} must be numbers", values[name], network)
    return values


def as_opinions(given: object, network: Network, seeds: Seeds, draw: int = 0) -> Floats:
    if given is None:
        return OpinionSpace.draw(seeds.generator(RngPurpose.OPINIONS, draw), len(network.nodes))
    opinions = _by_node("opinions", given, network, seeds, RngPurpose.OPINIONS, draw)
    _require(
        np.abs(opinions) <= LARGEST_OPINION, "opinions must be within ±1e100", opinions, network
    )
    return opinions


def as_confidence(given: object, network: Network, seeds: Seeds, draw: int = 0) -> Floats:
    if isinstance(given, Real):
        return np.full(len(network.nodes), checks.between("confidence", given, 0, np.inf))
    bounds = _by_node("confidence", given, network, seeds, RngPurpose.CONFIDENCE, draw)
    _require(bounds >= 0, "confidence must be 0 or more", bounds, network)
    return bounds


def _by_node(
    name: str, given: object, network: Network, seeds: Seeds, purpose: RngPurpose, part: int = 0
) -> Floats:
    n = len(network.nodes)
    if isinstance(given, ByLabelText):
        labels = {str(label): label for label in network.nodes}
        given = {labels.get(text, text): value for text, value in given.items()}
    if isinstance(given, str):
        if given not in network.node_attributes:
            raise ValueError(
                f"{name} names no node attribute: {given!r}. "
                f"{checks.nearest(given, network.node_attributes)} For a file, use "
                f"read_node_values, or a scenario's kind 'file'. {checks.IN_BATCH_RUN}"
            )
        given = network.node_attributes[given]
    if isinstance(given, Mapping | pd.Series):
        return _from_labels(name, given, network)
    if (distribution := as_distribution(given)) is not None:
        given = distribution.draw(seeds.generator(purpose, part), n)
    if given is None or isinstance(given, Real):
        raise ValueError(
            f"{name} is {given}, but needs one number for each of the {n:,} nodes. "
            + checks.IN_BATCH_RUN
        )
    values = checks.numbers(name, given)
    if values.size != n:
        raise ValueError(
            f"{name} has {values.size:,} values, but the network has {n:,} nodes. Give one a node."
        )
    return values


def _from_labels(
    name: str, given: "Mapping[object, object] | pd.Series", network: Network
) -> Floats:
    try:
        nodes = network.indices(given.keys())
    except ValueError as error:
        raise ValueError(
            f"{name} must be keyed by node. {error} To keep someone who has no ties, add them to "
            "the network: in a file, as a tie to themselves."
        ) from None
    counts = np.bincount(nodes, minlength=len(network.nodes))
    for wrong, fault in ((counts == 0, "no value"), (counts > 1, "several values")):
        if wrong.any():
            named = checks.format_first_few(
                network.nodes[node] for node in np.flatnonzero(wrong).tolist()
            )
            raise ValueError(f"{name} has {fault} for node {named}. Give one for each node.")
    values = np.empty(nodes.size)
    values[nodes] = checks.numbers(name, [value for _, value in given.items()])
    return values


def _require(sound: Flags, requirement: str, values: Floats, network: Network) -> None:
    if not sound.all():
        node = int(np.argmin(sound))
        label = checks.brief(network.nodes[node])
        raise ValueError(f"{requirement}, but node {label} has {values[node]}.")
