"""Which columns make up a row's time. None that would change it is left out in silence."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rtbcm.arrays import Floats
from rtbcm.data.headers import role_of, simplify, words_in
from rtbcm.data.notes import Notes
from rtbcm.data.options import Options
from rtbcm.data.tables import Table
from rtbcm.data.times import are_dates, days_since_1970, is_clock, is_date, parse_dates

Parts = tuple[int, ...]
"""Columns that are one time together, such as a date and a clock time."""

SECONDS_IN = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}
CALENDAR = ("year", "month", "day")
TIME_WORDS = {"time", "timestamp", "datetime", "date", "epoch", "unixtime"}
NOT_A_START = {"duration", "length", "end", "stop", "finish", "until", "zone", "birth"}
HALF_DAY, ZONE = "[AaPp][Mm]", r"Z|UTC|GMT|[-+]\d\d:?\d\d"
UNIX_TIME = 1e8
"""No count or weight is as large as this, and every Unix time since 1973 is."""
FINER = 1.25
"""A column with so many times as many distinct values is worth the change of unit."""
COMPARED_ROWS = 100_000


def time_like(table: Table) -> list[int]:
    """The columns that hold dates, or are named as times. They hold no nodes."""
    if table.width < 3:
        return []
    return [k for k in table.others(()) if _is_dated(table, k) or _is_named_time(table, k)]


def choose_time(table: Table, options: Options, notes: Notes) -> tuple[Parts, str] | None:
    """The time and the reason for it, unless no column is plainly one."""
    starts = [k for k in time_like(table) if not NOT_A_START & set(words_in(table.name(k)))]
    if not (starts := starts or [k for k in time_like(table) if _is_dated(table, k)]):
        return None
    chosen, reason = _first_choice(table, starts)
    for column in starts:
        if column not in chosen:
            rival = completed(table, column) if _is_dated(table, column) else (column,)
            if not set(rival) & set(chosen) and _is_better(table, rival, chosen, options, notes):
                reason = f"it is finer than {describe(table, chosen)}, and agrees with that"
                notes.append(f"Took {describe(table, rival)} as the time, since {reason}.")
                chosen = rival
    return chosen, reason


def describe(table: Table, parts: Parts) -> str:
    return " + ".join(map(table.title, parts))


def _first_choice(table: Table, starts: list[int]) -> tuple[Parts, str]:
    by_name = {simplify(table.name(k)): k for k in reversed(starts) if not _is_dated(table, k)}
    dated = [k for k in starts if _is_dated(table, k)]
    named = [k for k in starts if role_of(table.name(k)) == "time"]
    if dates := [k for k in dated if not _is_clock(table, k)]:
        parts = completed(table, next((k for k in dates if k in named), dates[0]))
        return parts, "it holds dates" if len(parts) == 1 else "they are a date and its clock time"
    exact = [k for k in named if simplify(table.name(k)) in ("t", "time", "timestamp")]
    if any(is_unix_time(table, k) for k in exact):
        return (next(k for k in exact if is_unix_time(table, k)),), "it holds Unix times"
    calendar = CALENDAR if set(CALENDAR) <= by_name.keys() else ["date", "day"]
    days = [by_name[name] for name in calendar if name in by_name][: 1 if len(calendar) < 3 else 3]
    if days and (len(parts := (*days, *_clock_parts(table, days[-1]))) > 1):
        return parts, "they are the parts of a date"
    if dated:
        clock = next((k for k in dated if k in named), dated[0])
        return _with_endings(table, clock), "it holds clock times"
    return ((exact or named or starts)[0],), "it is named so"


def completed(table: Table, column: int) -> Parts:
    """A column of dates with its clock time, or one of clock times with its date."""
    if _is_clock(table, column):
        days = [k for k in time_like(table) if _is_dated(table, k) and _is_bare_date(table, k)]
        days = [k for k in days if not NOT_A_START & set(words_in(table.name(k)))]
        return (*days[: len(days) == 1], *_with_endings(table, column))
    if _is_bare_date(table, column):
        return (column, *_clock_parts(table, column))
    return _with_endings(table, column)


def _clock_parts(table: Table, date: int) -> Parts:
    starts = [k for k in time_like(table) if not NOT_A_START & set(words_in(table.name(k)))]
    if clocks := [k for k in starts if _is_clock(table, k)]:
        nearest = min(clocks, key=lambda k: (k != date + 1, role_of(table.name(k)) != "time", k))
        return _with_endings(table, nearest)
    by_name = {simplify(table.name(k)): k for k in starts}
    # "minutes" or "seconds" alone may well be how long a call lasted.
    units = ("hour", "minute", "second") if "hour" in by_name else ()
    return tuple(by_name[unit] for unit in units if unit in by_name)


def _with_endings(table: Table, column: int) -> Parts:
    """The column, and those after it that finish it: AM or PM, and a zone."""
    parts = [column]
    for pattern in (HALF_DAY, ZONE):
        cells = table.sample(parts[-1] + 1) if parts[-1] + 1 < table.width else []
        if cells and all(re.fullmatch(pattern, cell) for cell in cells):
            parts.append(parts[-1] + 1)
    return tuple(parts)


def _is_better(table: Table, rival: Parts, chosen: Parts, options: Options, notes: Notes) -> bool:
    """Whether the rival is the same time, but finer. If it may be the rest of it, it is refused."""
    pairs = list(_side_by_side(table, rival, chosen, options))
    absolute = is_unix_time(table, rival[0]) or _is_dated(table, rival[0])
    for theirs, ours in pairs:
        # In a sparse log a finer clock tells no more rows apart, but it has more steps.
        more_steps = absolute and 0 < FINER * _steps(ours) < _steps(theirs)
        if _refines(theirs, ours) and (_is_finer(theirs, ours) or more_steps):
            return True
    if not pairs or any(_refines(a, b) or _refines(b, a) for a, b in pairs):
        return False
    (theirs, ours), name = pairs[0], table.name(rival[0])
    dated = _is_dated(table, chosen[0])
    whole = is_unix_time(table, chosen[0]) or len(chosen) > 1
    if whole or (dated and not _is_bare_date(table, chosen[0]) and not _is_clock(table, chosen[0])):
        if not _is_dated(table, rival[0]) and not is_unix_time(table, rival[0]):
            return False  # A weekday, say, or the hour of the day.
    order = np.lexsort((theirs, ours))
    changes, level = np.diff(theirs[order]) != 0, np.diff(ours[order]) == 0
    follows = not (changes & level).any() and (dated or changes.mean() < 0.1)
    both = f"{describe(table, chosen)} and {describe(table, rival)}"
    mend = (
        f"Choose one, as with columns={{'time': {name!r}}}, or add them up by giving both, as "
        "a list."
    )
    may_be_rest = role_of(name) == "time" and simplify(name) != "seconds"
    if may_be_rest and not follows and not (dated and _is_dated(table, rival[0])):
        raise ValueError(f"{both} are both times, and neither is the other made finer. {mend}")
    if may_be_rest or not follows:
        notes.append(f"Of the times {both}, it took the first. {mend}")
    return False


def finer_columns(table: Table, chosen: Parts, columns: list[int], options: Options) -> list[int]:
    """Those that may tell apart the rows of one time: by their order, or by their names."""
    return [
        column
        for column in columns
        for theirs, ours in _side_by_side(table, (column,), chosen, options)
        if _is_finer(theirs + 1j * ours, ours)
        and (_refines(theirs, ours) or _unit(table.name(column)) in SECONDS_IN)
    ]


def _side_by_side(
    table: Table, first: Parts, second: Parts, options: Options
) -> Iterator[tuple[Floats, Floats]]:
    """Both times in some of the rows, for each order of day and month in which they can be read."""
    few = table.thinned(COMPARED_ROWS)
    for dayfirst in (True, False) if options.dayfirst is None else (options.dayfirst,):
        with suppress(ValueError):
            a, b = (read_times(few, parts, options.decimal, dayfirst) for parts in (first, second))
            if (known := np.isfinite(a + b)).any():
                yield a[known], b[known]
        if not any(_is_dated(table, parts[0]) for parts in (first, second)):
            return


def _refines(fine: Floats, coarse: Floats) -> bool:
    """Whether the coarse time follows from the fine one, and never falls as that rises."""
    order = np.lexsort((coarse, fine))
    rises, steps = np.diff(fine[order]) > 0, np.diff(coarse[order])
    faults = np.count_nonzero((steps < 0) | (~rises & (steps != 0)))
    # A local clock goes back an hour each autumn.
    return bool(faults <= min(steps.size / 1000, np.unique(coarse).size / 10))


def _steps(times: Floats) -> float:
    """How many steps of their clock they span, or 0 unless they are whole numbers."""
    if (times % 1).any() or not 0 < np.ptp(times) < 2**53:
        return 0
    return float(np.ptp(times) / np.gcd.reduce((times - times.min()).astype(np.int64)))


def _is_finer(fine: NDArray[Any], coarse: Floats) -> bool:
    return np.unique(fine).size > FINER * np.unique(coarse).size


def in_seconds(table: Table, parts: Parts) -> bool:
    return len(parts) > 1 or _holds_dates(table, parts[0])


def _holds_dates(table: Table, column: int) -> bool:
    """A sample settles it, unless it is all numbers that could be dates, such as 20240131."""
    few = table.thinned(200).column(column)
    if any(map(is_date, table.sample(column))) and are_dates(few):
        return True
    return (are_dates(few) or not table.sample(column)) and are_dates(table.column(column))


def read_times(table: Table, parts: Parts, decimal: str | None, dayfirst: bool | None) -> Floats:
    """One column of numbers keeps its unit. All else becomes seconds."""
    if not in_seconds(table, parts):
        return table.numbers(parts[0], decimal)
    numeric = [k for k in parts if len(parts) > 1 and _is_count(table, k)]
    seconds = np.zeros(len(table.grid))
    if worded := sorted(set(parts) - set(numeric), key=lambda k: (not _is_bare_date(table, k), k)):
        first, *others = map(table.column, worded)
        if others and _is_bare_date(table, worded[0]):  # A spreadsheet gives a date a midnight.
            first = pc.replace_substring_regex(first, r"[ T]00?:00(:00(\.0+)?)?Z?$", "")
        joined = first
        if others:
            joined = pc.binary_join_element_wise(first, *others, pa.scalar(" ", first.type))
            for part in (first, *others):  # Half of a time is no time.
                joined = pc.if_else(pc.equal(part, ""), part, joined)
        seconds += parse_dates(joined, table.place(worded[0]), dayfirst)
    counts = {_unit(table.name(k)): (k, table.numbers(k, decimal)) for k in numeric}
    if len(counts) < len(numeric):
        raise ValueError(f"The time is {describe(table, parts)}, but two of those have one unit.")
    if set(CALENDAR) <= counts.keys():
        (at, year), (_, month), (_, day) = map(counts.pop, CALENDAR)
        known = np.isfinite(year + month + day)
        days, real = days_since_1970(
            *(np.where(known, v, 1).astype(int) for v in (year, month, day))
        )
        if not real.all():
            raise ValueError(
                f"{table.place(at)(int(real.argmin()))} starts a date that is not real."
            )
        seconds += np.where(known, days * 86400.0, np.nan)
    for unit, (column, values) in counts.items():
        if unit not in SECONDS_IN:
            raise ValueError(
                f"Column {table.title(column)} is part of the time, but its unit is not known. "
                "Rename it to day, hour, minute or second."
            )
        seconds += values * SECONDS_IN[unit]
    return seconds


def is_unix_time(table: Table, column: int) -> bool:
    wholes = [re.match(r"\d{1,30}", cell) for cell in table.sample(column)]
    return bool(wholes) and all(whole and int(whole[0]) >= UNIX_TIME for whole in wholes)


def holds_years(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return len(set(cells)) > 1 and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)


def _unit(name: str) -> str:
    """A column of numbers called "date" counts days, as a spreadsheet does."""
    units = [word.removesuffix("s") for word in words_in(name)]
    return next((u for u in units if u in (*CALENDAR, *SECONDS_IN)), "day" * ("date" in units))


def _is_count(table: Table, column: int) -> bool:
    is_zone = all(re.fullmatch(ZONE, cell) for cell in table.sample(column))
    return table.is_numeric(column) and not (is_zone or _is_dated(table, column))


def _is_named_time(table: Table, column: int) -> bool:
    name = table.name(column)
    unit = simplify(name) in (*CALENDAR, *SECONDS_IN)
    hinted = (unit or bool(TIME_WORDS & set(words_in(name)))) and table.is_numeric(column)
    return role_of(name) == "time" or hinted


def _is_dated(table: Table, column: int) -> bool:
    if any(map(is_date, table.sample(column)[:5])):
        return True
    return _is_named_time(table, column) and are_dates(table.thinned(200).column(column))


def _is_clock(table: Table, column: int) -> bool:
    return any(map(is_clock, table.sample(column)[:5]))


def _is_bare_date(table: Table, column: int) -> bool:
    """Whether it holds dates with no time of day but midnight."""
    timed = r"(?<![\d:])(?!00?:00(:00(\.0+)?)?Z?$)\d+:\d|^\d{8}T?\d"
    return _is_dated(table, column) and not any(re.search(timed, c) for c in table.sample(column))
