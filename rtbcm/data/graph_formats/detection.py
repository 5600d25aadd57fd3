"""Telling a graph format by its content."""

import re
from collections.abc import Callable

from rtbcm.data.graph_formats.gml import read_gml
from rtbcm.data.graph_formats.matrix_market import read_matrix_market
from rtbcm.data.graph_formats.node_link import read_node_link
from rtbcm.data.graph_formats.pajek import read_pajek
from rtbcm.data.graph_formats.relations import Relation
from rtbcm.data.graph_formats.ucinet import read_ucinet
from rtbcm.data.graph_formats.xml_graphs import read_xml
from rtbcm.data.listing import Listing

# These would otherwise read as edge lists of nonsense.
OTHER_FORMATS = {
    "Graphviz's DOT": rb"(?i)(strict +)?(di)?graph\b[^\n{]*\n?\{",
    "GDF": rb"(?i)nodedef>",
    "a list of Python's tuples": rb"\[?\([^(),]+,[^()]+\)",
}


def read_graph(text: bytes, relation: Relation, notes: list[str]) -> Listing | None:
    """None if the text is a plain table. `relation` chooses among several in one file."""
    reader = _reader_for(text)
    return reader(text, relation, notes) if reader else None


def _reader_for(text: bytes) -> Callable[[bytes, Relation, list[str]], Listing] | None:
    """The reader, if the text is in a format made for graphs and is not a plain table."""
    head = text[: 2**16].lstrip()
    if re.match(rb"<(\?xml|!|(\w+:)?graphml|gexf|html)", head):
        return read_xml
    if re.match(rb"(?i)%%?MatrixMarket", head):
        return read_matrix_market
    lines = [line.strip() for line in head.splitlines()]
    start = b"\n".join([line for line in lines if line and line[:1] not in b"#%"][:10])
    if re.search(rb"(?im)^\*(vertices|network|partition|vector)\b", start):
        return read_pajek
    if re.search(rb'(?m)^(\w+ +("[^"]*"|\d+) +)*graph\s*\[', start):
        return read_gml
    if re.match(rb'[{\[]\s*["{\[]', start):
        return read_node_link
    if re.match(rb"(?i)dl[\s,]+(n[rcm]?(\s*=| +\d+\s+[a-z]+[ =:])|format\s*=|labels\b)", start):
        return read_ucinet
    for name, pattern in OTHER_FORMATS.items():
        if re.match(pattern, start):
            raise ValueError(f"It is {name}. Save it as GraphML or as an edge list.")
    return None
