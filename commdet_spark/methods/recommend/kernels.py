"""Each node's largest Fu . Fv by the threshold algorithm (Fagin, Lotem and Naor 2001).

A node's communities are read from their strongest members down. No unseen node can score more
than the members now being read would together, so even a huge community is soon left.
"""

from __future__ import annotations

import numpy as np

from commdet_spark.graph.model import Block
from commdet_spark.methods.bigclam.factors import Factors
from commdet_spark.runtime.arrays import Array
from commdet_spark.runtime.jit import inner_kernel, kernel


@kernel
def best_links(block: Block, rows: Factors, columns: Factors, found: Array, scores: Array) -> int:
    """Fill a row of `found` and `scores` for each node, best first. Returns the pairs scored.

    `columns` is the transpose of `rows`, with each of its rows in falling order.
    """
    seen_by = np.full(len(rows.indptr) - 1, -1, np.int32)
    dense, cursor = np.zeros(rows.k), np.zeros(rows.k, np.int64)
    scored = 0
    for row in range(len(block.nodes)):
        u = block.nodes[row]
        seen_by[u] = u
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            seen_by[block.indices[entry]] = u
        own = rows.columns[rows.indptr[u] : rows.indptr[u + 1]]
        for i in range(len(own)):
            dense[own[i]], cursor[own[i]] = rows.values[rows.indptr[u] + i], columns.indptr[own[i]]
        while True:
            bound, best, chosen = 0.0, 0.0, -1
            for c in own:
                if cursor[c] < columns.indptr[c + 1]:
                    term = dense[c] * columns.values[cursor[c]]
                    bound += term
                    if term > best:
                        best, chosen = term, c
            if bound <= scores[row, -1]:
                break
            v = columns.columns[cursor[chosen]]
            cursor[chosen] += 1
            if seen_by[v] != u:
                seen_by[v], score = u, 0.0
                for i in range(rows.indptr[v], rows.indptr[v + 1]):
                    score += dense[rows.columns[i]] * rows.values[i]
                _insert(found[row], scores[row], v, score)
                scored += 1
        for c in own:
            dense[c] = 0.0
    return scored


@inner_kernel
def _insert(found: Array, scores: Array, v: int, score: float) -> None:
    at = len(scores) - 1
    if score > scores[at]:
        while at and scores[at - 1] < score:
            found[at], scores[at] = found[at - 1], scores[at - 1]
            at -= 1
        found[at], scores[at] = v, score
