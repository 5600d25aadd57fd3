"""Reading a network from any of the known formats."""

from rtbcm import checks
from rtbcm.data.columns import ColumnChoice
from rtbcm.data.edge_lists import read_edge_list
from rtbcm.data.files import FilePath
from rtbcm.data.graph_formats.detection import read_graph
from rtbcm.data.matrices import read_matrix
from rtbcm.data.notes import reading
from rtbcm.data.sheets import read_sheet, read_text
from rtbcm.data.tables import read_table
from rtbcm.networks.network import Network


def read_network(
    path: FilePath,
    directed: bool | None = None,
    *,
    reverse: bool = False,
    columns: ColumnChoice = None,
    layout: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    relation: str | int | None = None,
) -> Network:
    """Read an edge list, an adjacency matrix, GML, GraphML, GEXF, Pajek or Matrix Market.

    The content decides the format, and the file may be packed or a workbook. A row `a b` means
    that a influences b. Labels are text. What was dropped or assumed is logged, and kept in the
    network's `notes`. The options after `reverse` are for what the file leaves unclear.

    Args:
        directed: By default what the file declares, or else False.
        reverse: Turn each edge round, for rows that mean "a follows b".
        columns: The columns' roles in order, as "source,target,weight" with "-" for one to skip;
            or `{"source": name, "target": name}`, with names or positions from 0.
        layout: "edges" or "matrix".
        header: Whether the first row names the columns.
        delimiter: One character. " " means any run of spaces and tabs.
        decimal: "." or ",".
        encoding: A name such as "cp1251".
        sheet: The name of a workbook's sheet.
    """
    if layout is not None:
        checks.choice("layout", layout, ["edges", "matrix"])
    with reading(path) as notes:
        text = read_text(path, encoding, sheet, notes)
        listing = read_graph(text, relation, notes)
        if listing is None:
            cells = read_sheet(text, delimiter, notes)
            del text  # Memory that is used again costs less than fresh memory.
            if layout == "matrix" or (layout is None and columns is None):
                listing = read_matrix(cells, layout == "matrix", header, decimal, notes)
            if listing is None:
                listing = read_edge_list(read_table(cells, header, notes), columns, decimal, notes)
            del cells
        network = listing.to_network(directed, reverse, notes)
    vars(network)["notes"] = (f"Read as {listing.form}.", *notes)
    return network
