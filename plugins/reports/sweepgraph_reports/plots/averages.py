"""Averages and the sweeps behind them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Condition, LevelSeries, Result, Trace, wording
from sweepgraph_features.waves.normal import ranges_of

from ..front.waves import normal_range
from ..plot import COLOURS, Panel, Plot, as_text, ear_colour, time_unit
from ..series import WAVES
from .levels import series_with_baseline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NORMAL = "the lab's normal range"
_PEAKS = {"p1": "P1", "n1": "N1", "p2": "P2"}
_MARKED = {f"wave_{wave}": wave.upper() for wave in WAVES} | _PEAKS
# In seconds: a window that ends later is a cortical one, and so much is shown before its stimulus.
_CORTICAL, _BEFORE = 0.1, 0.1


def plot_waterfall(ax: Axes, result: Result, traces: Sequence[Trace] | None = None) -> None:
    """Averages above one another, loudest on top, with A/B halves, waves and the threshold.

    ``traces`` are the ``average`` traces to draw; by default all of the result's. One ear's are
    drawn on the scale and the rows that they share with the other's.
    """
    traces = result.traces_of("average") if traces is None else traces
    both, rows, names = _with_other_ear(result, traces)
    outcomes = {row.condition: row for row in result.conditions}
    windows = np.array([trace.data["window"] for trace in both])
    start, end = _start(windows.min(), windows.max(), both), windows.max()
    sizes = [np.ptp(trace.data["mean"][0][trace.data["times"] >= start]) for trace in both]
    # Scaled to the loudest response, those near threshold would be flat lines.
    step = max(0.9 * float(np.median(sizes)), max(sizes) / (1 + len(names) / 5)) or 1e-6
    scale, label = time_unit(end)
    marked, ranges = threshold_marks(result), ranges_of(result.traces_of("normal_ranges"))
    marks: dict[str, list[tuple[float, float]]] = {}
    for row, trace in zip(rows, traces, strict=True):
        shown = (trace.data["times"] >= start - 0.01 * end) & (trace.data["times"] <= 1.01 * end)
        times, colour = trace.data["times"][shown] * scale, ear_colour(trace.condition)
        mean, a, b = (trace.data[name][0][shown] / step + row for name in ("mean", "a", "b"))
        if np.isfinite(b).any():
            ax.plot(times, a, times, b, color=colour, alpha=0.28, lw=0.6)
        ax.plot(times, mean, color=colour, lw=1.0)
        outcome = outcomes.get(trace.condition)
        _judge(ax, row, (outcome.decision if outcome else None) or "", marked.get(trace.condition))
        for name in _MARKED:
            latency = outcome.values.get(f"{name}_latency") if outcome else None
            if latency is not None and np.isfinite(latency):
                place = latency * scale, np.interp(latency * scale, times, mean)
                marks.setdefault(name, []).append(place)
            key = f"{name}_latency"
            if normal := normal_range(ranges, key, trace.condition, result.level_unit):
                limits = np.fmax(normal.low, start) * scale, np.fmin(normal.high, end) * scale
                within = np.interp(np.linspace(*limits, 20), times, mean)
                bottom, top = within.min() - 0.12, within.max() + 0.12
                ax.fill_between(limits, bottom, top, color="0.87", lw=0, zorder=0, label=_NORMAL)
    if boxes := ax.get_legend_handles_labels()[0]:
        ax.legend(boxes[:1], [_NORMAL], loc="lower right", fontsize=7, borderaxespad=0)
    # Blanks as wide as the widest word, so that the two ears' axes are equally wide.
    ax.text(1.01, 0, "\u2007" * 14, transform=ax.transAxes, fontsize=7)
    for name, places in marks.items():
        ax.plot(*np.transpose(places), "o", ms=2.5, color="black")
        for place in places if name in _PEAKS or len(marks) <= 3 else places[-1:]:
            away = 0, -10 if name == "n1" else 3
            ax.annotate(
                _MARKED[name], place, away, textcoords="offset points", ha="center", fontsize=8
            )
    if start < 0:
        ax.axvline(0, color="0.5", lw=0.6, ls=":")
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel=label, xlim=(start * scale, end * scale))
    ax.set_ylim(min(ax.get_ylim()[0], -0.6), max(ax.get_ylim()[1], len(names) - 0.4) + 0.1)
    if any(trace.condition.level is not None for trace in traces):
        ax.set_ylabel(f"Level ({wording.level_unit(result.level_unit)})")
    scale_bar(ax, step)


def _with_other_ear(
    result: Result, traces: Sequence[Trace]
) -> tuple[list[Trace], list[int], list[str]]:
    """The traces and their fellows in the other ear, each given one's row, and the rows' names."""
    sides = {wording.side(trace.condition) for trace in traces} - {None}
    series = {(trace.node, trace.condition.without("ear", "level")) for trace in traces}
    fellows = [
        trace
        for trace in (result.traces_of("average") if len(sides) == 1 else ())
        if wording.side(trace.condition) not in (None, *sides)
        and (trace.node, trace.condition.without("ear", "level")) in series
    ]
    levels = all(own.condition.level is not None or own.condition.control for own in traces)
    if levels:
        names = [level_name(trace.condition) for trace in traces]
    else:
        shared = set.intersection(*({*own.condition.items()} for own in traces))
        differing = (own.condition.without(*dict(shared)) for own in traces)
        names = [as_text(wording.named(own, result.level_unit)) for own in differing]
    if not (fellows and levels and len({*names}) == len(names)):
        return [*traces, *fellows], list(range(len(traces))), names
    ranked = sorted(
        [*traces, *fellows], key=lambda t: (not t.condition.control, t.condition.level or 0)
    )
    every = list(dict.fromkeys(level_name(trace.condition) for trace in ranked))
    return ranked, [every.index(name) for name in names], every


def _judge(ax: Axes, row: int, decision: str, mark: str | None) -> None:
    """Write a row's decision beside it, and shade it if it is a threshold."""
    sure = mark is not None and "doubt" not in mark
    colour = (
        COLOURS.get(decision) if mark is None else COLOURS["present" if sure else "inconclusive"]
    )
    if mark and "or lower" not in mark:
        ax.axhspan(row - 0.5, row + 0.5, color=colour, alpha=0.11, lw=0)
    where, weight = ax.get_yaxis_transform(), "bold" if mark else None
    ax.text(
        1.01,
        row,
        mark or decision,
        transform=where,
        va="center",
        fontsize=7,
        color=colour,
        weight=weight,
    )


