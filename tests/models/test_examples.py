"""Each worked example has a property that is known without running it."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import rtbcm as rt
from rtbcm import models
from rtbcm.testing import _kept_plain, check_process, check_rule
from tests.support import assert_docstring_examples_hold, assert_mean, disjoint_edges, run_here

MODELS = Path(__file__).parents[2] / "models"
WITH_SCENARIOS = [
    *("adaptive_confidence", "algorithmic_bias", "bursty_process", "friedkin_johnsen"),
    *("noisy_opinions", "repulsion", "rewiring", "shuffled_rounds", "smooth_acceptance"),
    "zealots_and_media",
]


@pytest.mark.slow
@pytest.mark.parametrize("folder", WITH_SCENARIOS)
def test_its_scenario_runs_and_its_classes_are_sound(folder):
    # Two of them run on two workers, and one of those from its file, as in release 0.1.0.
    imports = [MODELS / folder / "model.py"] * (folder == "repulsion")
    workers = 2 if folder in ("repulsion", "zealots_and_media") else 1
    results = run_here(folder, imports=imports, overrides={"runs": 2}, workers=workers)
    assert results.failures.empty
    assert list(rt.plot_results(results)) == ["figure"]
    row = results.runs.iloc[-1]
    model = results.rebuild(row, imports)
    model.run_model()
    assert (model.events, model.order_parameter()) == (row["events"], row["Q"])
    check_rule(model.rule)
    assert_docstring_examples_hold(folder)


@pytest.mark.parametrize(
    ("name", "argument", "value"),
    [
        *[("AdaptiveConfidence", "growth", 2), ("AlgorithmicBias", "near", 0)],
        *[("Flurries", "length", 0.5), ("FriedkinJohnsen", "stubbornness", 5)],
        *[("Noisy", "noise", 2), ("Repulsion", "rate", -1), ("Rewiring", "churn", np.nan)],
        *[("Rewiring", "rate", 2), ("SmoothAcceptance", "width", 0), ("Audience", "zealots", 101)],
    ],
)
def test_an_argument_with_no_meaning_is_refused(name, argument, value):
    with pytest.raises(ValueError, match=f"{argument}.*{value}"):
        getattr(models, name)(**{argument: value})


def test_repulsion_rests_at_the_models_own_tolerance():
    setup = {"network": disjoint_edges(1), "opinions": [0, 0.1], "process": rt.Dirac(1)}
    rule = _kept_plain(models.Repulsion(rate=0.5))
    model = rt.OpinionModel(**setup, rule=rule, convergence_tolerance=0.01)
    model.run_model()
    assert model.convergence_time == 4  # The gap halves to 0.00625.


def test_open_minds_end_at_the_only_zealots_opinion():
    network = models.Audience(reach=0, bound=1)
    model = rt.OpinionModel(network=network, opinions="opinion", confidence="bound", rng=1)
    model.advance_to(300)
    assert model.opinions[:-1] == pytest.approx(0.25, abs=1e-6)
    assert model.opinions[-1] == 0.75


@pytest.mark.slow
def test_bias_sets_how_often_a_speaker_gets_through():
    rule = models.AlgorithmicBias(bias=2, near=0.1)
    setup = {"network": disjoint_edges(5000), "opinions": [0, 0.2] * 5000, "process": rt.Dirac(1)}
    model = rt.OpinionModel(**setup, rule=rule, rng=1)
    model.advance_to(1)
    assert_mean(model.opinions[1::2] == 0.1, (0.1 / 0.2) ** 2)


@pytest.mark.slow
def test_noise_leaves_a_known_variance():
    # With no bound, v = m / 12 + (1 - m) v / 2 in a large population.
    noisy, variances = models.Noisy, []
    for replicate in range(30):
        setup = {"network": rt.Complete(10_000), "confidence": 1, "replicate": replicate}
        model = rt.OpinionModel(**setup, rule=noisy(0.2), until=0.003, dt=1)
        model.run_model()
        variances.append(rt.measures.variance(model))
    assert_mean(variances, 0.2 / (6 * 1.2))


@pytest.mark.slow
def test_bounds_adapt_geometrically():
    rule = models.AdaptiveConfidence(growth=0.1, decay=0.8)
    setup = {"network": disjoint_edges(2), "opinions": [0, 0.1, 0, 0.9], "process": rt.Dirac(1)}
    model = rt.OpinionModel(**setup, rule=rule, confidence=0.5)
    model.advance_to(7)
    assert model.confidence == pytest.approx(np.repeat([1 - 0.5 * 0.9**7, 0.5 * 0.8**7], 2))


@pytest.mark.slow
def test_a_sharp_curve_is_deffuants_rule():
    sharp = models.SmoothAcceptance(width=1e-15)
    pair = [
        rt.OpinionModel(rule=r, confidence=0.2, rng=1) for r in (sharp, rt.Deffuant(mutual=True))
    ]
    for model in pair:
        model.advance_to(2)
    assert pair[0].opinions == pytest.approx(pair[1].opinions)


@pytest.mark.slow
def test_a_far_pair_is_driven_to_the_two_ends():
    rule = models.Repulsion()
    model = rt.OpinionModel(network=nx.path_graph(2), opinions=[0.15, 0.8], rule=rule, rng=1)
    model.run_model()
    assert (model.converged, model.opinions.tolist()) == (True, [0, 1])


@pytest.mark.slow
def test_anchored_opinions_reach_friedkin_and_johnsens_equilibrium():
    graph = nx.karate_club_graph()
    rule = models.FriedkinJohnsen(0.3)
    model = rt.OpinionModel(network=graph, rule=rule, scheduler=rt.NodeProcess(), rng=1)
    ties = nx.to_numpy_array(graph, weight=None)
    averaging = ties / ties.sum(axis=1, keepdims=True)
    expected = np.linalg.solve(np.eye(34) - 0.7 * averaging, 0.3 * model.opinions)
    model.run_model()
    assert model.opinions == pytest.approx(expected)


def test_rewiring_keeps_every_tie_and_ends_with_none_discordant():
    rule = models.Rewiring(churn=0.5)
    graph = nx.random_regular_graph(4, 40, seed=1)
    setup = {"network": graph, "opinions": [0.1, 0.9] * 20, "process": rt.Gamma(), "rng": 1}
    model, fixed = (rt.OpinionModel(**setup, rule=each) for each in (rule, rt.Deffuant()))
    model.run_model()
    fixed.advance_to(model.now)
    assert (model.converged, model.order_parameter(), model.network.edge_count) == (True, 1, 160)
    assert model.events == fixed.events  # The clocks went on as if nothing had moved.
    assert fixed.order_parameter() < 1


def test_flurries_have_the_second_moment_of_their_mixture():
    process = models.Flurries(mean=1, length=10)
    check_process(process)
    waits = process.sample(np.random.default_rng(1), 10**6)
    assert_mean(waits**2, 2 * (0.1 * 9.91**2 + 0.9 * 0.01**2))


def test_in_shuffled_rounds_either_speaker_has_the_last_word_half_the_time():
    # From 0.5, hearing 0 and then 1 ends at 0.625, and the other order at 0.375.
    listeners = np.arange(2, 4002)
    network = rt.Network(range(4002), np.repeat([0, 1], 4000), np.tile(listeners, 2))
    setup = {"network": network, "opinions": [0, 1] + [0.5] * 4000, "confidence": 2}
    scheduler = models.ShuffledRounds(length=3)
    model = rt.OpinionModel(**setup, scheduler=scheduler, until=3, rng=1)
    model.run_model()
    assert set(model.opinions[listeners]) == {0.375, 0.625}
    assert_mean(model.opinions[listeners], 0.5)
    assert len((MODELS / "shuffled_rounds" / "model.py").read_text().splitlines()) < 40
