"""Reading a file into plain Python values."""

import re

from commdet_spark import InputError
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.io.read.edges import read_graph
from commdet_spark.io.read.lists import read_memberships
from tests.graphs import communities_of


def read(path, run=None, engine=None, **options):
    return read_graph(engine or ThreadEngine(), str(path), options, 2, run or Run())


def edges_of(path, **options):
    """{(a, b): weight} with a <= b, self-loops included."""
    graph = read(path, **options).graph
    ids, found = graph.ids.to_pylist(), {}
    for block in graph.blocks.collect(itself):
        entries = zip(block.sources(), block.indices, block.entry_weights(), strict=True)
        loops = zip(block.nodes, block.nodes, block.loops, strict=True)
        found |= {(ids[a], ids[b]): w for a, b, w in (*entries, *loops) if a <= b and w}
    return found


def pairs(path, **options):
    return set(edges_of(path, **options))


def with_advice(path, ends):
    """The pairs, as read at once or with the `ends`, which a refusal must then have offered."""
    try:
        return pairs(path)
    except InputError as refusal:
        offers = re.findall(r"--src (\w+) --dst (\w+)", str(refusal))
        assert ends in map(set, offers), refusal
        return pairs(path, **dict(zip(("src", "dst"), ends, strict=True)))


def labels_of(graph):
    return graph.labels and dict(zip(graph.ids.to_pylist(), graph.labels.to_pylist(), strict=True))


def memberships(path):
    return communities_of(read_memberships(ThreadEngine(), str(path), Run()))
