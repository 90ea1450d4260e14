"""The engine for one machine, which needs no Spark."""
