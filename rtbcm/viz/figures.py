"""Drawing the figures of stored results."""

import logging
from pathlib import Path

from matplotlib.figure import Figure

from rtbcm.data.files import FilePath
from rtbcm.experiments.figure_specs import FigureSpec, figure_specs
from rtbcm.experiments.results import Results
from rtbcm.viz.outcomes import draw_convergence, draw_curve, draw_heatmap, draw_outcomes
from rtbcm.viz.panels import Layout, shown_setups
from rtbcm.viz.style import save, styled
from rtbcm.viz.time_courses import draw_opinions, draw_series

DRAW = {
    "series": draw_series,
    "opinions": draw_opinions,
    "convergence": draw_convergence,
    "outcomes": draw_outcomes,
    "curve": draw_curve,
    "heatmap": draw_heatmap,
}


def plot_results(results: Results, folder: FilePath | None = None) -> dict[str, Figure]:
    """The scenario's figures, by name. With a `folder`, each is saved there as PNG and PDF."""
    if results.runs.empty:
        why = "Every run failed" if results.manifest["complete"] else "No run has finished yet"
        raise ValueError(f"{why}, so there is nothing to draw.")
    figures = {}
    with styled():
        for spec in figure_specs(results.manifest["scenario"]):
            if (figure := _draw(results, spec)) is None:
                continue
            figures[spec.name] = figure
            if folder is None:
                figure.draw_without_rendering()  # Makes the tick labels while the style holds.
            else:
                Path(folder).mkdir(parents=True, exist_ok=True)
                save(figure, Path(folder, spec.name))
    return figures


def _draw(results: Results, spec: FigureSpec) -> Figure | None:
    """None if it needs runs that an unfinished experiment lacks."""
    try:
        if not shown_setups(results, spec):
            raise ValueError("None of its set-ups has anything to show.")
        return DRAW[spec.kind](Layout(results, spec))
    except ValueError as error:
        if results.manifest["complete"]:
            raise
        logging.getLogger("rtbcm").warning("Figure %s cannot be drawn yet. %s", spec.name, error)
        return None
