"""BigCLAM's figures in the docs. Partitions run in this process, which gives Spark's answers."""

import argparse
import logging
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.methods.bigclam.job import run_bigclam
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.evaluate import agreement
from commdet_spark.methods.generate.agm import run_agm
from commdet_spark.methods.generate.lfr import run_lfr
from commdet_spark.methods.generate.options import AgmOptions, LfrOptions
from commdet_spark.methods.recommend.job import run_recommend
from commdet_spark.methods.recommend.options import RecommendOptions
from scripts.benchmarks import DATA, truth_file
from scripts.benchmarks.quality import K, cover_of, graph_of, load, pairs_of, row

# The defaults were chosen on seeds below these.
SEEDS = 101, 102, 103
LFR = {"node_count": 5000}
AGM = {"node_count": 5000, "k": 230, "overlap": 0.7, "memberships": 4, "mixing": 0.05}
PLANTED = {
    "LFR, no overlap": LfrOptions(**LFR, overlap=0),
    "LFR, 10% in 2": LfrOptions(**LFR, overlap=0.1),
    "LFR, 30% in 3": LfrOptions(**LFR, overlap=0.3, memberships=3),
    "LFR, 30% in 3, mixing 0.4": LfrOptions(**LFR, overlap=0.3, memberships=3, mixing=0.4),
    "LFR, 50% in 4": LfrOptions(**LFR, overlap=0.5, memberships=4),
    "AGM, 70% in 4, degree 25": AgmOptions(**AGM, degree=25),
    "AGM, 70% in 4, degree 16": AgmOptions(**AGM, degree=16),
}
REAL = {f"circles-{ego}": k for ego, k in ((348, 14), (414, 7), (686, 14), (698, 12), (1684, 17))}
REAL |= {"circles-1912": 46, "cora": 7}
REAL |= {name: K[name] for name in ("football", "eu-core", "amazon-sub", "youtube-sub", "dblp")}
SCORES = "NMI", "F1", "overlap F1", "assigned", "communities"
# SNAP takes many minutes on more.
SNAP_EDGES = 100_000


def scores(graph, found: object, truth: object) -> list[float]:
    covers = cover_of(graph.ids, found), cover_of(graph.ids, truth)
    joined = agreement.overlaps(*covers)
    return [
        agreement.overlapping_nmi(*covers, joined),
        agreement.average_f1(*covers, joined),
        agreement.overlap_f1(*covers) or 0.0,
        float(np.mean(np.diff(covers[0].indptr) > 0)),
        covers[0].total,
    ]


def spread(name: str, method: str, runs: list[list[float]]) -> None:
    """The mean, and half the range."""
    means, ranges = np.mean(runs, axis=0), np.ptp(runs, axis=0)
    row(name, method, *(f"{a:.3f} ± {b / 2:.3f}" for a, b in zip(means, ranges, strict=True)))


def ours(graph, truth: object, seed: int, **options: object) -> list[float]:
    outcome = run_bigclam(graph, BigclamOptions(**options), Run(seed))
    return scores(graph, outcome.tables["memberships"], truth)


