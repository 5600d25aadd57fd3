"""The loops over events that a user's compiled `update` is built into."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted

from rtbcm._jit.constants import Baked, require_unchanged
from rtbcm._util.arrays import Flags, Floats, Indices, Records
from rtbcm._util.cautions import caution
from rtbcm.engine.convergence import NO_WITNESS, Search, unsettled, witness_ends
from rtbcm.engine.endpoints import CACHED_AGENTS, Meetings, fetch_ahead
from rtbcm.engine.forms.writes import clashes, lend, take_back
from rtbcm.engine.state import LARGEST_OPINION, Population
from rtbcm.rules import compiling
from rtbcm.rules.base import UpdateRule
from rtbcm.schedulers.base import Block

Function = Callable[..., Any]

MOST_QUIET_COMPILATIONS = 3


class Kernels(NamedTuple):
    update: Any
    settled: Any
    find_witness: Function
    apply_pairs: Function
    apply_gatherings: Function


@dataclass(frozen=True)
class Source:
    """What kernels are made from. Sources that would give the same machine code are equal."""

    key: Hashable
    record: np.dtype[Any]
    """Numba would pass one type of record for another that starts alike."""
    update: Function = field(compare=False)
    settled: Function | None = field(compare=False)
    assigns: bool = field(compare=False)


class CompiledCustomRule:
    def __init__(
        self,
        rule: UpdateRule,
        population: Population,
        written: Flags,
        rng: np.random.Generator | None,
    ) -> None:
        self._rule, self._population, self._meetings = rule, population, Meetings(population)
        self._written, self.rng = written, rng
        self._compilations = 0
        self._source: Source | None = None
        self.refresh()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": None, "_kernels": None, "_compilations": 0}

    @property
    def sees_arrays(self) -> bool:
        """Nothing else of the rule can be written from a kernel."""
        return any(isinstance(value, np.ndarray | tuple) for value in self._own())

    def refresh(self) -> None:
        """Compile anew if a global that the rule reads has changed."""
        update, settled = map(compiling.compiled_source, (self._rule.update, self._rule.settled))
        assert update is not None
        baked = Baked(update, settled)
        source = Source(baked.key, self._population.agents.dtype, update, settled, baked.assigns)
        if source != self._source:
            self._take(source, baked)
        # Helpers that come as the rule's attributes are called as they are.
        for value in self._own():
            for helper in filter(is_jitted, value if isinstance(value, tuple) else ()):
                require_unchanged([(helper, Baked(helper.py_func).key)])

    def _take(self, source: Source, baked: Baked) -> None:
        update, settled = source.update, source.settled
        compiling.refuse_unseeded(update)
        compiling.mention_unseeded(baked.functions)
        require_unchanged(baked.sealed)
        self._takes_rng = compiling.takes_rng(update)
        self._names = compiling.parameter_names(self._rule, [update, settled or update])
        # Compile the user's functions now and alone, so that a fault is theirs, and early.
        self._kernels, agent = _kernels(source), numba.from_dtype(source.record)
        self._compile_update(update, numba.types.UniTuple(agent, 1))
        if settled:
            _compile(self._kernels.settled, settled, (numba.typeof(self._own()), agent, agent))
        self._source, self._compilations = source, self._compilations + 1
        if self._compilations == MOST_QUIET_COMPILATIONS + 1:
            caution(
                f"A global that {update.__qualname__} reads keeps changing, and each new value is "
                "compiled, which takes seconds. Make it an attribute of the rule."
            )

    def _own(self) -> Any:
        return compiling.parameters(self._rule, self._names)

    def _compile_update(self, update: Function, speakers: Any) -> None:
        agent = numba.from_dtype(self._population.agents.dtype)
        chance = [numba.typeof(self.rng)] if self._takes_rng else []
        signature = numba.typeof(self._own()), agent, speakers, *chance
        _compile(self._kernels.update, update, signature)

    def find_witness(self, first: int) -> int:
        self.refresh()
        state = self._own(), self._population.agents
        return self._kernels.find_witness(first, *state, self._population.search())

    def apply(self, block: Block, start: int, stop: int, witness: int) -> tuple[int, int]:
        agents, rng = self._population.agents, self.rng if self._takes_rng else None
        rest = start, stop, witness, self._own(), rng, agents, self._written
        search = self._population.search()
        if block.offsets is None:
            return self._kernels.apply_pairs(self._meetings.pairs(block), *rest, search)
        assert self._source is not None
        self._compile_update(self._source.update, numba.typeof(agents))
        return self._kernels.apply_gatherings(*self._meetings.gatherings(block)[:4], *rest, search)


def _compile(function: Any, original: Function, signature: tuple[Any, ...]) -> None:
    try:
        if signature not in function.overloads:
            function.compile(signature)
        result = function.overloads[signature].signature.return_type
        if not isinstance(result, numba.types.Float | numba.types.Integer | numba.types.Boolean):
            raise TypeError("It must return one number, whichever way it goes")
    except Exception as error:  # Numba raises errors of many kinds.
        _kernels.cache_clear()  # Or the same fault in another place would be told at this one.
        raise compiling.compile_error(original, error) from None


@lru_cache(maxsize=64)
def _kernels(source: Source) -> Kernels:
    """Compiled once in each process, as Numba cannot cache code that calls a user's."""
    update, with_rng = compiling.jit(source.update), compiling.takes_rng(source.update)
    settled: Any = source.settled and compiling.jit(source.settled)
    # As constants, these let Numba drop the copying of agents for a rule that writes nothing.
    assigns, width, record = source.assigns, len(source.record.descr), source.record
    fault = f"{source.update.__qualname__} must return an opinion within ±1e100, and not NaN."
    inner: Any = numba.njit(forceinline=True, error_model="numpy")
    outer: Callable[[Function], Function] = numba.njit(error_model="numpy")

    if with_rng:
        call = inner(lambda rule, agent, speakers, rng: update(rule, agent, speakers, rng))
    else:
        call = inner(lambda rule, agent, speakers, rng: update(rule, agent, speakers))
    if settled:
        restless = inner(
            lambda rule, a, b, _, mutual: (
                not settled(rule, b, a) or (mutual and not settled(rule, a, b))
            )
        )
    else:
        restless = inner(lambda rule, a, b, tolerance, mutual: unsettled(a, b, tolerance, mutual))

    @inner  # type: ignore[untyped-decorator]
    def rows(agents: Records) -> Floats:
        return agents.view(np.float64).reshape(agents.size, width)

    @outer
    def find_witness(first: int, rule: Any, agents: Records, search: Search) -> int:
        table, edge_count, tries, tolerance, mutual = search
        edge = first
        for _ in range(tries):
            speaker, listener = witness_ends(edge, table, agents.size)
            if restless(rule, agents[speaker], agents[listener], tolerance, mutual):
                return edge
            edge = edge + 1 if edge + 1 < edge_count else 0
        return NO_WITNESS

    @outer
    def apply_pairs(
        pairs: Indices,
        start: int,
        stop: int,
        witness: int,
        rule: Any,
        rng: Any,
        agents: Records,
        written: Flags,
        search: Search,
    ) -> tuple[int, int]:
        table, _, _, tolerance, mutual = search
        if assigns:
            lent, live, before = np.empty(4, record), rows(agents), np.empty((2, width))
            views = rows(lent).reshape(2, 2, width)
        one = other = -1
        far = agents.size > CACHED_AGENTS
        if witness != NO_WITNESS:
            one, other = witness_ends(witness, table, agents.size)
        for event in range(np.uint64(start), np.uint64(stop)):
            if far:
                fetch_ahead(agents, pairs, event)
            j, i = pairs[event, 0], pairs[event, 1]
            speaker, listener = agents[np.uint32(j)], agents[np.uint32(i)]
            if assigns and mutual:
                opinion = reply = 0.0
                for column in range(width):
                    before[0, column], before[1, column] = live[i, column], live[j, column]
                for turn in range(2):
                    a, b = (j, i) if turn else (i, j)
                    opinion, again = reply, True
                    while again:
                        lend(views, 0, live, a, before, turn, written, width)
                        lend(views, 1, live, b, before, 1 - turn, written, width)
                        reply = call(rule, lent[0], (lent[1],), rng)
                        again = clashes(views, 0, live, a, written, width)
                        again |= clashes(views, 1, live, b, written, width)
                    take_back(views, 0, live, a, width)
                    take_back(views, 1, live, b, width)
            else:
                opinion = call(rule, listener, (speaker,), rng)
                reply = call(rule, speaker, (listener,), rng) if mutual else 0.0
            if not (abs(opinion) <= LARGEST_OPINION) & (abs(reply) <= LARGEST_OPINION):
                raise ValueError(fault)
            listener["opinion"] = opinion
            if mutual:
                speaker["opinion"] = reply
            # A rule may write to the speaker too.
            touched = (i == one) | (i == other) | (j == one) | (j == other)
            if touched and not restless(rule, agents[one], agents[other], tolerance, mutual):
                witness = find_witness(witness, rule, agents, search)
                if witness == NO_WITNESS:
                    return np.int64(event) + 1, witness  # type: ignore[return-value]
                one, other = witness_ends(witness, table, agents.size)
        return stop, witness

    @outer
    def apply_gatherings(
        first_listeners: Indices,
        listeners: Indices,
        first_speakers: Indices,
        speakers: Indices,
        start: int,
        stop: int,
        witness: int,
        rule: Any,
        rng: Any,
        agents: Records,
        written: Flags,
        search: Search,
    ) -> tuple[int, int]:
        opinions = np.empty(first_listeners[stop] - first_listeners[start])
        # A listener and its speakers are copied to stand side by side.
        lent, members = np.empty(2 * agents.size, record), np.empty(agents.size, np.int32)
        if assigns:
            live, before = rows(agents), np.empty((agents.size, width))
            views = rows(lent).reshape(2, agents.size, width)
        for instant in range(start, stop):
            first, last = first_listeners[instant], first_listeners[instant + 1]
            if assigns:
                for group in (
                    listeners[first:last],
                    speakers[first_speakers[first] : first_speakers[last]],
                ):
                    for agent in group:
                        for column in range(width):
                            before[agent, column] = live[agent, column]
            for m in range(first, last):
                size = first_speakers[m + 1] - first_speakers[m] + 1
                members[0] = listeners[m]
                for slot in range(1, size):
                    members[slot] = speakers[first_speakers[m] + slot - 1]
                again = True
                while again:
                    for slot in range(size):
                        agent = members[slot]
                        if assigns:
                            lend(views, slot, live, agent, before, agent, written, width)
                        else:
                            lent[slot] = agents[agent]
                    opinions[m - first], again = call(rule, lent[0], lent[1:size], rng), False
                    if assigns:
                        for slot in range(size):
                            again |= clashes(views, slot, live, members[slot], written, width)
                if assigns:
                    for slot in range(size):
                        take_back(views, slot, live, members[slot], width)
                if not abs(opinions[m - first]) <= LARGEST_OPINION:
                    raise ValueError(fault)
            for m in range(first, last):
                agents[listeners[m]]["opinion"] = opinions[m - first]
            if witness != NO_WITNESS:
                witness = find_witness(witness, rule, agents, search)
                if witness == NO_WITNESS:
                    return instant + 1, witness
        return stop, witness

    return Kernels(update, settled, find_witness, apply_pairs, apply_gatherings)
