"""The releases' results open whole."""

import re
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from tests.released.first.program import ODD_NAMES
from tests.released.stored import every, summary_of, tables_of


def test_every_table_is_read_with_all_its_rows_and_names(program, stored):
    for name in program.COMMANDS:
        written = Path("parquet", name)
        tables, from_csv = tables_of(written), tables_of(Path("csv", name))
        assert tables and tables.keys() == from_csv.keys()
        for path, table in tables.items():
            rows = pq.read_table(written / path).to_pylist()
            assert table.to_pylist() == rows
            assert from_csv[path].to_pylist() == [pytest.approx(row) for row in rows]
    nodes = tables_of(Path("csv", "louvain"))["memberships"]["node"].to_pylist()
    assert set(ODD_NAMES.values()) < set(nodes)


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_results_serve_as_input_to_the_jobs(commdet_no_jvm, release, program, stored, kind):
    def result(command):
        flags = "-o", "new", "--overwrite"
        assert commdet_no_jvm(*command.format(out=kind).split(), *flags)[0] == 0
        return summary_of(Path("new"))["result"]

    old = {name: summary_of(Path(kind, name)) for name in program.COMMANDS}
    scores = result("evaluate names.csv --communities {out}/leiden --truth {out}/leiden")
    assert scores["modularity"] == pytest.approx(old["leiden"]["result"]["modularity"])
    assert (scores["f1"], scores["coverage"], scores["missing_true_members"]) == (1, 1, 0)
    assert result("leiden names.csv --initial {out}/leiden")["kept_share"] == 1
    assert result("bigclam names.csv --initial {out}/bigclam")["k"] == old["bigclam"]["result"]["k"]
    # The first release counted no common neighbours.
    result(program.COMMANDS["recommend"] + " --neighbour-weight 0" * (release == "first"))
    (found,), (stored_rows,) = (tables_of(Path(p)).values() for p in ("new", f"{kind}/recommend"))
    assert found.to_pylist() == [pytest.approx(row) for row in stored_rows.to_pylist()]
    assert result("evaluate {out}/agm --communities {out}/agm/truth")["coverage"] == 1
    assert summary_of(Path("new"))["graph"]["edges"] == old["agm"]["graph"]["edges"]
    assert commdet_no_jvm("ties", "names.csv", "-o", f"{kind}/ties", "--overwrite")[0] == 0


@pytest.mark.parametrize(("release", "name"), every("COMMANDS"))
def test_every_result_gets_a_page(commdet_no_jvm, stored, name):
    result = Path("csv" if name != "analyze" else "parquet", name)
    assert commdet_no_jvm("report", result)[0] == 0
    page = (result / "report.html").read_text()
    assert f"The graph has {summary_of(result)['graph']['nodes']} nodes" in page
    tables = {} if summary_of(result)["job"].startswith("generate") else tables_of(result)
    listed = [table for path, table in tables.items() if path.endswith("communities")]
    assert len(re.findall("<tr data-place", page)) == sum(map(len, listed))
