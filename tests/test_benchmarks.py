import functools
import gzip
import http.server
import sys
import threading

import pytest

from scripts.benchmarks.download import FILES, download
from scripts.benchmarks.timing import timed


@pytest.fixture
def server(tmp_path):
    served = tmp_path / "served"
    served.mkdir()
    for remote in FILES.values():
        (served / remote).write_bytes(gzip.compress(remote.encode()))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever).start()
        yield served, f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_a_download_that_is_cut_short_leaves_no_file_and_can_be_repeated(server, tmp_path):
    served, address = server
    name, remote = list(FILES.items())[2]
    whole = (served / remote).read_bytes()
    (served / remote).write_bytes(whole[:-4])
    with pytest.raises(SystemExit, match=remote):
        download(address, tmp_path / "data")
    assert len(list((tmp_path / "data").glob("*/*"))) == 2
    (served / remote).write_bytes(whole)
    download(address, tmp_path / "data")
    assert gzip.decompress((tmp_path / "data" / name).read_bytes()) == remote.encode()
    assert len(list((tmp_path / "data").glob("*/*"))) == len(FILES)


@pytest.mark.parametrize(
    ("code", "limit", "outcome"),
    [
        ("print(7)", 60, "done"),
        ("exit('7')", 60, "failed"),
        ("import time; time.sleep(60)", 1, "stopped"),
    ],
)
def test_a_contenders_end_is_told(code, limit, outcome):
    timing = timed([sys.executable, "-c", code], limit)
    assert (timing.outcome, timing.last_line) == (outcome, "" if outcome == "stopped" else "7")
