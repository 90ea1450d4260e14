"""The nodes' ids, labels and degrees: from the graph, or without it from the result's tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array
from commdet_spark.graph.model import Graph
from commdet_spark.intake.ids import as_ids, distinct_ids, numbers_of, sorted_ids
from commdet_spark.intake.labels import Labels, labels_at


class Nodes(NamedTuple):
    ids: pa.Array  # ascending
    labels: pa.Array | None
    degree: Array  # 0 where it is not known

    @classmethod
    def of(cls, graph: Graph | None, tables: Sequence[pa.Table]) -> Nodes:
        """`tables` have the column `node`, and may have `label` and `degree`."""
        if graph:
            ids, labels, degree = graph.ids, graph.labels, graph.degree
        else:
            ids = sorted_ids(distinct_ids(*(as_ids(table["node"]) for table in tables)))
            labels, degree = None, np.zeros(len(ids), np.int64)
            for table in (table for table in tables if "degree" in table.column_names):
                degree[numbers_of(ids, table["node"])] = table["degree"]
        labelled = [table for table in tables if "label" in table.column_names]
        if labels is None and labelled:
            sources = (Labels(as_ids(t["node"]), t["label"].combine_chunks()) for t in labelled)
            labels = pc.coalesce(*(labels_at(ids, source) for source in sources))
        return cls(ids, labels, degree)

    def names(self, numbers: Array) -> list[str]:
        """Labels, or else ids."""
        ids = self.ids.take(numbers).cast(pa.large_string())
        names = ids if self.labels is None else pc.coalesce(self.labels.take(numbers), ids)
        return list(names.to_pylist())
