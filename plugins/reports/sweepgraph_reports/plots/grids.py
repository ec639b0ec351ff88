"""Grids with a row for each sound and a column for each level, as in Corona-Strauss (2009)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from sweepgraph import Array, Condition, LevelSeries, Result, Trace, wording

from ..plot import Panel, Plot, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SOUND = ("stimulus", "frequency", "event")
_MOST_LEVELS = 8
_WIDTH, _ROW_HEIGHT = 9.2, 1.2  # inches
Cell = tuple[str, Any]  # the name of a row, and a level


def _row_order(trace: Trace) -> tuple[Any, ...]:
    """High frequencies first, then broadband sounds, then silence."""
    frequency = trace.condition.get("frequency")
    return trace.condition.spontaneous, -frequency if isinstance(frequency, float) else 0


def _cell(condition: Condition) -> Cell:
    stimulus, frequency, event = (condition.get(name) for name in _SOUND)
    parts = [
        wording.label_value("stimulus", stimulus),
        f"{frequency:g} Hz" if isinstance(frequency, float) else frequency,
        None if event is None else f"event {event}",
    ]
    return "\n".join(map(str, filter(None, parts))) or "broadband", condition.get("level")


def _grids(traces: Iterable[Trace], *pooled: str) -> dict[str, dict[Cell, list[Trace]]]:
    """By heading, the traces of each cell. Labels in ``pooled`` part no grids."""
    grids: dict[str, dict[Cell, list[Trace]]] = {}
    nodes = {trace.node for trace in traces}
    for trace in sorted(traces, key=_row_order):
        rest = trace.condition.without(*_SOUND, "level", *pooled)
        heading = ", ".join(
            filter(None, [trace.node if len(nodes) > 1 else "", wording.named(rest)])
        )
        grids.setdefault(heading, {}).setdefault(_cell(trace.condition), []).append(trace)
    return dict(sorted(grids.items()))


def _axes(ax: Axes, cells: Iterable[Cell], unit: str) -> dict[Cell, Axes]:
    """Axes for each cell, in the place of ``ax``. A row without levels has the first column."""
    rows = list({row: None for row, _ in cells})
    given = {level for _, level in cells if level is not None}
    levels = sorted(given, key=lambda level: Condition({"level": level}).sort_key())
    figure, place = ax.get_figure(root=True), ax.get_subplotspec()
    assert figure and place
    if place.get_geometry()[:2] == (1, 1):
        figure.set_size_inches(_WIDTH, 0.7 + _ROW_HEIGHT * max(len(rows), 2))
    # ``ax`` shrinks to a line on top, so that its title stays clear of the columns' titles.
    heights = [0.001] + [1] * len(rows)
    grid, found = place.subgridspec(len(heights), max(len(levels), 1), height_ratios=heights), {}
    ax.set(frame_on=False, xticks=[], yticks=[], subplotspec=grid[0, :])
    for row, level in cells:
        at = 1 + rows.index(row), 0 if level is None else levels.index(level)
        found[row, level] = own = figure.add_subplot(grid[at])
        own.tick_params(labelsize=7)
    for row in rows:
        first = min(
            (a for (r, _), a in found.items() if r == row), key=lambda a: a.get_position().x0
        )
        first.set_ylabel(as_text(row), fontsize=8)
    for level in levels or [None]:
        column = [found[row, level] for row in rows if (row, level) in found]
        if level is not None:
            name = f"{level:g}" if isinstance(level, float) else as_text(level)
            column[0].set_title(f"{name} {wording.level_unit(unit)}", fontsize=9)
    return found


def _label_time(axes: Mapping[Cell, Axes], label: str) -> None:
    lowest = {round(own.get_position().x0, 3): own for own in axes.values()}
    columns = [lowest[left] for left in sorted(lowest)]
    for own in columns if len(columns) <= 4 else [columns[len(columns) // 2]]:
        own.set_xlabel(label, fontsize=8)


@dataclass(frozen=True, eq=False)
class _Matrix:
    """A ``sweep_matrix`` trace, with times and the latency of wave V from the stimulus's end."""

    times: Array
    lines: Array
    halves: Array
    latency: float = np.nan

    @classmethod
    def of(cls, trace: Trace, latency: float | None = None) -> _Matrix:
        data = trace.data
        halves = np.array([data["a"], data["b"]])
        return cls(data["times"] - data["duration"], data["lines"], halves, latency or np.nan)

    def draw(self, ax: Axes, grey: float, height: float) -> None:
        start, stop = self.times[[0, -1]] * 1e3
        extent = start, stop, -height, height
        ax.imshow(self.lines, "gray", aspect="auto", extent=extent, vmin=-grey, vmax=1.6 * grey)
        ax.plot(self.times * 1e3, self.halves.T, color="white", lw=1.1)
        if np.isfinite(self.latency):
            ax.plot(self.latency * 1e3, 0.88 * height, "v", color="#ffb000", ms=6)
        ax.set(yticks=[], ylim=(-height, height))


