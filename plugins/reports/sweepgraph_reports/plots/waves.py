"""Latency against level, and aligned responses."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from sweepgraph import Condition, LevelSeries, Outcome, Result, Trace, wording
from sweepgraph_features.waves.normal import ranges_of

from ..front.waves import normal_range
from ..plot import Panel, Plot, as_text, ear_colour, shades, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = {"v": "o", "iii": "s", "i": "^"}


def _with(wave: str, rows: Sequence[Outcome]) -> list[Outcome]:
    return [
        row
        for row in rows
        if row.condition.level is not None
        and np.isfinite(row.values.get(f"wave_{wave}_latency") or np.nan)
    ]


def _names(series: Collection[Condition]) -> Iterator[str | None]:
    """What tells each series from the others."""
    shared = set.intersection(*(set(condition.items()) for condition in series))
    for condition in series:
        own = condition.without(*(key for key, _ in shared))
        yield as_text(wording.named(own)) if own else "broadband" if len(series) > 1 else None


def _colours(series: Collection[Condition]) -> list[Any]:
    first = next(iter(series), Condition())
    if len(series) == 1 or len({wording.side(own) for own in series}) > 1:
        return [ear_colour(own) for own in series]
    return shades(first, len(series))


def _plot_ranges(
    ax: Axes, result: Result, rows: Sequence[Outcome], name: str, scale: float
) -> None:
    """The lab's normal range at each row's level, as a grey box."""
    ranges = ranges_of(result.traces_of("normal_ranges"))
    for row in rows:
        if normal := normal_range(ranges, name, row.condition, result.level_unit):
            # A range that is open at one end is drawn to a little beyond the value.
            low = np.nan_to_num(normal.low, nan=0.9 * min(row.values[name], normal.high))
            high = np.nan_to_num(normal.high, nan=1.1 * max(row.values[name], normal.low))
            ax.vlines(row.condition["level"], low * scale, high * scale, "0.85", lw=12, zorder=0)


def _by_ear(result: Result, wave: str) -> Iterator[tuple[str, Result]]:
    """A heading and the rows that show a wave, for each subject and ear."""
    ears: dict[Condition, list[Outcome]] = {}
    for row in _with(wave, result.conditions):
        ears.setdefault(row.condition.without("stimulus", "frequency", "level"), []).append(row)
    for ear, rows in ears.items():
        yield wording.named(ear), replace(result, conditions=rows)


def plot_growth(ax: Axes, result: Result) -> None:
    """The amplitude of wave I against level, with each series' slope."""
    series = LevelSeries.group(_with("i", result.conditions))
    for name, own, colour, marker in zip(
        _names(series), series.values(), _colours(series), cycle("os^vDP*"), strict=False
    ):
        rows = list(own.values())
        slope = wording.describe_value("wave_i_slope", rows[0].values.get("wave_i_slope"))
        amplitudes = [row.values["wave_i_amplitude"] * 1e6 for row in rows]
        label = ": ".join(filter(None, [name, slope])) or "wave I"
        ax.plot(list(own), amplitudes, marker=marker, ms=3.5, lw=1, color=colour, label=label)
        _plot_ranges(ax, result, rows, "wave_i_amplitude", 1e6)
    ax.set(xlabel=f"Level ({wording.level_unit(result.level_unit)})", ylabel="Wave I (µV)")
    ax.set_ylim(bottom=0)
    ax.legend(fontsize=7)


class Growth(Plot):
    """Wave I from peak to trough, where it is visible, and the slope of a straight line."""

    name = "growth"
    title = "Growth of wave I"
    order = 21

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, own in _by_ear(result, "i"):
            if any(row.values.get("wave_i_slope") for row in own.conditions):
                yield heading, partial(plot_growth, result=own)


