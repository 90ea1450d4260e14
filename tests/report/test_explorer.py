"""The page in Chromium, against the result's tables and NetworkX."""

import math
from collections import Counter

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.wait import WebDriverWait

import commdet_spark as cs
from commdet_spark.cli.main import main
from tests.graphs import EXAMPLE

HOSTILE = [
    "</script><script>document.title='run'</script>",
    "<img src=x onerror=\"document.title='run'\">",
    "<!-- $\\frac{$ &amp; #a=%",
    "{{ 1 }} `${1}`",
]
NETWORK = nx.from_pandas_edgelist(pd.read_csv(EXAMPLE), edge_attr="weight")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    out = tmp_path_factory.mktemp("example") / "out"
    assert main(["analyze", str(EXAMPLE), "--engine", "threads", "--quiet", "-o", str(out)]) == 0
    return out


def members(out, job):
    return pd.read_parquet(out / job / "memberships").groupby("community").node.agg(set)


def test_a_found_node_has_its_communities_and_the_reasons(page, example):
    page.open(example / "report.html")
    page.type("thénard")
    assert page.texts(".hits .row span:first-child") == ["Thenardier", "MmeThenardier"]
    page.one(".search input").send_keys(Keys.DOWN, Keys.ENTER)
    assert page.texts(".card h3") == ["MmeThenardier"]

    page.find("valjean")
    leiden, bigclam = page.texts(".placing")
    (home,) = (found for found in members(example, "leiden") if "Valjean" in found)
    inside = home & set(NETWORK["Valjean"])
    weight = sum(NETWORK["Valjean"][other]["weight"] for other in inside)
    assert f"{len(inside)} of its 36 neighbours are members" in leiden
    assert f"{weight / NETWORK.degree('Valjean', 'weight'):.0%} of its weight" in leiden
    rows = pd.read_parquet(example / "bigclam" / "memberships").query("node == 'Valjean'")
    assert len(rows) > 1
    assert f"BigCLAM: in {len(rows)} communities" in bigclam
    for row in rows.itertuples():
        assert f"Evidence {row.evidence:.1f}, strength {row.strength:.2g}." in bigclam

    page.type("nobody")
    assert page.texts(".hits > *") == ["No node matches."]


def test_a_row_opens_its_community_with_members_neighbours_and_parts(page, example):
    page.open(example / "report.html")
    leading = page.texts("[data-job=leiden] .names")[0].split(" · ")
    page.one("[data-job=leiden] tbody tr").click()
    assert page.texts(".card h3") == [" · ".join(leading[:2])]

    groups = members(example, "leiden")
    page.one(".list .more").click()
    names = [name for name, _ in page.listed("Members")]
    assert (set(names), names[:5]) == (groups[0], leading)
    cuts = (nx.cut_size(NETWORK, groups[0], other) for other in groups[1:])
    edges = [int(remark.split()[0]) for _, remark in page.listed("Neighbouring")]
    assert edges == sorted(filter(None, cuts), reverse=True)

    (heading,) = (text for text in page.texts(".card h4") if text.startswith("Parts"))
    levels = pd.read_parquet(example / "leiden" / "levels")
    below = levels[(levels.level == int(heading.split()[3])) & levels.node.isin(groups[0])]
    parts = page.listed("Parts")
    assert [remark for _, remark in parts] == [
        f"{size} members" for size in below.community.value_counts()
    ]
    page.click(".card a", parts[1][0])
    assert f"a part of {' · '.join(leading[:2])}" in page.card
    assert {name for name, _ in page.listed("Members")} < groups[0]
    page.browser.back()
    assert page.listed("Parts") == parts


def test_results_share_one_layout_and_a_node_shows_each_of_its_colours(page, example):
    page.open(example / "report.html")
    page.click(".zoom button", "+")
    places = page.discs()

    def colours():
        x, y, r = places["Valjean"]
        turns = (2 * math.pi * step / 120 for step in range(120))
        seen = page.value(
            "arguments[0].map(([x, y]) => "
            "shown.view.canvas.getContext('2d').getImageData(x, y, 1, 1).data.join())",
            [(x + 0.6 * r * math.cos(turn), y + 0.6 * r * math.sin(turn)) for turn in turns],
        )
        return sum(count > 8 for count in Counter(seen).values())

    assert colours() == 1
    page.click(".tabs button", "BigCLAM")
    assert page.discs() == places
    assert colours() == sum("Valjean" in found for found in members(example, "bigclam"))


