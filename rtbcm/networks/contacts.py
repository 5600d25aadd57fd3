"""A record of who met whom, and when."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rtbcm import checks
from rtbcm.arrays import Flags, Floats, Indices, read_only
from rtbcm.networks.log_clock import find_clock
from rtbcm.networks.network import Network


@dataclass(frozen=True, init=False, repr=False, eq=False)
class ContactLog:
    """Contacts in order of time. `read_contacts` makes one from a file or a DataFrame.

    `sources` and `targets` are indices into `network.nodes`. Self-contacts, and repeats of a pair
    at one time, are dropped and counted. With `merge`, a pair's rows that follow each other
    within that gap become one contact, at the time of the first.

    The log covers `duration` from `start`, which is one `resolution` before its first row: the
    shortest gap between two of its times. It ends with its last row. A `window` of two times gives
    its start and its end instead. The network's edges have the attributes "weight", their
    number of contacts, and "rate", that number over the duration.

    Times that come in steps are counted in steps, so the unit, the origin and a spreadsheet's
    rounding change no contact.
    """

    network: Network
    times: Floats
    sources: Indices
    targets: Indices
    start: float
    duration: float
    resolution: float
    rows: int
    self_loops: int
    repeats: int
    merged: int
    notes: tuple[str, ...]
    # Times that come in steps are also held as whole counts of ticks since `start`, so that sums
    # and differences of them are exact. `_step` is in ticks, and is 0 for continuous times.
    _ticks: Floats
    _step: float
    _period: float
    _ticks_per_unit: float

    def __init__(
        self,
        nodes: Iterable[Hashable],
        times: ArrayLike,
        sources: ArrayLike,
        targets: ArrayLike,
        *,
        directed: bool = False,
        merge: float | None = None,
        window: ArrayLike | None = None,
    ) -> None:
        nodes = Network(nodes, sources, targets).nodes  # Checks the labels and indices.
        stamps = checks.numbers("times", times)
        a, b = np.asarray(sources, dtype=np.int32), np.asarray(targets, dtype=np.int32)
        if stamps.size != a.size or not np.isfinite(stamps).all():
            raise ValueError(f"times must be {a.size:,} finite numbers, one for each contact.")
        rows, between_two = stamps.size, a != b
        if not between_two.any():
            raise ValueError("The log has no contact between two different nodes.")
        if not directed:
            a, b = np.minimum(a, b), np.maximum(a, b)
        order = np.flatnonzero(between_two)
        order = order[np.lexsort((stamps[order], b[order], a[order]))]
        stamps, a, b = stamps[order], a[order], b[order]

        recorded, positions = np.unique(stamps, return_inverse=True)
        clock = find_clock(recorded)
        per_unit = clock.per_unit
        instants, firsts, same = np.unique(clock.ticks, return_index=True, return_inverse=True)
        shortest = float(np.diff(instants).min()) if instants.size > 1 else per_unit
        stamps = recorded[firsts][same][positions]  # Two floats may stand for one instant.
        lead, tail = _margins(window, recorded, per_unit)
        lead = lead or shortest  # Nothing happens at time 0.
        ticks = clock.ticks[positions] - instants[0] + lead
        period = float(ticks.max()) + tail
        duration = period / per_unit

        gaps = np.where(_follows(a, b), np.diff(ticks, prepend=0), np.inf)
        longest = 0.0 if merge is None else checks.between("merge", merge, 0, np.finfo(float).max)
        kept = np.flatnonzero(gaps > min(clock.ticks_within(longest), ticks.max()))
        kept = kept[np.argsort(ticks[kept], kind="stable")]
        repeats = int(np.count_nonzero(gaps == 0))

        counts = {"weight": np.ones(kept.size)}
        tally = Network(nodes, a[kept], b[kept], directed=directed, edge_attributes=counts)
        tally.edge_attributes["rate"] = read_only(tally.edge_attributes["weight"] / duration)
        vars(tally)["repeats"] = 0
        vars(self).update(
            network=tally,
            times=read_only(stamps[kept]),
            sources=read_only(a[kept]),
            targets=read_only(b[kept]),
            start=(clock.origin * per_unit + float(instants[0] - lead)) / per_unit,
            duration=duration,
            resolution=shortest / per_unit,
            rows=rows,
            self_loops=rows - order.size,
            repeats=repeats,
            merged=order.size - repeats - kept.size,
            notes=(),
            _ticks=ticks[kept],
            _step=clock.step,
            _period=period,
            _ticks_per_unit=per_unit,
        )

    def __repr__(self) -> str:
        return f"ContactLog(<{self.times.size:,} contacts among {len(self.network.nodes):,} nodes>)"

    @cached_property
    def _pairs(self) -> Indices:
        """A number for each contact's edge or tie."""
        keys = self.sources.astype(np.int64) << 32 | self.targets
        return np.unique(keys, return_inverse=True)[1]

    def waits(self, per: str = "edge") -> "Waits":
        """The waits between the contacts of each edge or tie, or `per="node"` of each listener."""
        owners, ticks = self._pairs, self._ticks
        if checks.choice("per", per, ["edge", "node"]) == "node":
            owners = self.targets
            if not self.network.directed:
                owners, ticks = np.append(owners, self.sources), np.tile(ticks, 2)
        order = np.lexsort((ticks, owners))
        owners, ticks = owners[order], ticks[order]
        distinct = ~_follows(owners, ticks)
        owners, ticks = owners[distinct], ticks[distinct]
        later = _follows(owners)
        last = np.append(~later[1:], True)
        unfinished = (self._period - ticks[last]) / self._ticks_per_unit
        finished = np.diff(ticks, prepend=0)[later] / self._ticks_per_unit
        return Waits(finished, owners[later], unfinished[unfinished > 0])


