"""JSON files that hold a whole graph: nodes and links, or a table of edges."""

from __future__ import annotations

import json
from typing import Any

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.intake.columns.joined import joined_text
from commdet_spark.intake.columns.names import plain_name
from commdet_spark.intake.columns.question import Question
from commdet_spark.io.read.documents.document import Document
from commdet_spark.io.read.lines.jsonl import id_text, is_broken

Objects = list[dict[str, Any]]

_LINKS = ("links", "edges")
_ADVICE = "Write it as NetworkX's node_link_data does, or with an object for each edge."


def parse_json(text: str, wanted: ColumnOptions, most: int | None = None) -> Document | list[str]:
    """A document if the nodes are listed, and otherwise the edges as JSON Lines."""
    try:
        whole = json.loads(text)
        nodes, links = _parts(whole)
        if not nodes:
            return [f"{json.dumps(link)}\n" for link in links[:most]]
        document, usual = _document(nodes, links[:most], wanted), _undirected(whole, False)
        document.mutual = [_undirected(link, usual) for link in links[:most]]
        return document
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error}.") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON cannot be read: {error}.") from None


def _parts(whole: object) -> tuple[Objects, Objects]:
    if isinstance(whole, list):
        return [], _objects(whole, "edges")
    if not isinstance(whole, dict):
        raise InputError(f"this JSON holds no graph. {_ADVICE}")
    if "adjacency" in whole and "nodes" in whole:
        return _from_adjacency(whole)
    for key in _LINKS:
        if isinstance(whole.get(key), list):
            return _objects(_nodes_beside(whole, key), "nodes"), _objects(whole[key], key)
    for inner in whole.values():  # Cytoscape, the JSON Graph Format and VOSviewer wrap the graph
        if isinstance(inner, dict) and any(isinstance(inner.get(k), list) for k in _LINKS):
            return _parts(inner)
    return [], _from_pandas(whole)


def _nodes_beside(whole: dict[str, Any], links: str) -> object:
    """Under another name than `nodes`, they are the objects whose ids the links refer to."""
    if "nodes" in whole:
        return whole["nodes"]
    values = [{*map(_id, link.values())} for link in _objects(whole[links], links)]
    for items in (own for key, own in whole.items() if key != links and isinstance(own, list)):
        ids = {_id(item.get("id")) for item in items if isinstance(item, dict)} - {""}
        if len(ids) == len(items) > 0 and all(len(own & ids) >= min(2, len(own)) for own in values):
            return items
    return []


def _undirected(item: dict[str, Any], otherwise: bool) -> bool:
    """What a graph or a link says of itself, in NetworkX's, graphology's or the JGF's words."""
    if isinstance(item.get("directed"), bool):
        return not item["directed"]
    if isinstance(inner := item.get("options", item.get("graph")), dict):
        return inner.get("type") == "undirected" or _undirected(inner, otherwise)
    return item.get("undirected") is True or otherwise


def _objects(items: object, what: str) -> Objects:
    if isinstance(items, dict) and what == "nodes":
        items = [{**(own if isinstance(own, dict) else {}), "id": id} for id, own in items.items()]
    if not isinstance(items, list):
        raise InputError(f"its {what} are not a list. {_ADVICE}")
    found = []
    for item in items:
        if what == "nodes" and not isinstance(item, dict):
            item = {"id": item}
        elif isinstance(item, list):
            item = dict(zip(("source", "target", "3", "4"), item, strict=False))
        elif not isinstance(item, dict):
            raise InputError(f"its {what} are not all objects. {_ADVICE}")
        # Cytoscape wraps each element, and graphology its attributes.
        inner = [item[key] for key in ("data", "attributes") if isinstance(item.get(key), dict)]
        found.append(inner[0] | item if inner else item)
    return found


def _from_adjacency(whole: dict[str, Any]) -> tuple[Objects, Objects]:
    """NetworkX's `adjacency_data`, which has an undirected edge at both its ends."""
    nodes, lists = _objects(whole["nodes"], "nodes"), whole["adjacency"]
    if not isinstance(lists, list) or len(lists) != len(nodes):
        raise InputError(f"its adjacency lists are not one for each node. {_ADVICE}")
    links = []
    for node, others in zip(nodes, lists, strict=True):
        for link in _objects(others, "neighbours"):
            if whole.get("directed") or _id(node.get("id")) <= _id(link.get("id")):
                links.append(link | {"source": node.get("id"), "target": link.get("id")})
    return nodes, links


def _from_pandas(whole: dict[str, Any]) -> Objects:
    """The orientations "split", "table" and "columns"."""
    data, columns = whole.get("data"), whole.get("columns")
    if (
        isinstance(data, list)
        and isinstance(columns, list)
        and all(isinstance(r, list) for r in data)
    ):
        return [dict(zip(map(str, columns), row, strict=False)) for row in data]
    if isinstance(data, list) and "schema" in whole:
        return _objects(data, "rows")
    values = list(whole.values())
    if len(values) > 1 and all(
        isinstance(v, dict) and v.keys() == values[0].keys() for v in values
    ):
        if all(key.isdecimal() for key in whole) and not all(key.isdecimal() for key in values[0]):
            return values  # the orientation "index"
        if not whole.keys() & values[0].keys():
            return [{name: column[row] for name, column in whole.items()} for row in values[0]]
    raise InputError(f"this JSON has no list of links or edges. {_ADVICE}")


def _id(value: object) -> str:
    """NetworkX writes a tuple as a list."""
    if isinstance(value, list):
        return f"({', '.join(map(_id, value))})"
    return id_text(value) or (repr(value) if type(value) is float else "")


def _document(nodes: Objects, links: Objects, wanted: ColumnOptions) -> Document:
    ends = _ends(links, wanted) if links else []
    pairs = [[_end(link, keys) for keys in ends] for link in links]
    key, linked = _id_key(nodes), {_id(end) for pair in pairs for end in pair}
    ids = [_id(node.get(key or "")) for node in nodes]
    document = Document(weight_names=("weight", "value"))
    # D3's older files give a node's place in the list.
    by_place = not linked <= {*ids} and all(type(end) is int for pair in pairs for end in pair)
    if by_place and not all(type(node.get(key or "")) is int for node in nodes):
        ids, document.naming = list(map(str, range(len(nodes)))), (key,) if key else ()
    if "" in ids:
        raise InputError(f"node {ids.index('') + 1} has no id that is a number or a name.")
    document.nodes = dict(zip(ids, nodes, strict=True))
    for number, (link, (src, dst)) in enumerate(zip(links, pairs, strict=True), 1):
        own = {name: value for name, value in link.items() if name not in (*ends[0], *ends[1])}
        document.edges.append((f"link {number}", _id(src), _id(dst), own))
    return document


def _ends(links: Objects, wanted: ColumnOptions) -> list[list[str]]:
    """The keys that make up each end."""
    keys = list(dict.fromkeys(key for link in links for key in link if not is_broken(key)))
    choice = Question(keys, ColumnOptions(src=wanted.src, dst=wanted.dst)).guess()
    return [[keys[at] for at in choice.joins.get(end, [end])] for end in choice.columns[:2]]


def _end(link: dict[str, Any], keys: list[str]) -> object:
    return joined_text([_id(link.get(key)) for key in keys]) if keys[1:] else link.get(keys[0])


def _id_key(nodes: Objects) -> str | None:
    keys = {plain_name(key): key for key in nodes[0]}
    return next(
        (keys[name] for name in ("id", "key", "node", "name", "label") if name in keys), None
    )
