"""Telling a graph format by its content."""

import re
from collections.abc import Callable

from rtbcm.data.graph_formats.gml import read_gml
from rtbcm.data.graph_formats.matrix_market import read_matrix_market
from rtbcm.data.graph_formats.pajek import read_pajek
from rtbcm.data.graph_formats.xml_graphs import read_xml
from rtbcm.data.listing import Listing

# These would otherwise read as edge lists of nonsense.
OTHER_FORMATS = {
    "JSON": rb'[{\[]\s*["{\[]',
    "Graphviz's DOT": rb"(?i)(strict +)?(di)?graph\b[^\n{]*\n?\{",
    "UCINET's DL": rb"(?i)dl[\s,]+n\w? *=",
    "GDF": rb"(?i)nodedef>",
    "a list of Python's tuples": rb"\[?\([^(),]+,[^()]+\)",
}


def read_graph(text: bytes, relation: str | int | None, notes: list[str]) -> Listing | None:
    """None if the text is a plain table. `relation` chooses among several in one file."""
    reader = _reader(text)
    return reader(text, notes) if reader else None


def _reader(text: bytes) -> Callable[[bytes, list[str]], Listing] | None:
    """The reader, if the text is in a format made for graphs and is not a plain table."""
    head = text[: 2**16].lstrip()
    if re.match(rb"<(\?xml|!|(\w+:)?graphml|gexf|html)", head):
        return read_xml
    if re.match(rb"(?i)%%?MatrixMarket", head):
        return lambda text, _: read_matrix_market(text)
    lines = [line.strip() for line in head.splitlines()]
    start = b"\n".join([line for line in lines if line and line[:1] not in b"#%"][:10])
    if re.search(rb"(?im)^\*(vertices|network)\b", start):
        return read_pajek
    if re.search(rb'(?m)^(\w+ +("[^"]*"|\d+) +)*graph\s*\[', start):
        return read_gml
    for name, pattern in OTHER_FORMATS.items():
        if re.match(pattern, start):
            raise ValueError(f"It is {name}. Save it as GraphML or as an edge list.")
    return None
