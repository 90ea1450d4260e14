"""Parsers of Pajek and METIS files, whose nodes are numbered from 1."""

from __future__ import annotations

import re
from collections import Counter

from commdet_spark.core.errors import InputError
from commdet_spark.io.read.documents.document import Attributes, Document
from commdet_spark.io.read.text import split_lines

_MOST_NODES = 20_000_000


def _count(word: str, where: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise InputError(f"{where}: expected a whole number, not {word[:40]!r}.")
    return int(word)


def _numbered_nodes(word: str, where: str) -> dict[str, Attributes]:
    if _count(word, where) > _MOST_NODES:
        raise InputError(f"{where}: over {_MOST_NODES:,} nodes. Convert the file to an edge list.")
    return dict.fromkeys(map(str, range(1, int(word) + 1)), {})  # noqa: RUF024


def parse_pajek(text: str) -> Document:
    """NetworkX's reader takes neither comments nor an empty section, and real files have both."""
    document, section, row = Document(default_weight=1, naming=("label",)), "", 0
    first_mode = 0  # of a two-mode network: the rows of its matrix, whose columns are the rest
    cells: dict[tuple[int, int], tuple[str, str]] = {}
    mutual: list[bool] = []

    def end_section() -> None:
        undirected = _add_matrix(document, cells) if cells else section.startswith("*edges")
        mutual.extend([undirected] * (len(document.edges) - len(mutual)))

    for number, line in enumerate(split_lines(text), 1):
        words = [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', line)]
        where = f"line {number}"
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        if line.lstrip().startswith("*"):
            end_section()
            section, row = words[0].lower(), 0
            if section == "*vertices" and document.nodes:
                break  # a project file goes on with partitions and further networks
            if section == "*vertices":
                document.nodes = _numbered_nodes("".join(words[1:2]), where)
                first_mode = _count(words[2], where) if "".join(words[2:3]).isdecimal() else 0
        elif section == "*vertices":
            if words[0] not in document.nodes:
                raise InputError(f"{where}: there is no vertex number {words[0][:40]!r}.")
            document.nodes[words[0]] = {"label": "".join(words[1:2])}
        elif section in ("*edges", "*arcs", "*links", "*bipartite"):  # the last two are Infomap's
            if len(words) < 2:
                raise InputError(f"{where}: an edge needs two ends.")
            # Drawing options, such as "c Red", may follow the ends with or without a weight.
            drawing = len(words) < 3 or re.fullmatch(r"(?!nan|inf)[a-z]{1,3}\d?|\[.*", words[2])
            attributes = {} if drawing else {"weight": words[2]}
            document.edges.append((where, words[0], words[1], attributes))
        elif section in ("*edgeslist", "*arcslist"):
            document.edges += [(where, words[0], other, {}) for other in words[1:]]
        elif section == "*matrix":
            row += 1
            numbered = enumerate(words, 1 + first_mode * (len(words) < len(document.nodes)))
            cells |= {(row, i): (where, w) for i, w in numbered if not re.fullmatch(r"0(\.0*)?", w)}
        elif section or words[0].isdecimal():  # words on top are a title
            raise InputError(f"{where}: this line is in no known Pajek section.")
    end_section()
    document.mutual = mutual
    return document


def _add_matrix(document: Document, cells: dict[tuple[int, int], tuple[str, str]]) -> bool:
    """Move the cells into the edges. Returns whether they mirror, so that one triangle is all."""
    mirrored = all(cells.get((j, i), ("", ""))[1] == w for (i, j), (_, w) in cells.items())
    kept = ((i, j, *cell) for (i, j), cell in cells.items() if i <= j or not mirrored)
    document.edges += [(where, str(i), str(j), {"weight": w}) for i, j, where, w in kept]
    cells.clear()
    return mirrored


def parse_metis(text: str, whole: bool = True) -> Document:
    """Line i lists node i's neighbours, so each edge is there twice."""
    lines = [(f"line {i}", line.split()) for i, line in enumerate(split_lines(text), 1)]
    lines = [(where, words) for where, words in lines if not "".join(words).startswith("%")]
    while lines and not lines[0][1]:
        lines.pop(0)
    hint = "If it is an edge list, give --format edges."
    if not lines or not 2 <= len(lines[0][1]) <= 4:
        raise InputError(f"a METIS file begins with its numbers of nodes and edges. {hint}")
    where, (nodes, edges, *rest) = lines[0]
    sizes, node_weights, edge_weights = (flag == "1" for flag in "".join(rest[:1]).zfill(3)[-3:])
    leading = sizes + node_weights * (_count(rest[1], where) if rest[1:] else 1)
    document = Document(_numbered_nodes(nodes, where), mutual=True)

    unmatched: Counter[tuple[int, int]] = Counter()
    for node, (where, words) in enumerate(lines[1:], 1):
        words = words[leading:]
        for at in range(0, len(words), 1 + edge_weights):
            other = _count(words[at], where)
            unmatched[min(node, other), max(node, other)] += (node < other) - (node > other)
            if node <= other:
                attributes = {"weight": "".join(words[at + 1 : at + 2])} if edge_weights else {}
                document.edges.append((where, str(node), str(other), attributes))
    if whole and (any(unmatched.values()) or len(document.edges) != _count(edges, lines[0][0])):
        raise InputError(
            f"its lists do not hold {edges} edges from both ends, as METIS's do. {hint}"
        )
    return document
