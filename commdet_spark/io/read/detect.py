"""Which format a file has, from its name and its first bytes."""

from __future__ import annotations

import re

from commdet_spark.core.errors import InputError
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
    "mtx": r"\s*%+ ?MatrixMarket",
    "konect": r"% ?(sym|asym|bip)[ \t]+\w+[ \t]*[\r\n]",
    "pajek": r"(?:\s*+(?:%|\*network)[^\r\n]*+)*+\s*\*vertices\s+\d",
    "graphml": r"\s*<(?s:.*?)(?<=[<:])graphml[\s>]",
    "gexf": r"\s*<(?s:.*?)(?<=[<:])gexf[\s>]",
    "gml": r"(?:\s*+(?:#|creator\b|version\b|comment\b)[^\r\n]*+)*+\s*graph\s*\[",
    "dimacs": r"(?:c[ \t][^\r\n]*+\s++|c[\r\n]++)*+p (sp|max|min|edges?|col) +\d+ +\d+\s",
    # NetworkX begins both its kinds of adjacency list with the program, the time and a name.
    "multiline": r"#.*\n# GMT .*\n#.*\n(?>.*[ \t,;]0\r?\n)*+.*\d\r?\n.*\{.*\}",
    "adjacency": r"#.*\n# GMT .*\n#",
    "json": r'\s*(\{\s*"|\[\s*(\{|\[\s*["\d-][^\]]*,))',
}
_OTHER_TEXT = {
    r"\s*<(\?xml|!DOCTYPE|html|table)": "HTML, or XML other than GraphML and GEXF",
    r">>(graph6|sparse6|digraph6)<<": "graph6 or sparse6",
    r"(?s)\s*(/\*.*?\*/\s*)?(strict )?(di)?graph( \S+)? ?\{(?!'|\})": "Graphviz's DOT",
    r"LEDA\.GRAPH": "a LEDA graph",
    r"MATLAB \d": "a MATLAB file",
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
    for kind, pattern in _CONTENTS.items():
        if re.match(pattern, text, re.IGNORECASE):
            return _json_kind(decode(head)) if kind == "json" else kind
    for pattern, what in _OTHER_TEXT.items():
        if re.match(pattern, text):
            raise InputError(f"{name} is {what}, which is not read. Save it as CSV or GraphML.")
    if _is_lgl(text):
        return "lgl"
    if ending(inner or name) == "mtx" and re.match(_SIZE_LINE, text):
        return "mtx"
    return _ENDINGS.get(ending(inner or name), "edges")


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
