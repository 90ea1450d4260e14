"""Louvain's local moves within one block: a node joins the neighbours' community that gains most.

A community's label is a node number, and `totals` has its members' loads by label. See `gains`.
"""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import prefetch, unsigned
from commdet_spark.core.jit import inlined_kernel, inner_kernel, kernel
from commdet_spark.graph.block import Block
from commdet_spark.graph.rows import (
    CACHED_NODES,
    ROWS_AHEAD,
    RowIndex,
    add_up,
    entries_of,
    load_neighbours,
    row_of,
    table_size,
)
from commdet_spark.methods.modularity.gains import NOISE, Loads, Rule
from commdet_spark.methods.modularity.judging import Moves

STRETCHES = 4096  # a block's rows are visited in this many runs, in a random order


@inner_kernel
def survey(block: Block, marked: Array, woken: Array) -> float:
    """The weight of entries inside communities. Wakes rows with a neighbour that went elsewhere,
    or that joined them across a negative edge.

    `marked` has the labels, inverted for nodes that have just moved: one cache miss tells both.
    """
    inside = 0.0
    for row in range(len(block.nodes)):
        if len(marked) > CACHED_NODES:
            load_neighbours(block, min(row + 2 * ROWS_AHEAD, len(block.nodes) - 1), marked)
        own, entries = marked[block.nodes[row]], slice(block.indptr[row], block.indptr[row + 1])
        own, neighbours = max(own, ~own), block.indices[entries]
        same = moved = 0
        # Without a branch or a signed index, this runs on vectors.
        for i in range(len(neighbours)):
            label = marked[unsigned(neighbours[i])]
            same += (label == own) | (label == ~own)
            moved += (label < 0) & (label != ~own)
        if not len(block.weights):
            inside += same
        elif same:
            for i, weight in enumerate(block.weights[entries]):
                label = marked[unsigned(neighbours[i])]
                inside += weight * ((label == own) | (label == ~own))
                moved += (label == ~own) & (weight < 0)
        if moved:
            woken[row] = True
    return inside


@kernel
def within_reach(block: Block, woken: Array, index: RowIndex, nodes: int) -> Array:
    """By node: whether `move_nodes` can come to read its label, when it starts from these rows."""
    read, reached = np.zeros(nodes, np.bool_), woken.copy()
    queue, waiting = np.empty(len(woken), np.int32), 0
    for row in range(len(woken) - 1, -1, -1):  # `flatnonzero` would make each worker import SciPy
        queue[waiting] = row
        waiting += woken[row]
    while waiting:
        waiting -= 1
        row = queue[waiting]
        read[block.nodes[row]] = True
        for v in block.indices[block.indptr[row] : block.indptr[row + 1]]:
            read[v], other = True, row_of(index, v) if len(index.bits) else -1
            if other >= 0 and not reached[other]:
                queue[waiting], reached[other] = other, True
                waiting += 1
    return read


@inlined_kernel
def _list_others(
    block: Block, row: int, source: int, labels: Array, masses: Array, near: Array, link: Array
) -> tuple[int, float, float, float]:
    """List the labels and weights of the row's entries outside the community `source`.

    Returns their number, the weight inside, the weight outside, and the latter's positive part.
    """
    count, inside, outside, positive = 0, 0.0, 0.0, 0.0
    for entry in entries_of(block, row):
        near[np.uint64(count)] = label = labels[unsigned(block.indices[entry])]
        link[np.uint64(count)] = weight = block.weights[entry] if len(block.weights) else 1.0
        prefetch(masses, label)
        count += label != source
        away = weight * (label != source)
        inside += weight - away
        outside += away
        positive += max(away, 0.0)
    return count, inside, outside, positive


@kernel
def in_turn(chosen: Array, turns: Array) -> tuple[Array, int]:
    """The chosen rows in a random order, in an array with room for all rows, and their number.

    The rows are cut into short stretches, which go in the order `turns`, of `STRETCHES` numbers.
    That is as good as any order, and kinder to the cache.
    """
    rows, count, length = np.empty(len(chosen) + 1, np.int32), 0, 1
    while length * STRETCHES <= len(chosen):
        length *= 2
    for turn in turns:
        for row in range(turn * length, min((turn + 1) * length, len(chosen))):
            rows[count] = row
            count += chosen[row]
    return rows, count


@inlined_kernel
def _shift(totals: Array, source: int, target: int, load: float) -> None:
    totals[source] -= load
    totals[target] += load


