"""A chart for each kind of table. Each returns None where there is too little to show."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commdet_spark.core.arrays import Array
from commdet_spark.report.canvas import COLOURS, GREY, Panel, axes, count_axis, panel

_MOST_POINTS = 400
_SWEEPS = 5


def distribution(values: Array, what: str, of: str) -> Panel | None:
    sizes, counts = np.unique(values[values > 0], return_counts=True)
    if len(sizes) < 2:
        return None
    at_least = counts[::-1].cumsum()[::-1]
    plot = axes(what, f"{of} with at least this {what}")
    kept = _thinned(len(sizes))
    plot.plot(sizes[kept], at_least[kept], marker=".")
    count_axis(plot, "x", sizes)
    count_axis(plot, "y", at_least)
    title = "Degrees" if of == "nodes" else "Community sizes"
    return panel(plot, title, f"Median {np.median(values):,.0f}, greatest {sizes[-1]:,}.")


def clustering(nodes: pa.Table) -> Panel | None:
    nodes = nodes.filter(pc.is_valid(nodes["clustering"]))
    degree = np.asarray(nodes["degree"])
    if len(np.unique(degree)) < 2:
        return None
    classes = np.unique(np.floor(4 * np.log2(degree)), return_inverse=True)[1]
    means = [np.bincount(classes, c) / np.bincount(classes) for c in (degree, nodes["clustering"])]
    plot = axes("degree", "mean clustering")
    plot.plot(*means, marker="o", markersize=4)
    plot.set_ylim(bottom=0)
    count_axis(plot, "x", means[0])
    return panel(
        plot, "Clustering against degree", "The share of a node's neighbours that are linked."
    )


def hierarchy(counts: list[int], qualities: list[float]) -> Panel | None:
    if len(counts) < 2:
        return None
    plot = axes("communities on the level", "modularity")
    plot.plot(counts, qualities, marker="o" if len(counts) < 30 else "")
    count_axis(plot, "x", counts)
    plot.invert_xaxis()
    return panel(plot, "Hierarchy", f"{len(counts)} nested levels, finest on the left.")


def likelihood(rounds: pa.Table) -> Panel | None:
    if len(rounds) < 2:
        return None
    plot = axes("round", "log-likelihood")
    plot.plot(rounds["round"], rounds["log_likelihood"], marker=".")
    count_axis(plot, "x", [0, len(rounds)])
    return panel(plot, "Likelihood by round", "A flat end means that the fit has settled.")


def k_curve(curve: pa.Table, chosen: int, criterion: str) -> Panel | None:
    if len(curve) < 2:
        return None
    searched = criterion == "description length"
    reason = (
        "where the search settled" if searched else "the least K that scores as well as the best"
    )
    plot = axes("K", "description saved, in nats" if searched else criterion)
    plot.plot(curve["k"], curve["score"], marker="o", markersize=4)
    plot.axvline(chosen, color=COLOURS[1], linestyle="--")
    count_axis(plot, "x", curve["k"].to_pylist())
    return panel(plot, "Choosing K", f"The dashed line, at {chosen:,}, is {reason}.")


def edge_probability(curve: pa.Table, sampled: bool) -> Panel | None:
    enough = curve.filter(pc.greater_equal(curve["pairs"], 10))
    if len(enough) < 2:
        return None
    plot = axes("communities that two nodes share", "chance of an edge")
    plot.plot(enough["shared"], enough["probability"], marker="o", markersize=4)
    plot.set_ylim(bottom=0)
    count_axis(plot, "x", enough["shared"].to_pylist())
    caption = "Overlaps should be denser. Points of under 10 pairs are left out."
    return panel(plot, "Edges and shared communities", caption + " Pairs are a sample." * sampled)


def sweep(table: pa.Table) -> Panel | None:
    names = pc.unique(table["community"])
    plot = axes("nodes in the sweep", "conductance")
    longest = 1
    for name in names[:_SWEEPS]:
        curve = table.filter(pc.equal(table["community"], name)).sort_by("size")
        plot.plot(curve["size"], np.asarray(curve["conductance"].cast(pa.float64())))
        longest = max(longest, len(curve))
    count_axis(plot, "x", [1, longest])
    sample = f" A sample: {_SWEEPS} of {len(names):,} start nodes." * (len(names) > _SWEEPS)
    return panel(plot, "Sweep", f"Each dip is a cluster.{sample}") if longest > 1 else None


def overlap_by_strength(table: pa.Table) -> Panel | None:
    if len(table) < 2:
        return None
    plot = axes("weight", "mean overlap")
    plot.plot(table["mean_weight"], table["mean_overlap"], marker="o", label="as they are")
    plot.plot(table["mean_weight"], table["permuted_overlap"], "--", color=GREY, label="permuted")
    plot.legend(frameon=False, title="weights")
    if pc.max(table["mean_weight"]).as_py() > 30 * pc.min(table["mean_weight"]).as_py():
        count_axis(plot, "x", table["mean_weight"].to_pylist())
    return panel(plot, "Overlap against weight", "A rise means that strong ties lie inside groups.")


def removal(table: pa.Table) -> Panel:
    plot = axes("share of edges removed", "nodes in the largest component")
    for colour, measure in zip(COLOURS, pc.unique(table["measure"]).to_pylist(), strict=False):
        for order, dashes in (("low to high", "-"), ("high to low", "--")):
            curve = table.filter((pc.field("measure") == measure) & (pc.field("order") == order))
            points = curve["removed_share"], curve["largest_component"]
            plot.plot(*points, dashes, color=colour, label=f"{measure}, {order}")
    plot.legend(frameon=False, fontsize=8)
    return panel(
        plot, "Removing edges", "The curve that falls first removes what holds the graph together."
    )


def _thinned(length: int) -> Array:
    return np.unique(np.linspace(0, length - 1, min(length, _MOST_POINTS)).astype(int))
