"""The user's table of nodes (`--nodes`), joined to ids that stay in the partitions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import ColumnOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Shards
from commdet_spark.graph.node_table import IdRange, NodeTable, ids_of
from commdet_spark.graph.sharded import ShardedIds
from commdet_spark.intake.by_id import met_by_id
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.columns.listing import ID_NAMES, LABEL_NAMES, Listing, announce
from commdet_spark.intake.ids import as_ids, is_plain_id_type, numbers_of
from commdet_spark.intake.labels import Labels, labels_at, says_more
from commdet_spark.intake.typed_table import Batch, TypedTable


class Listed(NamedTuple):
    tables: Shards[pa.Table]  # ids, and perhaps labels; cached
    rows: int

    @classmethod
    def of(cls, table: TypedTable, wanted: ColumnOptions, run: Run) -> Listed | None:
        """None unless the columns' names leave no doubt. Their values are not judged here."""
        titles = Listing(table.name, table.schema.names, {})
        ids = [titles.find(wanted.node_id, "the ids")] if wanted.node_id else titles.named(ID_NAMES)
        usual = titles.named(LABEL_NAMES, ids)
        labels = [titles.find(wanted.label, "the labels")] if wanted.label else usual
        chosen = [*ids, *labels]
        doubt = len(ids) != 1 or len(labels) != min(len(titles.names) - 1, 1) or ids == labels
        if doubt or not all(is_plain_id_type(table.schema.types[at]) for at in chosen):
            return None
        announce(titles, dict(zip(("ids", "labels"), chosen, strict=False)), False, None, run)
        batches = table.scan(chosen).map(_checked).cache()
        found = batches.collect(_size)
        if problems := [text for text in found if isinstance(text, str)]:
            raise InputError(f"{table.name}: {problems[0]}")
        return cls(batches, sum(found))

    def chunks(self, weighted: bool) -> Shards[EdgeChunk]:
        return self.tables.map(_as_chunk, weighted)

    def joined(self, ids: ShardedIds) -> tuple[ShardedIds, int]:
        """The ids with their labels, and how many of the rows have one of them."""
        met = met_by_id(ids.table, self.tables).map(_joined).cache()
        present, telling = zip(*met.collect(lambda joined, _: joined[1:]), strict=True)
        if any(telling):
            table = NodeTable(met.map(lambda joined, _: joined[0]).fill(), ids.table.firsts)
            ids = ids._replace(table=table, labelled=True)
        met.release()
        return ids, sum(present)


def _checked(batch: Batch, state: None) -> pa.Table | str:
    if isinstance(batch.rows, str) or not batch.rows.column(0).null_count:
        return batch.rows
    return "a row has no id."


def _size(table: pa.Table | str, state: None) -> Any:
    return table if isinstance(table, str) else table.num_rows


def _as_chunk(table: pa.Table, weighted: bool | None) -> EdgeChunk:
    nodes = as_ids(table.column(0))
    return EdgeChunk(nodes[:0], nodes[:0], np.empty(0) if weighted else None, nodes)


def _joined(item: tuple[int, IdRange, list[pa.Table]], state: None) -> tuple[IdRange, int, bool]:
    _, id_range, tables = item
    ids, labels, present = (
        ids_of(id_range),
        pa.nulls(id_range.columns.num_rows, pa.large_string()),
        0,
    )
    if tables:
        listed, *texts = (
            pa.concat_arrays([as_ids(table.column(at)).cast(kind) for table in tables])
            for at, kind in zip(range(tables[0].num_columns), (ids.type, labels.type), strict=False)
        )
        present = int(np.count_nonzero(numbers_of(ids, listed) >= 0))
        labels = labels_at(ids, Labels(listed, texts[0])) if texts else labels
    columns = pa.table({"node": ids, "label": labels})
    return id_range._replace(columns=columns), present, says_more(labels, ids)
