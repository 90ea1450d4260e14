"""Graphs of the affiliation model whose nodes have attributes, as in CESNA's model."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import distinct, pack_pairs, unpack_pairs
from commdet_spark.core.errors import InputError
from commdet_spark.core.hashing import permuted, salt, uniform
from commdet_spark.core.run import Run
from commdet_spark.engines.memory import Footprint, require_room
from commdet_spark.engines.shards import Engine
from commdet_spark.methods.generate.agm import drawn_graph, planted_cover
from commdet_spark.methods.generate.options import CesnaGraphOptions
from commdet_spark.methods.generate.planted import numbered
from commdet_spark.methods.outcome import Outcome

_BYTES_PER_ROW = 64


def run_cesna_graph(engine: Engine, options: CesnaGraphOptions, run: Run) -> Outcome:
    """Each community has attributes of its own, which its members may have. Anyone may have any."""
    n, count, telling = options.node_count, options.attribute_count, options.telling
    if telling > count:
        raise InputError(f"telling ({telling:,}) is above attribute_count ({count:,}).")
    cover = planted_cover(engine, options, run)
    expected = options.noise * n + telling * len(cover.communities)
    require_room(engine, "The table of attributes", Footprint(_BYTES_PER_ROW * expected))
    ids, names = numbered(cover)
    outcome = drawn_graph(engine, cover, ids, names, options, run)

    # Communities share attributes only where there are too few to go round.
    own = permuted(np.arange(cover.total * telling) % count, count, salt(run.seed, "telling"))
    own = own.reshape(cover.total, telling)
    keys = pack_pairs(np.repeat(cover.members(), telling), own[cover.communities].ravel())
    keys = keys[uniform(np.arange(len(keys)), salt(run.seed, "has")) < options.signal]
    draws = np.arange(math.ceil(options.noise * n))
    who, what = (uniform(draws, salt(run.seed, "noise", end)) for end in range(2))
    noise = pack_pairs((who * n).astype(np.int64), (what * count).astype(np.int64))
    nodes, attributes = unpack_pairs(distinct(np.append(keys, noise)))
    outcome.tables["attributes"] = pa.table(
        {"node": ids.take(nodes), "attribute": attributes.astype(np.int64)}
    )
    outcome.tables["telling"] = pa.table(
        {"community": names.take(np.arange(own.size) // max(telling, 1)), "attribute": own.ravel()}
    )
    return outcome
