import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import rtbcm as rt
from tests.support import SMALLEST_P, assert_mean, disjoint_edges, events_until

LAWS = [
    (rt.Exponential(3), stats.expon(scale=3)),
    (rt.Gamma(3, 2), stats.gamma(2, scale=1.5)),
    (rt.Gamma(3, 0.2), stats.gamma(0.2, scale=15)),
    (rt.Uniform(3), stats.uniform(0, 6)),
    (rt.Uniform(3, spread=0.5), stats.uniform(1.5, 3)),
    (rt.Weibull(3, 0.5), stats.weibull_min(0.5, scale=1.5)),
    (rt.LogNormal(3, 1.5), stats.lognorm(1.5, scale=3 * math.exp(-1.125))),
    (rt.Pareto(3, 1.5), stats.pareto(1.5, scale=1)),
]
ATOMIC = [rt.Dirac(3), rt.Discrete([6, 1], [0.4, 0.6]), rt.Empirical([1, 1, 2, 8])]


class TwoSpeeds(rt.RenewalProcess):
    mean = 3.0

    def sample(self, rng, size):
        return rng.exponential(rng.choice([0.3, 5.7], size))


@pytest.mark.parametrize(("process", "law"), LAWS)
def test_a_family_has_its_stated_law(process, law):
    assert law.mean() == pytest.approx(process.mean)
    waits = process.sample(np.random.default_rng(1), 50_000)
    assert stats.kstest(waits, law.cdf).pvalue > SMALLEST_P
    times = np.array([1e-6, 0.5, 1.2, 2.9, 5, 40])
    assert process.survival(times) == pytest.approx(law.sf(times))
    assert process.density(times) == pytest.approx(law.pdf(times))


@pytest.mark.parametrize("process", ATOMIC)
def test_an_atomic_family_has_its_stated_law(process):
    waits = process.sample(np.random.default_rng(1), 50_000)
    times = np.array([0, 0.99, 1, 2, 3, 6, 8])
    assert process.mean == pytest.approx(3)
    assert_mean(waits, 3)
    assert_mean(waits[:, None] > times, process.survival(times))


@pytest.mark.parametrize(
    ("process", "law"),
    [
        *LAWS,
        *((law, law) for _, law in LAWS),
        (TwoSpeeds(), type("Law", (), {"sf": lambda t: (np.exp(-t / 0.3) + np.exp(-t / 5.7)) / 2})),
    ],
)
def test_a_stationary_first_wait_has_density_survival_over_mean(process, law):
    count, times = 20_000, np.array([0.2, 1, 3, 6])
    log = events_until(6, network=disjoint_edges(count), process=process, start="stationary")
    first = log.groupby("source").time.min().reindex(range(0, 2 * count, 2), fill_value=np.inf)
    expected = [integrate.quad(law.sf, 0, time)[0] / 3 for time in times]
    assert_mean(first.to_numpy()[:, None] <= times, np.round(expected, 9))


@pytest.mark.parametrize("process", [*ATOMIC, *(process for process, _ in LAWS), stats.geom(1 / 3)])
def test_stationary_clocks_tick_at_a_steady_rate(process):
    count = 20_000
    log = events_until(4, network=disjoint_edges(count), process=process, start="stationary")
    for time in (0.5, 4):
        assert_mean(np.bincount(log.source[log.time <= time] // 2, minlength=count), time / 3)


def test_the_start_makes_most_of_the_gap_between_the_papers_curves():
    def orders(start):
        for replicate in range(300):
            model = rt.OpinionModel(process=rt.Gamma(0.01, 2), start=start, replicate=replicate)
            model.advance_to(0.003)
            yield model.order_parameter()

    # The reference is 0.64 ± 0.01, and one run's deviation is 0.2.
    assert np.mean(list(orders("stationary"))) == pytest.approx(0.64, abs=4.5 * 0.0153)
    assert_mean(list(orders("ordinary")), 0.07101)


@pytest.mark.parametrize("process", [*ATOMIC, *(process for process, _ in LAWS)])
def test_a_process_is_an_immutable_value(process):
    copy = pickle.loads(pickle.dumps(process))
    assert (copy, hash(copy)) == (process, hash(process))
    with pytest.raises(AttributeError):
        process.mean = 2


def test_reprs_are_readable():
    assert repr(rt.Gamma(1, 2)) == "Gamma(mean=1.0, shape=2.0)"
    assert repr(TwoSpeeds()) == "TwoSpeeds()"


def test_a_table_of_fractional_values_from_scipy_keeps_them():
    table = stats.rv_discrete(values=([0.5, 1.25], [0.5, 0.5]))
    log = events_until(50, network=disjoint_edges(1), process=table)
    assert set(np.diff(log.time)) == {0.5, 1.25}


def test_an_override_of_sample_drops_its_parents_closed_forms():
    class Regular(rt.Exponential):
        def sample(self, rng, size):
            return np.full(size, self.mean)

    assert Regular().atomic
    assert Regular().sample_residual(np.random.default_rng(1), 1000).max() <= 1
    assert events_until(3, network=disjoint_edges(1), process=Regular()).time.tolist() == [1, 2, 3]


def test_underflow_is_not_taken_for_atoms():
    class Bursty(rt.RenewalProcess):
        mean = 1.0

        def sample(self, rng, size):
            return rng.gamma(0.005, 200, size)

    assert not Bursty().atomic


def test_a_stationary_start_refuses_a_wrong_mean():
    class Wrong(TwoSpeeds):
        mean = 1.0

    with pytest.raises(ValueError, match="states a mean of 1"):
        rt.OpinionModel(process=Wrong(), start="stationary")


def test_a_stationary_start_is_refused_for_all_seeds_or_for_none():
    class Flurries(rt.RenewalProcess):
        mean, atomic = 1.0, False

        def sample(self, rng, size):
            return rng.exponential(np.where(rng.random(size) < 0.01, 99.01, 0.01))

    class Overstated(Flurries):
        mean = 1.2

    class HeavyTailed(Flurries):
        def sample(self, rng, size):
            return 0.1 * rng.pareto(1.1, size)

    # The mean of a pool of these is off by over 5% for one seed in five.
    process = Flurries()
    firsts = [process.sample_residual(np.random.default_rng(k), 50).mean() for k in range(40)]
    assert_mean(firsts, 0.01 * 99.01**2 + 0.99 * 0.01**2)
    for unsound in (Overstated(), HeavyTailed()):
        with pytest.raises(ValueError, match="typically average"):
            rt.OpinionModel(network=rt.Complete(2), process=unsound, start="stationary")
