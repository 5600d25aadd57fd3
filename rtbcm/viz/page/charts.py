"""The pictures of a model. Each costs the same however long the model has run."""

from dataclasses import dataclass
from html import escape

import numpy as np

from rtbcm._util.arrays import Floats
from rtbcm.data.notes import counted
from rtbcm.model import OpinionModel
from rtbcm.networks.groups import Groups
from rtbcm.networks.network import Network
from rtbcm.viz.page import svg
from rtbcm.viz.page.history import History, first_coordinate, sample
from rtbcm.viz.page.layout import Layout, links_among
from rtbcm.viz.style import COLOURS

MOST_POINTS = 400
MOST_DOTS = 1000
BINS = 40
LONGEST_LABEL = 10
RASTER_SHARE = 0.25
"""Of the horizon. By default that is 50 mean waits, few enough to tell events apart."""
DASHED = 'stroke-dasharray="6 4"'


@dataclass(frozen=True)
class Chart:
    title: str
    picture: str
    caption: str


def links_chart(network: Network, layout: Layout) -> Chart:
    """The layer under `nodes_picture`, which changes only if the network does."""
    links, count = links_among(network, layout.nodes)
    ends = _on_page(layout)[links].reshape(-1, 4)
    path = "".join(f"M{a:.0f} {b:.0f}L{c:.0f} {d:.0f}" for a, b, c, d in ends)
    opacity = min(0.35, 6 / max(len(links), 1) ** 0.5)
    lines = svg.stroke(path, more=f'stroke-width=".7" opacity="{opacity:.2f}"')
    edges = network.edge_count
    size = f"{edges:,} directed edges" if network.directed else f"{edges // 2:,} ties"
    if isinstance(network, Groups):
        size = f"{counted(edges, 'group')}, each drawn as a ring through its members"
    caption = f"{len(network.nodes):,} nodes, {size}."
    if layout.nodes.size < len(network.nodes):
        caption += f" Showing the {layout.nodes.size:,} best-connected nodes."
    if len(links) < count:
        caption += f" Drawing a sample of {len(links):,} of their {count:,} links."
    return Chart("Network", svg.picture([lines]), caption)


def nodes_picture(model: OpinionModel, history: History, layout: Layout) -> str:
    limits, labels = history.opinion_range, model.network.nodes
    opinions = first_coordinate(model.opinions)[layout.nodes]
    radius = np.clip(48 / layout.nodes.size**0.5, 3, 9)
    shapes = [
        f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius:.1f}" fill="{colour}">'
        f"<title>{escape(str(labels[node]))}: {opinion:.3g}</title></circle>"
        for node, (x, y), opinion, colour in zip(
            layout.nodes, _on_page(layout), opinions, svg.colours(opinions, limits), strict=True
        )
    ]
    x, bottom = svg.WIDTH - 24, svg.HEIGHT / 2 + 64
    shapes += [
        f'<rect x="{x}" y="{bottom - 4 * (k + 1)}" width="10" height="5" fill="{colour}"/>'
        for k, colour in enumerate(svg.PALETTE[::2])
    ]
    shapes += [
        svg.text(x + 5, bottom + 15, f"{limits[0]:.3g}"),
        svg.text(x + 5, bottom - 134, f"{limits[1]:.3g}"),
    ]
    return svg.picture(shapes)


def _on_page(layout: Layout) -> Floats:
    centre = np.array([svg.WIDTH / 2 - 20, svg.HEIGHT / 2])
    return centre + layout.places * (centre - 10)


def trajectory_chart(model: OpinionModel, history: History) -> Chart:
    times, opinions = history.trajectories()
    name = "opinion" if opinions.ndim == 2 else "coordinate 0"
    opinions = opinions if opinions.ndim == 2 else opinions[..., 0]
    limits = history.opinion_range
    axes = svg.Axes((0, _end(model, model.now)), limits)
    first = svg.colours(opinions[:, 0], limits)
    for row, colour in zip(opinions, first, strict=True):
        # The inside of a level stretch adds nothing to the line.
        moves = np.diff(np.round(axes.y(row), 1)) != 0
        kept = np.r_[True, moves[1:] | moves[:-1], True]
        axes.line(times[kept], row[kept], colour, 'opacity=".75" stroke-linecap="square"')
    n = len(model.network.nodes)
    shown = f"A sample of {len(first)} of {n:,} agents" if len(first) < n else "All agents"
    return Chart(
        "Opinions over time", axes.finish("time", name), f"{shown}, coloured by first opinion."
    )


