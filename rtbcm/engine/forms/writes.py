"""What updates that share an instant see of each other's writes.

Each reads every agent as it was just before the instant, so their order does not matter. There is
one exception, without which `speaker.heard += 1` would lose counts: once the rule is seen to write
a field on its speakers, it reads that field of its speakers as it stands. The same holds for the
fields that it writes on the listener. If the first such write lands on a number that another update
of the instant has changed, the update is made again, now seeing that change.

Plain and compiled rules both follow this, each with the tools below.
"""

import inspect
from collections.abc import Iterable

import numpy as np

from rtbcm._jit.constants import assignments_in
from rtbcm._jit.kernels import inlined
from rtbcm._util.arrays import Flags, Floats
from rtbcm.engine.state import Population
from rtbcm.rules.base import UpdateRule

ON_LISTENER, ON_SPEAKER, IN_TURN = range(3)
"""The rows of `written`, which has a column for each field of an agent's record. The last marks
the fields of which one update has met another's write."""


def known_writes(rule: UpdateRule, population: Population) -> Flags:
    """`written`, with the fields that `update` is plainly seen to write in both roles.

    Only those can need an update to be made again, which would use up random numbers.
    """
    roles: tuple[set[str], set[str]] = set(), set()
    for owner in type(rule).__mro__:
        if inspect.isfunction(update := inspect.unwrap(vars(owner).get("update", len))):
            own = update.__code__.co_varnames[:2]
            for variable, name in assignments_in(update.__code__):
                if variable not in own[:1]:
                    roles[variable not in own].add(name)
    both = [name in roles[0] & roles[1] for name in population.agents.dtype.names or ()]
    return np.array([both, both, [False] * len(both)])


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
def clashes(views: Floats, slot: int, live: Floats, agent: int, written: Flags, width: int) -> bool:
    """Note what the update wrote, and whether it did so over a change that it could not see."""
    found = False
    for field in range(width):
        if views[0, slot, field] != views[1, slot, field]:
            written[ON_SPEAKER if slot else ON_LISTENER, field] = True
            found |= abs(live[agent, field] - views[1, slot, field]) > 0  # NaN is no clash.
    return found


@inlined
def take_back(views: Floats, slot: int, live: Floats, agent: int, width: int) -> None:
    for field in range(width):
        if views[0, slot, field] != views[1, slot, field]:
            live[agent, field] = views[0, slot, field]


class HeldWrites:
    """`lend`, `clashes` and `take_back` for a plain rule, which may read any agent.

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

    def take_back(self, listener: int) -> bool:
        """False if the update clashed, and must be made again."""
        records, journal = self._population.agents, self._population.journal
        assert journal is not None
        values = {(name, agent): records[name].item(agent) for name, agent in journal}
        values = {cell: value for cell, value in values.items() if value != journal[cell]}
        sound = True
        for cell in values:
            role = ON_LISTENER if cell[1] == listener else ON_SPEAKER
            self._written[role, self._fields[cell[0]]] = True
            sound &= self._live.get(cell, journal[cell]) == journal[cell]
        for cell, value in values.items():
            self._before.setdefault(cell, journal[cell])
            self._live[cell] = value if sound else self._live.get(cell, journal[cell])
        journal.clear()
        for cell in (*values, *self._held([listener])):
            self._show(cell, ON_SPEAKER)
        return sound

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
