"""The priority queue of next ticks.

It does a heap's work a window of time at once: take every clock that is due in the window, renew
it until it leaves the window, and sort what was taken. The law of the ticks is exact, whatever
the windows are.
"""

import math

import numpy as np

from rtbcm._util.arrays import Flags, Floats, Indices
from rtbcm._util.seeds import RngPurpose, Seeds
from rtbcm._util.sorting import sort_together
from rtbcm.processes.base import is_built_in
from rtbcm.schedulers.base import Block, EventStream, SortedOnRequest, default_horizon
from rtbcm.schedulers.clocks import Clocks
from rtbcm.schedulers.redrawing import Past
from rtbcm.schedulers.running_clocks import RunningClocks, Ticks

FIRST_WINDOW = 2048
CACHED_WINDOW = 16_384
"""Ticks that fit the processor's cache, along with their sort keys."""


class CalendarQueue(EventStream):
    """Ticks of independent clocks, as blocks whose `edges` are the clocks' ids."""

    redrawable = True

    def __init__(
        self,
        clocks: list[Clocks],
        rng: np.random.Generator,
        stationary: bool,
        past: Past | None = None,
    ) -> None:
        self._clocks, self._stationary, self._past = clocks, stationary, past
        pool = max(CACHED_WINDOW // max(len(clocks), 1), 256)
        running = [RunningClocks(group, rng, stationary, pool, past) for group in clocks]
        # Atomic clocks go first, so that an equal continuous time cannot part simultaneous ticks.
        self._groups = sorted(running, key=lambda group: not group.atomic)
        self.atomic = any(group.atomic for group in running)
        self.runs_on_any_thread = all(is_built_in(group.process) for group in clocks)
        self._is_atomic: Flags | None = None
        if self.atomic and not self._groups[-1].atomic:
            self._is_atomic = np.zeros(max(int(group.ids[-1]) for group in clocks) + 1, dtype=bool)
            for group, state in zip(clocks, running, strict=True):
                self._is_atomic[group.ids] = state.atomic

        self._clock_count = sum(group.ids.size for group in clocks)
        self.rate = sum(group.rate for group in clocks)
        self.horizon = default_horizon(self._clock_count, self.rate)
        # Each window visits every clock and group, so it must hold enough ticks to pay for that.
        self._full_window = max(
            CACHED_WINDOW,
            min(self._clock_count // 2, 40_000),
            self._clock_count // 4,
            64 * len(clocks),
        )
        self._wanted = max(FIRST_WINDOW, self._clock_count // 4)
        self._most_ticks = max(2**25, 16 * self._clock_count)
        # Bursty clocks start far faster than their mean says, which their first waits reveal.
        self._width = min((group.typical_wait() for group in running), default=0.0)
        self._start = self._earliest()

    def redrawn(self, now: float, seeds: Seeds) -> EventStream:
        return redrawn_clocks(self, self._clocks, self._stationary, now, seeds, self._past)

    def _earliest(self) -> float:
        return min((group.earliest() for group in self._groups), default=math.inf)

    def next_block(self, limit: float) -> Block | None:
        ticks = Ticks(self._wanted, self._most_ticks)
        while not ticks.count:
            if self._start > limit:
                return None
            self._width = min(max(self._width, 1e-300), self._wanted / self.rate)
            end = self._start + self._width
            for group in self._groups:
                group.run_until(end, ticks)
            self._start = end if ticks.count else self._earliest()
        self._wanted = min(2 * self._wanted, self._full_window)
        self._width *= min(max(self._wanted / ticks.count, 1 / 4), 8)

        times, clocks = ticks.times[: ticks.count], ticks.clocks[: ticks.count]
        if self.atomic:
            return self._in_instants(*sort_together(times, clocks))
        return SortedOnRequest(times, clocks, end)

    def _in_instants(self, times: Floats, clocks: Indices) -> Block:
        starts = np.ones(times.size + 1, dtype=bool)
        starts[1:-1] = times[1:] != times[:-1]
        if self._is_atomic is not None:
            starts[:-1] |= ~self._is_atomic[clocks]
        if starts.all():
            return Block(times, clocks)
        offsets = np.flatnonzero(starts)
        return Block(times[offsets[:-1]], clocks, offsets)


def redrawn_clocks(
    ticks: EventStream,
    clocks: list[Clocks],
    stationary: bool,
    now: float,
    seeds: Seeds,
    past: Past | None = None,
) -> CalendarQueue:
    """`redrawn`, for any stream of the ticks of these clocks."""
    past = past or Past.empty(max((int(group.ids.max()) + 1 for group in clocks), default=0))
    return CalendarQueue(
        clocks, seeds.generator(RngPurpose.WAITS), stationary, past.after(ticks, now)
    )
