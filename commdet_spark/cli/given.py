"""Options that name files of memberships, which several commands share."""

from dataclasses import dataclass

from commdet_spark.options import Options, option


@dataclass(frozen=True)
class InitialOptions(Options):
    initial: str | None = option(
        None, "start from an earlier result or a (node, community) table", str, metavar="PATH"
    )


@dataclass(frozen=True)
class TruthOptions(Options):
    truth: str | None = option(None, "the true communities, to score against", str, metavar="PATH")
    layout: str = option(
        "auto",
        "of text files of communities: one a line, or (node, community) pairs",
        None,
        words=("auto", "lines", "pairs"),
    )
