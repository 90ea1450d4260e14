"""The search for overlap: sample memberships in rounds, and average the last ones.

The likelihood alone rewards a membership for every stray edge, and its ascent stays near the
partition that it starts from. Sampling under a prior does neither. Communities that the graph
does not support lose their members, so the search starts with too many, and so finds K.

A round broadcasts one sample, and each partition redraws its own rows. The search goes on while
the description of the graph gets shorter, and then averages for half as many rounds again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from commdet_spark.core.arrays import Array, unpack_pairs
from commdet_spark.core.hashing import salt
from commdet_spark.core.run import Run
from commdet_spark.core.words import counted
from commdet_spark.engines.rounds import Iteration, iterate
from commdet_spark.graph.model import Graph
from commdet_spark.graph.views import collect_views
from commdet_spark.methods.affiliation.factors import Factors
from commdet_spark.methods.affiliation.search import merging, prior
from commdet_spark.methods.affiliation.search.merging import Pairing
from commdet_spark.methods.affiliation.search.node_priors import NodePriors
from commdet_spark.methods.affiliation.search.prior import Prior
from commdet_spark.methods.affiliation.search.task import Message, Reply, redraw
from commdet_spark.methods.affiliation.variant import Variant
from commdet_spark.methods.affiliation.weights import ClassCounts

# Descriptions that differ by fewer nats than this decide nothing.
DOUBT = 10.0
# The search has settled when its last quarter gained less than this share of the saving a round.
_SETTLED = 0.005
_FAINT = 0.1  # a smaller saving counts as this one
_LEAST_ROUNDS = 5
# A round on fewer edges costs little but its overhead, and says little about the trend.
_CHEAP_VISITS, _CHEAP_ROUNDS = 3_000_000, 20
# The search with outsiders may lag behind the other until it has visited this many edges.
_TRIAL_VISITS = 300_000


class Searched(NamedTuple):
    factors: Factors  # the mean of the samples, as strengths
    supported: Array  # the packed (node, column) pairs that most samples hold, ascending
    history: Array  # for each round: communities, and nats saved for each edge
    saving: float  # the mean over the samples
    deviation: float  # their standard deviation
    trimmed: bool  # whether it found more communities than it might keep
    outsiders: bool  # whether nodes were free to have no community
    backgrounds: Array  # by class of weight: the mean stray degree, times the stray factor

    def supports(self, factors: Factors) -> Array:
        """For each entry, whether most samples hold it."""
        keys = factors.keys()
        found = np.append(self.supported, -1)[np.searchsorted(self.supported, keys)]
        return np.asarray(found == keys)


class _State(NamedTuple):
    sample: Factors  # each node's expected edges in its communities
    prior: Prior
    pairing: Pairing
    history: Array
    last_round: int  # 0 until the search has settled
    trimmed: bool
    samples: int  # averaged so far
    held: Array  # the (node, column) pairs that any of them holds, packed
    times: Array  # for each pair, the samples that hold it
    edges: Array  # and the sum of its expected edges
    classes: ClassCounts = ClassCounts()  # all zero without weights


def from_earlier_release(run: Run) -> bool:
    """Whether the run resumes a checkpoint that is older than weights and `--outsiders`."""
    return run.checkpoint is not None and run.checkpoint.format < 3


def search(graph: Graph, start: Factors, most_k: int, variant: Variant, run: Run) -> Searched:
    """From the communities of `start`, at most `most_k` that the graph supports.

    Where nodes may be outsiders, stray edges swallow faint and large communities. Where they may
    not, random edges are made into communities. So both are tried, and the shorter description
    wins. The second gives up once it lags behind, unless the first has done worse than chance.
    """
    wanted = variant.options.outsiders
    method = _Search(graph, variant, most_k, run.seed, outsiders=wanted == "yes")
    found = _averaged(_sampled(start, method, run), method)
    failed = found.saving * graph.edges < -DOUBT
    if wanted != "auto" or (from_earlier_release(run) and not failed):
        return found
    method = replace(method, outsiders=True, rival=None if failed else found.history[:, 1])
    state = _sampled(start, method, run)
    # Two searches differ by chance, even where the second leaves hardly a node out.
    margin = 0 if failed else max(DOUBT / graph.edges, 2 * found.deviation)
    if state.samples and (other := _averaged(state, method)).saving > found.saving + margin:
        return other
    return found


def _sampled(start: Factors, method: _Search, run: Run) -> _State:
    graph, rows = method.graph, start.rows()
    expected = start.values * start.sums()[start.columns]
    expected *= (graph.degree / np.maximum(np.bincount(rows, expected, graph.nodes), 1e-30))[rows]
    first = Prior.first(method.outsiders or graph.sides == 2)
    expected = np.maximum(expected * (1 - first.stray[0]), 1e-6).astype(np.float32)
    state = _State(
        sample=start._replace(values=expected),
        prior=first,
        pairing=Pairing.none(start.k),
        history=np.empty((0, 2)),
        last_round=0,
        trimmed=False,
        samples=0,
        held=np.empty(0, np.int64),
        times=np.empty(0),
        edges=np.empty(0),
    )
    if graph.weighted:
        state = state._replace(classes=ClassCounts.of_factors(graph, start))
    return iterate(run, method, state)


def _averaged(state: _State, method: _Search) -> Searched:
    graph, (all_edges, inside) = method.graph, state.classes
    nodes, columns = unpack_pairs(state.held)
    edges = state.edges / state.samples
    strengths = edges / np.sqrt(np.bincount(columns, edges) / graph.sides)[columns]
    factors = Factors.from_entries(nodes, columns, strengths, graph.nodes, state.sample.k)
    stray_degree = 2 * (all_edges.sum() - inside.sum() + 1) / graph.nodes
    savings = state.history[-state.samples :, 1]
    return Searched(
        factors=factors,
        supported=state.held[2 * state.times > state.samples],
        history=state.history,
        saving=float(savings.mean()),
        deviation=float(savings.std()),
        trimmed=state.trimmed,
        outsiders=method.outsiders,
        backgrounds=stray_degree * state.classes.stray_factors(),
    )


@dataclass
class _Search(Iteration[_State]):
    graph: Graph
    variant: Variant
    most_k: int
    seed: int
    outsiders: bool
    rival: Array | None = None  # another search's saving in each round, to give up when behind it

    def __post_init__(self) -> None:
        self.name, self.most_rounds = "search", self.variant.options.search_rounds or 0
        self._edges = self.graph.edges
        self._least = max(_LEAST_ROUNDS, min(_CHEAP_VISITS // self._edges, _CHEAP_ROUNDS))

    def _replies(self, state: _State, node_priors: NodePriors, number: int) -> list[Reply]:
        graph, size = self.graph, state.sample.nbytes
        message = Message(
            sample=state.sample,
            prior=state.prior,
            partner=state.pairing.partner,
            degree=graph.degree,
            ends=2.0 * self._edges / graph.sides,
            sums=state.sample.side_sums(graph.sides),
            sizes=state.sample.side_sizes(graph.sides),
            node_priors=node_priors,
            one_side_needed=graph.sides == 2 and not self.outsiders,
            # One edge can never outweigh the prior. Leaves wait, or they would keep any hub placed.
            leaves_follow=self.outsiders and state.last_round > 0,
            stray_factors=state.classes.stray_factors(),
            pairs_wanted=not state.last_round and number % 2 == 1,
            salt=salt(self.seed, "search", number),
        )
        rows = self.variant.attribute_rows if node_priors.profiles else None
        return collect_views(graph, redraw, message, Message.of_nodes, size, rows)

    def advance(self, state: _State, number: int) -> _State:
        node_priors = self.variant.node_priors(self.graph, state.sample)
        replies = self._replies(state, node_priors, number)
        stats, sizes = np.sum([reply.stats for reply in replies], axis=0), state.sample.sizes()
        inside = np.sum([reply.inside for reply in replies], axis=0) / 2
        learned = Prior.learned(stats, self.outsiders or self.graph.sides == 2)
        sample = state.sample.with_rows([reply.rows for reply in replies])
        drawn = sample.side_sizes(self.graph.sides)
        saving = learned.saving(stats, drawn) + node_priors.saving + state.classes.stray_log_ratio()
        entry = np.array([np.count_nonzero(drawn.any(axis=0)), saving / self._edges])

        gains = np.zeros(sample.k)
        for reply in replies:
            gains[reply.merging] += reply.gains
        sample = sample.merged(merging.merge_targets(state.pairing, gains, sizes))
        pairs = salt(self.seed, "pairs", number)
        state = state._replace(
            sample=sample,
            prior=learned,
            classes=state.classes._replace(inside=inside),
            pairing=merging.paired([reply.shared for reply in replies], sample.sizes(), pairs),
            history=np.vstack([state.history, entry]),
        )
        if not state.last_round and self._settled(state.history[:, 1]):
            state = state._replace(
                sample=self._trimmed(sample),
                trimmed=bool(np.count_nonzero(sample.sizes()) > self.most_k),
                pairing=Pairing.none(sample.k),
                last_round=min(number + (number // 2 | 1), self.most_rounds),
            )
            if number < self.most_rounds:
                return state
        return _tallied(state) if state.last_round else state

    def _settled(self, savings: Array) -> bool:
        rounds = len(savings)
        if 3 * rounds >= 2 * self.most_rounds:
            return True
        span = max(rounds // 4, 1)
        if rounds < self._least:
            return False
        gained = savings[-span:].mean() - savings[-2 * span : -span].mean()
        return bool(gained < _SETTLED * span * max(savings[-1], _FAINT))

    def _trimmed(self, sample: Factors) -> Factors:
        """With only the `most_k` communities that save most."""
        sums, sizes = sample.sums(), sample.sizes()
        worth = np.where(sizes > 0, prior.worth(sums / 2, sums, sizes, self.graph), -np.inf)
        targets = np.arange(sample.k)
        targets[np.argsort(-worth, kind="stable")[self.most_k :]] = -1
        return sample.merged(targets)

    def finished(self, state: _State) -> bool:
        rounds = len(state.history)
        if state.last_round or self.rival is None:
            return 0 < state.last_round <= rounds
        tried = rounds >= _CHEAP_ROUNDS or rounds * self._edges >= _TRIAL_VISITS
        return tried and bool(state.history[-1, 1] < self.rival[:rounds][-1])

    def status(self, state: _State) -> str:
        communities, saving = state.history[-1]
        return f"{counted(int(communities), 'community')}, saving {saving:.3f} for each edge"


def _tallied(state: _State) -> _State:
    sample = state.sample
    keys = np.append(state.held, sample.keys())
    held, places = np.unique(keys, return_inverse=True)
    times = np.bincount(places, np.append(state.times, np.ones(len(sample.values))))
    edges = np.bincount(places, np.append(state.edges, sample.values))
    return state._replace(samples=state.samples + 1, held=held, times=times, edges=edges)
