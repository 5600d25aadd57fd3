"""A block's events in terms of agents, as kernels take them."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rtbcm._jit.kernels import inlined, kernel, prefetch
from rtbcm._util.arrays import Indices, Records
from rtbcm.engine.state import Population
from rtbcm.schedulers.base import Block

CACHED_AGENTS = 2**16
"""More than this do not stay in the processor's nearer caches."""


class Gatherings(NamedTuple):
    """Instant k has the listeners from `first_listeners[k]` up to the next. Listener m hears the
    speakers from `first_speakers[m]` up to the next, through the matching `edges`."""

    first_listeners: Indices
    listeners: Indices
    first_speakers: Indices
    speakers: Indices
    edges: Indices


class Hearings(NamedTuple):
    """Instant k has the `pairs` of a speaker and a listener from `offsets[k]` up to the next."""

    pairs: Indices
    offsets: Indices
    edges: Indices


class Meetings:
    """Works out each block once, or again if an edge has moved since."""

    def __init__(self, population: Population) -> None:
        self._population = population
        self._block: Block | None = None
        self._moves = 0
        self._found: dict[str, Any] = {}

    def _known(self, block: Block) -> dict[str, Any]:
        wiring = self._population.wiring
        if block is not self._block or wiring.moves != self._moves:
            self._block, self._moves, self._found = block, wiring.moves, {}
            self._found["pairs"] = wiring.ends(block.edges)
        return self._found

    def pairs(self, block: Block) -> Indices:
        """The speaker and listener of each event."""
        return self._known(block)["pairs"]

    def gatherings(self, block: Block) -> Gatherings:
        if "gatherings" not in (known := self._known(block)):
            events = known["pairs"], block.edges.astype(np.int64), np.asarray(block.offsets)
            known["gatherings"] = Gatherings(
                *_gather(*events, self._population.mutual, self._slots)
            )
        return known["gatherings"]

    def hearings(self, block: Block) -> Hearings:
        """The events, with both directions spelt out, once each, if the rule is mutual."""
        if not self._population.mutual:
            assert block.offsets is not None
            return Hearings(self.pairs(block), block.offsets, block.edges)
        if "hearings" not in (known := self._known(block)):
            met = self.gatherings(block)
            listeners = np.repeat(met.listeners, np.diff(met.first_speakers))
            pairs = np.stack([met.speakers[: listeners.size], listeners], axis=1)
            known["hearings"] = Hearings(pairs, met.first_speakers[met.first_listeners], met.edges)
        return known["hearings"]

    @cached_property
    def _slots(self) -> Indices:
        return np.zeros(self._population.agents.size, dtype=np.int64)


@inlined
def fetch_ahead(agents: Records, pairs: Indices, event: int) -> None:
    """Start on the agents of a later event, so that they have come when it is applied."""
    later = min(int(np.int64(event)) + 48, len(pairs) - 1)
    prefetch(agents, pairs[later, 0])
    prefetch(agents, pairs[later, 1])


@kernel
def _gather(
    pairs: Indices,
    edges: Indices,
    offsets: Indices,
    mutual: bool,
    slots: Indices,
) -> tuple[Indices, Indices, Indices, Indices, Indices]:
    """A counting sort of each instant by listener. `slots` is all 0, before and after."""
    most = len(pairs) * (2 if mutual else 1)
    first_listeners, first_speakers = np.zeros(offsets.size, np.int64), np.zeros(most + 1, np.int64)
    listeners, speakers = np.empty(most + 1, np.int32), np.empty(most, np.int32)
    through = np.empty(most, np.int64)
    count = 0
    for instant in range(offsets.size - 1):
        first, events = count, range(np.uint64(offsets[instant]), np.uint64(offsets[instant + 1]))
        for event in events:
            for back in range(2 if mutual else 1):
                listener = np.uint32(pairs[event, 1 - back])
                listeners[count] = listener
                count += slots[listener] == 0
                slots[listener] += 1
        for m in range(first, count):
            first_speakers[m + 1] = first_speakers[m] + slots[listeners[m]]
            slots[listeners[m]] = first_speakers[m]
        for event in events:
            speaker, listener = np.uint32(pairs[event, 0]), np.uint32(pairs[event, 1])
            for _ in range(2 if mutual else 1):
                slot = np.uint64(slots[listener])
                speakers[slot], through[slot] = speaker, edges[event]
                slots[listener] += 1
                speaker, listener = listener, speaker
        for m in range(first, count):
            slots[listeners[m]] = 0
        first_listeners[instant + 1] = count
    if mutual:
        _drop_repeats(first_speakers[: count + 1], speakers, through, slots)
    return first_listeners, listeners[:count], first_speakers[: count + 1], speakers, through


@kernel
def _drop_repeats(firsts: Indices, speakers: Indices, edges: Indices, seen: Indices) -> None:
    """Two agents hear each other once, even if both of their edges fire."""
    kept = start = 0
    for m in range(firsts.size - 1):
        for slot in range(start, firsts[m + 1]):
            if not seen[speakers[slot]]:
                seen[speakers[slot]] = 1
                speakers[kept], edges[kept] = speakers[slot], edges[slot]
                kept += 1
        start, firsts[m + 1] = firsts[m + 1], kept
        for slot in range(firsts[m], kept):
            seen[speakers[slot]] = 0
