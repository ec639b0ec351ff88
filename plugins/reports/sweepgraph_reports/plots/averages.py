"""Averages and the sweeps behind them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Condition, LevelSeries, Result, Trace, wording

from ..plot import COLOURS, WAVE_COLOURS, Panel, Plot, as_text, time_unit
from .levels import series_with_baseline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAVES = ("I", "II", "III", "IV", "V")


def plot_waterfall(ax: Axes, result: Result, traces: Sequence[Trace] | None = None) -> None:
    """Averages above one another, loudest on top, with A/B halves, waves and the threshold.

    ``traces`` are the ``average`` traces to draw; by default all of the result's.
    """
    traces = result.traces_of("average") if traces is None else traces
    outcomes = {row.condition: row for row in result.conditions}
    sizes = [np.ptp(trace.data["mean"][0]) for trace in traces]
    # Scaled to the loudest response, those near threshold would be flat lines.
    step = max(0.9 * float(np.median(sizes)), max(sizes) / 4) or 1e-6
    scale, label = time_unit(max(trace.data["times"][-1] for trace in traces))
    levels = any("level" in trace.condition for trace in traces)
    marked = threshold_marks(result)
    marks: dict[str, list[tuple[float, float]]] = {}
    for row, trace in enumerate(traces):
        times, mean = trace.data["times"] * scale, trace.data["mean"][0] / step + row
        outcome = outcomes.get(trace.condition)
        decision = (outcome.decision if outcome else None) or ""
        for half, colour in ("a", "#7fb2d9"), ("b", "#e8a36b"):
            if np.isfinite(trace.data["b"]).any():
                ax.plot(times, trace.data[half][0] / step + row, color=colour, lw=0.6)
        ax.plot(times, mean, color="black", lw=1.0)
        if found := marked.get(trace.condition):
            ax.axhspan(row - 0.5, row + 0.5, color=COLOURS["present"], alpha=0.13, lw=0)
        ax.text(
            1.01,
            row,
            found or decision,
            transform=ax.get_yaxis_transform(),
            va="center",
            fontsize=8,
            color=COLOURS.get(decision),
            weight="bold" if found else None,
        )
        for wave in _WAVES if outcome and decision in ("present", "") else ():
            latency = outcome.values.get(f"wave_{wave.lower()}_latency") if outcome else None
            if latency is not None and np.isfinite(latency):
                place = latency * scale, np.interp(latency * scale, times, mean)
                marks.setdefault(wave, []).append(place)
    for wave, places in marks.items():
        colour = WAVE_COLOURS[wave.lower()]
        ax.plot(*np.transpose(places), "o", ms=3, color=colour)
        ax.annotate(wave, places[-1], (0, 4), textcoords="offset points", ha="center", color=colour)
    ax.set_yticks(range(len(traces)), [level_name(trace.condition) for trace in traces])
    windows = np.array([trace.data["window"] for trace in traces]) * scale
    ax.set(xlabel=label, xlim=(_start(windows.min(), windows.max()), windows.max()))
    ax.set_ylabel(f"Level ({wording.level_unit(result.level_unit)})" if levels else "")
    scale_bar(ax, step)


def threshold_marks(result: Result) -> dict[Condition, str]:
    """The conditions at a threshold, each with the word that marks it."""
    counts = Counter(found.condition for found in result.thresholds)
    marks: dict[Condition, list[str]] = {}
    for found in result.thresholds:
        if found.threshold is not None:
            word = as_text(found.node) if counts[found.condition] > 1 else "threshold"
            marks.setdefault(found.condition.with_labels(level=found.threshold), []).append(word)
    return {condition: "\n".join(words) for condition, words in marks.items()}


def _start(first: float, last: float) -> float:
    """The time axis starts at the stimulus, unless the window lies far from it."""
    return min(first, 0) if first < 0.4 * last else first


def level_name(condition: Condition) -> str:
    """A condition's mark on an axis of levels."""
    if condition.spontaneous:
        return "none"
    if condition.control:
        return "clamped"
    level = condition.get("level")
    return f"{round(level, 1) + 0:g}" if isinstance(level, float) else as_text(condition)


def scale_bar(ax: Axes, step: float) -> None:
    """Draw the size of a round number of microvolts, where one unit of the axis is ``step`` V."""
    decade = 10 ** np.floor(np.log10(step / 1.5))
    volts = max(factor * decade for factor in (1, 2, 5) if factor * decade <= step / 1.5 * 1.001)
    bottom = min(ax.get_ylim()[0], -0.6) - volts / step
    where = ax.get_yaxis_transform()
    ax.plot([0.03, 0.03], [bottom, bottom + volts / step], color="black", lw=2, transform=where)
    ax.text(
        0.05,
        bottom + volts / step / 2,
        f"{volts * 1e6:g} µV",
        va="center",
        fontsize=8,
        transform=where,
    )
    ax.set_ylim(bottom=bottom - 0.1)


class Waterfall(Plot):
    """The average of all good sweeps (black), and its halves A and B, which agree where there is a
    response. Positive is up. Of several channels, the first is shown."""

    name = "waterfall"
    title = "Averages"
    order = 10
    size = (4.6, 6.0)
    pooled = ("average",)

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, traces in series_with_baseline(result.traces_of("average"), together=True):
            channel = f"channel {traces[0].data['channels'][0]}"
            draw = partial(plot_waterfall, result=result, traces=traces)
            yield ", ".join(filter(None, [heading, channel])), draw


def plot_sweep_image(ax: Axes, trace: Trace) -> None:
    """A ``sweep_image`` trace: one row of colour for each sweep."""
    sweeps, times = trace.data["sweeps"] * 1e6, trace.data["times"]
    scale, label = time_unit(times[-1])
    limit = float(np.percentile(np.abs(sweeps), 95)) or 1.0
    extent = times[0] * scale, times[-1] * scale, 0.5, len(sweeps) + 0.5
    image = ax.imshow(
        sweeps, "RdBu_r", aspect="auto", origin="lower", extent=extent, vmin=-limit, vmax=limit
    )
    ax.figure.colorbar(image, ax=ax, label="µV")
    ax.set(xlabel=label, ylabel="Sweep")


class SweepImages(Plot):
    """The first single sweeps, at the highest level of each series and at its threshold. A response
    is a vertical stripe."""

    name = "sweep_image"
    title = "Single sweeps"
    order = 30

    def panels(self, result: Result) -> Iterator[Panel]:
        marked = threshold_marks(result)
        traces = result.traces_of("sweep_image")
        loudest = {series.at(max(series)) for series in LevelSeries.group(traces).values()}
        for trace in reversed(traces):
            if trace.condition.level is None or trace.condition in loudest | marked.keys():
                yield str(trace.condition), partial(plot_sweep_image, trace=trace)
