"""Counting repeats, cutting light edges, setting hubs aside, and negative weights."""

import contextlib
import json
from collections import Counter

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commdet_spark as cs
from commdet_spark.api.inputs.graphs import read_input
from commdet_spark.api.placement import place
from commdet_spark.cli.main import main
from commdet_spark.core.run import Run
from commdet_spark.engines.shards import itself
from commdet_spark.engines.tables import gathered
from commdet_spark.graph.sharded import ShardedGraph
from commdet_spark.intake.hubs import hub_table
from tests.sharding import NAMES, sharding

_ENDS = st.integers(0, 9)
_ROWS = st.lists(st.tuples(_ENDS, _ENDS, st.integers(-4, 8).map(lambda n: n / 4)), max_size=60)
_SHAPES = st.fixed_dictionaries(
    {
        "count_repeats": st.booleans(),
        "min_weight": st.none() | st.sampled_from([-0.5, 0, 0.75, 2]),
        "max_degree": st.none() | st.integers(1, 6),
    }
)
SIGNED = pd.DataFrame({"src": [1, 2, 3, 3], "dst": [2, 3, 1, 4], "weight": [1, 2, 1, -1.5]})


def expected(rows, directed, count_repeats, min_weight, max_degree):
    """The weight of each edge, the hubs' degrees, and the number of light edges."""
    sums = Counter()
    for a, b, weight in rows:
        if weight or count_repeats:
            sums[(a, b) if directed else (min(a, b), max(a, b))] += 1 if count_repeats else weight
    light = {pair for pair, w in sums.items() if min_weight is not None and w < min_weight}
    kept = {pair: w for pair, w in sums.items() if w and pair not in light}
    kept = {(a, b): w for (a, b), w in kept.items() if w + kept.get((b, a), 0)}
    degrees = nx.Graph(pair for pair in kept if pair[0] != pair[1]).degree
    hubs = {node: degree for node, degree in degrees if degree > (max_degree or 99)}
    return {pair: w for pair, w in kept.items() if not hubs.keys() & pair}, hubs, len(light)


def weights_of(graph, directed=False):
    graph = graph.gathered()
    ids, found = graph.ids.to_pylist(), {}
    for block in graph.blocks.collect(itself):
        assert block.weights.all()
        weights = block.sent if directed else block.entry_weights()
        entries = zip(block.sources(), block.indices, weights, strict=True)
        loops = zip(block.nodes, block.nodes, block.loops, strict=True)
        found |= {
            (ids[a], ids[b]): w for a, b, w in (*entries, *loops) if w and (directed or a <= b)
        }
    return found


@settings(max_examples=120)
@given(_ROWS, _SHAPES, NAMES, st.booleans(), st.booleans(), st.booleans())
def test_the_graph_is_that_of_the_plain_way(rows, shape, name, directed, spread, listed):
    rows = [(name(a), name(b), weight) for a, b, weight in [*rows, (0, 1, 3.0)]]
    values = {"input": pd.DataFrame(rows, columns=["src", "dst", "weight"]), "partitions": 3}
    values |= {"nodes": pd.DataFrame({"id": [name(0), name(50)]})} if listed else {}
    with sharding() if spread else contextlib.nullcontext():
        graph = read_input(place(None, "auto"), values | shape, Run(), directed, True).graph
        assert isinstance(graph, ShardedGraph) == (spread and not listed)
        edges, hubs, light = expected(rows, directed, **shape)
        removed = graph.removed.counts if graph.removed else {}
        if shape["max_degree"]:
            table = gathered(hub_table(graph, graph.removed.hubs)).to_pydict()
            assert list(zip(table["node"], table["degree"], strict=True)) == sorted(hubs.items())
        assert weights_of(graph, directed) == edges
    assert graph.nodes == len({end for row in rows for end in row[:2]}) + listed
    assert graph.signed == any(weight < 0 for weight in edges.values())
    assert (removed.get("hubs", 0), removed.get("light_edges", 0)) == (len(hubs), light)
    gone = sum(count for kind, count in removed.items() if kind != "hubs")
    filled = [row for row in rows if row[2] or shape["count_repeats"]]
    assert len(filled) == len(edges) + gone + graph.duplicates


def _written(folder, kind):
    network, path = nx.from_pandas_edgelist(SIGNED, "src", "dst", "weight"), folder / f"g.{kind}"
    {
        "csv": lambda: SIGNED.to_csv(path, index=False),
        "parquet": lambda: SIGNED.to_parquet(path),
        "jsonl": lambda: SIGNED.to_json(path, orient="records", lines=True),
        "gml": lambda: nx.write_gml(network, path),
        "edgelist": lambda: nx.write_edgelist(network, path),
        "matrix": lambda: nx.to_pandas_adjacency(network).to_csv(path),
    }[kind]()
    return path


