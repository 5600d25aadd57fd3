"""Expectations for single-process models, with time and opinion taken apart."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from rtbcm._util import checks
from rtbcm._util.arrays import Floats
from rtbcm._util.seeds import Seed, Seeds
from rtbcm.model import OpinionModel
from rtbcm.processes.atomic import Dirac
from rtbcm.schedulers.renewal import SingleProcess
from rtbcm.theory.event_counts import event_count_probabilities


@dataclass(frozen=True)
class Expectation:
    """Each has an entry for each time.

    Attributes:
        mean: The sum up to the cut-off.
        sem: Its standard error over the runs. NaN from one run.
        left_out: The probability of more ticks than the cut-off. The sum is short of the true
            expectation by at most this, times the largest |f|.
    """

    mean: Floats
    sem: Floats
    left_out: Floats


def expectation(
    f: Callable[[OpinionModel], ArrayLike],
    process: object,
    times: ArrayLike,
    k_max: int,
    *,
    runs: int = 200,
    scheduler: SingleProcess | None = None,
    rng: Seed = None,
    **model: Any,
) -> Expectation:
    """E[f](t) = Σ E_k[f] u_k(t) for k up to `k_max`, under one clock that follows `process`.

    E_k[f] is the mean of `f(model)` after k ticks, over `runs` runs. One run is exact for
    `HegselmannKrause` with a given network and opinions. `f` may return an array. Other keywords
    are the model's, and `scheduler` may be `SingleProcess(per_edge=True)`.

    >>> import rtbcm as rt
    >>> result = expectation(
    ...     rt.OpinionModel.order_parameter, rt.Exponential(), [1.0], k_max=15, runs=1,
    ...     network=rt.Complete(2), opinions=[0, 0.4], rule=rt.HegselmannKrause(),
    ... )
    >>> round(float(result.mean[0]), 6)  # One tick is enough, so this is 1 - 1/e.
    0.632121
    """
    scheduler = scheduler or SingleProcess()
    checks.instance("scheduler", scheduler, SingleProcess, "SingleProcess(per_edge=True)")
    if model.get("start", "ordinary") != "ordinary":
        raise ValueError("The expectation is for an ordinary start. Simulate a stationary one.")
    t = checks.non_negative_numbers("times", np.atleast_1d(times))
    seed = Seeds(rng).seed
    by_speed: dict[int, Floats] = {}
    sums, left_out = [], []
    for replicate in range(checks.whole("runs", runs, 1)):
        run = OpinionModel(
            **model, process=Dirac(1), scheduler=SingleProcess(), rng=seed, replicate=replicate
        )
        clocks = run.network.edge_count // (1 + (run.rule.mutual and not run.network.directed))
        speed = max(clocks, 1) if scheduler.per_edge else 1
        if speed not in by_speed:
            by_speed[speed] = event_count_probabilities(process, t * speed, k_max)
        values = []
        for k in range(k_max + 1):
            run.advance_to(k)
            values.append(np.array(f(run), dtype=np.float64))
        sums.append(np.tensordot(by_speed[speed], np.array(values), axes=1))
        left_out.append(np.maximum(1 - by_speed[speed].sum(axis=1), 0))
    mean = np.mean(sums, axis=0)
    sem = np.std(sums, axis=0, ddof=1) / np.sqrt(runs) if runs > 1 else np.full_like(mean, np.nan)
    return Expectation(mean, sem, np.mean(left_out, axis=0))


def interpolate_ticks(values: ArrayLike, period: float, times: ArrayLike) -> Floats:
    """Join values at the ticks 0, period, 2 · period, … by straight lines.

    The paper draws Dirac clocks so. `values` has an entry, or a row, for each tick.

    >>> interpolate_ticks([0, 1, 3], period=0.5, times=[0.25, 0.75]).tolist()
    [0.5, 2.0]
    """
    at_ticks = np.asarray(values, dtype=np.float64)
    ticks = checks.non_negative_numbers("times", np.atleast_1d(times))
    ticks /= checks.positive("period", period)
    last = len(np.atleast_1d(at_ticks)) - 1
    if last < 1 or ticks.max(initial=0) > last * (1 + 1e-9):
        raise ValueError(
            f"values cover {last + 1} ticks, up to time {last * period:g}. "
            "Give at least two, and enough to reach the last of times."
        )
    return make_interp_spline(np.arange(last + 1), at_ticks, k=1)(np.minimum(ticks, last))
