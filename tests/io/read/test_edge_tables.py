import bz2
import gzip

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark import InputError
from commdet_spark.core.run import Run
from commdet_spark.graph.sharded import counts_of
from commdet_spark.io.read.lines import pieces
from commdet_spark.io.read.lines.delimited import Delimited
from tests.io.reading import edges_of, read

CLEAN = "source,target,weight\nAnn,Zoé,1.5\nZoé,Bo Li,2\n"
EXPECTED = {("Ann", "Zoé"): 1.5, ("Bo Li", "Zoé"): 2.0}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\n\n", "\n,,\n", ",\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Who knows whom\n\n" + CLEAN,
        "Who knows whom,,\n" + CLEAN,
        "Survey, second wave, 2024\n" + CLEAN,
        "# made by hand\n#" + CLEAN,
        CLEAN + "# the end\n" + CLEAN.splitlines()[0],
        ",source,target,weight\n0,Ann,Zoé,1.5\n1,Zoé,Bo Li,2\n",
        ",a,b,weight\n0,Ann,Zoé,1.5\n1,Zoé,Bo Li,2\n",
        '"from" "to" "weight"\n"1" "Ann" "Zoé" 1.5\n"2" "Zoé" "Bo Li" 2\n',
        "WEIGHT,Type,Target,Source\n1.5,x,Ann,Zoé\n2,y,Zoé,Bo Li\n",
        '"source","target","weight"\n"Ann","Zoé","1.5"\n"Zoé","Bo Li","2"\n',
        "Ann Zoé {'weight': 1.5, 'a': 'b c'}\nZoé \"Bo Li\" {'weight': np.float64(2.0)}\n",
        '{"src": "Ann", "dst": "Zoé", "weight": 1.5}\n\n{"weight":2,"dst": "Bo Li", "src": "Zoé"}',
        gzip.compress(CLEAN.encode()),
        bz2.compress(CLEAN.encode("utf-16")),
    ],
)
def test_ordinary_forms_of_a_table_give_the_same_graph(file, content):
    assert edges_of(file(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("1 2\n2\t3\n  3   4  \n", [(1, 2), (2, 3), (3, 4)]),
        ("a b\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("My graph of things\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("1 2 # first\n#3 4\n2 3\n", [(1, 2), (2, 3)]),
        ("x 1\n1 2\n", [("1", "x"), ("1", "2")]),
        ("a b\nb c\n", [("a", "b"), ("b", "c")]),
        ("u v\nx y\n", [("u", "v"), ("x", "y")]),
        ("node1,node2\nnode3,node4\n", [("node1", "node2"), ("node3", "node4")]),
        ("source,target\nsource,a\n", [("source", "target"), ("a", "source")]),
        ("Person,Friend\nAnn,Bo\n", [("Ann", "Bo")]),
        ("#a,#b\n#b,#c\n# note\n", [("#a", "#b"), ("#b", "#c")]),
        ('"Li, Bo","A ""B""\nC"\n" x",y\n', [('A "B"\nC', "Li, Bo"), (" x", "y")]),
        ("1 2 0,5\n2 3 1,5\n", [(1, 2), (2, 3)]),
        ("007 7\n7 NA\nnull nan\n", [("007", "7"), ("7", "NA"), ("nan", "null")]),
        ("0x10 16\n+7 7\n-0 0\n", [("0x10", "16"), ("+7", "7"), ("-0", "0")]),
        ("9007199254740993 9007199254740992\n-5 0\n", [(2**53, 2**53 + 1), (-5, 0)]),
        ("99999999999999999999 1\n", [("1", "99999999999999999999")]),
    ],
)
def test_headers_comments_and_ids_are_told_apart(file, content, edges):
    assert edges_of(file(content)) == dict.fromkeys(edges, 1)


def test_repeats_count_once_unweighted_and_add_up_weighted(file):
    path = file("a,b,Weight\n1,2,2\n2,1,3\n3,3,4\n4,5,0\n")
    assert edges_of(path) == {(1, 2): 5, (3, 3): 4}
    assert counts_of(read(path).graph) == {"nodes": 5, "edges": 1, "self_loops": 1, "duplicates": 1}
    assert edges_of(path, unweighted=True) == {(1, 2): 1, (3, 3): 1, (4, 5): 1}


def test_an_unnamed_third_column_is_ignored_with_a_notice_unless_asked_for(file):
    path, run = file("1 2 7\n2 3 8\n"), Run()
    assert edges_of(path, run=run) == {(1, 2): 1, (2, 3): 1}
    assert "--weight 3" in run.notices[0]
    assert edges_of(path, weight="3") == {(1, 2): 7, (2, 3): 8}


@pytest.mark.parametrize(
    ("content", "named"),
    [("1,2.0\n2,3.0\n", "'2.0'"), ("1,2\n2,n/a\n", "'n/a'"), ("A B,c\nc,A\xa0B\n", "look alike")],
)
def test_ids_that_may_be_damaged_stay_apart_with_a_notice(file, content, named):
    run = Run()
    assert len(edges_of(file(content), run=run)) == 2
    assert named in run.notices[0]


def test_options_override_each_guess(file):
    path = file("x:y:z\nk:caller:callee\n1,5:é:b\n!c\n".encode("cp850"))
    options = {"separator": ":", "skip_lines": 1, "encoding": "cp850", "comment": "!"}
    named = {"src": "caller", "dst": "3", "weight": "k", "decimal": "comma"}
    assert edges_of(path, **options, **named) == {("b", "é"): 1.5}
    assert edges_of(file("a b\nb c\n"), header="yes") == {("b", "c"): 1}
    assert len(edges_of(file("src dst\n1 2\n"), header="no")) == 2


def test_listed_nodes_stay_without_edges(file):
    found = read(file("1 2\n"), nodes=str(file("Id,Label\n9,x\n", "nodes.csv")))
    assert found.graph.ids == pa.array([1, 2, 9])
    found = read(file("a b\n"), nodes=str(file("node\nBo Li\nAl Ma\n", "nodes.txt")))
    assert found.graph.ids.to_pylist() == ["Al Ma", "Bo Li", "a", "b"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 3\n4\n", "line 3: an edge needs two ends"),
        ("1 2\n2 3\n3 4 5 6\n", "line 3: it has 4 fields"),
        ("a,b,weight\n1,2,1\n2,3,-1\n", "line 3: the weight -1 is negative"),
        ("a,b,weight\r1,2,1\r2,3,inf\r", "line 3: the weight 'inf' is not a finite"),
        ("a,b,weight\r\n1,2,1\r\n2,3,\r\n", "line 3: the weight is missing"),
        ('a,b\nb,c\nc,"d\nd,e\n', "line 3: a quote is never closed"),
        ("é b\nb c\n".encode() + b"c \xff\n", "line 3: it is not text"),
        ('{"u": 1, "v": 2}\n\n{"u": 1.5, "v": 2}\n', "line 3: 'u' and 'v' must be"),
        ("a\tb\tweight\n1\t2\t1,234\n", "could be in thousands"),
        ("Club, 1990\nsource,target\nAnn,Bo\n", "--skip-lines"),
        ("#N/A\t2\n2\t3\n", "line 1: an end is a spreadsheet's error"),
        ("", "is empty"),
        ("source,target\n# none\n", "holds no edges"),
        ("1 1\n", "no edge between two different nodes"),
        (gzip.compress(b"1 2\n" * 99)[:-9], "damaged or cut short"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(file, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(file(content))
    assert "graph.txt" in str(refusal.value)


def test_part_files_each_have_their_own_header(file):
    file("weight,src,dst\n5,1,2\n", "g/part-0.csv")
    file(gzip.compress(b"src,dst,weight\n2,x,6\n"), "g/part-1.csv.gz")
    file("src,dst,weight\n", "g/part-2.csv")
    folder = file("not a graph", "g/_SUCCESS").parent
    assert edges_of(folder) == {("1", "2"): 5, ("2", "x"): 6}
    assert edges_of(folder / "part-{0,2}.*") == {(1, 2): 5}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("packed", [False, True])
def test_splits_lose_no_line_and_bad_ones_keep_their_numbers(file, monkeypatch, end, packed):
    monkeypatch.setattr(pieces, "SPLIT_BYTES", 997)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 301)
    lines = ["src dst", *(f"{i} {i + 1}" for i in range(2000))]
    lines[1234], lines[1900] = "oops", "1 2 3"
    text = end.join(lines).encode()
    path = file(gzip.compress(text) if packed else text)
    with pytest.raises(InputError, match="line 1235: "):
        read(path)
    found = read(path, skip_bad_lines=True)
    assert (found.graph.edges, found.graph.duplicates) == (1998, 0)
    bad = found.bad_lines.gather()
    assert (bad["line"].to_pylist(), bad["text"].to_pylist()) == ([1235, 1901], ["oops", "1 2 3"])


CELLS = [
    "#c",
    "C#",
    "5%",
    "#N/A",
    "1",
    "22",
    "007",
    "a",
    "a b",
    '"q"',
    '"x,y"',
    "",
    " 3",
    "-4",
    "1.5",
    "é",
    'a"',
    "1e3",
    "nan",
]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), min_size=1, max_size=3),
    st.sampled_from([",", "\t", " "]),
    st.booleans(),
)
def test_the_quick_parser_agrees_with_the_careful_one(tmp_path_factory, rows, mark, unweighted):
    path = tmp_path_factory.mktemp("quick") / "graph.txt"
    path.write_text("\n".join(map(mark.join, [["src", "dst", "weight"], ["8", "9", "1"], *rows])))
    options = {"separator": mark, "skip_bad_lines": True, "unweighted": unweighted}
    quick = edges_of(path, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Delimited, "quick", lambda *_: None)
        assert edges_of(path, **options) == quick
