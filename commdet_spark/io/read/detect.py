"""Which format a file has, from its name and its first bytes."""

from __future__ import annotations

import re

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.numbers import is_number
from commdet_spark.io.read.packing import without_packing
from commdet_spark.io.read.text import decode, guess_encoding, is_garbled

_BINARY = {
    "parquet": rb"PAR1",
    "orc": rb"ORC",
    "npz": rb"(?s)PK\x03\x04.{26}\w+\.npy",
    "xlsx": rb"PK\x03\x04",
}
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "is an old Excel file. Save it as xlsx or CSV",
    rb"(?s).{257}ustar(  )?\0": "is a tar archive. Unpack it, and give the graph's file",
    rb"7z\xbc\xaf|Rar!\x1a": "is an archive of a kind that is not read. Unpack it",
    rb"\x93NUMPY": "is a NumPy array. Save it with numpy.savetxt or scipy.sparse.save_npz",
    rb"\x80[\x02-\x05]": "is a pickle, which could run code. Save the graph in another format",
    rb"ARROW1\0|Obj\x01": "is a Feather or Avro file. Convert it to Parquet",
}
_CONTENTS = {
    "array": r"\s*%+ ?MatrixMarket\s+matrix\s+array",
    "mtx": r"(?:\s*+#[^\r\n]*+)*+\s*%+ ?MatrixMarket",
    "konect": r"% ?(sym|asym|bip)[ \t]+\w+[ \t]*[\r\n]",
    "graphml": r"\s*<(?s:.*?)(?<=[<:])graphml[\s>]",
    "gexf": r"\s*<(?s:.*?)(?<=[<:])gexf[\s>]",
    "gml": r"(?:\s*+(?:#|creator\b|version\b|comment\b)[^\r\n]*+)*+\s*graph\s*\[",
    # NetworkX begins both its kinds of adjacency list with the program, the time and a name.
    "multiline": r"#.*\n# GMT .*\n#.*\n(?>.*[ \t,;]0\r?\n)*+.*\d\r?\n.*\{.*\}",
    "adjacency": r"#.*\n# GMT .*\n#",
    "json": r'\s*(\{\s*"|\[\s*(\{|\[\s*["\d-][^\]]*,))',
}
_OTHER_TEXT = {
    r"\s*<(\?xml|!DOCTYPE|html|table)": "HTML, or XML other than GraphML and GEXF",
    r">>(graph6|sparse6|digraph6)<<": "graph6 or sparse6",
    r"MATLAB \d": "a MATLAB file",
    r'\s*\[\s*\{\s*"(CXVersion|numberVerification|metaData)"': "Cytoscape's CX",
}
# One such line anywhere near the top shows that a file is no list of edges.
_LINES = {
    "pajek": r"\*vertices([ \t]+\d|[ \t]*$)",
    "gdf": r"(node|edge)def>",
    "dimacs": r"p (sp|max|min|edges?|col) +\d+ +\d+\s",
}
_OTHER_LINES = {
    r"""(/\*.*\*/ *)?(strict )?(di)?graph( \S+| ".*")?\s*\{(?!'|\})""": "Graphviz's DOT",
    r"LEDA\.GRAPH": "a LEDA graph",
    r"dl\s*[\s,]\s*(n[rcm]? ?=|n \d+\s+format)": "UCINET's DL",
    r"\(tlp ": "Tulip's TLP",
    r"\*(node|tie) data\s*$": "NetDraw's VNA",
    r"\*nodes( \d+)?\s*$": "Network Workbench's NWB",
    r"@nodes\s*$": "LEMON's LGF",
    r"(node_coord|edge_data|edge_weight)_section\s*$|section graph\s*$": "TSPLIB or SteinLib",
}
_SIZE_LINE = r"(\s*+%[^\r\n]*+)*+\s*(\d+)[ \t]+\2[ \t]+\d+\s"
_NESTED = r'("(nodes|links|edges|elements|adjacency|graph|data)"|^\{\s*"[^"]*")\s*:\s*[\[{]'
# These two look like edge lists, so only their names can tell.
_ENDINGS = {"graph": "metis", "metis": "metis", "adjlist": "adjacency", "adj": "adjacency"}
_ENDINGS |= {"gml": "gml", "graphml": "graphml", "gexf": "gexf", "jsonl": "jsonl", "lgl": "lgl"}


