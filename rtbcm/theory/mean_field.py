"""The continuous-time Hegselmann–Krause closure."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from rtbcm._util import checks
from rtbcm._util.arrays import Floats
from rtbcm._util.seeds import Seed, Seeds
from rtbcm.engine.inputs import as_confidence, as_opinions
from rtbcm.networks.convert import as_network


def mean_field_opinions(
    network: Any,
    opinions: Any,
    times: ArrayLike,
    *,
    confidence: Any = 0.5,
    mean_wait: float = 1.0,
    rate: float = 0.5,
    rng: Seed = None,
) -> Floats:
    """Approximate E x(t) under `Deffuant(rate)`, with an exponential clock on every edge.

    It solves dy_i/dt = (rate / mean_wait) Σ_j (y_j - y_i), over the speakers j with
    |y_j - y_i| < c_i. That is exact when the bound exceeds the opinions' range. Otherwise it puts
    the test on the means in place of the mean of the test, and can be far off.

    The result has a row for each time and a column for each node. The network, opinions,
    confidence and rng are as for `OpinionModel`.
    """
    seeds = Seeds(rng)
    graph = as_network(network, seeds)
    start, bounds = as_opinions(opinions, graph, seeds), as_confidence(confidence, graph, seeds)
    t = checks.non_negative_numbers("times", np.atleast_1d(times))
    speed = checks.between("rate", rate, 0, 1) / checks.positive("mean_wait", mean_wait)
    listeners, limits = graph.targets, bounds[graph.targets]

    def drift(_: float, y: Floats) -> Floats:
        gaps = y[graph.sources] - y[listeners]
        return np.bincount(listeners, gaps * (np.abs(gaps) < limits), y.size).astype(np.float64)

    # In units of 1 / speed, so that the tolerances hold in any unit of time.
    stops, rows = np.unique(t * speed, return_inverse=True)
    if not stops.any():
        return np.tile(start, (t.size, 1))
    noise = 1e-11 * (np.ptp(start) or 1)
    solution = solve_ivp(drift, (0, stops[-1]), start, t_eval=stops, rtol=1e-9, atol=noise)
    if not solution.success:
        raise RuntimeError(f"The equations could not be solved: {solution.message}")
    return solution.y.T[rows]
