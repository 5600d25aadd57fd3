"""`Averaging.update`, as the loops take it."""

from typing import Any, NamedTuple

import numpy as np

from rtbcm._jit.kernels import Switch, kernel, switch
from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices, Records
from rtbcm.engine.loops import SimultaneousEvents
from rtbcm.engine.state import State
from rtbcm.rules.averaging import Averaging
from rtbcm.schedulers.exact_time import add_exact


class AveragingRule(NamedTuple):
    """`sums` has each listener's weighted gaps and its weights. It is 0 between instants."""

    rate: float
    mutual: Switch
    weighted: Switch
    sums: Floats

    def meet(self, records: Records, j: int, i: int, weight: float, rng: None) -> bool:
        speaker, listener = records[j], records[i]
        gap = speaker["opinion"] - listener["opinion"]
        step = self.rate * gap
        if self.weighted:
            step = self.rate * (weight * gap) / (1 - self.rate + self.rate * weight)
        # Multiplying by the test is quicker than a branch, which could not be predicted.
        listener["opinion"] += step * (abs(gap) < listener["confidence"])
        if self.mutual:
            speaker["opinion"] -= step * (abs(gap) < speaker["confidence"])
        return bool(self.mutual)

    def hear(self, records: Records, events: SimultaneousEvents, event: int) -> bool:
        j, i = np.uint32(events.ends[event, 0]), np.uint32(events.ends[event, 1])
        gap = records[j]["opinion"] - records[i]["opinion"]
        accepted = abs(gap) < records[i]["confidence"]
        weight = accepted * (events.weights[event] if self.weighted else 1.0)
        is_first = accepted & (self.sums[i, 1] == 0)
        self.sums[i, 0] += weight * gap
        self.sums[i, 1] += weight
        return is_first

    def respond(self, records: Records, events: SimultaneousEvents, i: int, rng: None) -> float:
        pull, total = self.sums[i, 0], self.sums[i, 1]
        self.sums[i, 0] = self.sums[i, 1] = 0
        return records[i]["opinion"] + self.rate * pull / (1 - self.rate + self.rate * total)


class BuiltInForm:
    def __init__(self, rule: Averaging, state: State) -> None:
        checks.between("rate", rule.rate, 0, 1)
        self._rule, self._state, self.weighted = rule, state, bool(rule.weighted)
        self._settings = (
            switch(rule.mutual),
            switch(rule.weighted),
            np.zeros((state.records.size, 2)),
        )

    def for_loop(self, events: object, rng: object) -> tuple[Any, None]:
        return AveragingRule(float(self._rule.rate), *self._settings), None

    def apply_round(self) -> None:
        """Everyone hears everyone, in O(n log n): those heard are a stretch of sorted opinions."""
        records = self._state.records
        opinions = records["opinion"].copy()
        order, firsts, lasts = self._state.space.within_bounds(opinions, records["confidence"])
        opinions[order] = _averages(opinions[order], firsts, lasts, float(self._rule.rate))
        self._state.write_result("opinion", slice(None), opinions)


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
