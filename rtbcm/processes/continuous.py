"""Families of continuous waits, each set by its mean."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rtbcm._util import checks
from rtbcm._util.arrays import Floats
from rtbcm._util.elementary import scaled_exp, scaled_log
from rtbcm._util.uniforms import exponentials, new_key, sums_of_two_exponentials
from rtbcm.processes.base import RenewalProcess

LONGEST_WAIT = 1e300


@dataclass(frozen=True)
class Exponential(RenewalProcess):
    """Memoryless waits: the clock is a Poisson process of rate 1 / mean."""

    mean: float = 1.0
    atomic = False

    def __post_init__(self) -> None:
        self._store(mean=checks.positive("mean", self.mean))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return exponentials(new_key(rng), size, self.mean)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        return self.sample(rng, size)

    def survival(self, t: Floats) -> Floats:
        return np.exp(-t / self.mean)

    def density(self, t: Floats) -> Floats:
        return self.survival(t) / self.mean


@dataclass(frozen=True)
class Gamma(RenewalProcess):
    """Gamma waits, of variance mean² / shape. Shapes under 1 are bursty; the paper's is 2."""

    mean: float = 1.0
    shape: float = 2.0
    atomic = False

    def __post_init__(self) -> None:
        # With a smaller shape many waits underflow to 0, and the order of events is lost.
        shape = checks.between("shape", self.shape, 0.005, 1e12)
        self._store(mean=checks.positive("mean", self.mean), shape=shape)

    @property
    def _scale(self) -> float:
        return self.mean / self.shape

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self.shape == 1:
            return exponentials(new_key(rng), size, self.mean)
        if self.shape != 2:
            return rng.gamma(self.shape, self._scale, size)
        # The sum of two exponential waits is far quicker than NumPy's general method.
        return sums_of_two_exponentials(new_key(rng), size, self._scale)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape + 1, self._scale, size) * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        return np.asarray(special.gammaincc(self.shape, t / self._scale))

    def density(self, t: Floats) -> Floats:
        z = t / self._scale
        log_density = special.xlogy(self.shape - 1, z) - z - math.lgamma(self.shape)
        return np.asarray(np.exp(log_density) / self._scale)


@dataclass(frozen=True)
class Uniform(RenewalProcess):
    """Waits uniform on mean · [1 - spread, 1 + spread]; by default on [0, 2 · mean]."""

    mean: float = 1.0
    spread: float = 1.0
    atomic = False

    def __post_init__(self) -> None:
        if self.spread == 0:
            raise ValueError("spread must be above 0. For waits that never vary, use Dirac.")
        spread = checks.between("spread", self.spread, 1e-9, 1)
        self._store(mean=checks.positive("mean", self.mean), spread=spread)

    @property
    def _range(self) -> tuple[float, float]:
        return self.mean * (1 - self.spread), self.mean * (1 + self.spread)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.uniform(*self._range, size)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        squares = rng.uniform((1 - self.spread) ** 2, (1 + self.spread) ** 2, size)
        return self.mean * np.sqrt(squares) * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        low, high = self._range
        return np.minimum(np.maximum((high - t) / (high - low), 0), 1)

    def density(self, t: Floats) -> Floats:
        low, high = self._range
        return ((low <= t) & (t <= high)) / (high - low)


@dataclass(frozen=True)
class Weibull(RenewalProcess):
    """Waits with survival exp(-(t / scale)^shape). Shapes under 1 are bursty."""

    mean: float = 1.0
    shape: float = 0.5
    atomic = False

    def __post_init__(self) -> None:
        # With a smaller shape the mean comes from waits too rare ever to be drawn.
        shape = checks.between("shape", self.shape, 0.05, 1e6)
        self._store(mean=checks.positive("mean", self.mean), shape=shape)

    @property
    def _scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self.shape)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return scaled_exp(
            scaled_log(exponentials(new_key(rng), size, 1.0), 1 / self.shape), self._scale
        )

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        exponents = scaled_log(rng.standard_gamma(1 + 1 / self.shape, size), 1 / self.shape)
        return scaled_exp(exponents, self._scale) * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        return np.exp(-((t / self._scale) ** self.shape))

    def density(self, t: Floats) -> Floats:
        hazard = self.shape / self._scale * (t / self._scale) ** (self.shape - 1)
        return hazard * self.survival(t)


@dataclass(frozen=True)
class LogNormal(RenewalProcess):
    """Waits whose logarithm is normal with standard deviation `sigma`."""

    mean: float = 1.0
    sigma: float = 1.0
    atomic = False

    def __post_init__(self) -> None:
        # With a larger sigma the mean comes from waits too rare ever to be drawn.
        sigma = checks.between("sigma", self.sigma, 1e-9, 6)
        self._store(mean=checks.positive("mean", self.mean), sigma=sigma)

    @property
    def _log_median(self) -> float:
        return math.log(self.mean) - self.sigma**2 / 2

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return scaled_exp(rng.normal(-(self.sigma**2) / 2, self.sigma, size), self.mean)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        by_length = scaled_exp(rng.normal(self.sigma**2 / 2, self.sigma, size), self.mean)
        return by_length * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        return np.asarray(special.ndtr(-self._score(t)))

    def density(self, t: Floats) -> Floats:
        z = self._score(t)
        log_t = self._log_median + self.sigma * z
        return np.exp(-z * z / 2 - log_t) / (self.sigma * math.sqrt(2 * math.pi))

    def _score(self, t: Floats) -> Floats:
        return (np.log(np.maximum(t, 1e-300)) - self._log_median) / self.sigma


@dataclass(frozen=True)
class Pareto(RenewalProcess):
    """Waits with survival (shortest / t)^shape, where shortest = mean · (shape - 1) / shape.

    This is Pareto's type I. The variance is infinite for shapes up to 2.
    """

    mean: float = 1.0
    shape: float = 2.5
    atomic = False

    def __post_init__(self) -> None:
        if (shape := checks.positive("shape", self.shape)) <= 1:
            raise ValueError(f"shape must be above 1 for the mean to be finite, not {shape:g}.")
        self._store(mean=checks.positive("mean", self.mean), shape=shape)

    @property
    def _shortest(self) -> float:
        return self.mean * (self.shape - 1) / self.shape

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return scaled_exp(exponentials(new_key(rng), size, 1 / self.shape), self._shortest)

    def sample_residual(self, rng: np.random.Generator, size: int) -> Floats:
        by_length = scaled_exp(rng.exponential(1 / (self.shape - 1), size), self._shortest)
        return np.minimum(by_length, LONGEST_WAIT) * rng.random(size)

    def survival(self, t: Floats) -> Floats:
        return (self._shortest / np.maximum(t, self._shortest)) ** self.shape

    def density(self, t: Floats) -> Floats:
        hazard = (t >= self._shortest) * self.shape / np.maximum(t, self._shortest)
        return hazard * self.survival(t)
