"""From a block's edges to the agents at their ends, as the loops take them."""

from functools import cached_property

import numpy as np

from rtbcm._jit.kernels import kernel, switch
from rtbcm._util.arrays import Flags, Indices
from rtbcm.engine.loops import LoneEvents, SimultaneousEvents
from rtbcm.networks.wiring import Wiring
from rtbcm.schedulers.base import Block

UNWEIGHTED = np.empty(0)
CACHED_RECORDS = 2**16
"""More than this do not stay in the processor's nearer caches."""


class BlockEndpoints:
    """Works out each block once, or again if an edge has moved since."""

    def __init__(self, wiring: Wiring, mutual: bool, weighted: bool) -> None:
        self._wiring, self._mutual, self._weighted = wiring, mutual, weighted
        self._known: tuple[Block, int] | None = None

    def of(self, block: Block) -> LoneEvents | SimultaneousEvents:
        if self._known != (block, self._wiring.moves):
            self._events, self._known = self._work_out(block), (block, self._wiring.moves)
        return self._events

    def _work_out(self, block: Block) -> LoneEvents | SimultaneousEvents:
        ends, offsets = self._wiring.ends(block.edges), block.offsets
        weights = self._wiring.weights.take(block.edges) if self._weighted else UNWEIGHTED
        if offsets is None:
            return LoneEvents(
                ends, weights, switch(len(self._wiring.original.nodes) > CACHED_RECORDS)
            )
        if self._mutual:
            kept = np.flatnonzero(~_repeats(ends, offsets, *self._scratch))
            ends = ends.take(kept, axis=0).take([0, 1, 1, 0], axis=1).reshape(-1, 2)
            weights = weights.take(kept).repeat(2) if weights.size else weights
            offsets = 2 * kept.searchsorted(offsets)
        return SimultaneousEvents(ends, weights, offsets, np.empty(len(ends), np.int64))

    @cached_property
    def _scratch(self) -> Indices:
        return np.full((2, len(self._wiring.original.nodes)), -1)


@kernel
def _repeats(ends: Indices, offsets: Indices, first: Indices, partner: Indices) -> Flags:
    """Whether each event's two agents have met already at its instant, by the opposite edge.

    An instant's events are chained by their lower end, so that a repeat is a higher end that comes
    twice in one chain. `first` and `partner` have -1 for each node, before and after.
    """
    repeats, following = np.zeros(len(ends), np.bool_), np.empty(len(ends), np.int64)
    for instant in range(offsets.size - 1):
        for event in range(offsets[instant + 1] - 1, offsets[instant] - 1, -1):
            low = min(ends[event, 0], ends[event, 1])
            following[event], first[low] = first[low], event
        for event in range(offsets[instant], offsets[instant + 1]):
            low = min(ends[event, 0], ends[event, 1])
            link, first[low] = first[low], -1
            while link >= 0:
                high = max(ends[link, 0], ends[link, 1])
                repeats[link], partner[high] = partner[high] == low, low
                link = following[link]
            partner[max(ends[event, 0], ends[event, 1])] = -1
    return repeats
