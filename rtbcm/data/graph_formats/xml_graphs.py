"""GraphML and GEXF. NetworkX's readers would expand entities and refuse mixed graphs."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from rtbcm import checks
from rtbcm.data.listing import Listing, from_records

NUMERIC_TYPES = {"int", "integer", "long", "short", "byte", "float", "double", "bigdecimal"}


def read_xml(text: bytes, notes: list[str]) -> Listing:
    try:
        root = ElementTree.fromstring(text.decode().lstrip())
    except DefusedXmlException:
        raise ValueError("It declares XML entities, which are not expanded. Remove them.") from None
    except ParseError as error:
        raise ValueError(f"It is not sound XML ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("graphml", "gexf"):
        raise ValueError(f"Its root is <{root.tag}>, so it is neither GraphML nor GEXF.")
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise ValueError(f"It holds {len(graphs)} graphs. Save one to a file of its own.")
    if root.find(".//hyperedge") is not None:
        raise ValueError("It has hyperedges. Export it with an edge for each pair.")
    read = _graphml if root.tag == "graphml" else _gexf
    form = "GraphML" if root.tag == "graphml" else "GEXF"
    nodes, edges = (list(read(root, graphs[0], kind)) for kind in ("node", "edge"))
    return from_records(form, nodes, edges, notes)


def _graphml(root: Element, graph: Element, kind: str) -> Iterator[dict[str, Any]]:
    keys = [key for key in root.findall("key") if key.get("for", "all") in (kind, "all")]
    fields = _Fields(keys, "attr.name", "attr.type", kind)
    default = "true" if graph.get("edgedefault") == "directed" else "false"
    for element in graph.iter(kind):
        record = fields.read({data.get("key"): data.text for data in element.findall("data")})
        yield record | _identity(element, element.get("directed", default) not in ("true", "1"))


def _gexf(root: Element, graph: Element, kind: str) -> Iterator[dict[str, Any]]:
    keys = graph.findall(f"attributes[@class='{kind}']/attribute")
    fields = _Fields(keys, "title", "type", kind)
    for element in graph.iter(kind):
        values = element.findall("attvalues/attvalue")
        record = fields.read(
            {each.get("for", each.get("id")): each.get("value") for each in values}
        )
        if "label" in element.attrib:
            record["label"] = element.get("label")
        if "weight" in element.attrib:
            record["weight"] = _value(element.attrib["weight"], "double")
        two_way = element.get("type", graph.get("defaultedgetype")) != "directed"
        yield record | _identity(element, two_way)


def _identity(element: Element, two_way: bool) -> dict[str, Any]:
    names = ("id",) if element.tag == "node" else ("source", "target")
    found: dict[str, Any] = {name: element.attrib[name] for name in names if name in element.attrib}
    return found if element.tag == "node" else found | {"two_way": two_way}


class _Fields:
    """The attributes that a file declares for nodes, or for edges."""

    def __init__(self, keys: list[Element], name: str, type_name: str, kind: str) -> None:
        named = [key for key in keys if key.get(name)]
        self._names = {key.get("id"): key.attrib[name] for key in named}
        self._types = {key.get("id"): key.get(type_name, "string") for key in named}
        self._defaults = {key.get("id"): key.findtext("default") for key in named}
        if kind == "edge":
            self._names |= {key: "weight" for key, name in self._names.items() if name == "Weight"}

    def read(self, texts: dict[str | None, str | None]) -> dict[str, Any]:
        return {
            self._names[key]: _value(text.strip(), self._types[key])
            for key, text in (self._defaults | texts).items()
            if key in self._names and text and text.strip()
        }


def _value(text: str, type_name: str) -> Any:
    if type_name == "boolean":
        return text.lower() in ("true", "1")
    try:
        return float(text) if type_name in NUMERIC_TYPES else text
    except ValueError:
        raise ValueError(f"It gives {checks.brief(text)} as a number. Correct it.") from None
