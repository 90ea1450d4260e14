"""Leiden with CPM, size limits and direction beside leidenalg, which also scores our partitions."""

import argparse
import logging
import statistics
from typing import Any

import igraph
import leidenalg
import numpy as np

import commdet_spark as cs
from scripts.benchmarks import graph_file
from scripts.benchmarks.quality import pairs_of, row

SMALL = ["football", "eu-core", "ego-1912", "facebook", "amazon-sub", "cora", "eu-core-directed"]
DIRECTED = ["cora", "eu-core-directed", "cnr-2000"]
SETTINGS: dict[str, dict[str, Any]] = {
    "modularity": {},
    **{f"cpm-{r}": {"objective": "cpm", "resolution": r} for r in (0.01, 0.1, 0.5)},
    **{f"max-{size}": {"max_size": size} for size in (10, 100)},
    "min-20": {"min_size": 20},
}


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


def compared(network: igraph.Graph, options: dict[str, Any], seeds: list[int]) -> str:
    """By how many percent ours is better, in 2 and in 36 partitions."""
    options = options | {"directed": network.is_directed()}
    theirs = statistics.median(peer(network, options, seed) for seed in seeds)
    found = (statistics.median(ours(network, options, p, seed) for seed in seeds) for p in (2, 36))
    return " / ".join(f"{round(100 * (quality / theirs - 1), 2) + 0:+.2f}" for quality in found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=SMALL, help="names (default: the small ones)")
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=[*SETTINGS])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="to take medians over")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    row("graph", *arguments.settings)
    for name in arguments.graphs:
        network = network_of(name, name in DIRECTED)
        row(name, *(compared(network, SETTINGS[s], arguments.seeds) for s in arguments.settings))


if __name__ == "__main__":
    main()
