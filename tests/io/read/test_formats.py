import json

import networkx as nx
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from commdet_spark import InputError
from commdet_spark.io.read.detect import detect_format
from commdet_spark.io.read.documents import reader
from tests.graphs import networks
from tests.io.reading import edges_of, read


def rows(network):
    return [{"src": a, "dst": b, "weight": w} for a, b, w in network.edges(data="weight")]


def lines(path, *texts):
    path.write_text("\n".join(texts) + "\n")


def write_xlsx(network, path):
    book = openpyxl.Workbook()
    for row in [["Title"], [], ["Source", "Target", "Weight"], *network.edges(data="weight")]:
        book.active.append(list(row))
    book.save(path)


def write_metis(network, path):
    lists = (" ".join(f"{v} {d['weight']}" for v, d in network[u].items()) for u in sorted(network))
    lines(path, f"{len(network)} {network.number_of_edges()} 1", *lists)


def write_mtx(network, path):
    size = f"{len(network)} {len(network)} {network.number_of_edges()}"
    banner = "%%MatrixMarket matrix coordinate real symmetric"
    lines(path, banner, size, *nx.generate_edgelist(network, data=["weight"]))


WRITERS = {
    "g.txt": nx.write_edgelist,
    "g.adjlist": lambda g, path: lines(path, "#", *nx.generate_adjlist(g)),
    "g.gml": nx.write_gml,
    "g.graphml": nx.write_graphml_xml,
    "g.gexf": nx.write_gexf,
    "g.net": nx.write_pajek,
    "g.graph": write_metis,
    "g.mtx": write_mtx,
    "g.xlsx": write_xlsx,
    "g.jsonl": lambda g, path: lines(path, *map(json.dumps, rows(g))),
    "out.g": lambda g, p: lines(p, "% sym posweighted", *nx.generate_edgelist(g, data=["weight"])),
    "g.parquet": lambda g, path: pq.write_table(pa.Table.from_pylist(rows(g)), path, 7),
    "g.orc": lambda g, path: pyarrow.orc.write_table(pa.Table.from_pylist(rows(g)), path),
}
KEEP_LONE_NODES = ("g.adjlist", "g.gml", "g.graphml", "g.gexf", "g.net", "g.graph", "g.mtx")


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=8)
@given(networks(weighted=True, loops=True))
def test_a_random_graph_reads_back_the_same(tmp_path_factory, name, network):
    network = nx.relabel_nodes(network, lambda u: u + 1)
    path = tmp_path_factory.mktemp("formats") / name
    WRITERS[name](network, path)
    weights = {(a, b): 1 if name == "g.adjlist" else w for a, b, w in network.edges(data="weight")}
    assert edges_of(path) == pytest.approx(weights)
    kept = [u for u in network if network.degree[u] or name in KEEP_LONE_NODES]
    assert read(path).graph.ids.to_pylist() == kept


@pytest.mark.parametrize("name", WRITERS)
@given(st.integers(0, 2**32))
@example(3085749)  # damages the name of a column in ORC
def test_a_mangled_file_is_read_or_refused_but_never_crashes(tmp_path_factory, name, seed):
    network = nx.relabel_nodes(nx.cycle_graph(5), lambda u: u + 1)
    nx.set_edge_attributes(network, 1.5, "weight")
    path = tmp_path_factory.mktemp("mangled") / name
    WRITERS[name](network, path)
    random, data = np.random.default_rng(seed), path.read_bytes()
    at, cut = random.integers(len(data)), random.choice([0, 1, 5, len(data)])
    filler = random.choice([b"", b"\xff", b'"', b"\n", b"-", b"9", b" ", b"<", b"\x01"])
    path.write_bytes(data[:at] + filler + data[at + cut :])
    try:
        graph = read(path).graph
        assert graph.nodes and graph.edges <= 6
    except InputError as refusal:
        assert name in str(refusal)


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "weight"),
    [
        ("asoiaf-book1-edges.csv", 187, 684, "weight"),
        ("marvel-unimodal-edges.csv", 327, 9891, "Weight"),
        ("got-network.graphml", 107, 352, "weight"),
        ("out.moreno_lesmis", 77, 254, 3),
        ("out.sociopatterns-infectious", 410, 2765, 3),
        ("karate.graph", 34, 78, None),
        ("karate.net", 34, 78, None),
        ("lesmis.graph", 77, 254, "weight"),
        ("dolphins.mtx", 62, 159, None),
        ("Ragusa16.mtx", 24, 58, 3),
        ("USAir97.net", 332, 2126, "weight"),
        ("football.gml", 115, 613, None),
        ("netscience.gml", 1589, 2742, "value"),
        ("string_interactions.tsv", 68, 891, None),
        ("soc-hamsterster.edges", 2426, 16630, None),
    ],
)
def test_published_files_have_their_known_sizes(data, name, nodes, edges, weight):
    found = read(data / "formats" / name)
    assert (found.graph.nodes, found.graph.edges) == (nodes, edges)
    assert found.description["detected"]["weight"] == weight


