"""Spectral lines: steady-state responses and distortion products."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from sweepgraph import Condition, LevelSeries, Outcome, Result, Trace, wording

from ..front.emissions import screened
from ..front.parts import of_nodes
from ..measures import SNR, measure
from ..plot import COLOURS, Panel, Plot, as_text, ear_colour, shades

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TONES = ("f1", "f2", "frequency")
_MOST_NAMED = 9


def _having(result: Result, name: str) -> list[Outcome]:
    return [row for row in result.conditions if row.values.get(name) is not None]


def _grouped(rows: Iterable[Outcome], *without: str) -> dict[Condition, list[Outcome]]:
    groups: dict[Condition, list[Outcome]] = {}
    for row in rows:
        groups.setdefault(row.condition.without(*without), []).append(row)
    return groups


def _heading(condition: Condition, unit: str = "dB") -> str:
    return wording.named(condition.without("stimulus"), unit)


def _column(rows: Sequence[Outcome], name: str) -> Any:
    return np.array([row.values.get(name) for row in rows], float)


def _curve(
    ax: Axes, x: Any, y: Any, rows: Sequence[Outcome], colour: Any, label: Any, marker: str = "o"
) -> None:
    """A line through the rows, with a filled dot for each that is present."""
    ax.plot(x, y, color=colour, lw=1.1, marker=marker, ms=3, label=label)
    faces = [colour if row.decision == "present" else "white" for row in rows]
    ax.scatter(
        x, y, 22, marker=marker, facecolors=faces, edgecolors=[colour], linewidths=0.9, zorder=3
    )


def _legend(ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    ax.legend(handles[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)


def _product_unit(result: Result) -> str:
    return measure(result, "product_level").unit


def plot_dp_gram(ax: Axes, rows: Sequence[Outcome], unit: str = "dB SPL") -> None:
    """One ear's products against f2, with a line for each level, over the median noise floor."""
    rows = sorted(rows, key=lambda row: row.condition["f2"])
    levels = sorted(_grouped(rows, *_TONES).items(), key=lambda item: item[0].sort_key())
    every = -(-len(levels) // _MOST_NAMED)
    tones = sorted({row.condition["f2"] for row in rows})
    measured = [row for row in rows if row.values.get("noise_floor") is not None]
    at_each = ([row for row in measured if row.condition["f2"] == f2] for f2 in tones)
    floors = [np.median(_column(own, "noise_floor")) if own else np.nan for own in at_each]
    kilohertz = np.array(tones) / 1e3
    ax.plot(kilohertz, floors, color="0.35", ls="--", marker="_", label="noise floor", zorder=4)
    for index, ((labels, own), colour) in enumerate(
        zip(levels, shades(rows[0].condition, len(levels)), strict=True)
    ):
        level = labels.get("level")
        name = f"{wording.decibels(level)} dB" if isinstance(level, float) else "product"
        x = [row.condition["f2"] / 1e3 for row in own]
        named = (len(levels) - 1 - index) % every == 0
        _curve(ax, x, _column(own, "product_level"), own, colour, name if named else None)
    ax.set(xscale="log", xlabel="f2 (kHz)", ylabel=f"Level at 2·f1 − f2 ({unit})")
    ticks = kilohertz[:: -(-len(tones) // _MOST_NAMED)]
    ax.set_xticks(ticks, [f"{f:.3g}" for f in ticks])
    ax.minorticks_off()
    _legend(ax)


def _plot_growth(
    ax: Axes,
    result: Result,
    rows: Sequence[Outcome],
    name: Callable[[Condition], str],
    measures: tuple[str, str, float, str],
) -> None:
    value, noise, scale, label = measures
    every = LevelSeries.group(rows)
    colours = shades(rows[0].condition, len(every))
    for (labels, series), colour, marker in zip(
        every.items(), colours, cycle("os^vDP"), strict=False
    ):
        x, own = list(series), list(series.values())
        y = scale * _column(own, value)
        _curve(ax, x, y, own, colour, as_text(name(labels)), marker)
        ax.plot(x, scale * _column(own, noise), color=colour, ls=":", lw=0.8)
    ax.set(xlabel=f"Level ({wording.level_unit(result.level_unit)})", ylabel=label)
    _legend(ax)


def _series(rows: Iterable[Outcome], *apart: str) -> Iterator[tuple[str, list[Outcome]]]:
    """The rows that share a panel, where they have several levels."""
    numeric = (row for row in rows if row.condition.level is not None)
    for labels, own in _grouped(numeric, "level", *apart).items():
        if len({row.condition["level"] for row in own}) > 1:
            yield _heading(labels), own


def _plot_screening(ax: Axes, result: Result, rows: Sequence[Outcome]) -> None:
    x, colour = [row.condition["f2"] / 1e3 for row in rows], ear_colour(rows[0].condition)
    levels, floors = _column(rows, "product_level"), _column(rows, "noise_floor")
    ax.plot(x, floors, color="0.5", ls="--", marker="_", label="noise")
    ax.plot(x, levels, color=colour, lw=1.1, label="product")
    least = next(of_nodes(result, "distortion_screening"), {}).get("least_level")
    if least is not None and "dB SPL" in result.values.get("pass_rule", ""):
        ax.axhline(least, color="black", lw=0.7, ls=":", label="least for a pass")
    faces = [colour if row.values["criteria_met"] else "white" for row in rows]
    ax.scatter(x, levels, 36, facecolors=faces, edgecolors=colour, zorder=3)
    for row, place in zip(rows, zip(x, np.fmax(levels, floors), strict=True), strict=True):
        if snr := SNR.number(row.values.get("snr")):
            ax.annotate(snr, place, (0, 6), textcoords="offset points", ha="center", fontsize=7)
    ax.set(xscale="log", xlabel="f2 (kHz)", ylabel=f"Level ({_product_unit(result)})")
    ticks = x[:: -(-len(x) // _MOST_NAMED)]
    ax.set_xticks(ticks, [f"{f:.3g}" for f in ticks], fontsize=8)
    ax.minorticks_off()
    ax.margins(0.1, 0.25)
    ax.legend(fontsize=7, loc="lower center", ncols=3, borderaxespad=0, columnspacing=1)


class Screening(Plot):
    """The distortion product and the noise at each frequency. A filled dot met the criteria, and
    the number above it is the SNR in dB."""

    name = "dp_screening"
    title = "DP-gram at the screening level"
    order = 3

    def panels(self, result: Result) -> Iterator[Panel]:
        for ear, rows in screened(result).items():
            yield _heading(ear), partial(_plot_screening, result=result, rows=rows)


class DpGram(Plot):
    """The distortion product at each f2 and level. A filled dot is a product that was found.
    The noise floor is the median over the levels."""

    name = "dp_gram"
    title = "DP-gram"
    order = 4

    def panels(self, result: Result) -> Iterator[Panel]:
        for labels, rows in _grouped(_having(result, "product_level"), *_TONES, "level").items():
            yield _heading(labels), partial(plot_dp_gram, rows=rows, unit=_product_unit(result))


class Growth(Plot):
    """How each response grows with level, over its noise (dotted). A filled symbol is present."""

    name = "line_growth"
    title = "Growth with level"
    order = 12

    def panels(self, result: Result) -> Iterator[Panel]:
        def carrier(labels: Condition) -> str:
            at = f"{labels['frequency']:g} Hz at " if "frequency" in labels else ""
            return f"{at}{labels['rate']:g} Hz"

        draw = partial(_plot_growth, result=result)
        product = "product_level", "noise_floor", 1.0, f"Product ({_product_unit(result)})"
        for heading, rows in _series(_having(result, "product_level"), *_TONES):
            yield heading, partial(draw, rows=rows, name=_by_f2, measures=product)
        steady = [row for row in _having(result, "amplitude_from") if "rate" in row.condition]
        amplitude = "amplitude", "noise", 1e9, "Amplitude (nV)"
        for heading, rows in _series(steady, "rate", "frequency"):
            yield heading, partial(draw, rows=rows, name=carrier, measures=amplitude)


def _by_f2(labels: Condition) -> str:
    return f"f2 {labels['f2'] / 1e3:.3g} kHz"


def _plot_spectrum(ax: Axes, lines: Sequence[tuple[Trace, str | None]]) -> None:
    # Each line has neighbours of its own, which may be another line's too.
    frequencies = np.concatenate([trace.data["frequencies"] for trace, _ in lines])
    kept = np.unique(frequencies.round(6), return_index=True)[1]
    sound = "f2" in lines[0][0].condition

    def shown(amplitudes: Any) -> Any:
        safe = np.maximum(amplitudes, 1e-30)
        return 20 * np.log10(safe / (2**0.5 * 20e-6)) if sound else 1e9 * safe

    for kind, colour, label in ("single", "0.65", "single sweeps"), ("averaged", "0.1", "average"):
        values = np.concatenate([trace.data[kind] for trace, _ in lines])
        ax.plot(frequencies[kept], shown(values[kept]), ".", color=colour, ms=4, label=label)
    for trace, decision in lines:
        heights = shown(np.array([trace.data[kind][0] for kind in ("single", "averaged")]))
        at, colour = trace.data["frequencies"][0], COLOURS.get(decision or "", "0.5")
        ax.axvline(at, color=colour, lw=0.6, alpha=0.5)
        ax.plot([at, at], heights, "o", color=colour, ms=5)
    ax.set(xlabel="Frequency (Hz)", ylabel="Level (dB SPL)" if sound else "Amplitude (nV)")
    ax.set_yscale("linear" if sound else "log")
    ax.margins(y=0.15)
    ax.legend(loc="lower center", ncols=2, fontsize=7, borderaxespad=0)


class LineSpectra(Plot):
    """Each tested frequency (green present, black absent, brown inconclusive) among its neighbours.
    A response whose phase is not locked stands out in single sweeps, but not in their average."""

    name = "line_spectra"
    title = "Spectra"
    order = 14

    def panels(self, result: Result) -> Iterator[Panel]:
        decisions = {row.condition: row.decision for row in result.conditions}
        panels: dict[Condition, list[tuple[Trace, str | None]]] = {}
        traces = result.traces_of("line")
        # Of a product's level series, the highest level stands for all.
        highest = {series.at(max(series)) for series in LevelSeries.group(traces).values()}
        for trace in traces:
            if "rate" in trace.condition:
                labels = trace.condition.without("rate", "frequency")
            elif trace.condition in highest or trace.condition.level is None:
                labels = trace.condition.without("frequency")
            else:
                continue
            panels.setdefault(labels, []).append((trace, decisions.get(trace.condition)))
        for labels, lines in panels.items():
            yield _heading(labels, result.level_unit), partial(_plot_spectrum, lines=lines)
