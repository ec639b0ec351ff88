"""The two polarities of a stimulus, drawn apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Result, Trace, wording

from ..plot import Panel, Plot, time_unit
from .averages import level_name, scale_bar
from .levels import series_with_baseline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = 5


def plot_polarities(ax: Axes, result: Result, traces: Sequence[Trace]) -> None:
    """``polarities`` traces above one another, loudest on top."""
    found = {row.condition: row.values.get("microphonic") for row in result.conditions}
    step = 0.9 * max(np.ptp([t.data["positive"], t.data["negative"]]) for t in traces) or 1e-6
    scale, label = time_unit(max(trace.data["times"][-1] for trace in traces))
    for row, trace in enumerate(traces):
        for name, colour in ("positive", "#7b3294"), ("negative", "#008837"):
            wave = trace.data[name] / step + row
            ax.plot(
                trace.data["times"] * scale, wave, color=colour, lw=1, label=None if row else name
            )
        if found.get(trace.condition) == "present":
            where = ax.get_yaxis_transform()
            ax.text(1.01, row, "they differ", transform=where, va="center", fontsize=8)
    ax.set_yticks(range(len(traces)), [level_name(trace.condition) for trace in traces])
    ax.set(xlabel=label, ylabel=f"Level ({wording.level_unit(result.level_unit)})")
    scale_bar(ax, step)
    ax.legend(fontsize=7, loc="lower right", ncols=2)


class Polarities(Plot):
    """The average of each polarity, at the loudest levels. A neural response is the same in both.
    A cochlear microphonic inverts, and so does a stimulus artefact."""

    name = "polarities"
    title = "The two polarities"
    order = 12
    size = (4.6, 4.2)

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, traces in series_with_baseline(result.traces_of("polarities")):
            controls = [trace for trace in traces[:-_MOST_LEVELS] if trace.condition.control]
            shown = controls + traces[-_MOST_LEVELS:]
            yield heading, partial(plot_polarities, result=result, traces=shown)
