"""Waits that take separate values, so that clocks can tick at the same instant."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rtbcm._jit.kernels import kernel
from rtbcm._util import checks
from rtbcm._util.arrays import Floats, read_only
from rtbcm._util.uniforms import new_key, uniform
from rtbcm.processes.base import RenewalProcess


@dataclass(frozen=True)
class Dirac(RenewalProcess):
    """Every wait equals the mean: the clock of the classical discrete-time models."""

    mean: float = 1.0
    atomic = True

    def __post_init__(self) -> None:
        self._store(mean=checks.positive("mean", self.mean))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.full(size, self.mean)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        return self.mean * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        return np.where(t < self.mean, 1.0, 0.0)


@dataclass(frozen=True, init=False)
class Discrete(RenewalProcess):
    """Each wait is one of `values`, with the matching probability.

    >>> Discrete([1 / 3, 2], [0.6, 0.4]).mean
    1.0
    """

    values: tuple[float, ...]
    probabilities: tuple[float, ...]
    atomic = True

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        waits = checks.non_negative_numbers("values", values)
        chances = checks.non_negative_numbers("probabilities", probabilities)
        if waits.size != chances.size:
            raise ValueError(
                f"There are {waits.size} values and {chances.size} probabilities. "
                "Give one probability for each value."
            )
        if not math.isclose(chances.sum(), 1):
            raise ValueError(f"probabilities must add up to 1, not {chances.sum():.12g}.")
        self._store(
            values=tuple(waits.tolist()),
            probabilities=tuple(chances.tolist()),
            mean=checks.positive("The mean of the values", math.fsum(waits * chances)),
        )

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.values)
        return np.array(self.values)[order], np.array(self.probabilities)[order]

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        values, probabilities = self._table
        if values.size > 64:
            return rng.choice(values, size, p=probabilities)
        return _choose(values, np.cumsum(probabilities), new_key(rng), size)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        values, probabilities = self._table
        return rng.choice(values, size, p=values * probabilities / self.mean) * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        values, probabilities = self._table
        tails = np.append(np.cumsum(probabilities[::-1])[::-1], 0.0)
        return tails[np.searchsorted(values, t, side="right")]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Empirical(RenewalProcess):
    """Recorded waits, drawn again with replacement."""

    waits: Floats
    atomic = True

    def __init__(self, waits: ArrayLike) -> None:
        recorded = np.sort(checks.non_negative_numbers("waits", waits))
        if not recorded.any():
            raise ValueError(f"waits must include a positive one, but are {checks.brief(waits)}.")
        self._store(waits=read_only(recorded), mean=float(recorded.mean()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{self.waits.size:,} waits of mean {self.mean:g}>)"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and np.array_equal(self.waits, vars(other)["waits"])

    def __hash__(self) -> int:
        return hash((self.waits.size, self.mean))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(self.waits, size)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(self.waits, size, p=self.waits / self.waits.sum()) * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        return 1 - np.searchsorted(self.waits, t, side="right") / self.waits.size


@kernel
def _choose(values: Floats, totals: Floats, key: int, size: int) -> Floats:
    """Count the running totals that are passed, since a branch on chance cannot be predicted."""
    chosen = np.empty(size)
    for k in range(size):
        target, passed = uniform(key, k), 0
        for position in range(totals.size - 1):
            passed += totals[position] < target
        chosen[k] = values[np.uint64(passed)]
    return chosen
