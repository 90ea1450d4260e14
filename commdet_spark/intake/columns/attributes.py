"""Reading CESNA's attributes from a table, as rows of (node, attribute).

A long table has a row for each attribute of a node. A wide one has a row for each node, and its
columns hold truth values, categories or lists.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import AttributeOptions
from commdet_spark.core.run import Run
from commdet_spark.intake.attributes import LEAST_NODES
from commdet_spark.intake.columns.listing import (
    Listing,
    described,
    first_choice,
    is_list,
    node_column,
)
from commdet_spark.intake.columns.names import in_words, is_index
from commdet_spark.intake.ids import (
    as_ids,
    distinct_ids,
    narrowed,
    numbers_of,
    one_array,
    whole_numbers,
)

_LONG_NAMES = ("attribute", "attr", "feature", "tag", "word", "term", "key", "property")
_VALUE_NAMES = ("value", "count", "weight")
_TRUE, _FALSE = {"true", "t", "yes", "y", "1"}, {"false", "f", "no", "n", "0"}
# These say nothing of a column's kind, though NA may also be a category.
_GAPS = {"na", "n/a", "nan", "null", "none"}
_NUMBER = r"^[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$"
_FRACTION = r"[.,]\d*[1-9]|[eE]-"
# A column tells nothing if fewer of its cells have a value that enough nodes share.
_LEAST_SHARED = 0.1


@dataclass
class _Cells:
    """A column's filled cells, with a row for each element of a list."""

    rows: Array
    codes: Array
    values: pa.Array  # distinct, as text

    @classmethod
    def of(cls, column: pa.Array | pa.ChunkedArray) -> _Cells:
        column = one_array(column)
        rows = np.arange(len(column))
        if is_list(column.type):
            rows, column = np.asarray(pc.list_parent_indices(column)), column.flatten()
        texts = whole_numbers(column).cast(pa.large_string())
        filled = pc.fill_null(pc.not_equal(texts, ""), False)
        coded = pc.dictionary_encode(texts.filter(filled))
        # pandas writes whole numbers beside gaps as 1.0.
        plain = pc.replace_substring_regex(coded.dictionary, r"^(-?\d+)[.,]0$", r"\1")
        plain = pc.dictionary_encode(plain)
        codes = np.asarray(plain.indices)[np.asarray(coded.indices)]
        return cls(rows[np.asarray(filled)], codes, plain.dictionary)

    def truths(self) -> Array | None:
        """Whether each cell is true, if the column holds truth values."""
        words = pc.utf8_lower(self.values).to_pylist() if len(self.values) < 20 else None
        if words is None or not {*words} <= _TRUE | _FALSE | _GAPS:
            return None
        return np.array([word in _TRUE for word in words], np.bool_)[self.codes]

    def matching(self, pattern: str) -> Array:
        return np.asarray(pc.match_substring_regex(self.values, pattern))

    def are_numbers(self) -> bool:
        gaps = np.asarray(pc.is_in(pc.utf8_lower(self.values), pa.array(_GAPS, self.values.type)))
        return bool((self.matching(_NUMBER) | gaps).all())

    def zeros(self) -> Array:
        return np.asarray(self.matching(r"^[+-]?0*[.,]?0*$")[self.codes])


def attribute_pairs(
    listing: Listing, wanted: AttributeOptions, known: pa.Array, run: Run
) -> pa.Table:
    """The rows, with a null for a node that has no attribute. `known` are the graph's ids."""
    if len(listing.names) < 2:
        raise InputError(f"{listing.source} needs a column of nodes and one of attributes.")
    chosen = [listing.find(name, "the attributes") for name in wanted.attribute_column]
    if wanted.attribute_id is None:
        node = _node_column(listing, known, chosen)
    else:
        node = listing.find(wanted.attribute_id, "the nodes' ids")
    ids, names = listing.ids(node), listing.names
    # pandas and R write a column of row numbers.
    others = [
        at for at in range(len(names)) if at != node and not (any(names) and is_index(names[at]))
    ]
    if long := _long_columns(listing, chosen or others, len(distinct_ids(ids)) < len(ids)):
        (rows, attributes), used = _from_long(listing, *long), long
        filled = np.ones(len(ids), np.bool_)
    else:
        rows, attributes, used, filled = _from_wide(listing, chosen or others)
    text = f"{described(listing, {'nodes': node})}, attributes in {in_words(names, used)}"
    if unused := [at for at in chosen or others if at not in used]:
        run.notice(
            f"{text}. Not used: {in_words(names, unused)}. An attribute is a truth value, a "
            "category that several nodes share, or an element of a list; cut measurements into "
            "classes."
        )
    else:
        run.progress.line(text)
    filled[rows] = False
    empty = np.flatnonzero(filled)
    attributes = pa.concat_arrays([attributes, pa.nulls(len(empty), attributes.type)])
    return pa.table({"node": ids.take(np.append(rows, empty)), "attribute": attributes})


