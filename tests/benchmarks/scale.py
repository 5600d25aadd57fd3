"""Time and memory at each tenfold size. Each row is measured in a process of its own."""

import multiprocessing
import time
from pathlib import Path

import rtbcm as rt
from tests.benchmarks.timing import cpu_seconds


def peak_gigabytes():
    """Linux's high-water mark, which unlike ru_maxrss does not count the parent's."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e9


def sparse(edges):
    rt.OpinionModel(network=rt.ErdosRenyi(10**4, 0.002), process=rt.Gamma()).advance_to(3)
    n, start = edges // 10, time.process_time()
    network = rt.ErdosRenyi(n, 10 / (n - 1))
    model = rt.OpinionModel(network=network, process=rt.Gamma(), confidence=0.3, rng=1, threads=1)
    setup = (time.process_time() - start) / edges * 1e9
    agents = f"{cpu_seconds(lambda: model.agents):.2g} s" if n <= 10**6 else "not made"
    model.advance_to(2 + 1e7 / edges)
    early, events = peak_gigabytes(), model.events
    seconds = cpu_seconds(lambda: model.advance_to(model.now + 1e8 / edges))
    cost = seconds / (model.events - events) * 1e9
    times = f"{setup:.0f} ns | {agents} | {cost:.1f} ns"
    return f"| {edges:,} | {times} | {early:.2f} GB | {peak_gigabytes():.2f} GB |"


def fully_mixed(rule):
    settings = {"process": rt.Dirac(), "scheduler": rt.SingleProcess(), "rule": rule, "rng": 1}
    settings["threads"] = 1
    rt.OpinionModel(network=rt.Complete(500), **settings).run_model()
    model = rt.OpinionModel(network=rt.Complete(10**6), confidence=0.3, **settings)
    seconds = cpu_seconds(model.run_model)
    name = type(rule).__name__
    return (
        f"| {name} | {model.convergence_time:,.0f} | {seconds:.1f} s | {peak_gigabytes():.2f} GB |"
    )


def apart(work, argument):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.apply(work, (argument,)), flush=True)


def run():
    print("\n| edges | set-up an edge | agents | an event | peak memory | 1e8 events later |")
    for power in range(3, 9):
        apart(sparse, 10**power)
    print("\n| a million fully mixed agents | ticks to converge | CPU time | peak memory |")
    for rule in (rt.HegselmannKrause(), rt.Deffuant(mutual=True)):
        apart(fully_mixed, rule)
