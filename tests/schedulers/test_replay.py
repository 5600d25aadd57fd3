from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import rtbcm as rt
from tests import twin
from tests.support import SMALLEST_P, PlainDeffuant, assert_mean, events_until

NULLS = ["shuffle_times", "shuffle_waits", "poisson"]


def random_log(directed, contacts=300, times=60):
    rng = np.random.default_rng(1)
    stamps = 1.7e9 + rng.integers(1, times, contacts) / 10
    return rt.ContactLog("abcdef", stamps, *rng.integers(6, size=(2, contacts)), directed=directed)


def times_by_pair(events):
    return {pair: times.to_numpy() for pair, times in events.groupby(["source", "target"]).time}


def test_a_row_of_an_undirected_log_fires_both_edges_at_once():
    log = rt.ContactLog("ab", [5, 5], [0, 1], [1, 0])
    model = rt.OpinionModel(scheduler=rt.Replay(log), opinions=[0, 0.4])
    model.run_model()
    assert (model.opinions.tolist(), model.events, log.repeats) == ([0.2, 0.2], 2, 1)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("rule", [rt.Deffuant(), rt.Deffuant(0.2, True), PlainDeffuant(0.2, True)])
def test_a_replay_matches_the_plain_simulator(directed, rule):
    log = random_log(directed)
    model = rt.OpinionModel(scheduler=rt.Replay(log), rule=rule, rng=1)
    rows = list(zip(log.times, log.sources.tolist(), log.targets.tolist(), strict=True))
    rows += [] if directed else [(time, b, a) for time, a, b in rows]
    instants = [(t, [(a, b) for time, a, b in rows if time == t]) for t in np.unique(log.times)]
    edges = [row[1:] for row in rows]
    opinions, converged = twin.replay(
        edges, model.opinions, [0.5] * 6, instants, rule.rate, rule.mutual
    )
    model.advance_to(model.until)
    assert model.opinions == pytest.approx(opinions, abs=1e-12)
    assert model.events == len(rows)
    assert log.start + model.convergence_time == pytest.approx(converged, abs=1e-6)


def test_unix_times_start_just_after_zero_and_loop():
    log = rt.ContactLog("ab", 1.7e9 + np.array([0.1, 0.2, 0.5]), [0] * 3, [1] * 3, directed=True)
    assert events_until(9, scheduler=rt.Replay(log)).time.tolist() == [0.1, 0.2, 0.5]
    looped = events_until(1.1, scheduler=rt.Replay(log, loop=True))
    assert looped.time.tolist() == [0.1, 0.2, 0.5, 0.6, 0.7, 1.0, 1.1]
    assert rt.OpinionModel(scheduler=rt.Replay(log)).until == 0.5


def test_a_replay_on_a_larger_network():
    log = rt.ContactLog("cb", [1], [0], [1], directed=True)
    events = events_until(1, scheduler=rt.Replay(log), network=nx.path_graph("abc"))
    assert events.values.tolist() == [[1, "c", "b"]]
    with pytest.raises(ValueError, match=r"lacks the log's contact \('c', 'b'\)"):
        rt.OpinionModel(scheduler=rt.Replay(log), network=nx.path_graph("bac"))


@pytest.mark.parametrize("null", NULLS)
def test_null_models_keep_each_edges_count_and_differ_by_run(null):
    log = random_log(True, contacts=600, times=30)  # So crowded that most shuffles would collide.
    real = events_until(9, scheduler=rt.Replay(log))
    first, second = (
        events_until(9, scheduler=rt.Replay(log, null=null), replicate=k) for k in (0, 1)
    )
    assert Counter(first.source + first.target) == Counter(real.source + real.target)
    assert not first.duplicated().any()
    assert not first.equals(second)
    assert first.time.is_monotonic_increasing
    assert 0 < first.time.min() <= first.time.max() <= log.duration


def test_what_each_null_model_keeps_of_the_timing():
    log = random_log(True, contacts=2000, times=5000)
    real, times, waits, poisson = (
        events_until(999, scheduler=rt.Replay(log, null=null)) for null in [None, *NULLS]
    )
    assert times.time.tolist() == real.time.tolist()
    shuffled = times_by_pair(waits)
    for pair, recorded in times_by_pair(real).items():
        assert shuffled[pair][[0, -1]].tolist() == recorded[[0, -1]].tolist()
        assert np.sort(np.diff(shuffled[pair])) == pytest.approx(np.sort(np.diff(recorded)))
    assert stats.kstest(poisson.time / log.duration, "uniform").pvalue > SMALLEST_P


def test_times_are_dealt_out_evenly_among_the_possible_logs():
    # Of the two contacts at time 1, a → b must get exactly one, so it has 2 or 3, equally often.
    log = rt.ContactLog("abc", [1, 2, 1, 3], [0, 0, 1, 1], [1, 1, 2, 2], directed=True)
    replay = rt.Replay(log, null="shuffle_times")
    seconds = [events_until(2, scheduler=replay, replicate=k).source.iloc[2] for k in range(400)]
    assert_mean([source == "a" for source in seconds], 0.5)


def test_each_edge_can_keep_its_measured_rate_with_recorded_waits():
    log = random_log(True)
    process = rt.EdgeRates(rt.Empirical(log.waits().finished), "rate", relative=False)
    events = events_until(100 * log.duration, network=log.network, process=process)
    expected = 100 * log.network.edge_attributes["weight"]
    found = events.groupby(["source", "target"]).size().to_numpy()
    spread = log.waits().finished.std() / log.waits().finished.mean()
    assert np.all(np.abs(found - expected) < 4.5 * spread * np.sqrt(expected))
