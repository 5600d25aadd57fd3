"""What a scheduler is given, and what it hands out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtbcm._util.arrays import Floats, Indices
from rtbcm._util.memory import require_memory
from rtbcm._util.parts import Part
from rtbcm._util.seeds import Seeds
from rtbcm.networks.network import Network

DEFAULT_FIRINGS = 200
"""The default horizon lets each edge fire this often, on average, as in the paper."""

NO_EDGES: Indices = np.empty(0, dtype=np.int32)


class Block:
    """Events at consecutive instants. An instant is never split between blocks.

    Instant k, at `times[k]`, fires `edges[offsets[k]:offsets[k + 1]]`. Without offsets it fires
    `edges[k]` alone. Two instants may have the same float as their time.
    """

    def __init__(self, times: Floats, edges: Indices, offsets: Indices | None = None) -> None:
        self.times, self.edges, self.offsets = times, edges, offsets
        self.size = times.size

    def due_by(self, time: float) -> int:
        """How many instants are at or before the time."""
        return int(self.times.searchsorted(time, "right"))

    def time_of(self, instant: int) -> float:
        return self.times.item(instant)

    def events_before(self, instant: int) -> int:
        return instant if self.offsets is None else self.offsets.item(instant)

    def edges_of(self, start: int, stop: int) -> Indices:
        return self.edges[self.events_before(start) : self.events_before(stop)]

    def event_times(self, start: int, stop: int) -> Floats:
        counts = 1 if self.offsets is None else np.diff(self.offsets[start : stop + 1])
        return np.repeat(self.times[start:stop], counts)


class TimedOnRequest(Block):
    """A block whose times are worked out only if a run stops within it."""

    def __init__(self, last_time: float, times: Callable[[], Floats], edges: Indices) -> None:
        self._last_time, self._times = last_time, times
        self.edges, self.offsets, self.size = edges, None, edges.size

    @cached_property
    def times(self) -> Floats:  # type: ignore[override]
        return self._times()

    def due_by(self, time: float) -> int:
        return self.size if time >= self._last_time else super().due_by(time)

    def time_of(self, instant: int) -> float:
        return self._last_time if instant == self.size - 1 else super().time_of(instant)


class Rounds(Block):
    """Instants at each of which every edge fires. The edges are not listed."""

    def __init__(self, times: Floats, context: "ScheduleContext") -> None:
        super().__init__(times, NO_EDGES)
        self._context, self._edge_count = context, context.clock_count

    def events_before(self, instant: int) -> int:
        return instant * self._edge_count

    def edges_of(self, start: int, stop: int) -> Indices:
        require_memory("Listing these events", edges=self._edge_count * (stop - start))
        return np.tile(self._context.clocked_edges(), stop - start)

    def event_times(self, start: int, stop: int) -> Floats:
        return np.repeat(self.times[start:stop], self._edge_count)


class EventStream(ABC):
    """The clocks of one run."""

    horizon: float
    """Where the run ends, unless it is told."""

    atomic: bool = False
    """Whether events can fall on round times."""

    redrawable: bool = False
    """Whether it defines `redrawn`."""

    @abstractmethod
    def next_block(self, limit: float) -> Block | None:
        """The next events, which may run past `limit`; or None if none is due by then.

        Where blocks are cut must not depend on `limit`, or sampling would change the result.
        """

    def redrawn(self, now: float, seeds: Seeds) -> "EventStream":
        """Play this unplayed stream up to `now`, and return another future from there."""
        raise NotImplementedError


def default_horizon(turns: int, rate: float) -> float:
    """For ticks at this rate, of which it takes `turns` to fire each edge once on average."""
    return float(f"{DEFAULT_FIRINGS * (turns / rate if turns else 1):.12g}")


@dataclass(frozen=True)
class ScheduleContext:
    """All that decides a run's events, apart from the scheduler."""

    network: Network
    process: object
    stationary: bool
    mutual: bool
    fires_all: bool
    takes_rounds: bool
    """Whether the rule can apply `Rounds`."""
    seeds: Seeds

    @property
    def one_clock_a_tie(self) -> bool:
        return self.mutual and not self.network.directed

    @property
    def clock_count(self) -> int:
        """How many clocks `MultipleProcess` has."""
        return self.network.edge_count // (1 + self.one_clock_a_tie)

    def clocked_edges(self) -> Indices:
        """Every edge or, where a tie has one clock, one edge of each tie."""
        network = self.network
        require_memory(
            "Treating each edge apart", nodes=len(network.nodes), edges=network.edge_count
        )
        if self.one_clock_a_tie:
            return np.flatnonzero(network.sources < network.targets).astype(np.int32)
        return np.arange(network.edge_count, dtype=np.int32)


class Scheduler(Part, ABC):
    """A way to lay clocks on a network."""

    def _own_network(self) -> Network | None:
        """The network to use if the model is given none."""
        return None

    @abstractmethod
    def _start(self, context: ScheduleContext) -> EventStream:
        """Wind up the clocks for one run."""
