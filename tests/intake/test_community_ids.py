"""No id is given twice along a chain of runs."""

import itertools
import json

import networkx as nx
import pyarrow as pa
import pytest

import commdet_spark as cs
from commdet_spark.io.read.tables import read_table
from commdet_spark.storage.paths import LocalPath
from tests.sharding import sharding

# Each day has these cliques. On the second day the community with the highest id has gone.
DAYS = ["abc", "ab", "ab", "abd", "ae"]


def graph_of(day):
    sizes = {group: 12 - "abcde".index(group) for group in day}
    cliques = (nx.complete_graph([f"{group}{i}" for i in range(n)]) for group, n in sizes.items())
    return nx.union_all(cliques)


def check_chain(tables):
    """Every id belongs to one clique for ever."""
    pairs = {(row["community"], row["node"][0]) for table in tables for row in table.to_pylist()}
    assert len(pairs) == len({name for name, _ in pairs})
    assert {group for _, group in pairs} == set("abcde")


def own_table(names):
    nodes = list(graph_of(DAYS[0]))
    return pa.table({"node": nodes, "community": [names["abc".index(u[0])] for u in nodes]})


@pytest.mark.parametrize("method", [cs.louvain, cs.leiden, cs.bigclam, cs.coda])
@pytest.mark.parametrize("names", [None, [-3, 5, 9], ["x", "new-0", "new-1"]])
def test_functions_never_repeat_an_id(method, names):
    result, tables = names and own_table(names), []
    for day in DAYS:
        more = {"k": 3 + len(tables)} if method in (cs.bigclam, cs.coda) else {}
        result = method(graph_of(day), initial=result, **more)
        tables.append(pa.Table.from_pandas(result.memberships))
    check_chain(tables)


@pytest.mark.parametrize(
    ("kind", "inside", "shared_nodes"),
    [("parquet", "", 99), ("csv", "memberships", 99), ("parquet", "memberships/part-*", 0)],
)
def test_nor_do_commands(commdet_no_jvm, tmp_path, kind, inside, shared_nodes):
    for at, day in enumerate(DAYS):
        nx.write_edgelist(graph_of(day), tmp_path / "edges.txt", data=False)
        flags = ["--initial", tmp_path / str(at - 1) / inside] * (at > 0)
        flags += ["--output-format", kind, "-o", tmp_path / str(at)]
        with sharding(shared_nodes):
            assert commdet_no_jvm("leiden", tmp_path / "edges.txt", *flags)[0] == 0
    check_chain(read_table(LocalPath(tmp_path / str(at) / "memberships")) for at in range(5))


def test_an_earlier_releases_result_knows_the_ids_that_it_ended(tmp_path):
    cs.leiden(graph_of("ab"), initial=cs.leiden(graph_of("abc"))).save(tmp_path / "old")
    summary = json.loads((tmp_path / "old" / "summary.json").read_text())
    del summary["result"]["next_id"]
    (tmp_path / "old" / "summary.json").write_text(json.dumps(summary))
    found = cs.leiden(graph_of("abd"), initial=tmp_path / "old")
    assert sorted(found.communities["community"]) == [0, 1, 3]


def test_text_that_looks_like_a_number_is_not_given_again_as_one(tmp_path):
    result = own_table(["3", "x", "4"])
    for at, day in enumerate(["abc", "a", "ad"]):
        cs.leiden(graph_of(day), initial=result).save(tmp_path / str(at), output_format="csv")
        result = tmp_path / str(at)
    assert read_table(LocalPath(result / "communities"))["community"].to_pylist() == [3, 5]


def test_ids_that_would_overflow_are_refused():
    with pytest.raises(cs.InputError, match="as text"):
        cs.leiden(graph_of("abcd"), initial=own_table([0, 1, 2**63 - 1]))


@pytest.mark.system
def test_the_catalog_keeps_the_chain(commdet, spark, tmp_path):
    names = [f"chain_{at}" for at in range(5)]
    for day, (before, name) in zip(DAYS, itertools.pairwise([None, *names]), strict=True):
        nx.write_edgelist(graph_of(day), tmp_path / "edges.txt", data=False)
        flags = ["--initial", f"table:{before}"] if before else []
        assert commdet("louvain", tmp_path / "edges.txt", *flags, "--output-table", name)[0] == 0
    check_chain(pa.Table.from_pandas(spark.table(name).toPandas()) for name in names)
