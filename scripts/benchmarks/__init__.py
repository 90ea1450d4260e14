"""Benchmarks beside the peers. Real graphs come from the folder COMMDET_DATA."""

import os
from pathlib import Path

DATA = Path(os.environ.get("COMMDET_DATA", Path(__file__).parents[3] / "shared" / "data"))


def graph_file(name: str) -> Path:
    return DATA / "graphs" / f"{name}.txt.gz"


def truth_file(name: str) -> Path:
    return DATA / "truth" / f"{name}.cmty.gz"


def attribute_file(name: str) -> Path:
    return DATA / "attributes" / f"{name}.tsv.gz"
