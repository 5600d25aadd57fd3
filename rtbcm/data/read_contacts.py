"""Reading a contact log."""

import csv
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rtbcm import checks
from rtbcm.arrays import Floats
from rtbcm.data.columns import ColumnChoice, Columns, log_columns
from rtbcm.data.edge_lists import declared_two_way
from rtbcm.data.files import FilePath
from rtbcm.data.labels import read_labels
from rtbcm.data.listing import directed_by_default
from rtbcm.data.notes import counted, reading
from rtbcm.data.sheets import read_sheet, read_text
from rtbcm.data.tables import Table, read_table
from rtbcm.data.times import are_dates, parse_dates
from rtbcm.networks.contacts import ContactLog, sensor_period


def read_contacts(
    path: FilePath | pd.DataFrame,
    columns: ColumnChoice = None,
    directed: bool | None = None,
    merge: float | None = None,
    *,
    reverse: bool = False,
    dayfirst: bool | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> ContactLog:
    """Read a table with a time, a source and a target in each row, from a file or a DataFrame.

    Numbers keep their unit, and dates become seconds since 1970. What was dropped or assumed is
    logged, and kept in the log's `notes`. Options not listed here are those of `read_network`.

    Args:
        columns: The columns' roles in order, as "time,source,target" with "-" for one to skip;
            or `{"time": name, "source": name, "target": name}`, with names or positions from 0.
        directed: By default what the file declares, or else False.
        merge: Join a pair's rows that follow each other within this gap into one contact.
        dayfirst: Whether 01/02/2024 is the first of February.
    """
    frame = path if isinstance(path, pd.DataFrame) else None
    with reading(path if frame is None else "The DataFrame") as notes:
        if frame is None:
            text = read_text(path, encoding, sheet, notes)
        else:
            frame = _flattened(frame)
            header = not pd.api.types.is_integer_dtype(frame.columns)
            # It takes the same path as a file, so that both read alike.
            text = frame.to_csv(index=False, header=header, quoting=csv.QUOTE_ALL).encode()
            delimiter = ","
            if b"\0" in text:
                raise ValueError("It holds a NUL character. Remove it.")
        table = read_table(read_sheet(text, delimiter, notes), header, notes)
        chosen = log_columns(table, columns, notes)
        times, unit = _read_times(table, chosen, decimal, dayfirst)
        table = table.complete_rows(np.isfinite(times), "a time", notes)
        timed, times = table.grid.rows["first"], times[np.isfinite(times)]
        ends = chosen.source, chosen.target
        table, labels, (sources, targets) = read_labels(table, ends, notes)
        times = times[np.searchsorted(timed, table.grid.rows["first"])]

        two_way = declared_two_way(table)
        if directed is None:
            directed = directed_by_default(two_way, reverse)
            if two_way is None and not directed and table.with_role("source"):
                notes.append(
                    "It was read as undirected. If only the target listens, pass directed=True."
                )
        if checks.flag("reverse", reverse):
            sources, targets = targets, sources
        nodes: Sequence[Hashable] = labels
        if frame is not None and _has_integer_nodes(frame, table, chosen):
            nodes = [int(label) for label in labels]
        log = ContactLog(nodes, times, sources, targets, directed=directed, merge=merge)
        notes += _losses(log, merge)
    vars(log)["notes"] = (f"Read as a contact log ({chosen.describe(table)}){unit}.", *notes)
    return log


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with plain columns, and with an index that means something as the last of them."""
    timed = isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex)
    flat = frame.reset_index(drop=True)
    for level, name in enumerate(frame.index.names):
        name = "time" if timed and name is None else name
        if name is not None and name not in flat:
            flat[name] = frame.index.get_level_values(level)
    for position, kind in enumerate(flat.dtypes):
        if isinstance(kind, pd.CategoricalDtype):
            flat.isetitem(position, flat.iloc[:, position].astype(object))
        elif pd.api.types.is_timedelta64_dtype(kind):
            flat.isetitem(position, flat.iloc[:, position].dt.total_seconds())
    return flat.convert_dtypes()


def _has_integer_nodes(frame: pd.DataFrame, table: Table, columns: Columns) -> bool:
    kinds = (frame.dtypes.iloc[column] for column in (columns.source, columns.target))
    return table.width >= frame.shape[1] and all(map(pd.api.types.is_integer_dtype, kinds))


def _read_times(
    table: Table, columns: Columns, decimal: str | None, dayfirst: bool | None
) -> tuple[Floats, str]:
    first, *others = (table.grid.column(column) for column in columns.time)
    if not are_dates(first):
        return table.numbers(columns.time[0], decimal), ""
    joined = pc.binary_join_element_wise(first, *others, pa.scalar(" ", first.type))
    for part in (first, *others):  # Half of a time is no time.
        joined = pc.if_else(pc.equal(part, ""), part, joined)
    seconds = parse_dates(joined, table.place(columns.time[0]), dayfirst)
    return seconds, ", with dates turned into seconds"


def _losses(log: ContactLog, merge: float | None) -> list[str]:
    counts = [
        ("Dropped {}.", log.self_loops, "self-contact"),
        ("Dropped {} of a pair at one time.", log.repeats, "repeat"),
        ("Merged {} into earlier contacts.", log.merged, "row"),
    ]
    notes = [note.format(counted(count, noun)) for note, count, noun in counts if count]
    if merge is None and (period := sensor_period(log)):
        notes.append(
            f"It looks sampled every {period:g}, so that one conversation is many rows. "
            f"merge={period:.12g} joins them."
        )
    if merge and not log.merged and merge < log.resolution:
        notes.append(
            f"merge={merge:.12g} joins nothing, as no two times are closer than "
            f"{log.resolution:.12g}. Give at least that, in the log's unit."
        )
    return notes
