"""A network whose discordant ties move to the like-minded."""

from dataclasses import dataclass

import rtbcm as rt


@dataclass(frozen=True)
class AdaptiveNetwork(rt.UpdateRule):
    """Pairs compromise, while ties between those who disagree move to the like-minded.

    If a pair's gap in opinion is under both of their bounds, both move the share `rate` of it.
    After a meeting, with probability `moves`, one tie is drawn from all whose gap is over
    `tolerance`. One of its ends, :math:`i`, drops the other for a stranger :math:`k`, drawn with
    the weight :math:`1 - |x_i - x_k|`. It may also draw its old partner, and keep the tie. Finding
    that tie takes a pass over the network, which should be undirected.

    Args:
        tolerance: The widest gap at which a tie is safe from moving.
        moves: The probability that a tie is drawn to move after a meeting. In the source, one tie
            moves for each five that meet.
        rate: The share of their gap by which each of a pair moves, from 0 to 1.

    Examples:
        Two camps that cannot persuade each other end with every tie inside a camp.

        >>> import rtbcm as rt
        >>> ring = {"network": rt.Ring(20, 2), "opinions": [0.1, 0.9] * 10}
        >>> model = rt.OpinionModel(**ring, rule=rt.models.AdaptiveNetwork(), rng=1)
        >>> model.order_parameter()
        0.0
        >>> model.run_model()
        >>> model.order_parameter()
        1.0

    References:
        Kan, Feng and Porter (2023), https://arxiv.org/abs/2112.05856
    """

    tolerance: float = 0.3
    moves: float = 0.2
    rate: float = 0.1
    mutual = True

    def __post_init__(self) -> None:
        if not (0 <= self.moves <= 1 and 0 <= self.rate <= 1 and self.tolerance >= 0):
            raise ValueError(
                f"moves and rate must be from 0 to 1, and tolerance 0 or more: {self}."
            )

    @rt.compiled
    def meet(self, meeting: rt.Meeting) -> None:
        (a, b), rng, everyone = meeting.members, meeting.rng, meeting.agents
        gap = b.opinion - a.opinion
        if abs(gap) < min(a.confidence, b.confidence):
            a.opinion, b.opinion = a.opinion + self.rate * gap, b.opinion - self.rate * gap
        if rng.random() >= self.moves:
            return
        discordant = [
            (agent.index, other.index)
            for agent in everyone
            for other in agent.neighbors
            if abs(agent.opinion - other.opinion) > self.tolerance
        ]
        if discordant:
            stays, leaves = discordant[int(rng.random() * len(discordant))]
            agent, old = everyone[stays], everyone[leaves]
            for _ in range(100 * len(everyone)):  # Every weight may be 0.
                new = everyone[int(rng.random() * len(everyone))]
                if new is not agent and rng.random() < 1 - abs(agent.opinion - new.opinion):
                    if new is old:
                        break
                    if new not in agent.neighbors:
                        agent.rewire(old, new)
                        break

    @rt.compiled
    def settled(self, meeting: rt.Meeting) -> bool:
        a, b = meeting.members
        gap = abs(a.opinion - b.opinion)
        may_move = self.moves > 0 and gap > self.tolerance
        may_meet = a.model.convergence_tolerance <= gap < min(a.confidence, b.confidence)
        return not (may_move or may_meet)
