"""The audiogram."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from sweepgraph import Condition, Result, Threshold, wording

from ..plot import Panel, Plot, as_text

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
    readings = {id(found): wording.read(found, rows) for found, rows in result.series()}
    shown = [0.0, *(x for t in thresholds if (x := readings[id(t)].level) is not None)]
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
        levels = [t.threshold if readings[id(t)].state == "found" else np.nan for t in own]
        ax.plot(
            [t.condition["frequency"] for t in own],
            np.array(levels, float),
            label=as_text(wording.named(series)) if series else None,
            **style,
        )
        for found in own:
            reading = readings[id(found)]
            place = found.condition["frequency"], reading.level or 0
            if reading.interval:
                x = place[0] * {"o": 0.96, "x": 1.04}.get(marker, 1)
                ax.plot([x, x], reading.interval, "_-", color=colour, alpha=0.5, lw=0.9, ms=4)
                shown += reading.interval
            if reading.state == "bound":
                beside = (-7 if marker == "o" else 7, 0)
                text: dict[str, Any] = {"color": colour, "ha": "center", "va": "center"}
                ax.annotate("≤", place, beside, textcoords="offset points", size=13, **text)
            elif reading.state == "silent":
                ax.plot(*place, **style)
                arrow = {"arrowstyle": "<-", "color": colour, "shrinkB": 5}
                away = (-14 if marker == "o" else 14, -16)
                ax.annotate("", place, away, textcoords="offset points", arrowprops=arrow)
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
    unit = wording.threshold_unit(thresholds, result.level_unit)
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Level ({unit})")
    ax.minorticks_off()
    ax.grid(alpha=0.4)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=7)


class Audiogram(Plot):
    """Thresholds from responses, not behavioural ones. Corrected values are estimated hearing
    levels (eHL). A thin line is a 90% interval. An arrow marks no response at the highest level
    tested, and ≤ a mere upper bound."""

    name = "audiogram"
    title = "Audiogram"
    order = 25
    size = (4.6, 4.2)

    def panels(self, result: Result) -> Iterator[Panel]:
        thresholds = _by_frequency(result)
        if len(thresholds) > 1 or any("ear" in t.condition for t in thresholds):
            yield "", partial(plot_audiogram, result=result)
