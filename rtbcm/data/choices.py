"""Nomination lists, in which one row holds all of a person's choices."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rtbcm.arrays import Indices
from rtbcm.data.cells import Texts
from rtbcm.data.headers import counts_up, names_ends, names_partner, pair_at, words_in
from rtbcm.data.numbers import is_missing
from rtbcm.data.tables import Table

SAMPLE_ROWS = 20_000
ORDINALS = {"first", "second", "third", "fourth", "fifth", "st", "nd", "rd", "th", "best", "next"}
MOST_ANSWERS = 11
"""A column with no more distinct values than this may be a scale, and not people."""


def choice_columns(table: Table) -> tuple[int, tuple[int, ...]] | None:
    """The chooser's column and those of the choices, if there are several of these."""
    names, columns = table.names or [], table.others(())
    if table.width < 3 or len(columns) < 2 or names_ends(names):
        return None
    series: dict[tuple[str, ...], list[int]] = {}
    for k, name in enumerate(names[:1000]):
        series.setdefault(tuple(w for w in words_in(name) if w not in ORDINALS), []).append(k)
    found = []
    for stem, group in series.items():
        if len(group) > 1 and (stem or names[group[0]]):
            chosen = set().union(*(table.sample(k, SAMPLE_ROWS) for k in group[:20]))
            before = [k for k in columns if k < group[0]] or [k for k in columns if k > group[-1]]
            shares = {k: _share(chosen, table.sample(k, SAMPLE_ROWS)) for k in before}
            chooser = max(shares, key=shares.__getitem__, default=None)
            many = len(group) > 2 and len(chosen) > MOST_ANSWERS
            needed = 1e-9 if names_partner(names[group[0]]) else 0.9 if many else 2
            if chooser is not None and shares[chooser] >= needed:
                if not _is_numbered_pair(table, chooser, group):
                    found.append((chooser, tuple(group)))
    if len(found) > 1:
        sets = " and ".join(f"{table.title(group[0])} ..." for _, group in found)
        chooser, first = found[0]
        raise ValueError(
            f"It has several sets of choices: {sets} Choose one, as with columns="
            f"{{'source': {table.title(chooser)}, 'target': {[names[k] for k in first[:2]]}}}."
        )
    return found[0] if found else _worded_choices(table, columns)


def _worded_choices(table: Table, columns: list[int]) -> tuple[int, tuple[int, ...]] | None:
    """Whatever their names: a column of distinct people, and others that name those people."""
    worded = [k for k in columns if not table.is_numeric(k)]
    if len(worded) < 3 or len(people := table.sample(worded[0], SAMPLE_ROWS)) > len(set(people)):
        return None
    cells = {k: table.sample(k, SAMPLE_ROWS) for k in worded[1:]}
    group = [k for k in cells if cells[k] != people and _share(set(cells[k]), people) >= 0.6]
    return (worded[0], tuple(group)) if len(group) > 1 else None


def _share(labels: set[str], among: list[str]) -> float:
    known = {label.removesuffix(".0") for label in among}
    return sum(label.removesuffix(".0") in known for label in labels) / max(len(labels), 1)


def _is_numbered_pair(table: Table, chooser: int, group: list[int]) -> bool:
    """Whether it is an edge list such as "id, friend1, friend2", whose id numbers its rows."""
    head = table.select(slice(200))
    full = all(len(head.sample(k)) == len(head.grid) for k in group)
    if chooser > group[0] and full:  # Then it is an edge's weight, say.
        return True
    is_pair = len(group) == 2 and pair_at([table.name(k) for k in group]) == 0
    return is_pair and full and counts_up(head.column(chooser).to_pylist())


def separator_of_choices(table: Table, source: int, target: int) -> str | None:
    """The mark between names, if one cell lists several people who have rows of their own."""
    cells, people = table.sample(target, SAMPLE_ROWS), table.sample(source, SAMPLE_ROWS)
    for mark in ";|,":
        lists = [{piece.strip() for piece in cell.split(mark)} for cell in cells if mark in cell]
        if lists and not any(mark in person for person in people):
            known = {person.removesuffix(".0") for person in people}
            if 2 * sum(bool(pieces & known) for pieces in lists) > len(lists):
                return mark
    return None


def spread_choices(
    table: Table, columns: tuple[int, ...], mark: str | None
) -> tuple[Indices, Texts]:
    """The row of each choice, and who was chosen."""
    cells = pa.concat_arrays([table.column(k) for k in columns])
    rows: Indices = np.tile(np.arange(len(table.grid)), len(columns))
    if mark:
        lists = pc.split_pattern_regex(cells, rf"\s*{re.escape(mark)}\s*")
        rows, cells = rows[pc.list_parent_indices(lists).to_numpy()], lists.flatten()
    made = ~is_missing(cells)
    return rows[made], cells.filter(made)
