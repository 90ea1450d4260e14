"""Damaged bytes are read or refused with an InputError that names the file."""

import json
import os

import networkx as nx
import numpy as np
import pytest

from commdet_spark import InputError
from commdet_spark.cli.inspection import INSPECT
from commdet_spark.core.run import Run
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.io.read.documents import excerpts, reader
from commdet_spark.io.read.lists import read_memberships
from tests.io.read import test_choosing_ends, test_documents, test_formats, test_matrices
from tests.io.reading import read

ROUNDS = int(os.environ.get("COMMDET_FUZZ_ROUNDS", "12"))
FILLERS = [b"", b"\xff", b'"', b"\\", b"\n", b"\r", b"-", b"9" * 25, b" ", b",", b"<", b"\0", b"{"]
FILLERS += [b"[", b"]", b"}", b"1e999", b"null", b"nan", "²".encode(), b"\\ud800", b"#", b"0"]


def edge_table(network):
    return nx.to_pandas_edgelist(network).assign(day="2020-01-02", n=range(network.size()))


WRITERS = {
    **{f"format-{name}": write for name, write in test_formats.WRITERS.items()},
    **{
        f"document-{name}": lambda g, path, write=write: write(nx.relabel_nodes(g, str), path)
        for name, write in test_documents.WRITERS.items()
    },
    **{
        f"table-{name}": lambda g, path, write=write: write(
            edge_table(g).rename(columns={"source": "p"}), path
        )
        for name, write in test_choosing_ends.WRITERS.items()
    },
    **{
        f"matrix-{name}": lambda g, path, write=write: write(nx.to_numpy_array(g), path)
        for name, (write, _) in test_matrices.ADJACENCY.items()
    },
    "g.dimacs": test_documents.write_dimacs,
    "split.json": lambda g, path: edge_table(g).to_json(path, orient="split"),
    "nested.json": lambda g, path: path.write_text(
        json.dumps({"graph": nx.node_link_data(g, edges="edges")})
    ),
}


def damaged(data, random):
    for _ in range(random.integers(1, 4)):
        at, cut = random.integers(len(data) + 1), random.choice([0, 1, 1, 1, 4, 20, len(data)])
        filler = (
            FILLERS[random.integers(len(FILLERS))] if random.random() < 0.7 else random.bytes(1)
        )
        data = data[:at] + filler + data[at + cut :]
    return data


@pytest.mark.parametrize("name", WRITERS)
def test_each_reader_refuses_damage_with_an_input_error(tmp_path, monkeypatch, name):
    for module in (excerpts, reader):
        monkeypatch.setattr(module, "WHOLE_BYTES", 200)
    network = nx.relabel_nodes(nx.cycle_graph(5), lambda u: u + 1)
    nx.set_edge_attributes(network, 1.5, "weight")
    path, edges = tmp_path / name, tmp_path / "edges.txt"
    WRITERS[name](network, path)
    edges.write_text("1 2\n")
    whole, random = path.read_bytes(), np.random.default_rng(len(name))
    assert read(path).graph.edges == 5
    uses = [
        lambda: read(path),
        lambda: INSPECT.execute(INSPECT, {"input": str(path)}, ThreadEngine(), Run()),
        lambda: read(edges, nodes=str(path)),
        lambda: read_memberships(ThreadEngine(), str(path), Run()),
    ]
    for _ in range(ROUNDS):
        path.write_bytes(damaged(whole, random))
        for use in uses:
            try:
                use()
            except InputError as refusal:
                assert name in str(refusal)
