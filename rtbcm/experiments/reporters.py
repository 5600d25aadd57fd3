"""The `measures` that a scenario can ask for, as reporters for the DataCollector."""

from collections.abc import Callable
from typing import Any

from rtbcm import measures
from rtbcm._util import checks
from rtbcm.model import OpinionModel

MEASURES: dict[str, Callable[[OpinionModel], Any]] = {
    "major_clusters": lambda model: len(measures.major_cluster_sizes(model)),
    "stragglers": lambda model: len(model.network.nodes) - sum(measures.major_cluster_sizes(model)),
    "largest_cluster": lambda model: max(model.cluster_sizes()) / len(model.network.nodes),
    "groups": lambda model: len(measures.group_sizes(model)),
    "entropy": measures.entropy,
    "variance": measures.variance,
    "mean_opinion": lambda model: float(model.opinions.mean()),
    "outcome": measures.outcome,
    "unanimity": lambda model: len(model.cluster_sizes()) == 1,
    "consensus": lambda model: measures.outcome(model) == "consensus",
    "polarization": lambda model: measures.outcome(model) == "polarization",
    "fragmentation": lambda model: measures.outcome(model) == "fragmentation",
}


def reporters_for(names: object) -> dict[str, Callable[[OpinionModel], Any]]:
    if not isinstance(names, list):
        raise ValueError(
            f'measures must be a list, such as ["entropy"], not {checks.brief(names)}.'
        )
    return {checks.choice("measures", name, MEASURES): MEASURES[name] for name in names}
