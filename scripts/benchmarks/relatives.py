"""CoDA's and CESNA's figures in the docs, beside BigCLAM's on the same graphs."""

import argparse
import logging
import sys

import numpy as np
import pandas as pd

import commdet_spark as cs
from scripts.benchmarks import DATA, attribute_file, graph_file, truth_file
from scripts.benchmarks.overlap import REAL, SEEDS, scores, spread
from scripts.benchmarks.quality import load, row

PLANTED = {"node_count": 5000, "k": 60}
DIRECTED = {
    "degree 20": {},
    "degree 10": {"degree": 10},
    "mixing 0.3": {"mixing": 0.3},
    "60% in 2, degree 30": {"overlap": 0.6, "degree": 30},
    "stars: 8% receive": {"receiver_share": 0.08},
}
ATTRIBUTED = {
    "degree 20": {},
    "degree 6, mixing 0.3": {"degree": 6, "mixing": 0.3},
    "degree 10, mixing 0.6": {"degree": 10, "mixing": 0.6},
    "degree 10, 60% in 3": {"degree": 10, "overlap": 0.6, "memberships": 3},
}


def real_scores(name: str, found: cs.BigclamResult) -> list[float]:
    return scores(load(name), found._tables["memberships"], truth_file(name))[:2]


def kinds_named(found: cs.CodaResult, made: cs.AgmResult) -> float:
    """The share of true communities whose best match has their kind."""
    sets = (
        table[["node", "community"]].drop_duplicates() for table in (made.truth, found.memberships)
    )
    shared = pd.merge(*sets, on="node").groupby("community_x").community_y
    matches = shared.agg(lambda own: own.mode()[0]).reindex(made.communities.community)
    kinds = found.communities.set_index("community").kind.reindex(matches)
    return float(np.mean(kinds.to_numpy() == made.communities.kind.to_numpy()))


def coda() -> None:
    row("graph", "K", "F1 of senders", "of receivers", "kinds named")
    for name, options in DIRECTED.items():
        graphs = [cs.generate_coda(**PLANTED, **options, seed=seed) for seed in SEEDS]
        for k in (PLANTED["k"], "auto"):
            runs = []
            for made, seed in zip(graphs, SEEDS, strict=True):
                judged = cs.evaluate(made, found := cs.coda(made, k, seed=seed), made)
                runs.append([judged.f1_out, judged.f1_in, kinds_named(found, made)])
            spread(name, k, runs)
    row("graph", "method", "NMI", "F1")
    name = "eu-core-directed"
    for method, k in ((cs.coda, 42), (cs.coda, "auto"), (cs.bigclam, 42)):
        found = (method(cs.read_graph(graph_file(name)), k, seed=seed) for seed in SEEDS)
        spread(name, f"{method.__name__} -k {k}", [real_scores(name, each) for each in found])


def cesna() -> None:
    row("graph", "method", "NMI", "F1", "attribute weight")
    for name, options in ATTRIBUTED.items():
        graphs = [
            cs.generate_cesna(**PLANTED, **options, attribute_count=200, seed=s) for s in SEEDS
        ]
        for method, k in ((cs.cesna, PLANTED["k"]), (cs.cesna, "auto"), (cs.bigclam, PLANTED["k"])):
            runs = []
            for made, seed in zip(graphs, SEEDS, strict=True):
                judged = cs.evaluate(made, found := method(made, k, seed=seed), made)
                runs.append([judged.onmi, judged.f1, getattr(found, "attribute_weight", 0)])
            spread(name, f"{method.__name__} -k {k}", runs)
    for name, k in REAL.items():
        if not attribute_file(name).exists():
            continue
        graph = cs.read_graph(graph_file(name))
        table = pd.read_csv(attribute_file(name), sep="\t", names=["node", "attribute"])
        runs: dict[str, list[list[float]]] = {}
        for seed in SEEDS:
            # Each node gets another's attributes, which keeps how they go together.
            others = np.random.default_rng(seed).permutation(table.node.max() + 1)[table.node]
            found = {
                "cesna": cs.cesna(graph, k, attributes=table, seed=seed),
                "weight 0.5": cs.cesna(graph, k, attributes=table, attribute_weight=0.5, seed=seed),
                "shuffled": cs.cesna(graph, k, attributes=table.assign(node=others), seed=seed),
                "bigclam": cs.bigclam(graph, k, seed=seed),
            }
            for method, each in found.items():
                figures = [*real_scores(name, each), getattr(each, "attribute_weight", 0)]
                runs.setdefault(method, []).append(figures)
        for method, figures in runs.items():
            spread(name, method, figures)


def recommend() -> None:
    """A hit is a hidden arc in its sender's top 10."""
    row("graph", "model", "neighbour weight", "hidden arcs in the top 10")
    for name in ("eu-core-directed", "cora"):
        arcs = pd.read_csv(graph_file(name), sep=r"\s+", comment="#", names=["src", "dst"])
        hidden = np.random.default_rng(SEEDS[0]).random(len(arcs)) < 0.1
        model = cs.coda(arcs[~hidden])
        for weight in (0.75, 0):
            top = cs.recommend(arcs[~hidden], model, neighbour_weight=weight).recommendations
            hits = top.merge(arcs[hidden], left_on=["node", "candidate"], right_on=["src", "dst"])
            row(name, "coda", weight, len(hits) / hidden.sum())


if __name__ == "__main__":
    topics = {topic.__name__: topic for topic in (coda, cesna, recommend)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topic", choices=topics)
    chosen = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"Skipped: there is no {DATA}. Set COMMDET_DATA.")
    logging.disable()
    topics[chosen.topic]()
