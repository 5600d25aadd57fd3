"""The convergence test.

A run has converged when no edge is unsettled. One unsettled edge, the *witness*, proves that it
has not, so the search for another is needed only when the witness settles.
"""

import numpy as np

from rtbcm._jit.kernels import inlined, kernel
from rtbcm._util.arrays import Indices, Records
from rtbcm.measures.neighbours import windows
from rtbcm.networks.complete import complete_edges, ends_of

NO_WITNESS = -1

Search = tuple[Indices, int, int, float, bool]
"""The table of ends, the number of edges, how many to try, the tolerance, and `mutual`."""


@inlined
def witness_ends(edge: int, table: Indices, n: int) -> tuple[int, int]:
    if table.size:
        return int(table[edge, 0]), int(table[edge, 1])
    return ends_of(edge, n)


@inlined
def unsettled(speaker: np.void, listener: np.void, tolerance: float, mutual: bool) -> bool:
    gap = abs(speaker["opinion"] - listener["opinion"])
    heard = (gap < listener["confidence"]) | (mutual & (gap < speaker["confidence"]))
    return heard & (gap >= tolerance)


@kernel
def find_witness(first: int, agents: Records, search: Search) -> int:
    """The first unsettled edge from `first` on, going round, or NO_WITNESS."""
    table, edge_count, tries, tolerance, mutual = search
    edge = first
    for _ in range(tries):
        speaker, listener = witness_ends(edge, table, agents.size)
        if unsettled(agents[speaker], agents[listener], tolerance, mutual):
            return edge
        edge = edge + 1 if edge + 1 < edge_count else 0
    return NO_WITNESS


def find_witness_among_all(agents: Records, tolerance: float) -> int:
    """For a complete network, in O(n log n): the widest unsettled gap, which will last longest."""
    order = np.argsort(agents["opinion"])
    opinions = agents["opinion"][order]
    firsts, lasts = windows(opinions, agents["confidence"][order])
    farthest = np.where(opinions - opinions[firsts] > opinions[lasts] - opinions, firsts, lasts)
    gaps = np.abs(opinions[farthest] - opinions)
    listener = gaps.argmax(keepdims=True)
    if gaps[listener] < tolerance:
        return NO_WITNESS
    return int(complete_edges(order[farthest[listener]], order[listener], agents.size)[0])
