"""Fitting a day, bursts, and each tie's rate and lifetime to a contact log."""

import logging
import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rtbcm._util import checks
from rtbcm._util.arrays import Floats, Indices
from rtbcm.data import rhythms
from rtbcm.data.fitting import FEWEST_WAITS, LARGEST_GAP, STANDARD_ERRORS
from rtbcm.data.read_contacts import has_dates
from rtbcm.data.tie_likelihood import MOST_BRANCHING, Histories, Law
from rtbcm.networks.contacts import ContactLog, ends_of_pairs, exact_contacts
from rtbcm.networks.network import Network
from rtbcm.processes.beyond_renewal import During, Hawkes, Periodic
from rtbcm.processes.heterogeneous import EdgeRates
from rtbcm.schedulers.cycles import Cycle

MOST_TIES, MOST_CONTACTS = 20_000, 100_000
"""What all ties share is fitted to a sample of a larger log."""

CLEAR_GAIN = 7
"""In the log-likelihood, for bursts to count as found."""


@dataclass(frozen=True, eq=False)
class TimingFit:
    """A log's rhythm, its bursts, and each pair's rate and lifetime, as `fit_timing` found.

    Attributes:
        day: The length of a day in the log's unit, or None if that is not known.
        profile: The rate of contacts in each hour of the `period`, over their mean. The first hour
            begins at `log.start`. It is `(1.0,)` if no rhythm was found.
        period: The length of a week or a day, after which the profile repeats.
        branching: How many contacts each contact causes directly, on average. It is 0 if no bursts
            were found.
        memory: The mean delay until such a contact, at the profile's mean speed. It is NaN if no
            bursts were found.
        ties: A row for each pair, with its `source`, `target` and `contacts`; its `first` and
            `last` times; the expected `start` and `stop` of its life, within the log; and its
            `rate`, which is its contacts over that life at the mean speed. Times count from
            `log.start`.
        network: The log's network, with those numbers as edge attributes.
        rescaling: A test of up to three models, which add a feature at a time. Each wait is
            rescaled to the number of contacts that the model expected meanwhile, and those numbers
            are exponential if the model holds. A model's row has the widest `gap` between them and
            the exponential law, and whether it `fits`.
        doubts: Reasons not to quote the numbers.

    Examples:
        Contacts at independent random times show no bursts. The fit can then drive a new model.

        >>> import rtbcm as rt
        >>> source = rt.OpinionModel(network=rt.Complete(3), record_events=True, rng=1)
        >>> source.advance_to(50)
        >>> fit = rt.fit_timing(rt.read_contacts(source.event_log(), directed=True), day=0)
        >>> fit.branching, fit.profile, len(fit.ties)
        (0.0, (1.0,), 6)
        >>> model = rt.OpinionModel(network=fit.network, process=fit.process, start="stationary")
    """

    day: float | None
    profile: tuple[float, ...] = field(repr=False)
    period: float
    branching: float
    memory: float
    ties: pd.DataFrame = field(repr=False)
    network: Network = field(repr=False)
    rescaling: pd.DataFrame = field(repr=False)
    doubts: tuple[str, ...]
    _shares: dict[str, Floats] = field(repr=False)

    @property
    def clock(self) -> Hawkes | Periodic:
        """The rhythm and the bursts, for `Replay(log, null=fit.clock)`."""
        bursts = Hawkes(1, self.branching, self.memory if self.branching else 1)
        return Periodic(bursts, self.profile, self.period) if len(self.profile) > 1 else bursts

    @property
    def process(self) -> During:
        """All of the fit, for a model with `network=fit.network` and `start="stationary"`."""
        return During(EdgeRates(self.clock, "rate", relative=False))