@dataclass(frozen=True)
class Waits:
    """`finished` waits in order, with the edge or node that `owners` numbers for each.

    `unfinished` ones ran from a last contact until the log ended, and are known only to be longer.
    """

    finished: Floats
    owners: Indices
    unfinished: Floats


def sensor_period(log: ContactLog) -> float | None:
    """The period at which one conversation repeats as rows, if the log looks sampled so.

    Then very many waits are one period, far fewer are two, and nearly all are whole periods.
    """
    waits = np.round(log.waits().finished * log._ticks_per_unit)
    if not (log._step and waits.size):
        return None
    lengths, counts = np.unique(waits, return_counts=True)
    period, one = lengths[counts.argmax()], int(counts.max())
    two = np.count_nonzero(waits == 2 * period)
    # Regular waits of about a step are mostly one step too, but have no long pauses.
    pauses = np.count_nonzero(waits > 2 * period)
    sampled = max(waits.size / 4, 3 * int(two), 10) < one and pauses > two
    # A stray row may be off the sensors' beat, and so may a pause.
    on_beat = np.count_nonzero(waits % period) <= waits.size / 5
    return float(period) / log._ticks_per_unit if sampled and on_beat else None


def _margins(window: ArrayLike | None, times: Floats, per_unit: float) -> tuple[float, float]:
    """For how many ticks the recording ran before the first of these times, and after the last."""
    if window is None:
        return 0.0, 0.0
    ends = checks.numbers("window", window)
    margins = (ends - times[[0, -1]]) * [-per_unit, per_unit] if ends.size == 2 else ends[:0]
    noise = 4 * np.spacing(np.abs(ends).max(initial=1)) * per_unit
    if not (margins.size and np.isfinite(ends).all() and margins.min() >= -noise):
        raise ValueError(
            f"window is {checks.brief(window)}, but must be a start and an end that enclose the "
            f"log's times, {times[0]:.15g} to {times[-1]:.15g}. To leave rows out, use drop."
        )
    lead, tail = np.where(np.abs(margins - margins.round()) <= noise, margins.round(), margins)
    return float(lead), float(tail)


def _follows(*columns: Indices | Floats) -> Flags:
    """Whether each row equals the one before it."""
    return np.append(False, np.all([column[1:] == column[:-1] for column in columns], axis=0))
