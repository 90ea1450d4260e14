"""The quality figures of the docs. Partitions run in this process, which gives Spark's answers."""

import argparse
import logging
import pickle
import sys
import unittest.mock

import numpy as np
import pyarrow as pa

from commdet_spark.core.options import ColumnOptions
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.engines.threads.engine import ThreadEngine, ThreadShards
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.ids import distinct_ids, sorted_ids
from commdet_spark.intake.memberships import match
from commdet_spark.io.options import ReadOptions
from commdet_spark.io.read.edges import read_graph
from commdet_spark.io.read.files import File
from commdet_spark.io.read.lines.reader import read_lines
from commdet_spark.io.read.lists import read_memberships
from commdet_spark.io.read.request import Request
from commdet_spark.methods.bigclam.job import run_bigclam
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.evaluate.agreement import average_f1, overlaps
from commdet_spark.methods.local.job import run_local
from commdet_spark.methods.local.options import LocalOptions
from commdet_spark.methods.modularity.job import run_leiden, run_louvain
from commdet_spark.methods.modularity.options import LeidenOptions, LouvainOptions
from commdet_spark.storage.paths import LocalPath
from scripts.benchmarks import DATA, graph_file, truth_file

K = {"football": 12, "eu-core": 42, "ego-1912": 46, "amazon-sub": 1517, "youtube-sub": 4771}
K |= {"dblp": 13_477, "facebook": 120, "enron": 590}


def row(*cells: object) -> None:
    print(
        "|",
        " | ".join(f"{c:.4f}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def load(name: str, partitions: int | None = None):
    return read_graph(ThreadEngine(), str(graph_file(name)), {}, partitions, Run()).graph


def pairs_of(name: str) -> np.ndarray:
    """Each edge once, without self-loops."""
    pairs = np.unique(np.sort(np.loadtxt(graph_file(name), np.int64), axis=1), axis=0)
    return pairs[pairs[:, 0] != pairs[:, 1]]


def graph_of(pairs: np.ndarray, partitions: int | None = None):
    chunk = EdgeChunk(pa.array(pairs[:, 0]), pa.array(pairs[:, 1]))
    return build_graph(ThreadEngine().parallelize([chunk]), partitions)


def cover_of(ids: pa.Array, given: object):
    table = (
        given
        if isinstance(given, pa.Table)
        else read_memberships(ThreadEngine(), str(given), Run())
    )
    return match(ids, table, "the file", Run()).cover(len(ids))


def f1_among(ids: pa.Array, found: object, truth: object) -> float:
    covers = cover_of(ids, found), cover_of(ids, truth)
    return average_f1(*covers, overlaps(*covers))


def f1_of(path: object, found: object, truth: object) -> float:
    request = Request(ThreadEngine(), ColumnOptions(), ReadOptions())
    source = read_lines(request, [File(LocalPath(path), {})], "edges")
    ids = source.chunks.reduce(lambda chunk, _: distinct_ids(chunk.src, chunk.dst), distinct_ids)
    return f1_among(sorted_ids(ids), found, truth)


def modularity() -> None:
    methods = (run_louvain, LouvainOptions()), (run_leiden, LeidenOptions())
    row("graph", "Louvain, 2 partitions", "Leiden, 2", "Louvain, 36", "Leiden, 36")
    for name in K:
        graphs = [graph_of(pairs_of(name), partitions) for partitions in (2, 36)]
        row(
            name,
            *(f(g, options, Run()).result["modularity"] for g in graphs for f, options in methods),
        )
    row("graph with 1% of its edges replaced", "method", "ids kept", "Q", "Q of a fresh run")
    for name in ("enron", "dblp"):
        pairs, random = pairs_of(name), np.random.default_rng(0)
        before = graph_of(pairs)
        changed = random.choice(len(pairs), len(pairs) // 100, replace=False)
        pairs[changed] = random.choice(np.unique(pairs), (len(changed), 2))
        after = graph_of(pairs)
        for f, options in methods:
            went_on = f(
                after, options, Run(), f(before, options, Run()).tables["memberships"]
            ).result
            fresh = f(after, options, Run()).result["modularity"]
            row(name, f.__name__, went_on["kept_share"], went_on["modularity"], fresh)


def local() -> None:
    """One random member of each of 1,000 random communities, and that community as the truth."""
    import networkit

    graph, random = load("dblp"), np.random.default_rng(0)
    indptr, members = cover_of(graph.ids, truth_file("dblp-top5000")).by_community()
    truths: dict[int, set[int]] = {}
    for c in random.permutation(len(indptr) - 1):
        if len(truths) < 1000:
            group = members[indptr[c] : indptr[c + 1]]
            truths[int(random.choice(group))] = set(group.tolist())
    pairs = np.searchsorted(graph.ids.to_numpy(), pairs_of("dblp"))
    peer = networkit.GraphFromCoo(tuple(np.ascontiguousarray(pairs.T)), n=graph.nodes)
    graph = graph_of(pairs)
    row("epsilon", "method", "mean conductance", "mean F1")
    for epsilon in (1e-3, 1e-4):
        options = LocalOptions(epsilon=epsilon)
        table = run_local(graph, options, Run(), pa.array(list(truths))).tables["memberships"]
        lists = table.group_by("community").aggregate([("node", "list")]).to_pydict()
        ours = dict(zip(lists["community"], map(set, lists["node_list"]), strict=True))
        nibble = networkit.scd.PageRankNibble(peer, 1 - options.beta, epsilon)
        for method, found in (("commdet", ours), ("NetworKit", nibble.run(list(truths)))):
            cuts = (
                networkit.scd.SetConductance(peer, found[s]).run().getConductance() for s in truths
            )
            f1 = (
                2 * len(found[s] & true) / (len(found[s]) + len(true)) for s, true in truths.items()
            )
            row(epsilon, method, float(np.mean(list(cuts))), float(np.mean(list(f1))))


def traffic() -> None:
    """The most that one round on dblp broadcasts and collects, in bytes for each node."""
    plain, most = ThreadShards.collect, {}

    def measured(shards, function, state=None):
        replies = plain(shards, function, state)
        sizes = [len(pickle.dumps(value)) for value in (state, replies)]
        name = getattr(function, "args", [function])[0].__name__  # BigCLAM's come in a partial
        most[name] = np.maximum(most.get(name, 0), sizes)
        return replies

    graph = load("dblp")
    with unittest.mock.patch.object(ThreadShards, "collect", measured):
        run_bigclam(graph, BigclamOptions(k=K["dblp"]), Run())
    row("round", "broadcast", "collected")
    for name, function in (("moving nodes", "_move"), ("search", "_redraw"), ("ascent", "_step")):
        row(name, *map(float, most[function] / graph.nodes))
    row(
        "bytes of blocks for each edge",
        len(pickle.dumps(graph.blocks.collect(itself))) / graph.edges,
    )


if __name__ == "__main__":
    topics = {topic.__name__: topic for topic in (modularity, local, traffic)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topic", choices=topics)
    chosen = parser.parse_args().topic
    if not DATA.is_dir():
        sys.exit(f"Skipped: there is no {DATA}. Set COMMDET_DATA.")
    logging.disable()
    topics[chosen]()
