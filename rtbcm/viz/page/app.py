"""The page: Mesa's `SolaraViz`, with rtbcm's controls and views."""

from dataclasses import replace
from pathlib import Path
from weakref import WeakSet

import solara

from rtbcm._mesa.page import SolaraViz
from rtbcm._util.spreadsheets import to_csv
from rtbcm.experiments.catalog import Config
from rtbcm.model import OpinionModel
from rtbcm.viz.page import charts, views
from rtbcm.viz.page.controls import Controls
from rtbcm.viz.page.menus import in_force
from rtbcm.viz.page.run import Run
from rtbcm.viz.page.source import Source

STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
WIDE = 940
"""A picture over two columns, with text of the same size as the others."""
PLAY_INTERVAL = 41
"""Milliseconds. Mesa's slider goes from 1 in tens."""

served: Source | None = None
"""Set by `rtbcm serve`. Solara finds `Page` by name, and gives it no arguments."""


@solara.component
def Page() -> None:
    assert served is not None, "Start this page with `rtbcm serve`."
    Explorer(served)


@solara.component
def Explorer(source: Source) -> None:
    # State lives in hooks, so each tab has its own.
    settings, change = solara.use_state(source.settings)
    version = repr(settings)
    # Mesa's buttons remember that a run has ended, so new settings need new buttons. The sidebar
    # would reuse the old ones, even under a new key, unless they are absent for one render.
    mounted, set_mounted = solara.use_state(version)
    solara.use_effect(lambda: set_mounted(version), [version])
    with solara.Div():
        solara.Title(source.title)
        solara.Style(STYLE)
        with solara.Sidebar():
            Controls(source, settings, change).key("settings")
        if mounted == version:
            Player(source, in_force(settings, source))


@solara.component
def Player(source: Source, settings: Config) -> None:
    arguments = {"source": source, "settings": settings, "players": solara.use_memo(WeakSet, [])}
    run = solara.use_reactive(solara.use_memo(lambda: Run(**arguments), []))

    def abandon() -> None:
        run.peek().abandoned = True  # Or Mesa's thread would play it to the end, unseen.

    solara.use_effect(lambda: abandon, [])
    with solara.Div():
        # The views stand outside Mesa's grid, whose fixed cells would not fit on one screen.
        SolaraViz(
            run,
            components=[],
            model_params=arguments,
            name=source.title,
            play_interval=PLAY_INTERVAL,
        )
        Results(source, run.value)


@solara.component
def Results(source: Source, run: Run) -> None:
    with solara.Div(classes=["rtbcm-results"]):
        if run.model is None:
            solara.Error(run.problem, classes=["rtbcm-problem"])
        else:
            Frame(source, run, run.model)


@solara.component
def Frame(source: Source, run: Run, model: OpinionModel) -> None:
    """All views in one component, as Solara goes over the whole page for each that it redraws."""
    with views.current(model) as history, solara.Div():
        with solara.Div(classes=["rtbcm-heading"]):
            solara.Text(run.status, classes=["rtbcm-status"])
            Downloads(source, run)
        with solara.Div():
            if run.problem:
                solara.Error(run.problem, classes=["rtbcm-problem"])
            for note in source.notes:
                solara.Text(note, classes=["rtbcm-note"])
        with solara.Div(classes=["rtbcm-views"]):
            with solara.Div(classes=["rtbcm-wide"]):
                order = charts.order_chart(model, run.twin, WIDE)
                views.Panel(replace(order, caption=f"{order.caption} {run.about_twin}"))
            views.use_network_panel(model, history)
            views.Panel(charts.event_chart(model, history))
            views.Panel(charts.trajectory_chart(model, history))
            views.Panel(charts.histogram_chart(model, history))


@solara.component
def Downloads(source: Source, run: Run) -> None:
    files = solara.use_memo(
        lambda: {
            "scenario.toml": lambda: source.scenario_text(run.settings).encode(),
            "series.csv": lambda: to_csv(run.series()),
            "opinions.csv": lambda: to_csv(run.opinions()),
        },
        [run],
    )
    with solara.Div(classes=["rtbcm-downloads"]):
        for name, content in files.items():
            with solara.FileDownload(content, filename=name):
                solara.Button(name, icon_name="mdi-download", text=True, small=True)
