"""What updates that share an instant see of each other's writes.

Each reads every agent as it was just before the instant, so their order does not matter. There is
one exception, without which `speaker.heard += 1` would lose counts: once the rule is seen to write
a field on its speakers, it reads that field of its speakers as it stands. The same holds for the
fields that it writes on the listener.

Plain and compiled rules both follow this, each with the tools below.
"""

from collections.abc import Iterable

import numpy as np

from rtbcm.arrays import Flags, Floats, inlined
from rtbcm.population import Population

ON_LISTENER, ON_SPEAKER, IN_TURN = range(3)
"""The rows of `written`, which has a column for each field of an agent's record. The last marks
the fields of which one update has met another's write."""


def nothing_written(population: Population) -> Flags:
    return np.zeros((3, len(population.agents.dtype.descr)), dtype=bool)


@inlined
def lend(
    views: Floats,
    slot: int,
    live: Floats,
    agent: int,
    before: Floats,
    row: int,
    written: Flags,
    width: int,
) -> None:
    """Copy the agent twice: to `views[0]` for the update, and to `views[1]` to see its changes.

    Slot 0 is the listener's. All but `written` hold agents' records as rows of `width` floats.
    """
    role = ON_SPEAKER if slot else ON_LISTENER
    for field in range(width):
        value = before[row, field]
        if written[role, field] and live[agent, field] != value:
            value, written[IN_TURN, field] = live[agent, field], True
        views[0, slot, field] = views[1, slot, field] = value


@inlined
def take_back(
    views: Floats, slot: int, live: Floats, agent: int, written: Flags, width: int
) -> None:
    for field in range(width):
        value, lent = views[0, slot, field], views[1, slot, field]
        if value != lent:
            written[ON_SPEAKER if slot else ON_LISTENER, field] = True
            if live[agent, field] != lent:
                value, written[IN_TURN, field] = live[agent, field] + (value - lent), True
            live[agent, field] = value


class HeldWrites:
    """`lend` and `take_back` for a plain rule, which may read any agent.

    So between updates, the records hold what a speaker would show.
    """

    def __init__(self, population: Population, written: Flags) -> None:
        self._population, self._written = population, written
        self._fields = {name: k for k, name in enumerate(population.agents.dtype.names or ())}
        self._before: dict[tuple[str, int], float] = {}
        self._live: dict[tuple[str, int], float] = {}
        population.journal = {}

    def lend(self, listener: int, speakers: Iterable[int]) -> None:
        if self._live:
            for role, agents in ((ON_LISTENER, [listener]), (ON_SPEAKER, speakers)):
                for cell in self._held(agents):
                    if self._show(cell, role) != self._before[cell]:
                        self._written[IN_TURN, self._fields[cell[0]]] = True

    def take_back(self, listener: int) -> None:
        records, journal = self._population.agents, self._population.journal
        assert journal is not None
        for (name, agent), lent in journal.items():
            if (value := records[name].item(agent)) != lent:
                cell, field = (name, agent), self._fields[name]
                self._written[ON_LISTENER if agent == listener else ON_SPEAKER, field] = True
                self._before.setdefault(cell, lent)
                if (live := self._live.get(cell, lent)) != lent:
                    value, self._written[IN_TURN, field] = live + (value - lent), True
                self._live[cell] = value
                self._show(cell, ON_SPEAKER)
        journal.clear()
        for cell in self._held([listener]):
            self._show(cell, ON_SPEAKER)

    def close(self, *, keep: bool) -> None:
        journal, self._population.journal = self._population.journal or {}, None
        for (name, agent), value in (self._live if keep else journal | self._before).items():
            self._population.agents[name][agent] = value

    def _held(self, agents: Iterable[int]) -> list[tuple[str, int]]:
        return [(name, k) for k in agents for name in self._fields if (name, k) in self._live]

    def _show(self, cell: tuple[str, int], role: int) -> float:
        name, agent = cell
        value = (self._live if self._written[role, self._fields[name]] else self._before)[cell]
        self._population.agents[name][agent] = value
        return value
