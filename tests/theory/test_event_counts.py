import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

import rtbcm as rt
from tests.support import assert_mean, disjoint_edges, events_until

probabilities = rt.theory.event_count_probabilities

EXPONENTIAL = [0.082085, 0.205212, 0.256516, 0.213763, 0.133602]
GAMMA = [0.040428, 0.224598, 0.350935, 0.250668, 0.101544]
UNIFORM = [0, 0.281250, 0.401042, 0.216634, 0.075684]


@pytest.mark.parametrize(
    ("process", "expected", "tolerance"),
    [
        (rt.Exponential(), EXPONENTIAL, 1e-6),
        (rt.Gamma(), GAMMA, 1e-6),
        (rt.Uniform(), UNIFORM, 1e-6),
        (rt.Weibull(shape=1), EXPONENTIAL, 1e-5),
        (stats.gamma(2, scale=0.5), GAMMA, 1e-5),
        (stats.uniform(0, 2), UNIFORM, 1e-5),
    ],
)
def test_the_reference_values(process, expected, tolerance):
    assert probabilities(process, [2.5], 4)[0] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("closed", "numeric"),
    [
        *((rt.Gamma(1, a), stats.gamma(a, scale=1 / a)) for a in (0.01, 0.1, 0.5, 400)),
        (rt.Gamma(1e-9, 0.5), stats.gamma(0.5, scale=2e-9)),
        (rt.Uniform(1, 0.5), stats.uniform(0.5, 1)),
        (rt.Dirac(0.1), rt.Discrete([0.1], [1])),
    ],
)
def test_convolution_matches_closed_forms_from_tiny_times_to_long(closed, numeric):
    times = closed.mean * np.array([0, 1e-12, 1e-4, 0.3, 0.5, 1, 1.5, 2, 3, 7.3, 40])
    expected = probabilities(closed, times, 60)
    assert probabilities(numeric, times, 60) == pytest.approx(expected, abs=5e-5)


def test_a_dirac_tick_at_the_very_time_counts():
    assert probabilities(rt.Dirac(0.1), [0, 0.3, 0.299], 3).argmax(axis=1).tolist() == [0, 3, 2]


def by_enumeration(values, chances, time, k_max):
    def reached(k):
        paths = itertools.product(range(len(values)), repeat=k)
        return sum(
            math.prod(chances[i] for i in path)
            for path in paths
            if sum(values[i] for i in path) <= time + 1e-12
        )

    return -np.diff([reached(k) for k in range(k_max + 2)])


@pytest.mark.parametrize("values", [[1 / 3, 2, 0.5], [1, math.sqrt(2), math.pi / 4]])
def test_atoms_are_exact_even_at_their_own_sums(values):
    chances = [0.5, 0.3, 0.2]
    times = [values[0], 3 * values[0], values[0] + values[1], values[0] + values[1] - 1e-9, 3.3]
    expected = [by_enumeration(values, chances, time, 5) for time in times]
    found = probabilities(rt.Discrete(values, chances), times, 5)
    assert found == pytest.approx(np.array(expected), abs=1e-9)


def test_a_discrete_scipy_law_with_an_atom_at_zero():
    # Without its zeros this is geometric, so the count is binomial.
    found = probabilities(stats.geom(0.3, loc=-1), [10], 10)[0]
    assert found == pytest.approx(stats.binom.pmf(range(11), 10, 0.3), abs=1e-9)


class AtomOrExponential(rt.RenewalProcess):
    mean = 1.0

    def sample(self, rng, size):
        return np.where(rng.random(size) < 0.5, 1.0, rng.exponential(1, size))


class WithSurvival(AtomOrExponential):
    def survival(self, t):
        return 0.5 * (t < 1) + 0.5 * np.exp(-t)


@pytest.mark.parametrize(
    ("process", "tolerance"), [(WithSurvival(), 2e-5), (AtomOrExponential(), 1e-4)]
)
@pytest.mark.slow
def test_atoms_mixed_with_a_density(process, tolerance):
    def reached(k, time):
        return sum(
            stats.binom.pmf(atoms, k, 0.5)
            * (special.gammainc(k - atoms, time - atoms) if atoms < k else 1)
            for atoms in range(min(k, int(time)) + 1)
        )

    times = [0.5, 1, 1.999, 2, 3]
    expected = -np.diff([[reached(k, time) for k in range(6)] for time in times])
    assert probabilities(process, times, 4) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    "process",
    [
        rt.Weibull(shape=0.3),
        rt.Pareto(shape=1.5),
        rt.LogNormal(sigma=2),
        rt.Empirical(np.random.default_rng(1).exponential(1, 500)),
    ],
)
@pytest.mark.slow
def test_laws_with_no_closed_form_match_the_simulator(process):
    log = events_until(2.5, network=disjoint_edges(50_000), process=process)
    counts = np.bincount(log.source // 2, minlength=50_000)
    assert_mean(counts[:, None] == np.arange(5), probabilities(process, [2.5], 4)[0])
