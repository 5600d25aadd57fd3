"""A rule's `agent_values`, which must follow from the opinions that the run starts with."""

import random
from typing import Any

import numpy as np

from rtbcm._util.arrays import Floats
from rtbcm._util.seeds import Seeds
from rtbcm.engine.state import Population, as_agent_values


class FirstValues:
    """They are needed early, so that agents' own `__init__` can use them.

    If that, or the model's `__init__`, then changes what they were made from, they are worked out
    again. Values that were read or assigned in the meantime stay as they are.
    """

    def __init__(self, model: Any, population: Population, seeds: Seeds) -> None:
        self._model, self._population, self._seeds = model, population, seeds
        self._chance = _states(self._generators())
        population.reads = set()
        self.values = self._evaluate()
        self._inputs = {name: population.agents[name].copy() for name in population.reads}
        population.reads, population.journal = set(), {}

    def settle(self) -> None:
        population = self._population
        read, assigned = population.reads or set(), population.journal or {}
        population.reads = population.journal = None
        same = (np.array_equal(population.agents[k], old) for k, old in self._inputs.items())
        if all(same) or not (open_names := self.values.keys() - read):
            return
        # With the same draws as the first time, and without using up any more.
        chance = _states(self._generators())
        _restore(self._chance)
        values = self._evaluate()
        _restore(chance)
        for name, agent in assigned:
            if name in values:
                values[name][agent] = population.agents[name][agent]
        for name in open_names & values.keys():
            population.write_all(name, values[name])

    def _evaluate(self) -> dict[str, Floats]:
        given = self._model.rule.agent_values(self._model)
        return as_agent_values(given, self._model.network, self._seeds)

    def _generators(self) -> list[Any]:
        held = (self._model.rng, self._model.random, *vars(self._model.rule).values())
        return [each for each in held if isinstance(each, np.random.Generator | random.Random)]


def _states(generators: list[Any]) -> list[tuple[Any, Any]]:
    return [
        (each, each.getstate() if isinstance(each, random.Random) else each.bit_generator.state)
        for each in generators
    ]


def _restore(states: list[tuple[Any, Any]]) -> None:
    for generator, state in states:
        if isinstance(generator, random.Random):
            generator.setstate(state)
        else:
            generator.bit_generator.state = state
