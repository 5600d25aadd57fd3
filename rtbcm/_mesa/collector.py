"""Mesa's `DataCollector`, with one row for each moment however often it is asked to collect."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from operator import attrgetter
from typing import Any

import mesa
import numpy as np

from rtbcm._util.cautions import caution

Reporters = Mapping[str, Any]


class Measure(partial[Any]):
    """A reporter that gives a value for a model, or a list of them for its `Samples`.

    It is a partial because Mesa passes the model to those, and they pickle.
    """


class Collector(mesa.DataCollector):
    """Mesa's, which pickles with agent reporters, and is quick while it has only measures."""

    def __init__(
        self,
        built_in: Reporters,
        model_reporters: Reporters,
        agent_reporters: Reporters,
        agenttype_reporters: Mapping[type, Reporters],
        tables: Mapping[str, Any],
    ) -> None:
        if taken := [name for name in model_reporters if name in built_in]:
            raise ValueError(f"model_reporters cannot replace the column {taken[0]!r}. Rename it.")
        super().__init__(
            model_reporters={**built_in, **model_reporters},
            agent_reporters=_picklable(agent_reporters),
            agenttype_reporters={k: _picklable(each) for k, each in agenttype_reporters.items()},
            tables=tables,
        )

    @property
    def has_only_measures(self) -> bool:
        by_agent = self.agent_reporters or self.agenttype_reporters
        return not by_agent and set(map(type, self.model_reporters.values())) == {Measure}

    def collect(self, model: mesa.Model) -> None:
        if not self.has_only_measures:
            super().collect(model)
            return
        # Mesa's own loop tests and deep-copies each value, which is slow beside a short step.
        for name, reporter in self.model_reporters.items():
            self.model_vars[name].append(reporter(model))
        if hasattr(self, "_collection_steps"):
            self._collection_steps.append(model.time)


class Rows:
    """Stands in for the `collect` of any collector, the user's own too.

    Mesa's users collect at the start or the end of their step, and so does `OpinionModel.step`.
    A second row for one time replaces the first, unless it begins a step and says something new.
    """

    def __init__(self, collector: Any) -> None:
        self._collector = collector
        self.moments: list[tuple[int, float]] = []
        """The step and the time of each row."""

    @classmethod
    def of(cls, collector: Any) -> "Rows":
        if not isinstance(collector.collect, cls):
            collector.collect = cls(collector)
        return collector.collect

    def __call__(self, model: Any, *, ends_step: bool = False) -> None:
        step, now = model.steps, model.now
        last_step, last_time = self.moments[-1] if self.moments else (None, None)
        type(self._collector).collect(self._collector, model)
        if last_time == now and (last_step == step or (not ends_step and self._repeats())):
            self._drop(value=-2, label=-1)
            return
        by_agent = self._collector.agent_reporters or self._collector.agenttype_reporters
        if by_agent and last_step == step and not ends_step:
            caution(
                "Mesa keeps agents' rows once for each step, so this collect replaces those of an "
                "earlier time. To keep them all, take steps, with the times given as sample_at."
            )
        self.moments.append((step, now))

    def label(self, times: list[float], first_step: int) -> None:
        """Note that rows have been added for these times, a step apart."""
        steps = range(first_step, first_step + len(times))
        self.moments += zip(steps, times, strict=True)
        if hasattr(self._collector, "_collection_steps"):
            self._collector._collection_steps += map(float, steps)

    def _repeats(self) -> bool:
        """Whether the last two rows are the same."""
        try:
            pairs = (column[-2:] for column in self._collector.model_vars.values())
            return all(np.array_equal(a, b) or (a != a and b != b) for a, b in pairs)
        except ValueError:  # An array has no one truth.
            return False

    def keep_one_for_this_step(self, model: Any) -> None:
        """`batch_run` takes the row's number for the step's."""
        if self.moments[-1:] != [(model.steps, model.now)]:
            self(model, ends_step=True)
        while len(self.moments) > 1 and self.moments[-2][0] == model.steps:
            self._drop(value=-2, label=-2)
            del self.moments[-2]

    def _drop(self, value: int, label: int) -> None:
        for column in getattr(self._collector, "model_vars", {}).values():
            if len(column) > 1:
                del column[value]
        if len(labels := getattr(self._collector, "_collection_steps", [])) > 1:
            del labels[label]


def _picklable(reporters: Reporters) -> dict[str, Any]:
    """Mesa wraps names and lists in local functions, which do not pickle."""

    def convert(reporter: Any) -> Any:
        if isinstance(reporter, str):
            return partial(_attribute, reporter)
        return partial(_call_with, *reporter) if isinstance(reporter, list) else reporter

    return {name: convert(reporter) for name, reporter in reporters.items()}


def _attribute(name: str, agent: mesa.Agent) -> Any:
    try:
        return attrgetter(name)(agent)
    except AttributeError:
        return _mesas_reporter(name)(agent)  # It gives None or raises, by its version.


@cache
def _mesas_reporter(name: str) -> Callable[[mesa.Agent], Any]:
    return mesa.DataCollector(agent_reporters={name: name}).agent_reporters[name]


def _call_with(function: Any, arguments: list[Any], agent: mesa.Agent) -> Any:
    return function(agent, *arguments)
