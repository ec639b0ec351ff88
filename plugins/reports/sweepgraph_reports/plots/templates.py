"""What each level's test learnt from the louder ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import LevelSeries, Result, Trace, wording

from ..plot import Panel, Plot, ear_colour, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_templates(ax: Axes, traces: Sequence[Trace], unit: str = "dB") -> None:
    """``template`` traces above one another, loudest on top, each over its level's own sweeps."""
    scale, label = time_unit(max(trace.data["times"][-1] for trace in traces))
    for row, trace in enumerate(traces):
        for name, colour, width in (
            ("own", "#b0b0b0", 0.8),
            ("template", ear_colour(trace.condition), 1.2),
        ):
            wave = trace.data[name][0]
            height = 0.6 * wave / (np.abs(wave).max() or 1)
            ax.plot(trace.data["times"] * scale, row + height, color=colour, lw=width)
    ax.set_yticks(
        range(len(traces)), [wording.decibels(trace.condition["level"]) for trace in traces]
    )
    ax.set(xlabel=label, ylabel=f"Level ({unit})")


class Templates(Plot):
    """The shape that each level's test took from the louder levels, at its best delay, over
    the level's own sweeps up to the decision (grey). Both are weighted by the noise, so they look
    sharper than the averages, and each is scaled to its own peak."""

    name = "templates"
    title = "Templates from the louder levels"
    order = 22
    size = (4.6, 4.6)

    def panels(self, result: Result) -> Iterator[Panel]:
        found, unit = result.traces_of("template"), wording.level_unit(result.level_unit)
        nodes = {trace.node: None for trace in found}
        for node in nodes:
            for name, series in LevelSeries.group(t for t in found if t.node == node).items():
                parts = [node if len(nodes) > 1 else "", wording.named(name)]
                heading = ", ".join(filter(None, parts))
                yield heading, partial(plot_templates, traces=[*series.values()][::-1], unit=unit)
