"""The bounded-confidence rules. One formula gives them all.

With speakers j of weight w_j inside the listener's bound,
x ← ((1 - r) x + r Σ w_j x_j) / ((1 - r) + r Σ w_j). It is computed from the gaps x_j - x, so that
a consensus never drifts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rtbcm._util import checks
from rtbcm.rules.base import UpdateRule, distance_of


class Averaging(UpdateRule):
    rate: float
    weighted: bool

    def update(self, agent: Any, speakers: Sequence[Any]) -> float:
        opinion: float = agent.opinion
        pull = total = 0.0
        for speaker in speakers:
            if distance_of(agent, speaker) < agent.confidence:
                weight = agent.weight(speaker) if self.weighted else 1.0
                pull += weight * (speaker.opinion - opinion)
                total += weight
        if not total:
            return opinion
        return opinion + self.rate * pull / (1 - self.rate + self.rate * total)


@dataclass(frozen=True)
class Deffuant(Averaging):
    """The listener moves the share `rate` of the way to a speaker inside its bound.

    With `mutual=True`, the classical rule, the speaker listens too. With `weighted=True`, an edge
    of weight w counts as w speakers.
    """

    rate: float = 0.5
    mutual: bool = False
    weighted: bool = False

    def __post_init__(self) -> None:
        self._store(
            rate=checks.between("rate", self.rate, 0, 1),
            mutual=checks.flag("mutual", self.mutual),
            weighted=checks.flag("weighted", self.weighted),
        )


@dataclass(frozen=True)
class HegselmannKrause(Averaging):
    """The listener takes the mean of itself and all speakers inside its bound.

    A tick fires every edge that its clock covers. With `weighted=True`, a speaker counts by its
    edge's weight, and the listener by 1.
    """

    weighted: bool = False
    rate = 0.5
    fires_all = True

    def __post_init__(self) -> None:
        self._store(weighted=checks.flag("weighted", self.weighted))
