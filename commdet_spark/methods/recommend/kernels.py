"""Each node's best links, by a mix of Fu . Fv and the neighbours that u and v have in common.

A common neighbour counts for 1 / its degree (resource allocation; Zhou, Lü and Zhang 2009). Over
all v, that adds up to about u's degree, as Fu . Fv does, so the two mix without a scale. In a
directed graph the score is Fu . Hv, and the paths follow the arcs. Where the blocks have weights,
these replace the 1 that each edge counts for, in a path and in a degree.

Nodes two steps away are scored first. The rest follow by the threshold algorithm (Fagin, Lotem
and Naor 2001): u's communities are read from their strongest members down. No unseen node can
score more than the members now being read would together, so even a huge community is soon left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import inner_kernel, kernel
from commdet_spark.graph.block import Block
from commdet_spark.methods.affiliation.factors import Factors


class Scoring(NamedTuple):
    rows: Factors
    targets: Factors  # H, or without direction F again
    columns: Factors  # the transpose of `targets`, with each of its rows in falling order
    weight: float  # the neighbours' share of the score
    directed: bool = False


@kernel
def best_links(block: Block, near: Block, scoring: Scoring, found: Array, scores: Array) -> int:
    """Fill a row of `found` and `scores` for each node, best first. Returns the pairs scored.

    `near` has the rows of the neighbours that count.
    """
    rows, targets, columns, weight, directed = scoring
    seen_by = np.full(len(rows.indptr) - 1, -1, np.int32)
    dense, cursor = np.zeros(rows.k), np.zeros(rows.k, np.int64)
    common, reached = np.zeros(len(seen_by)), np.empty(len(seen_by), np.int32)
    scored = 0
    for row in range(len(block.nodes)):
        u = block.nodes[row]
        seen_by[u] = u
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            seen_by[block.indices[entry]] = u
        own = rows.columns[rows.indptr[u] : rows.indptr[u + 1]]
        for i in range(len(own)):
            dense[own[i]], cursor[own[i]] = rows.values[rows.indptr[u] + i], columns.indptr[own[i]]
        count = _two_steps(block, row, near, common, reached)
        share = 1 - weight
        if directed:
            # Arcs to nodes that send nothing lead nowhere, so the model answers for them.
            onward = 0.0
            for v in reached[:count]:
                onward += common[v]
            share = 1 - weight * onward / max(_degree(block, row), 1e-300)
        for v in reached[:count]:
            if seen_by[v] != u:
                seen_by[v], score = u, share * _product(dense, targets, v) + weight * common[v]
                _insert(found[row], scores[row], v, score)
                scored += 1
            common[v] = 0.0
        while True:
            bound, best, chosen = 0.0, 0.0, -1
            for c in own:
                if cursor[c] < columns.indptr[c + 1]:
                    term = dense[c] * columns.values[cursor[c]]
                    bound += term
                    if term > best:
                        best, chosen = term, c
            if share * bound <= scores[row, -1]:
                break
            v = columns.columns[cursor[chosen]]
            cursor[chosen] += 1
            if seen_by[v] != u:
                seen_by[v] = u
                _insert(found[row], scores[row], v, share * _product(dense, targets, v))
                scored += 1
        for c in own:
            dense[c] = 0.0
    return scored


@inner_kernel
def _two_steps(block: Block, row: int, near: Block, common: Array, reached: Array) -> int:
    """Add each path's share to `common`, and list its end in `reached`. Returns their number."""
    count, weighted = 0, len(block.weights) > 0
    for first in range(block.indptr[row], block.indptr[row + 1]):
        middle = np.searchsorted(near.nodes, block.indices[first])
        if middle < len(near.nodes) and near.nodes[middle] == block.indices[first]:
            share = (block.weights[first] if weighted else 1.0) / _degree(near, middle)
            for second in range(near.indptr[middle], near.indptr[middle + 1]):
                v = near.indices[second]
                if common[v] == 0:
                    reached[count] = v
                    count += 1
                common[v] += share * near.weights[second] if weighted else share
    return count


@inner_kernel
def _degree(block: Block, row: int) -> float:
    first, end = block.indptr[row], block.indptr[row + 1]
    return float(block.weights[first:end].sum() if len(block.weights) else end - first)


@inner_kernel
def _product(dense: Array, rows: Factors, v: int) -> float:
    product = 0.0
    for i in range(rows.indptr[v], rows.indptr[v + 1]):
        product += dense[rows.columns[i]] * rows.values[i]
    return product


@inner_kernel
def _insert(found: Array, scores: Array, v: int, score: float) -> None:
    at = len(scores) - 1
    if score > scores[at]:
        while at and scores[at - 1] < score:
            found[at], scores[at] = found[at - 1], scores[at - 1]
            at -= 1
        found[at], scores[at] = v, score
