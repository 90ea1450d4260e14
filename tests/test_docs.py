import re

import pytest

from tests.graphs import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if heading:
            assert f"# {heading.replace('-', ' ')}\n" in linked.read_text().lower()


def test_the_python_example_runs(spark, monkeypatch, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "usage.md").read_text(), re.S)
    monkeypatch.chdir(ROOT)
    exec(code, {"spark": spark})
    quality, f1 = map(float, capsys.readouterr().out.split()[-2:])
    assert quality == pytest.approx(0.5667, abs=1e-4)
    assert f1 > 0.7
