"""GML, GraphML and GEXF. XML entities are refused, never expanded or fetched."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, ParseError

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.documents.document import Attributes, Document


def parse_gml(text: str) -> Document:
    import networkx as nx

    # NetworkX refuses repeated edges otherwise, and all but ASCII.
    text = re.sub(r"\bmultigraph\s+\d", "", text)
    text = re.sub(r"(?m)^([^\"#\n]*?\bgraph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    # igraph writes 1e-05, which NetworkX would take for 1 and a further key.
    if re.search(r"[ \t][+-]?\d+[eE][+-]?\d", text):
        text = re.sub(r'"[^"]*"|(?<=\s)([+-]?\d+)(?=[eE][+-]?\d+\b)', _with_point, text)
    try:
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    except Exception as error:  # it lets many kinds through on malformed input
        raise InputError(f"this is not valid GML: {str(error)[:200]}.") from None
    nodes = {str(node): data for node, data in graph.nodes(data=True)}
    edges = [(f"the edge {a}-{b}", str(a), str(b), data) for a, b, data in graph.edges(data=True)]
    return Document(
        nodes,
        edges,
        weight_names=("weight", "value"),
        naming=("label", "name"),
        mutual=not graph.is_directed(),
    )


def _with_point(found: re.Match[str]) -> str:
    return found[0] if found[1] is None else f"{found[1]}.0"


def parse_graphml(data: bytes) -> Document:
    root = _root(data, "graphml")
    if next(_all(root, "hyperedge"), None) is not None:
        raise InputError("it has hyperedges, which are not edges of a graph.")
    keys = list(_all(root, "key"))
    names = {key.get("id"): str(key.get("attr.name") or key.get("id")) for key in keys}
    defaults = {
        tag: _defaults((key for key in keys if key.get("for", "all") in (tag, "all")), names)
        for tag in ("node", "edge")
    }

    def attributes(element: Element, tag: str) -> Attributes:
        own = [child for child in element if _tag(child) == "data"]
        # yEd keeps a node's label among its drawing data.
        drawn = [label.text for data in own if len(data) for label in _all(data, "NodeLabel")]
        return (
            defaults[tag]
            | ({"label": drawn[0]} if drawn else {})
            | {names.get(d.get("key"), d.get("key", "")): d.text for d in own}
        )

    nodes = {node.get("id", ""): attributes(node, "node") for node in _all(root, "node")}
    edges = list(_all(root, "edge"))
    usual = "false" if _of_graph(root, "edgedefault") == "undirected" else "true"
    return Document(
        dict(nodes),
        [(f"edge {n}", *_ends(e), attributes(e, "edge")) for n, e in enumerate(edges, 1)],
        mutual=[edge.get("directed", usual) in ("false", "0") for edge in edges],
    )


def parse_gexf(data: bytes) -> Document:
    root = _root(data, "gexf")
    names, defaults = {}, {}
    for tag in ("node", "edge"):
        lists = [group for group in _all(root, "attributes") if group.get("class") == tag]
        declared = [attribute for group in lists for attribute in _all(group, "attribute")]
        names[tag] = {attribute.get("id"): attribute.get("title", "") for attribute in declared}
        defaults[tag] = _defaults(declared, names[tag])

    def attributes(element: Element, tag: str, own: str) -> Attributes:
        given = (value for child in element if _tag(child) == "attvalues" for value in child)
        values = {names[tag].get(v.get("for"), v.get("for", "")): v.get("value") for v in given}
        return defaults[tag] | values | ({own: element.get(own)} if own in element.attrib else {})

    document = Document(default_weight=1, naming=("label",))
    document.nodes = {n.get("id", ""): attributes(n, "node", "label") for n in _all(root, "node")}
    edges, usual = list(_all(root, "edge")), _of_graph(root, "defaultedgetype")
    document.mutual = [edge.get("type", usual) != "directed" for edge in edges]
    for number, edge in enumerate(edges, 1):
        document.edges.append((f"edge {number}", *_ends(edge), attributes(edge, "edge", "weight")))
    return document


def _root(data: bytes, tag: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(data.lstrip(b" \t\r\n"))
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not expanded. Remove them.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"this is not well-formed XML: {error}.") from None
    if next(_all(root, tag), None) is not root:
        raise InputError(f"its root element is not <{tag}>.")
    return root


def _all(parent: Element, tag: str) -> Iterator[Element]:
    """Descendants of any namespace, since each version of a format has its own."""
    return (element for element in parent.iter() if _tag(element) == tag)


def _of_graph(root: Element, attribute: str) -> str | None:
    return next((graph.get(attribute) for graph in _all(root, "graph")), None)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _defaults(declared: Iterable[Element], names: dict[str | None, str]) -> dict[str, str | None]:
    return {names[key.get("id")]: value.text for key in declared for value in _all(key, "default")}


def _ends(edge: Element) -> tuple[str, str]:
    return edge.get("source", ""), edge.get("target", "")
