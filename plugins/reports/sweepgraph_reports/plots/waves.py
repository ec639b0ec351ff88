"""Latency against level, and aligned responses."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Condition, LevelSeries, Outcome, Result, Trace, wording

from ..plot import Panel, Plot, as_text, time_unit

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
        yield as_text(own) if own else "broadband" if len(series) > 1 else None


def _by_ear(result: Result, wave: str) -> Iterator[tuple[str, Result]]:
    """A heading and the rows that show a wave, for each subject and ear."""
    ears: dict[Condition, list[Outcome]] = {}
    for row in _with(wave, result.conditions):
        ears.setdefault(row.condition.without("stimulus", "frequency", "level"), []).append(row)
    for ear, rows in ears.items():
        yield f"{ear} " if len(ears) > 1 else "", replace(result, conditions=rows)


def plot_growth(ax: Axes, result: Result) -> None:
    """The amplitude of wave I against level, with each series' slope."""
    series = LevelSeries.group(_with("i", result.conditions))
    for name, own in zip(_names(series), series.values(), strict=True):
        rows = list(own.values())
        slope = wording.describe_value("wave_i_slope", rows[0].values.get("wave_i_slope"))
        amplitudes = [row.values["wave_i_amplitude"] * 1e6 for row in rows]
        label = ": ".join(filter(None, [name, slope])) or "wave I"
        ax.plot(list(own), amplitudes, "o-", ms=3, lw=1, label=label)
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
    for index, (name, own) in enumerate(zip(_names(series), series.values(), strict=True)):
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
            colour = f"C{index % 10}"
            ax.vlines(levels, *(np.transpose(ends) - onset + drawn) * 1e3, color=colour, lw=1)
            label = (name if wave == "v" else None) if name else f"wave {wave.upper()}"
            ax.plot(levels, drawn * 1e3, marker=marker, ms=4, lw=1, color=colour, label=label)
    ax.set_xlabel(f"Level ({wording.level_unit(result.level_unit)})")
    ax.set_ylabel(f"Latency from the {'offset' if offset else 'onset'} (ms)")
    ax.legend(fontsize=7)


class Latency(Plot):
    """The latency of wave V (circles), and of III (squares) and I (triangles) where they stand out
    from the noise. Bars, where there are any, are bootstrap intervals."""

    name = "latency"
    title = "Latency against level"
    order = 22
    pooled = ("average",)

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, own in _by_ear(result, "v"):
            rows = own.conditions
            yield heading or "From the stimulus's onset", partial(plot_latency, result=own)
            ends = [
                (r.values["wave_v_latency"], r.values.get("wave_v_offset_latency")) for r in rows
            ]
            if any(offset is not None and onset - offset > 5e-4 for onset, offset in ends):
                yield f"{heading}From its end", partial(plot_latency, result=own, offset=True)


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
        colour = "#b2182b" if name == "aligned sum" else "black"
        ax.plot(times, wave * 1e6 + place, color=colour, lw=1)
        if index < len(data["bands"]) and np.isfinite(latency := data["latencies"][index] * 1e3):
            ax.plot(
                latency, np.interp(latency, times, wave) * 1e6 + place, "v", color="#b2182b", ms=4
            )
    ax.set_yticks(places, list(rows))
    ax.set_xlabel("Time from the stimulus's end (ms)")
    ax.secondary_yaxis("right").set_ylabel("µV")


class Stacked(Plot):
    """The frequency-specific responses with their waves V, the broadband response, and the sums
    before and after aligning those waves. A band without a mark is not in the aligned sum."""

    name = "stacked"
    title = "Stacked responses"
    order = 8
    size = (4.6, 5.6)

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("stacked"):
            yield str(trace.condition), partial(plot_stacked, trace=trace)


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
            yield str(trace.condition), partial(plot_latency_corrected, trace=trace)
