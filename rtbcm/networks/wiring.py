"""Where each edge runs at this moment of a run."""

from functools import cached_property
from typing import Any

import numpy as np

from rtbcm._jit.kernels import kernel, prefetch
from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices, read_only
from rtbcm.networks.complete import CompleteNetwork, complete_ends
from rtbcm.networks.network import Network, ends_table

NOT_STORED: Indices = read_only(np.empty((0, 2), dtype=np.int32))


class Wiring:
    """Edges keep their numbers, and so their clocks, when their ends move.

    `table` has the source and target of each edge, and is empty where the network is `complete`.
    """

    def __init__(self, network: Network) -> None:
        self.original, self.moves = network, 0
        self.complete = isinstance(network, CompleteNetwork)
        self.table = NOT_STORED if self.complete else ends_table(network)
        self._current: Network | None = network

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        read_only(self.table)  # Kernels are compiled anew for arrays that can be written.

    @property
    def network(self) -> Network:
        if self._current is None:
            old, (sources, targets) = self.original, self.table.T
            once = slice(None) if old.directed else sources < targets
            self._current = Network(
                old.nodes,
                sources[once],
                targets[once],
                directed=old.directed,
                node_attributes=old.node_attributes,
                edge_attributes={
                    name: values[once] for name, values in old.edge_attributes.items()
                },
            )
        return self._current

    def ends(self, edges: Indices) -> Indices:
        """A new row of the source and target for each of these edges."""
        if self.complete:
            return complete_ends(edges, len(self.original.nodes))
        return _gather(edges, self.table)

    @cached_property
    def weights(self) -> Floats:
        if (weights := self.original.edge_attributes.get("weight")) is None:
            raise ValueError(
                "The network has no edge attribute 'weight'. Give its edges one, or name a file's "
                "column for it, as in columns='source,target,weight'."
            )
        if not checks.non_negative_numbers("The edges' weights", weights).all():
            raise ValueError("The edges' weights include 0. Remove those edges.")
        return weights

    @cached_property
    def heard(self) -> list[dict[int, int]]:
        """For each listener, the edge from each of its speakers."""
        heard: list[dict[int, int]] = [{} for _ in self.original.nodes]
        for edge, (speaker, listener) in enumerate(ends_table(self.original).tolist()):
            heard[listener][speaker] = edge
        return heard

    def move(self, listener: int, old: int, new: int) -> None:
        """Make the listener's edge from `old` come from `new`. A tie moves as a whole."""
        labels, heard = self.original.nodes, self.heard
        if old not in heard[listener]:
            raise ValueError(f"Node {labels[listener]!r} has no edge from {labels[old]!r} to move.")
        if new == listener or new in heard[listener]:
            raise ValueError(
                f"Node {labels[listener]!r} cannot gain an edge from {labels[new]!r}: that would "
                "be a self-loop or a repeat. Choose an agent that is not yet its neighbour."
            )
        if not (self.moves and self.table.flags.owndata):  # The original may be shared.
            self.table = self.table.copy()
        self.table.flags.writeable = True
        edge = heard[listener][new] = heard[listener].pop(old)
        self.table[edge, 0] = new
        if not self.original.directed:
            opposite = heard[new][listener] = heard[old].pop(listener)
            self.table[opposite, 1] = new
        read_only(self.table)
        self.moves, self._current = self.moves + 1, None


@kernel
def _gather(edges: Indices, table: Indices) -> Indices:
    rows, gathered = table.reshape(-1).view(np.int64), np.empty(edges.size, dtype=np.int64)
    far = rows.size > 2**20  # Too large for the processor's caches.
    for k in range(edges.size):
        if far:
            prefetch(rows, edges[min(k + 64, edges.size - 1)])
        gathered[k] = rows[np.uint64(edges[k])]
    return gathered.view(np.int32).reshape(-1, 2)
