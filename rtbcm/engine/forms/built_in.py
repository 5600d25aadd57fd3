"""The compiled form of `Averaging.update`."""

from functools import cached_property

import numpy as np

from rtbcm._jit.kernels import kernel
from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices, Records, read_only
from rtbcm.engine.convergence import NO_WITNESS, Search, find_witness, unsettled, witness_ends
from rtbcm.engine.endpoints import CACHED_AGENTS, Meetings, fetch_ahead
from rtbcm.engine.state import Population
from rtbcm.measures.neighbours import windows
from rtbcm.rules.averaging import Averaging
from rtbcm.schedulers.base import Block, Rounds
from rtbcm.schedulers.exact_time import add_exact

UNWEIGHTED = read_only(np.empty(0))


class CompiledAveraging:
    def __init__(self, rule: Averaging, population: Population) -> None:
        self._rule, self._population, self._meetings = rule, population, Meetings(population)
        self.weights = population.wiring.weights if rule.weighted else UNWEIGHTED
        checks.between("rate", rule.rate, 0, 1)

    def apply(self, block: Block, start: int, stop: int, witness: int) -> tuple[int, int]:
        rate, agents, search = (
            float(self._rule.rate),
            self._population.agents,
            self._population.search(),
        )
        if isinstance(block, Rounds):
            _apply_round(agents, rate)
            return start + 1, witness if witness == NO_WITNESS else find_witness(
                witness, agents, search
            )
        rest = start, stop, witness, rate, agents, search
        if block.offsets is None:
            weights = self.weights.take(block.edges[start:stop]) if self.weights.size else None
            return _apply_pairs(self._meetings.pairs(block), weights, *rest)
        pairs, offsets, edges = self._meetings.hearings(block)
        heard = edges[offsets[start] : offsets[stop]]
        weights = self.weights.take(heard) if self.weights.size else None
        return _apply_together(pairs, offsets, weights, self._sums, *rest)

    def sample(
        self, block: Block, start: int, stops: Indices, witness: int, states: Floats
    ) -> tuple[int, int, int]:
        """`apply` up to each of `stops`, for lone events with no weights, noting the opinions.

        It also returns how many rows it wrote, which is fewer if it found no witness.
        """
        rest = float(self._rule.rate), self._population.agents, self._population.search()
        return _sample_pairs(self._meetings.pairs(block), start, stops, witness, states, *rest)

    @cached_property
    def _sums(self) -> Floats:
        return np.zeros((self._population.agents.size, 2))


@kernel
def _apply_pairs(
    pairs: Indices,
    weights: Floats | None,
    start: int,
    stop: int,
    witness: int,
    rate: float,
    agents: Records,
    search: Search,
) -> tuple[int, int]:
    table, _, _, tolerance, mutual = search
    one = other = -1
    far = agents.size > CACHED_AGENTS
    if witness != NO_WITNESS:
        one, other = witness_ends(witness, table, agents.size)
    # Unsigned indices spare Numba's test for negative ones.
    for event in range(np.uint64(start), np.uint64(stop)):
        if far:
            fetch_ahead(agents, pairs, event)
        j, i = pairs[event, 0], pairs[event, 1]
        speaker, listener = agents[np.uint32(j)], agents[np.uint32(i)]
        gap = speaker["opinion"] - listener["opinion"]
        step = rate * gap
        if weights is not None:
            weight = weights[event - np.uint64(start)]
            step = rate * (weight * gap) / (1 - rate + rate * weight)
        listener["opinion"] += step * (abs(gap) < listener["confidence"])
        touched = (i == one) | (i == other)
        if mutual:
            speaker["opinion"] -= step * (abs(gap) < speaker["confidence"])
            touched |= (j == one) | (j == other)
        if touched and not unsettled(agents[one], agents[other], tolerance, mutual):
            witness = find_witness(witness, agents, search)
            if witness == NO_WITNESS:
                return np.int64(event) + 1, witness  # type: ignore[return-value]
            one, other = witness_ends(witness, table, agents.size)
    return stop, witness


@kernel
def _sample_pairs(
    pairs: Indices,
    start: int,
    stops: Indices,
    witness: int,
    states: Floats,
    rate: float,
    agents: Records,
    search: Search,
) -> tuple[int, int, int]:
    for row in range(stops.size):
        start, witness = _apply_pairs(pairs, None, start, stops[row], witness, rate, agents, search)
        if witness == NO_WITNESS:
            return start, witness, row
        for agent in range(agents.size):
            states[row, agent] = agents[agent]["opinion"]
    return start, witness, stops.size


@kernel
def _apply_together(
    pairs: Indices,
    offsets: Indices,
    weights: Floats | None,
    sums: Floats,
    start: int,
    stop: int,
    witness: int,
    rate: float,
    agents: Records,
    search: Search,
) -> tuple[int, int]:
    """`sums` has each listener's weighted gaps and weights. It is all 0, before and after."""
    movers = np.empty(min(agents.size, offsets[stop] - offsets[start]) + 1, dtype=np.uint32)
    for instant in range(start, stop):
        count = 0
        for event in range(np.uint64(offsets[instant]), np.uint64(offsets[instant + 1])):
            j, i = np.uint32(pairs[event, 0]), np.uint32(pairs[event, 1])
            gap = agents[j]["opinion"] - agents[i]["opinion"]
            heard = abs(gap) < agents[i]["confidence"]
            weight = heard * (1.0 if weights is None else weights[np.int64(event) - offsets[start]])
            movers[np.uint64(count)] = i
            count += heard & (sums[i, 1] == 0)
            sums[i, 0] += weight * gap
            sums[i, 1] += weight
        for i in movers[:count]:
            agents[i]["opinion"] += rate * sums[i, 0] / (1 - rate + rate * sums[i, 1])
            sums[i, 0] = sums[i, 1] = 0
        if witness != NO_WITNESS:
            witness = find_witness(witness, agents, search)
            if witness == NO_WITNESS:
                return instant + 1, witness
    return stop, witness


def _apply_round(agents: Records, rate: float) -> None:
    """Everyone hears everyone, in O(n log n): those heard are a stretch of the sorted opinions."""
    order = agents["opinion"].argsort()
    ascending = agents["opinion"][order]
    stretches = windows(ascending, agents["confidence"][order])
    agents["opinion"][order] = _averages(ascending, *stretches, rate)


@kernel
def _averages(ascending: Floats, firsts: Indices, lasts: Indices, rate: float) -> Floats:
    # Running totals with remainders, or a short stretch would be lost in their rounding.
    totals = np.zeros((ascending.size + 1, 2))
    for k in range(ascending.size):
        totals[k + 1] = add_exact(totals[k, 0], totals[k, 1], ascending[k], 0.0)
    result = ascending.copy()
    for k in range(ascending.size):
        first, last = firsts[k], lasts[k]
        if ascending[first] < ascending[last]:
            above, below = totals[last + 1], totals[first]
            total = add_exact(above[0], above[1], -below[0], -below[1])[0]
            pull = total - (last - first + 1) * ascending[k]
            result[k] += rate * pull / (1 - rate + rate * (last - first))
    return result
