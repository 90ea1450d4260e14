"""The `recommend` job: each node's most probable missing links, from a model's strengths."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import offsets
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.frames import PIECE_ROWS
from commdet_spark.engines.shards import length_of
from commdet_spark.engines.tables import ShardedTable
from commdet_spark.graph.layout import select_rows
from commdet_spark.graph.model import Graph
from commdet_spark.intake.memberships import has_roles, match
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.outcome import Outcome
from commdet_spark.methods.recommend.kernels import Scoring, best_links
from commdet_spark.methods.recommend.options import RecommendOptions
from commdet_spark.methods.recommend.paths import (
    MOST_DEGREE,
    Neighbourhood,
    learned_credits,
    neighbourhoods,
)


def run_recommend(graph: Graph, options: RecommendOptions, run: Run, model: pa.Table) -> Outcome:
    """A model with roles needs the directed graph, and gives missing arcs."""
    sides = 1 + has_roles(model)
    given = match(graph.ids, model, "the model", run, sides)
    if given.strengths is None:
        raise InputError("The model has no strengths. Give a result of bigclam, coda or cesna.")
    entries = given.nodes, given.communities, given.strengths
    rows = targets = Factors.from_entries(*entries, sides * graph.nodes, len(given.names))
    if unknown := int(np.count_nonzero(np.diff(rows.indptr[::sides]) == 0)):
        run.notice(
            f"The model has no strength for {counted(unknown, 'node')}, such as outsiders. "
            "Only common neighbours can give them candidates."
        )
    weight = options.neighbour_weight
    credits = learned_credits(graph, rows, sides) if graph.weighted and weight else None
    if sides == 2:
        rows, targets = (rows.of_nodes(2 * np.arange(graph.nodes) + side) for side in range(2))
    scoring = Scoring(rows, targets, transposed(targets), weight, directed=sides == 2)
    state = scoring, graph.ids, min(options.top, graph.nodes)
    with run.phase("recommend"):
        near = neighbourhoods(graph, MOST_DEGREE if weight else 0, credits)
        shards = near.flat_map(_recommend, state).cache()
        total = sum(shards.collect(length_of))
    tables = {"recommendations": ShardedTable(_schema(graph.ids), shards)}
    return Outcome(tables, {"rows": total}, options.as_dict(), f"{total:,} recommendations")


def transposed(rows: Factors) -> Factors:
    order = np.lexsort((-rows.values, rows.columns))
    indptr = offsets(np.bincount(rows.columns, minlength=rows.k))
    return Factors(indptr, rows.rows()[order], rows.values[order], len(rows.indptr) - 1)


def _schema(ids: pa.Array) -> pa.Schema:
    ends = [("node", ids.type), ("candidate", ids.type)]
    return pa.schema([*ends, ("probability", pa.float64()), ("rank", pa.int64())])


def _recommend(item: Neighbourhood, state: tuple[Scoring, pa.Array, int]) -> Iterator[pa.Table]:
    (block, near), (scoring, ids, top) = item, state
    step = max(PIECE_ROWS // top, 1)
    for first in range(0, len(block.nodes), step):
        part = select_rows(block, np.arange(first, min(first + step, len(block.nodes))), 0)
        found, scores = np.zeros((len(part.nodes), top), np.int32), np.zeros((len(part.nodes), top))
        best_links(part, near, scoring, found, scores)
        at = row, rank = np.nonzero(scores)
        table = [ids.take(part.nodes[row]), ids.take(found[at]), -np.expm1(-scores[at]), rank + 1]
        yield pa.table(table, schema=_schema(ids))
