"""Helpers shared by the tests."""

import doctest
import subprocess
import sys
import time

import networkx as nx
import numpy as np
from pandas.testing import assert_frame_equal

import rtbcm as rt

# A right result fails such a test about once in 150,000 seeds.
STANDARD_ERRORS = 4.5
SMALLEST_P = 7e-6


def assert_mean(samples, expected):
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    gap = np.abs(samples.mean(axis=0) - expected)
    assert np.all(gap <= STANDARD_ERRORS * error + 1e-12), (samples.mean(axis=0), expected, error)


def assert_same_mean(first, second):
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    error = np.sqrt(first.var(axis=0) / len(first) + second.var(axis=0) / len(second))
    gap = np.abs(first.mean(axis=0) - second.mean(axis=0))
    assert np.all(gap <= STANDARD_ERRORS * error + 1e-12), (gap, error)


def disjoint_edges(count):
    """Edges 0 → 1, 2 → 3, …: many independent clocks in one model."""
    return rt.Network(range(2 * count), np.arange(count) * 2, np.arange(count) * 2 + 1)


def one_edge():
    return nx.DiGraph([("a", "b")])


def events_until(end, **settings):
    model = rt.OpinionModel(record_events=True, **{"rng": 1, **settings})
    model.advance_to(end)
    return model.event_log()


def outcome(model):
    return model.now, model.events, model.convergence_time, model.opinions.tolist()


class PlainDeffuant(rt.Deffuant):
    """The built-in rule, forced onto the Python path."""

    def update(self, agent, speakers):
        return super().update(agent, speakers)


class PlainHegselmannKrause(rt.HegselmannKrause):
    def update(self, agent, speakers):
        return super().update(agent, speakers)


def command(*arguments):
    return [sys.executable, "-m", "rtbcm", *map(str, arguments)]


def run_cli(*arguments, **options):
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, timeout=300, **options
    )


def run_here(scenario, out=None, **options):
    return rt.run_scenario(scenario, out, **{"workers": 1, "progress": False, **options})


def assert_same_results(first, second):
    for table in ("runs", "series", "summary"):
        assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)


def assert_docstring_examples_hold(folder):
    """Called where the folder's classes are compiled already."""
    for name in rt.models.CLASSES_BY_FOLDER.get(folder, ()):
        text = getattr(rt.models, name).__doc__
        examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
        failed, attempted = doctest.DocTestRunner(verbose=False).run(examples)
        assert attempted and not failed, name


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


class Tilted(rt.OpinionModel):
    """A subclass with a keyword of its own, and a step that changes the run."""

    stops_at_convergence = True

    def __init__(self, tilt=0.5, **settings):
        super().__init__(**settings)
        self.agents[0].opinion = tilt

    def step(self):
        self.agents[1].confidence = 0.1
        super().step()
