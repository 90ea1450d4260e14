"""What the report's charts share: size, colours, axes, and saving as an image inside the page."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from commdet_spark.core.arrays import Array

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
GREY = "#B0B0B0"


class Panel(NamedTuple):
    title: str
    caption: str
    image: str  # a data URI, in which no name can act as markup


def axes(x: str, y: str) -> Axes:
    figure = Figure(figsize=(5.2, 3.3))
    figure.subplots_adjust(left=0.19, right=0.96, bottom=0.16, top=0.95)
    plot = figure.add_subplot(xlabel=x, ylabel=y)
    plot.spines[["top", "right"]].set_visible(False)
    plot.set_prop_cycle(color=COLOURS)
    for axis in (plot.xaxis, plot.yaxis):
        axis.set_major_formatter(FuncFormatter(_number))
        axis.set_major_locator(MaxNLocator(5))
    return plot


def count_axis(plot: Axes, which: str, values: Sequence[float] | Array) -> None:
    """An axis of counts: logarithmic if they span enough, else with whole-number ticks."""
    axis, low, high = getattr(plot, f"{which}axis"), min(values), max(values)
    if low > 0 and high > 30 * low:
        getattr(plot, f"set_{which}scale")("log")
        axis.set_major_locator(LogLocator(numticks=7))
        axis.set_minor_formatter(NullFormatter())
        axis.set_major_formatter(FuncFormatter(_number))
    else:
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _number(value: float, position: object = None) -> str:
    return f"{value / 1e6:,.4g} M" if abs(value) >= 1e6 else f"{value:,.6g}"


def panel(plot: Axes, title: str, caption: str) -> Panel:
    stream = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "commdet"}
    with matplotlib.rc_context(settings):
        cast(Figure, plot.figure).savefig(stream, format="svg", dpi=130, metadata={"Date": None})
    image = "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
    return Panel(title, caption, image)
