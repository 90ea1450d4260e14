"""The `coda` job."""

import pyarrow as pa

from commdet_spark.core.run import Run
from commdet_spark.graph.model import Graph
from commdet_spark.methods.affiliation.job import find_communities
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.coda.variant import Coda
from commdet_spark.methods.outcome import Outcome


def run_coda(
    graph: Graph, options: ModelOptions, run: Run, initial: pa.Table | None = None
) -> Outcome:
    outcome, _ = find_communities(graph, Coda(options), run, initial)
    table: pa.Table = outcome.tables["communities"]
    kinds = table["kind"].to_pylist()
    cohesive, two_mode = kinds.count("cohesive"), kinds.count("two-mode")
    outcome.result |= {"cohesive": cohesive, "two_mode": two_mode}
    outcome.headline += f"; {cohesive:,} cohesive, {two_mode:,} two-mode"
    return outcome
