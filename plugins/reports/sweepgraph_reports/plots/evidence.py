"""The evidence for each decision."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Condition, Result, Trace, wording

from ..plot import Panel, Plot, as_text, shades
from .levels import series_with_baseline

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_evidence(ax: Axes, traces: Sequence[Trace]) -> None:
    """``evidence`` traces against the sweeps, each less its own boundary, which thus lies at 0."""
    _plot(ax, traces, ())


def _plot(ax: Axes, traces: Sequence[Trace], doubted: Collection[Condition]) -> None:
    from matplotlib.ticker import LogLocator

    heard = [{*trace.condition.items()} for trace in traces if not trace.condition.control]
    shared = dict(set.intersection(*heard)) if heard else {}
    shared.pop("level", None)
    colours = shades(traces[-1].condition, len(traces)) if traces else []
    for trace, shade in zip(traces, colours, strict=True):
        own, margin = trace.condition, trace.data["evidence"] - trace.data["boundary"]
        sweeps, margin = trace.data["sweeps"][np.isfinite(margin)], margin[np.isfinite(margin)]
        if not len(sweeps):
            continue
        colour = "0.6" if own.control else shade
        label = as_text(wording.named(own.without("ear") if own.control else own.without(*shared)))
        ax.plot(sweeps, margin, color=colour, lw=1.1, label=label or "evidence")
        marker = "X" if margin[-1] > 0 and own in doubted else "o"
        face = colour if margin[-1] > 0 else "white"
        ax.plot(sweeps[-1], margin[-1], marker, color=colour, mfc=face, zorder=3)
    handles, labels = ax.get_legend_handles_labels()
    boundary = ax.axhline(0, color="black", lw=0.9, ls="--")
    ax.set(xscale="log", xlabel="Sweeps", ylabel="Evidence above the boundary")
    low, high = ax.get_xlim()
    ax.set_xlim(max(0.8, min(low, high / 4)), max(high, 4))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.legend(
        [boundary, *handles[::-1]],
        ["boundary", *labels[::-1]],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=7,
        ncols=1 + len(traces) // 21,
        labelspacing=0.25,
    )


class Evidence(Plot):
    """Each test's evidence, against the boundary that chance seldom passes. A filled dot is a
    response found, and an open dot none. A cross passed the boundary, but not another check."""

    name = "evidence"
    title = "Evidence as sweeps accrue"
    order = 20
    size = (4.6, 3.6)

    def panels(self, result: Result) -> Iterator[Panel]:
        found = [trace for trace in result.traces_of("evidence") if len(trace.data["sweeps"])]
        doubted = {row.condition for row in result.conditions if row.decision == "inconclusive"}
        for heading, traces in series_with_baseline(found):
            yield heading, partial(_plot, traces=traces, doubted=doubted)
