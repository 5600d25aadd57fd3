"""The two loops over events. They serve built-in rules and users' compiled ones alike.

A rule comes as a named tuple with three methods, which Numba builds into the loops:

- `meet(records, speaker, listener, weight, rng)` applies an event that has its instant to itself,
  and returns whether it may have changed the speaker.
- `hear(records, events, event)` notes one of several simultaneous events. It changes no opinion,
  and returns True once for each listener that needs an update.
- `respond(records, events, listener, rng)` returns that listener's new opinion.

Each loop applies the instants from `start` up to `stop`, and returns the next instant and the
witness. It returns early if it can find no witness. Given NO_WITNESS, it looks for none.
"""

from typing import Any, NamedTuple

import numpy as np

from rtbcm._jit.dispatch import method
from rtbcm._jit.kernels import Switch, borrowed, kernel, portable, prefetch
from rtbcm._util.arrays import Floats, Indices, Records
from rtbcm.engine.convergence import NO_WITNESS, Search, find_witness, is_witness, witness_ends

EVENTS_AHEAD = 48
"""About as many as are applied while a record comes from memory."""

apply, meet, hear, respond = map(method, ("apply", "meet", "hear", "respond"))


class LoneEvents(NamedTuple):
    """Instant k has the speaker and listener `ends[k]`. `weights` is empty if they play no part."""

    ends: Indices
    weights: Floats
    prefetches: Switch

    def apply(
        self,
        rule: Any,
        rng: Any,
        records: Records,
        search: Search,
        witness: int,
        start: int,
        stop: int,
    ) -> tuple[int, int]:
        while start < stop:
            start = _meet_until_settled(self, rule, rng, records, search, witness, start, stop)
            if witness != NO_WITNESS:
                witness = find_witness(search, records, witness)
                if witness == NO_WITNESS:
                    break
        return start, witness


@portable
def _meet_until_settled(
    events: LoneEvents,
    rule: Any,
    rng: Any,
    records: Records,
    search: Search,
    witness: int,
    start: int,
    stop: int,
) -> int:
    """It calls no function, so that all it needs stays in the processor's registers."""
    ends, weights = events.ends.reshape(-1), events.weights
    one = other = -1
    if witness != NO_WITNESS:
        one, other = witness_ends(witness, search.table, records.size)
    a, b = np.uint32(one), np.uint32(other)
    # Unsigned indices spare Numba's test for negative ones.
    for event in range(np.uint64(start), np.uint64(stop)):
        if events.prefetches:
            later = min(2 * (int(np.int64(event)) + EVENTS_AHEAD), ends.size - 2)
            prefetch(records, ends[later])
            prefetch(records, ends[later + 1])
        j, i = np.uint32(ends[event + event]), np.uint32(ends[event + event + np.uint64(1)])
        both = meet(rule, records, j, i, weights[event] if weights.size else 1.0, rng)
        # The witness can settle only if one of its ends has changed.
        touched = (i == a) | (i == b) | (both & ((j == a) | (j == b)))
        if touched and not is_witness(search, records[one], records[other]):
            return int(np.int64(event)) + 1
    return stop


class SimultaneousEvents(NamedTuple):
    """Instant k has the `ends` from `offsets[k]` up to the next, each heard in one direction.

    `links` has a number for each event, for the rule's own use.
    """

    ends: Indices
    weights: Floats
    offsets: Indices
    links: Indices

    def apply(
        self,
        rule: Any,
        rng: Any,
        records: Records,
        search: Search,
        witness: int,
        start: int,
        stop: int,
    ) -> tuple[int, int]:
        ends, offsets = self.ends, self.offsets
        most = min(records.size, offsets[stop] - offsets[start]) + 1
        listeners, opinions = np.empty(most, np.uint32), np.empty(most)
        for instant in range(start, stop):
            count = 0
            for event in range(np.uint64(offsets[instant]), np.uint64(offsets[instant + 1])):
                # Always write, and keep by counting: a branch here could not be predicted.
                listeners[np.uint64(count)] = ends[event, 1]
                count += hear(rule, records, self, event)
            # No opinion is written until all are known, so the order of listeners plays no part.
            for k in range(count):
                opinions[k] = respond(rule, records, self, listeners[k], rng)
            for k in range(count):
                records[listeners[k]]["opinion"] = opinions[k]
            if witness != NO_WITNESS:
                witness = find_witness(search, records, witness)
                if witness == NO_WITNESS:
                    return instant + 1, witness
        return stop, witness


@kernel
def apply_events(
    events: LoneEvents | SimultaneousEvents,
    rule: Any,
    rng: Any,
    records: Records,
    search: Search,
    witness: int,
    start: int,
    stops: Indices,
    states: Floats,
) -> tuple[int, int, int]:
    """Go to each of `stops` in turn, and copy the opinions there to its row of `states`, if any.

    It returns the next instant, the witness, and how many stops it reached with a witness in hand.
    """
    events, rule, rng, records, search = borrowed((events, rule, rng, records, search))
    watching = witness != NO_WITNESS
    for row, stop in enumerate(stops):
        if stop > start:
            start, witness = apply(events, rule, rng, records, search, witness, start, stop)
        if watching and witness == NO_WITNESS:
            return start, witness, row
        for node in range(records.size if row < len(states) else 0):
            states[row, node] = records[node]["opinion"]
    return start, witness, stops.size
