"""One block's work in a round of the search: weigh the proposed merges, and redraw its rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array
from commdet_spark.core.hashing import salt
from commdet_spark.graph.views import View
from commdet_spark.methods.affiliation import weights
from commdet_spark.methods.affiliation.factors import Factors, NewRows
from commdet_spark.methods.affiliation.rows import by_side, new_rows, visiting_order, working_rows
from commdet_spark.methods.affiliation.search import merging, prior, sampling
from commdet_spark.methods.affiliation.search.node_priors import NodePriors, Scorer
from commdet_spark.methods.affiliation.search.prior import Prior

_PASSES = 3


class Message(NamedTuple):
    sample: Factors
    prior: Prior
    partner: Array
    degree: Array
    ends: float
    sums: Array  # by side and community
    sizes: Array
    node_priors: NodePriors
    one_side_needed: bool
    leaves_follow: bool
    stray_factors: Array
    pairs_wanted: bool
    salt: int

    def of_nodes(self, nodes: Array) -> Message:
        return self._replace(sample=self.sample.of_nodes(nodes), degree=self.degree.take(nodes))


class Reply(NamedTuple):
    rows: NewRows
    stats: Array
    inside: Array  # by class of weight: the ends of edges that communities explain
    merging: Array  # columns, with what their merge would gain
    gains: Array
    shared: tuple[Array, Array]  # pairs of columns, with their common members


def redraw(view: View, message: Message) -> Reply:
    block, sample, nodes, degree = view.block, message.sample, view.block.nodes, message.degree
    bands = prior.bands(degree, view.sides)
    random = np.array([salt(message.salt, block.part)], np.uint64)
    inside = np.zeros(weights.CLASSES)
    models = [
        sampling.Model(
            prior=message.prior,
            degree=degree,
            bands=bands,
            typical=(sums + 1) / (sizes + 1),
            sizes=sizes + 1.0,
            memberships=max(float(sizes.sum()), 1.0),
            ends=message.ends,
            random=random,
            stray_factors=message.stray_factors,
            inside=inside,
            one_side_needed=message.one_side_needed,
            leaves_follow=message.leaves_follow,
        )
        for sums, sizes in zip(message.sums, message.sizes, strict=True)
    ]
    gains = np.zeros(sample.k)
    if (message.partner != np.arange(sample.k)).any():
        stray = message.prior.stray[bands[nodes]] * degree[nodes] / message.ends
        sums = message.sums.mean(axis=0)
        gains = merging.merge_gains(
            block, sample, sums, message.partner, degree, stray, message.stray_factors, view.sides
        )

    agreements, profiles, _ = message.node_priors
    orders = by_side(view, visiting_order(view, sample))
    sides = working_rows(sample, message.sums, nodes, _PASSES, sampling.ENTRANTS)
    widest = int(np.diff(block.indptr).max(initial=0))
    scratch = sampling.Scratch.sized(sample.k, widest, len(sides[0].columns))
    stats = np.zeros((prior.BANDS, prior.COLUMNS))
    scorer = None if profiles is None else Scorer.of(view.attached, profiles)
    for left in range(_PASSES, 0, -1):
        counts = stats if left == 1 else stats[:0]
        for side, (order, rows, model) in enumerate(zip(orders, sides, models, strict=True)):
            agreement = None if agreements is None else agreements[side]
            sampling.sweep(block, order, rows, model, scratch, counts, agreement, scorer)

    new = new_rows(view, sides[0], nodes)
    paired = len(nodes) * message.pairs_wanted
    shared = merging.shared_members(new.lengths[:paired], new.columns[: new.lengths[:paired].sum()])
    return Reply(new, stats, inside, np.flatnonzero(gains), gains[gains != 0], shared)
