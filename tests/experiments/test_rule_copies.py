"""What a run writes on its rule reaches no other run."""

import functools
import itertools

import numpy as np
import pytest

import rtbcm as rt
from tests.experiments.folders import SMALL
from tests.support import run_here


class Tiring(rt.UpdateRule):
    converges = False

    def __init__(self, reads="directly"):
        self.steps = np.full(4, 0.5)
        self.step = self.step_of
        if reads == "by closure":
            self.step = lambda index: self.steps[index]
        elif reads == "by built-in method":
            self.step = self.steps.item
        elif reads == "by cache":
            self.step = functools.lru_cache(maxsize=0)(self.step_of)
        elif reads == "beside a generator":
            self.generator = (k for k in itertools.count())

    def step_of(self, index):
        return self.steps[index]

    def agent_values(self, model):
        self.steps *= 0.9
        return {}

    def update(self, agent, speakers):
        self.steps[agent.index] *= 0.9
        return agent.opinion + self.step(agent.index) * (speakers[0].opinion - agent.opinion)


@pytest.mark.parametrize(
    "reads", ["directly", "by closure", "by built-in method", "by cache", "beside a generator"]
)
def test_each_replicate_is_the_run_of_a_new_rule(reads):
    scenario = SMALL | {"rule": {"kind": "tiring", "reads": reads}, "measures": ["variance"]}
    runs = run_here(scenario, imports=[Tiring]).runs
    for replicate in range(3):
        model = rt.OpinionModel(network=rt.Complete(4), rule=Tiring(), until=4, replicate=replicate)
        model.run_model()
        assert runs.variance[replicate] == model.opinions.var()


def test_copies_share_what_is_read_only():
    rules = []

    class Holding(Tiring):
        def __init__(self):
            super().__init__()
            self.held = {"table": np.zeros(9), "module": np}
            self.held["table"].flags.writeable = False

        def agent_values(self, model):
            rules.append(self)
            return {}

    run_here(SMALL | {"rule": "holding"}, imports=[Holding])
    assert len({id(rule.steps) for rule in rules}) == len({id(rule.held) for rule in rules}) == 4
    assert len({id(rule.held["table"]) for rule in rules}) == 1
