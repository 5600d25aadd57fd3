"""Taking a run's samples, for Mesa's collector and for a sweep's tables."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rtbcm._util.arrays import Floats
from rtbcm._util.interrupts import held_interrupt
from rtbcm.engine.core import Engine
from rtbcm.engine.sampling import Sampling
from rtbcm.measures.samples import Samples

MOST_SAMPLES, MOST_OPINIONS = 128, 2**16
"""That are taken at once. So many stay in the processor's cache until they are measured."""

Measures = Mapping[str, Callable[[Samples], list[Any]]]
Columns = dict[str, list[Any]]


class Recorder:
    """Moves the engine from sample to sample. With `stops`, a run ends when it converges."""

    def __init__(self, engine: Engine, sampling: Sampling, keeps_opinions: bool) -> None:
        self.engine, self.sampling, self.keeps_opinions = engine, sampling, keeps_opinions
        self._times: list[float] = []
        self._states: list[Floats] = []

    def step(self, stops: bool, rng: object) -> None:
        """Go to the next sample time, or to the event at which the run converges."""
        time = self.sampling.next_time()
        self.engine.advance(time, stops, rng)
        self.sampling.count_step(time, self.engine.timeline.now)

    def record(
        self,
        measures: Measures,
        columns: Columns,
        stops: bool,
        rng: object,
        count_rows: Callable[[list[float]], None] | None = None,
    ) -> None:
        """Add a row to the columns for each step to the end of the run, and first one for time 0.

        Samples are taken many to a call of the kernel, and are then measured together.
        `count_rows` is told their times.
        """
        state, is_first, written = self.engine.state, not any(columns.values()), 0
        most = min(MOST_SAMPLES, MOST_OPINIONS // state.records.size + 2)
        samples = Samples(state.space, state.wiring, most)

        def write(samples: Samples) -> None:
            nonlocal written
            first, written = written, len(samples)
            if first < written:
                for name, measure in measures.items():
                    columns[name] += measure(samples)[first:]
                if self.keeps_opinions:
                    self.keep(samples.now[first:], samples.opinions[first:])
                if count_rows:
                    count_rows(samples.now[first:])

        def take_all() -> None:
            nonlocal samples, written
            while True:
                try:
                    self._fill(samples, stops, rng)
                finally:  # After an error too, so that the run can go on.
                    write(samples)
                if self._has_ended(stops):
                    return
                samples, written = Samples(state.space, state.wiring, most), 0

        if is_first:
            self._add_present(samples)
        # On a copy, since samples keep their clusters once they are measured.
        held_interrupt.tidy = lambda: write(copy.copy(samples))
        try:
            self.engine.timeline.head_for(self.sampling.until, take_all)
        finally:
            held_interrupt.tidy = None

    def keep(self, times: list[float], states: Floats) -> None:
        self._times += times
        self._states.append(np.array(states))

    def kept(self) -> tuple[list[float], Floats]:
        """The times at which opinions were kept, and a row of them for each."""
        return self._times, np.concatenate(self._states)

    def _has_ended(self, stops: bool) -> bool:
        converged = self.engine.convergence_time is not None
        return (stops and converged) or self.engine.timeline.now >= self.sampling.until

    def _fill(self, samples: Samples, stops: bool, rng: object) -> None:
        engine, sampling = self.engine, self.sampling
        times = sampling.upcoming(len(samples.room) - 1)
        while len(room := samples.room) and not self._has_ended(stops):
            convergence_time = engine.convergence_time
            events, ended_block = engine.advance_within_block(times, room, rng)
            if events:
                samples.add(times[: len(events)].tolist(), events, convergence_time)
                sampling.count_step(samples.now[-1], samples.now[-1], len(events))
                times = times[len(events) :]
            if ended_block:
                continue
            if self._has_ended(stops):
                sampling.count_step(sampling.next_time(), engine.timeline.now)
            else:
                self.step(stops, rng)
            self._add_present(samples)
            times = times[1:]

    def _add_present(self, samples: Samples) -> None:
        engine = self.engine
        samples.room[0] = engine.state.records["opinion"]
        samples.add([engine.timeline.now], [engine.timeline.events], engine.convergence_time)