def test_published_weights_add_up(data):
    known = nx.les_miserables_graph().size("weight")
    for name, total in [("lesmis.graph", known), ("out.moreno_lesmis", known)]:
        assert sum(edges_of(data / "formats" / name).values()) == total
    assert sum(edges_of(data / "formats" / "out.sociopatterns-infectious").values()) == 17_298


@pytest.mark.parametrize(
    ("name", "head", "kind"),
    [
        ("a.txt", b"% a remark\n*Vertices 3\n", "pajek"),
        ("a.net", b"1 2\n", "edges"),
        ("a", '<?xml version="1.0"?>\n<gexf>'.encode("utf-16"), "gexf"),
        ("a.graph.gz", b"3 2\n", "metis"),
        ("a.csv", b"ORC,ELF\n", "edges"),
    ],
)
def test_contents_decide_the_format_before_names(name, head, kind):
    assert detect_format(name, head) == kind


def test_the_sides_of_a_bipartite_konect_graph_stay_apart(file):
    assert edges_of(file("% bip unweighted\n1 1\n")) == {("1", "right:1"): 1}


def test_xml_entities_are_refused(file):
    entity = f'<!DOCTYPE g [<!ENTITY x SYSTEM "{file("secret", "private.txt").as_uri()}">]>'
    with pytest.raises(InputError, match="entities"):
        read(
            file(f'{entity}<graphml><graph><node id="a">&x;</node></graph></graphml>', "g.graphml")
        )


def test_a_document_over_the_limit_is_refused_with_advice(file, monkeypatch):
    monkeypatch.setattr(reader, "LIMIT", 20)
    with pytest.raises(InputError, match="Convert it to Parquet"):
        read(file("*Vertices 2\n*Edges\n1 2\n1 2\n"))


def test_further_columns_of_any_type_are_left_unread(tmp_path):
    others = {f"c{i}": [[i]] for i in range(60)}
    pq.write_table(pa.table({**others, "source": ["a"], "target": ["b"]}), tmp_path / "g")
    assert edges_of(tmp_path / "g") == {("a", "b"): 1}


def test_catalog_tables_and_other_file_systems_are_read_by_spark(engine, mounted):
    folder, uri = mounted
    (folder / "text").mkdir()
    (folder / "text" / "a b[1].csv").write_bytes("src;dst;weight\r1;é;0,5\r".encode("cp1252"))
    (folder / "text" / "b.csv").write_text("src;dst;weight\n\n1;2;3\nbad\n")
    with pytest.raises(InputError, match=r"b\.csv, line 4"):
        read(f"{uri}/text", engine=engine)
    expected = {("1", "é"): 0.5, ("1", "2"): 3}
    assert edges_of(f"{uri}/text", engine=engine, skip_bad_lines=True) == expected

    pq.write_table(pa.table({"src": [1], "dst": [2]}), folder / "g.parquet")
    assert edges_of(f"{uri}/g.parquet", engine=engine) == {(1, 2): 1}
    engine.spark.sql("select 3 as src, 4 as dst").createOrReplaceTempView("links")
    assert edges_of("links", engine=engine, format="table") == {(3, 4): 1}
    with pytest.raises(InputError, match="Cannot open the table"):
        read("no_such_table", engine=engine, format="table")
