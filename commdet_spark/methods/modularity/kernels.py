"""Louvain's local moves within one block: a node joins the neighbours' community that gains most.

A community's label is a node number, and `totals` has its members' loads by label. See `gains`.
"""

from __future__ import annotations

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.intrinsics import prefetch
from commdet_spark.core.jit import inlined_kernel, inner_kernel, kernel
from commdet_spark.graph.block import Block
from commdet_spark.graph.rows import ROWS_AHEAD, RowIndex, load_by_label, load_neighbours, row_of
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
        load_neighbours(block, min(row + 2 * ROWS_AHEAD, len(block.nodes) - 1), marked)
        own, entries = marked[block.nodes[row]], slice(block.indptr[row], block.indptr[row + 1])
        own, neighbours = max(own, ~own), block.indices[entries]
        same = moved = 0
        # Without a branch or a signed index, this runs on vectors.
        for i in range(len(neighbours)):
            label = marked[np.uint32(neighbours[i])]
            same += (label == own) | (label == ~own)
            moved += (label < 0) & (label != ~own)
        if not len(block.weights):
            inside += same
        elif same:
            for i, weight in enumerate(block.weights[entries]):
                label = marked[np.uint32(neighbours[i])]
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
    for row in np.flatnonzero(woken)[::-1]:
        queue[waiting] = row
        waiting += 1
    while waiting:
        waiting -= 1
        row = queue[waiting]
        read[block.nodes[row]] = True
        for v in block.indices[block.indptr[row] : block.indptr[row + 1]]:
            read[v], other = True, row_of(index, v)
            if other >= 0 and not reached[other]:
                queue[waiting], reached[other] = other, True
                waiting += 1
    return read


@inlined_kernel
def _sum_by_label(
    block: Block, row: int, labels: Array, table: Array, near: Array, link: Array
) -> int:
    """List the neighbours' distinct labels in `near`, with their weights in `link`; how many.

    A hash table as small as the row stays in the cache, which an array over all labels does not.
    """
    entries = slice(block.indptr[row], block.indptr[row + 1])
    neighbours, weights, mask = block.indices[entries], block.weights[entries], 7
    for i in range(len(neighbours)):
        near[i] = labels[np.uint32(neighbours[i])]
    while mask < 2 * len(neighbours):
        mask = 2 * mask + 1
    for slot in range(mask + 1):
        table[slot] = -1
    found, last, place, total = 0, -1, 0, 0.0
    for i in range(len(neighbours)):
        c = near[i]
        if c != last:  # neighbours with near numbers often share a label
            link[np.uint32(place)] = total
            slot = (c * 0x9E3779B1 >> 15) & mask
            while table[slot] >= 0 and near[np.uint32(table[slot])] != c:
                slot = (slot + 1) & mask
            if table[slot] < 0:
                table[slot], near[found], link[found] = found, c, 0.0
                found += 1
            last, place = c, table[slot]
            total = link[np.uint32(place)]
        total += weights[i] if len(weights) else 1.0
    link[place] = total
    return found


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

    The rows are cut into short stretches, which go in the order `turns`, of `STRETCHES` numbers.
    That is as good as any order, and kinder to the cache. A node moves only if it gains over
    `inertia[row]`, where that is given. To be alone it takes the label `homes[row]`, if free.
    Under CPM, where many are best alone, it takes another row's if need be. `own` is by row.
    """
    size, most = len(block.nodes), 0
    queue, waiting, length = np.empty(size, np.int64), 0, 1
    while length * STRETCHES <= size:
        length *= 2
    for turn in turns:
        for row in range(turn * length, min((turn + 1) * length, size)):
            if queued[row]:
                queue[waiting] = row
                waiting += 1
    for row in range(size):
        most = max(most, block.indptr[row + 1] - block.indptr[row])
    table, near = np.empty(4 * most + 8, np.int32), np.empty(most, np.int32)
    link, mass = np.empty(most + 1), np.empty(most)

    head = made = spare = 0
    masses, scale = totals.mass, rule.scale
    while waiting and made < len(moves.nodes):
        if waiting > 3 * ROWS_AHEAD and head + 3 * ROWS_AHEAD < size:
            prefetch(block.indices, block.indptr[queue[head + 3 * ROWS_AHEAD]])
            load_neighbours(block, queue[head + 2 * ROWS_AHEAD], labels)
            load_by_label(block, queue[head + ROWS_AHEAD], labels, masses)
        row = queue[head]
        head, waiting, queued[row] = head + 1 if head + 1 < size else 0, waiting - 1, False
        u = block.nodes[row]
        source, k, kept = labels[u], 2 * block.loops[row], inertia[row] if len(inertia) else 0.0
        found = _sum_by_label(block, row, labels, table, near, link)
        for i in range(found):
            k += link[i]
            kept += link[i] * (near[i] == source)
            mass[i] = masses[near[i]]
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

        noise, home = NOISE * k, homes[row]
        if len(own.mass):
            k = own.mass[row]
            noise = max(noise, NOISE * rule.grain * k)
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
            gain = link[i] - scale * k * mass[i]
            if gain > best + noise and near[i] != source:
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
        for entry in range(block.indptr[row], block.indptr[row + 1]):
            v = block.indices[entry]
            other = row_of(index, v)
            if other < 0 or queued[other]:
                continue
            if labels[v] != target or (len(block.weights) > 0 and block.weights[entry] < 0):
                queue[(head + waiting) % size], queued[other] = other, True
                waiting += 1
    return made
