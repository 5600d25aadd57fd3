"""The field's usual undirected networks, drawn in time linear in the nodes and ties."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtbcm._jit.kernels import kernel, portable
from rtbcm._util import checks
from rtbcm._util.arrays import Flags, Indices
from rtbcm._util.memory import require_memory
from rtbcm.networks.families import NetworkFamily, network_of
from rtbcm.networks.network import Network

SWAPS_A_TIE = 4
MOST_TRIES = 200


@dataclass(frozen=True)
class Ring(NetworkFamily):
    """A circle of nodes, each tied to its nearest neighbours.

    There are :math:`n k / 2` ties.

    Args:
        n: The number of nodes, at least 3.
        k: The number of ties of each node, of which half are on each side. It is even, at least 2,
            and under `n`.

    Examples:
        >>> import rtbcm as rt
        >>> model = rt.OpinionModel(network=rt.Ring(n=10, k=4))
        >>> model.network
        Network(<10 nodes, 20 ties>)
        >>> sorted(agent.node for agent in model.agents[0].neighbors)
        [1, 2, 8, 9]
    """

    n: int = 50
    k: int = 2

    def __post_init__(self) -> None:
        self._store(**_ring_size(self.n, self.k))

    def draw(self, rng: np.random.Generator) -> Network:
        require_memory(self, nodes=self.n, edges=self.n * self.k)
        return network_of(self.n, _ring(self.n, self.k), directed=False)


@dataclass(frozen=True)
class Lattice(NetworkFamily):
    """A grid in which each node is tied to the next one along each axis.

    It has `side ** axes` nodes. They are numbered row by row, so
    `model.opinions.reshape(side, side)` is a square's picture.

    Args:
        side: The number of nodes along each axis, at least 2.
        axes: The number of axes, such as 1 for a line, 2 for a square or 3 for a cube.
        periodic: Whether opposite borders are tied, so that the grid wraps round.

    Examples:
        >>> import rtbcm as rt
        >>> model = rt.OpinionModel(network=rt.Lattice(side=3, periodic=False))
        >>> model.network
        Network(<9 nodes, 12 ties>)
        >>> sorted(agent.node for agent in model.agents[4].neighbors)  # Those of the centre.
        [1, 3, 5, 7]
    """

    side: int = 10
    axes: int = 2
    periodic: bool = True

    def __post_init__(self) -> None:
        self._store(
            side=checks.whole("side", self.side, 2),
            axes=int(checks.between("axes", checks.whole("axes", self.axes, 1), 1, 30)),
            periodic=checks.flag("periodic", self.periodic),
        )

    def draw(self, rng: np.random.Generator) -> Network:
        n = self.side**self.axes
        require_memory(self, nodes=min(n, 2**63), edges=min(2 * self.axes * n, 2**63))
        grid, ties = np.arange(n, dtype=np.int32).reshape([self.side] * self.axes), []
        along = range(self.side - (not self.periodic or self.side == 2))
        for axis in range(self.axes):
            ends = grid, np.roll(grid, -1, axis)
            ties.append(np.column_stack([end.take(along, axis).ravel() for end in ends]))
        return network_of(n, np.concatenate(ties), directed=False)


@dataclass(frozen=True)
class WattsStrogatz(NetworkFamily):
    """A small-world network: a ring in which some ties are moved at random.

    It starts as `Ring(n, k)`. Each tie in turn has its far end moved with probability `p`, to a
    node drawn uniformly from those that make no self-loop or repeat. A few such shortcuts make
    paths short, while most of a node's neighbours stay close to it. The network need not be
    connected.

    Args:
        n: The number of nodes, at least 3.
        k: The number of ties of each node in the ring. It is even, at least 2, and under `n`.
        p: The probability that a tie is moved.

    Examples:
        Moving ties does not change their number, which is `n * k / 2`.

        >>> import rtbcm as rt
        >>> rt.OpinionModel(network=rt.WattsStrogatz(n=100, k=4, p=0.1), rng=1).network
        Network(<100 nodes, 200 ties>)

    References:
        Watts and Strogatz, Collective dynamics of small-world networks, Nature 393, 440–442 (1998).
    """

    n: int = 50
    k: int = 4
    p: float = 0.1

    def __post_init__(self) -> None:
        self._store(**_ring_size(self.n, self.k), p=checks.between("p", self.p, 0, 1))

    def draw(self, rng: np.random.Generator) -> Network:
        require_memory(self, nodes=self.n, edges=self.n * self.k)
        _move_far_ends(rng, ties := _ring(self.n, self.k), self.n, self.p)
        return network_of(self.n, ties, directed=False)


@dataclass(frozen=True)
class BarabasiAlbert(NetworkFamily):
    """A network with hubs, grown by tying new nodes to those that have many ties already.

    It grows from a star of :math:`m + 1` nodes. Each new node is tied to :math:`m` earlier ones,
    drawn in proportion to their numbers of ties. So it ends with :math:`m (n - m)` ties.

    Args:
        n: The final number of nodes.
        m: The number of ties that each new node brings, from 1 to `n - 1`.

    Examples:
        >>> import rtbcm as rt
        >>> rt.OpinionModel(network=rt.BarabasiAlbert(n=100, m=2), rng=1).network
        Network(<100 nodes, 196 ties>)

    References:
        Barabási and Albert, Emergence of scaling in random networks, Science 286, 509–512 (1999).
    """

    n: int = 50
    m: int = 2

    def __post_init__(self) -> None:
        n = checks.whole("n", self.n, 2)
        self._store(n=n, m=int(checks.between("m", checks.whole("m", self.m, 1), 1, n - 1)))

    def draw(self, rng: np.random.Generator) -> Network:
        require_memory(self, nodes=self.n, edges=2 * self.m * (self.n - self.m))
        return network_of(self.n, _attach(rng, self.n, self.m), directed=False)


@dataclass(frozen=True)
class RandomRegular(NetworkFamily):
    """A random network in which every node has the same number of ties.

    The ends of ties are paired at random, and self-loops and repeats are swapped away. More swaps
    then make all such networks close to equally likely.

    Args:
        n: The number of nodes.
        k: The number of ties of each node. It is under `n`, and `n * k` must be even.

    Examples:
        >>> import rtbcm as rt
        >>> model = rt.OpinionModel(network=rt.RandomRegular(n=20, k=3), rng=1)
        >>> {len(agent.neighbors) for agent in model.agents}
        {3}
    """

    n: int = 50
    k: int = 4

    def __post_init__(self) -> None:
        n = checks.whole("n", self.n, 1)
        k = int(checks.between("k", checks.whole("k", self.k, 0), 0, n - 1))
        if n * k % 2:
            raise ValueError(f"n={n} and k={k} leave one end of a tie over. Make one of them even.")
        self._store(n=n, k=k)

    def draw(self, rng: np.random.Generator) -> Network:
        require_memory(self, nodes=self.n, edges=self.n * self.k)
        # A dense network has few free pairs to swap to, so its missing ties are drawn.
        degrees = np.full(self.n, k := min(self.k, self.n - 1 - self.k))
        while not _swap_until_simple(rng, ties := _paired_ends(rng, degrees)):
            continue
        if k < self.k:
            is_tie = np.ones((self.n, self.n), dtype=bool)
            is_tie[ties.min(axis=1), ties.max(axis=1)] = False
            ties = np.argwhere(np.triu(is_tie, 1))
        return network_of(self.n, ties, directed=False)


@dataclass(frozen=True)
class ConfigurationModel(NetworkFamily):
    """A random network in which each node has a given number of ties, or slightly fewer.

    Node `i` has `degrees[i]` ends of ties, and all ends are paired uniformly at random. Self-loops
    and repeats are dropped, so hubs end up with fewer ties than asked. The network's `self_loops`
    and `repeats` say how many were lost.

    Args:
        degrees: A whole number for each node, under the number of nodes. Their sum must be even.

    Examples:
        These 60 ends make 30 pairs, each of which is a tie or is dropped.

        >>> import rtbcm as rt
        >>> family = rt.ConfigurationModel(degrees=[10] * 2 + [2] * 20)
        >>> network = rt.OpinionModel(network=family, rng=1).network
        >>> network.edge_count // 2 + network.self_loops + network.repeats
        30

    References:
        Newman, The structure and function of complex networks, SIAM Review 45, 167–256 (2003).
    """

    degrees: Sequence[int]

    def __post_init__(self) -> None:
        degrees = checks.non_negative_numbers("degrees", self.degrees)
        if (
            odd := degrees[(degrees % 1 != 0) | (degrees >= degrees.size)]
        ).size or not degrees.size:
            raise ValueError(
                f"degrees must be whole numbers under the number of nodes, {degrees.size}, but "
                f"include {checks.format_first_few(odd) or 'none'}."
            )
        if degrees.sum() % 2:
            raise ValueError(
                f"degrees add up to {degrees.sum():.0f}, which leaves one end of a tie over. "
                "Raise or lower one of them by 1."
            )
        self._store(degrees=tuple(degrees.astype(int).tolist()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(degrees={checks.brief(self.degrees)})"

    def draw(self, rng: np.random.Generator) -> Network:
        n = len(self.degrees)
        require_memory(self, nodes=n, edges=sum(self.degrees))
        return network_of(n, _paired_ends(rng, np.array(self.degrees)), directed=False)


def _ring_size(n: object, k: object) -> dict[str, int]:
    n, k = checks.whole("n", n, 3), checks.whole("k", k, 2)
    if k % 2 or k >= n:
        raise ValueError(f"k counts both sides, so it must be even and under n={n}, not {k}.")
    return {"n": n, "k": k}


def _ring(n: int, k: int) -> Indices:
    """A row for each tie: all of the nearest first, then the next nearest."""
    near = np.tile(np.arange(n), k // 2)
    return np.column_stack([near, (near + np.arange(1, k // 2 + 1).repeat(n)) % n])


def _paired_ends(rng: np.random.Generator, degrees: Indices) -> Indices:
    return rng.permutation(np.arange(degrees.size).repeat(degrees)).reshape(-1, 2)


@portable
def _key(a: int, b: int) -> int:
    """For a dictionary that serves as a set: Numba's own sets hang after many removals."""
    # An integer is its own hash, so the product spreads it over the low bits.
    return (min(a, b) * 0x9E3779B1 + max(a, b)) & (2**63 - 1)


