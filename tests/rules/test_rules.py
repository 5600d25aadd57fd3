import networkx as nx
import numpy as np
import pytest

import rtbcm as rt
from tests.support import one_edge, outcome

SCHEDULERS = [rt.MultipleProcess(), rt.SingleProcess(), rt.NodeProcess(), rt.Gillespie()]


class Copy(rt.UpdateRule):
    def update(self, agent, speakers):
        return speakers[0].opinion


def after_one_tick(graph, opinions, **settings):
    model = rt.OpinionModel(network=graph, opinions=opinions, process=rt.Dirac(1), **settings)
    model.advance_to(1)
    return model.opinions.tolist()


def test_simultaneous_speakers_share_the_rate():
    graph = nx.DiGraph([(1, 0), (2, 0), (3, 0)])
    opinions = {0: 0.5, 1: 0.6, 2: 0.8, 3: 2}
    moved = after_one_tick(graph, opinions, rule=rt.Deffuant(rate=0.2))
    assert moved[1] == pytest.approx((0.8 * 0.5 + 0.2 * 1.4) / (0.8 + 0.2 * 2))


def test_the_bound_is_the_listeners_own():
    moved = after_one_tick(nx.path_graph(2), [0, 0.4], confidence=[0.1, 0.5])
    assert moved == [0, 0.2]


@pytest.mark.parametrize("graph", [nx.path_graph(2), nx.DiGraph([(0, 1), (1, 0)]), one_edge()])
def test_a_mutual_pair_meets_once_an_instant(graph):
    assert after_one_tick(graph, [0, 0.4], rule=rt.Deffuant(mutual=True)) == [0.2, 0.2]


def test_the_mutual_rule_keeps_the_mean():
    model = rt.OpinionModel(network=rt.ChungLu(), rule=rt.Deffuant(0.3, mutual=True), rng=1)
    mean = model.opinions.mean()
    model.run_model()
    assert model.opinions.mean() == pytest.approx(mean, abs=1e-12)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_plain_rule_hears_far_speakers_under_every_scheduler(scheduler):
    graph = nx.DiGraph([(0, 1), (1, 2)])
    model = rt.OpinionModel(
        network=graph, opinions=[9, 0, 0.1], rule=Copy(), scheduler=scheduler, rng=1
    )
    model.advance_to(50)
    assert model.opinions.tolist() == [9, 9, 9]


def test_a_plain_rule_reads_opinions_from_before_the_instant():
    assert after_one_tick(nx.cycle_graph(3, nx.DiGraph), [1, 2, 3], rule=Copy()) == [3, 1, 2]


def test_a_plain_rule_sees_the_time_of_its_event():
    seen = []

    class Watch(rt.UpdateRule):
        def update(self, agent, speakers):
            seen.append(agent.model.now)
            return agent.opinion

    model = rt.OpinionModel(network=one_edge(), rule=Watch(), rng=1, record_events=True)
    model.advance_to(20)
    assert seen == model.event_log().time.tolist() != []


class Stubborn:
    def update(self, agent, speakers):
        return agent.opinion


class StubbornDeffuant(Stubborn, rt.Deffuant):
    pass


class StubbornGrandchild(StubbornDeffuant):
    pass


class StubbornHegselmannKrause(rt.HegselmannKrause):
    update = Stubborn.update


class FadingRate(rt.HegselmannKrause):
    rate = property(lambda self: 0.0)


@pytest.mark.parametrize(
    "rule", [StubbornDeffuant(), StubbornGrandchild(), StubbornHegselmannKrause(), FadingRate()]
)
@pytest.mark.filterwarnings("ignore:On these clocks")
def test_an_override_is_never_bypassed(rule):
    model = rt.OpinionModel(network=rt.Complete(5), rule=rule, rng=1)
    start = model.opinions
    model.advance_to(3)
    assert not model.compiled
    assert model.opinions.tolist() == start.tolist()


def test_a_subclass_that_keeps_update_stays_compiled():
    class Named(rt.Deffuant):
        pass

    assert rt.OpinionModel(rule=Named(rate=0.3)).compiled


@pytest.mark.parametrize("result", [None, np.nan, np.inf, "0.5", np.ones(2)])
def test_a_bad_result_is_refused_and_changes_nothing(result):
    class Faulty(rt.UpdateRule):
        def update(self, agent, speakers):
            return result if agent.index == 2 else 0.5

    model = rt.OpinionModel(network=rt.Complete(3), rule=Faulty(), process=rt.Dirac(1), rng=1)
    before = outcome(model)
    with pytest.raises(ValueError, match=r"Faulty.update returned .* for node 2"):
        model.advance_to(2)
    assert outcome(model) == before
