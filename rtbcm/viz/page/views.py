"""The charts as Solara components, which Mesa redraws after each step."""

from collections.abc import Iterator
from contextlib import contextmanager

import solara

from rtbcm._mesa.page import update_counter
from rtbcm._util import checks
from rtbcm.model import OpinionModel
from rtbcm.viz.page import charts
from rtbcm.viz.page.history import History, history_of
from rtbcm.viz.page.layout import layout_of


@solara.component
def NetworkView(model: OpinionModel) -> None:
    """The network, coloured by opinion. Of a large one, the best-connected nodes."""
    with current(model) as history:
        use_network_panel(model, history)


@solara.component
def TrajectoryView(model: OpinionModel) -> None:
    """Opinions against time. Of many agents, a sample."""
    with current(model) as history:
        Panel(charts.trajectory_chart(model, history))


@solara.component
def OrderView(model: OpinionModel) -> None:
    """Q against time, with convergence marked."""
    with current(model):
        Panel(charts.order_chart(model, None))


@solara.component
def HistogramView(model: OpinionModel) -> None:
    """The histogram of opinions, or their plane if they have several coordinates."""
    with current(model) as history:
        Panel(charts.histogram_chart(model, history))


@solara.component
def EventView(model: OpinionModel) -> None:
    """A few edges' events. The model needs `record_events=True`, and this empties its log."""
    with current(model) as history:
        Panel(charts.event_chart(model, history))


def use_network_panel(model: OpinionModel, history: History) -> None:
    """The layout is computed once for a model, and the links once for each of its networks."""
    network = model.network
    layout = solara.use_memo(lambda: layout_of(network), [model])
    # Comparing networks would cost as much as drawing them. The memo keeps this one alive.
    _, links = solara.use_memo(
        lambda: (network, charts.links_chart(network, layout)), [model, id(network)]
    )
    Panel(links, over=charts.nodes_picture(model, history, layout))


@contextmanager
def current(model: OpinionModel) -> Iterator[History]:
    """Hold the model still, with its history up to date, and draw again after the next step."""
    checks.instance("model", model, OpinionModel, "OpinionModel()")
    update_counter.get()
    history = history_of(model)
    with history.lock:
        history.observe(model)
        yield history


@solara.component
def Panel(chart: charts.Chart, over: str = "") -> None:
    with solara.Div(classes=["rtbcm-view"], style="padding: 8px 12px; min-width: 0"):
        solara.Text(chart.title, style="display: block; font-size: 16px; font-weight: 500")
        with solara.Div(style="display: grid"):
            for layer in (chart.picture, over):
                # The charts escape all text that comes from users.
                solara.HTML(unsafe_innerHTML=layer, style="grid-area: 1 / 1")
        solara.Text(chart.caption, style="display: block; font-size: 12px; opacity: 0.75")
