"""Whole commands: start-up, storing, summaries and figures are all counted."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rtbcm as rt
from tests.benchmarks.timing import best_of, report

# The set-up of mesa_baseline.py.
SHORT = """
seed = 1
until = 1.0
dt = 0.001
confidence = 0.5
network = { kind = "erdos_renyi", n = 50, p = 0.4 }
process = { kind = "gamma", mean = 0.01, shape = 2 }
"""


MEASURES = 'measures = ["entropy", "variance", "outcome"]'
SUBCLASS = "import rtbcm as rt\nclass Empty(rt.Deffuant): pass"


def command(scenario, workers, code=None):
    """CPU seconds, seconds by the clock, and the results."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(scenario)
        arguments = ["run", "s.toml", "--out", "out", "--workers", str(workers)]
        if code:
            Path(folder, "mine.py").write_text(code)
            arguments += ["--import", "mine.py"]
        before, start = os.times(), time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "rtbcm", *arguments], cwd=folder, capture_output=True, check=True
        )
        after, wall = os.times(), time.perf_counter() - start
        return sum(after[2:4]) - sum(before[2:4]), wall, rt.load_results(Path(folder, "out"))


def hand_written():
    baseline = [sys.executable, Path(__file__).with_name("mesa_baseline.py"), "600"]
    return json.loads(subprocess.check_output(baseline))


def run():
    results = command("runs = 1000" + SHORT, 1)[2]  # This also fills the cache of kernels.
    gap = results.series.set_index("time").Q_mean[0.01] - hand_written()["mean_Q_at_0.01"]
    assert abs(gap) < 4.5 * 0.2 * (1 / 600 + 1 / 1000) ** 0.5, "They do not do the same work."
    bare = "runs = 10000\nfigures = []" + SHORT
    cost = best_of(
        {
            "Mesa": lambda: hand_written()["ms_per_run"] * 1000,
            "bare": lambda: command(bare, 1)[0] * 100,
            "measures": lambda: command(bare + MEASURES, 1)[0] * 100,
            "subclass": lambda: command(bare + 'rule = "empty"', 1, SUBCLASS)[0] * 100,
            "drawn": lambda: command("runs = 10000" + SHORT, 1)[0] * 100,
        },
        repeats=3,
    )
    report("10,000 short runs, beside Mesa by hand", cost["bare"], cost["Mesa"], "µs", faster=40)
    report("the same, with two figures drawn too", cost["drawn"], cost["Mesa"], "µs", faster=15)
    report("three measures too, beside none", cost["measures"], cost["bare"], "µs", slower=1.5)
    report("a subclass, beside Deffuant", cost["subclass"], cost["bare"], "µs", slower=1.5)
