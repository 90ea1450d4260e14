import numpy as np
import pyarrow as pa
import pytest

from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.report.sample import held_edges


@pytest.mark.parametrize("back", [1e-20, 1.0, 1e20])
def test_an_edge_has_its_ways_however_uneven_its_arcs_are(back):
    chunk = EdgeChunk(pa.array([0, 1, 1, 3]), pa.array([1, 0, 2, 2]), np.array([1, back, 2, 3]))
    graph = build_graph(ThreadEngine().parallelize([chunk]), 2, directed=True)
    edges = held_edges(graph, np.ones(4, bool), 10)
    found = zip(edges.src, edges.dst, edges.weights, edges.ways, strict=True)
    assert list(found) == [(0, 1, 1 + back, 3), (1, 2, 2, 1), (2, 3, 3, 2)]