def _summed(bands: Sequence[_Matrix], align_at: float | None = None) -> _Matrix:
    times, count = bands[0].times, min(len(band.lines) for band in bands)
    total = np.zeros((2 + count, len(times)))
    for band in bands:
        shift = 0.0 if align_at is None else band.latency - align_at
        rows = np.vstack([band.halves, band.lines[:count]])
        total += [np.interp(times + shift, band.times, row, 0, 0) for row in rows]
    return _Matrix(times, total[2:], total[:2], align_at or np.nan)


def _sums(own: Mapping[Cell, _Matrix], narrow: Iterable[Cell]) -> dict[Cell, _Matrix]:
    """The plain and the aligned sum at each level with several bands, as the node 'stack' has."""
    plain, aligned = {}, {}
    for level in {level: None for _, level in narrow}:
        bands = [own[cell] for cell in narrow if cell[1] == level]
        if len(bands) > 1:
            plain["sum of\nthe bands", level] = _summed(bands)
            if visible := [band for band in bands if np.isfinite(band.latency)]:
                broad = [m.latency for c, m in own.items() if c[1] == level and c not in narrow]
                earliest = min(band.latency for band in visible)
                target = next(filter(np.isfinite, broad), earliest)
                aligned["sum, with\nV aligned", level] = _summed(visible, target)
    return plain | aligned


def _scales(matrices: Iterable[_Matrix]) -> tuple[float, float]:
    """The volts of black, and those at the top of the axes."""
    grey = max(float(np.percentile(np.abs(matrix.lines), 97)) for matrix in matrices)
    return grey or 1e-6, 1.15 * max(float(np.nanmax(np.abs(m.halves))) for m in matrices) or 1e-6


def _plot_matrices(ax: Axes, result: Result, cells: Mapping[Cell, Sequence[Trace]]) -> None:
    latencies = {r.condition: r.values.get("wave_v_offset_latency") for r in result.conditions}
    own = {cell: _Matrix.of(t, latencies.get(t.condition)) for cell, (t, *_) in cells.items()}
    narrow = [cell for cell, (trace, *_) in cells.items() if "frequency" in trace.condition]
    sums = _sums(own, narrow) if result.traces_of("stacked") else {}
    axes = _axes(ax, [*own, *sums], result.level_unit)
    for group in filter(None, (own, sums)):
        grey, height = _scales(group.values())
        for cell, matrix in group.items():
            matrix.draw(axes[cell], grey, height)
        box = {"color": "black", "alpha": 0.6, "pad": 1, "lw": 0}
        first = axes[next(iter(group))]
        text = f"±{height * 1e6:.2g} µV"
        first.text(0.01, 0.04, text, color="white", fontsize=7, bbox=box, transform=first.transAxes)
    _label_time(axes, "Time from the stimulus's end (ms)")


