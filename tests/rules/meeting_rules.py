"""Rules that several files of tests share, so that each is compiled once in a process."""

from dataclasses import dataclass

import rtbcm as rt


def plain(rule_class):
    """The same rule, kept in Python."""

    class Plain(rule_class):
        def update(self, agent, speakers):
            return super().update(agent, speakers)

    class PlainMeeting(rule_class):
        def meet(self, meeting):
            super().meet(meeting)

    return PlainMeeting if hasattr(rule_class, "meet") else Plain


@dataclass(frozen=True)
class Halfway(rt.UpdateRule):
    """Deffuant's rule, for any number of coordinates."""

    mutual: bool = False

    @rt.compiled
    def meet(self, meeting):
        a, b = meeting.members
        x, y, gap = a.opinion, b.opinion, a.distance_to(b)
        if gap < b.confidence:
            b.opinion += (x - y) / 2
        if self.mutual and gap < a.confidence:
            a.opinion = x + (y - x) / 2


class TieBounds(rt.UpdateRule):
    """A tie's bound grows with each compromise, and shrinks with each refusal."""

    mutual, converges = True, False

    def edge_values(self, model):
        return {"bound": 0.2, "last": 0}

    @rt.compiled
    def meet(self, meeting):
        (a, b), edge = meeting.members, meeting.edge
        edge.last = meeting.time
        if abs(a.opinion - b.opinion) < edge.bound:
            a.opinion = b.opinion = (a.opinion + b.opinion) / 2
            edge.bound += 0.3 * (1 - edge.bound)
        else:
            edge.bound *= 0.7


@dataclass(frozen=True)
class Homophily(rt.Deffuant):
    power: float = 1.0

    @rt.compiled
    def attraction(self, agent, other):
        return max(abs(agent.opinion - other.opinion), 1e-4) ** -self.power


@dataclass(frozen=True)
class Mover(rt.UpdateRule):
    """The listener drops a distant speaker for a random agent, if that is a stranger."""

    mutual: bool = False

    @rt.compiled
    def meet(self, meeting):
        speaker, agent = meeting.members
        if abs(speaker.opinion - agent.opinion) < agent.confidence:
            agent.opinion += (speaker.opinion - agent.opinion) / 2
        else:
            other = meeting.agents[int(meeting.rng.random() * len(meeting.agents))]
            if other is not agent and other not in agent.neighbors:
                agent.rewire(speaker, other)


@dataclass(frozen=True)
class Networker(rt.UpdateRule):
    """An `update` that uses weights, neighbours and the time, and moves edges."""

    mutual: bool = False
    fires_all: bool = False
    converges = False

    @rt.compiled
    def update(self, agent, speakers, rng):
        pull, everyone = 0.0, agent.model.agents
        for neighbour in agent.neighbors:
            pull += agent.weight(neighbour) * (neighbour.opinion - agent.opinion)
        pick = int(rng.random() * len(everyone))
        for other in everyone:
            if other.index == pick and other != agent and other not in agent.neighbors:
                if speakers[-1] in agent.neighbors:
                    agent.rewire(speakers[-1], other)
        return agent.opinion + pull / (50 + agent.model.now)
