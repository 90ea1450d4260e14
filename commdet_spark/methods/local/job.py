"""The `local` job: for each start node, the prefix of its PageRank sweep of least conductance."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array, distinct, offsets, spans, sum_by_key
from commdet_spark.core.errors import InputError
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.graph.model import Graph
from commdet_spark.intake.labels import find_nodes
from commdet_spark.methods.local.options import LocalOptions
from commdet_spark.methods.local.search import Start, Sweep, sweeps
from commdet_spark.methods.outcome import Outcome


def run_local(
    graph: Graph, options: LocalOptions, run: Run, starts: pa.Array, shares: Array | None = None
) -> Outcome:
    """`shares` weigh the start nodes against each other, where they are taken together."""
    whole = _start(graph, starts, shares)
    sets = [whole] if options.together else [Start(u, np.ones(1)) for u in whole.nodes[:, None]]
    with run.phase("local"):
        found = sweeps(graph, sets, options, run)
    names = graph.ids.take(np.array([start.nodes[0] for start in sets]))
    lengths = np.array([len(sweep.nodes) for sweep in found])
    sizes = np.array([_best_size(sweep, len(sets[0].nodes), options) for sweep in found])
    if short := np.count_nonzero(sizes < options.min_size):
        run.notice(f"{short:,} walks reached fewer nodes than --min-size. Lower --epsilon.")

    nodes, scores, curve, inside = (np.concatenate([s[i] for s in found]) for i in range(4))
    firsts = offsets(lengths)[:-1]
    sweep = pa.table(
        {
            "community": names.take(np.repeat(np.arange(len(found)), lengths)),
            "size": spans(np.ones_like(lengths), lengths),
            "node": graph.ids.take(nodes),
            "strength": scores,
            "conductance": pa.array(curve, mask=np.isnan(curve)),
            "local_minimum": np.concatenate([_local_minima(s.conductance) for s in found]),
        }
    )
    best = firsts + sizes - 1
    communities = {
        "community": names,
        "size": sizes,
        "internal_edges": inside[best],
        "conductance": sweep["conductance"].take(best),
        "pushes": [sweep.pushes for sweep in found],
        "residual": [sweep.residual for sweep in found],
    }
    tables = {
        "memberships": sweep.select(["node", "community", "strength"]).take(spans(firsts, sizes)),
        "communities": pa.table(communities),
        "sweep": sweep,
    }
    defined = curve[best][~np.isnan(curve[best])]
    mean = float(defined.mean()) if len(defined) else None
    headline = f"{counted(len(found), 'cluster')}, mean size {sizes.mean():,.1f}"
    headline += "" if mean is None else f", mean conductance {mean:.4f}"
    result = {"communities": len(found), "mean_conductance": mean}
    return Outcome(tables, result, options.as_dict(), headline)


def _start(graph: Graph, starts: pa.Array, shares: Array | None) -> Start:
    if not len(starts) or (shares is not None and not shares.any()):
        raise InputError("There are no start nodes. Give at least one, with a weight above 0.")
    numbers = find_nodes(graph, starts)
    if absent := starts.filter(pa.array(numbers < 0)).to_pylist():
        more = f" and {len(absent) - 5:,} more" * (len(absent) > 5)
        raise InputError(f"Start nodes not in the graph: {', '.join(map(repr, absent[:5]))}{more}.")
    if shares is None:
        nodes = distinct(numbers)
        return Start(nodes, np.full(len(nodes), 1 / len(nodes)))
    nodes, mass = sum_by_key(numbers[shares > 0], shares[shares > 0] / shares.max())
    return Start(nodes, mass / mass.sum())


def _best_size(sweep: Sweep, starts: int, options: LocalOptions) -> int:
    curve = np.nan_to_num(sweep.conductance[: options.max_size], nan=np.inf)
    least = min(max(options.min_size, starts), len(curve))
    return least + int(curve[least - 1 :].argmin())


def _local_minima(conductance: Array) -> Array:
    curve = np.pad(np.nan_to_num(conductance, nan=np.inf), 1, constant_values=np.inf)
    return np.asarray((curve[1:-1] < curve[:-2]) & (curve[1:-1] <= curve[2:]))
