"""`rtbcm run` and `rtbcm plot`."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rtbcm.cli.output import figures, print_table, say, warn, with_error
from rtbcm.experiments import identity, run_warnings
from rtbcm.experiments.catalog import parse_assignment
from rtbcm.experiments.environment import versions
from rtbcm.experiments.errors import DifferentExperiment
from rtbcm.experiments.imports import Imports
from rtbcm.experiments.manifest import MANIFEST, read_manifest
from rtbcm.experiments.plan import Plan
from rtbcm.experiments.results import Results, load_results
from rtbcm.experiments.runner import plan_scenario, run_plan
from rtbcm.experiments.scenario import expand

MOST_ROWS = 60
MOST_FAILURES = 5


def overrides_from(assignments: list[str], network: Path | None) -> dict[str, Any]:
    """Paths on the command line are taken from here, and not from the scenario's folder."""
    overrides: dict[str, Any] = {}
    if network is not None:
        # The scenario's title may name its own network.
        overrides["title"] = f"On {network.name}"
        overrides["network"] = {"kind": "file", "path": network}
    for key, value in map(parse_assignment, assignments):
        overrides[key] = value
    if network is not None:
        from rtbcm.cli.inspect import require_network  # Slow to import, and seldom needed.

        inner = (key for key in overrides if key.startswith("network."))
        require_network(network, {key.partition(".")[2]: overrides[key] for key in inner})
    return {key: _anchored(key, value) for key, value in overrides.items()}


def _anchored(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _anchored(name, inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [_anchored(key, inner) for inner in value]
    name = key.split(".")[-1]
    if name not in ("path", "log", "nodes") or not isinstance(value, str | Path):
        return value
    path = Path(value).expanduser().absolute()
    # A user's own class may take `nodes` too, and mean something else.
    return str(path) if name != "nodes" or path.is_file() else value


def run(
    scenario: str,
    out: Path | None,
    overrides: dict[str, Any],
    imports: list[Path],
    workers: int | None,
    dask: str | None,
) -> bool:
    """Whether every run succeeded."""
    plans = plan_scenario(scenario, overrides, Imports(imports))
    succeeded = True
    for plan in plans:
        with _plain_warnings():  # Before the runs, while there is time to think again.
            run_warnings.say(plan.warnings, plan.runs)
        if out is None:
            results = _run_in_default_folder(plan, workers, dask)
        else:
            folder = out if len(plans) == 1 else out / plan.name
            results = run_plan(plan, folder, workers, dask, progress=True)
        assert results.folder
        _print_summary(results)
        say(f"Results: {results.folder}")
        if len(results.runs):
            _draw(results, results.folder)
        with _plain_warnings():
            run_warnings.say(results.manifest["warnings"], plan.runs, but=plan.warnings)
        _print_failures(results)
        succeeded &= results.failures.empty
    return succeeded


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings(action="always"):
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        warnings.showwarning = lambda message, *place, **more: warn(f"Warning: {message}")
        yield


def _run_in_default_folder(plan: Plan, workers: int | None, dask: str | None) -> Results:
    """Each experiment has its own. After an upgrade it gets a new one, unless it is unfinished."""
    tag = hashlib.sha256(f"{plan.fingerprint} {versions()}".encode()).hexdigest()[:8]
    own = Path("results", f"{plan.name}-{tag}")
    for folder in () if own.exists() else _begun_elsewhere(plan, own.parent):
        try:
            return run_plan(plan, folder, workers, dask, progress=True)
        except DifferentExperiment as refusal:
            warn(f"{refusal}\nSo that folder is left as it is.")
    return run_plan(plan, own, workers, dask, progress=True)


def _begun_elsewhere(plan: Plan, parent: Path) -> list[Path]:
    """Folders of this experiment under another name: unfinished, or finished by these versions."""
    found = []
    for folder in sorted(parent.iterdir()) if parent.is_dir() else ():
        with suppress(OSError, ValueError, KeyError):
            if folder.name[:-8] == f"{plan.name}-":
                manifest = read_manifest(folder)
                current = any(versions().items() <= each.items() for each in manifest["releases"])
                if (current or not manifest["complete"]) and identity.looks_like(manifest, plan):
                    found.append(folder)
    return found


def plot(folder: Path) -> None:
    inner = [] if (folder / MANIFEST).exists() else sorted(folder.glob(f"*/{MANIFEST}"))
    for each in [manifest.parent for manifest in inner] or [folder]:
        with _plain_warnings():
            results = load_results(each)
        if not (inner and results.runs.empty and not results.manifest["complete"]):
            _draw(results, each)


def _draw(results: Results, folder: Path) -> None:
    if results.manifest["scenario"].get("figures") == []:
        return
    from rtbcm.viz.figures import plot_results  # Matplotlib is slow to import.

    for name in plot_results(results, folder / "figures"):
        say(f"Figure:  {folder / 'figures' / name}.png (and .pdf)")


def _print_summary(results: Results) -> None:
    scenario, summary = results.manifest["scenario"], results.summary
    setups = expand(scenario)
    keys = [key for key in setups[0].labels if key != "runs"]
    rows = []
    for setup, row in zip(setups[:MOST_ROWS], summary.to_dict("records"), strict=False):
        cells = [*(str(setup.labels[key]) for key in keys), f"{row['runs']:,}"]
        if row["runs"]:
            low, high = (figures(row[f"time_median_{end}"]) for end in ("low", "high"))
            median = figures(row["time_median"])
            cells += [
                f"{row['converged_share']:.1%}",
                "past the horizon" if median == "-" else f"{median} ({low} to {high})",
                with_error(row["Q_mean"], row["Q_sem"]),
                with_error(row["clusters_mean"], row["clusters_sem"]),
            ]
        rows.append(cells)
    say(f"\n{scenario.get('title', results.manifest['name'])}")
    headings = [*keys, "runs", "converged", "median time", "final Q", "clusters"]
    print_table(headings, rows, worded=len(keys))
    if len(setups) > MOST_ROWS:
        say(f"{len(setups) - MOST_ROWS:,} more set-ups are in summary.csv.")
    say("Times are Kaplan-Meier medians with 95% intervals; ± is one standard error.")
    if results.runs["Q"].isna().any():
        say("Some networks have no edges, and so no Q. The means of Q leave them out.")
    if (results.runs.groupby("setup")["events"].max() == 0).any():
        say(
            "In some set-ups no event happened. A run has converged at once if every gap between "
            "neighbours is at least the bound: is the bound on the same scale as the opinions?"
        )
    path = "compiled" if summary["compiled"].all() else "some through a rule's Python update"
    say(f"{int(results.runs['events'].sum()):,} events in all ({path}).")


def _print_failures(results: Results) -> None:
    if results.failures.empty:
        return
    setups = expand(results.manifest["scenario"])
    warn(f"\n{len(results.failures):,} runs raised an error, and are left out of every mean:")
    for row in results.failures.head(MOST_FAILURES).to_dict("records"):
        where = ", ".join(filter(None, [setups[row["setup"]].describe(), "replicate = "]))
        warn(f"  {where}{row['replicate']}: {row['error']}")
    warn("load_results(folder).failures has them all, with tracebacks.")
