from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from commdet_spark.cli.job import Call, Job
from commdet_spark.cli.membership_options import TruthOptions
from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, option
from commdet_spark.methods.bigclam.options import BigclamOptions
from commdet_spark.methods.outcome import Outcome

if TYPE_CHECKING:
    from commdet_spark.graph.model import Graph

_PARTS = ("leiden", "bigclam", "triangles")
_PAGE = "report.html"


@dataclass(frozen=True)
class _Analysis(Options):
    k: int | str = BigclamOptions.borrow("k")
    resolution: float = option(1.0, "higher values give smaller communities", float, least=0)
    null_model: bool = option(False, "also run Leiden on a rewired graph of the same degrees", bool)


@dataclass(frozen=True)
class _Page(Options):
    graph: str | None = option(None, "the run's input, if it has moved", str, metavar="PATH")
    no_graph: bool = option(False, "leave out the pictures that need the edges", bool)


def _analyze(call: Call) -> str:
    from commdet_spark.methods.analysis import run_analysis

    options, truth = call.options(_Analysis), call.memberships("truth")
    outcomes = run_analysis(
        call.graph, options.k, options.resolution, options.null_model, truth, call.run
    )
    headline = "\n".join(f"{name}: {call.save(found, name)}" for name, found in outcomes.items())
    whole = Outcome(
        {}, {name: found.result for name, found in outcomes.items()}, options.as_dict(), ""
    )
    call.save(whole)
    with call.run.phase("report"):
        _write_page(call, call.graph)
    call.save(whole)  # again, with the page's own time
    return f"{headline}\nOpen {call.values['output'].rstrip('/')}/{_PAGE}"


def _report(call: Call) -> str:
    from commdet_spark.io.results import read_summary

    summary, options = read_summary(call.folder), call.options(_Page)
    drawn = summary["job"] == "analyze" or (call.folder / "memberships").exists()
    _write_page(call, _graph_again(call, summary) if drawn and not options.no_graph else None)
    return f"Written to {call.folder / _PAGE}"


def _graph_again(call: Call, summary: dict[str, Any]) -> Graph:
    from commdet_spark.io.read.edges import read_graph

    read = summary.get("input", {"path": None, "options": {}})
    path = call.options(_Page).graph or read["path"]
    directed = summary["graph"].get("directed", False)
    advice = "Give the run's input with --graph, or add --no-graph."
    if path is None:
        raise InputError(f"The run's graph came from Python, not from a file. {advice}")
    try:
        found = read_graph(call.engine, path, read["options"], None, call.run, directed)
        graph = found.graph.gathered()
    except InputError as error:
        raise InputError(f"{error} {advice}") from None
    if any(summary["graph"][name] != getattr(graph, name) for name in ("nodes", "edges")):
        raise InputError(f"{path} is not the graph that the run read. {advice}")
    return graph


def _write_page(call: Call, graph: Graph | None) -> None:
    from commdet_spark.io.read.tables import read_table
    from commdet_spark.io.results import read_summary
    from commdet_spark.report.page import Part, render, tables_read

    summary = read_summary(call.folder)
    folders = (
        [call.folder / name for name in _PARTS] if summary["job"] == "analyze" else [call.folder]
    )
    parts = []
    for folder in folders:
        own = read_summary(folder)
        names = (name for name in tables_read(own) if (folder / name).exists())
        parts.append(Part(own, {name: read_table(folder / name) for name in names}))
    (call.folder / _PAGE).write_whole(render(summary, parts, graph).encode())


JOBS = (
    Job(
        "analyze",
        "triangles, Leiden and BigCLAM, with a report to look at",
        (_Analysis, TruthOptions),
        _analyze,
        inputs=("truth",),
        rehearsal="commdet_spark.methods.bigclam.rehearsal",
    ),
    Job("report", "make the page for an earlier result", (_Page,), _report, False, in_place=True),
)
