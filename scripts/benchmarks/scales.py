"""`--resolution auto` against known groups, and the time of it and of `--split-above`."""

import argparse
import collections
import logging
import statistics
import time

import pandas as pd

import commdet_spark as cs
from scripts.benchmarks import DATA, graph_file, truth_file
from scripts.benchmarks.quality import pairs_of, row

MIXINGS = {"lfr-30": 0.3, "lfr-50": 0.5, "lfr-65": 0.65}
JOBS = ["places", "persons", "school"]


def case(name: str, seed: int):
    """The graph, and its true communities."""
    if name in MIXINGS:
        planted = cs.generate_lfr(node_count=5000, mixing=MIXINGS[name], overlap=0, seed=seed)
        return planted, planted
    if name not in JOBS:
        return cs.read_graph(graph_file(name)), truth_file(name)
    pairs, truth = (DATA / "jobs" / f"{name}{end}.csv.gz" for end in ("", "-truth"))
    ends = {"src": "source", "dst": "target", "count_repeats": name == "school"}
    return cs.read_graph(pairs, nodes=truth, node_id="node", **ends), truth


def agreement(name: str, seeds: list[int]) -> None:
    scores = collections.defaultdict(list)
    for seed in seeds:
        graph, truth = case(name, seed)
        for resolution in (1, "auto"):
            found = cs.evaluate(graph, cs.leiden(graph, resolution=resolution, seed=seed), truth)
            for score in ("ari", "f1"):
                scores[resolution, score].append(getattr(found, score))
    row(name, *(f"{statistics.mean(values):.3f}" for values in scores.values()))


def timed(call, repeats: int):
    """The least seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start, found = time.perf_counter(), call()
        seconds.append(time.perf_counter() - start)
    return min(seconds), found


def times(path: str, repeats: int) -> None:
    graph = cs.read_graph(path)
    for options in ({}, {"resolution": "auto"}, {"split_above": 10}):
        seconds, found = timed(lambda options=options: cs.leiden(graph, **options), repeats)
        finest = found.tree.query("level == 0") if "split_above" in options else found.communities
        row(options or "default", f"{seconds:.2f} s", len(finest), (finest["size"] > 10).sum())


def graspologic(name: str, repeats: int) -> None:
    """Its native core, with its defaults. It also splits a community of just the given size."""
    try:
        import graspologic_native
    except ImportError:
        return
    edges = [(str(u), str(v), 1.0) for u, v in pairs_of(name).tolist()]
    seconds, found = timed(
        lambda: graspologic_native.hierarchical_leiden(edges, max_cluster_size=11, seed=1), repeats
    )
    sizes = pd.Series(each.cluster for each in found if each.is_final_cluster).value_counts()
    row("graspologic", f"{seconds:.2f} s", len(sizes), (sizes > 10).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*MIXINGS, *JOBS, "football", "eu-core"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--time", metavar="GRAPH", help="a name or a path, in place of the scores")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if name := arguments.time:
        row("call", "in memory", "finest communities", "above 10 nodes")
        times(name if "/" in name else graph_file(name), arguments.repeats)
        if "/" not in name:
            graspologic(name, arguments.repeats)
        return
    row("graph", "default ARI", "F1", "auto ARI", "F1")
    for name in arguments.cases:
        agreement(name, arguments.seeds)


if __name__ == "__main__":
    main()
