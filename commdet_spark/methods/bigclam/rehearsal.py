"""Runs BigCLAM's steps on a triangle, so that a second core compiles kernels for a first run."""

import gc

import numpy as np
import pyarrow as pa

from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.fit.ascent import fit
from commdet_spark.methods.affiliation.membership import Evidence
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.affiliation.search.rounds import search
from commdet_spark.methods.affiliation.variant import Variant


def rehearse() -> None:
    """The last step comes first, as the real run compiles the first ones meanwhile."""
    nodes = np.arange(3)
    chunk = EdgeChunk(pa.array(nodes), pa.array(np.roll(nodes, 1)))
    graph = build_graph(ThreadEngine().parallelize([chunk])).gathered()
    start = Factors.from_entries(nodes, 0 * nodes, np.ones(3), 3, 1)
    Evidence.of(graph, start)
    fit(graph, start, ModelOptions(), Run(), "rehearsal")
    search(graph, start, 1, Variant(ModelOptions(search_rounds=2)), Run())


if __name__ == "__main__":
    gc.disable()  # it only slows the compiler
    rehearse()
