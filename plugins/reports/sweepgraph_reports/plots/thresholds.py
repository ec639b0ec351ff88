"""Thresholds by frequency, with bounds and missing answers drawn as what they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from sweepgraph import Condition, Result, wording

from ..front.answers import placed
from ..front.parts import in_order
from ..plot import Panel, Plot, as_text, ear_colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 6


class _Point(NamedTuple):
    """A threshold. ``absent`` is the highest level under it at which a response was ruled out."""

    line: Condition
    sound: Condition
    reading: wording.Reading
    absent: float | None


def _points(result: Result) -> list[_Point]:
    points = []
    for (line, sound), (found, rows) in zip(placed(result), result.series(), strict=True):
        if "f2" not in found.condition:
            levels = (row.condition.level for row in rows if row.decision == "absent")
            under = [x for x in levels if x is not None and x < (found.threshold or 0)]
            points.append(_Point(line, sound, wording.read(found, rows), max(under, default=None)))
    return points


def _places(sounds: Sequence[Condition]) -> dict[Condition, float]:
    """Frequencies in octaves, with any other sounds to their left."""
    numbers = {s: f for s in sounds for f in s.values() if isinstance(f, float) and f > 0}
    places = {sound: float(np.log2(f)) for sound, f in numbers.items()}
    start, end = min(places.values(), default=0), max(places.values(), default=0)
    step = (end - start) / 5 or 1
    others = [sound for sound in sounds if sound not in numbers]
    return {s: start - step * (len(others) - i) for i, s in enumerate(others)} | places


def _plot_thresholds(ax: Axes, points: Sequence[_Point], ear: str | None, unit: str) -> None:
    places = _places(in_order(point.sound for point in points))
    levels = [point.reading.level for point in points if point.reading.level is not None]
    # A clinic's audiogram has the loss at the bottom, and an animal lab's at the top.
    downwards = unit.endswith(("HL", " SL"))
    best, worst = min([0, *levels]) - 10, max([80, *levels]) + 20
    span = max(places.values()) - min(places.values())
    own = [point for point in points if wording.side(point.line) == ear]
    lines = in_order(point.line.without("ear") for point in points)
    for index, (line, name) in enumerate(wording.told_apart(lines).items()):
        shift = (index - (len(lines) - 1) / 2) * span * min(0.03, 0.1 / len(lines))
        on_line = sorted(
            (p for p in own if p.line.without("ear") == line), key=lambda p: places[p.sound]
        )
        if not on_line:
            continue
        style: dict[str, Any] = {"color": ear_colour(on_line[0].line), "mfc": "none", "mew": 1.5}
        style["marker"] = {"right": "o", "left": "x"}.get(ear or "", "s")
        x, y = [], []
        for point in on_line:
            found = point.reading.state == "found"
            x.append(places[point.sound] + shift)
            y.append(point.reading.level if found else np.nan)
            if "frequency" not in point.sound:
                x, y = [*x, np.nan], [*y, np.nan]
            labelled = len(lines) == 1
            _mark(ax, places[point.sound] + shift, point, style, (best, worst), downwards, labelled)
        dashes = ("-", "--", ":", "-.")[index % 4]
        label = as_text(name) if 1 < len(lines) <= _MOST_NAMED else None
        ax.plot(x, np.array(y, float), ls=dashes, lw=1.1, ms=8, label=label, **style)
    names = (wording.named(sound) or "broadband" for sound in places)
    ticks = [_tick(s, name) for s, name in zip(places, names, strict=True)]
    ax.set_xticks(list(places.values()), ticks, fontsize=8 if len(ticks) < 8 else 7)
    ax.set(xlim=(min(places.values()) - 0.12 * span, max(places.values()) + 0.12 * span))
    ax.set(ylim=(worst, best) if downwards else (best, worst))
    in_hertz = any("frequency" in sound for sound in places)
    ax.set(
        xlabel="Frequency (kHz)" if in_hertz else "",
        ylabel=f"Threshold ({wording.level_unit(unit)})",
    )
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=7, loc="lower right", ncols=2, handlelength=4.5, markerscale=0.6)


def _tick(sound: Condition, name: str) -> str:
    frequency = sound.get("frequency")
    return f"{frequency / 1e3:.3g}" if isinstance(frequency, float) else as_text(name)


def _mark(
    ax: Axes,
    x: float,
    point: _Point,
    style: dict[str, Any],
    limits: tuple[float, float],
    downwards: bool,
    labelled: bool,
) -> None:
    """All but a found threshold's symbol, which is on its line."""
    reading, colour = point.reading, style["color"]
    level, towards_loss = reading.level, -1 if downwards else 1
    if level is None or reading.state == "open":
        ax.axvline(x, color="0.88", lw=9 if labelled else 3, zorder=0)
        middle, word = sum(limits) / 2, "inconclusive" if level is not None else "cannot be judged"
        ax.text(x, middle, word, rotation=90, ha="center", va="center", fontsize=7)
        return
    if reading.state == "bound":
        end = limits[0] if point.absent is None else point.absent
        end = reading.interval[0] if reading.interval else end
        width = 9 if labelled else 3
        ax.plot([x, x], [level, end], color=colour, alpha=0.22, lw=width, solid_capstyle="butt")
        ax.plot(x, level, "_", color=colour, ms=width + 2, mew=1.2)
    elif reading.interval:
        ax.plot([x, x], reading.interval, "_-", color=colour, alpha=0.5, lw=0.9, ms=5)
    elif reading.state == "silent":
        ax.plot(x, level, ms=8, **style)
        arrow = {"arrowstyle": "<-", "color": colour, "shrinkB": 4}
        offset = -13 if style["marker"] == "o" else 13, 15 * towards_loss
        ax.annotate("", (x, level), offset, textcoords="offset points", arrowprops=arrow)
    if labelled or reading.doubtful:
        away = (-11 if reading.state == "silent" else 11) * towards_loss
        text = reading.cell if labelled else "*"
        centred: dict[str, Any] = {"ha": "center", "va": "center"}
        # An interval's line runs through the place above the symbol.
        place = (15, -0.7 * away) if reading.interval else (0, away)
        ax.annotate(text, (x, level), place, textcoords="offset points", fontsize=7, **centred)


class Thresholds(Plot):
    """A symbol is a threshold, and a thin line its 90% interval. A pale bar is only an upper bound:
    the threshold may lie anywhere along it. An arrow marks no response at the highest level, and *
    a doubt."""

    name = "thresholds"
    title = "Thresholds by frequency"
    order = 4
    size = (4.6, 4.0)

    def panels(self, result: Result) -> Iterator[Panel]:
        points = _points(result)
        if len({point.sound for point in points}) > 1:
            for ear in dict.fromkeys(wording.side(c) for c in in_order(p.line for p in points)):
                unit = wording.threshold_unit(result.thresholds, result.level_unit)
                draw = partial(_plot_thresholds, points=points, ear=ear, unit=unit)
                yield f"{ear} ear" if ear else "", draw
