"""The bounded-confidence rule for groups."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from rtbcm._util import checks
from rtbcm.rules.base import UpdateRule, distance_of


@dataclass(frozen=True)
class GroupAverage(UpdateRule):
    """All members of a group take their mean opinion, if the group passes a test.

    With `test="range"`, the greatest distance between two members must be under the smallest of
    their bounds. With `test="variance"`, so must Σ |x_i - mean|² / (size - 1), as in Hickok, Kureh,
    Brooks, Feng and Porter (arXiv:2102.06825). Under the range test, groups of two give the mutual
    Deffuant model with one bound for all.

    >>> import rtbcm as rt
    >>> model = rt.OpinionModel(
    ...     network=rt.Groups([[0, 1, 2]]), rule=GroupAverage(), opinions=[0, 0.125, 0.25], rng=1
    ... )
    >>> model.run_model()
    >>> model.opinions.tolist()
    [0.125, 0.125, 0.125]
    """

    test: str = "range"
    mutual = True

    def __post_init__(self) -> None:
        checks.choice("test", self.test, ("range", "variance"))

    def meet(self, meeting: Any) -> None:
        """Give every member the mean, if the group passes the test."""
        if self._passes(members := meeting.members):
            mean = _mean(members)
            for member in members:
                member.opinion = mean

    def settled(self, meeting: Any) -> bool:  # type: ignore[override]
        """Whether the group's range is under the convergence tolerance, or it fails the test."""
        tolerance = meeting.members[0].model.convergence_tolerance
        return _range(meeting.members) < tolerance or not self._passes(meeting.members)

    def _passes(self, members: Any) -> bool:
        bound = min(member.confidence for member in members)
        if self.test == "range":
            return _range(members) < bound
        mean = _mean(members)
        squares = sum(float(np.sum((member.opinion - mean) ** 2)) for member in members)
        return squares / (len(members) - 1) < bound


def _mean(members: Any) -> Any:
    """From the gaps to one member, so that a consensus never drifts."""
    first = members[0].opinion
    return first + sum(member.opinion - first for member in members) / len(members)


def _range(members: Any) -> float:
    return max(distance_of(a, b) for a, b in combinations(members, 2))
