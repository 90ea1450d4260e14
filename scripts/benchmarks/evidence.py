"""BigCLAM's figures in the docs on graphs with outsiders, and on graphs with weights."""

import argparse
import gzip
import logging
import sys

import numpy as np
import pandas as pd

import commdet_spark as cs
from scripts.benchmarks import DATA
from scripts.benchmarks.overlap import SEEDS, spread
from scripts.benchmarks.quality import row

NODES = 5000
# Each gives the weights of edges that are true, or else stray.
KINDS = {
    "counts": lambda random, true: 1 + random.poisson(np.where(true, 3, 0.3)),
    "probabilities": lambda random, true: random.beta(1.5 + 2.5 * true, 4 - 2.5 * true),
    "amounts": lambda random, true: random.lognormal(2 * true),
    "distances": lambda random, true: random.exponential(np.where(true, 1, 10)),
    "noise": lambda random, true: random.lognormal(size=len(true)),
}


def among_strays(members: int, degree: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """LFR's edges on the first nodes, marked `true`, with random ones among all. And the truth."""
    made = cs.generate_lfr(node_count=members, mixing=0, overlap=0.3, seed=seed)
    ends = np.sort(np.random.default_rng(seed).integers(NODES, size=(NODES * degree // 2, 2)))
    strays = pd.DataFrame(ends[ends[:, 0] < ends[:, 1]], columns=["src", "dst"])
    edges = pd.concat([made.edges.assign(true=True), strays.assign(true=False)])
    return edges.drop_duplicates(["src", "dst"]), made.truth


def outsiders() -> None:
    row("outsiders", "--outsiders", "NMI", "outsiders placed")
    for share in (0.1, 0.5, 0.9, 0.97):
        members = round(NODES * (1 - share))
        for choice in ("auto", "no"):
            runs = []
            for seed in SEEDS:
                edges, truth = among_strays(members, 6, seed)
                found = cs.bigclam(edges := edges[["src", "dst"]], outsiders=choice, seed=seed)
                placed = np.count_nonzero(found.memberships.node.unique() >= members)
                runs.append([cs.evaluate(edges, found, truth).onmi, placed / (NODES - members)])
            spread(f"{share:.0%}", choice, runs)


def weights() -> None:
    row("weights", "options", "runs that used them", "NMI")
    for kind, draw in KINDS.items():
        runs = []
        for seed in SEEDS:
            edges, truth = among_strays(NODES, 80, seed)
            edges["weight"] = draw(np.random.default_rng(seed + 1), edges.pop("true").to_numpy())
            found = cs.bigclam(edges, seed=seed)
            runs.append([found.weights_used, cs.evaluate(edges, found, truth).onmi])
        spread(kind, "default", runs)


def real_job(name: str) -> tuple[pd.DataFrame, list[set[object]]]:
    edges = pd.read_csv(DATA / "jobs" / f"{name}.csv.gz")
    if name == "school":  # a row for each contact
        truth = pd.read_csv(DATA / "jobs" / "school-truth.csv.gz").groupby("community").node
        return edges[["source", "target"]].assign(weight=1), list(truth.agg(set))
    with gzip.open(DATA / "jobs" / f"{name}.cmty.gz", "rt") as lines:
        return edges, [set(line.split()) for line in lines]


def share_found(found: cs.BigclamResult, truth: list[set[object]]) -> float:
    """The true groups A for which a community B has |A & B|^2 >= |A| |B| / 4."""
    ours = list(found.memberships.groupby("community").node.agg(set))
    return float(
        np.mean([any(4 * len(a & b) ** 2 >= len(a) * len(b) for b in ours) for a in truth])
    )


def real() -> None:
    variants = {"default": {}, "--unweighted": {"unweighted": True}}
    variants["and --outsiders no"] = {"unweighted": True, "outsiders": "no"}
    row("graph", "options", "NMI", "F1", "nodes placed", "true groups found")
    for name in ("collins", "krogan", "school"):
        edges, truth = real_job(name)
        nodes = {*edges.source, *edges.target}
        truth = [group & nodes for group in truth]
        for variant, options in variants.items():
            runs = []
            for seed in SEEDS:
                judged = cs.evaluate(edges, found := cs.bigclam(edges, seed=seed, **options), truth)
                runs.append([judged.onmi, judged.f1, judged.coverage, share_found(found, truth)])
            spread(name, variant, runs)


if __name__ == "__main__":
    topics = {topic.__name__: topic for topic in (outsiders, weights, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topic", choices=topics)
    chosen = parser.parse_args()
    if chosen.topic == "real" and not DATA.is_dir():
        sys.exit(f"Skipped: there is no {DATA}. Set COMMDET_DATA.")
    logging.disable()
    topics[chosen.topic]()
