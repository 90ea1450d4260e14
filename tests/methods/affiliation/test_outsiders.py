"""Nodes that are in no community are left out, and only where there are such nodes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import commdet_spark as cs
from tests.methods.affiliation.planted import attributes, planted

NODES = 1000


def islands(members):
    edges, truth = planted(members, NODES, stray_degree=8, inside=0.6)
    return edges[["src", "dst"]], truth


def placed_outsiders(found, members):
    return found.memberships.node[found.memberships.node >= members].nunique() / (NODES - members)


@pytest.mark.parametrize("members", [50, 250, 500, 850])
def test_outsiders_are_left_out_and_no_advice_would_assign_them(members):
    edges, truth = islands(members)
    found = cs.bigclam(edges)
    assert found.outsiders
    assert cs.evaluate(edges, found, truth).onmi > 0.95
    assert placed_outsiders(found, members) < 0.02
    (notice,) = found.summary["notices"]
    assert notice.endswith("They are left out as outsiders: their edges look random.")


@pytest.mark.parametrize("job", ["coda", "cesna"])
def test_the_relatives_leave_them_out_too(job):
    edges, truth = islands(400)
    more = (
        {"attributes": attributes(truth, NODES), "attribute_weight": 0.5} if job == "cesna" else {}
    )
    found = getattr(cs, job)(edges, **more)
    assert found.outsiders
    assert cs.evaluate(edges, found, truth).onmi > 0.9
    assert placed_outsiders(found, 400) < 0.03


def test_the_user_can_decide():
    edges, _ = islands(500)
    found = cs.bigclam(edges, outsiders="no")
    assert not found.outsiders
    assert placed_outsiders(found, 500) > 0.5
    assert cs.bigclam(nx.karate_club_graph(), outsiders="yes").outsiders
    with pytest.raises(cs.InputError, match="Only the search finds outsiders"):
        cs.bigclam(edges, outsiders="yes", search_rounds=0)


def test_a_graph_without_any_is_searched_as_if_none_were_allowed():
    edges, _ = islands(NODES)
    found = cs.bigclam(edges)
    assert not found.outsiders
    pd.testing.assert_frame_equal(found.factors, cs.bigclam(edges, outsiders="no").factors)


@pytest.mark.parametrize("job", ["bigclam", "coda"])
@pytest.mark.parametrize("count", [2, 100])
def test_a_leaf_stays_in_its_neighbours_community(job, count):
    edges, _ = islands(250)
    leaves = pd.DataFrame({"src": NODES + np.arange(count), "dst": 2 * np.arange(count)})
    edges = pd.concat([edges, edges.rename(columns={"src": "dst", "dst": "src"})])
    found = getattr(cs, job)(pd.concat([edges, leaves]))
    own = found.memberships.groupby("node").community.agg(set)
    assert found.outsiders
    assert all(own[leaf] <= own[member] for leaf, member in leaves.itertuples(index=False))


def test_a_notice_tells_when_k_made_the_outsiders():
    found = cs.bigclam(islands(250)[0], 4)
    assert "none of the 4 communities that K allows" in found.summary["notices"][0]


def test_the_command_and_the_report_say_which_was_taken(commdet_no_jvm, tmp_path):
    file, out = tmp_path / "edges.csv", tmp_path / "out"
    islands(250)[0].to_csv(file, index=False)
    assert "outsiders: no" in commdet_no_jvm("bigclam", file, "--outsiders", "no", "-o", out)[1]
    assert "outsiders: yes" in commdet_no_jvm("bigclam", file, "-o", out, "--overwrite")[1]
    assert commdet_no_jvm("report", out)[0] == 0
    assert "Those in none are outsiders" in (out / "report.html").read_text()
