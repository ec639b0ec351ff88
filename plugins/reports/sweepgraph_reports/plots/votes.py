"""Votes against a sequential plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Result, Trace

from ..plot import COLOURS, Panel, Plot
from .levels import series_with_baseline, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_votes(ax: Axes, traces: Sequence[Trace]) -> None:
    """``votes`` traces between their plan's boundaries (Hoppe et al. 2001, Fig. 4)."""
    plan = max(traces, key=lambda trace: len(trace.data["yes"])).data
    votes = np.arange(len(plan["upper"]))
    upper = np.where(plan["upper"] <= votes, plan["upper"], np.nan)
    lower = np.where(plan["lower"] >= 0, plan["lower"], np.nan)
    ax.step(votes, upper, where="mid", color=COLOURS["present"], label="response")
    ax.step(votes, lower, where="mid", color=COLOURS["absent"], label="no response")
    ax.plot(votes, votes * plan["chance"], "k:", lw=1, label="noise")
    for trace, style in styled(traces):
        yes = trace.data["yes"]
        ax.plot(yes, marker="o", ms=4, markevery=[len(yes) - 1], **style)
    ax.set(xlabel="Votes that count", ylabel="Votes of yes")
    ax.legend(fontsize=7)


class Votes(Plot):
    """The running count of yes, until it meets a boundary or the sweeps left are too few. By
    default a sweep counts only if it and its negative vote differently, so that noise votes yes
    half the time."""

    name = "votes"
    title = "Votes against the plan"
    order = 20

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, traces in series_with_baseline(result.traces_of("votes")):
            yield heading, partial(plot_votes, traces=traces)
