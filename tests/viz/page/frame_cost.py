"""What a frame costs the server: python -m tests.viz.page.frame_cost NETWORK_FILE..."""

import sys
import time

import numpy as np
import solara

from rtbcm._mesa.page import update_counter
from rtbcm.experiments.imports import Imports
from rtbcm.viz.page.app import Results
from rtbcm.viz.page.run import Run
from rtbcm.viz.page.source import load_source

FRAMES = 50


def milliseconds_a_frame(path):
    source = load_source(None, {"network": {"kind": "file", "path": path}}, Imports())
    run, costs = Run(source, source.settings), []
    _, context = solara.render(Results(source, run), handle_error=False)
    while run.running:
        start = time.thread_time()
        run.step()
        update_counter.value += 1
        costs.append(1000 * (time.thread_time() - start))
    context.close()
    return costs


if __name__ == "__main__":
    for path in sys.argv[1:]:
        costs = milliseconds_a_frame(path)
        first, last = np.median(costs[:FRAMES]), np.median(costs[-FRAMES:])
        print(f"{path}: {first:.0f} ms at first, and {last:.0f} ms by step {len(costs):,}")
