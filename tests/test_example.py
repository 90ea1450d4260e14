import doctest
import re

from tests.graphs import ROOT


def follow(page, commdet_no_jvm, tmp_path, monkeypatch):
    """Run the page's commands and sessions, which must give what it shows. Returns its text."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "docs" / page).read_text(), {}
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, "example", None, 0)
            failures = []
            doctest.DocTestRunner().run(session, out=failures.append, clear_globs=False)
            assert not failures, "".join(failures)
            names = session.globs
            continue
        assert block.startswith("$ commdet ")
        for step in block.split("$ commdet ")[1:]:
            command, *shown = step.splitlines()
            status, printed, log = commdet_no_jvm(*command.split())
            assert status == 0, log
            assert [line for line in shown if line not in printed] == [], printed
    return text


def test_the_linkage_example_gives_what_it_shows(commdet_no_jvm, tmp_path, monkeypatch):
    follow("linkage.md", commdet_no_jvm, tmp_path, monkeypatch)
    assert (tmp_path / "out-shop" / "2026-03-03" / "changes").exists()


def test_the_worked_example_gives_what_it_shows(commdet_no_jvm, tmp_path, monkeypatch):
    text = follow("example.md", commdet_no_jvm, tmp_path, monkeypatch)
    (quoted,) = re.findall(r"^> (.*)", text, re.M)
    assert quoted in (tmp_path / "out-cast" / "overview" / "report.html").read_text()
    assert (tmp_path / "out-cast" / "rooms" / "report.html").exists()
