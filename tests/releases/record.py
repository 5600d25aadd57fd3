"""Adds the set-ups that no release has pinned yet to this release's file. It overwrites nothing."""

import json
from pathlib import Path

import rtbcm as rt
from tests.releases.setups import SETUPS, observe

HERE = Path(__file__).parent


def recorded():
    lines = (
        line for path in HERE.glob("*/runs.jsonl") for line in path.read_text("utf-8").splitlines()
    )
    return dict(map(json.loads, lines))


if __name__ == "__main__":
    known = recorded()
    (HERE / rt.__version__).mkdir(exist_ok=True)
    with (HERE / rt.__version__ / "runs.jsonl").open("a", encoding="utf-8") as file:
        for name in (name for name in SETUPS if name not in known):
            numbers = [x if isinstance(x, int) else float(f"{x:.13g}") for x in observe(name)]
            print(json.dumps([name, numbers]), file=file)
