"""The questions that the user is asked about a table's ends.

They spell out only options that give a sensible graph, since people follow them.
"""

from __future__ import annotations

from collections.abc import Sequence

from commdet_spark.core.errors import InputError
from commdet_spark.intake.columns.choice import end_flags
from commdet_spark.intake.columns.evidence import Pair
from commdet_spark.intake.columns.names import flag, in_words
from commdet_spark.intake.columns.objections import fault_of


def which_ends(names: Sequence[str], found: Sequence[Pair], doubted: Pair | None) -> InputError:
    """`found` could be the ends, and `doubted` is a pair that something speaks against."""
    if not found:
        return InputError(
            "No two columns look like ids. Name the ends with --src and --dst, or add "
            "--format incidence if this is a matrix."
        )
    options = "; or ".join(end_flags(names, pair.ends) for pair in found[:4])
    if doubted is None:
        return InputError(f"Several pairs of columns could be the ends. Add {options}.")
    faults = (
        f", as {in_words(names, [at])} {fault}"
        for at, column in zip(doubted.ends, doubted.columns, strict=True)
        if (fault := fault_of(column, doubted.rows))
    )
    return InputError(
        f"{in_words(names, doubted.ends)} may not be the ends{next(faults, '')}. Add {options}. "
        "If they are the ends, name them in the same way."
    )


def empty_side(names: Sequence[str], empty: int, chosen: Pair) -> InputError:
    """With `receiver` empty, `sender` and some third column are hardly the graph."""
    return InputError(
        f"The column {names[empty]} is empty. If it is not meant to be an end, "
        f"add {end_flags(names, chosen.ends)}."
    )


def neighbour_lists(
    names: Sequence[str], listed: Sequence[int], first: Pair, as_text: bool
) -> InputError:
    """`first` is the table's first column with one of the `listed`."""
    seems = f"Each row seems to list a node's neighbours, in {len(listed)} columns."
    if not (first.columns[0].key and first.containment >= 0.5):
        remedy = (
            "The first column does not name each node once in the same way, so they may be "
            "numbers of rows. Write a row for each pair of neighbours instead."
        )
    elif as_text and len(listed) == len(names) - 1:
        remedy = f"Add --format adjacency{' --header yes' * any(names)}."
    else:
        remedy = "Write a row for each pair of neighbours."
    return InputError(f"{seems} {remedy} If only two columns are the ends, name them.")


def colliding_ids(names: Sequence[str], pair: Pair, tags: tuple[int, int]) -> str:
    """Record 1 of one table and record 1 of another would become one node."""
    src, dst = (
        flag(option, names, tag, end)
        for option, tag, end in zip(("--src", "--dst"), tags, pair.ends, strict=True)
    )
    return (
        f"The same id occurs with different values of {in_words(names, tags)}, as if each "
        f"table numbered its own records. To keep them apart, add {src} {dst}. If an id is one "
        f"node throughout, name just {in_words(names, pair.ends)} as the ends."
    )
