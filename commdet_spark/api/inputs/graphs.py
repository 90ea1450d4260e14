"""From a job's graph, be it a path or any kind of Python object, to the one that methods take."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from commdet_spark.api.inputs.memberships import as_table, listing_of
from commdet_spark.api.placement import Placement, is_spark_frame, on_spark, spark_frames
from commdet_spark.api.result import FileGraph, Result
from commdet_spark.core.errors import ONLY_CPM, InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.memory import return_freed_memory
from commdet_spark.intake.build import moved_to
from commdet_spark.intake.columns.choice import Choice
from commdet_spark.intake.columns.joined import joined_sql
from commdet_spark.intake.columns.listing import columns_to_read
from commdet_spark.intake.frames import frame_table
from commdet_spark.intake.source import NodeInput, take_in
from commdet_spark.intake.typed import read_typed
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read.edges import FrameInput, GraphInput, read_graph
from commdet_spark.io.read.objects.kinds import object_source
from commdet_spark.io.read.request import Request

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_SHAPING = {"count_repeats", "min_weight", "max_degree"}


def graph_of(given: Any) -> Any:
    """An earlier result stands for its edges, as its folder does for the command."""
    if isinstance(given, str):  # a function has no keywords that say how to read a file
        raise _unknown_kind(given)
    if not isinstance(given, Result):
        return given
    if "edges" not in given._tables:
        raise InputError("This result has no edges table. Give the graph itself.")
    return given._frame("edges")


def session_of(given: Any) -> SparkSession | None:
    if isinstance(given, FileGraph):
        return given._session
    edges = spark_frames(given)[0]
    return None if edges is None else edges.sparkSession


def read_input(
    placement: Placement,
    values: Mapping[str, Any],
    run: Run,
    directed: bool = False,
    signed: bool = False,
) -> GraphInput:
    """The graph that `values` give as "input", on the engine that does the work.

    Only with `signed` may it have negative weights.
    """
    given, partitions = values["input"], values.get("partitions")
    if isinstance(given, FileGraph):
        shaping = _shaping(values)
        if not (directed or shaping) and _serves(given._read, signed):
            run.notices += given._notices
            graph = moved_to(placement.worker, given._read.graph)
            if partitions not in (None, graph.partitions):
                graph = graph.repartitioned(partitions)
            return given._read._replace(graph=graph)
        given, values = given._origin["input"], given._origin | shaping
    # Repeats add up before the limit applies, so it must see the negative ones too.
    lenient = signed or values.get("min_weight") is not None
    if isinstance(given, str):
        found = read_graph(placement.home, given, values, partitions, run, directed, lenient)
    else:
        found = _from_object(placement, given, values, run, directed, lenient)
    if found.graph.signed and not signed:
        raise InputError(f"Some edges that are kept have a negative weight. {ONLY_CPM}")
    return_freed_memory()
    return found._replace(graph=moved_to(placement.worker, found.graph))


def _shaping(values: Mapping[str, Any]) -> dict[str, Any]:
    """The reading options that a function is given with a `FileGraph`, which is then read again."""
    usual = ColumnOptions().as_dict()
    given = {k: v for k, v in ColumnOptions.pick(values).as_dict().items() if v is not usual[k]}
    if given.keys() - _SHAPING or values.get("nodes") is not None:
        raise InputError("The graph is read already. Give columns and nodes to read_graph.")
    return given


def _serves(read: GraphInput, signed: bool) -> bool:
    """If not, reading it again names a negative weight's line, or keeps one that was skipped."""
    return read.bad_lines is None if signed else not read.graph.signed


def _from_object(
    placement: Placement,
    given: Any,
    values: Mapping[str, Any],
    run: Run,
    directed: bool,
    signed: bool,
) -> GraphInput:
    wanted, (edges, vertices) = ColumnOptions.pick(values), spark_frames(given)
    listing, frames = _listing(values.get("nodes"), vertices, wanted, placement), None
    if edges is not None and (spark := on_spark(placement.home)):
        name = "The edge table"
        source, choice = read_typed(frame_table(spark, edges), wanted, signed, directed)
        if wanted.two_mode:
            source.make_two_mode()
        frames = FrameInput(_as_read(edges, choice, wanted.two_mode), vertices, choice.columns)
    elif found := object_source(
        Request(placement.home, wanted, ReadOptions(), signed=signed, directed=directed), given
    ):
        name, source = found
    else:
        raise _unknown_kind(given)
    graph = take_in(source, listing, wanted, values.get("partitions"), name, run, directed)
    return GraphInput(graph, frames=frames)


def _unknown_kind(given: object) -> InputError:
    return InputError(
        "Expected a Spark DataFrame of edges or a GraphFrame, a pandas or Arrow table of edges, a "
        "NetworkX or igraph graph, a SciPy sparse matrix or the value of read_graph(path), not "
        f"{type(given)}."
    )


def _listing(
    nodes: Any, vertices: DataFrame | None, wanted: ColumnOptions, placement: Placement
) -> NodeInput | None:
    if nodes is None and vertices is not None:
        # A GraphFrame keeps its vertices' other columns, and `to_graphframe` joins onto them.
        nodes = vertices if wanted.node_id or wanted.label else vertices.select("id")
    if nodes is None:
        return None
    table, names = as_table(nodes)
    if table is None:
        raise InputError(f"nodes must be a Spark, pandas or Arrow table, not {type(nodes)}.")
    positions = columns_to_read(names, [wanted.node_id, wanted.label], "nodes")
    name, spark = "The table of nodes", on_spark(placement.home)
    typed = frame_table(spark, table, name) if spark and is_spark_frame(table) else None
    return NodeInput(functools.partial(listing_of, table, name, positions), typed)


def _as_read(edges: DataFrame, choice: Choice, two_mode: bool) -> DataFrame:
    """The edges with the ids that the result has, for joining the two."""
    if not (two_mode or choice.joins):
        return edges
    plain, (src, dst, _) = [f"c{at}" for at in range(len(edges.columns))], choice.columns
    columns = plain + [joined_sql([plain[at] for at in parts]) for parts in choice.joins.values()]
    if two_mode:
        columns[dst] = f"concat('right:', {columns[dst]})"
    columns[src], columns[dst] = f"string({columns[src]})", f"string({columns[dst]})"
    return edges.toDF(*plain).selectExpr(*columns).toDF(*choice.names)
