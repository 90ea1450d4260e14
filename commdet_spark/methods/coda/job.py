"""The `coda` job."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.core.run import Run
from commdet_spark.graph.model import Graph
from commdet_spark.methods.bigclam.communities import Communities
from commdet_spark.methods.bigclam.job import find_communities
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.coda.guide import CodaGuide
from commdet_spark.methods.outcome import Outcome

# Of a two-mode community's members, at most this share both send and receive.
_TWO_MODE_JACCARD = 0.2


def run_coda(
    graph: Graph, options: BigclamOptions, run: Run, initial: pa.Table | None = None
) -> Outcome:
    outcome, found = find_communities(graph, options, run, initial, CodaGuide())
    outcome.tables["communities"] = table = _communities_table(found)
    two_mode = table["kind"].to_pylist().count("two-mode")
    outcome.result |= {"cohesive": len(table) - two_mode, "two_mode": two_mode}
    outcome.headline += f"; {len(table) - two_mode:,} cohesive, {two_mode:,} two-mode"
    return outcome


def _communities_table(found: Communities) -> pa.Table:
    """Its edges are the arcs from its senders to its receivers."""
    cover, size = found.cover, found.of_whole_nodes(2).sizes()
    receivers = np.bincount(cover.communities[cover.members() & 1 == 1], minlength=cover.total)
    senders = cover.sizes() - receivers
    both = senders + receivers - size
    table = found.measures._replace(size=size).table(found.names, senders * receivers - both)
    kind = pa.array(["cohesive", "two-mode"]).take(1 * (both <= _TWO_MODE_JACCARD * size))
    for name, column in {"kind": kind, "senders": senders, "receivers": receivers}.items():
        table = table.append_column(name, pa.array(column))
    return table
