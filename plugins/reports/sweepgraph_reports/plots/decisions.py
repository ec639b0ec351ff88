"""Thresholds, and the evidence for each decision."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from sweepgraph import Condition, LevelSeries, Result, Threshold, Trace, wording

from ..plot import Panel, Plot, as_text
from .levels import series_with_baseline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EARS = {"r": ("#d7191c", "o"), "l": ("#2c4bb6", "x")}


def _by_frequency(result: Result) -> list[Threshold]:
    # The threshold of a distortion product says nothing of what is heard.
    return [
        t
        for t in result.thresholds
        if isinstance(f := t.condition.get("frequency"), float)
        and f > 0
        and "f2" not in t.condition
    ]


def plot_audiogram(ax: Axes, result: Result) -> None:
    """Thresholds by frequency: red circles right, blue crosses left, level rising downwards."""
    thresholds = _by_frequency(result)
    shown = [0.0]
    several = len({t.condition for t in thresholds}) < len(thresholds)
    lines: dict[Condition, list[Threshold]] = {}
    # Carriers that sound together have a rate each, which then tells no curves apart.
    carriers = len({t.condition.without("rate") for t in thresholds}) == len(thresholds)
    for found in thresholds:
        series = found.condition.without("frequency", *["rate"] * carriers)
        lines.setdefault(series.with_labels(node=found.node) if several else series, []).append(
            found
        )
    # The ears' colours are a convention, so the kind of line tells other labels apart.
    others = list({series.without("ear"): None for series in lines})
    for series, own in lines.items():
        own.sort(key=lambda t: t.condition["frequency"])
        kind = others.index(series.without("ear"))
        plain = f"C{kind}" if len(others) > 1 else "black"
        colour, marker = _EARS.get(str(series.get("ear", "?")).lower()[0], (plain, "s"))
        style: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "mfc": "none",
            "ms": 9,
            "mew": 1.6,
            "ls": ("-", "--", ":", "-.")[kind % 4],
        }
        levels = [np.nan if t.threshold is None else t.threshold for t in own]
        ax.plot(
            [t.condition["frequency"] for t in own],
            levels,
            label=as_text(series) if series else None,
            **style,
        )
        shown += [level for level in levels if not np.isnan(level)]
        for missing in (t for t in own if t.threshold is None):
            tested = LevelSeries.group(result.conditions).get(missing.condition, ())
            place = missing.condition["frequency"], max(tested, default=0)
            ax.plot(*place, **style)
            arrow = {"arrowstyle": "<-", "color": colour, "shrinkB": 5}
            ax.annotate(
                "",
                place,
                (-14 if marker == "o" else 14, -16),
                textcoords="offset points",
                arrowprops=arrow,
            )
            shown.append(place[1])
    frequencies = [t.condition["frequency"] for t in thresholds]
    lowest = min(250, *frequencies) if min(frequencies) < 4000 else min(frequencies)
    first, last = np.floor(np.log2(lowest / 125)), np.ceil(np.log2(max(8000, *frequencies) / 125))
    octaves = 125 * 2 ** np.arange(first, last + 1)
    ax.set(
        xscale="log",
        xlim=(octaves[0] / 1.3, octaves[-1] * 1.3),
        ylim=(max(100, max(shown) + 15), min(shown) - 10),
    )
    ax.set_xticks(octaves, [f"{f / 1000:g}k" if f >= 1000 else f"{f:g}" for f in octaves])
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Level ({wording.level_unit(result.level_unit)})")
    ax.minorticks_off()
    ax.grid(alpha=0.4)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=7)


class Audiogram(Plot):
    """Thresholds from responses, less any correction that the graph applies: not behavioural ones.
    An arrow marks no response at the highest level tested."""

    name = "audiogram"
    title = "Audiogram"
    order = 25
    size = (4.6, 4.2)

    def panels(self, result: Result) -> Iterator[Panel]:
        thresholds = _by_frequency(result)
        if len(thresholds) > 1 or any("ear" in t.condition for t in thresholds):
            yield "", partial(plot_audiogram, result=result)


def plot_evidence(ax: Axes, traces: Sequence[Trace]) -> None:
    """``evidence`` traces against the sweeps, each with its boundary."""
    from matplotlib import colormaps
    from matplotlib.ticker import LogLocator, ScalarFormatter

    for trace, shade in zip(traces, np.linspace(0, 0.85, len(traces)), strict=True):
        sweeps, evidence, boundary = (trace.data[k] for k in ("sweeps", "evidence", "boundary"))
        colour, known = colormaps["viridis"](shade), np.isfinite(boundary)
        level = trace.condition.get("level")
        label = f"{level:g} dB" if isinstance(level, float) else as_text(trace.condition)
        ax.plot(sweeps, evidence, color=colour, lw=1.2, label=label)
        ax.plot(
            sweeps[known], boundary[known], color=colour, lw=0.7, ls="--", marker="_", alpha=0.6
        )
        passed = evidence[-1] > boundary[-1]
        ax.plot(sweeps[-1], evidence[-1], "o", color=colour, mfc=colour if passed else "white")
    ax.set(xscale="log", xlabel="Sweeps", ylabel="Evidence")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter(ScalarFormatter())
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    handles, labels = ax.get_legend_handles_labels()
    ax.legend(
        handles[::-1],
        labels[::-1],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=7,
        ncols=1 + len(traces) // 21,
        labelspacing=0.25,
    )


class Evidence(Plot):
    """The evidence so far (solid), against the boundary that chance seldom passes (dashed).
    A filled dot is a response found; an open dot, a test that ended without one."""

    name = "evidence"
    title = "Evidence as sweeps accrue"
    order = 20
    size = (4.6, 3.6)

    def panels(self, result: Result) -> Iterator[Panel]:
        found = [trace for trace in result.traces_of("evidence") if len(trace.data["sweeps"])]
        for heading, traces in series_with_baseline(found):
            yield heading, partial(plot_evidence, traces=traces)
