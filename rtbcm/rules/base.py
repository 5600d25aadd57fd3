"""The class that every update rule extends."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtbcm._util import checks
from rtbcm._util.parts import Part


class UpdateRule(Part, ABC):
    """How a listener's opinion changes. A subclass needs only `update`, or only `meet`.

    >>> class FollowTheNearest(UpdateRule):
    ...     def update(self, agent, speakers):
    ...         heard = [speaker.opinion for speaker in speakers]
    ...         return min(heard, key=lambda opinion: abs(opinion - agent.opinion))

    `meet(self, meeting)` is for rules that `update` cannot say. It changes the members of a
    `Meeting`, and its edge, in place:

    >>> class Swap(UpdateRule):
    ...     def meet(self, meeting):
    ...         a, b = meeting.members
    ...         a.opinion, b.opinion = b.opinion, a.opinion

    Under `NodeProcess`, a rule may also have `attraction(self, agent, other)`. When the agent's
    clock ticks, it meets one of its neighbours with probability in proportion to that number.

    Attributes:
        mutual: An event counts in both directions, and an undirected tie has one clock.
        fires_all: A clock that covers several edges fires them all, not one at random.
        converges: With False, a run never counts as converged, and goes on to its horizon.
    """

    mutual: bool = False
    fires_all: bool = False
    converges: bool = True

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls.update is UpdateRule.update and callable(getattr(cls, "meet", None)):
            cls.update = no_update  # type: ignore[method-assign]

    @abstractmethod
    def update(self, agent: Any, speakers: Sequence[Any]) -> float:
        """Return the agent's new opinion.

        `speakers` are the agents that it hears at this instant, within its bound or not. All
        opinions are those from just before the instant. Draw chance from `agent.rng`.
        """

    def settled(self, agent: Any, speaker: Any) -> bool:
        """Whether the edge from the speaker to the agent is at rest. A run converges when all are.

        By default their gap is under the convergence tolerance, or at least the agent's bound.
        An override may depend on these two agents alone. To see an edge's values or a whole group,
        write it as `settled(self, meeting)`, which may depend on the members and the edge alone.
        """
        gap = distance_of(agent, speaker)
        return gap < agent.model.convergence_tolerance or gap >= agent.confidence

    def agent_values(self, model: Any) -> Mapping[str, Any]:
        """Numbers that this rule gives every agent, as attributes, when a model is built.

        Each is one number, or any form that the model's `opinions` takes.
        """
        return {}

    def edge_values(self, model: Any) -> Mapping[str, Any]:
        """Numbers that this rule gives every edge, which `meet` finds on `meeting.edge`.

        Each is one number, a SciPy distribution, an edge attribute's name, or
        `{(source, target): number}`. A tie's two edges share them, and they move with the edge.
        """
        return {}


def no_update(self: UpdateRule, agent: Any, speakers: Sequence[Any]) -> float:
    """Stands in for the `update` of a rule that has only `meet`."""
    raise NotImplementedError(f"{type(self).__name__} has meet, and no update.")


def distance_of(agent: Any, other: Any) -> float:
    """For single numbers, anything that has an `opinion` will do as an agent."""
    gap = other.opinion - agent.opinion
    return agent.distance_to(other) if isinstance(gap, np.ndarray) else abs(gap)


def check_rule_settings(rule: UpdateRule) -> None:
    checks.instance("rule", rule, UpdateRule, "Deffuant()")
    for name in ("mutual", "fires_all", "converges"):
        checks.flag(name, getattr(rule, name))
