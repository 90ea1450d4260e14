"""Parsers of LGL and NetworkX's multiline lists: a line names a node, the next its neighbours."""

from __future__ import annotations

import re

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.documents.document import Document
from commdet_spark.io.read.lines.delimited import weight_attribute
from commdet_spark.io.read.text import split_lines

_NOTHING: dict[str, str] = {}


def parse_lgl(text: str) -> Document:
    """`# node`, and then a neighbour and any weight on each line."""
    document, node = Document(), None
    for number, line in enumerate(split_lines(text), 1):
        words = line.lstrip().removeprefix("#").split()
        if line.lstrip().startswith("#") and len(words) == 1:
            node = words[0]
        elif words and (node is None or len(words) > 2 or line.lstrip().startswith("#")):
            raise InputError(
                f"line {number}: LGL has `# node`, or below it a neighbour and a weight."
            )
        elif words and node is not None:
            attributes = {"weight": words[1]} if words[1:] else {}
            document.edges.append((f"line {number}", node, words[0], attributes))
        document.nodes |= dict.fromkeys(words[:1], _NOTHING)
    return document


def parse_multiline(text: str) -> Document:
    """NetworkX's: a node and its number of neighbours, and then each of those with attributes."""
    document, node, left = Document(), "", 0
    for number, line in enumerate(split_lines(text), 1):
        if not line.strip() or line.startswith("#"):
            continue
        found = re.fullmatch(
            r"(.+?)[ \t,;]\{.*\}" if left else r"(.+)[ \t,;]([0-9]{1,18})", line.strip()
        )
        if found is None:
            expected = "a neighbour and its attributes" if left else "a node and its degree"
            raise InputError(f"line {number}: expected {expected}.")
        document.nodes[found[1]] = _NOTHING
        if left:
            weight = weight_attribute(line)
            document.edges.append(
                (f"line {number}", node, found[1], {"weight": weight} if weight else {})
            )
        node, left = (node, left - 1) if left else (found[1], int(found[2]))
    return document
