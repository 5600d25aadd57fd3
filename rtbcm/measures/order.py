"""The order parameter and clusters. `states` has a row of opinions for each time."""

from itertools import pairwise

import numpy as np

from rtbcm._jit.kernels import kernel
from rtbcm._util.arrays import Flags, Floats, Indices
from rtbcm.networks.wiring import Wiring

WIDEST_CLUSTER = 5.0
"""In tolerances."""


def order_parameters(wiring: Wiring, states: Floats, tolerance: float) -> Floats:
    """Q: the share of edges whose ends differ by less than the tolerance. NaN with no edges."""
    if not (edge_count := wiring.original.edge_count):
        return np.full(len(states), np.nan)
    if wiring.complete:
        return 2 * _close_pairs(np.sort(states), tolerance) / edge_count
    return _agreeing(wiring.table, states, tolerance) / edge_count


def cluster_starts(states: Floats, tolerance: float, widest: float = WIDEST_CLUSTER) -> Flags:
    """Which gaps between sorted opinions part two clusters.

    A gap of at least the tolerance does. A run wider than `widest` tolerances is a spread, and is
    cut at its widest gap, again and again, until no piece is that wide.
    """
    ascending = np.sort(states)
    cuts = _cuts(np.atleast_2d(ascending), tolerance, widest * tolerance)
    return cuts if states.ndim == 2 else cuts[0]


def cluster_sizes(opinions: Floats, tolerance: float, widest: float = WIDEST_CLUSTER) -> list[int]:
    starts = cluster_starts(opinions, tolerance, widest).nonzero()[0] + 1
    return [end - start for start, end in pairwise([0, *starts.tolist(), opinions.size])]


@kernel
def _cuts(sorted_states: Floats, tolerance: float, widest: float) -> Flags:
    """In O(n) a row, however uneven the cuts.

    When a gap's turn comes, its piece reaches to the nearest wider gap on each side, and the gap
    is cut if that piece is too wide. A stack of falling gaps finds those ends. Of equal gaps, the
    lowest goes first.
    """
    rows, n = sorted_states.shape
    cuts, stack = np.zeros((rows, n - 1), dtype=np.bool_), np.empty(n, dtype=np.int64)
    for row in range(rows):
        x, height = sorted_states[row], 0
        for k in range(n):
            following = x[k + 1] - x[k] if k < n - 1 else np.inf
            while height:
                top = stack[height - 1]
                gap = x[top + 1] - x[top]
                if gap >= following:
                    break
                height -= 1
                first = stack[height - 1] + 1 if height else 0
                cuts[row, top] = (gap >= tolerance) | (x[k] - x[first] > widest)
            stack[height] = k
            height += 1
    return cuts


@kernel
def _agreeing(table: Indices, states: Floats, tolerance: float) -> Indices:
    counts = np.empty(len(states), dtype=np.int64)
    for row, opinions in enumerate(states):
        count = 0
        for edge in range(len(table)):
            gap = opinions[np.uint32(table[edge, 0])] - opinions[np.uint32(table[edge, 1])]
            count += abs(gap) < tolerance
        counts[row] = count
    return counts


@kernel
def _close_pairs(sorted_states: Floats, tolerance: float) -> Indices:
    counts = np.zeros(len(sorted_states), dtype=np.int64)
    for row, ascending in enumerate(sorted_states):
        lowest = 0
        for k in range(ascending.size):
            while ascending[k] - ascending[lowest] >= tolerance:
                lowest += 1
            counts[row] += k - lowest
    return counts
