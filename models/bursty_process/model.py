"""A law of waits of your own: flurries of contact between long silences."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import rtbcm as rt


@dataclass(frozen=True)
class Flurries(rt.RenewalProcess):
    r"""Flurries of quick contacts between long silences.

    Each wait is exponential. With probability :math:`1 / L` it is a silence, and otherwise it is a
    wait within a flurry. Their means are

    .. math::

        \mu_{\text{short}} = \frac{\mu}{100}, \qquad
        \mu_{\text{silence}} = \mu_{\text{short}} + L (\mu - \mu_{\text{short}})

    Args:
        mean: The mean :math:`\mu` of all the waits.
        length: The mean number :math:`L` of events in a flurry, from 1.

    Examples:
        The mean is 1, although nine waits in ten are under a tenth of that.

        >>> import rtbcm as rt
        >>> import numpy as np
        >>> waits = rt.models.Flurries(mean=1, length=10).sample(np.random.default_rng(1), 200_000)
        >>> round(float(waits.mean()), 1), round(float((waits < 0.1).mean()), 1)
        (1.0, 0.9)
    """

    mean: float = 1.0
    length: float = 10.0

    def __post_init__(self) -> None:
        if not (self.mean > 0 and self.length >= 1):
            raise ValueError(f"mean must be above 0, and length at least 1: {self}.")

    def sample(self, rng: np.random.Generator, size: int) -> NDArray[np.float64]:
        short = self.mean / 100
        silence = short + self.length * (self.mean - short)
        return rng.exponential(np.where(rng.random(size) < 1 / self.length, silence, short))
