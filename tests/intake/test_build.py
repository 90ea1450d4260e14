import networkx as nx
import numba
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark import InputError, triangles
from commdet_spark.engines.shards import itself
from commdet_spark.engines.spark.engine import SparkEngine
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.fingerprint import fingerprint
from commdet_spark.graph.rows import RowIndex, row_of
from commdet_spark.intake import id_scan, ranges
from commdet_spark.intake.build import build_graph
from commdet_spark.intake.chunks import EdgeChunk
from commdet_spark.intake.ids import Numbering, narrowed, numbers_of
from tests.graphs import from_edges

IDS = st.sampled_from([0, 1, 2, 3, 7, -1, 2**53, 2**53 + 1, 2**63 - 1, -(2**63)])
ROWS = st.lists(st.tuples(IDS, IDS, st.sampled_from([0, 0.1, 0.7, 1e-9, 3e8])), max_size=60)


def built(rows, pieces):
    chunks = [list(zip(*rows[i::pieces], strict=True)) for i in range(min(pieces, len(rows)))]
    chunks = [EdgeChunk(pa.array(a), pa.array(b), np.array(w, float)) for a, b, w in chunks]
    return build_graph(ThreadEngine().parallelize(chunks), 3)


@given(ROWS, st.randoms(), st.integers(1, 5))
def test_blocks_equal_networkx_to_the_last_bit_in_any_row_order(rows, random, pieces):
    rows = [(0, 1, 1.0), *rows]
    network = nx.MultiGraph([(a, b, {"weight": w}) for a, b, w in rows])
    graph = built(rows, 1)
    ids = graph.ids.to_pylist()
    assert ids == sorted(network)
    degrees = [network.degree(u, "weight") for u in ids]
    assert graph.strength + 2 * graph.loops == pytest.approx(degrees)
    for block in graph.blocks.collect(itself):
        for a, b, weight in zip(block.sources(), block.indices, block.weights, strict=True):
            assert weight == pytest.approx(
                sum(e["weight"] for e in network[ids[a]][ids[b]].values())
            )
    random.shuffle(rows)
    assert fingerprint(built([(b, a, w) for a, b, w in rows], pieces)) == fingerprint(graph)


TEXTS = st.text("ab0\x00é", max_size=3) | st.integers(-2, 11)


def chunk_of(pairs):
    """Integers stay integers where a whole column holds nothing else."""
    columns = [
        pa.array(side if all(isinstance(end, int) for end in side) else list(map(str, side)))
        for side in zip(*pairs, strict=True)
    ]
    return EdgeChunk(*columns, np.arange(1.0, len(pairs) + 1), pa.array(["lone"]))


def assert_ranges_number_as_sorting_does(engine, pieces, extra):
    chunks = [chunk_of(pairs) for pairs in [[("a", "b")], *pieces, *pieces[:1]]]
    whole = build_graph(ThreadEngine().parallelize(chunks), 3, pa.array(extra, pa.string()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(id_scan, "FEW_TEXT_EDGES", 0)
        patch.setattr(id_scan, "_EDGES_PER_SAMPLE", 2)
        patch.setattr(id_scan, "default_partitions", lambda edges: 5)
        patch.setattr(ranges, "_CODED_EDGES", 4)
        counted = id_scan.scan_ids(engine.parallelize(chunks), by_side=True)
    assert counted.numbered
    graph = build_graph(engine.parallelize(chunks), 3, pa.array(extra, pa.string()), scan=counted)
    sides = zip(("a", "b"), *(pair for pairs in pieces for pair in pairs), strict=True)
    src, dst = ({str(end) for end in side} for side in sides)
    assert graph.ids.to_pylist() == sorted({*src, *dst, *extra, "lone"}, key=str.encode)
    assert counted.in_both == min(src & dst, key=str.encode, default=None)
    assert fingerprint(graph) == fingerprint(whole)


@given(
    st.lists(st.lists(st.tuples(TEXTS, TEXTS), min_size=1), max_size=4),
    st.lists(st.text("ac", max_size=2), max_size=3),
)
def test_text_ids_numbered_in_ranges_give_the_same_graph(pieces, extra):
    assert_ranges_number_as_sorting_does(ThreadEngine(), pieces, extra)


def test_spark_numbers_text_ids_in_ranges(spark):
    ends = np.random.default_rng(0).integers(300, size=(3, 200, 2))
    pieces = [[(f"n{a}", f"n{b}") for a, b in pairs] for pairs in ends]
    engine = SparkEngine(spark.sparkContext)
    assert_ranges_number_as_sorting_does(engine, pieces, ["m"])
    engine.release()


@given(st.sets(IDS | st.integers(-9, 30), min_size=1), st.data())
def test_a_prepared_numbering_finds_each_id(known, data):
    known = sorted(known)
    wanted = data.draw(st.lists(st.sampled_from(known)))
    found = Numbering.of(pa.array(known)).numbers(pa.array(wanted, pa.int64()))
    assert found.tolist() == [known.index(value) for value in wanted]
    stranger = data.draw((IDS | st.integers(-11, 32)).filter(lambda value: value not in known))
    with pytest.raises(RuntimeError, match="input has changed"):
        Numbering.of(pa.array(known)).numbers(pa.array([*wanted, stranger]))


@given(st.sets(st.integers(0, 199)))
def test_a_row_index_finds_the_rows_of_its_nodes_only(members):
    index = RowIndex.of(np.array(sorted(members), np.int32), 200)
    rows = dict(zip(sorted(members), range(200), strict=False))
    assert rows_by_kernel(index, 200) == [rows.get(node, -1) for node in range(200)]


@numba.njit
def rows_by_kernel(index, nodes):
    return [row_of(index, node) for node in range(nodes)]


def test_the_partition_count_does_not_depend_on_repeated_rows():
    edges = [(i, i + 1) for i in range(20_000)]
    once, twice = from_edges(edges, None), from_edges(edges * 2, None)
    assert (once.partitions, once.owner.tolist()) == (twice.partitions, twice.owner.tolist())


@given(st.lists(st.text("-+0179xa ", max_size=4), max_size=4))
def test_texts_become_integers_only_if_they_are_spelled_as_python_would(texts):
    plain = all(
        text.lstrip("-").isdecimal() and text[1:2] != "-" and str(int(text)) == text
        for text in texts
    )
    found = narrowed(pa.array(["pad", *texts], pa.string())[1:]).to_pylist()
    assert found == ([int(text) for text in texts] if plain else texts)


@given(st.sets(st.integers(-9, 30), min_size=1), st.lists(st.integers(-12, 33)))
def test_ids_are_found_at_their_places(known, wanted):
    known = sorted(known)
    expected = [known.index(value) if value in known else -1 for value in wanted]
    assert numbers_of(pa.array(known), pa.array(wanted, pa.int64())).tolist() == expected


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("select 1.5d a, 2 b", {}, "ids must be integers or strings"),
        ("select 1 a, cast(null as int) b", {}, "lacks an end"),
        ("select 1 a, 2 b, -1 weight", {}, "negative"),
        ("select 1 a, 2 b", {"edge": True}, "Did you mean 'edges'"),
    ],
)
def test_unfit_dataframes_are_refused_and_leave_nothing_cached(spark, query, options, message):
    with pytest.raises(InputError, match=message):
        triangles(spark.sql(query), **options)
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) == 0
