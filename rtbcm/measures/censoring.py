"""Times of which some are known only to be longer than what was seen."""

from typing import NamedTuple

import numpy as np

from rtbcm._util.arrays import Flags, Floats, Indices


class KaplanMeier(NamedTuple):
    """At each observed time: how many lasted that long, how many ended, and survival after it."""

    times: Floats
    at_risk: Indices
    ended: Indices
    survival: Floats


def kaplan_meier(times: Floats, observed: Flags) -> KaplanMeier:
    """Importing SciPy's would take as long as two thousand short runs."""
    steps, ended = np.unique(times[observed], return_counts=True)
    at_risk = times.size - np.searchsorted(np.sort(times), steps)
    return KaplanMeier(steps, at_risk, ended, np.cumprod(1 - ended / at_risk, dtype=np.float64))