def fit_timing(log: ContactLog, day: float | None = None) -> TimingFit:
    r"""Fit a daily or weekly rhythm, bursts, and each pair's rate and lifetime to a log.

    In the fitted model, a pair meets only during its life, and each contact makes another likelier
    for a while, as under a `Hawkes` clock. Pair :math:`e` meets at the rate

    .. math::

        \lambda_e(t) = b_e + \frac{n}{m} \sum_{t_k < t} e^{-(t - t_k) / m}

    where :math:`b_e` is its own base rate, :math:`t_k` are its earlier contacts, :math:`n` is the
    branching and :math:`m` is the memory. Time here runs faster in busy hours and slower in quiet
    ones, as under `Periodic`, by a profile that comes from the counts in each hour.

    The branching and the memory, which all pairs share, are those of greatest likelihood. Most
    pairs have too few contacts to fix a rate and an end of life of their own, so the likelihood is
    averaged over these. Read the result's `doubts` before you quote its numbers.

    Args:
        log: A `ContactLog`, as from `read_contacts`, with at least 10 waits between two contacts
            of one pair.
        day: The length of a day in the log's unit, or 0 for no profile. By default it is 86,400 for
            a log of dates. For bare numbers it is looked for in their rhythm, and logged if found.

    Returns:
        A `TimingFit`.

    Examples:
        The fit recovers the clock that made a log.

        >>> import rtbcm as rt
        >>> law = rt.Hawkes(mean=10, branching=0.6, memory=0.5)
        >>> model = rt.OpinionModel(network=rt.Complete(2), process=law, record_events=True, rng=1)
        >>> model.advance_to(5000)
        >>> fit = rt.fit_timing(rt.read_contacts(model.event_log(), directed=True), day=0)
        >>> round(fit.branching, 1), round(fit.memory, 1)
        (0.6, 0.5)
    """
    checks.instance("log", log, ContactLog, "read_contacts('contacts.csv')")
    pairs, ticks, step, length, per_unit = exact_contacts(log)
    if (waits := pairs.size - pairs.max() - 1) < FEWEST_WAITS:
        raise ValueError(
            f"The log has {waits} waits between two contacts of one pair, and a fit needs "
            f"{FEWEST_WAITS}. Use a longer log, or a smaller merge."
        )
    # A contact may have been anywhere in its step. Equal waits would pass for sharp bursts.
    times = np.abs(ticks - step * np.random.default_rng(0).random(ticks.size)) / per_unit
    where = np.minimum(times, log.duration), log.duration, step / per_unit
    day = _day_of(log, day, *where)
    profile, period = rhythms.profile_of(pairs, *where, day) if day else rhythms.FLAT
    cycle = Cycle(profile, period)
    own_length = float(cycle.own_time(length / per_unit))
    everything = _histories(pairs, cycle.own_time(where[0]) / own_length)

    models, sample = {}, _sample_of(everything)
    if len(profile) > 1:
        flat = _sample_of(_histories(pairs, where[0] / log.duration))
        models["rates and lifetimes"] = flat, flat.likeliest(excites=False)
    law, bursty = sample.likeliest(excites=False), sample.likeliest(excites=True)
    models["with the rhythm" if models else "rates and lifetimes"] = sample, law
    if sample.log_likelihood(bursty) > sample.log_likelihood(law) + CLEAR_GAIN:
        models["with bursts"] = sample, (law := bursty)
    shares = {
        name: np.sort(-np.expm1(-histories.rescaled_waits(each)))
        for name, (histories, each) in models.items()
    }
    memory = float(f"{law.memory * own_length:.4g}") if law.branching else math.nan
    fit = TimingFit(
        *(day, profile, period, round(law.branching, 3), memory),
        *_ties(log, everything, law, cycle, own_length),
        pd.DataFrame(map(_judged, shares.values()), pd.Index(shares, name="model")),
        _doubts(law, memory / max(profile) < 3 * step / per_unit or _is_coarse(log)),
        shares,
    )
    for doubt in fit.doubts:
        logging.getLogger("rtbcm").warning(doubt)
    return fit


def rescaled_shares(fit: TimingFit) -> dict[str, Floats]:
    """For each model, rising numbers that are uniform from 0 to 1 if it holds."""
    return fit._shares


def _day_of(
    log: ContactLog, given: object, times: Floats, duration: float, step: float
) -> float | None:
    if given is not None:
        return checks.between("day", given, 0, np.finfo(float).max) or None
    if has_dates(log):
        return 86_400.0
    if day := rhythms.day_by_rhythm(times, duration, step):
        logging.getLogger("rtbcm").warning(about_day_found(day) + " If not, give day=.")
    return day


