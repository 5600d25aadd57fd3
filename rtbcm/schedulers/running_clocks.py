"""Running clocks of one process up to a given time."""

from functools import partial

import numpy as np

from rtbcm._jit.kernels import kernel
from rtbcm._util.arrays import Floats, Indices
from rtbcm._util.uniforms import uniform
from rtbcm.processes.base import RenewalProcess, draw_residuals, draw_waits
from rtbcm.schedulers.clocks import Clocks
from rtbcm.schedulers.exact_time import JUST_AFTER_ZERO, ROUNDING, add_exact, as_exact
from rtbcm.schedulers.redrawing import Past, draw_beyond

FIRST_POOL = 1024
RECENT_WAITS = 1024
SPARE_ROOM = 2**14 + 1
"""For a pool of waits, each of which may add a tick."""

UNSCALED = np.empty(0)


def draw_separate_waits(process: RenewalProcess, rng: np.random.Generator, size: int) -> Floats:
    """No zeros: an atomic clock that ticks twice at one instant has ticked once."""
    waits = draw_waits(process, rng, size)
    while not waits.all():
        waits[waits == 0] = draw_waits(process, rng, int(np.sum(waits == 0)))
    return waits


def stalled(process: RenewalProcess, time: float) -> ValueError:
    return ValueError(
        f"Near time {time:g}, the waits of {process!r} are too short for time to pass. "
        "Check their scale against its mean."
    )


