"""Meetings beyond pairs of numbers, beside the built-in scalar rule and beside slower ways."""

import runpy
from pathlib import Path

import networkx as nx
import numpy as np

import rtbcm as rt
from tests.benchmarks.peers import ndlib
from tests.benchmarks.timing import NETWORKS, best_of, cpu_seconds, event_timer, report

Rewiring = runpy.run_path(str(Path(__file__).parents[2] / "models/rewiring/model.py"))["Rewiring"]


class Meet(rt.UpdateRule):
    @rt.compiled
    def meet(self, meeting):
        speaker, listener = meeting.members
        gap = speaker.opinion - listener.opinion
        listener.opinion += 0.5 * gap * (abs(gap) < listener.confidence)


class CompiledRewiring(rt.UpdateRule):
    """The model of models/rewiring. It draws agents until one is a stranger."""

    churn = 0.1

    @rt.compiled
    def meet(self, meeting):
        speaker, agent = meeting.members
        gap = speaker.opinion - agent.opinion
        if abs(gap) < agent.confidence:
            agent.opinion += gap / 2
        elif meeting.rng.random() < self.churn:
            known, other = agent.neighbors, agent
            while len(known) < len(meeting.agents) - 1 and (other is agent or other in known):
                other = meeting.agents[int(meeting.rng.random() * len(meeting.agents))]
            if other is not agent:
                agent.rewire(speaker, other)

    @rt.compiled
    def settled(self, agent, speaker):
        return abs(speaker.opinion - agent.opinion) < agent.model.convergence_tolerance


class Biased(rt.Deffuant):
    @rt.compiled
    def attraction(self, agent, other):
        return max(abs(agent.opinion - other.opinion), 1e-4) ** -1.3


def first_events(rule):
    """From the start each time, since ties move only while some are discordant."""

    def measure():
        network = rt.ErdosRenyi(1000, 0.01, directed=False)
        model = rt.OpinionModel(network=network, rule=rule, confidence=0.2, rng=1, threads=1)
        return cpu_seconds(lambda: model.advance_to(10)) / model.events * 1e9

    return measure


def clustering(points):
    settings = {"dimensions": 2, "agreement_tolerance": 0.01}
    model = rt.OpinionModel(network=rt.Complete(len(points)), opinions=points, **settings)
    return lambda: cpu_seconds(model.cluster_sizes) / len(points) * 1e9


def run():
    for name, process in {"gamma(2)": rt.Gamma(), "exponential": rt.Exponential()}.items():
        usual = {"network": NETWORKS["10^5"], "process": process, "watched": False}
        groups = {"network": rt.RandomGroups(10**4, 10**5, 5), "rule": rt.GroupAverage()}
        cost = best_of(
            {
                "pair": event_timer(**usual),
                "a compiled meet": event_timer(**usual, rule=Meet()),
                "two coordinates": event_timer(**usual, dimensions=2),
                "a group of 5": event_timer(**usual | groups),
            }
        )
        for work, most in (("a compiled meet", 1.5), ("two coordinates", 2), ("a group of 5", 5)):
            report(f"{work}, {name}, beside Deffuant", cost[work], cost["pair"], "ns", slower=most)
    rules = {"compiled": CompiledRewiring(), "plain": Rewiring()}
    cost = best_of({name: first_events(rule) for name, rule in rules.items()}, repeats=3)
    report("compiled rewiring, beside models/rewiring", *cost.values(), "ns", faster=50)
    settings = {"rule": Biased(mutual=True), "scheduler": rt.NodeProcess(), "watched": False}
    ours = event_timer(20_000, network=rt.Complete(500), **settings)
    cost = best_of({"ours": ours, "NDlib": ndlib(nx.complete_graph(500), 2000, 1.3)}, repeats=3)
    report("partners by gap^-1.3 among 500, beside NDlib", *cost.values(), "ns", faster=50)
    rng = np.random.default_rng(1)
    for name, side in {"spread": 1, "tight": 1e-4, "coinciding": 0}.items():
        # Both are equally dense.
        points = [side * (n / 1e5) ** 0.5 * rng.random((n, 2)) for n in (10**5, 10**4)]
        cost = best_of(dict(enumerate(map(clustering, points))), repeats=3)
        report(f"clustering 10^5 {name} points, each, beside 10^4", *cost.values(), "ns")