def test_hover_zoom_drag_and_click(page, example):
    page.open(example / "report.html")
    start = page.discs()

    def stretch():
        apart = (math.dist(d["Myriel"][:2], d["Fantine"][:2]) for d in (page.discs(), start))
        return next(apart) / next(apart)

    def lightness(name):
        pixel = "shown.view.canvas.getContext('2d').getImageData(...arguments, 1, 1).data"
        return sum(page.value(f"[...{pixel}]", *start[name][:2])[:3])

    assert lightness("Fantine") < 600
    page.pointer_at("Myriel").perform()
    assert page.one(".tip").text.splitlines()[:2] == ["Myriel", "10 neighbours"]
    WebDriverWait(page.browser, 20).until(lambda _: lightness("Fantine") > 600)
    assert lightness("Valjean") < 400  # a neighbour
    box = page.value("document.querySelector('canvas').getBoundingClientRect().toJSON()")
    x, y, _ = start["Myriel"]
    origin = ScrollOrigin.from_viewport(round(box["x"] + x), round(box["y"] + y))
    # The wheel is the page's own for a moment after that has scrolled.
    WebDriverWait(page.browser, 20).until(
        lambda _: page.value("performance.now() > shown.view.scrolled + 500")
    )
    ActionChains(page.browser).scroll_from_origin(origin, 0, -120).perform()
    WebDriverWait(page.browser, 20).until(lambda _: stretch() > 1.2)
    assert page.discs()["Myriel"][:2] == pytest.approx(start["Myriel"][:2], abs=2)
    page.click(".zoom button", "Fit")
    assert page.discs() == start
    page.click(".zoom button", "+")
    assert stretch() == pytest.approx(1.6)

    x, y, _ = page.discs()["Valjean"]
    page.pointer_at("Valjean").click_and_hold().move_by_offset(40, -30).release().perform()
    assert page.discs()["Valjean"][:2] == pytest.approx((x + 40, y - 30), abs=1)
    assert "communities" in page.texts(".card h3")[0]
    page.pointer_at("Valjean").click().perform()
    assert page.texts(".card h3") == ["Valjean"]


def test_two_fingers_zoom(page, example):
    page.open(example / "report.html")
    box = page.value("document.querySelector('canvas').getBoundingClientRect().toJSON()")
    scale = page.value("shown.view.camera.scale")
    for kind, spread in (("touchStart", (0, 100)), ("touchMove", (0, 200)), ("touchEnd", ())):
        points = [{"x": box["x"] + 200 + x, "y": box["y"] + 200} for x in spread]
        touch = {"type": kind, "touchPoints": points}
        page.browser.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
    assert page.value("shown.view.camera.scale") == pytest.approx(2 * scale)


def test_names_stay_text_and_the_table_sorts_and_filters(commdet_no_jvm, tmp_path, page):
    network = nx.disjoint_union_all([nx.complete_graph(size) for size in (4, 12, 9)])
    names = [*HOSTILE, *(f"n{i}" for i in range(4, 25))]
    rows = [{"src": names[a], "dst": names[b]} for a, b in network.edges]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "<i>g")
    assert commdet_no_jvm("analyze", tmp_path / "<i>g", "-o", tmp_path / "out")[0] == 0
    page.open(tmp_path / "out" / "report.html")

    sizes = "[data-job=leiden] td:nth-child(3)"
    assert page.texts(sizes) == ["12", "9", "4"]
    page.click("th button", "size")
    assert page.texts(sizes) == ["4", "9", "12"]
    page.one("section input").send_keys("</SCRIPT>")
    assert page.texts("[data-job=leiden] .names") == [" · ".join(sorted(HOSTILE))]
    page.one("[data-job=leiden] tbody tr").click()
    assert [name for name, _ in page.listed("Members")] == sorted(HOSTILE)
    for name in HOSTILE:
        page.find(name)
        assert page.texts(".card h3") == [name]
        page.pointer_at(name).perform()
        assert page.texts(".tip b") == [name]
    assert page.browser.title == "<i>g: communities"
    assert page.value("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.value("document.querySelectorAll('#explorer img, #explorer script').length") == 0


def test_ids_beyond_2_to_the_53_and_labels_are_found(page, tmp_path):
    big = 2**62
    network = nx.relabel_nodes(nx.barbell_graph(4, 0), lambda u: big + u if u else -big - 1)
    nx.set_node_attributes(network, {big + 1: "Twin", big + 6: "Twin"}, "label")
    cs.leiden(network, initial={big + 1: big + 1}).save_report(tmp_path / "page.html")
    page.open(tmp_path / "page.html", f"node={big + 3}")
    assert page.texts(".card h3") == [str(big + 3)]
    page.find(str(-big - 1))
    assert page.texts(".card h3") == [str(-big - 1)]
    page.type("twin")
    assert page.texts(".hits .remark") == [f"id {big + u}, 3 neighbours" for u in (1, 6)]
    page.type(str(big + 1))
    assert page.texts(".hits .remark")[-1] == f"Leiden's community {big + 1}"


def test_without_the_graph_nodes_are_still_found(commdet_no_jvm, page, tmp_path):
    commdet_no_jvm("bigclam", EXAMPLE, "--output-format", "csv", "-o", tmp_path / "out")
    assert commdet_no_jvm("report", tmp_path / "out", "--no-graph")[0] == 0
    page.open(tmp_path / "out" / "report.html", "node=gone&bigclam=99")
    page.find("Myriel")
    assert "BigCLAM: in 1 community" in page.card
    assert "neighbour" not in page.card
    page.one(".reason a").click()
    assert page.listed("Members")[0] == ("Myriel", "")


def test_a_narrow_window_needs_no_sideways_scrolling(page, example):
    size = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        page.open(example / "report.html", "node=Valjean")
        assert page.value("document.documentElement.scrollWidth") <= 360
        assert all(0 < x < 360 for x, _, _ in page.discs().values())
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