def order_chart(model: OpinionModel, twin: OpinionModel | None, width: int = svg.WIDTH) -> Chart:
    curves = [(model, "chosen clocks" if twin else "Q", COLOURS[1], "")]
    if twin is not None:
        curves.append((twin, "exponential clocks", COLOURS[0], DASHED))
    now = max(each.now for each, *_ in curves)
    axes = svg.Axes((0, _end(model, now)), (0, 1), top=32, width=width)
    for position, (each, name, colour, dashes) in enumerate(curves):
        collected = each.datacollector.model_vars
        stride = len(collected["Q"]) // MOST_POINTS + 1
        # A run that has ended stays in its last state.
        last = each.order_parameter()
        values = [*collected["Q"][::stride], last, last]
        times = [*collected["time"][::stride][: len(values) - 2], each.now, now]
        axes.line(times, values, colour, f'stroke-width="2" stroke-linecap="round" {dashes}')
        if (time := each.convergence_time) is not None:
            axes.line([time, time], [0, last], colour, 'stroke-dasharray="2 3"')
            centre = f'cx="{axes.x(time):.1f}" cy="{axes.y(np.nan_to_num(last)):.1f}"'
            axes.shapes.append(f'<circle {centre} r="4.5" fill="{colour}"/>')
        x = axes.left + 290 * position
        words = name if time is None else f"{name}: converged at t = {time:.4g}"
        axes.shapes.append(svg.stroke(f"M{x} 12h26", colour, f'stroke-width="2" {dashes}'))
        axes.shapes.append(svg.text(x + 32, 16, words, "start"))
    caption = "The share of edges whose ends agree."
    if isinstance(model.network, Groups):
        caption = "The share of groups in which all agree."
    if not model.network.edge_count:
        caption = "This network has no edges, and so no Q."
    return Chart("Agreement", axes.finish("time", "Q"), caption)


def histogram_chart(model: OpinionModel, history: History) -> Chart:
    if model.opinions.ndim > 1:
        return _plane_chart(model, history)
    limits = history.opinion_range
    counts, ends = np.histogram(model.opinions, BINS, limits)
    axes = svg.Axes(limits, (0, svg.round_up(max(counts.max(), 4))))
    xs = axes.x(ends)
    bars = zip(xs, axes.y(counts), svg.colours((ends[1:] + ends[:-1]) / 2, limits), strict=False)
    axes.shapes += [
        f'<rect x="{x + 0.5:.1f}" y="{y:.1f}" width="{xs[1] - xs[0] - 1:.1f}" '
        f'height="{axes.bottom - y:.1f}" fill="{colour}"/>'
        for x, y, colour in bars
    ]
    caption = f"{counted(len(model.cluster_sizes()), 'cluster')} at t = {model.now:.4g}."
    return Chart("Opinions now", axes.finish("opinion", "agents", whole_y=True), caption)


def _plane_chart(model: OpinionModel, history: History) -> Chart:
    """The first two coordinates. Agents at one spot make one larger dot."""
    limits, opinions = history.opinion_range, model.opinions
    axes = svg.Axes(limits, limits)
    for path in history.trajectories()[1]:
        moves = np.r_[True, np.diff(path[:, :2], axis=0).any(axis=1)]
        axes.line(path[moves, 0], path[moves, 1], "currentColor", 'opacity=".12"')
    shown = opinions[sample(len(opinions), MOST_DOTS)]
    pixels = np.column_stack([axes.x(shown[:, 0]), axes.y(shown[:, 1])]).round()
    spots, firsts, counts = np.unique(pixels, axis=0, return_index=True, return_counts=True)
    radii = 2.5 + 12 * np.sqrt((counts - 1) / len(shown))
    dots = zip(spots, radii, svg.colours(shown[firsts, 0], limits), strict=True)
    axes.shapes += [
        f'<circle class="agents" cx="{x:.0f}" cy="{y:.0f}" r="{radius:.1f}" fill="{colour}"/>'
        for (x, y), radius, colour in dots
    ]
    caption = f"{counted(len(model.cluster_sizes()), 'cluster')} at t = {model.now:.4g}."
    caption += (
        " A larger dot holds more agents. Here and in the network, colour shows coordinate 0."
    )
    if len(shown) < len(opinions):
        caption += f" Showing a sample of {len(shown):,}."
    return Chart("Opinions now", axes.finish("coordinate 0", "coordinate 1"), caption)


def event_chart(model: OpinionModel, history: History) -> Chart:
    if not history.take_events(model):
        return Chart("Events", "", "No events were kept. Build the model with record_events=True.")
    start = max(history.events_whole_from, model.now - RASTER_SHARE * model.until)
    end = model.now if 0 < start < model.now else _end(model, model.now)
    arrow = "–" if history.ties else "→"
    prefix = "group " * history.has_groups
    names = [prefix + f" {arrow} ".join(map(_short, row)) for row in history.events]
    left = 14 + int(7 * max(map(len, names), default=4))
    axes = svg.Axes((min(start, end * (1 - 1e-9)), end), (0, max(len(names), 1)), left)
    for row, (name, times) in enumerate(zip(names, history.events.values(), strict=True)):
        y = float(axes.y(len(names) - row - 0.5))
        xs = np.unique(axes.x([time for time in times if time >= start]).round(1))
        marks = "".join(f"M{x} {y - 9:.1f}v18" for x in xs)
        axes.shapes += [
            svg.stroke(f"M{left} {y:.1f}H{axes.right}", more='opacity=".1"'),
            svg.stroke(marks, COLOURS[1], 'class="events" stroke-width="1.2"'),
            svg.text(left - 6, y + 4, name, "end"),
        ]
    count = model.network.edge_count // (2 if history.ties else 1)
    links = "groups" if history.has_groups else "ties" if history.ties else "edges"
    shown = f"a sample of {len(names)} of {count:,}" if len(names) < count else "the"
    return Chart("Events", axes.finish("time"), f"A mark for each event on {shown} {links}.")


def _end(model: OpinionModel, now: float) -> float:
    return min(svg.round_up(max(now, model.until / 100)), max(model.until, now))


def _short(label: object) -> str:
    words = str(label)
    return words if len(words) <= LONGEST_LABEL else words[: LONGEST_LABEL - 1] + "…"
