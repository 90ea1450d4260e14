"""The `bigclam` job: the affiliation model with nothing added."""

import pyarrow as pa

from commdet_spark.core.run import Run
from commdet_spark.graph.model import Graph
from commdet_spark.methods.affiliation.job import find_communities
from commdet_spark.methods.affiliation.variant import Variant
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.outcome import Outcome


def run_bigclam(
    graph: Graph, options: BigclamOptions, run: Run, initial: pa.Table | None = None
) -> Outcome:
    return find_communities(graph, Variant(options), run, initial)[0]
