"""Leiden with CPM, size limits and direction beside leidenalg, which also scores our partitions."""

import argparse
import logging
import statistics
from collections.abc import Iterator
from typing import Any

import igraph
import leidenalg
import numpy as np

import commdet_spark as cs
from scripts.benchmarks import graph_file
from scripts.benchmarks.quality import pairs_of, row

UNDIRECTED = ["football", "eu-core", "ego-1912", "facebook", "amazon-sub", "enron", "youtube-sub"]
DIRECTED = ["cora", "eu-core-directed"]
LARGE = ["dblp", "cnr-2000"]


def settings(name: str) -> Iterator[dict[str, Any]]:
    base = {"directed": True} if name in (*DIRECTED, "cnr-2000") else {}
    if base:
        yield base
    for resolution in (0.01, 0.1, 0.5):
        yield base | {"objective": "cpm", "resolution": resolution}
    for size in (10, 100):
        yield base | {"max_size": size}
    yield base | {"min_size": 20}


def network_of(name: str, directed: bool) -> igraph.Graph:
    """Without self-loops and repeats."""
    pairs = np.loadtxt(graph_file(name), np.int64) if directed else pairs_of(name)
    ids, ends = np.unique(pairs, return_inverse=True)
    return igraph.Graph(len(ids), ends.reshape(-1, 2), directed=directed).simplify()


def peer_partition(network: igraph.Graph, options: dict[str, Any], labels: Any = None) -> Any:
    if options.get("objective") == "cpm":
        return leidenalg.CPMVertexPartition(
            network, labels, resolution_parameter=options["resolution"]
        )
    return leidenalg.ModularityVertexPartition(network, labels)


def scored(partition: Any) -> float:
    """leidenalg's CPM counts an undirected edge twice."""
    twice = isinstance(partition, leidenalg.CPMVertexPartition)
    return partition.quality() / (2 if twice and not partition.graph.is_directed() else 1)


def peer(network: igraph.Graph, options: dict[str, Any], seed: int) -> float:
    partition, optimiser = peer_partition(network, options), leidenalg.Optimiser()
    optimiser.set_rng_seed(seed)
    optimiser.max_comm_size = options.get("max_size", 0)
    optimiser.min_comm_size = options.get("min_size", 0)
    # Its limits are penalties, and by default there is none.
    optimiser.community_constraint_enforcement = 1e6 * bool({"min_size", "max_size"} & {*options})
    optimiser.optimise_partition(partition, n_iterations=2)
    assert max(partition.sizes()) <= options.get("max_size", network.vcount())
    return scored(partition)


def ours(network: igraph.Graph, options: dict[str, Any], partitions: int, seed: int) -> float:
    result = cs.leiden(network, partitions=partitions, seed=seed, **options)
    labels = result.memberships.sort_values("node")["community"].tolist()
    assert np.isclose(result.quality, scored(peer_partition(network, options, labels)), rtol=1e-9)
    assert np.bincount(labels).max() <= options.get("max_size", len(labels))
    return result.quality


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = ", ".join(UNDIRECTED + DIRECTED + LARGE)
    parser.add_argument("graphs", nargs="*", help=f"of {known} (default: all but the last two)")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="to take medians over")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    row("graph", "options", "leidenalg", "ours, 2 partitions", "ours, 36")
    for name in arguments.graphs or UNDIRECTED + DIRECTED:
        network = network_of(name, "directed" in next(settings(name)))
        for options in settings(name):
            theirs = statistics.median(peer(network, options, seed) for seed in arguments.seeds)
            found = (
                statistics.median(ours(network, options, count, seed) for seed in arguments.seeds)
                for count in (2, 36)
            )
            words = " ".join(f"{key}={value}" for key, value in options.items())
            row(name, words, theirs, *(f"{quality / theirs - 1:+.2%}" for quality in found))


if __name__ == "__main__":
    main()