def ending(name: str) -> str:
    """The name's last suffix that is not one of compression."""
    return without_packing(name).lower().rpartition(".")[2]


def detect_format(name: str, head: bytes, inner: str = "") -> str:
    """`inner` is the name of a packed file's contents."""
    for magic, advice in _UNREAD.items():
        if re.match(magic, head):
            raise InputError(f"{name} {advice}.")
    text = decode(head[:8192], guess_encoding(head))
    if is_garbled(text[:-1]):
        for kind, magic in _BINARY.items():
            if re.match(magic, head):
                return kind
    kind = next((k for k, start in _CONTENTS.items() if re.match(start, text, re.IGNORECASE)), "")
    if kind and kind != "json":
        return kind
    others = [what for start, what in _OTHER_TEXT.items() if re.match(start, text)]
    if kind and not others:
        return _json_kind(decode(head))
    for kind, line in _LINES.items():
        if _has_line(line, text):
            return kind
    others += [what for line, what in _OTHER_LINES.items() if _has_line(line, text)]
    if _is_tgf(text) or ending(inner or name) == "tgf":
        others.append("the Trivial Graph Format")
    if others:
        raise InputError(f"{name} is {others[0]}, which is not read. Save it as CSV or GraphML.")
    if _is_lgl(text):
        return "lgl"
    if _is_sif(text, ending(inner or name) == "sif"):
        return "sif"
    if ending(inner or name) == "mtx" and re.match(_SIZE_LINE, text):
        return "mtx"
    return _ENDINGS.get(ending(inner or name), "edges")


def _has_line(start: str, text: str) -> bool:
    return (
        re.search(rf"^[ \t]*+(?:{start})", text.replace("\r", "\n"), re.IGNORECASE | re.MULTILINE)
        is not None
    )


def _is_tgf(text: str) -> bool:
    """A line for each node, a lone #, and then edges between those nodes."""
    above, *below = re.split(r"\n#\r?\n", text, maxsplit=1)
    if not below or "#" in above:
        return False
    nodes = [line.split()[0] for line in above.splitlines() if line.strip()]
    ends = {end for line in below[0].splitlines()[:-1] for end in line.split()[:2]}
    return len({*nodes}) == len(nodes) and bool(ends) and ends <= {*nodes}


def _is_sif(text: str, named: bool) -> bool:
    """A node, a word that is no node, and any number of further nodes. Or a node alone."""
    lines = [line.strip() for line in text.splitlines()[:200] if line.strip() and line[0] != "#"]
    rows = [
        line.split("\t" if "\t" in text else None) for line in lines[: -1 if lines[9:] else None]
    ]
    kinds, widths = {row[1] for row in rows if row[1:]}, {*map(len, rows)}
    nodes = {cell for row in rows for cell in (row[0], *row[2:3])}
    further = [cell for row in rows for cell in row[3:]]
    if not kinds or 2 in widths or kinds & {*nodes, *further} or any(map(is_number, kinds)):
        return False
    # With three fields in each line it is a table as well, whose columns can be chosen.
    if named:
        return widths != {3} and not (
            further and all(map(is_number, further)) and not nodes & {*further}
        )
    ragged = len(widths - {1}) > 1 and 2 * len(kinds) < len(rows)
    return ragged and 2 * sum(cell in nodes for cell in further) > len(further)


def _is_lgl(text: str) -> bool:
    """It looks like a list of edges with comments, but those name nodes that the lines name too."""
    if not text.startswith("# "):
        return False
    rows = [line.split() for line in text.splitlines()[:-1] if line.strip()]
    heads = {row[-1] for row in rows[1:] if row[0] == "#"}
    named = heads & {row[0] for row in rows}
    return bool(named) and all(len(row) == 2 or (len(row) == 1 and row[0] != "#") for row in rows)


def _json_kind(text: str) -> str:
    """JSON Lines has an object on its first line, and in it more than lists and objects."""
    first, *rest = text.strip().splitlines()
    if first[0] == "[" or first.strip() == "{":
        return "json"
    if any(line.startswith("{") for line in rest) and not first.rstrip().endswith(("[", "{", ",")):
        return "jsonl"
    return "json" if rest or re.search(_NESTED, first) else "jsonl"