@kernel
def _move_far_ends(rng: np.random.Generator, ties: Indices, n: int, p: float) -> None:
    present, degrees = {-1: True}, np.full(n, 2 * len(ties) // n)
    for tie in ties:
        present[_key(tie[0], tie[1])] = True
    for tie in ties:
        node, old, new = tie[0], tie[1], tie[0]
        if rng.random() < p and degrees[node] < n - 1:
            while new == node or _key(node, new) in present:
                new = int(rng.random() * n)
            present.pop(_key(node, old))
            present[_key(node, new)] = True
            tie[1], degrees[old], degrees[new] = new, degrees[old] - 1, degrees[new] + 1


@kernel
def _attach(rng: np.random.Generator, n: int, m: int) -> Indices:
    """A node is among the ends so far as often as its degree, so a uniform end is a fair draw."""
    ends, chosen_by = np.zeros(2 * m * (n - m), np.int64), np.zeros(n, np.int64)
    ends[1 : 2 * m : 2] = np.arange(1, m + 1)
    for node in range(m + 1, n):
        earlier = filled = 2 * m * (node - m)
        while filled < earlier + 2 * m:
            other = ends[int(rng.random() * earlier)]
            if chosen_by[other] != node:
                chosen_by[other], ends[filled], ends[filled + 1] = node, node, other
                filled += 2
    return ends.reshape(-1, 2)


@kernel
def _swap_until_simple(rng: np.random.Generator, ties: Indices) -> bool:
    """It gives up, with False, on a pairing of very few nodes that no swap can mend."""
    present, is_sound = {-1: True}, np.zeros(len(ties), np.bool_)
    for k, tie in enumerate(ties):
        is_sound[k] = tie[0] != tie[1] and _key(tie[0], tie[1]) not in present
        if is_sound[k]:
            present[_key(tie[0], tie[1])] = True
    for k in range(len(ties)):
        for _ in range(MOST_TRIES):
            if is_sound[k]:
                break
            _try_swap(rng, ties, k, present, is_sound)
        if not is_sound[k]:
            return False
    for _ in range(SWAPS_A_TIE * len(ties)):
        _try_swap(rng, ties, int(rng.random() * len(ties)), present, is_sound)
    return True


@portable
def _try_swap(
    rng: np.random.Generator, ties: Indices, k: int, present: dict[int, bool], is_sound: Flags
) -> None:
    """Make the ties a-b and c-d into a-c and b-d, if both of those are new."""
    other, side = divmod(int(rng.random() * 2 * len(ties)), 2)
    a, b, c, d = ties[k, 0], ties[k, 1], ties[other, side], ties[other, 1 - side]
    first, second = _key(a, c), _key(b, d)
    if other == k or a == c or b == d or first == second or first in present or second in present:
        return
    for tie, key in ((k, _key(a, b)), (other, _key(c, d))):
        if is_sound[tie]:
            present.pop(key)
    present[first] = present[second] = True
    ties[k, 1], ties[other, 0], ties[other, 1], is_sound[k], is_sound[other] = c, b, d, True, True
