"""Seeded runs of what release 0.2.0 added."""

from itertools import product

import networkx as nx
import numpy as np

import rtbcm as rt
from rtbcm import models
from rtbcm.testing import _kept_plain

CLUB = nx.karate_club_graph()
NETWORKS = [
    *(rt.Ring(20, 4), rt.Lattice(4), rt.WattsStrogatz(20), rt.BarabasiAlbert(20)),
    *(rt.RandomRegular(20), rt.ConfigurationModel([1, 2, 3, 4] * 5)),
    *(models.Audience(20), models.Extremists(20), models.Factions(20)),
]
BURSTS = rt.Hawkes(1, 0.6, 0.2)
CLOCKS = {
    "hawkes": BURSTS,
    "periodic": rt.Periodic(rt.Gamma(), [0, 1, 3], 2),
    "during": rt.During(rt.Weibull(), 1, 5),
    "all three": rt.EdgeRates(rt.During(rt.Periodic(BURSTS, [1, 3], 2), 1, 5)),
    "flurries": models.Flurries(),
    "lomax": models.Lomax(),
}


def added(log):
    club = {"network": CLUB, "until": 6, "confidence": 0.35}
    for network in NETWORKS:
        yield f"{type(network).__name__} network", club | {"network": network}
    for name, start in product(CLOCKS, ["ordinary", "stationary"]):
        yield f"{name} clocks, {start}", club | {"process": CLOCKS[name], "start": start}
    for null in ("poisson_within_lifetime", "shift_times", rt.Hawkes(1, 0.5, 30)):
        yield f"replay, {null}", {"scheduler": rt.Replay(log, null=null)}
    for distance, mutual in product(["euclidean", "maximum", "manhattan"], [False, True]):
        plane = {"dimensions": 2, "distance": distance, "rule": rt.Deffuant(mutual=mutual)}
        yield f"plane, {distance}, mutual {mutual}", club | plane
    for rule in (rt.GroupAverage("range"), rt.GroupAverage("variance"), rt.Deffuant()):
        groups = {"network": rt.RandomGroups(20, 30, [2, 3, 5]), "process": rt.Gamma()}
        yield f"groups, {rule}", club | groups | {"rule": rule}
    yield "shuffled rounds", club | {"scheduler": models.ShuffledRounds()}
    # In plain Python they give the same runs, and save the time of compiling.
    for name in models.__all__:
        if issubclass(rule := getattr(models, name), rt.UpdateRule):
            parts = {"rule": _kept_plain(rule()), "scheduler": rt.NodeProcess(), "until": 3}
            if rule is models.SignedTies:
                parts |= {"network": models.Factions(20), "opinions": np.linspace(-1, 1, 20)}
            yield f"library rule {name}", club | parts
