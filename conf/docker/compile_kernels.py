"""Fills the kernel cache once in the image, so that not every worker compiles them again."""

import networkx as nx
import pyarrow as pa

from commdet_spark import cesna, coda, generate_cesna, generate_coda
from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.methods.bigclam.job import run_bigclam
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.modularity.job import run_leiden
from commdet_spark.methods.modularity.options import LeidenOptions
from commdet_spark.methods.triangles.job import run_triangles
from commdet_spark.methods.triangles.options import TriangleOptions

ends = map(pa.array, zip(*nx.karate_club_graph().edges, strict=True))
graph = build_graph(ThreadEngine().parallelize([EdgeChunk(*ends)]))
run_triangles(graph, TriangleOptions(), Run())
run_leiden(graph, LeidenOptions(), Run())
run_bigclam(graph, BigclamOptions(k=2), Run())
coda(generate_coda(node_count=100, k=2), 2)
cesna(generate_cesna(node_count=200, k=2), 2)
