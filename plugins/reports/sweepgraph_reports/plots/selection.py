"""Selected coefficients, and how well they separate: ROC curves and confusion tables."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Result, Trace

from ..plot import Panel, Plot, as_text, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 6


def plot_coefficients(ax: Axes, trace: Trace, panel: int = 0) -> None:
    """A ``coefficients`` trace: the tiles of one channel, or of one pair of groups."""
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Rectangle

    rows, limits = trace.data["panel"] == panel, trace.data["limits"]
    scale, label = time_unit(limits[1])
    # The best come first in the trace, and are drawn last.
    tiles = trace.data["tiles"][rows][::-1] * [scale, scale, 1, 1]
    boxes = [Rectangle((start, low), stop - start, high - low) for start, stop, low, high in tiles]
    patches = PatchCollection(boxes, facecolor="#1b7837", edgecolor="white", lw=0.6, cmap="Greens")
    if not boxes:
        ax.text(0.5, 0.5, "No coefficient was selected", ha="center", transform=ax.transAxes)
    elif "areas" in trace.data:
        patches.set(array=trace.data["areas"][rows][::-1], clim=(0.5, trace.data["areas"].max()))
        ax.figure.colorbar(patches, ax=ax, label="ROC area alone")
    ax.add_collection(patches)
    top = max([limits[3], *tiles[:, 3]])
    ax.set(xlabel=label, ylabel="Frequency (Hz)", xlim=limits[:2] * scale, ylim=(limits[2], top))


def plot_difference(ax: Axes, trace: Trace, panel: int = 0) -> None:
    """A ``difference`` trace: one channel's difference wave, and what the selection keeps of it."""
    scale, label = time_unit(trace.data["times"][-1])
    times, (first, second) = trace.data["times"] * scale, trace.data["averages"][:, panel] * 1e6
    names = [as_text(name) for name in trace.data["names"]]
    ax.plot(times, first, color="#7fb2d9", lw=0.8, label=names[0])
    ax.plot(times, second, color="#e8a36b", lw=0.8, label=names[1])
    ax.plot(times, second - first, color="black", lw=1.0, label="difference")
    ax.plot(times, trace.data["rebuilt"][panel] * 1e6, color="#1b7837", lw=1.6, label="rebuilt")
    ax.set(xlabel=label, ylabel="µV")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=8)


def plot_roc(ax: Axes, trace: Trace) -> None:
    """A ``roc`` trace: hit rate against false-alarm rate, with each curve's area."""
    data = trace.data
    for name, area, hits in zip(data["names"], data["areas"], data["hits"], strict=True):
        ax.plot(data["false_alarms"], hits, lw=1.3, label=f"{area:.2f} {as_text(name)}")
    ax.plot([0, 1], [0, 1], color="grey", lw=0.6, ls=":")
    ax.set(xlabel="False-alarm rate", ylabel="Hit rate", xlim=(-0.01, 1), ylim=(0, 1.01))
    ax.legend(loc="lower right", fontsize=7.5)


def plot_confusion(ax: Axes, trace: Trace) -> None:
    """A ``confusion`` trace: each true group's answers in per cent, with 95% intervals."""
    counts, lower, upper = (trace.data[name] for name in ("counts", "lower", "upper"))
    totals = counts.sum(axis=1)
    shares = counts / np.maximum(totals, 1)[:, None]
    ax.imshow(shares, "Greens", vmin=0, vmax=1, aspect="auto")
    for cell, share in np.ndenumerate(shares):
        text = f"{share:.0%}\n{100 * lower[cell]:.0f}–{100 * upper[cell]:.0f}"
        colour = "white" if share > 0.6 else "black"
        if totals[cell[0]]:
            ax.text(cell[1], cell[0], text, ha="center", va="center", color=colour, fontsize=8)
    names = [textwrap.fill(as_text(name), 11) for name in trace.data["groups"]]
    ax.set_xticks(range(len(names) + 1), [*names, "neutral"], fontsize=8)
    rows = [f"{name}\n({total:.0f})" for name, total in zip(names, totals, strict=True)]
    ax.set_yticks(range(len(names)), rows, fontsize=8)
    ax.set(xlabel="Answer", ylabel="True group")


class Separation(Plot):
    """How well cases are told apart that took no part in selection or training. An area of 0.5 is
    chance."""

    name = "separation"
    title = "Separation"
    order = 5

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("confusion"):
            yield "Answers, with 95% intervals", partial(plot_confusion, trace=trace)
        for trace in result.traces_of("roc"):
            yield "ROC curves and their areas", partial(plot_roc, trace=trace)


class SelectedCoefficients(Plot):
    """Where the coefficients lie that were selected from all training data. Of many channels, the
    six best are shown."""

    name = "coefficients"
    title = "Selected coefficients"
    order = 6

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("coefficients"):
            for panel, title in enumerate(trace.data["titles"][:_MOST_PANELS]):
                yield str(title), partial(plot_coefficients, trace=trace, panel=panel)


class DifferenceWaves(Plot):
    """The two averages, their difference, and the difference rebuilt from the selected
    coefficients alone."""

    name = "difference"
    title = "Difference waves"
    order = 7

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("difference"):
            for panel, channel in enumerate(trace.data["channels"][:_MOST_PANELS]):
                yield f"channel {channel}", partial(plot_difference, trace=trace, panel=panel)
