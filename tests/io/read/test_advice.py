"""Tables that are easy to mistake, and the advice that they get: each option in it is followed."""

import contextlib
import io
import re
import shlex

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import commdet_spark as cs
from commdet_spark.api.inputs.graphs import read_input
from commdet_spark.api.placement import place
from commdet_spark.cli.arguments import parse
from commdet_spark.core.run import Run
from tests.sharding import sharding

_FLAG = (
    r"--(?:two-mode|count-repeats|unweighted|skip-bad-lines)"
    r"|--[a-z-]+ (?!and |or )(?:'[^']*'|[\w:,-]+(?<!,))"
)
_RANDOM = np.random.default_rng(0)
A, B = np.array(nx.gnm_random_graph(100, 600, 0).edges)[_RANDOM.permutation(600)].T
ROWS, NAMES = np.arange(1, 601), ["ann", "bo", "cy", "di", "ed"]
NEAREST = np.argsort(np.abs((points := _RANDOM.random(60)) - points[:, None]), axis=1)[:, :5]
LISTED = 60, len({frozenset((row[0], other)) for row in NEAREST for other in row[1:]})
PLAIN, APART = (100, 600), (len({*A}) + len({*B}), 600)


def some(*values):
    return _RANDOM.choice(values, 600)


def named(prefix, numbers):
    return [f"{prefix}{number}" for number in numbers]


def csv(header=True, **columns):
    return pd.DataFrame(columns).to_csv(index=False, header=header)


def attempt(path, flags):
    """The graph or None, and all that the user is told."""
    values, run = parse(["leiden", str(path), "-o", "unused", *shlex.split(flags)])[1], Run()
    signed = values.get("objective") == "cpm"
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            found = read_input(place(None, "auto"), values, run, "--directed" in flags, signed)
    except cs.InputError as refusal:
        return None, str(refusal)
    return found.graph, " ".join(run.notices)


def offers(text):
    """Each run of options that is spelled out."""
    return [found[0] for found in re.finditer(f"(?:{_FLAG})(?: (?:{_FLAG}))*", text)]


