"""Applying a rule's own Python methods to real agents."""

from collections.abc import Sequence
from itertools import chain
from numbers import Real
from typing import Any

from rtbcm._util import checks
from rtbcm._util.arrays import Flags, Indices
from rtbcm.engine.convergence import NO_WITNESS, witness_ends
from rtbcm.engine.forms.writes import HeldWrites
from rtbcm.engine.state import LARGEST_OPINION, Population
from rtbcm.rules.base import UpdateRule


def apply_instant(
    rule: UpdateRule,
    population: Population,
    agents: Sequence[Any],
    edges: Indices,
    written: Flags,
    backwards: bool,
) -> None:
    """Fire these edges together. If `update` raises, no result of the instant is written."""
    # Dictionaries serve as sets that keep their order.
    heard: dict[int, dict[int, None]] = {}
    for speaker, listener in population.wiring.ends(edges).tolist():
        heard.setdefault(listener, {})[speaker] = None
        if population.mutual:
            heard.setdefault(speaker, {})[listener] = None

    def update(listener: int) -> float:
        agent, speakers = agents[listener], [agents[j] for j in heard[listener]]
        return _checked(rule, agent, rule.update(agent, speakers))

    results: dict[int, float] = {}
    if len(heard) == 1:
        results[listener] = update(listener)
    else:
        writes = HeldWrites(population, written)
        try:
            for listener in reversed(heard) if backwards else heard:
                while listener not in results:
                    writes.lend(listener, heard[listener])
                    opinion = update(listener)
                    if writes.take_back(listener):
                        results[listener] = opinion
        finally:
            writes.close(keep=len(results) == len(heard))
    for listener, opinion in results.items():
        population.agents["opinion"][listener] = opinion


def find_witness(
    rule: UpdateRule, population: Population, agents: Sequence[Any], first: int
) -> int:
    """The first edge from `first` on, going round, that the rule's own `settled` denies."""
    table, edge_count, *_ = population.search()
    for edge in chain(range(first, edge_count), range(first)):
        speaker, listener = (agents[end] for end in witness_ends(edge, table, len(agents)))
        if not _verdict(rule, listener, speaker):
            return edge
        if population.mutual and not _verdict(rule, speaker, listener):
            return edge
    return NO_WITNESS


def _verdict(rule: UpdateRule, agent: Any, speaker: Any) -> bool:
    return checks.flag("The result of a rule's settled", rule.settled(agent, speaker))


def _checked(rule: UpdateRule, agent: Any, opinion: object) -> float:
    if isinstance(opinion, float | Real) and abs(float(opinion)) <= LARGEST_OPINION:
        return float(opinion)
    raise ValueError(
        f"{type(rule).__name__}.update returned {checks.brief(opinion)} for node "
        f"{checks.brief(agent.node)}. It must return the new opinion, a number within ±1e100."
    )