@kernel
def move_nodes(
    block: Block,
    queued: Array,
    turns: Array,
    index: RowIndex,
    labels: Array,
    totals: Loads[Array],
    own: Loads[Array],
    homes: Array,
    inertia: Array,
    rule: Rule,
    moves: Moves,
) -> int:
    """Move the `queued` rows to their best communities, then their neighbours, until none gains
    or `moves` is full. Returns the number of moves.

    A node moves only if it gains over `inertia[row]`, where that is given. To be alone it takes
    the label `homes[row]`, if free. Under CPM, where many are best alone, it takes another row's
    if need be. `own` is by row. With an empty `index`, only the queued rows are visited.
    """
    size, most = len(block.nodes), 0
    queue, waiting = in_turn(queued, turns)
    for row in range(size):
        most = max(most, block.indptr[row + 1] - block.indptr[row])
    table = np.zeros(table_size(most, len(totals.mass)), np.int64)
    near, link = np.empty(most + 1, np.int32), np.empty(most + 1)

    head = made = spare = 0
    masses, scale, base = totals.mass, rule.scale, 1
    while waiting and made < len(moves.nodes):
        if waiting > 3 * ROWS_AHEAD and head + 3 * ROWS_AHEAD < size:
            prefetch(block.indices, block.indptr[queue[head + 3 * ROWS_AHEAD]])
            prefetch(block.weights, block.indptr[queue[head + 3 * ROWS_AHEAD]])
            load_neighbours(block, queue[head + 2 * ROWS_AHEAD], labels)
            prefetch(masses, labels[block.nodes[queue[head + ROWS_AHEAD]]])
        row = unsigned(queue[head])
        head, waiting, queued[row] = head + 1 if head + 1 < size else 0, waiting - 1, False
        u = unsigned(block.nodes[row])
        source = labels[u]
        found, kept, outside, positive = _list_others(
            block, row, source, labels, masses, near, link
        )
        k = 2 * block.loops[row] + kept + outside
        noise = NOISE * k
        if len(own.mass):
            k = own.mass[row]
            noise = max(noise, NOISE * rule.grain * k)
        kept += inertia[row] if len(inertia) else 0.0
        # Most nodes gain more where they are than all their other edges could bring.
        if kept - scale * k * (masses[source] - k) >= positive and not len(own.surplus):
            continue
        found = add_up(near, link, 0, found, table, base, len(masses))
        base += found
        if len(own.surplus):
            pull = scale * own.surplus[row]
            kept += pull * (totals.surplus[source] - own.surplus[row])
            for i in range(found):
                link[i] += pull * totals.surplus[near[i]]
        if len(own.size):
            if totals.size[source] - own.size[row] < rule.floor:
                continue
            for i in range(found):
                if totals.size[near[i]] + own.size[row] > rule.max_size:
                    link[i] = -np.inf

        home = homes[row]
        target, target_link, best = source, 0.0, kept - scale * k * (masses[source] - k)
        if best < -noise and not rule.floor:
            if len(own.mass) and masses[home]:
                while masses[homes[spare]] and spare + 1 < size:
                    spare += 1
                home = homes[spare]
            # A size is exact, whereas the mass of a light node can be lost in noise.
            if masses[home] <= NOISE * k and not (len(own.size) and totals.size[home]):
                target, best = home, 0.0
        for i in range(found):
            gain = link[i] - scale * k * masses[unsigned(near[i])]
            if gain > best + noise:
                target, target_link, best = near[i], link[i], gain
        if target == source:
            continue

        moves.nodes[made], moves.sources[made], moves.targets[made] = u, source, target
        moves.links[made], moves.masses[made] = target_link - kept, k
        moves.left[made], moves.met[made] = masses[source] - k, masses[target]
        labels[u] = target
        _shift(masses, source, target, k)
        if len(own.surplus):
            _shift(totals.surplus, source, target, own.surplus[row])
        if len(own.size):
            moves.sizes[made] = own.size[row]
            _shift(totals.size, source, target, own.size[row])
        made += 1
        if not len(index.bits):
            continue
        for entry in entries_of(block, row):
            v = unsigned(block.indices[entry])
            other = row_of(index, v)
            if other < 0 or queued[other]:
                continue
            if labels[v] != target or (len(block.weights) > 0 and block.weights[entry] < 0):
                end = head + waiting
                queue[end if end < size else end - size], queued[other] = other, True
                waiting += 1
    return made
