"""NetworkX and igraph graphs, as documents whose ids keep their type."""

from __future__ import annotations

import contextlib
import numbers
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.source import Source
from commdet_spark.io.read.documents.document import Attributes, Document
from commdet_spark.io.read.request import Request

if TYPE_CHECKING:
    import igraph
    import networkx as nx

_RENUMBER = 'networkx.convert_node_labels_to_integers(graph, label_attribute="label")'


def networkx_source(request: Request, network: nx.Graph) -> Source:
    nodes = list(network)
    ids = _ids(nodes)
    if isinstance(ids, str):
        raise InputError(f"{ids}. {_RENUMBER} numbers the nodes, and keeps these as their labels.")
    places = {node: at for at, node in enumerate(nodes)}
    edges = ((places[a], places[b], own) for a, b, own in network.edges(data=True))
    return _source(
        request, ids, [network.nodes[node] for node in nodes], edges, network.is_directed()
    )


def igraph_ids(network: igraph.Graph) -> pa.Array:
    """The vertices' names if these tell them apart, and else their indices."""
    names = network.vs["name"] if "name" in network.vs.attributes() else [None]
    ids = _ids(names)
    if isinstance(ids, str) or len({*names}) < len(names):
        return pa.array(np.arange(network.vcount()))
    return ids


def igraph_source(request: Request, network: igraph.Graph) -> Source:
    ids = igraph_ids(network)
    pairs = zip(network.get_edgelist(), _attributes(network.es), strict=True)
    edges = ((a, b, own) for (a, b), own in pairs)
    return _source(request, ids, _attributes(network.vs), edges, network.is_directed())


def _attributes(items: igraph.VertexSeq | igraph.EdgeSeq) -> list[Attributes]:
    names = items.attributes()
    if not names:
        return [{}] * len(items)
    rows = zip(*(items[name] for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _ids(nodes: Sequence[object]) -> pa.Array | str:
    """The ids, or else why they would not come back as they are."""
    examples = {type(node): node for node in reversed(nodes)}
    for kind, node in examples.items():
        if kind is bool or not issubclass(kind, str | numbers.Integral):
            return f"the node {node!r} is neither an integer nor a string"
    texts = {issubclass(kind, str): node for kind, node in examples.items()}
    if len(texts) > 1:
        return f"the nodes mix integers and strings, such as {texts[False]!r} and {texts[True]!r}"
    try:
        return pa.array(nodes, pa.large_string() if True in texts else pa.int64())
    except (OverflowError, pa.ArrowException, UnicodeError):
        return "a node is not valid text" if True in texts else "a node needs more than 64 bits"


def _source(
    request: Request,
    ids: pa.Array,
    attributes: Sequence[Attributes],
    edges: Iterable[tuple[int, int, Attributes]],
    directed: bool,
) -> Source:
    """`edges` gives each end as its place in `ids`."""
    wanted = request.wanted
    if wanted.two_mode or wanted.src or wanted.dst:
        raise InputError("it has nodes, not columns of ends. Leave out src, dst and two_mode.")
    names = ids.cast(pa.large_string()).to_pylist()
    document = Document(dict(zip(names, map(_named, attributes), strict=True)))
    ends: list[int] = []
    for a, b, own in edges:
        ends += (a, b)
        document.edges.append(("", names[a], names[b], _named(own)))
    weight = document.weight_name(wanted)
    weights = None if weight is None else _weights(document, weight, request.signed)
    places = np.array(ends, np.int64)
    chunks = request.engine.parallelize(
        [EdgeChunk(ids.take(places[0::2]), ids.take(places[1::2]), weights, ids)]
    )
    labels = document.labels(document.ids(), wanted.label)
    return Source(
        chunks, chunks, {"weight": weight}, document.notices, labels=labels, mutual=not directed
    )


def _weights(document: Document, name: str, signed: bool) -> Array:
    values = [own.get(name) for *_, own in document.edges]
    if all(issubclass(kind, numbers.Real | np.bool_) for kind in {*map(type, values)}):
        with contextlib.suppress(OverflowError):
            weights = np.array(values, np.float64)
            if np.isfinite(weights).all() and (signed or (weights >= 0).all()):
                return weights
    # Gaps, text and faults take the slow way of the files.
    document.edges = [(f"the edge {a}-{b}", a, b, own) for _, a, b, own in document.edges]
    entries = document.entries(document.ids(), name, signed)
    return np.array([weight for _, dst, weight in entries if dst is not None], np.float64)


def _named(attributes: Attributes) -> Attributes:
    """NetworkX takes any value as an attribute's name."""
    for name in attributes:
        if not isinstance(name, str):
            return {str(name): value for name, value in attributes.items()}
    return attributes
