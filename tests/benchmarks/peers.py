"""The mutual Deffuant rule, beside other libraries. One of their iterations is N pairs."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import networkx as nx
import pyseldonlib
from ndlib.models import ModelConfig, opinions

import rtbcm as rt
from tests.benchmarks.timing import best_of, cpu_seconds, event_timer, report


@contextmanager
def silence():
    """pyseldonlib prints from C++."""
    saved = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        yield
    os.dup2(saved, 1)


def ndlib(graph, pairs=20_000, bias=0):
    model, settings = opinions.AlgorithmicBiasModel(graph), ModelConfig.Configuration()
    settings.add_model_parameter("epsilon", 0.3)
    settings.add_model_parameter("gamma", bias)
    model.set_initial_status(settings)
    model.iteration()  # The first does nothing.
    work = lambda: model.iteration_bunch(pairs // len(graph), node_status=False)  # noqa: E731
    return lambda: cpu_seconds(work) / pairs * 1e9


def seldon(n, lattice, pairs=4_000_000):
    def once():
        settings = pyseldonlib.Other_Settings(number_of_agents=n, connections_per_agent=0)
        with silence(), tempfile.TemporaryDirectory() as folder:
            model = pyseldonlib.Deffuant_Model(
                pairs // n, 0.3, 0.5, lattice, 1, other_settings=settings
            )
            return cpu_seconds(lambda: model.run(str(Path(folder, "out"))))

    return lambda: once() / pairs * 1e9


def run():
    # Every node has the same degree, so a random node's random neighbour is a random edge.
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100, periodic=True))
    classical = {
        "rule": rt.Deffuant(mutual=True),
        "scheduler": rt.SingleProcess(),
        "process": rt.Dirac(),
    }
    for name, graph, network in (
        ("50 fully mixed", nx.complete_graph(50), rt.Complete(50)),
        ("lattice of 10,000", lattice, lattice),
    ):
        # The peers have no test for convergence, and fifty agents pass ours within microseconds.
        ours = event_timer(network=network, watched=False, **classical)
        cost = best_of(
            {
                "ours": ours,
                "NDlib": ndlib(graph),
                "pyseldonlib": seldon(len(graph), graph is lattice),
            }
        )
        for peer, times in (("NDlib", 1000), ("pyseldonlib", 10)):
            report(f"{name}, beside {peer}", cost["ours"], cost[peer], "ns", faster=times)
