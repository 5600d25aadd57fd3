"""One tab's run: the model, and its twin with exponential clocks."""

import traceback
from threading import Thread, current_thread
from typing import Any
from weakref import WeakSet

import pandas as pd

from rtbcm.data.notes import counted
from rtbcm.experiments.building import ModelFactory
from rtbcm.experiments.catalog import Config
from rtbcm.model import OpinionModel
from rtbcm.viz.page.comparison import with_exponential_clocks
from rtbcm.viz.page.history import history_of
from rtbcm.viz.page.menus import refuse_oversize
from rtbcm.viz.page.source import Source


class Run:
    """What `SolaraViz` steps, and builds again on Reset. An error ends up in `problem`.

    After Reset, Mesa's playing thread takes one more step, of the new run. So the runs of one
    page share `players`, the threads that have stepped, and each run ignores the earlier ones.
    """

    def __init__(
        self, source: Source, settings: Config, players: WeakSet[Thread] | None = None
    ) -> None:
        self.settings = settings
        self._players = WeakSet() if players is None else players
        self._ignored = set(self._players) - {current_thread()}
        self.model: OpinionModel | None = None
        self.twin: OpinionModel | None = None
        self.problem = self.about_twin = ""
        self.abandoned = False
        self.steps = self.time = 0  # Mesa's page reads one or the other.
        try:
            refuse_oversize(settings, source)
            factory = source.builder.factory(settings)
            model = ModelFactory(
                factory.model_class, factory.keywords | {"record_events": True}
            ).model(0)
            history_of(model)
            self.model = model
            self.twin, self.about_twin = _twin(source, settings)
        except Exception as error:
            self.problem = _describe(error)

    @property
    def running(self) -> bool:
        """The run goes on until both have ended, so that both times of convergence show."""
        return bool(self._unfinished()) and not (self.problem or self.abandoned)

    @property
    def status(self) -> str:
        model = self.model
        assert model is not None
        state = f"t = {model.now:.4g}"
        if model.converged:
            state = f"Converged at t = {model.convergence_time:.4g}"
        elif not model.running:
            state = f"Not converged by {state}"
        return f"{state} · {counted(model.events, 'event')}"

    def step(self) -> None:
        if self.model is None or not self.running or current_thread() in self._ignored:
            return
        self._players.add(current_thread())
        history = history_of(self.model)
        with history.lock:
            try:
                for model in self._unfinished():
                    model.step()
            except Exception as error:
                self.problem = f"The run stopped at t = {self.model.now:.4g}. {_describe(error)}"
            history.observe(self.model)
            history.take_events(self.model)
        self.steps = self.time = self.steps + 1

    def _unfinished(self) -> list[OpinionModel]:
        return [model for model in (self.model, self.twin) if model is not None and model.running]

    def series(self) -> pd.DataFrame:
        """Every sample of the model, and then of its twin."""
        assert self.model is not None
        models = {"chosen": self.model, "exponential": self.twin}
        with history_of(self.model).lock:
            tables = {
                clocks: model.datacollector.get_model_vars_dataframe()
                for clocks, model in models.items()
                if model is not None
            }
        rows = [table.astype({"convergence_time": float}) for table in tables.values()]
        return pd.concat(rows, keys=list(tables), names=["clocks"]).reset_index("clocks")

    def opinions(self) -> pd.DataFrame:
        assert self.model is not None
        history = history_of(self.model)
        with history.lock:
            nodes, now = list(self.model.network.nodes), self.model.opinions
        columns: dict[str, Any] = {"node": nodes}
        for name, values in (("initial", history.initial), ("opinion", now)):
            by_coordinate = (
                {f"{name}_{k}": column for k, column in enumerate(values.T)}
                if values.ndim > 1
                else {name: values}
            )
            columns |= by_coordinate
        return pd.DataFrame(columns)


def _twin(source: Source, settings: Config) -> tuple[OpinionModel | None, str]:
    """The twin if there can be one, and what to tell the user of it."""
    try:
        exponential = with_exponential_clocks(settings, source.builder)
        if exponential == settings:
            return None, "Choose other waiting times to compare them with exponential ones."
        twin = source.builder.factory(exponential).model(0)
    except ValueError as error:
        return None, f"There is no run with exponential clocks to compare: {error}"
    return (
        twin,
        "Dashed: one run with exponential clocks on the same network, opinions and mean wait.",
    )


def _describe(error: Exception) -> str:
    if isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    # Most likely a fault in a user's class, whose author will want to know the line.
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}. The terminal has the traceback."