# The content, the nodes and edges that it is read as at once, and those with each offer.
CASES = {
    "categories first": (
        csv(step=ROWS // 30, channel=some("web", "app"), kunde=named("K", A), laden=named("L", B)),
        None,
        {"--src kunde --dst laden": APART},
    ),
    "a step first": (
        csv(step=ROWS // 20, customer=named("C", A), merchant=named("M", B)),
        None,
        {"--src customer --dst merchant": APART},
    ),
    "twins after categories": (
        csv(step=ROWS // 30, how=some("x", "y"), nameOrig=named("C", A), nameDest=named("M", B)),
        APART,
        {},
    ),
    "one predicate": (csv(False, s=named("a", A), p="is", o=named("b", B)), APART, {}),
    "some predicates": (
        csv(subj=named("a", A), pred=some("is", "has", "eats"), obj=named("b", B)),
        None,
        {"--src subj --dst obj": APART},
    ),
    "a numbered predicate": (csv(False, s=A, p=7, o=B + 500), None, {"--src 1 --dst 3": APART}),
    "row numbers": (csv(nr=ROWS, wer=A, was=B + 5000), None, {"--src wer --dst was": APART}),
    "two tables": (
        csv(db_l="crm", id_l=A, db_r="erp", id_r=B),
        None,
        {"--src db_l,id_l --dst db_r,id_r": APART},
    ),
    "attributes of the ends": (
        csv(id_l=A, id_r=B, db_l=named("k", A % 3), db_r=named("k", B % 3)),
        PLAIN,
        {},
    ),
    "categories of the rows": (
        csv(
            source=A,
            target=B,
            source_mood=named("m", ROWS % 2),
            target_mood=named("m", ROWS // 2 % 2),
        ),
        PLAIN,
        {
            "--src source_mood,source --dst target_mood,target": (
                len({*zip(A, ROWS % 2, strict=True), *zip(B, ROWS // 2 % 2, strict=True)}),
                600,
            )
        },
    ),
    "a tree": (
        csv(False, c=ROWS, p=_RANDOM.integers(ROWS), w=A + 1),
        (601, 600),
        {"--weight 3": (601, 600)},
    ),
    "a star": (
        csv(me="ann", you=named("p", ROWS), n=A + 1),
        (601, 600),
        {"--weight n": (601, 600)},
    ),
    "neighbours": (
        pd.DataFrame(NEAREST).to_csv(index=False, header=False),
        None,
        {"--format adjacency": LISTED},
    ),
    "neighbours with a header": (
        pd.DataFrame(NEAREST).to_csv(),
        None,
        {"--format adjacency --header yes": LISTED},
    ),
    "numbers of rows": (pd.DataFrame(NEAREST[:, 1:], named("c", range(60))).to_csv(), None, {}),
    "ragged lists": (
        "1 2 3 4\n2 3 4\n3 4\n4 5\n5 1\n6 1 2\n",
        None,
        {"--format adjacency": (6, 10)},
    ),
    "a stray weight": (
        "1 2\n2 3\n3 4 0.5\n",
        None,
        {"--src 1 --dst 2": (4, 3), "--skip-bad-lines": (3, 2)},
    ),
    "a log": (csv(src=[*A] * 3, dst=[*B] * 3, time=range(1800)), PLAIN, {"--count-repeats": PLAIN}),
    "each edge both ways": (csv(src=[*A, *B], dst=[*B, *A]), PLAIN, {}),
    "shared devices": (
        csv(src=named("a", [*range(90)] * 2), dst=named("d", np.arange(90) // 3) + ["none"] * 90),
        (121, 180),
        {"--max-degree 10": (121, 90)},
    ),
    "a hub and nothing else": (csv(src=0, dst=ROWS), (601, 600), {}),
    "signs": (csv(src=A, dst=B, sign=some(1, -1)), PLAIN, {"--weight sign --objective cpm": PLAIN}),
    "negative weights": (
        "src,dst,weight\n1,2,1\n2,3,-1\n",
        None,
        {"--objective cpm": (3, 2), "--min-weight 0": (3, 1)},
    ),
    "a negative cell": (
        ",a,b,c\na,1,0.5,-0.2\nb,0.5,1,0.3\nc,-0.2,0.3,1\n",
        None,
        {"--objective cpm": (3, 3), "--min-weight 0": (3, 2)},
    ),
    "scores": (
        csv(
            src=A,
            dst=B,
            odds=A - 9.5,
            none=0,
            rare=some(0, 0, 0, 0.5),
            gaps=some(1, None),
            p=ROWS / 600,
        ),
        PLAIN,
        {"--weight p": PLAIN},
    ),
    "two kinds": (csv(userId=A, filmId=B), PLAIN, {"--two-mode": APART}),
    "an empty side": (
        "ref,sender,receiver\n70,,a\n71,,b\n72,,a\n",
        None,
        {"--src ref --dst receiver": (5, 3)},
    ),
    "thousands": (
        'src,dst,weight\n1,2,"1,234"\n',
        None,
        {"--decimal point": (2, 1), "--decimal comma": (2, 1)},
    ),
    "an odd header": ("wer,wen\nK1,Brot\nK2,Salz\nK2,Brot\n", (4, 3), {"--header no": (6, 4)}),
    "a header above names": (
        "Wer,Wen\n" + "".join(f"{a},{b}\n" for a, b in nx.complete_graph(NAMES).edges),
        (7, 11),
        {"--header yes": (5, 10)},
    ),
    "counts by sample": (
        "gene,s1,s2,s3,s4\ng1,0,2,0,0\ng2,3,0,0,1\ng3,0,0,5,0\ng4,0,1,0,0\ng5,2,0,0,0\n",
        None,
        {"--format incidence": (9, 6)},
    ),
    "a column for each edge": (
        "1 0 0 1 1\n1 1 0 0 0\n0 1 1 0 1\n0 0 1 1 0\n",
        (4, 5),
        {"--two-mode": (9, 10)},
    ),
    "a typographic minus": (
        "src,dst,weight\n1,2,1\n2,3,\u22121\n",
        None,
        {"--objective cpm": (3, 2), "--min-weight 0": (3, 1)},
    ),
    "hashtags": ("a,b\n#c,a\nb,d\n", (3, 2), {"--comment ''": (4, 3)}),
    "a crosstab": (
        ",a,b,x\na,0,1,2\nb,1,0,3\ny,4,0,0\n",
        None,
        {"--format matrix": (4, 4), "--format incidence": (6, 5)},
    ),
    "an attribute": (
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 calls 3 year 1999 ] ]",
        (2, 1),
        {"--weight calls": (2, 1)},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_offer_gives_the_graph_that_it_promises(file, case):
    content, at_once, promised = CASES[case]
    graph, told = attempt(path := file(content), "")
    assert (graph and (graph.nodes, graph.edges)) == at_once, told
    assert offers(told) == list(promised), told
    for flags, size in promised.items():
        graph, told = attempt(path, flags)
        assert (graph and (graph.nodes, graph.edges)) == size, told
        assert flags not in offers(told)


@pytest.mark.parametrize("case", ["categories first", "two tables", "signs", "scores", "a log"])
def test_typed_tables_get_the_same_advice(file, case):
    path, promised = file("", "g.parquet"), CASES[case][2]
    pd.read_csv(io.StringIO(CASES[case][0])).to_parquet(path, row_group_size=100)
    assert offers(attempt(path, "")[1]) == list(promised)
    for flags, size in promised.items():
        graph = attempt(path, flags)[0]
        assert (graph.nodes, graph.edges) == size


def test_advice_that_depends_on_a_name_or_an_option(file):
    for name, given, offer in (
        ("g.graph", "", "--format edges"),
        ("g.txt", "--min-weight 1", "--count-repeats"),
    ):
        path = file("1 2\n2 3\n3 1\n", name)
        assert offers(attempt(path, given)[1])[-1] == offer
        assert attempt(path, f"{given} {offer}")[0].edges == 3


def test_hubs_are_named_where_the_ids_stay_in_the_partitions(file):
    with sharding():
        assert "'none' (90 neighbours)" in attempt(file(CASES["shared devices"][0]), "")[1]


def test_weights_are_not_offered_to_those_who_ignore_them(file):
    for flags in ("--unweighted", "--count-repeats"):
        assert offers(attempt(file(CASES["scores"][0]), flags)[1]) == []


@pytest.mark.parametrize("weight", ["3", "weight"])
def test_a_column_that_few_lines_reach_is_missing_in_the_others(file, weight):
    told = attempt(file("# source target weight\n1 2\n2 3\n3 4 0.5\n"), f"--weight {weight}")[1]
    assert "line 2: the weight is missing" in told and offers(told) == []


def test_distances_are_told_from_similarities():
    points = np.random.default_rng(1).random((40, 3))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    similar = np.exp(-distances) - np.eye(40)
    for cells, noticed in ((distances, True), (distances**2, True), (similar, False)):
        notices = cs.triangles(pd.DataFrame(cells)).summary["notices"]
        assert any("look like distances" in notice for notice in notices) == noticed


_EDGES = "1 2\n1 3\n2 3\n3 4\n"
_ITEMS = '[{"id": 1}, {"id": 2}, {"id": 3}]'


@pytest.mark.parametrize(
    ("content", "right"),
    [
        (f'# a comment\n*Vertices 5\n1 "a" 0.2\n*Links 4\n{_EDGES}', (5, 4)),
        ("A title\n*Vertices 4\n*Bipartite 3\n1 3\n2 4\n", (4, 2)),
        ("# a comment\np edge 4 2\ne 1 2\ne 2 3\n", (4, 2)),
        (
            f"# a comment\n%%MatrixMarket matrix coordinate pattern symmetric\n5 5 4\n{_EDGES}",
            (5, 4),
        ),
        ("nodedef>name VARCHAR,label\na,'A, a'\nb,B\nc,C\nedgedef>node1,node2\na,b\n", (3, 1)),
        ("A pp B C D\nB pp C D\nC pp D\nD pd E\nE pp A\nZ\n", (6, 8)),
        (f'{{"net": {{"items": {_ITEMS}, "links": [{{"from_id": 1, "to_id": 2}}]}}}}', (3, 1)),
        (f"DL n=4\nformat = edgelist1\ndata:\n{_EDGES}", "UCINET's DL"),
        (f"1 a\n2 b\n3 c\n4 d\n#\n{_EDGES}", "the Trivial Graph Format"),
        ("*node data\nID name\n1 a\n*tie data\nfrom to\n1 2\n", "NetDraw's VNA"),
        ("// a comment\ndigraph G {\na -> b;\n}\n", "Graphviz's DOT"),
        ('[{"CXVersion": "2.0"}, {"nodes": []}]', "Cytoscape's CX"),
    ],
)
def test_a_line_of_another_format_makes_no_edge_list(file, content, right):
    graph, told = attempt(file(content), "")
    assert (graph.nodes, graph.edges) == right if graph else f"is {right}, which is not" in told


@pytest.mark.parametrize("name", ["g.csv", "g.jsonl", "g.parquet"])
def test_rows_that_call_themselves_undirected_give_both_arcs(file, name):
    kinds = ["Undirected", "Directed", "undirected"]
    frame, path = (
        pd.DataFrame({"Source": [1, 2, 3], "Target": [2, 3, 4], "Type": kinds}),
        file("", name),
    )
    written(frame, path)
    assert attempt(path, "--directed")[0].arcs == 5
    assert attempt(path, "--count-repeats")[0].volume == 6


def written(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".csv":
        frame.to_csv(path, index=False)
    else:
        frame.to_json(path, orient="records", lines=path.suffix == ".jsonl")


_PARTS = pd.DataFrame(
    {"a": ["x", "x:1", "x\\", "x"], "b": ["1:2", "2", "3", "3"], "c": "y", "d": [1, 1, 2, 2]}
).assign(weight=[1, 2, 3, 4])
_JOINED = {"x:1:2": 1, "x\\:1:2": 1, "x\\\\:3": 1, "x:3": 1, "y:1": 2, "y:2": 2}


@pytest.mark.parametrize("name", ["g.csv", "remark.csv", "g.jsonl", "g.json", "g.parquet"])
def test_ends_of_several_columns_never_merge(file, name):
    written(_PARTS, path := file("", name))
    if name == "remark.csv":  # which is not for Arrow to parse
        path.write_text(path.read_text() + "# the end\n")
    graph = cs.read_graph(path, src="a,b", dst="3, d")
    nodes = cs.triangles(graph).nodes
    assert dict(zip(nodes.node, nodes.degree, strict=True)) == _JOINED
    assert graph._read.graph.volume == 20


def test_a_column_with_that_very_name_is_not_split():
    frame = _PARTS.assign(**{"a,b": [5, 6, 7, 8]})
    assert cs.triangles(frame, src="a,b", dst="d").nodes.node.tolist() == [1, 2, 5, 6, 7, 8]
    with pytest.raises(cs.InputError, match="lacks an end"):
        cs.triangles(_PARTS.assign(a=None), src="a,b", dst="c,d")
    with pytest.raises(cs.InputError, match="no column 'e'"):
        cs.triangles(_PARTS, src="a,e", dst="c,d")


def test_spark_joins_columns_to_the_same_ids(spark):
    with cs.triangles(spark.createDataFrame(_PARTS), src="a,b", dst="c,d") as result:
        assert {row.node: row.degree for row in result.nodes.collect()} == _JOINED
        edges, _, (src, dst, _) = result._finished.input.frames
        assert {row[end] for row in edges.collect() for end in (src, dst)} == {*_JOINED}


@pytest.mark.parametrize("name", ["enron", "facebook", "youtube-sub", "eu-core", "cora"])
def test_ordinary_graphs_get_no_advice(data, name):
    assert attempt(data / "graphs" / f"{name}.txt.gz", "")[1] == ""
