"""Options of link recommendation."""

from dataclasses import dataclass

from commdet_spark.options import Options, option


@dataclass(frozen=True)
class RecommendOptions(Options):
    top: int = option(10, "candidates for each node", int, least=1, most=100_000)
