"""A study's figures, as a journal prints them: panels of means, in one colour for each group."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from sweepgraph import Array

from ..plot import as_text
from .statistics import Sample, Spread, bound_name
from .words import Sound, in_order, sound_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any colour vision tell apart. Shapes serve in grey.
_COLOURS = ("#222222", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31")
_MARKERS = "osD^vPXh<"
_PAGE = 7.1  # inches: 180 mm, two columns of a journal
_MOST_COLUMNS = 5
# With more curves than this in a panel, single animals would hide them.
_MOST_WITH_ANIMALS = 4


class Style(NamedTuple):
    """How one group looks, in every figure."""

    name: str
    colour: Any
    marker: str


def styles(names: Sequence[str]) -> list[Style]:
    import matplotlib

    colours: Any = _COLOURS
    if len(names) > len(colours):
        colours = [*map(tuple, matplotlib.colormaps["turbo"](np.linspace(0, 1, len(names))))]
    return [Style(n, colours[i], _MARKERS[i % len(_MARKERS)]) for i, n in enumerate(names)]


@dataclass
class Panel:
    """Each group's samples along one axis: of sounds, or of levels.

    Attributes:
        test: Panels of one test share their lower axis.
        starred: The points that differ from their reference.
        floor: The noise under the curves.
        traces: In place of samples: each group's times, mean and spread.
    """

    title: str
    ylabel: str
    test: str
    curves: dict[Style, dict[Any, Sample]] = field(default_factory=dict)
    starred: set[tuple[Style, Any]] = field(default_factory=set)
    floor: dict[Any, list[float]] = field(default_factory=dict)
    traces: dict[Style, tuple[Array, Array, Array]] = field(default_factory=dict)


@dataclass
class Figure:
    """Rows of panels that share their axes.

    Attributes:
        factor: From the samples' unit to the axis's.
        level: The label of an axis of levels. Without it, the axis is of sounds.
        alert: A warning that must stay with the figure, wherever it is pasted.
    """

    rows: Sequence[Sequence[Panel]]
    legend: Mapping[Style, str]
    spread: Spread
    factor: float = 1.0
    level: str | None = None
    zero: bool = False
    alert: str | None = None

    def __post_init__(self) -> None:
        widest = max(map(len, self.rows))
        self.columns = math.ceil(widest / math.ceil(widest / _MOST_COLUMNS))
        self.lines = [
            r[i : i + self.columns] for r in self.rows for i in range(0, len(r), self.columns)
        ]

    @property
    def size(self) -> tuple[float, float]:
        width = min(_PAGE, 0.6 + 2.9 * self.columns)
        height = min(2.5, max(1.45, 0.85 * width / self.columns))
        return width, height * len(self.lines) + 0.35 + 0.17 * self._legend_rows(width)

    def _legend_columns(self, width: float) -> int:
        longest = max(map(len, [*self.legend.values(), "noise floor"]))
        return max(1, int(width / (0.55 + 0.062 * longest)))

    def _legend_rows(self, width: float) -> int:
        return math.ceil((len(self.legend) + 1) / self._legend_columns(width))

    def draw(self, first: Axes) -> None:
        """Draw in place of these axes."""
        figure: Any = first.figure
        first.remove()
        grid = figure.subplots(len(self.lines), self.columns, squeeze=False)
        drawn: list[tuple[Axes, Panel]] = []
        for row, (axes, panels) in enumerate(zip(grid, self.lines, strict=True)):
            below = len(self.lines[row + 1]) if row + 1 < len(self.lines) else 0
            for column, (ax, panel) in enumerate(zip(axes, panels, strict=False)):
                ax.set_title(as_text(panel.title), fontsize=8.5, pad=4, wrap=True)
                ax.tick_params(labelsize=7.5, length=2.5, pad=2)
                label = self._draw_panel(ax, panel)
                if column >= below:
                    ax.set_xlabel(label, fontsize=8)
                if column == 0 or panel.ylabel != panels[column - 1].ylabel:
                    ax.set_ylabel(panel.ylabel, fontsize=8)
                else:
                    ax.tick_params(labelleft=False)
                drawn.append((ax, panel))
            for ax in axes[len(panels) :]:
                ax.remove()
        for label in {panel.ylabel for _, panel in drawn}:
            self._share([(ax, panel) for ax, panel in drawn if panel.ylabel == label])
        self._add_legend(figure, any(panel.floor for _, panel in drawn))
        if self.alert:
            figure.supxlabel(self.alert, color="#b2182b", fontsize=8)

    def _add_legend(self, figure: Any, floor: bool) -> None:
        from matplotlib.lines import Line2D

        marked = not self.lines[0][0].traces
        handles = [
            Line2D([], [], color=s.colour, marker=s.marker if marked else "", ms=4, lw=1.2)
            for s in self.legend
        ]
        names = [as_text(name) for name in self.legend.values()]
        if floor:
            handles.append(Line2D([], [], color="0.55", ls="--", lw=1))
            names.append("noise floor")
        # Labels that start with an underscore would be left out, so they are set afterwards.
        legend = figure.legend(
            handles,
            ["x"] * len(names),
            loc="outside upper center",
            ncols=self._legend_columns(self.size[0]),
            fontsize=8,
            columnspacing=1.2,
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)

    def _draw_panel(self, ax: Axes, panel: Panel) -> str:
        """Draw it, and give the label of its lower axis."""
        if panel.traces:
            for style, (times, mean, spread) in panel.traces.items():
                ax.plot(times * 1e3, mean * self.factor, color=style.colour, lw=1.0)
                band = (mean - spread) * self.factor, (mean + spread) * self.factor
                ax.fill_between(times * 1e3, *band, color=style.colour, alpha=0.18, lw=0)
            ax.margins(x=0)
            ax.locator_params(nbins=5)
            return "Time (ms)"
        alike = [p for row in self.rows for p in row if p.test == panel.test]
        held = {x for own in alike for curve in own.curves.values() for x in curve}
        if self.level:
            places, aside = {level: level for level in held}, 0.0
            ax.locator_params(nbins=5)
            ax.set_xlim(min(held) - 4, max(held) + 4)
        else:
            places, aside = _sound_axis(ax, in_order(held), self.size[0] / self.columns)
        for index, (style, curve) in enumerate(panel.curves.items()):
            offset = aside * (index - (len(panel.curves) - 1) / 2) / max(len(panel.curves), 3)
            self._draw_curve(ax, panel, style, curve, lambda x, by=offset: places[x] + by)  # type: ignore[misc]
        if floor := sorted(panel.floor):
            ax.plot(
                [places[x] for x in floor],
                [np.mean(panel.floor[x]) for x in floor],
                "--",
                color="0.55",
                lw=1,
            )
        if self.zero:
            ax.axhline(0, color="0.7", lw=0.6, zorder=0)
        if self.level:
            return self.level
        return "Frequency (kHz)" if any(isinstance(sound, float) for sound in held) else ""

    def _draw_curve(
        self,
        ax: Axes,
        panel: Panel,
        style: Style,
        curve: Mapping[Any, Sample],
        at: Callable[[Any], float],
    ) -> None:
        # A click has no frequency, so no line joins it to one.
        joined = sorted(x for x in curve if isinstance(x, float))
        means = {x: sample.mean * self.factor for x, sample in curve.items()}
        ax.plot([at(x) for x in joined], [means[x] for x in joined], color=style.colour, lw=1.2)
        places, size = [at(x) for x in curve], 2.5 if self.level else 4.0
        spreads = [sample.spread(self.spread) * self.factor for sample in curve.values()]
        ax.errorbar(
            places, list(means.values()), spreads, fmt=style.marker, color=style.colour, ms=size,
            elinewidth=0.8, capsize=size / 2, capthick=0.8,
        )  # fmt: skip
        if not self.level and len(panel.curves) <= _MOST_WITH_ANIMALS:
            dots = [(at(x), v * self.factor) for x in curve for v in curve[x].animals.values()]
            ax.plot(*np.transpose(dots), ".", color=style.colour, ms=4, mew=0, alpha=0.35, zorder=1)
        for x, sample in curve.items():
            if arrow := {"at least": "↑", "at most": "↓", "uncertain": "↕"}.get(
                bound_name(sample.bounds)
            ):
                ax.annotate(
                    arrow,
                    (at(x), means[x]),
                    (2.5, 1.5),
                    textcoords="offset points",
                    color=style.colour,
                    fontsize=8,
                )
            if (style, x) in panel.starred:
                where = ax.get_xaxis_transform()
                ax.text(
                    at(x),
                    1,
                    "*",
                    transform=where,
                    ha="center",
                    va="top",
                    color=style.colour,
                    fontsize=10,
                )

    def _share(self, panels: Sequence[tuple[Axes, Panel]]) -> None:
        """One scale that fits the data. The wide interval of a few animals may run off it."""
        low = min(ax.dataLim.y0 for ax, _ in panels)
        high = max(ax.dataLim.y1 for ax, _ in panels)
        values = [
            value * self.factor
            for _, panel in panels
            for curve in panel.curves.values()
            for sample in curve.values()
            for value in sample.animals.values()
        ]
        values += [
            v * self.factor
            for _, p in panels
            for _, mean, _ in p.traces.values()
            for v in (mean.min(), mean.max())
        ]
        values += [float(np.mean(own)) for _, panel in panels for own in panel.floor.values()]
        if self.zero:
            values.append(0.0)
        if self.spread == "ci":
            reach = 0.3 * (max(values) - min(values))
            low, high = max(low, min(values) - reach), min(high, max(values) + reach)
        least = 20.0 if self.factor == 1 else 0.1 * abs(high) or 1.0
        room = max(0.06 * (high - low), (least - (high - low)) / 2)
        starred = any(panel.starred for _, panel in panels)
        for ax, _ in panels:
            ax.set_ylim(low - room, high + room * (2.2 if starred else 1))


def _sound_axis(ax: Axes, sounds: Sequence[Sound], inches: float) -> tuple[dict[Any, float], float]:
    """Each sound's place, in octaves and with clicks to the left, and the room around it."""
    tones = [sound for sound in sounds if isinstance(sound, float)]
    octaves = [math.log2(hertz) for hertz in tones]
    step = float(np.median(np.diff(octaves))) if len(octaves) > 1 else 1.0
    span = max(octaves, default=0) - min(octaves, default=0)
    others = [sound for sound in sounds if not isinstance(sound, float)]
    gap = max(1.2 * step, span / 4)
    places: dict[Any, float] = dict(zip(tones, octaves, strict=True))
    places |= {
        name: min(octaves, default=0) - gap * (len(others) - i) for i, name in enumerate(others)
    }
    left, right = min(places.values()) - 0.5 * step, max(places.values()) + 0.5 * step
    named, free = [], -math.inf
    for sound in sounds:
        name = sound_name(sound).removesuffix(" kHz")
        half = (0.034 * len(name) + 0.015) * (right - left) / (inches - 0.3)
        fits = places[sound] - half >= free or not isinstance(sound, float)
        named.append(as_text(name) if fits else "")
        free = places[sound] + half if fits else free
    ax.set_xticks([places[sound] for sound in sounds], named)
    ax.set_xlim(left, right)
    return places, 0.55 * step
