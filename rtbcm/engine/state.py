"""What events and users change in a run: the agents' numbers, and where the edges run."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rtbcm._util.arrays import Floats, Records
from rtbcm.measures.space import OpinionSpace
from rtbcm.networks.network import Network
from rtbcm.networks.wiring import Wiring


class Journal(NamedTuple):
    """The fields that were read, and each field and agent written, with its earlier value."""

    reads: set[str]
    writes: dict[tuple[str, int], float]


class State:
    """Apart from the kernels that apply events, only these methods change it.

    Attributes:
        records: A record of numbers for each node.
        agent_list: Mesa's agents, once they are made. Each is a view of its record.
        edits: How often it has been changed other than by an event.
        updating: Whether a plain rule's `update` is running.
    """

    def __init__(
        self, space: OpinionSpace, network: Network, opinions: Floats, confidence: Floats
    ) -> None:
        self.space, self.wiring = space, Wiring(network)
        self.records = _records({"opinion": opinions, "confidence": confidence})
        self.agent_list: list[Any] = []
        self.value_names: tuple[str, ...] = ()
        self.edits, self.updating = 0, False
        self._journal: Journal | None = None

    def add_values(self, values: Mapping[str, Floats]) -> None:
        """Give each record its index, and these fields."""
        old = {name: self.records[name] for name in ("opinion", "confidence")}
        index = np.arange(self.records.size, dtype=np.int64)
        self.records, self.value_names = _records({**old, "index": index, **values}), tuple(values)

    def add_agent(self, agent: Any) -> int:
        self.agent_list.append(agent)
        return len(self.agent_list) - 1

    def read(self, name: str) -> Floats:
        if self._journal:
            self._journal.reads.add(name)
        return self.records[name]

    def write(self, name: str, node: int, value: float) -> None:
        column = self.records[name]
        if self._journal:
            self._journal.writes.setdefault((name, node), column.item(node))
        column[node] = value
        self.edits += not self.updating

    def write_all(self, name: str, values: Floats) -> None:
        self.records[name] = values
        self.edits += not self.updating

    def write_result(self, name: str, node: int | slice, value: float | Floats) -> None:
        """Write what an event decided, which is no edit."""
        self.records[name][node] = value

    def move_edge(self, listener: int, old: int, new: int) -> None:
        self.wiring.move(listener, old, new)
        self.edits += not self.updating

    def update(self, work: Callable[..., None], *arguments: object) -> None:
        """Run a plain rule's updates, whose writes are part of an event."""
        self.updating = True
        try:
            work(*arguments)
        finally:
            self.updating = False

    def open_journal(self) -> Journal:
        self._journal = Journal(set(), {})
        return self._journal

    def close_journal(self) -> None:
        self._journal = None


def _records(columns: Mapping[str, Any]) -> Records:
    fields = [(name, column.dtype) for name, column in columns.items()]
    records = np.empty(len(columns["opinion"]), np.dtype(fields, align=True))
    for name, column in columns.items():
        records[name] = column
    return records
