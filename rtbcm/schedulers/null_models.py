"""New times for a log's contacts. Each contact keeps its pair, so each pair keeps its count."""

from weakref import WeakKeyDictionary

import numpy as np

from rtbcm.arrays import Floats, Indices, kernel
from rtbcm.cautions import caution
from rtbcm.networks.contacts import ContactLog
from rtbcm.schedulers.trades import Trades, free_contacts

SWEEPS = 5
MOST_STUCK = 0.02
"""Sweeps will do if, by a cautious count, they refuse every swap to under this share of a pair."""

_TRADES: WeakKeyDictionary[ContactLog, Trades | None] = WeakKeyDictionary()


def shuffle_times(log: ContactLog, rng: np.random.Generator) -> Floats:
    """Keeps the rhythm of the whole log, such as day and night, and loses each pair's bursts."""
    ticks, instants = np.unique(log._ticks, return_inverse=True)
    if log not in _TRADES:
        _TRADES[log] = None if _sweeps_mix(log._pairs, instants) else Trades(log._pairs, instants)
    if trades := _TRADES[log]:
        if not trades.free.size:
            caution(
                "null='shuffle_times' cannot change this log: no other gives each pair and each "
                "time as many contacts. Its runs are plain replays. Use null='poisson'."
            )
        elif not trades.mixes:
            caution(
                "null='shuffle_times' could not mix this log, whose pairs meet at nearly every "
                "time that they can. Its runs keep some of the real timing. Use null='poisson'."
            )
        instants[trades.free] = trades.draw(rng)
        return ticks[instants]
    # Sweeps of Fisher and Yates's shuffle. One would do, if no swap were ever refused.
    partners = rng.integers(np.arange(1, instants.size + 1), size=(SWEEPS, instants.size))
    _swap(instants, log._pairs * ticks.size, partners)
    return ticks[instants]


def shuffle_waits(log: ContactLog, rng: np.random.Generator) -> Floats:
    """Keeps each pair's first time, last time and waits, and loses their order."""
    by_pair = np.argsort(log._pairs, kind="stable")
    pairs, ticks = log._pairs[by_pair], log._ticks[by_pair]
    firsts = np.diff(pairs, prepend=-1) > 0
    steps = np.where(firsts, ticks, np.diff(ticks, prepend=0))
    neighbours = ~firsts[1:] & ~firsts[:-1]
    rounding = 0 if log._step else 8 * np.spacing(np.abs(log.times).max())
    if np.all(np.abs(np.diff(steps)[neighbours]) <= rounding):
        caution(
            "null='shuffle_waits' cannot change this log: no pair has two different waits. Its "
            "runs are plain replays. Use null='shuffle_times' or null='poisson'."
        )
    steps = steps[np.lexsort((np.where(firsts, -1, rng.random(pairs.size)), pairs))]
    shuffled = np.empty_like(ticks)
    shuffled[by_pair] = np.minimum(_sums_within(steps, pairs), log._period)
    return shuffled


def poisson(log: ContactLog, rng: np.random.Generator) -> Floats:
    """Keeps nothing of the timing."""
    return (1 - rng.random(log.times.size)) * log._period


NULL_MODELS = {model.__name__: model for model in (shuffle_times, shuffle_waits, poisson)}


def _sweeps_mix(pairs: Indices, instants: Indices) -> bool:
    """Whether few swaps are refused. It looks at no draw, and so favours no outcome."""
    free = free_contacts(pairs, instants)
    if not free.any():
        return False
    # Of each contact: the others of its pair, those at its instant, and all the rest.
    siblings, company = np.bincount(pairs)[pairs] - 1, np.bincount(instants)[instants] - 1
    partners = np.maximum(pairs.size - 1 - siblings - company, 1)
    at_its_pairs_times = np.bincount(pairs, company)[pairs] - company
    of_its_times_pairs = np.bincount(instants, siblings)[instants] - siblings
    accepted = (1 - at_its_pairs_times / partners) * (1 - of_its_times_pairs / partners)
    stuck = np.bincount(pairs[free], (1 - accepted[free]) ** SWEEPS)
    return bool(np.all(stuck <= MOST_STUCK * np.bincount(pairs[free])))


@kernel
def _swap(instants: Indices, pair_keys: Indices, partners: Indices) -> None:
    """Refuse a swap that gives a pair two contacts at one time, which would count as one."""
    taken = {pair_keys[k] + instants[k]: True for k in range(instants.size)}
    for sweep in partners:
        for a, b in enumerate(sweep):
            new_a, new_b = pair_keys[a] + instants[b], pair_keys[b] + instants[a]
            if new_a not in taken and new_b not in taken:
                del taken[pair_keys[a] + instants[a]], taken[pair_keys[b] + instants[b]]
                taken[new_a] = taken[new_b] = True
                instants[a], instants[b] = instants[b], instants[a]


@kernel
def _sums_within(steps: Floats, pairs: Indices) -> Floats:
    sums = steps.copy()
    for k in range(1, steps.size):
        if pairs[k] == pairs[k - 1]:
            sums[k] += sums[k - 1]
    return sums
