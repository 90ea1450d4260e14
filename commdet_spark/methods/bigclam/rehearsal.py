"""BigCLAM's own steps on a triangle, which compiles their kernels into the cache."""

import gc

import numpy as np
import pyarrow as pa

from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.methods.bigclam.ascent import fit
from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.methods.bigclam.guide import Guide
from commdet_spark.methods.bigclam.membership import Evidence
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.bigclam.search import search


def rehearse() -> None:
    """The last step first, to meet a real run half way."""
    nodes = np.arange(3)
    chunk = EdgeChunk(pa.array(nodes), pa.array(np.roll(nodes, 1)))
    graph = build_graph(ThreadEngine().parallelize([chunk])).gathered()
    start = Factors.from_entries(nodes, 0 * nodes, np.ones(3), 3, 1)
    Evidence.of(graph, start)
    fit(graph, start, BigclamOptions(), Run(), "rehearsal")
    search(graph, start, 1, 2, Run(), Guide())


if __name__ == "__main__":
    gc.disable()  # it only slows the compiler
    rehearse()
