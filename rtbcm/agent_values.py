"""A rule's `agent_values`, which must follow from the opinions that the run starts with."""

from typing import Any

import numpy as np

from rtbcm.arrays import Floats
from rtbcm.population import Population, as_agent_values
from rtbcm.seeds import Seeds


class FirstValues:
    """They are needed early, so that agents' own `__init__` can use them.

    If that, or the model's `__init__`, then changes opinions or bounds, they are worked out again.
    """

    def __init__(self, model: Any, population: Population, seeds: Seeds) -> None:
        self._model, self._population, self._seeds = model, population, seeds
        self._chance = self._chance_now()
        self.values = self._evaluate()
        self._inputs = population.agents.copy(), population.wiring.moves
        population.journal = {}

    def settle(self) -> None:
        """Values that were assigned to an agent in the meantime stay as they are."""
        population, (before, moves) = self._population, self._inputs
        assigned, population.journal = population.journal or {}, None
        changed = (
            not np.array_equal(population.agents[f], before[f]) for f in ("opinion", "confidence")
        )
        if not self.values or not (any(changed) or population.wiring.moves != moves):
            return
        # With the same draws as the first time, and without using up any more.
        chance = self._chance_now()
        self._set_chance(self._chance)
        values = self._evaluate()
        self._set_chance(chance)
        for name, agent in assigned:
            if name in values:
                values[name][agent] = population.agents[name][agent]
        for name in self.values.keys() & values.keys():
            population.write_all(name, values[name])

    def _evaluate(self) -> dict[str, Floats]:
        given = self._model.rule.agent_values(self._model)
        return as_agent_values(given, self._model.network, self._seeds)

    def _chance_now(self) -> tuple[Any, Any]:
        return self._model.rng.bit_generator.state, self._model.random.getstate()

    def _set_chance(self, states: tuple[Any, Any]) -> None:
        self._model.rng.bit_generator.state = states[0]
        self._model.random.setstate(states[1])
