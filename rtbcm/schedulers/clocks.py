"""Which process each clock follows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices
from rtbcm._util.distributions import as_distribution
from rtbcm._util.seeds import RngPurpose
from rtbcm._util.sorting import sort_together
from rtbcm.networks.attributes import attribute
from rtbcm.networks.edge_values import by_edge, choice_by_edge
from rtbcm.networks.network import Network, edge_labels, opposite_edges
from rtbcm.processes.atomic import Dirac, Discrete, Empirical
from rtbcm.processes.base import RenewalProcess
from rtbcm.processes.continuous import Exponential, Gamma, LogNormal, Pareto, Uniform, Weibull
from rtbcm.processes.from_scipy import as_process
from rtbcm.processes.heterogeneous import ByAttribute, EdgeRates, varies
from rtbcm.schedulers.base import ScheduleContext

SCALED_BY_MEAN = (Dirac, Exponential, Gamma, LogNormal, Pareto, Uniform, Weibull)


@dataclass(frozen=True)
class Clocks:
    """Independent clocks that draw from one process. Each may stretch its waits by a scale."""

    process: RenewalProcess
    ids: Indices
    scales: Floats | None = None
    stretch: float = 1.0
    """A factor for all their times. Rounded into each scale, it would part simultaneous ticks."""

    @property
    def rate(self) -> float:
        """Ticks per unit of time, of all the clocks together, in the long run."""
        speed = self.ids.size if self.scales is None else float(np.sum(1 / self.scales))
        return speed / self.process.mean / self.stretch


def edge_clocks(context: ScheduleContext) -> list[Clocks]:
    """Clocks named by their edges."""
    edges, network, given = context.edges(), context.network, context.process
    if isinstance(given, EdgeRates):
        return _with_rates(edge_clocks(replace(context, process=given.process)), given, context)
    if not varies(given):
        return _same_clocks(given, edges)
    if isinstance(given, ByAttribute):
        processes, choice = _choice_by_attribute(given, network)
        if given.of != "edge":
            choice = choice[network.sources if given.of == "source" else network.targets]
    else:
        assert isinstance(given, Mapping)
        processes, choice = list(given.values()), choice_by_edge("process", network, list(given))
    if context.one_clock_a_tie:
        opposite = choice[opposite_edges(network)]
        for edge in np.flatnonzero(choice != opposite).tolist():
            if processes[choice[edge]] != processes[opposite[edge]]:
                raise ValueError(
                    f"process differs between the directions of {edge_labels(network, edge)}, but "
                    "under a mutual rule a tie has one clock. Give it one process."
                )
    return _grouped(processes, choice[edges], edges)


def node_clocks(context: ScheduleContext, nodes: Indices) -> list[Clocks]:
    """Clocks named by these nodes."""
    network, given = context.network, context.process
    if not varies(given):
        return _same_clocks(given, nodes)
    if isinstance(given, ByAttribute) and given.of == "target":
        processes, choice = _choice_by_attribute(given, network)
    elif isinstance(given, Mapping):
        processes, choice = list(given.values()), np.full(len(network.nodes), -1)
        try:
            choice[network.indices(given)] = np.arange(len(given))
        except ValueError as error:
            raise ValueError(f"With NodeProcess, process is keyed by node. {error}") from None
    else:
        raise ValueError(
            "NodeProcess has no clock for each edge. Use MultipleProcess, or give the process by "
            "node: as a dictionary, or as ByAttribute(..., of='target')."
        )
    if (missing := nodes[choice[nodes] < 0]).size:
        named = checks.format_first_few(network.nodes[node] for node in missing)
        raise ValueError(f"process lacks {missing.size:,} of the nodes: {named}. Give each one.")
    return _grouped(processes, choice[nodes], nodes)


def _with_rates(groups: list[Clocks], given: EdgeRates, context: ScheduleContext) -> list[Clocks]:
    rng = context.seeds.generator(RngPurpose.RATES, _draws_within(given.process))
    where = context.network, rng, context.one_clock_a_tie
    rates = by_edge("rates", given.rates, *where, checks.non_negative_numbers)
    average = rates[context.edges()].mean() if groups else 1
    scaled = []
    for group in groups:
        if (firing := rates[group.ids] > 0).any():
            stretch = float(average * group.stretch if given.relative else 1 / group.process.mean)
            means = group.scales[firing] if given.relative and group.scales is not None else 1
            ids = group.ids[firing]
            if group.process.atomic:
                scaled.append(Clocks(group.process, ids, means / rates[ids], stretch))
            else:
                scaled.append(Clocks(group.process, ids, stretch * means / rates[ids]))
    return scaled


def _draws_within(process: object) -> int:
    """So that rates within rates are drawn independently."""
    if not isinstance(process, EdgeRates):
        return 0
    return _draws_within(process.process) + (as_distribution(process.rates) is not None)


def _choice_by_attribute(given: ByAttribute, network: Network) -> tuple[list[Any], Indices]:
    """The processes, and the position among them for each edge or node."""
    if given.of == "edge":
        values = attribute(network.edge_attributes, given.name, "edge")
    else:
        values = attribute(network.node_attributes, given.name, "node")
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    by_text = {_as_text(value): process for value, process in given.processes.items()}
    processes = [by_text.get(_as_text(value), given.default) for value in distinct]
    if unknown := [
        value for value, process in zip(distinct, processes, strict=True) if process is None
    ]:
        raise ValueError(
            f"There is no process for {given.name} = {checks.format_first_few(unknown)}. "
            "Add it, or a default."
        )
    if unused := by_text.keys() - {_as_text(value) for value in distinct}:
        if given.default is not None:  # A misspelt value would fall to the default in silence.
            absent, present = (
                checks.format_first_few(sorted(unused)),
                checks.format_first_few(distinct),
            )
            raise ValueError(f"No {given.name} is {absent}. Its values are {present}")
    return processes, codes


def _as_text(value: object) -> str:
    return repr(float(value)).removesuffix(".0") if isinstance(value, Real) else str(value)


def _same_clocks(process: object, ids: Indices) -> list[Clocks]:
    clocks = Clocks(as_process(process), ids)
    return [clocks] if ids.size else []


def _grouped(processes: list[Any], choice: Indices, ids: Indices) -> list[Clocks]:
    """Gather clocks whose laws differ only in scale, so that their waits are drawn together."""
    codes, used = pd.factorize(choice)  # In order of the clocks, whatever the order given.
    laws: dict[Hashable, tuple[int, RenewalProcess]] = {}
    groups, scales = np.empty(used.size, dtype=np.int64), np.ones(used.size)
    for code, process in enumerate(processes[position] for position in used.tolist()):
        scaled = type(process) in SCALED_BY_MEAN
        key = _shape(process) if scaled else _identity(process)
        if key not in laws:
            laws[key] = len(laws), replace(process, mean=1.0) if scaled else as_process(process)
        groups[code], scales[code] = laws[key][0], process.mean if scaled else 1.0
    by_group, order = sort_together(groups[codes], np.arange(ids.size, dtype=np.int32))
    members = np.split(order, np.flatnonzero(np.diff(by_group)) + 1)
    return [Clocks(law, ids[members[k]], scales[codes[members[k]]]) for k, law in laws.values()]


def _shape(process: RenewalProcess) -> Hashable:
    return type(process), *(value for name, value in vars(process).items() if name != "mean")


def _identity(process: object) -> Hashable:
    """Equal tables share a key, so that a run does not depend on which are the same object."""
    return process if type(process) in (Discrete, Empirical) else id(process)