class SweepMatrices(Plot):
    """Each grey line is the mean of some successive sweeps, the first at the top, and lighter is
    more positive. The two white curves are the half averages, and a triangle marks wave V. Any sums
    have a scale of their own. Compare Corona-Strauss (2009), Figures 3.1 and 3.7."""

    name = "sweep_matrix"
    title = "Single sweeps and half averages"
    order = 6
    size = (_WIDTH, 8.0)

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, cells in _grids(result.traces_of("sweep_matrix")).items():
            yield heading, partial(_plot_matrices, result=result, cells=cells)


def _plot_adjustment(ax: Axes, recorded: Trace, adjusted: Trace) -> None:
    both = {"as recorded": _Matrix.of(recorded), "phases\nadjusted": _Matrix.of(adjusted)}
    axes = _axes(ax, [(name, None) for name in both], "")
    for name, matrix in both.items():
        mean = matrix.halves.mean(axis=0, keepdims=True)
        replace(matrix, halves=mean).draw(axes[name, None], *_scales(both.values()))
    _label_time(axes, "Time from the stimulus's end (ms)")


class PhaseAdjustment(Plot):
    """The sweeps and their average, before and after their phases are pulled to the mean, at the
    middle of each series. It shows what phase locking does. It is no evidence, since it makes
    a response out of noise too. Compare Corona-Strauss (2009), Figure 3.6 b."""

    name = "phase_adjustment"
    title = "Phase adjustment"
    order = 37
    size = (_WIDTH, 3.1)

    def panels(self, result: Result) -> Iterator[Panel]:
        recorded = {trace.condition: trace for trace in result.traces_of("sweep_matrix")}
        traces = [
            trace
            for trace in result.traces_of("adjusted_matrix")
            if trace.condition in recorded and not trace.condition.spontaneous
        ]
        first = [
            t for t in traces if t.condition.get("subject") == traces[0].condition.get("subject")
        ]
        middles = [own[sorted(own)[len(own) // 2]] for own in LevelSeries.group(first).values()]
        for trace in middles + [t for t in first if t.condition.level is None]:
            draw = partial(_plot_adjustment, recorded=recorded[trace.condition], adjusted=trace)
            yield wording.named(trace.condition, result.level_unit), draw


def _plot_phase_grid(ax: Axes, cells: Mapping[Cell, Sequence[Trace]], unit: str) -> None:
    axes, maps = _axes(ax, list(cells), unit), {}
    for cell, traces in cells.items():
        shape = traces[0].data["stability"].shape
        alike = [t.data["stability"] for t in traces if t.data["stability"].shape == shape]
        maps[cell] = np.mean(alike, axis=0)
    top = max(float(found.max()) for found in maps.values())
    for cell, (trace, *_) in cells.items():
        frequencies = trace.data["frequencies"]
        order = np.argsort(frequencies)
        start, stop = (trace.data["times"][[0, -1]] - trace.data.get("duration", 0)) * 1e3
        extent = start, stop, -0.5, len(order) - 0.5
        image = axes[cell].imshow(
            maps[cell][order],
            "gray",
            aspect="auto",
            origin="lower",
            extent=extent,
            vmin=0,
            vmax=top,
        )
        rows = sorted({0, len(order) // 2, len(order) - 1})
        axes[cell].set_yticks(rows, [f"{frequencies[order[row]]:.4g} Hz" for row in rows])
    ax.figure.colorbar(image, ax=list(axes.values()), label="Phase stability", aspect=50)
    _label_time(axes, "Time from the stimulus's end (ms)")


class PhaseGrid(Plot):
    """Phase stability by time and wavelet frequency, for each band and level, averaged over the
    subjects. Wave V is the light patch, which comes later for lower bands and levels. Compare
    Corona-Strauss (2009), Figure 3.9."""

    name = "phase_grid"
    title = "Phase stability by band and level"
    order = 9
    size = (_WIDTH, 6.7)
    pooled = ("phase_map",)

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, cells in _grids(result.traces_of("phase_map"), "subject").items():
            bands = {traces[0].condition.get("frequency") for traces in cells.values()} - {None}
            if len(bands) > 1 and len({level for _, level in cells}) <= _MOST_LEVELS:
                yield heading, partial(_plot_phase_grid, cells=cells, unit=result.level_unit)
