"""GML, GraphML and GEXF. XML entities are refused, never expanded or fetched."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from commdet_spark.errors import InputError
from commdet_spark.io.documents.document import Document


def parse_gml(text: str) -> Document:
    import networkx as nx

    # NetworkX refuses repeated edges otherwise, and all but ASCII.
    text = re.sub(r"\bmultigraph\s+\d", "", text)
    text = re.sub(r"(?m)^([^\"#\n]*?\bgraph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    except Exception as error:  # it lets many kinds through on malformed input
        raise InputError(f"this is not valid GML: {str(error)[:200]}.") from None
    nodes = {str(node): _text(label) for node, label in graph.nodes(data="label")}
    edges = [(f"the edge {a}-{b}", str(a), str(b), data) for a, b, data in graph.edges(data=True)]
    return Document(nodes, edges, weight_names=("weight", "value"))


def _text(value: Any) -> str | None:
    return None if value is None else str(value).encode(errors="replace").decode()


def parse_graphml(data: bytes) -> Document:
    root = _root(data, "graphml")
    if next(_all(root, "hyperedge"), None) is not None:
        raise InputError("it has hyperedges, which are not edges of a graph.")
    names = {k.get("id"): str(k.get("attr.name") or k.get("id")) for k in _all(root, "key")}
    document = Document({node.get("id", ""): None for node in _all(root, "node")})
    defaults = _defaults(root, "key", names)
    for number, edge in enumerate(_all(root, "edge"), 1):
        values = {names.get(d.get("key"), d.get("key", "")): d.text for d in _all(edge, "data")}
        document.edges.append((f"edge {number}", *_ends(edge), defaults | values))
    return document


def parse_gexf(data: bytes) -> Document:
    root = _root(data, "gexf")
    lists = [a for a in _all(root, "attributes") if a.get("class") == "edge"]
    names = {a.get("id"): a.get("title", "") for group in lists for a in _all(group, "attribute")}
    nodes = {node.get("id", ""): node.get("label") for node in _all(root, "node")}
    document = Document(nodes, default_weight=1)
    for number, edge in enumerate(_all(root, "edge"), 1):
        given = _all(edge, "attvalue")
        values = {names.get(v.get("for"), v.get("for", "")): v.get("value") for v in given}
        values |= {"weight": edge.get("weight")} if "weight" in edge.attrib else {}
        document.edges.append((f"edge {number}", *_ends(edge), values))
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
    return (element for element in parent.iter() if element.tag.rpartition("}")[2] == tag)


def _defaults(root: Element, tag: str, names: dict[str | None, str]) -> dict[str, str | None]:
    keys = (key for key in _all(root, tag) if key.get("for", "all") in ("edge", "all"))
    return {names[key.get("id")]: value.text for key in keys for value in _all(key, "default")}


def _ends(edge: Element) -> tuple[str, str]:
    return edge.get("source", ""), edge.get("target", "")
