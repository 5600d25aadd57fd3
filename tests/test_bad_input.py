import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import rtbcm as rt
from tests.support import outcome

FAMILIES = [rt.Dirac, rt.Exponential, rt.Gamma, rt.Uniform, rt.Weibull, rt.LogNormal, rt.Pareto]
SCHEDULERS = [rt.MultipleProcess(), rt.SingleProcess(), rt.NodeProcess(), rt.Gillespie()]
PATH = nx.path_graph("abc")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("mean", [0, -1, np.nan, np.inf, "1", None])
def test_a_mean_must_be_positive_and_finite(family, mean):
    with pytest.raises((ValueError, TypeError), match=f"mean must be .*{mean}"):
        family(mean)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rt.Pareto(1, 1), "above 1"),
        (lambda: rt.Gamma(1, 0), "shape must be"),
        (lambda: rt.Uniform(1, 1.5), "spread must be"),
        (lambda: rt.Uniform(1, 0), "use Dirac"),
        (lambda: rt.Discrete([1, 2], [0.5, 0.4]), "add up to 1, not 0.9"),
        (lambda: rt.Discrete([1, 2], [1]), "2 values and 1 probabilities"),
        (lambda: rt.Discrete([0], [1]), "must be positive"),
        (lambda: rt.Empirical([1, -2]), "include -2"),
        (lambda: rt.Empirical([]), "a positive one"),
        (lambda: rt.Deffuant(rate=1.5), "rate must be from 0 to 1"),
        (lambda: rt.Deffuant(mutual="no"), "True or False"),
        (lambda: rt.Complete(0), "at least 1"),
        (lambda: rt.Complete(2.5), "whole number"),
        (lambda: rt.ErdosRenyi(5, 1.1), "p must be"),
        (lambda: rt.ChungLu(3, [1, 2]), "2 degrees"),
        (lambda: rt.Network("ab", [0], [2]), "from 0 to 1, but include 2"),
        (lambda: rt.Network("ab", [-1], [0]), "include -1"),
        (lambda: rt.Network("ab", [0.5], [0]), "positions in nodes"),
        (lambda: rt.Network("ab", [0, 1], [0]), "2 sources and 1 targets"),
        (lambda: rt.Network("aa", [], []), "'a' repeats"),
    ],
)
def test_bad_parts(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


class FixedBound(rt.OpinionAgent):
    confidence = 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"confidence": -0.1}, "confidence must be from 0 to inf, not -0.1"),
        ({"confidence": np.nan}, "not nan"),
        ({"confidence": [0.1, -1, 0.1]}, "node 'b' has -1"),
        ({"confidence": stats.norm(-9)}, "confidence must be 0 or more"),
        ({"opinions": [0, np.nan, 1]}, "node 'b' has nan"),
        ({"opinions": [0, 1]}, "2 values, but the network has 3 nodes"),
        ({"opinions": np.zeros((3, 1))}, r"shape \(3, 1\)"),
        ({"opinions": 0.5}, "each of the 3 nodes"),
        ({"opinions": ["0", "1", "2"]}, "sequence of numbers"),
        ({"opinions": {"a": 0, "b": 0, "c": 0, "d": 0}}, "no node 'd'"),
        ({"opinions": {"a": 0, "b": 0}}, "no value for node 'c'"),
        ({"opinions": pd.Series([0, 1, 2])}, "no node 0, 1, 2"),
        ({"opinions": pd.Series([0, 1, 2, 3], list("abcc"))}, "several values for node 'c'"),
        ({"process": rt.Gamma}, r"Write Gamma\(...\)"),
        ({"process": 0.01}, "must be a RenewalProcess"),
        ({"process": stats.norm(5)}, "negative waits"),
        ({"process": stats.pareto(0.5)}, "positive and finite, not inf"),
        ({"process": stats.gamma}, "needs its parameters"),
        ({"process": {("a", "b"): rt.Dirac()}}, r"lacks 2 of the edges: \('b', 'c'\)"),
        ({"process": {("a", "c"): rt.Dirac()}}, r"network lacks: \('a', 'c'\)"),
        ({"process": {"a": rt.Dirac()}}, r"keyed by \(source, target\)"),
        ({"process": {"a": rt.Dirac()}, "scheduler": rt.NodeProcess()}, "lacks 2 of the nodes"),
        ({"process": {}, "scheduler": rt.SingleProcess()}, "one clock"),
        (
            {
                "process": {
                    ("a", "b"): rt.Dirac(1),
                    ("b", "a"): rt.Dirac(2),
                    ("b", "c"): rt.Dirac(),
                },
                "rule": rt.Deffuant(mutual=True),
            },
            "a tie has one clock",
        ),
        ({"rule": rt.Deffuant}, r"Write Deffuant\(...\)"),
        ({"scheduler": "single"}, "instance of Scheduler"),
        ({"start": "equilibrium"}, "start cannot be 'equilibrium'"),
        ({"until": np.inf}, "until must be positive and finite"),
        ({"dt": 0}, "dt must be positive"),
        ({"dt": 1, "sample_at": [1]}, "Give one of them"),
        ({"until": 1, "sample_at": [2]}, "Raise until"),
        ({"rng": -1}, "rng must be at least 0"),
        ({"replicate": 1.5}, "replicate must be a whole number"),
        ({"network": "ties.csv"}, "read_network"),
        ({"network": np.eye(3)}, "csr_array"),
        ({"network": sparse.eye_array(2, 3)}, "must be square"),
        ({"network": nx.Graph()}, "needs 1 to"),
        ({"agent_class": object}, "subclass of OpinionAgent"),
        ({"agent_class": FixedBound}, "redefines confidence"),
    ],
)
def test_bad_models(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rt.OpinionModel(**{"network": PATH, **settings})


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize(
    ("waits", "message"),
    [
        (lambda rng, size: rng.normal(1, 1, size), "finite and not negative"),
        (lambda rng, size: np.full(size, np.nan), "include nan"),
        (lambda rng, size: np.zeros(size), "only zero waits"),
        (lambda rng, size: rng.random(size + 1), "must be `size` in number"),
        (lambda rng, size: 1.0, "flat sequence"),
    ],
)
def test_bad_waits_are_refused_before_the_run(scheduler, waits, message):
    class Faulty(rt.RenewalProcess):
        mean = 1.0
        sample = staticmethod(waits)

    with pytest.raises(ValueError, match=message):
        rt.OpinionModel(process=Faulty(), scheduler=scheduler)


def test_a_rare_bad_wait_stops_the_run_for_good():
    class RarelyNegative(rt.RenewalProcess):
        mean = 1.0

        def sample(self, rng, size):
            return rng.normal(1, 0.22, size)

    model = rt.OpinionModel(process=RarelyNegative(), rng=1)
    with pytest.raises(ValueError, match="finite and not negative"):
        model.advance_to(1e6)
    before = outcome(model)
    with pytest.raises(RuntimeError, match="Build a new model"):
        model.advance_to(1e6)
    assert outcome(model) == before


@pytest.mark.parametrize(
    "misuse",
    [
        lambda model: model.advance_to(0.5),
        lambda model: model.advance_to(np.nan),
        lambda model: model.advance_to(np.inf),
        lambda model: setattr(model.agents[0], "opinion", np.nan),
        lambda model: setattr(model.agents[0], "confidence", -1),
        lambda model: setattr(model, "opinions", [0, 1, np.nan]),
        lambda model: setattr(model, "rule", rt.HegselmannKrause()),
        lambda model: model.agents[0].remove(),
        rt.OpinionAgent,
    ],
)
def test_misuse_of_a_running_model_changes_nothing(misuse):
    model, untouched = (rt.OpinionModel(network=PATH, rng=1) for _ in range(2))
    model.advance_to(1)
    with pytest.raises((ValueError, RuntimeError, AttributeError)):
        misuse(model)
    model.advance_to(3)
    untouched.advance_to(3)
    assert outcome(model) == outcome(untouched)
    assert len(model.agents) == 3
