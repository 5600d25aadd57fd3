"""A rule's own Python methods, applied to Mesa's agents.

It takes the steps of the loop for simultaneous events: hear, respond, and then write.
"""

from numbers import Real
from typing import Any

from rtbcm._util import checks
from rtbcm._util.arrays import Indices
from rtbcm.engine.forms.writes import HeldWrites, Writes
from rtbcm.engine.state import State
from rtbcm.measures.space import LARGEST_OPINION
from rtbcm.rules.base import UpdateRule


class PlainForm:
    backwards = False
    """Make simultaneous updates in reverse, which should change nothing."""

    def __init__(self, rule: UpdateRule, state: State, writes: Writes) -> None:
        self._rule, self._state, self.writes = rule, state, writes
        self._mutual = bool(rule.mutual)

    def apply_instant(self, edges: Indices) -> None:
        """Fire these edges together. If `update` raises, no result of the instant is written."""
        # Dictionaries serve as sets that keep their order.
        heard: dict[int, dict[int, None]] = {}
        for speaker, listener in self._state.wiring.ends(edges).tolist():
            heard.setdefault(listener, {})[speaker] = None
            if self._mutual:
                heard.setdefault(speaker, {})[listener] = None
        opinions: dict[int, float] = {}
        if len(heard) == 1:
            opinions[listener] = self._respond(listener, heard[listener])
        else:
            writes = HeldWrites(self._state, self.writes.written)
            try:
                for listener in reversed(heard) if self.backwards else heard:
                    while listener not in opinions:
                        writes.lend(listener, heard[listener])
                        opinion = self._respond(listener, heard[listener])
                        if writes.take_back(listener):
                            opinions[listener] = opinion
            finally:
                writes.close(keep=len(opinions) == len(heard))
        for listener, opinion in opinions.items():
            self._state.write_result("opinion", listener, opinion)

    def _respond(self, listener: int, speakers: dict[int, None]) -> float:
        agent_list = self._state.agent_list
        opinion: object = self._rule.update(agent_list[listener], [agent_list[j] for j in speakers])
        if isinstance(opinion, float | Real) and abs(float(opinion)) <= LARGEST_OPINION:
            return float(opinion)
        raise ValueError(
            f"{type(self._rule).__name__}.update returned {checks.brief(opinion)} for node "
            f"{checks.brief(agent_list[listener].node)}. It must return the new opinion, a number "
            "within ±1e100."
        )

    def own_test(self) -> "PlainForm":
        return self

    def unsettled(self, speaker: Any, listener: Any) -> bool:
        verdict = self._rule.settled(listener, speaker)
        return not checks.flag("The result of a rule's settled", verdict)
