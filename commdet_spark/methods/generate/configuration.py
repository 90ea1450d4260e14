"""The configuration model: the same degrees, with the stubs matched at random."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from commdet_spark.core.arrays import Array, offsets, pack_pairs, unpack_pairs
from commdet_spark.core.hashing import permuted, salt
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.assemble import Entries, assemble, both_ways
from commdet_spark.graph.model import Graph
from commdet_spark.methods.generate.edges import BATCH, edge_table
from commdet_spark.methods.generate.options import ConfigurationOptions
from commdet_spark.methods.outcome import Outcome


def run_configuration(graph: Graph, options: ConfigurationOptions, run: Run) -> Outcome:
    """Repeated pairs and self-loops stay in the table, so that the degrees are exact."""
    edges = edge_table(_matching(graph, run.seed), graph.ids)
    return Outcome({"edges": edges}, {"rows": graph.edges}, {}, f"{graph.edges:,} edges rewired")


def rewired(graph: Graph, seed: int) -> Graph:
    """The same matching as a graph, in which a pair weighs as much as it is repeated."""
    return assemble(_matching(graph, seed), _entries, None, graph.ids, graph.partitions, True)


def _matching(graph: Graph, seed: int) -> Shards[Array]:
    batches = graph.blocks.engine.parallelize(range(0, graph.edges, BATCH))
    return batches.map(_match, (offsets(graph.degree), salt(seed, "configuration")))


def _match(first: int, state: tuple[Array, int]) -> Array:
    """Edge i joins the stubs at places 2i and 2i + 1 of a random order. That needs no shuffle."""
    stubs_before, salt = state
    stubs = int(stubs_before[-1])
    places = permuted(np.arange(2 * first, min(2 * (first + BATCH), stubs)), stubs, salt)
    nodes = np.searchsorted(stubs_before, places, side="right") - 1
    return pack_pairs(nodes[0::2], nodes[1::2])


def _entries(keys: Array, state: None) -> Iterator[Entries]:
    yield both_ways(*unpack_pairs(keys), np.ones(len(keys)))
