"""The class that every update rule extends."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from rtbcm._util import checks
from rtbcm._util.parts import Part


class UpdateRule(Part, ABC):
    """How a listener's opinion changes. A subclass needs only `update`.

    >>> class FollowTheNearest(UpdateRule):
    ...     def update(self, agent, speakers):
    ...         heard = [speaker.opinion for speaker in speakers]
    ...         return min(heard, key=lambda opinion: abs(opinion - agent.opinion))

    Attributes:
        mutual: An event counts in both directions, and an undirected tie has one clock.
        fires_all: A clock that covers several edges fires them all, not one at random.
        converges: With False, a run never counts as converged, and goes on to its horizon.
    """

    mutual: bool = False
    fires_all: bool = False
    converges: bool = True

    @abstractmethod
    def update(self, agent: Any, speakers: Sequence[Any]) -> float:
        """Return the agent's new opinion.

        `speakers` are the agents that it hears at this instant, within its bound or not. All
        opinions are those from just before the instant. Draw chance from `agent.rng`.
        """

    def settled(self, agent: Any, speaker: Any) -> bool:
        """Whether the edge from the speaker to the agent is at rest. A run converges when all are.

        By default their gap is under the convergence tolerance, or at least the agent's bound.
        An override may depend on these two agents alone.
        """
        gap = abs(speaker.opinion - agent.opinion)
        return gap < agent.model.convergence_tolerance or gap >= agent.confidence

    def agent_values(self, model: Any) -> Mapping[str, Any]:
        """Numbers that this rule gives every agent, as attributes, when a model is built.

        Each is one number, or any form that the model's `opinions` takes.
        """
        return {}


def check_rule_settings(rule: UpdateRule) -> None:
    checks.instance("rule", rule, UpdateRule, "Deffuant()")
    for name in ("mutual", "fires_all", "converges"):
        checks.flag(name, getattr(rule, name))
