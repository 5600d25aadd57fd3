import rtbcm as rt


class Third(rt.UpdateRule):
    @rt.compiled
    def update(self, agent, speakers):
        gap = speakers[0].opinion - agent.opinion
        return agent.opinion + gap / 3 * (abs(gap) < agent.confidence)
