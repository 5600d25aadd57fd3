"""Taking a run's samples, one at a time or many."""

import numpy as np

from rtbcm._util.arrays import Floats
from rtbcm.engine.core import Engine
from rtbcm.engine.sampling import Sampling
from rtbcm.measures.samples import Samples

MOST_SAMPLES, MOST_OPINIONS = 128, 2**16
"""That are taken at once. So many stay in the processor's cache until they are measured."""


class Recorder:
    """Moves the engine from sample to sample, and keeps the opinions there if it is asked to."""

    def __init__(self, engine: Engine, sampling: Sampling, keeps_opinions: bool) -> None:
        self._engine, self.sampling, self.keeps_opinions = engine, sampling, keeps_opinions
        self._times: list[float] = []
        self._states: list[Floats] = []

    def step(self, stop_at_convergence: bool, rng: object) -> None:
        """Go to the next sample time, or to the event at which the run converges."""
        time = self.sampling.next_time()
        self._engine.advance(time, stop_at_convergence, rng)
        self.sampling.count_step(time, self._engine.timeline.now)

    def new_samples(self) -> Samples:
        state = self._engine.state
        most = min(MOST_SAMPLES, MOST_OPINIONS // state.records.size + 1)
        return Samples(state.space, state.wiring, most)

    def fill(self, samples: Samples, stop_at_convergence: bool, rng: object) -> None:
        """Take the steps that `step` would, until the samples are full or the run ends."""
        engine, timeline, sampling = self._engine, self._engine.timeline, self.sampling
        times, has_ended = sampling.upcoming(len(samples.room) - 1), False
        while len(room := samples.room) and not has_ended:
            convergence_time, later = engine.convergence_time, times[len(samples) :]
            if events := engine.advance_within_block(later, room, rng):
                samples.add(later[: len(events)].tolist(), events, convergence_time)
                sampling.count_step(samples.now[-1], samples.now[-1], len(events))
            if stop_at_convergence and engine.convergence_time is not None:
                sampling.count_step(sampling.next_time(), timeline.now)
            else:
                self.step(stop_at_convergence, rng)
            room[len(events)] = engine.state.records["opinion"]
            samples.add([timeline.now], [timeline.events], ended := engine.convergence_time)
            has_ended = timeline.now >= sampling.until or (
                stop_at_convergence and ended is not None
            )

    def keep(self, times: list[float], states: Floats) -> None:
        self._times += times
        self._states.append(np.array(states))

    def kept(self) -> tuple[list[float], Floats]:
        """The times at which opinions were kept, and a row of them for each."""
        return self._times, np.concatenate(self._states)
