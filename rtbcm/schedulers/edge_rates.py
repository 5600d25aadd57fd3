"""From the forms in which users give values for edges, to the edges that they meant."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices
from rtbcm._util.cautions import caution
from rtbcm._util.distributions import as_distribution
from rtbcm._util.seeds import RngPurpose
from rtbcm.networks.attributes import attribute
from rtbcm.networks.network import Network, edge_labels, find_edges, opposite_edges, reordering_of
from rtbcm.processes.heterogeneous import EdgeRates
from rtbcm.schedulers.base import ScheduleContext

BY_NAME = "Give rates as {(source, target): rate}, or as the name of an edge attribute."


def edge_rates(process: EdgeRates, context: ScheduleContext) -> Floats:
    """A rate for each of the network's edges."""
    network, given = context.network, process.rates
    if isinstance(given, str):
        return _checked(attribute(network.edge_attributes, given, "edge"), network)
    if (distribution := as_distribution(given)) is not None:
        rng = context.seeds.generator(RngPurpose.RATES, _draws_within(process.process))
        return _checked(distribution.draw(rng, network.edge_count), network)
    labelled = isinstance(given, pd.Series) and all(isinstance(k, tuple) for k in given.index[:1])
    if labelled or isinstance(given, Mapping):
        rates = _by_label(given, network)
    else:
        rates = _checked(given, network)
        _question_order(rates, network)
    if context.one_clock_a_tie:
        if (uneven := np.flatnonzero(rates != rates[opposite_edges(network)])).size:
            tie = edge_labels(network, uneven.item(0))
            raise ValueError(
                f"rates differ between the directions of {tie}, but under a mutual rule a tie has "
                f"one clock. {BY_NAME}"
            )
    return rates


def choice_by_edge(name: str, network: Network, keys: list[Any]) -> Indices:
    """For each edge, the position of its key, or -1. On a tie, a key serves both directions."""
    if odd := [key for key in keys if not (isinstance(key, tuple) and len(key) == 2)]:
        raise ValueError(
            f"{name} must be keyed by (source, target), not {checks.format_first_few(odd)}."
        )
    sources = network.indices(key[0] for key in keys)
    targets = network.indices(key[1] for key in keys)
    edges = find_edges(network, sources, targets)
    if (absent := np.flatnonzero((edges < 0) & (sources != targets))).size:
        named = checks.format_first_few(keys[k] for k in absent)
        raise ValueError(
            f"{name} names edges that the network lacks: {named}. "
            "A key is (source, target), where the source influences the target."
        )
    choice = np.full(network.edge_count, -1)
    choice[edges[edges >= 0]] = np.flatnonzero(edges >= 0)
    if not network.directed:
        choice = np.where(choice < 0, choice[opposite_edges(network)], choice)
    if (missing := np.flatnonzero(choice < 0)).size:
        named = checks.format_first_few(edge_labels(network, edge) for edge in missing[:4].tolist())
        raise ValueError(f"{name} lacks {missing.size:,} of the edges: {named}. Give each one.")
    return choice


def _draws_within(process: object) -> int:
    """So that rates within rates are drawn independently."""
    if not isinstance(process, EdgeRates):
        return 0
    return _draws_within(process.process) + (as_distribution(process.rates) is not None)


def _checked(given: object, network: Network) -> Floats:
    rates = checks.non_negative_numbers("rates", given)
    if rates.size != network.edge_count:
        raise ValueError(
            f"There are {rates.size:,} rates for {network.edge_count:,} edges. {BY_NAME}"
        )
    return rates


def _by_label(given: "Mapping[Any, float] | pd.Series", network: Network) -> Floats:
    keys = list(given.keys())
    if len(set(keys)) < len(keys):
        raise ValueError("rates has several values for one edge. Add them up, or keep one.")
    values = checks.non_negative_numbers("rates", [rate for _, rate in given.items()])
    return values[choice_by_edge("rates", network, keys)]


def _question_order(rates: Floats, network: Network) -> None:
    """An array cannot say whether it follows the edges as they were given or as they are stored."""
    if (reordered := reordering_of(network)) is None or not np.ptp(rates):
        return
    # Whoever holds a Network can see its order, and may well have used that.
    if reordered == "visibly":
        caution(
            "rates is taken in the order of network.sources and network.targets, which is not the "
            f"order in which the edges were given. {BY_NAME}"
        )
        return
    raise ValueError(
        "rates is an array, but the model stores the edges in another order than they were given "
        f"in, so the rates would reach the wrong ones. {BY_NAME}"
    )
