"""An emission: its bands, its waveform, and the click in the ear canal."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Result, Trace

from ..plot import COLOURS, Panel, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_emission_bands(ax: Axes, trace: Trace) -> None:
    """An ``emission`` trace: each band's level and noise, under its SNR and reproducibility."""
    signal, noise = trace.data["signal"], trace.data["noise"]
    places, bottom = np.arange(len(signal)), 5 * np.floor(min(*signal, *noise) / 5) - 5
    ax.bar(places - 0.19, signal - bottom, 0.38, bottom, color="#2166ac", label="average")
    ax.bar(places + 0.19, noise - bottom, 0.38, bottom, color="#bbbbbb", label="its noise")
    for x, level, floor, agreement in zip(
        places, signal, noise, trace.data["reproducibility"], strict=True
    ):
        text, place = f"{level - floor:.1f} dB\n{agreement:.0%}", (x, max(level, floor))
        ax.annotate(text, place, (0, 2), textcoords="offset points", ha="center", fontsize=8)
    ax.set_xticks(places, [f"{f / 1e3:g}" for f in trace.data["frequencies"]])
    top = bottom + 1.4 * (max(*signal, *noise) - bottom)
    ax.set(xlabel="Band (kHz)", ylabel="Level (dB SPL at 1 V/Pa)", ylim=(bottom, top))
    ax.legend(loc="upper right", ncols=2, borderaxespad=0)


def plot_emission(ax: Axes, trace: Trace) -> None:
    """An ``emission`` trace: the partial averages A and B."""
    for half, colour in ("a", "#2166ac"), ("b", "#d9822b"):
        times, wave = trace.data["times"] * 1e3, trace.data[half] * 1e3
        ax.plot(times, wave, color=colour, lw=0.7, label=half.upper())
    ax.set(xlabel="Time (ms)", ylabel="Pressure (mPa)", xlim=(0, None))
    ax.legend(loc="upper right", ncols=2)


def _plot_rule(ax: Axes, trace: Trace) -> None:
    data = trace.data
    places = np.arange(len(data["snr"])) + 0.5 * data["required"]
    colours = [COLOURS["present" if met else "absent"] for met in data["met"]]
    ax.bar(places, data["snr"], 0.7, color=colours)
    ax.hlines(data["limit"], places - 0.45, places + 0.45, color="black", lw=1)
    for x, snr, limit, met in zip(places, data["snr"], data["limit"], data["met"], strict=True):
        word, place = "met" if met else "not met", (x, max(snr, limit))
        ax.annotate(word, place, (0, 3), textcoords="offset points", ha="center", fontsize=7)
    ax.set_xticks(places, [f"{f / 1e3:g}" for f in data["frequencies"]])
    needs = f"any {int(data['needed'])} on the left"
    needs += ", and all on the right" * bool(data["required"].any())
    ax.set(xlabel=f"Band (kHz): {needs}", ylabel="SNR at the decision (dB)")
    ax.margins(y=0.12)


def _plot_click(ax: Axes, trace: Trace) -> None:
    times, opens = trace.data["times"] * 1e3, float(trace.data["opens"]) * 1e3
    shown = (times > -0.5) & (times < opens + 2)
    ax.plot(times[shown], trace.data["wave"][shown], color="black", lw=0.8)
    ax.axvspan(opens, opens + 2, color="#2166ac", alpha=0.12, lw=0, label="analysed")
    ax.set(xlabel="Time (ms)", ylabel="Pressure (Pa)", xlim=(-0.5, opens + 2))
    ax.legend(loc="upper right")


class Emissions(Plot):
    """The pass rule shows which bands met their limit; a high band must also pass its own test.
    Above each band of all sweeps stand its SNR and the correlation of the halves A and B. With a
    well fitted probe the click is over before the window opens."""

    name = "emission"
    title = "Emission"
    order = 10

    def panels(self, result: Result) -> Iterator[Panel]:
        clicks = {trace.condition: trace for trace in result.traces_of("stimulus")}
        for trace in result.traces_of("emission_rule"):
            yield f"The pass rule: {trace.condition}", partial(_plot_rule, trace=trace)
        for trace in result.traces_of("emission"):
            yield f"Bands: {trace.condition}", partial(plot_emission_bands, trace=trace)
            yield f"A and B: {trace.condition}", partial(plot_emission, trace=trace)
            if click := clicks.pop(trace.condition, None):
                yield f"The click: {click.condition}", partial(_plot_click, trace=click)
        for click in clicks.values():
            yield f"The click: {click.condition}", partial(_plot_click, trace=click)
