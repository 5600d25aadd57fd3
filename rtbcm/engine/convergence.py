"""The test of convergence.

A run has converged when no edge is unsettled. One unsettled edge, the *witness*, proves that it
has not, so the search for another is needed only when the witness settles.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from rtbcm._jit.dispatch import method
from rtbcm._jit.kernels import inlined, kernel, portable
from rtbcm._util.arrays import Indices
from rtbcm.engine.state import State
from rtbcm.networks.complete import complete_edge, ends_of

NO_WITNESS = -1
QUICK_SCAN = 2**14
"""Up to this many edges, trying them all is as quick as a sort."""

unsettled = method("unsettled")


class Search(NamedTuple):
    """`test` has the method `unsettled(speaker, listener)`. `table` is the wiring's."""

    test: Any
    mutual: bool
    table: Indices
    edge_count: int
    max_edges_scanned: int


@inlined
def witness_ends(edge: int, table: Indices, n: int) -> tuple[int, int]:
    if table.size:
        return int(table[edge, 0]), int(table[edge, 1])
    return ends_of(edge, n)


@portable
def is_witness(search: Search, speaker: Any, listener: Any) -> bool:
    return unsettled(search.test, speaker, listener) or (
        search.mutual and unsettled(search.test, listener, speaker)
    )


def scan_edges(search: Search, records: Any, edge: int) -> int:
    """The first unsettled edge from this one on, going round, or NO_WITNESS."""
    for _ in range(search.max_edges_scanned):
        speaker, listener = witness_ends(edge, search.table, len(records))
        if is_witness(search, records[speaker], records[listener]):
            return edge
        edge = edge + 1 if edge + 1 < search.edge_count else 0
    return NO_WITNESS


find_witness = kernel(scan_edges)


class Convergence:
    """A run's witness, or else the time since which it has had none.

    `own_test` gives a rule's own test as it now stands: a named tuple if that is compiled.
    """

    def __init__(self, state: State, mutual: bool, own_test: Callable[[], Any] | None) -> None:
        self._state, self._mutual, self._own_test = state, mutual, own_test
        self.witness, self._edits_tested = NO_WITNESS, -1
        self.time: float | None = None
        self._edge_count = self._max_edges_scanned = state.wiring.original.edge_count
        if state.wiring.complete and not own_test:
            self._max_edges_scanned = min(self._edge_count, max(2 * state.records.size, QUICK_SCAN))

    @property
    def outdated(self) -> bool:
        """Whether the state has been edited since it was last tested."""
        return self._edits_tested != self._state.edits and not self._state.updating

    def search(self) -> Search:
        test, table = (
            self._own_test() if self._own_test else self._state.space,
            self._state.wiring.table,
        )
        return Search(test, self._mutual, table, self._edge_count, self._max_edges_scanned)

    def test(self, now: float) -> None:
        search, first = self.search(), max(self.witness, 0)
        if isinstance(search.test, tuple):
            self.accept(find_witness(search, self._state.records, first), now)
        else:
            self.accept(scan_edges(search, self._state.agent_list, first), now)
        self._edits_tested = self._state.edits

    def accept(self, witness: int, now: float) -> None:
        """Take the result of a scan."""
        if witness == NO_WITNESS and self._max_edges_scanned < self._edge_count:
            # The widest gap makes the best witness, as it will last longest.
            records = self._state.records
            if pair := self._state.space.widest_unsettled(
                records["opinion"], records["confidence"]
            ):
                witness = complete_edge(*pair, records.size)
        self.witness = witness
        if witness != NO_WITNESS:
            self.time = None
        elif self.time is None:
            self.time = now
