"""Options of BigCLAM, which adds none to the model's."""

from commdet_spark.methods.affiliation.options import ModelOptions

BigclamOptions = ModelOptions
