"""CPU time to set up a shuffled replay, beside a stable `np.argsort` of as many numbers."""

from functools import partial

import numpy as np

import rtbcm as rt
from tests.benchmarks.timing import best_of, cpu_seconds, report


def _log(rows, rng):
    """About twenty contacts for each pair, and five at each time."""
    ends = rng.integers(rows // 100, size=(2, rows // 20))[:, rng.integers(rows // 20, size=rows)]
    return rt.ContactLog(range(rows // 100), 20 * rng.integers(rows // 5, size=rows), *ends)


def run(powers=(5, 6, 7)):
    rng = np.random.default_rng(1)
    for power in powers:
        log = _log(10**power, rng)
        works = {
            null: partial(rt.OpinionModel, scheduler=rt.Replay(log, null=null), rng=1)
            for null in ("shuffle_times", "shuffle_waits")
        }
        works["sort"] = partial(np.argsort, rng.random(10**power), kind="stable")
        seconds = best_of({name: partial(cpu_seconds, work) for name, work in works.items()}, 3)
        per_row = {name: value / 10**power * 1e9 for name, value in seconds.items()}
        sort = per_row.pop("sort")
        for null, ours in per_row.items():
            report(f"{null}, a row of 10^{power}, beside argsort", ours, sort, "ns", slower=6)