def plot_latency(ax: Axes, result: Result, offset: bool = False) -> None:
    """Each visible wave's latency against level, from the stimulus's onset or its ``offset``."""
    series = LevelSeries.group(_with("v", result.conditions))
    for name, own, colour in zip(_names(series), series.values(), _colours(series), strict=True):
        for wave, marker in _MARKERS.items():
            if not (shown := _with(wave, list(own.values()))):
                continue
            key, levels = f"wave_{wave}", [row.condition["level"] for row in shown]
            onset = np.array([row.values[f"{key}_latency"] for row in shown])
            drawn = (
                np.array([row.values[f"{key}_offset_latency"] for row in shown])
                if offset
                else onset
            )
            ends = [row.values.get(f"{key}_latency_interval", [np.nan] * 2) for row in shown]
            if not offset:
                _plot_ranges(ax, result, shown, f"{key}_latency", 1e3)
            ax.vlines(levels, *(np.transpose(ends) - onset + drawn) * 1e3, color=colour, lw=1)
            label = (name if wave == "v" else None) if name else f"wave {wave.upper()}"
            ax.plot(levels, drawn * 1e3, marker=marker, ms=4, lw=1, color=colour, label=label)
    ax.set_xlabel(f"Level ({wording.level_unit(result.level_unit)})")
    ax.set_ylabel(f"Latency from the {'offset' if offset else 'onset'} (ms)")
    ax.legend(fontsize=7)


class Latency(Plot):
    """The latency of wave V (circles), and of III (squares) and I (triangles) where they stand out
    from the noise. Thin bars are 95% intervals, and any grey boxes the lab's normal ranges."""

    name = "latency"
    title = "Latency against level"
    order = 22
    pooled = ("average",)

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, own in _by_ear(result, "v"):
            rows = own.conditions
            yield heading, partial(plot_latency, result=own)
            ends = [
                (r.values["wave_v_latency"], r.values.get("wave_v_offset_latency")) for r in rows
            ]
            if any(offset is not None and onset - offset > 5e-4 for onset, offset in ends):
                yield (
                    ", ".join(filter(None, [heading, "from the stimulus's end"])),
                    partial(plot_latency, result=own, offset=True),
                )


def plot_stacked(ax: Axes, trace: Trace) -> None:
    """A ``stacked`` trace: the bands, their plain and aligned sums, and the broadband response."""
    data, times = trace.data, trace.data["times"] * 1e3
    rows = {f"{f:g} Hz": band for f, band in zip(data["frequencies"], data["bands"], strict=True)}
    names = {"broadband": "broadband", "summed": "sum", "stacked": "aligned sum"}
    rows |= {name: data[key] for key, name in names.items() if key in data}
    places, floor = [], 0.0
    for index, (name, wave) in enumerate(rows.items()):
        places.append(place := floor - wave.max() * 1e6)
        floor = place + (wave.min() - 0.15 * np.ptp(wave)) * 1e6
        colour = "#1b7837" if name == "aligned sum" else ear_colour(trace.condition)
        ax.plot(times, wave * 1e6 + place, color=colour, lw=1)
        if index < len(data["bands"]) and np.isfinite(latency := data["latencies"][index] * 1e3):
            ax.plot(
                latency, np.interp(latency, times, wave) * 1e6 + place, "v", color="#1b7837", ms=4
            )
    ax.set_yticks(places, list(rows))
    ax.set_xlabel("Time from the stimulus's end (ms)")
    ax.secondary_yaxis("right").set_ylabel("µV")


class Stacked(Plot):
    """The frequency-specific responses with their waves V, the broadband response, and the sums
    before and after aligning those waves. A band without a mark is not in the aligned sum."""

    name = "stacked"
    title = "Stacked responses"
    order = 5
    size = (4.6, 5.6)

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in reversed(result.traces_of("stacked")):
            yield (
                wording.named(trace.condition, result.level_unit),
                partial(plot_stacked, trace=trace),
            )


def plot_latency_corrected(ax: Axes, trace: Trace) -> None:
    """A ``latency_corrected`` trace."""
    scale, label = time_unit(trace.data["times"][-1])
    for name, colour in ("plain", "0.6"), ("corrected", "black"):
        ax.plot(trace.data["times"] * scale, trace.data[name] * 1e6, color=colour, label=name)
    ax.set(xlabel=label, ylabel="µV")
    ax.legend(fontsize=7)


class LatencyCorrected(Plot):
    """The average before and after aligning blocks of sweeps. Aligned noise grows too."""

    name = "latency_corrected"
    title = "Latency-corrected averages"
    order = 24

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("latency_corrected"):
            yield (
                wording.named(trace.condition, result.level_unit),
                partial(plot_latency_corrected, trace=trace),
            )
