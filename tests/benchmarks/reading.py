"""CPU time to read long edge lists and logs, beside `pandas.read_csv`."""

import logging
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import rtbcm as rt
from tests.benchmarks.timing import best_of, cpu_seconds, report


def _tables(size):
    rng = np.random.default_rng(1)
    ends = {name: rng.integers(size // 10, size=size) for name in ("source", "target")}
    digits = {name: pc.cast(pa.array(numbers), pa.string()) for name, numbers in ends.items()}
    yield "numbered nodes", rt.read_network, ends
    weights = {"weight": rng.integers(1, 1000, size) / 1000}
    yield "numbered nodes and weights", rt.read_network, ends | weights
    for description, prefix in (("short labels", "n"), ("long labels", "participant-")):
        labels = {name: pc.binary_join_element_wise(prefix, d, "") for name, d in digits.items()}
        yield description, rt.read_network, labels

    seconds = np.sort(rng.integers(1_700_000_000, 1_730_000_000, size))
    people = {name: numbers % 1000 for name, numbers in ends.items()}
    yield "a log of Unix times", rt.read_contacts, {"time": seconds} | people
    for description, form in (("ISO", "%Y-%m-%d %H:%M:%S"), ("AM/PM", "%m/%d/%Y %I:%M:%S %p")):
        dates = pc.strftime(pa.array(seconds, pa.timestamp("s")), form)
        yield f"a log of {description} dates", rt.read_contacts, {"time": dates} | people


def run(size=10_000_000):
    logging.disable(logging.WARNING)  # Random edges repeat, and each reading would say so.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        for description, reader, columns in _tables(size):
            csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))
            readers = partial(reader, path), partial(pd.read_csv, path)
            ours, theirs = best_of(
                {read: partial(cpu_seconds, read) for read in readers}, 3
            ).values()
            report(f"reading 10^7 rows, {description}, beside pandas", ours, theirs, "s", slower=5)
