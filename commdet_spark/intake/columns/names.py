"""What the names of columns say. Only `declared_ends` is trusted without a look at the values."""

from __future__ import annotations

import functools
import itertools
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence

from commdet_spark.core.errors import InputError

# As `plain_name` spells them: Neo4j, Gremlin, Gephi, GraphFrames, SNAP, STRING.
_DECLARED_ENDS = (
    *((":startid", ":endid"), ("~from", "~to"), ("outv", "inv")),
    *(("src", "dst"), ("source", "target"), ("from", "to"), ("fromnodeid", "tonodeid")),
    *(("node1", "node2"), ("source", "destination"), ("src", "dest"), ("sourceid", "targetid")),
    *(("protein1", "protein2"), ("vertex1", "vertex2"), ("u", "v")),
)
_INDEX_NAMES = ("", "unnamed:0", "index", "id", "edgeid", "~id", ":id", "indexlevel0")
# Neo4j and Neptune put a role or a type behind a colon.
_ROLE = re.compile(r".*?(:(?:start_id|end_id|id|type|label|ignore))(?:\((.*)\))?(?:\{.*\})?", re.I)
_TYPE = re.compile(
    r"(?<=.):(int|long|short|byte|float|double|bool(ean)?|char|string|\w*date\w*|\w*time|duration)"
    r"(\[\]|\(\w+\)|\{.*\})*$",
    re.IGNORECASE,
)
# Two names that differ in just one of these pairs are the two sides of something.
_SIDE_WORDS = (
    *(("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("source", "target")),
    *(("source", "destination"), ("source", "dest"), ("origin", "destination"), ("orig", "dest")),
    *(("origin", "dest"), ("start", "end"), ("left", "right"), ("first", "second")),
    *(("parent", "child"), ("head", "tail"), ("ego", "alter"), ("home", "away"), ("out", "in")),
    *(("sender", "receiver"), ("sender", "recipient"), ("winner", "loser"), ("buyer", "seller")),
    *(("er", "ee"), ("or", "ee"), ("ing", "ed"), ("er", "ed"), ("er", "ing")),
)
_SIDE_LETTERS = ("12", "ab", "lr", "xy", "ij", "uv")
_RELATIVE = re.compile(
    r"parent|child|friend|follow(er|ee|ed|ing)?|manager|boss|supervisor|mentor|advisor|partner"
    r"|neighbou?r|contact|peer|alter|other|related|similar|reply|referrer|co(author|worker|star)"
    r"|cit(ed|ing)|link(ed)?|next|prev(ious)?|from|to|src|dst|source|target|dest(ination)?"
)
_QUANTITY = re.compile(
    r"weight|score|rating|amount|count|value|price|cost|prob(ability)?|duration|strength"
    r"|freq(uency)?"
)
_NO_STRENGTH = re.compile(
    r"distance|time|timestamp|ts|date|year|month|week|day|hour|age|lat(itude)?|lon(gitude)?"
    r"|type|kind|category|label|role|status"
)


@functools.lru_cache(1024)
def plain_name(name: str) -> str:
    """In lower case, without spaces, dots, hyphens, underscores, or a type such as `:float`."""
    role = _ROLE.fullmatch(name) if ":" in name else None
    name = role[1] if role else _TYPE.sub("", name)
    return re.sub(r"[ ._#-]", "", name.casefold())


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _TYPE.sub("", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def declared_ends(names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The positions of each pair of names that some format or tool gives to the two ends."""
    plain = [plain_name(name) for name in names]
    for src, dst in _DECLARED_ENDS:
        if src in plain and dst in plain:
            yield plain.index(src), plain.index(dst)


def is_index(name: str) -> bool:
    return plain_name(name) in _INDEX_NAMES


def is_measure(name: str) -> bool:
    """Whether the name is that of a quantity, a time or a category."""
    return is_quantity(name) or (not is_id(name) and any(map(_NO_STRENGTH.fullmatch, words(name))))


def is_quantity(name: str) -> bool:
    """Whether it is that of a measure which could say how strong a tie is."""
    return not is_id(name) and any(map(_QUANTITY.fullmatch, words(name)))


def is_id(name: str) -> bool:
    return bool({"id", "key", "uuid"} & set(words(name)))


def is_relative(name: str) -> bool:
    """Whether the name speaks of another thing of the same kind, as `manager_id` does."""
    return any(_RELATIVE.fullmatch(word.removesuffix("s")) for word in words(name))


def are_twins(first: str, second: str, by_letters: bool = True) -> bool:
    """As `caller` and `callee`, or `from_id` and `to_id`; by letters also `id_l` and `id_r`."""
    one, other = plain_name(first), plain_name(second)
    if one == other:
        return bool(one) and by_letters
    for a, b in ((one, other), (other, one)):
        if any(this in a and that.join(a.rsplit(this, 1)) == b for this, that in _SIDE_WORDS):
            return True
    if not by_letters or len(one) != len(other):
        return False
    differing = [(at, a + b) for at, (a, b) in enumerate(zip(one, other, strict=True)) if a != b]
    at, letters = differing[0]
    apart = one[at + 1 :] in ("", "id") or letters[0] in words(first)
    return len(differing) == 1 and apart and "".join(sorted(letters)) in _SIDE_LETTERS


def twin_pairs(names: Mapping[int, str]) -> list[tuple[int, int]]:
    """The positions of all columns whose names make them the two sides of something."""
    return [(a, b) for a, b in itertools.combinations(names, 2) if are_sides(names[a], names[b])]


def are_sides(first: str, second: str) -> bool:
    return are_twins(first, second) or any(declared_ends([first, second]))


def suggest_two_kinds(first: str, second: str) -> bool:
    """As `userId` and `movieId`, or Neo4j's `:START_ID(Person)` and `:END_ID(Movie)`."""
    roles = [_ROLE.fullmatch(name) for name in (first, second)]
    if roles[0] and roles[1]:
        return roles[0][2] != roles[1][2]
    if are_sides(first, second):
        return False
    if is_relative(first) or is_relative(second):
        return False
    filler = ("id", "key", "no", "nr", "name", "col", "column", "node")
    one, other = ({w for w in words(n) if len(w) > 2 and w not in filler} for n in (first, second))
    return bool(one and other) and not one & other


def find_column(names: Sequence[str], wanted: str, role: str) -> int:
    """The position of the column with this name, or with this number counted from 1."""
    folded = [name.casefold() for name in names]
    for spelled in (list(names), folded, [name.rpartition(":")[0] for name in folded]):
        for form in (wanted, wanted.casefold()):
            if form and form in spelled:
                return spelled.index(form)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"There is no column {wanted!r} for {role}. Give a number from 1 to {len(names)}"
        + (f" or one of: {', '.join(names)}." if any(names) else ".")
    )


def in_words(names: Sequence[str], positions: Sequence[int]) -> str:
    """The columns for a sentence."""
    shown = [names[at] or f"column {at + 1}" for at in positions[:12]]
    shown += [f"{len(positions) - 12:,} more"] * (len(positions) > 12)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def flag(option: str, names: Sequence[str], *positions: int) -> str:
    """The option that picks this column, or these together, ready for a shell."""

    def spelled(at: int) -> str:
        name = names[at]
        usable = name and name.isprintable() and name[0] != "-" and list(names).count(name) == 1
        return name if usable and not ("," in name and positions[1:]) else str(at + 1)

    return f"{option} {shlex.quote(','.join(map(spelled, positions)))}"
