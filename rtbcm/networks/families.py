"""The paper's four families of networks, drawn in time linear in the nodes and edges."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtbcm._jit.kernels import kernel
from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices
from rtbcm._util.memory import require_memory
from rtbcm._util.parts import Part
from rtbcm._util.uniforms import new_key, uniform
from rtbcm.networks.complete import CompleteNetwork
from rtbcm.networks.network import Network, from_sorted_edges, with_reordering

LARGEST_COMPLETE = 10**7
"""Beyond this, a float's digits could no longer choose evenly among the edges."""


class NetworkFamily(Part, ABC):
    """A law of networks. Each model draws its own."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Network:
        """Draw one network. A subclass may return a NetworkX graph."""


@dataclass(frozen=True)
class Complete(NetworkFamily):
    """A tie between every two of n nodes, so n (n - 1) edges.

    They take no memory unless the model needs a state for each: see docs/performance.md.
    """

    n: int = 50

    def __post_init__(self) -> None:
        self._store(n=checks.whole("n", self.n, 1))
        checks.between("n", self.n, 1, LARGEST_COMPLETE)

    def draw(self, rng: np.random.Generator) -> Network:
        require_memory(self, nodes=self.n)
        return CompleteNetwork(self.n)


@dataclass(frozen=True)
class ErdosRenyi(NetworkFamily):
    """G(n, p): each edge, or each tie if `directed=False`, is there with probability p."""

    n: int = 50
    p: float = 0.4
    directed: bool = True

    def __post_init__(self) -> None:
        self._store(
            n=checks.whole("n", self.n, 1),
            p=checks.between("p", self.p, 0, 1),
            directed=checks.flag("directed", self.directed),
        )

    def draw(self, rng: np.random.Generator) -> Network:
        require_memory(self, nodes=self.n, edges=self.p * self.n * (self.n - 1))
        nodes = range(self.n)
        pairs = _random_pairs(rng, nodes, nodes, self.p, self.directed)
        return (
            from_sorted_edges(self.n, pairs, True)
            if self.directed
            else network_of(self.n, pairs, False)
        )


@dataclass(frozen=True)
class SBM(NetworkFamily):
    """A stochastic block model: probability `p_in` within a block and `p_out` across.

    The first n // 2 nodes are one block, and the rest the other.
    """

    n: int = 50
    p_in: float = 0.2
    p_out: float = 0.02
    directed: bool = True

    def __post_init__(self) -> None:
        self._store(
            n=checks.whole("n", self.n, 1),
            p_in=checks.between("p_in", self.p_in, 0, 1),
            p_out=checks.between("p_out", self.p_out, 0, 1),
            directed=checks.flag("directed", self.directed),
        )

    def draw(self, rng: np.random.Generator) -> Network:
        require_memory(self, nodes=self.n, edges=(self.p_in + self.p_out) / 2 * self.n**2)
        blocks = range(self.n // 2), range(self.n // 2, self.n)
        pairs = [
            _random_pairs(
                rng, rows, columns, self.p_in if rows is columns else self.p_out, self.directed
            )
            for rows in blocks
            for columns in blocks
        ]
        return network_of(self.n, np.concatenate(pairs), self.directed)


@dataclass(frozen=True, init=False)
class ChungLu(NetworkFamily):
    """Nodes i and j share a tie with probability min(1, w_i w_j / Σw).

    The weights w are `degrees`; by default the paper's 10 / ln k for k = 2 … n + 1.
    """

    n: int
    degrees: tuple[float, ...] | None

    def __init__(self, n: int | None = None, degrees: ArrayLike | None = None) -> None:
        if degrees is None:
            self._store(n=checks.whole("n", 50 if n is None else n, 1), degrees=None)
            return
        weights = checks.non_negative_numbers("degrees", degrees)
        if n is not None and n != weights.size:
            raise ValueError(f"n is {n}, but there are {weights.size} degrees. Give one a node.")
        self._store(n=checks.whole("n", weights.size, 1), degrees=tuple(weights.tolist()))

    def __repr__(self) -> str:
        degrees = "" if self.degrees is None else f", degrees={checks.brief(self.degrees)}"
        return f"{type(self).__name__}(n={self.n}{degrees})"

    def draw(self, rng: np.random.Generator) -> Network:
        total = sum(self.degrees) if self.degrees else 10 * self.n / math.log(self.n + 1)
        require_memory(self, nodes=self.n, edges=min(total, self.n**2))
        if self.degrees is None:
            weights = 10 / np.log(np.arange(2, self.n + 2))
        else:
            weights = np.array(self.degrees)
        order = np.argsort(-weights, kind="stable")
        ends = order[_weighted_ties(rng, weights[order])]
        return Network(range(self.n), ends[0::2], ends[1::2], directed=False)


def network_of(n: int, ends: Indices, directed: bool) -> Network:
    # No user saw the order in which they were drawn.
    return with_reordering(Network(range(n), *ends.T, directed=directed), None)


def _random_pairs(
    rng: np.random.Generator, rows: range, columns: range, p: float, directed: bool
) -> Indices:
    """Edges in order: each (row, column) with probability p, and no self-loops."""
    expected = len(rows) * len(columns) * p
    room, key = int(expected + 6 * math.sqrt(expected)) + 8, new_key(rng)
    spans = rows.start, rows.stop, columns.start, columns.stop
    while (
        count := _skip_to_hits(key, *spans, p, directed, ends := np.empty((room, 2), np.int32))
    ) > room:
        room = count
    return ends[:count]


@kernel
def _skip_to_hits(
    key: int, top: int, bottom: int, left: int, right: int, p: float, directed: bool, ends: Indices
) -> int:
    """Jump the geometric gaps between hits. Counts them all, and writes those that fit."""
    width, count = right - left, 0
    if p == 0 or width == 0:
        return 0
    row, column, draws, scale = top, -1, 0, 1 / math.log1p(-p)
    while True:
        column += 1 + int(min(math.log(uniform(key, draws)) * scale, 2.0**62))
        draws += 1
        if column >= width:
            row, column = row + column // width, column % width
        if row >= bottom:
            return count
        if row < left + column or (directed and row != left + column):
            if count < len(ends):
                ends[count, 0], ends[count, 1] = row, left + column
            count += 1


@kernel
def _weighted_ties(rng: np.random.Generator, weights: Floats) -> Indices:
    """The ends of each tie in turn, for weights in falling order.

    Along a row the probability only falls, so skip ahead at the last probability seen and thin
    by the true one (the method of Miller and Hagberg).
    """
    n, total = weights.size, weights.sum()
    ends = []
    for i in range(n - 1):
        j, ceiling = i + 1, 1.0
        while j < n and ceiling > 0 and total > 0:
            if ceiling < 1:
                j += int(min(rng.standard_exponential() / -math.log1p(-ceiling), n))
            if j < n:
                p = min(weights[i] * weights[j] / total, 1.0)
                if rng.random() * ceiling < p:
                    ends.append(i)
                    ends.append(j)
                j, ceiling = j + 1, p
    return np.array(ends, dtype=np.int64)
