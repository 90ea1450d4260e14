"""Options of CESNA."""

from dataclasses import dataclass

from commdet_spark.core.options import AttributeOptions, option
from commdet_spark.methods.affiliation.options import ModelOptions


@dataclass(frozen=True)
class CesnaOptions(AttributeOptions, ModelOptions):
    attribute_weight: float | str = option(
        "auto",
        "the attributes' share of the objective; the edges have the rest",
        float,
        words=("auto",),
        least=0,
        below=1,
    )
    penalty: float = option(1.0, "L1 penalty on the attributes' weights", float, above=0)
