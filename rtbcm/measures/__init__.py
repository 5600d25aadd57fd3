"""Numbers that describe a state of opinion."""

from rtbcm.measures.outcomes import (
    effective_clusters,
    entropy,
    group_sizes,
    major_cluster_sizes,
    outcome,
    variance,
)

__all__ = [
    "effective_clusters",
    "entropy",
    "group_sizes",
    "major_cluster_sizes",
    "outcome",
    "variance",
]
