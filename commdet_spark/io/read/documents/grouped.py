"""Parsers of LGL, NetworkX's multiline lists and GDF: one line says what the next ones are."""

from __future__ import annotations

import csv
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


def parse_gdf(text: str) -> Document:
    """`nodedef>` and `edgedef>` each name the columns of the rows below, the ids first."""
    document, mutual, section, names = Document(default_weight=1), [], "", list[str]()
    for number, line in enumerate(split_lines(text), 1):
        if heading := re.match(r"\s*(node|edge)def>(.*)", line, re.IGNORECASE):
            section = heading[1].lower()
            names = ["".join(column.lower().split()[:1]) for column in heading[2].split(",")]
        elif section and line.strip() and not line.startswith("#"):
            quote = re.search(r"""(?:^|,)\s*(['"])""", line)
            try:
                (row,) = csv.reader(
                    [line], quotechar=quote[1] if quote else '"', skipinitialspace=True
                )
            except csv.Error as error:
                raise InputError(f"line {number}: {error}.") from None
            cells, ends = [cell.strip() for cell in row], 1 + (section == "edge")
            if len(cells) < ends or not all(cells[:ends]):
                raise InputError(f"line {number}: an id is missing.")
            own = {k: v for k, v in zip(names[ends:], cells[ends:], strict=False) if v}
            if section == "node":
                document.nodes[cells[0]] = own
            else:
                document.nodes |= {end: _NOTHING for end in cells[:2] if end not in document.nodes}
                mutual.append(own.pop("directed", "").lower() != "true")
                document.edges.append((f"line {number}", cells[0], cells[1], own))
    document.mutual = mutual
    return document
