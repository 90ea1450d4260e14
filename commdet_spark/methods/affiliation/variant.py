"""The points at which CoDA and CESNA depart from BigCLAM. Each has a subclass of `Variant`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array
from commdet_spark.core.run import Run
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.cover import Cover, Measures
from commdet_spark.graph.model import Graph
from commdet_spark.intake.attributes import AttributeRows
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.fit.ascent import Fit, fit
from commdet_spark.methods.affiliation.options import ModelOptions
from commdet_spark.methods.affiliation.search.node_priors import NodePriors
from commdet_spark.methods.affiliation.start.starts import Starts

# Rows grow while they are fitted; this many entries for each node is ample on real graphs.
_EXPECTED_ENTRIES = 6
# In the driver and in a worker, below what sparse graphs with little overlap take.
_PYTHON_BYTES_PER_NODE = 200, 50


class Variant:
    """BigCLAM itself, with the user's options."""

    title, job = "BigCLAM", "bigclam"
    attribute_rows: Shards[AttributeRows] | None = None  # in CESNA, those of each block's nodes

    def __init__(self, options: ModelOptions) -> None:
        self.options = options

    def modelled(self, graph: Graph) -> Graph:
        """The graph whose nodes are the rows of F."""
        return graph

    def starts(self, graph: Graph, finest: int, run: Run) -> Starts:
        return Starts(graph, finest, self.options, run)

    def node_priors(self, graph: Graph, sample: Factors) -> NodePriors:
        """For a round of the search. They must follow from the sample, which a checkpoint has."""
        return NodePriors()

    def fit(self, graph: Graph, start: Factors, run: Run, growing: bool) -> Fit:
        return fit(graph, start, self.options, run, self.job, growing)

    def members_by_attributes(self, factors: Factors, undecided: Array) -> tuple[Factors, Array]:
        """The fitted F, and for each entry whether it makes a member whatever the edges say.

        An `undecided` node that becomes a member without any strength gets an entry of zero.
        """
        return factors, np.zeros(len(factors.values), np.bool_)

    def communities_table(self, names: pa.Array, cover: Cover, measures: Measures) -> pa.Table:
        return measures.table(names)

    def require_room(self, graph: Graph, entries: int) -> None:
        """Refuse an F of so many entries if the driver or the tasks cannot hold it."""
        engine, nodes = graph.blocks.engine, graph.nodes
        least, grown = (8 * max(entries, n * nodes) + 9 * nodes for n in (1, _EXPECTED_ENTRIES))
        driver, task = (each * nodes for each in _PYTHON_BYTES_PER_NODE)
        broadcast = grown <= engine.shared_bytes
        size, task = (grown, task) if broadcast else (least, task // graph.partitions)
        needs = Footprint(size, graph.ids.nbytes + driver, task, graph.partitions, broadcast)
        require_room(engine, self.title, needs)
