"""The evidence behind each threshold of an audiogram."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from sweepgraph import Outcome, Result, Threshold, Trace, wording

from ..plot import Panel, Plot, as_text, ear_colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The standard errors on each side of a 90% interval.
_NINETY = 1.645


def _plot_sizes(
    ax: Axes, trace: Trace, found: Threshold, rows: Sequence[Outcome], unit: str
) -> None:
    data, colour, reading = trace.data, ear_colour(found.condition), wording.read(found, rows)
    scale, label = (
        (1e9, "Amplitude (nV)") if data["in_volts"] else (1.0, "Amplitude (uncalibrated)")
    )
    ends = [*data["levels"], *(reading.interval or ())]
    ax.set(xlim=(min(ends) - 5, max(ends) + 5), ylabel=label)
    ax.set_xlabel(f"Level ({wording.level_unit(unit)})")
    ax.axhline(0, color="0.6", lw=0.6)
    heard = {row.condition.level for row in rows if row.decision == "present"}
    for level, size, error in zip(data["levels"], data["sizes"], data["errors"], strict=True):
        face = colour if level in heard else "white"
        reach = _NINETY * error * scale
        ax.errorbar(level, size * scale, reach, fmt="o", color=colour, lw=0.8, mfc=face)
    if found.threshold is not None:
        ax.set_ylim(ax.get_ylim())
        lower, middle, upper = data["curves"] * scale
        ax.fill_between(data["curve_levels"], lower, upper, color=colour, alpha=0.12, lw=0)
        ax.plot(data["curve_levels"], middle, color=colour, lw=1)
        ax.axvline(found.threshold, color="black", lw=0.9, ls="--")
    if reading.interval:
        ax.axvspan(*reading.interval, color="0.9", lw=0, zorder=0)
    ax.text(0.98, 0.03, as_text(reading.text(unit)), transform=ax.transAxes, fontsize=7, ha="right")


class Sizes(Plot):
    """The amplitude of the main wave at each level, with its 90% interval. A filled dot is a
    response that was shown by itself. The band holds 90% of the growth curves that fit. The dashed
    line is the threshold, and the grey strip its 90% interval."""

    name = "sizes"
    title = "The evidence for each threshold"
    order = 26
    size = (3.4, 2.6)

    def panels(self, result: Result) -> Iterator[Panel]:
        traces = {trace.condition: trace for trace in result.traces_of("sizes")}
        series = sorted(result.series(), key=lambda own: wording.right_first(own[0].condition))
        for found, rows in series:
            if trace := traces.get(found.condition):
                draw = partial(_plot_sizes, trace=trace, found=found, rows=rows)
                yield wording.named(found.condition), partial(draw, unit=result.level_unit)
