"""Which format a file has, from its name and its first bytes."""

from __future__ import annotations

import re

from commdet_spark.errors import InputError
from commdet_spark.io.text import decode, guess_encoding, is_garbled

_MAGIC = {b"PAR1": "parquet", b"PK\x03\x04": "xlsx"}
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "is compressed with zstd. Unpack it, or use gzip or bzip2",
    b"\xfd7zXZ\0": "is compressed with xz. Unpack it, or use gzip or bzip2",
    b"\xd0\xcf\x11\xe0": "is an old Excel file. Save it as xlsx or CSV",
}
_CONTENTS = {
    "mtx": r"\s*%%MatrixMarket",
    "konect": r"% ?(sym|asym|bip)[ \t]+\w+[ \t]*[\r\n]",
    "pajek": r"(?:\s*+(?:%|\*network)[^\r\n]*+)*+\s*\*vertices\s+\d",
    "graphml": r"\s*<(?s:.*?)(?<=[<:])graphml[\s>]",
    "gexf": r"\s*<(?s:.*?)(?<=[<:])gexf[\s>]",
    "gml": r"(?:\s*+(?:#|creator\b|version\b|comment\b)[^\r\n]*+)*+\s*graph\s*\[",
    "jsonl": r'\s*\{\s*"',
}
# These two look like edge lists, so only their names can tell.
_ENDINGS = {"graph": "metis", "metis": "metis", "adjlist": "adjacency", "adj": "adjacency"}
_ENDINGS |= {"gml": "gml", "graphml": "graphml", "gexf": "gexf", "jsonl": "jsonl"}


def ending(name: str) -> str:
    """The name's last suffix that is not one of compression."""
    return re.sub(r"\.(gz|bz2)$", "", name.lower()).rpartition(".")[2]


def detect_format(name: str, head: bytes) -> str:
    for magic, advice in _UNREAD.items():
        if head.startswith(magic):
            raise InputError(f"{name} {advice}.")
    text = decode(head[:8192], guess_encoding(head))
    if is_garbled(text[:-1]):
        if head.startswith(b"ORC"):
            return "orc"
        if head[:4] in _MAGIC:
            return _MAGIC[head[:4]]
    for kind, pattern in _CONTENTS.items():
        if re.match(pattern, text, re.IGNORECASE):
            return kind
    if text.lstrip().startswith(("[{", "[\n", "[\r", "<?xml", "<!DOCTYPE", "<html")):
        raise InputError(
            f"{name} is a JSON array, HTML or other XML. Convert it to JSON Lines or CSV."
        )
    return _ENDINGS.get(ending(name), "edges")
