"""Directed graphs of CoDA's model, with cohesive and two-mode communities."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import ranks_in_runs
from commdet_spark.core.hashing import hashed, salt, shuffled
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import Engine
from commdet_spark.intake.memberships import ROLES
from commdet_spark.methods.generate.agm import drawn_graph, planted_cover
from commdet_spark.methods.generate.options import CodaGraphOptions
from commdet_spark.methods.generate.planted import numbered
from commdet_spark.methods.outcome import Outcome


def run_coda_graph(engine: Engine, options: CodaGraphOptions, run: Run) -> Outcome:
    """The affiliation model's communities, of which some are split into senders and receivers."""
    cover = planted_cover(engine, options, run)
    nodes, communities, sizes = cover.members(), cover.communities, cover.sizes()
    two_mode = np.zeros(cover.total, np.bool_)
    order = shuffled(cover.total, salt(run.seed, "kinds"))
    two_mode[order[: round(options.two_mode_share * cover.total)]] = True

    ranks = np.empty(len(nodes), np.int64)
    order = np.lexsort((hashed(np.arange(len(nodes)), salt(run.seed, "roles")), communities))
    ranks[order] = ranks_in_runs(communities[order])
    receivers = np.clip(np.rint(options.receiver_share * sizes), 1, sizes - 1)
    receives, cohesive = ranks < receivers[communities], ~two_mode[communities]
    sends, receives = cohesive | ~receives, cohesive | receives
    ids, names = numbered(cover)
    outcome = drawn_graph(engine, cover, ids, names, options, run, (sends, receives))

    entries = np.append(np.flatnonzero(sends), np.flatnonzero(receives))
    roles = pa.array(ROLES).take(np.repeat([0, 1], [sends.sum(), receives.sum()]))
    truth = [ids.take(nodes[entries]), names.take(communities[entries]), roles]
    outcome.tables["truth"] = pa.table(truth, ["node", "community", "role"])
    kinds = pa.array(["cohesive", "two-mode"]).take(1 * two_mode)
    table: pa.Table = outcome.tables["communities"]
    outcome.tables["communities"] = table.append_column("kind", kinds)
    return outcome
