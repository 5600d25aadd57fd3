"""The daily and weekly rhythm of a log."""

import numpy as np
from scipy import special

from rtbcm._util.arrays import Floats, Indices

DAYS: dict[float, str] = {
    86_400_000: "milliseconds",
    86_400: "seconds",
    1440: "minutes",
    24: "hours",
    1: "days",
}
"""The length of a day in each usual unit."""

CLEAR_PEAK = 15
"""Times the median power nearby. Times with no rhythm pass that once in 2^15 logs."""

FALSE_RHYTHM_CHANCE = 1e-5
MOST_TIMES, MOST_DAYS = 20_000, 100_000
FLAT = (1.0,), 1.0


def day_by_rhythm(times: Floats, duration: float, step: float) -> float | None:
    """The longest usual day at which the contacts clearly rise and fall, if there is one."""
    times = times[:: times.size // MOST_TIMES + 1]
    for day in DAYS:
        if 8 * step <= day and 3 * day <= duration <= MOST_DAYS * day:
            frequencies = np.append(1, np.geomspace(0.5, 2, 40)) / day
            powers = [abs(np.exp(2j * np.pi * each * times).sum()) ** 2 for each in frequencies]
            if powers[0] > CLEAR_PEAK * np.median(powers[1:]):
                return float(day)
    return None


def profile_of(
    pairs: Indices, times: Floats, duration: float, step: float, day: float
) -> tuple[tuple[float, ...], float]:
    """Each hour's rate of contacts over the mean, and the period: a week, a day, or none.

    A longer period is taken if the log covers it, and it fits better than chance and bursts can
    explain. Where the log's own steps are over two hours, a slot is a day.
    """
    if duration > MOST_DAYS * day:
        raise ValueError(
            f"With day={day:g}, the log lasts {duration / day:.3g} days. Give the length of a day "
            "in the log's unit, such as 86400 for seconds."
        )
    slots_a_day = 24 if 12 * step <= day else 1
    slot = day / slots_a_day
    numbers = np.arange(int(duration / slot) + 1)
    seen = np.clip(duration - numbers * slot, 0, slot)
    places = np.minimum(times // slot, numbers[-1]).astype(np.int64)
    counts = np.bincount(places, minlength=seen.size)
    periods = [(slots_a_day, day)] * (duration >= 2 * day and slots_a_day > 1)
    periods += [(7 * slots_a_day, 7 * day)] * (duration >= 7 * day and step < 2 * day)
    clumps = np.unique(pairs.astype(np.int64) * numbers.size + places, return_counts=True)[1]
    rates, period = np.array([times.size / duration]), 1.0
    for slots, longer in periods:
        totals = np.bincount(numbers % slots, counts)
        finer = totals / np.bincount(numbers % slots, seen)
        so_far = rates[numbers % rates.size]
        gain = 2 * (special.xlogy(totals, finer).sum() - special.xlogy(counts, so_far).sum())
        expected = so_far * seen
        # Bursts multiply a count's variance. Both of these may overstate by how much.
        misses = (counts - expected)[expected > 0] ** 2 / expected[expected > 0]
        spare = max(misses.size - np.count_nonzero(rates), 1)
        dispersion = max(min((clumps**2).sum() / times.size, misses.sum() / spare), 1)
        if special.chdtrc(slots - rates.size, gain / dispersion) < FALSE_RHYTHM_CHANCE:
            rates, period = finer, longer
    return tuple(float(f"{each:.3g}") for each in rates / rates.mean()), period


def readable_unit(unit: str, span: float) -> tuple[str, float]:
    """Days or hours, and their length, for a long span in seconds or the like. Else it and 1."""
    day = next((length for length, name in DAYS.items() if name == unit), 0)
    for name, length in (("days", day), ("hours", day / 24)):
        if 1 < length <= span / 3:
            return name, length
    return unit, 1
