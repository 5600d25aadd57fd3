"""`make bench`, or `make bench PARTS=events`. Run it while the machine is idle."""

import sys
from importlib import import_module

PARTS = ["events", "rules", "sweeps", "workers", "peers", "reading", "shuffling", "scale"]

if __name__ == "__main__":
    print("| work | rtbcm | baseline | ratio | target |")
    for part in sys.argv[1:] or PARTS:
        import_module(f"tests.benchmarks.{part}").run()