def _node_column(listing: Listing, known: pa.Array, but: list[int]) -> int:
    """Numbered attributes can match more ids than a column that names only some of the nodes."""
    if len({*but}) == len(listing.names):
        raise InputError(f"{listing.source}: no column is left for the nodes.")
    first = first_choice(listing, but)
    plain = {at: own for at, own in listing.columns.items() if not is_list(own.type)}
    if first in plain:
        own = distinct_ids(as_ids(whole_numbers(plain[first]).drop_null()))
        if 2 * np.count_nonzero(numbers_of(known, own) >= 0) > len(own):
            return first
    return node_column(listing._replace(columns=plain), known, but, "--attribute-id")


def _long_columns(listing: Listing, others: list[int], repeats: bool) -> list[int]:
    """The column of attributes and any of their values, if the table is a long one."""
    plain = [at for at in others if at in listing.columns and not is_list(listing.columns[at].type)]
    named = [at for at in listing.named(_LONG_NAMES) if at in plain]
    values = [at for at in listing.named(_VALUE_NAMES) if at in plain]
    if named and (repeats or len(others) == 1 + len(values[:1])):
        return named[:1] + values[:1]
    if not any(listing.names):
        return plain if len(others) == 1 or (len(others) == 2 and repeats) else []
    if not repeats or plain != others:
        return []
    return plain if len(plain) == 1 or plain[1:] == values[:1] else []


def _from_long(listing: Listing, at: int, value_at: int | None = None) -> tuple[Array, pa.Array]:
    """A value that is a number or a truth value says whether it holds. Any other is a category."""
    cells = _Cells.of(listing.columns[at])
    if value_at is None:
        return cells.rows, narrowed(cells.values).take(cells.codes)
    values = _Cells.of(listing.columns[value_at])
    rows, own, theirs = np.intersect1d(cells.rows, values.rows, True, return_indices=True)
    if (holds := values.truths()) is None and not values.are_numbers():
        return rows, _joined(
            cells.values.take(cells.codes[own]), values.values.take(values.codes[theirs])
        )
    holds = (~values.zeros() if holds is None else holds)[theirs]
    return rows[holds], narrowed(cells.values).take(cells.codes[own[holds]])


def _from_wide(listing: Listing, columns: list[int]) -> tuple[Array, pa.Array, list[int], Array]:
    """The rows and their attributes, the columns that gave some, and which rows have a cell."""
    rows, attributes, used = [], [], []
    filled = np.zeros(max(map(len, listing.columns.values())), np.bool_)
    for at in filter(listing.columns.__contains__, columns):
        cells = _Cells.of(column := listing.columns[at])
        name = pa.array([listing.names[at] or f"column {at + 1}"], pa.large_string())
        if not is_list(column.type) and (holds := cells.truths()) is not None:
            named = name.take(0 * cells.codes[holds])
        elif (holds := _categories(cells)) is not None:
            named = _joined(name[0], cells.values).take(cells.codes[holds])
        else:
            continue
        filled[np.asarray(column.is_valid()) if is_list(column.type) else cells.rows] = True
        rows.append(cells.rows[holds])
        attributes.append(named)
        used.append(at)
    if not used:
        raise InputError(
            f"{listing.source} has no column of truth values, of lists, or of categories that "
            f"at least {LEAST_NODES} nodes share. Cut measurements into classes."
        )
    return np.concatenate(rows), pa.concat_arrays(attributes), used, filled


def _categories(cells: _Cells) -> Array | None:
    """The cells that give an attribute, unless the column holds measurements or names."""
    if cells.are_numbers() and cells.matching(_FRACTION).any():
        return None
    zeros = cells.zeros()
    # In a table of counts, most cells are zeros.
    holds = ~zeros if 2 * zeros.sum() >= len(zeros) else np.ones(len(zeros), np.bool_)
    shared = np.bincount(cells.codes)[cells.codes] >= LEAST_NODES
    return holds if shared.sum() > _LEAST_SHARED * len(shared) else None


def _joined(names: pa.Array | pa.Scalar, values: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(names, values, pa.scalar("=", pa.large_string()))
