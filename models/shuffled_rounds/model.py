"""A scheduler of your own: in each round, every edge fires once, in a new random order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

import rtbcm as rt


@dataclass(frozen=True)
class ShuffledRounds(rt.Scheduler):
    """In each round every edge fires once, in a new random order.

    Args:
        length: The time that a round takes. Its events are evenly spaced.

    Examples:
        >>> import rtbcm as rt
        >>> rounds = rt.models.ShuffledRounds(length=5)  # A model with this scheduler needs until.
        >>> model = rt.OpinionModel(network=rt.Complete(3), scheduler=rounds, until=10)
        >>> model.advance_to(10)
        >>> model.events  # Two rounds of six edges.
        12
    """

    length: float = 1.0

    def events(self, context: Any) -> Iterator[tuple[Any, Any]]:
        edges = context.edges()
        within_round = np.arange(1, edges.size + 1) / edges.size
        for earlier_rounds in count():
            yield (earlier_rounds + within_round) * self.length, context.rng.permutation(edges)
