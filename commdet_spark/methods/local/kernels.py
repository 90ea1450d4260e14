"""Approximate personalised PageRank by pushes, and its sweep (Andersen, Chung and Lang 2006).

Pushes go in phases. A phase pushes only from nodes whose adjacency rows were looked up before it,
and notes the others that want to push. So rows can be fetched a phase at a time, with the same
result as when all are at hand.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.jit import kernel
from commdet_spark.graph.block import Block

# A node that has begun to push goes on to this share of its threshold. Its row is at hand anyway,
# and mass stranded just below the threshold blurs the cluster's rim.
_DRAINED = 0.5


class Walk(NamedTuple):
    """Arrays by node. Only touched entries are ever written, so untouched memory costs nothing."""

    score: Array
    residual: Array
    row: Array  # 1 + its place among the adjacency rows, once that was looked up
    waiting: Array
    seen: Array
    touched: Array
    queue: Array
    wanted: Array

    @classmethod
    def sized(cls, nodes: int) -> Walk:
        kinds = (float, float, np.int32, np.bool_, np.bool_, np.int32, np.int32, np.int32)
        return cls(*(np.zeros(nodes, kind) for kind in kinds))

    def clear(self, nodes: Array) -> None:
        for column in self[:5]:
            column[nodes] = 0


@kernel
def push(
    rows: Block,
    degree: Array,
    starts: Array,
    shares: Array,
    beta: float,
    epsilon: float,
    walk: Walk,
) -> tuple[int, int, int]:
    """Returns the counts of pushes, of `touched` nodes, and of `wanted` ones if a row lacks."""
    score, residual, row, waiting, seen, touched, queue, wanted = walk
    for i in range(len(starts)):
        touched[i] = wanted[i] = starts[i]
        residual[starts[i]], waiting[starts[i]], seen[starts[i]] = shares[i], True, True
    pushes, found, asking = 0, len(starts), len(starts)
    while asking:
        for i in range(asking):
            at = np.searchsorted(rows.nodes, wanted[i])
            if at == len(rows.nodes) or rows.nodes[at] != wanted[i]:
                return pushes, found, asking
            row[wanted[i]], queue[i] = at + 1, wanted[i]
        head, length, asking = 0, asking, 0
        while length:
            u = queue[head]
            head, length, pushes = (head + 1) % len(queue), length - 1, pushes + 1
            mass = residual[u]
            if degree[u] == 0:
                score[u], residual[u] = mass, 0.0
                continue
            score[u] += (1 - beta) * mass
            residual[u] = beta * mass / 2
            for entry in range(rows.indptr[row[u] - 1], rows.indptr[row[u]]):
                v = rows.indices[entry]
                share = (rows.weights[entry] if len(rows.weights) else 1.0) / degree[u]
                residual[v] += beta * mass / 2 * share
                if not seen[v]:
                    seen[v], touched[found] = True, v
                    found += 1
                if not waiting[v] and residual[v] >= epsilon * degree[v]:
                    waiting[v] = True
                    if row[v]:
                        queue[(head + length) % len(queue)] = v
                        length += 1
                    else:
                        wanted[asking] = v
                        asking += 1
            waiting[u] = residual[u] >= _DRAINED * epsilon * degree[u]
            if waiting[u]:
                queue[(head + length) % len(queue)] = u
                length += 1
    return pushes, found, 0


@kernel
def sweep(rows: Block, order: Array, row: Array, inside: Array) -> tuple[Array, Array]:
    """For each node in `order`, the weight and the number of its edges to earlier ones."""
    weight, edges = np.zeros(len(order)), np.zeros(len(order), np.int64)
    inside[order] = False
    for i in range(len(order)):
        for entry in range(rows.indptr[row[order[i]] - 1], rows.indptr[row[order[i]]]):
            if inside[rows.indices[entry]]:
                weight[i] += rows.weights[entry] if len(rows.weights) else 1.0
                edges[i] += 1
        inside[order[i]] = True
    return weight, edges
