"""An emission: the pass rule, its bands, its waveform, and the click in the ear canal."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from sweepgraph import Result, Trace, wording

from ..measures import SNR
from ..plot import Panel, Plot, ear_colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_emission_bands(ax: Axes, trace: Trace) -> None:
    """An ``emission`` trace: each band's level and noise, under its SNR and reproducibility."""
    signal, noise, colour = trace.data["signal"], trace.data["noise"], ear_colour(trace.condition)
    places, bottom = np.arange(len(signal)), 5 * np.floor(min(*signal, *noise) / 5) - 5
    # The bars reach far down, so that they stand on the axis also beside the other ear's.
    ax.bar(places - 0.19, signal - bottom + 99, 0.38, bottom - 99, color=colour, label="average")
    ax.bar(places + 0.19, noise - bottom + 99, 0.38, bottom - 99, color="0.75", label="its noise")
    for x, level, floor, agreement in zip(
        places, signal, noise, trace.data["reproducibility"], strict=True
    ):
        text, place = f"{SNR.text(level - floor)}\n{agreement:.0%}", (x, max(level, floor))
        ax.annotate(text, place, (0, 2), textcoords="offset points", ha="center", fontsize=8)
    ax.set_xticks(places, [f"{f / 1e3:g}" for f in trace.data["frequencies"]])
    top = bottom + 1.4 * (max(*signal, *noise) - bottom)
    ax.set(xlabel="Band (kHz)", ylabel="Level (dB SPL at 1 V/Pa)", ylim=(bottom, top))
    ax.legend(loc="upper right", ncols=2, borderaxespad=0)


def plot_emission(ax: Axes, trace: Trace) -> None:
    """An ``emission`` trace: the partial averages A and B."""
    for half, colour in ("b", "0.6"), ("a", ear_colour(trace.condition)):
        times, wave = trace.data["times"] * 1e3, trace.data[half] * 1e3
        ax.plot(times, wave, color=colour, lw=0.7, label=half.upper())
    ax.set(xlabel="Time (ms)", ylabel="Pressure (mPa)", xlim=(0, None))
    ax.legend(loc="upper right", ncols=2, reverse=True)


def _plot_rule(ax: Axes, trace: Trace) -> None:
    data, colour = trace.data, ear_colour(trace.condition, "0.55")
    places, high = np.arange(len(data["snr"])) + 0.6 * data["required"], data["required"] > 0
    faces = [colour if met else "white" for met in data["met"]]
    ax.bar(places, data["snr"], 0.7, color=faces, edgecolor=colour)
    ax.hlines(data["limit"], places - 0.5, places + 0.5, color="black", lw=1, ls="--")
    style: dict[str, Any] = {"ha": "center", "bbox": {"color": "white", "pad": 0.5, "lw": 0}}
    for x, snr in zip(places, data["snr"], strict=True):
        ax.annotate(SNR.number(snr), (x, max(snr, 0)), (0, 4), textcoords="offset points", **style)
    ax.set_xticks(places, [f"{f / 1e3:g}" for f in data["frequencies"]])
    where = ax.get_xaxis_transform()
    for group, words in (~high, f"any {int(data['needed'])} of these"), (high, "and each"):
        if group.any():
            ax.text(places[group].mean(), 1, words, transform=where, ha="center", va="top")
    if high.any():
        ax.axvline(places[high][0] - 0.8, color="0.7", lw=0.6)
    low, top = min(0, *data["snr"]), max(*data["snr"], *data["limit"])
    ax.set(xlabel="Band (kHz)", ylabel=SNR.heading, ylim=(1.1 * low, top + 0.25 * (top - low)))


def _plot_click(ax: Axes, trace: Trace) -> None:
    times, opens = trace.data["times"] * 1e3, float(trace.data["opens"]) * 1e3
    shown = (times > -0.5) & (times < opens + 2)
    ax.plot(times[shown], trace.data["wave"][shown], color=ear_colour(trace.condition), lw=0.8)
    ax.axvspan(opens, opens + 2, color="0.9", lw=0, label="analysed")
    ax.set(xlabel="Time (ms)", ylabel="Pressure (Pa)", xlim=(-0.5, opens + 2))
    ax.legend(loc="upper right")


class PassRule(Plot):
    """Each band's SNR when the test stopped, against its limit (dashed). A filled bar met the rule.
    A high band must also pass a test of its own, so its bar may be open above the limit."""

    name = "emission_rule"
    title = "The pass rule"
    order = 3

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("emission_rule"):
            yield (
                wording.named(trace.condition, result.level_unit),
                partial(_plot_rule, trace=trace),
            )


class Emissions(Plot):
    """Above each band stand its SNR and the correlation of the halves A and B. They come from all
    sweeps, so they differ from those at an earlier pass."""

    name = "emission"
    title = "The emission in the whole recording"
    order = 5

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("emission"):
            name = wording.named(trace.condition, result.level_unit)
            yield name, partial(plot_emission_bands, trace=trace)


class EmissionWaves(Plot):
    """The halves A and B agree where there is an emission. With a well fitted probe, the click is
    over before the analysis begins."""

    name = "emission_waves"
    title = "Waveforms"
    order = 10

    def panels(self, result: Result) -> Iterator[Panel]:
        for kind, what, draw in (
            ("emission", "A and B", plot_emission),
            ("stimulus", "click", _plot_click),
        ):
            for trace in result.traces_of(kind):
                name = wording.named(trace.condition.without("stimulus"), result.level_unit)
                yield ", ".join(filter(None, [what, name])), partial(draw, trace=trace)