def about_day_found(day: float) -> str:
    return (
        f"Contacts rise and fall every {day:,.0f}, so that is taken for a day, and the unit for "
        f"{rhythms.DAYS[day]}."
    )


def _histories(pairs: Indices, times: Floats) -> Histories:
    offsets = np.append(0, np.cumsum(np.bincount(pairs)))
    return Histories(times[np.lexsort((times, pairs))], offsets, np.ones(offsets.size - 1))


def _sample_of(all_ties: Histories) -> Histories:
    """Ties drawn at random, of which the busiest are followed for only so many contacts."""
    ties = np.sort(np.random.default_rng(0).permutation(all_ties.ends.size)[:MOST_TIES])
    counts = np.diff(all_ties.offsets)[ties]
    if counts.sum() - counts.size < FEWEST_WAITS:
        return all_ties
    most = counts.max()
    while np.minimum(counts, most).sum() > MOST_CONTACTS:
        most = most * 9 // 10
    kept = np.minimum(counts, most)
    offsets = np.append(0, np.cumsum(kept))
    times = all_ties.times[
        (all_ties.offsets[ties] - offsets[:-1]).repeat(kept) + np.arange(kept.sum())
    ]
    is_cut = (counts >= most) & (most < counts.max())
    return Histories(times, offsets, np.where(is_cut, times[offsets[1:] - 1], 1.0))


def _ties(
    log: ContactLog, histories: Histories, law: Law, cycle: Cycle, own_length: float
) -> tuple[pd.DataFrame, Network]:
    times, offsets, _ = histories
    before, after = histories.unseen_life(law)
    own = np.stack([times[offsets[:-1]] - before, times[offsets[1:] - 1] + after])
    start, stop = (cycle.to_model_time(each) for each in own.clip(0, 1) * own_length)
    listed = log.network.directed | (log.network.sources < log.network.targets)
    recorded = {name: values[listed] for name, values in log.network.edge_attributes.items()}
    contacts, first, last = (recorded[name] for name in ("weight", "first", "last"))
    start, stop = np.minimum(start, first), np.clip(stop, last, log.duration)
    rate = contacts / (cycle.own_time(stop) - cycle.own_time(start))
    numbers = {"first": first, "last": last, "start": start, "stop": stop, "rate": rate}
    ends, nodes = ends_of_pairs(log), log.network.nodes
    labels = pd.Index(list(nodes), tupleize_cols=False)
    names = {"source": labels[ends[0]], "target": labels[ends[1]], "contacts": contacts.astype(int)}
    attributes = {"weight": contacts, **numbers}
    network = Network(nodes, *ends, directed=log.network.directed, edge_attributes=attributes)
    return pd.DataFrame(names | numbers), network


def _judged(shares: Floats) -> dict[str, float | bool]:
    """By the Kolmogorov–Smirnov distance, and the same limits as for a law of waits."""
    ranks = np.arange(shares.size) / shares.size
    gap = float(max((shares - ranks).max(), (ranks + 1 / shares.size - shares).max()))
    return {"gap": gap, "fits": gap <= max(LARGEST_GAP, STANDARD_ERRORS / 2 / shares.size**0.5)}


def _is_coarse(log: ContactLog) -> bool:
    """Whether over a tenth of the waits are one step of the log's clock."""
    exact = exact_contacts(log)
    return bool(np.mean(log.waits().finished * exact.ticks_per_unit < 1.5 * exact.step) > 0.1)


def _doubts(law: Law, is_coarse: bool) -> tuple[str, ...]:
    is_long = law.branching and law.memory / (1 - law.branching) * max(law.death_rate, 1) > 0.2
    doubts = {
        "Many waits are about one step of the log's clock, which hides contacts within a step. So "
        "bursts may be missed, or seem weaker and longer than they are.": is_coarse,
        "Bursts last about as long as ties do, so the log cannot tell a burst from a life. Do not "
        "quote the branching or the memory.": is_long,
        "The branching is at its limit, so the rate of contacts keeps growing or drifting. Do not "
        "quote it.": law.branching > MOST_BRANCHING - 1e-3,
    }
    return tuple(doubt for doubt, holds in doubts.items() if holds)
