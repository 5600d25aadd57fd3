"""SciPy's newer distributions go wherever frozen ones do."""

import numpy as np
import pytest
from scipy import stats

import rtbcm as rt
from tests.support import SMALLEST_P, assert_mean, disjoint_edges, events_until

pytestmark = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="from SciPy 1.16")


def test_as_opinions_bounds_values_and_rates():
    camps = stats.Mixture([stats.Normal(mu=m, sigma=0.05) for m in (0.2, 0.8)], weights=[0.3, 0.7])
    beta = stats.make_distribution(stats.beta)(a=4, b=6)

    class Gripped(rt.Deffuant):
        def agent_values(self, model):
            return {"grip": stats.Normal(mu=np.arange(4000), sigma=1)}

    rates = rt.EdgeRates(rt.Exponential(), stats.Uniform(a=1, b=5), relative=False)
    settings = {"opinions": camps, "confidence": beta, "rule": Gripped(), "process": rates}
    model, again = (rt.OpinionModel(network=disjoint_edges(2000), **settings, rng=1) for _ in "ab")
    assert model.opinions.tolist() == again.opinions.tolist()
    assert stats.kstest(model.opinions, camps.cdf).pvalue > SMALLEST_P
    assert stats.kstest(model.confidence, stats.beta(4, 6).cdf).pvalue > SMALLEST_P
    assert stats.kstest(model.agents.get("grip") - np.arange(4000), "norm").pvalue > SMALLEST_P
    model.advance_to(1)
    assert abs(model.events - 6000) < 4.5 * np.sqrt(2000 * (3 + 16 / 12))


@pytest.mark.parametrize(
    ("start", "count"), [("ordinary", 1 - (1 - np.exp(-4)) / 4), ("stationary", 1)]
)
def test_as_waits(start, count):
    process = stats.make_distribution(stats.gamma)(a=2) / 2
    events = events_until(1, network=disjoint_edges(20_000), process=process, start=start)
    assert_mean(np.bincount(events.source // 2, minlength=20_000), count)
    assert len(events_until(2, network=rt.Complete(3), process=process, scheduler=rt.Gillespie()))


def test_a_discrete_one_has_simultaneous_ticks_and_a_level_survival():
    new, old = stats.Binomial(n=5, p=0.3), stats.binom(5, 0.3)
    events = events_until(9, network=disjoint_edges(9), process=new)
    assert set(events.time) <= set(range(1, 10))
    chances = [rt.theory.event_count_probabilities(law, [1.5, 4], 4) for law in (new, old)]
    assert chances[0] == pytest.approx(chances[1])


def test_unsound_ones_are_refused():
    with pytest.raises(ValueError, match=r"Normal\(mu=1.0, sigma=1.0\) can give negative waits"):
        rt.OpinionModel(process=stats.Normal(mu=1, sigma=1))
    with pytest.raises(TypeError, match="needs its parameters"):
        rt.OpinionModel(opinions=stats.make_distribution(stats.beta))