class Ticks:
    """Room for a window's ticks, in no order. It is also the list of clocks still to renew."""

    def __init__(self, expected: int, most: int) -> None:
        self.times = np.empty(room := expected + expected // 4 + SPARE_ROOM)
        self.clocks: Indices = np.empty(room, dtype=np.int32)
        self.count, self.most = 0, most

    def reserve(self, extra: int) -> None:
        # One more, as kernels write a tick before they know whether to keep it.
        if (needed := self.count + extra + 1) > self.times.size:
            times, clocks = np.empty(needed * 3 // 2), np.empty(needed * 3 // 2, dtype=np.int32)
            times[: self.count] = self.times[: self.count]
            clocks[: self.count] = self.clocks[: self.count]
            self.times, self.clocks = times, clocks


class RunningClocks:
    """The next tick of each clock, and a pool of waits drawn in advance."""

    def __init__(
        self,
        clocks: Clocks,
        rng: np.random.Generator,
        stationary: bool,
        largest_pool: int,
        past: Past | None,
    ) -> None:
        self.process, self.atomic = clocks.process, bool(clocks.process.atomic)
        self._ids, self._rng, self._stretch = clocks.ids, rng, clocks.stretch
        self._named_in_order = int(clocks.ids[-1]) == clocks.ids.size - 1
        self._scales = UNSCALED if clocks.scales is None else clocks.scales
        self._largest_pool, self._pool_size = largest_pool, min(FIRST_POOL, largest_pool)
        if past:
            self._pool = self._draw(self._pool_size)
            self._go_on_from(past, stationary)
            return
        count = clocks.ids.size
        first = draw_residuals(self.process, rng, count) if stationary else self._draw(count)
        self._pool = self._draw(self._pool_size)
        if self._scales.size:
            first *= self._scales
        self.due = np.maximum(first, JUST_AFTER_ZERO, out=first)
        self._remainders = _add_exactly(self.due, np.zeros(count)) if self.atomic else None

    def _go_on_from(self, past: Past, stationary: bool) -> None:
        now, last = past.now / self._stretch, past.last[self._ids] / self._stretch
        in_first_wait = np.isnan(last) & stationary
        last, scales = np.nan_to_num(last), self._scales if self._scales.size else 1
        ages, waits = (now - last) / scales, np.empty(last.size)
        residuals = partial(draw_residuals, self.process, self._rng)
        waits[in_first_wait] = draw_beyond(residuals, ages[in_first_wait])
        waits[~in_first_wait] = draw_beyond(self._draw, ages[~in_first_wait])
        waits *= scales
        self._remainders = _add_exactly(last, waits) if self.atomic else None
        self.due = last if self.atomic else np.maximum(last + waits, np.nextafter(now, np.inf))

    def _draw(self, size: int) -> Floats:
        return (draw_separate_waits if self.atomic else draw_waits)(self.process, self._rng, size)

    def earliest(self) -> float:
        return self.due.item(self.due.argmin()) * self._stretch

    def typical_wait(self) -> float:
        """Judged by some of the first waits, before any clock has ticked."""
        (few := self.due[:64].copy()).sort()
        return few.item(few.size // 3) * self._stretch

    def run_until(self, end: float, ticks: Ticks) -> None:
        """Add every tick up to `end`."""
        first = renewed = ticks.count
        if self._stretch != 1:
            end = end / self._stretch * (1 + ROUNDING)
        scanned = 0
        while scanned < self.due.size:
            ticks.reserve(min(self.due.size - scanned, SPARE_ROOM))
            scanned, ticks.count = _collect(
                self.due, scanned, end, ticks.times, ticks.clocks, ticks.count
            )
        while renewed < ticks.count:
            if ticks.count > ticks.most:
                raise stalled(self.process, end)
            if not self._pool.size:
                self._pool_size = min(2 * self._pool_size, self._largest_pool)
                self._pool = self._draw(self._pool_size)
            ticks.reserve(self._pool.size)
            window = (end, ticks.times, ticks.clocks, renewed, ticks.count)
            if self._remainders is None:
                progress = _renew(self.due, self._scales, self._pool, *window)
            else:
                progress = _renew_exactly(
                    self.due, self._remainders, self._scales, self._pool, *window
                )
            used, renewed, ticks.count = progress
            self._pool = self._pool[used:]
        if self._stretch != 1:
            ticks.times[first : ticks.count] *= self._stretch
        if not self._named_in_order:
            ticks.clocks[first : ticks.count] = self._ids.take(ticks.clocks[first : ticks.count])


@kernel
def _collect(
    due: Floats, scanned: int, end: float, times: Floats, clocks: Indices, count: int
) -> tuple[int, int]:
    """List the clocks that are due by `end`, as far as there is room even if all of them are."""
    stop = min(due.size, scanned + times.size - count - 1)
    first = count
    for clock in range(np.uint64(scanned), np.uint64(stop)):
        # Always write, and keep by counting: a branch here could not be predicted.
        clocks[np.uint64(count)] = clock
        count += due[clock] <= end
    for tick in range(np.uint64(first), np.uint64(count)):
        times[tick] = due[np.uint32(clocks[tick])]
    return stop, count


@kernel
def _renew(
    due: Floats,
    scales: Floats,
    waits: Floats,
    end: float,
    times: Floats,
    clocks: Indices,
    renewed: int,
    count: int,
) -> tuple[int, int, int]:
    """Give each listed tick its successor, and list that too if it is in the window."""
    used = 0
    while renewed < count and used < waits.size:
        clock, wait = np.uint32(clocks[np.uint64(renewed)]), waits[np.uint64(used)]
        time = times[np.uint64(renewed)] + (wait * scales[clock] if scales.size else wait)
        due[clock] = time
        times[np.uint64(count)], clocks[np.uint64(count)] = time, clock
        count += time <= end
        renewed += 1
        used += 1
    return used, renewed, count


@kernel
def _renew_exactly(
    due: Floats,
    remainders: Floats,
    scales: Floats,
    waits: Floats,
    end: float,
    times: Floats,
    clocks: Indices,
    renewed: int,
    count: int,
) -> tuple[int, int, int]:
    """As `_renew`, for atomic waits."""
    used, recent = 0, np.zeros((RECENT_WAITS, 3))
    while renewed < count and used < waits.size:
        clock = np.uint32(clocks[renewed])
        wait = waits[used] * scales[clock] if scales.size else waits[used]
        used += 1
        # Reading a wait as a fraction is slow, and atomic waits repeat.
        slot = np.uint64(uniform(int(np.float64(wait).view(np.int64)), 0) * RECENT_WAITS)
        if recent[slot, 0] != wait:
            recent[slot, 0] = wait
            recent[slot, 1], recent[slot, 2] = as_exact(wait)
        exact_wait = recent[slot, 1], recent[slot, 2]
        due[clock], remainders[clock] = add_exact(due[clock], remainders[clock], *exact_wait)
        if due[clock] > times[renewed]:
            times[count], clocks[count] = due[clock], clock
            count += due[clock] <= end
            renewed += 1
    return used, renewed, count


@kernel
def _add_exactly(times: Floats, waits: Floats) -> Floats:
    """Add in place what the floats stand for, and return the remainders."""
    remainders = np.empty_like(times)
    for k in range(times.size):
        time, remainder = as_exact(times[k])
        times[k], remainders[k] = add_exact(time, remainder, *as_exact(waits[k]))
    return remainders
