"""Telling networks, contact logs and tables of node values apart."""

from rtbcm.data.columns import holds_times
from rtbcm.data.graph_formats.detection import read_graph
from rtbcm.data.headers import names_ends, pair_at, simplify
from rtbcm.data.matrices import read_matrix
from rtbcm.data.read_node_values import NODE_NAMES, label_column, number_columns
from rtbcm.data.sheets import read_sheet
from rtbcm.data.tables import Table, read_table


def kind_of_data(
    text: bytes, delimiter: str | None, header: bool | None, decimal: str | None
) -> str:
    """The likeliest of "network", "log" and "values"."""
    if read_graph(text, None, []):
        return "network"
    sheet = read_sheet(text, delimiter, [])
    if read_matrix(sheet, False, header, decimal, []):
        return "network"
    table = read_table(sheet, header, [])
    if _holds_node_values(table):
        return "values"
    return "log" if holds_times(table) else "network"


def _holds_node_values(table: Table) -> bool:
    names = table.names or []
    if names_ends(names) or pair_at(names) is not None:
        return False
    nodes = label_column(table)
    labels, numbers = table.sample(nodes), number_columns(table, nodes)
    if not numbers or len(set(labels)) < len(labels):
        return False
    if {"opinion", "confidence", "bound"} & set(map(simplify, names)):
        return True
    if names and simplify(names[nodes]) in NODE_NAMES:
        return not holds_times(table) and not set(table.sample(numbers[0])) & set(labels)
    fractions = any("." in cell or "," in cell for cell in table.sample(numbers[0]))
    return table.width == 2 and (fractions or not table.is_numeric(nodes))
