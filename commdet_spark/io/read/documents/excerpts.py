"""A large document cut down to its first edges and their nodes, for a preview in seconds.

The cuts go by patterns, not by parsing. What is left is parsed as any other file.
"""

from __future__ import annotations

import itertools
import re

# Up to this many bytes, a preview parses all.
WHOLE_BYTES = 1 << 20
_EDGES = 20
_QUOTED = r"""\s*=\s*["']([^"']*)"""


def excerpt(kind: str, text: str) -> str:
    return {"gml": _gml, "pajek": _pajek, "graphml": _xml, "gexf": _xml}.get(kind, _top)(text)


def _element(tag: str) -> re.Pattern[str]:
    return re.compile(rf"<{tag}\s[^>]*?(?:/>|>.*?</{tag}>)", re.DOTALL)


def _xml(text: str) -> str:
    edges = [found[0] for found in itertools.islice(_element("edge").finditer(text), _EDGES)]
    ends = dict.fromkeys(
        end for e in edges for end in re.findall(rf"\s(?:source|target){_QUOTED}", e)
    )
    nodes = []
    for end in ends:
        at = text.find(f'id="{end}"')
        found = _element("node").match(text, text.rfind("<", 0, at)) if at >= 0 else None
        nodes.append(found[0] if found else f'<node id="{end}"/>')
    start = re.search(r"<(nodes?|edges?)[\s>]", text)
    top = text[: start.start()] if start else text[:WHOLE_BYTES]
    top = re.sub(r"^\s*<\?xml[^>]*>", "", top)
    return f"{top}{''.join(nodes + edges)}</graph></{'gexf' if '<gexf' in top else 'graphml'}>"


def _gml(text: str) -> str:
    body = r'\s*\[(?:"[^"]*"|[^"\[\]]|\[(?:"[^"]*"|[^"\[\]]|\[[^\[\]]*\])*+\])*+\]'
    edges = [found[0] for found in itertools.islice(re.finditer(f"edge{body}", text), _EDGES)]
    ends = {end for e in edges for end in re.findall(r"\b(?:source|target)\s+(\S+?)[\s\]]", e)}
    nodes = {end: f"node [ id {end} ]" for end in ends}
    wanted = "|".join(map(re.escape, ends))
    for found in itertools.islice(re.finditer(rf"node\s*\[\s*id\s+({wanted})\s", text), len(ends)):
        whole = re.compile(f"node{body}").match(text, found.start())
        nodes |= {found[1]: whole[0]} if whole and ends else {}
    return "\n".join(["graph [", *nodes.values(), *edges, "]"])


def _pajek(text: str) -> str:
    sections = re.finditer(
        r"\*(edges|arcs|links|bipartite|edgeslist|arcslist|matrix)\b[^\r\n]*\s+(?=\d)", text, re.I
    )
    if (section := next(sections, None)) is None:
        return text[:WHOLE_BYTES]
    lines = text[section.end() : section.end() + WHOLE_BYTES].splitlines()[:-1][:_EDGES] or [""]
    ends = {word for line in lines for word in line.split()[:2]}
    wanted = "|".join(re.escape(end) for end in ends if section[1].lower() != "matrix") or "0"
    size = re.search(r"\*vertices[^\r\n]*", text, re.IGNORECASE)
    labels = re.findall(rf"\n[ \t]*(?:{wanted})[ \t][^\r\n]*", text[: section.start()])
    return "\n".join([size[0] if size else "", *labels, section[0].strip(), *lines])


def _top(text: str) -> str:
    return "\n".join(text[:WHOLE_BYTES].splitlines()[:-1][:2000])