def threshold_marks(result: Result) -> dict[Condition, str]:
    """The conditions at a threshold, each with the words that mark it.

    A threshold that is corrected or fitted lies at no trace, so the lowest response is marked.
    """
    counts = Counter(found.condition for found in result.thresholds)
    marks: dict[Condition, list[str]] = {}
    for found in result.thresholds:
        if found.threshold is None:
            continue
        level, reading = found.values.get("response_level", found.threshold), wording.read(found)
        word = as_text(found.node) if counts[found.condition] > 1 else "threshold"
        if level != found.threshold:
            word = "lowest\nresponse"
        elif reading.state == "bound":
            word += "\nhere or lower"
        word += "\nin doubt" if reading.doubtful else ""
        marks.setdefault(found.condition.with_labels(level=level), []).append(word)
    return {condition: "\n".join(words) for condition, words in marks.items()}


def _start(first: float, last: float, traces: Sequence[Trace]) -> float:
    """The time axis starts at the stimulus or before, unless the window lies far from it."""
    if first >= 0.4 * last:
        return first
    earliest = min(float(trace.data["times"][0]) for trace in traces)
    return min(first, 0, max(earliest, -_BEFORE) if last > _CORTICAL else 0)


def level_name(condition: Condition) -> str:
    """A condition's mark on an axis of levels."""
    if condition.spontaneous:
        return "none"
    if condition.control:
        return "clamped"
    level = condition.level
    return as_text(wording.named(condition)) if level is None else wording.decibels(level)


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
    """The average of all good sweeps, over any halves (pale), which agree where there is a
    response. Positive is up."""

    name = "waterfall"
    title = "Averages"
    order = 10
    size = (4.6, 6.0)
    pooled = ("average",)

    def panels(self, result: Result) -> Iterator[Panel]:
        # An emission's average is a pressure, and has a plot of its own.
        averages = [] if result.traces_of("emission") else result.traces_of("average")
        for heading, traces in series_with_baseline(averages, together=True):
            first, *others = traces[0].data["channels"]
            channel = f"channel {first}" if others else ""
            draw = partial(plot_waterfall, result=result, traces=traces)
            yield ", ".join(filter(None, [heading, channel])), draw


def plot_sweep_image(ax: Axes, trace: Trace) -> None:
    """A ``sweep_image`` trace: one row of colour for each sweep."""
    sweeps, times = trace.data["sweeps"] * 1e6, trace.data["times"]
    scale, label = time_unit(times[-1])
    limit = float(np.percentile(np.abs(sweeps), 95)) or 1.0
    extent = times[0] * scale, times[-1] * scale, 0.5, len(sweeps) + 0.5
    image = ax.imshow(
        sweeps, "PuOr_r", aspect="auto", origin="lower", extent=extent, vmin=-limit, vmax=limit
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
                yield (
                    wording.named(trace.condition, result.level_unit),
                    partial(plot_sweep_image, trace=trace),
                )
