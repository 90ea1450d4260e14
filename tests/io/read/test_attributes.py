"""Tables of attributes, in each form that says the same."""

import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from commdet_spark import InputError
from commdet_spark.api.inputs.attributes import attributes_of, own_attributes
from commdet_spark.core.options import AttributeOptions
from commdet_spark.core.run import Run
from tests.graphs import from_networkx

NODES = range(12)
PEOPLE = pd.DataFrame(
    {
        "id": NODES,
        "name": [f"person {u}" for u in NODES],
        "city": ["Oslo", "São Paulo", "=1+1", None] * 3,
        "admin": [u < 4 for u in NODES],
        "floor": [1, 2, None] * 4,
        "height": [1.5, 1.75] * 6,
    }
)
WIDE = {
    "city=Oslo": {0, 4, 8},
    "city=São Paulo": {1, 5, 9},
    "city==1+1": {2, 6, 10},
    "admin": {0, 1, 2, 3},
    "floor=1": {0, 3, 6, 9},
    "floor=2": {1, 4, 7, 10},
}
LONG = {"jazz": {0, 1, 2, 3}, "hard rock": {2, 3, 4}, "#folk": {0, 5, 6}}
PAIRS = sorted((u, name) for name, nodes in LONG.items() for u in nodes)


def read(given, graph=None, **options):
    run, graph = Run(), from_networkx(graph or nx.path_graph(12))
    table, ids = (
        attributes_of(given, AttributeOptions(**options), graph, run),
        graph.ids.to_pylist(),
    )
    columns = zip(table.names.to_pylist(), table.matrix.toarray().T, strict=True)
    found = {name: {ids[u] for u in np.flatnonzero(column)} for name, column in columns}
    return found, table.known, " ".join(run.notices)


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "indexed.csv": lambda table, path: table.to_csv(path),
    "excel.csv": lambda table, path: table.to_csv(
        path, sep=";", decimal=",", index=False, encoding="utf-8-sig"
    ),
    "tsv.gz": lambda table, path: table.to_csv(path, sep="\t", index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "jsonl": lambda table, path: table.to_json(path, orient="records", lines=True),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_a_table_of_nodes_gives_its_categories_and_truths(tmp_path, ending):
    WRITERS[ending](PEOPLE, path := tmp_path / f"people.{ending}")
    found, known, notices = read(path)
    assert (found, known) == (WIDE, 12)
    assert "Not used: name and height" in notices


@pytest.mark.parametrize("ending", WRITERS)
def test_a_long_table_gives_its_values_and_knows_only_its_nodes(tmp_path, ending):
    table = pd.DataFrame([*PAIRS, PAIRS[0], (7, None), (99, "jazz")], columns=["user", "likes"])
    WRITERS[ending](table, path := tmp_path / f"likes.{ending}")
    found, known, notices = read(path)
    assert (found, known) == (LONG, 8)
    assert "lacks 1 of its nodes" in notices
    assert "no row for 4 nodes" in notices


def test_numbered_attributes_are_not_taken_for_the_nodes(tmp_path):
    pairs = [(u, k) for u in range(4) for k in range(12) if (u, k) != (0, 0)]
    np.savetxt(tmp_path / "a.txt", pairs, "%d")
    assert read(tmp_path / "a.txt")[:2] == ({0: {1, 2, 3}}, 4)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([2, 1, 0.5, 0, 0, 0], {"k": {0, 1, 2}}),
        (["no", "no", "no", "Yes", "yes", "YES"], {"k": {3, 4, 5}}),
        (list("aaabbb"), {"k=a": {0, 1, 2}, "k=b": {3, 4, 5}}),
    ],
)
def test_a_long_table_may_have_values(values, expected):
    assert read(pd.DataFrame({"node": range(6), "attribute": "k", "value": values}))[0] == expected


def test_a_wide_table_of_counts_gives_no_attribute_for_its_zeros(tmp_path):
    counts = np.zeros((12, 150), int)
    counts[:3, 149], counts[3:6, 149], counts[9:, 120] = 1, 2, 1
    pd.DataFrame(counts).add_prefix("w").rename_axis("node").to_csv(tmp_path / "a.csv")
    expected = {"w120": {9, 10, 11}, "w149=1": {0, 1, 2}, "w149=2": {3, 4, 5}}
    assert read(tmp_path / "a.csv")[:2] == (expected, 12)


@pytest.mark.parametrize("other", ["OSLO", "Ｏｓｌｏ"])
def test_values_that_look_alike_get_a_notice(other):
    found, _, notices = read(PEOPLE.assign(city=[other, *PEOPLE.city[1:]]))
    assert "city=Oslo" not in found
    assert f"'city={other}'" in notices


def test_lists(tmp_path):
    rows = [{"id": u, "tag": [n for n in LONG if u in LONG[n]] if u < 9 else None} for u in NODES]
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, rows)))
    pd.DataFrame(rows).to_parquet(tmp_path / "a.parquet")
    for given in (tmp_path / "a.jsonl", tmp_path / "a.parquet", pd.DataFrame(rows)):
        assert read(given)[:2] == ({f"tag={name}": nodes for name, nodes in LONG.items()}, 9)


def test_objects():
    by_node = {u: {name for name in LONG if u in LONG[name]} for u in range(8)}
    assert read(by_node)[:2] == (LONG, 8)
    matrix = sparse.csr_array([[u in nodes for nodes in LONG.values()] for u in NODES])
    assert read(matrix)[:2] == (dict(enumerate(LONG.values())), 12)
    network = nx.path_graph(12)
    nx.set_node_attributes(network, PEOPLE.drop(columns="name").set_index("id").to_dict("index"))
    for graph in (network, igraph.Graph.from_networkx(network)):
        assert read(own_attributes(graph, None))[0] == WIDE
    assert read(PEOPLE.set_index("id"))[0] == WIDE


def test_columns_can_be_named_and_ids_found_by_the_graph(tmp_path):
    assert read(PEOPLE, attribute_column=["admin", 5])[0].keys() == {"admin", "floor=1", "floor=2"}
    named = nx.path_graph(PEOPLE.name)
    PEOPLE[["city", "name"]].set_axis(["town", "who"], axis=1).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert read(tmp_path / "a.csv", named)[0]["town=Oslo"] == {"person 0", "person 4", "person 8"}
    assert read(PEOPLE, named, attribute_id="name")[0]["admin"] == {*PEOPLE.name[:4]}


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (PEOPLE[["id"]], {}, "needs a column of nodes and one of attributes"),
        (PEOPLE[["id", "name", "height"]], {}, "Cut measurements into classes"),
        (PEOPLE.assign(id=lambda table: table.id + 100), {"attribute_id": 1}, "none of its nodes"),
        (PEOPLE, {"attribute_column": "town"}, "There is no column 'town'"),
        ({0: "a", 1: "a", 2: "a"}, {}, "needs a row too"),
        (PEOPLE[:0], {}, "none of its nodes"),
        ([1, 2], {}, "attributes must be"),
    ],
)
def test_what_cannot_be_used_is_refused(given, options, message):
    with pytest.raises(InputError, match=message):
        read(given, **options)
