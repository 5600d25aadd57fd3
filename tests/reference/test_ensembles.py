"""Against 6,000 runs of each of 44 set-ups by an independent binary-heap simulator."""

import json
from pathlib import Path

import numpy as np
import pytest

import rtbcm as rt
from tests import twin

REFERENCES = [
    json.loads(line)
    for line in Path(__file__).with_name("ensembles.jsonl").read_text().splitlines()
]
KINDS = {
    "complete": rt.Complete,
    "erdos_renyi": rt.ErdosRenyi,
    "chung_lu": rt.ChungLu,
    "sbm": rt.SBM,
    "single": rt.SingleProcess,
    "multiple": rt.MultipleProcess,
    "node": rt.NodeProcess,
    "dirac": rt.Dirac,
    "exponential": rt.Exponential,
    "gamma": rt.Gamma,
    "uniform": rt.Uniform,
    "deffuant": rt.Deffuant,
    "hegselmann_krause": rt.HegselmannKrause,
}
PARTS = ("network", "scheduler", "process", "rule")


def name(reference):
    words = [str(value) for part in PARTS for value in reference[part].values()]
    return "-".join([*words, str(reference["confidence"])])


def check(reference, runs):
    parts = {}
    for part in PARTS:
        settings = dict(reference[part])
        parts[part] = KINDS[settings.pop("kind")](**settings)
    times = [row[0] for row in reference["Q"]]
    orders, ends = [], []
    for replicate in range(runs):
        model = rt.OpinionModel(
            **parts,
            confidence=reference["confidence"],
            until=reference["until"],
            sample_at=times,
            rng=1,
            replicate=replicate,
        )
        model.run_model()
        rows = model.datacollector.model_vars
        orders.append(np.array(rows["Q"])[np.searchsorted(rows["time"], times, side="right") - 1])
        if model.converged:
            ends.append(model.convergence_time)
    assert_agree(reference, runs, np.mean(orders, axis=0), len(ends) / runs, np.mean(ends))


def assert_agree(reference, runs, mean_orders, converged, mean_time):
    _, means, deviations = np.transpose(reference["Q"])

    def error(deviation, share=1):
        return 4.5 * deviation * np.sqrt((1 / runs + 1 / reference["runs"]) / share)

    share = np.average([reference["converged"], converged], weights=[reference["runs"], runs])
    assert np.all(np.abs(mean_orders - means) <= error(deviations) + 0.002)
    assert abs(converged - reference["converged"]) <= error(np.sqrt(share * (1 - share))) + 0.002
    # Times are as small as 0.006, so they get no fixed allowance.
    assert abs(mean_time - reference["time_mean"]) <= error(reference["time_sd"], share)


@pytest.mark.parametrize("reference", REFERENCES[::4], ids=name)
def test_a_quick_subset(reference):
    check(reference, runs=400)


@pytest.mark.slow
@pytest.mark.parametrize("reference", REFERENCES, ids=name)
def test_every_ensemble(reference):
    check(reference, runs=3000)


@pytest.mark.slow
@pytest.mark.parametrize("index", [1, 4, 8, 12, 22, 25, 41])
def test_the_twin_regenerates_the_reference(index):
    reference = REFERENCES[index]
    found = twin.ensemble(reference, runs=60)
    assert_agree(reference, 60, [q[1] for q in found["Q"]], found["converged"], found["time_mean"])


@pytest.mark.parametrize("rule", ["deffuant", "hegselmann_krause"])
@pytest.mark.parametrize("process", [{"kind": "dirac"}, {"kind": "gamma", "shape": 0.5}])
def test_node_clocks_against_the_twin(rule, process):
    setup = {
        "network": {"kind": "erdos_renyi", "n": 12, "p": 0.6},
        "scheduler": {"kind": "node"},
        "process": process | {"mean": 1},
        "rule": {"kind": rule},
        "confidence": 0.4,
        "until": 60,
        "Q": [[1.5], [3.5], [8.5]],
    }
    check(twin.ensemble(setup, runs=400), runs=400)