def snap(program: str, pairs: np.ndarray, graph, truth: object, k: int) -> list[float]:
    """On one thread, where it does as well as on several, or better."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "edges.txt"), pairs, "%d", "\t")
        command = Path(program).resolve(), "-i:edges.txt", f"-c:{k}", "-nt:1"
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return scores(graph, Path(folder, "cmtyvv.txt"), truth)


def planted(program: str | None) -> None:
    row("graph", "method", *SCORES)
    for name, options in PLANTED.items():
        runs: dict[str, list[list[float]]] = {}
        for seed in SEEDS:
            generate = run_lfr if isinstance(options, LfrOptions) else run_agm
            made = generate(ThreadEngine(), options, Run(seed))
            pairs = np.column_stack(made.tables["edges"].gather().columns)
            graph, truth, k = graph_of(pairs), made.tables["truth"], made.result["communities"]
            found = {
                "truth": scores(graph, truth, truth),
                "true K": ours(graph, truth, seed, k=k),
                "auto": ours(graph, truth, seed),
                "true K, no search": ours(graph, truth, seed, k=k, search_rounds=0),
                "SNAP": program and snap(program, pairs, graph, truth, k),
            }
            for method in filter(found.get, found):
                runs.setdefault(method, []).append(found[method])
        for method, figures in runs.items():
            spread(name, method, figures)


def real(program: str | None) -> None:
    row("graph", "method", *SCORES)
    for name, k in REAL.items():
        graph, truth = load(name), truth_file(name)
        spread(name, "true K", [ours(graph, truth, seed, k=k) for seed in SEEDS])
        spread(name, "auto", [ours(graph, truth, seed) for seed in SEEDS])
        if (stored := DATA / "snap-covers" / f"{name}.cmty.gz").exists():
            spread(name, "SNAP, 2 threads", [scores(graph, stored, truth)])
        if program and graph.edges <= SNAP_EDGES:
            spread(name, "SNAP", [snap(program, pairs_of(name), graph, truth, k)])


def likelihood(program: str | None) -> None:
    variants = {}, {"search_rounds": 0}, {"init": "conductance", "threshold": "density"}
    row("graph", "default", "no search", "published method")
    for name, k in K.items():
        fits = (run_bigclam(load(name), BigclamOptions(k=k, **more), Run()) for more in variants)
        row(name, *(f"{fit.result['log_likelihood']:,.0f}" for fit in fits))


def recommend(program: str | None) -> None:
    """AUC over all pairs that are not training edges; a hit is a hidden edge in a node's top 10."""
    from sklearn.metrics import roc_auc_score

    lfr = run_lfr(ThreadEngine(), PLANTED["LFR, 30% in 3"], Run(SEEDS[0])).tables["edges"].gather()
    graphs = {name: pairs_of(name) for name in ("facebook", "eu-core", "cora")}
    row("graph", "method", "AUC", "hidden edges in the top 10", "nodes with a hit")
    for name, pairs in {**graphs, "LFR, 30% in 3": np.column_stack(lfr.columns)}.items():
        hidden = np.random.default_rng(SEEDS[0]).random(len(pairs)) < 0.1
        graph, nodes = graph_of(pairs[~hidden]), pairs.max() + 1
        seen, wanted = np.zeros((2, nodes, nodes), np.float32)
        for matrix, (a, b) in ((seen, pairs[~hidden].T), (wanted, pairs[hidden].T)):
            matrix[a, b] = matrix[b, a] = 1
        model = run_bigclam(graph, BigclamOptions(), Run()).tables["factors"]
        dense = np.zeros((nodes, max(model["community"].to_pylist()) + 1), np.float32)
        dense[model["node"], model["community"]] = model["strength"]
        common = seen @ seen * (1 - seen - np.eye(nodes))
        tops = np.arange(nodes)[:, None], np.argsort(-common, axis=1, kind="stable")[:, :10]
        methods = {"common neighbours": (common, np.broadcast_arrays(*tops))}
        for weight in (RecommendOptions().neighbour_weight, 0):
            found = run_recommend(graph, RecommendOptions(neighbour_weight=weight), Run(), model)
            table = found.tables["recommendations"].gather()
            rates = (1 - weight) * dense @ dense.T
            rates += weight * seen / np.maximum(seen.sum(axis=0), 1) @ seen
            methods[f"weight {weight}"] = rates, map(np.asarray, table.columns[:2])
        candidates = np.triu(seen == 0, 1)
        for method, (rates, (u, v)) in methods.items():
            hits = wanted[u, v] > 0
            shares = hits.sum() / wanted.sum(), len(np.unique(u[hits])) / wanted.any(axis=1).sum()
            auc = roc_auc_score(wanted[candidates], rates[candidates])
            row(name, method, *map(float, (auc, *shares)))


if __name__ == "__main__":
    topics = {topic.__name__: topic for topic in (planted, real, likelihood, recommend)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topic", choices=topics)
    parser.add_argument("--snap", help="SNAP's bigclam program")
    chosen = parser.parse_args()
    if chosen.topic != "planted" and not DATA.is_dir():
        sys.exit(f"Skipped: there is no {DATA}. Set COMMDET_DATA.")
    logging.disable()
    topics[chosen.topic](chosen.snap)
