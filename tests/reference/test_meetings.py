"""Against the variance of the opinions over 20,000 runs of independent simulators."""

import random

import numpy as np
import pytest

import rtbcm as rt
from tests import twin
from tests.rules.meeting_rules import Homophily, TieBounds
from tests.support import STANDARD_ERRORS

MUTUAL, BURSTY = rt.Deffuant(mutual=True), rt.Weibull(1, 0.6)
TRIPLES = rt.Groups([[i, (i + 1) % 30, (i + 3) % 30] for i in range(30)])
REFERENCES = {
    "plane": (0.06052, 0.0435, 1, rt.Complete(20), MUTUAL, BURSTY, 0.45),
    "groups": (0.03885, 0.0243, 5, TRIPLES, rt.GroupAverage(), rt.Gamma(), 0.45),
    "partners": (0.07203, 0.0146, 8, rt.Complete(30), Homophily(mutual=True), rt.Gamma(), 0.35),
    "ties": (0.06742, 0.0220, 3, rt.Complete(15), TieBounds(), BURSTY, 0.5),
}
MORE = {"plane": {"dimensions": 2}, "partners": {"scheduler": rt.NodeProcess()}}


def assert_agree(name, variances):
    mean, deviation, *_ = REFERENCES[name]
    error = deviation * (1 / len(variances) + 1 / 20_000) ** 0.5
    assert abs(np.mean(variances) - mean) < STANDARD_ERRORS * error


def variance(name, replicate):
    _, _, time, network, rule, process, confidence = REFERENCES[name]
    parts = {"network": network, "rule": rule, "process": process, "confidence": confidence}
    model = rt.OpinionModel(**parts, **MORE.get(name, {}), rng=1, replicate=replicate)
    model.advance_to(time)
    return rt.measures.variance(model)


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCES)
def test_the_reference_value(name):
    assert_agree(name, [variance(name, replicate) for replicate in range(4000)])


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCES)
def test_the_twin_gives_it_too(name):
    rng = random.Random(1)
    assert_agree(name, [twin.variance_after_meetings(rng, name) for _ in range(500)])