@pytest.mark.parametrize(
    ("kind", "place"),
    [
        *(("csv", "line 5"), ("parquet", r"\(3, 4, -1.5\)"), ("jsonl", "line 4")),
        *(("gml", "the edge 2-3"), ("edgelist", "line 4"), ("matrix", "cell of 3 and 4")),
    ],
)
def test_only_cpm_takes_negative_weights(tmp_path, kind, place):
    graph = cs.read_graph(_written(tmp_path, kind))
    assert graph._read.graph.signed and weights_of(graph._read.graph)[3, 4] == -1.5
    with pytest.raises(cs.InputError, match=f"{place}.*--objective cpm.*--min-weight 0"):
        cs.triangles(graph)
    summary = cs.triangles(graph, min_weight=0).summary
    assert (summary["graph"]["nodes"], summary["graph"]["edges"]) == (4, 3)
    assert summary["removed"] == {"light_edges": 1, "cancelled_edges": 0}


def test_negative_weights_in_objects():
    network = nx.from_pandas_edgelist(SIGNED, "src", "dst", "weight")
    for graph in (SIGNED, network, nx.to_scipy_sparse_array(network)):
        for options in ({}, {"min_weight": -2}):
            with pytest.raises(cs.InputError, match=r"negative.*--objective cpm"):
                cs.leiden(graph, **options)
        assert cs.leiden(graph, min_weight=-1).summary["graph"]["edges"] == 3


def test_negative_weights_stay_bad_lines_for_other_jobs(tmp_path):
    graph = cs.read_graph(_written(tmp_path, "csv"), skip_bad_lines=True)
    assert cs.triangles(graph).bad_lines.line.tolist() == [5]
    assert read_input(place(None, "auto"), {"input": graph}, Run(), signed=True).graph.signed


def test_a_limit_needs_weights():
    with pytest.raises(cs.InputError, match=r"without weights.*--count-repeats"):
        cs.leiden(SIGNED[["src", "dst"]], min_weight=0.5)
    with pytest.raises(cs.InputError, match="weight and count_repeats contradict"):
        cs.leiden(SIGNED, weight="weight", count_repeats=True)


def test_the_command_says_what_it_removed_and_the_report_reads_the_same_graph(tmp_path):
    rows = [*nx.karate_club_graph().edges] * 2 + [(16, 26)]
    pd.DataFrame(rows, columns=["src", "dst"]).to_csv(tmp_path / "g.csv", index=False)
    out = tmp_path / "o"
    flags = ["--count-repeats", "--min-weight", "2", "--max-degree", "15", "--output-format", "csv"]
    assert main(["leiden", str(tmp_path / "g.csv"), "-o", str(out), *flags]) == 0
    removed = json.loads((out / "summary.json").read_text())["removed"]
    assert removed == {"light_edges": 1, "cancelled_edges": 0, "hubs": 2, "hub_edges": 33}
    assert pd.read_csv(next((out / "hubs").glob("*.csv"))).values.tolist() == [[0, 16], [33, 17]]
    assert main(["report", str(out)]) == 0


def test_on_spark(spark):
    rows = [(a, b, w - 2.0) for a, b, w in nx.karate_club_graph().edges(data="weight")]
    frame, shape = pd.DataFrame(rows, columns=["src", "dst", "weight"]), {"min_weight": 1}
    here = cs.triangles(frame, max_degree=6, **shape)
    with cs.triangles(spark.createDataFrame(frame), max_degree=6, **shape) as there:
        assert there.summary["removed"] == here.summary["removed"]
        assert there.hubs.toPandas().values.tolist() == here.hubs.values.tolist() != []
        assert there.triangles == here.triangles


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_graph_without_edges_goes_through_the_jobs():
    lone = nx.empty_graph(3)
    for job in (cs.leiden, cs.louvain, cs.components, cs.girvan_newman):
        assert sorted(job(lone).memberships.community) == [0, 1, 2]
    assert len(cs.leiden(SIGNED, objective="cpm", min_weight=9).communities) == 4
    assert len(cs.bigclam(lone).memberships) == len(cs.coda(lone).memberships) == 0
    assert len(cs.ties(lone).edges) == cs.triangles(lone).triangles == 0
    assert len(cs.leiden(SIGNED[:0], nodes=pd.DataFrame({"id": ["a", "b"]})).communities) == 2
    assert cs.triangles(lone).summary["notices"] == ["The graph has no edges."]
