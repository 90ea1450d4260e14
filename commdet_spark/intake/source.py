"""What every reader returns, and the steps from there to the graph.

They are the same for all formats: direction, two kinds of node, further nodes, labels and notices.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards
from commdet_spark.engines.tables import Table
from commdet_spark.graph.sharded import AnyGraph, ShardedIds
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.columns.listing import Listing, choose_nodes
from commdet_spark.intake.direction import Mutual, as_arcs, direction_notices
from commdet_spark.intake.id_notices import id_notices
from commdet_spark.intake.id_scan import IdScan, scan_ids
from commdet_spark.intake.ids import distinct_ids, sorted_ids
from commdet_spark.intake.labels import Labels, aligned
from commdet_spark.intake.listed import Listed
from commdet_spark.intake.shape_notices import shape_notices
from commdet_spark.intake.typed_table import TypedTable

NOT_SYMMETRIC = "The matrix is not symmetric. The weights at (i, j) and (j, i) add up."


@dataclass
class Source:
    """What every reader returns."""

    chunks: Shards[EdgeChunk]
    cached: Shards[Any]  # to release once the graph is built
    detected: dict[str, Any]
    notices: list[str] = field(default_factory=list)
    nodes: pa.Array | None = None  # that the format declares
    labels: Labels | None = None
    bad_lines: Table | None = None
    two_mode: bool = False  # the second ends have been renamed
    two_kinds: str | None = None  # the ends in words, where their names suggest two modes
    mutual: Mutual = False

    def make_two_mode(self) -> None:
        if not self.two_mode:
            self.chunks, self.two_mode, self.two_kinds = self.chunks.map(_two_sided), True, None
            self.detected["two_mode"] = True

    def make_directed(self) -> None:
        self.notices = [notice for notice in self.notices if notice != NOT_SYMMETRIC]
        if np.any(self.mutual):
            self.chunks = self.chunks.map(as_arcs, self.mutual)


class NodeInput(NamedTuple):
    """The user's table of nodes."""

    whole: Callable[[], Listing]  # brings it to the driver
    typed: TypedTable | None = None


def right_side(ids: pa.Array) -> pa.Array:
    prefix, nothing = (pa.scalar(text, pa.large_string()) for text in ("right:", ""))
    return pc.binary_join_element_wise(prefix, ids.cast(pa.large_string()), nothing)


def _two_sided(chunk: EdgeChunk, state: None) -> EdgeChunk:
    return chunk._replace(dst=right_side(chunk.dst))


def _weighing_one(chunk: EdgeChunk, state: None) -> EdgeChunk:
    return chunk._replace(weights=np.ones(len(chunk.src)))


def take_in(
    source: Source,
    listing: NodeInput | None,
    wanted: ColumnOptions,
    partitions: int | None,
    name: str,
    run: Run,
    directed: bool = False,
) -> AnyGraph:
    """The graph of the source's edges and the nodes in `listing`. Messages call it `name`."""
    if listing is None and (wanted.node_id or (wanted.label and source.labels is None)):
        raise InputError("--node-id and --label name columns of a table of nodes. Add --nodes.")
    if directed:
        source.make_directed()
    if wanted.count_repeats:
        source.chunks = source.chunks.map(_weighing_one)
    scan, notices = count_ids(source)
    if (wanted.min_weight or 0) > 0 and scan.rows and not scan.weighted:
        raise InputError(
            f"{name} is read without weights, which --min-weight needs. Name their column with "
            "--weight, or add --count-repeats."
        )
    if scan.negative:
        source.detected["negative_weights"] = True
    for notice in (*source.notices, *notices):
        run.notice(notice)
    nodes = [] if source.nodes is None else [source.nodes]
    labels = [] if source.labels is None else [source.labels]
    large = isinstance(scan.ids, ShardedIds) and not nodes and not labels
    if listing and listing.typed and large and (listed := Listed.of(listing.typed, wanted, run)):
        scan = _with_listed(source, scan, listed, run)
    elif listing is not None:
        scan = scan.gathered()
        linked = sorted_ids(distinct_ids(scan.ids, *nodes)) if nodes else scan.ids
        ids, texts = choose_nodes(listing.whole(), wanted, linked, run)
        nodes.append(ids)
        labels = labels if texts is None else [Labels(ids, texts), *labels]
    extra = distinct_ids(*nodes) if nodes else None
    graph = build_graph(
        source.chunks, partitions, extra, name, scan, directed, wanted.min_weight, wanted.max_degree
    )
    source.cached.release()
    ways = direction_notices(graph, source.mutual) if graph.directed else ()
    for notice in (*id_notices(graph, source.two_mode), *ways, *shape_notices(graph, wanted)):
        run.notice(notice)
    if not labels:
        return graph
    graph = graph.gathered()
    return dataclasses.replace(graph, labels=aligned(graph.ids, *labels))


def _with_listed(source: Source, scan: IdScan, listed: Listed, run: Run) -> IdScan:
    ids, present = listed.joined(cast(ShardedIds, scan.ids))
    if present < listed.rows:
        if not present:
            run.notice("No listed node has an edge, so all were added as nodes without edges.")
        scan.chunks.release()
        ids.table.ranges.release()
        scan = scan_ids(source.chunks.union(listed.chunks(scan.weighted)))
        ids = listed.joined(cast(ShardedIds, scan.ids))[0]
    listed.tables.release()
    return scan._replace(ids=ids)


def count_ids(source: Source) -> tuple[IdScan, list[str]]:
    """The scan, and a notice if ids collide between what seem to be two kinds of thing."""
    scan = scan_ids(source.chunks, by_side=source.two_kinds is not None)
    if scan.in_both is None:
        return scan, []
    return scan, [
        f"{source.two_kinds} may be two kinds of thing, yet an id in both, such as "
        f"{scan.in_both!r}, is one node. To keep them apart, add --two-mode."
    ]
