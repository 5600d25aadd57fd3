"""The controls in the sidebar."""

from collections.abc import Callable
from functools import partial
from typing import Any

import solara

from rtbcm.experiments.catalog import Config
from rtbcm.measures.metrics import METRICS
from rtbcm.viz.page.menus import AS_GIVEN, Menu, changed, parse, replays
from rtbcm.viz.page.source import Source

Change = Callable[[Callable[[Config], Config]], None]
"""It takes an edit and not its result, so that two quick edits both count."""


@solara.component
def Controls(source: Source, settings: Config, change: Change) -> None:
    def setting(key: str, label: str, default: Any = None, blank: str = "") -> None:
        # A blank field stands for what no field can hold, such as a bound for each node.
        given = source.settings.get(key)
        kept = given if isinstance(given, list | dict) else None
        value = settings.get(key, default)

        def on_value(new: Any) -> None:
            change(lambda old: changed(old, key, kept if new is None else new))

        shown = None if isinstance(value, list | dict) else value
        Field(label, shown, on_value, blank if kept is None else AS_GIVEN)

    with solara.Card("Settings", classes=["rtbcm-settings"]):
        PartControls("network", "Network", source, settings, change)
        if replays(settings):
            solara.Text("The log gives the time of every event, so there are no waits to choose.")
        else:
            PartControls("process", "Waiting times", source, settings, change).key("process")
        PartControls("scheduler", "Scheduler", source, settings, change).key("scheduler")
        PartControls("rule", "Rule", source, settings, change).key("rule")
        with solara.Div(classes=["rtbcm-fields"]):
            if not replays(settings):
                solara.Select(
                    "Start",
                    values=["ordinary", "stationary"],
                    value=settings.get("start", "ordinary"),
                    on_value=lambda start: change(lambda old: changed(old, "start", start)),
                )
            setting("confidence", "Bound", 0.5)
            setting("seed", "Seed", 0)
        with solara.Div(classes=["rtbcm-fields"]):
            setting("dimensions", "Coordinates", 1)
            if settings.get("dimensions", 1) != 1:
                solara.Select(
                    "Distance",
                    values=list(METRICS),
                    value=settings.get("distance", METRICS[0]),
                    on_value=lambda name: change(lambda old: changed(old, "distance", name)),
                )
        with solara.Div(classes=["rtbcm-fields"]):
            setting("until", "Horizon", blank="automatic")
            setting("dt", "Time a step", blank=AS_GIVEN if "sample_at" in settings else "automatic")


@solara.component
def PartControls(key: str, label: str, source: Source, settings: Config, change: Change) -> None:
    menu = solara.use_memo(lambda: Menu(key, source), [key])
    kind = menu.chosen(settings)

    def choose(new: str) -> None:
        change(lambda old: old if new == menu.chosen(old) else menu.choose(old, new))

    def set_field(name: str, value: Any) -> None:
        change(lambda old: menu.set_field(old, name, value))

    with solara.Div(classes=["rtbcm-fields"]):
        solara.Select(label, values=menu.choices, value=kind, on_value=choose, classes=["kind"])
        for name, value in menu.fields(settings).items():
            on_value = partial(set_field, name)
            if isinstance(value, bool):
                solara.Checkbox(label=name, value=value, on_value=on_value).key(f"{kind}.{name}")
            else:
                Field(name, value, on_value).key(f"{kind}.{name}")


@solara.component
def Field(label: str, value: Any, on_value: Callable[[Any], None], blank: str = "") -> None:
    """It takes effect on Enter, or when it is left."""
    # The browser keeps the draft. Bound to the server, it could be overwritten during play.
    field = solara.v.TextField(
        label=label, value="" if value is None else str(value), placeholder=blank
    )
    solara.v.use_event(field, "change", lambda _field, _event, text: on_value(parse(text or "")))
