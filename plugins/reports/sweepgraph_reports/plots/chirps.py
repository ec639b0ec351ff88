"""Wave V against the frequency of band-limited sounds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Condition, Outcome, Result, wording
from sweepgraph_stimuli import DE_BOER

from ..plot import Panel, Plot, shades

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The part of wave V's latency that does not depend on the sound (Neely et al. 1988).
_NEURAL = 5e-3
_ORIGINS = {"end": "wave_v_offset_latency", "onset": "wave_v_latency"}


def _plot_latencies(ax: Axes, rows: Sequence[Outcome], key: str, unit: str) -> None:
    found: dict[float, dict[float, list[float]]] = {}
    for row in rows:
        at_level = found.setdefault(row.condition["level"], {})
        at_level.setdefault(row.condition["frequency"], []).append(row.values[key] - _NEURAL)
    colours = shades(rows[0].condition, len(found))
    for (level, bands), colour in zip(sorted(found.items()), colours, strict=True):
        frequencies = sorted(bands)
        means = [1e3 * np.mean(bands[f]) for f in frequencies]
        spread = [1e3 * np.std(bands[f], ddof=1) if len(bands[f]) > 1 else 0 for f in frequencies]
        label = f"{level:g} {wording.level_unit(unit)}"
        ax.errorbar(frequencies, means, spread, marker="o", ms=4, lw=1, color=colour, label=label)
    model = np.geomspace(100, 10_000, 100)
    ax.plot(model, 1e3 * DE_BOER(model), color="black", lw=2, label="de Boer's model")
    ax.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Wave V latency less 5 ms (ms)")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.legend(fontsize=7)


class LatencyByFrequency(Plot):
    """The latency of wave V from the stimulus's end and onset, less 5 ms in the nerve, beside the
    travel time in de Boer's model of the human cochlea. With several subjects, points are means and
    bars are standard deviations. Compare Corona-Strauss (2009), Figure 3.8."""

    name = "latency_by_frequency"
    title = "Latency against frequency"
    order = 7
    pooled = ("phase_map",)

    def panels(self, result: Result) -> Iterator[Panel]:
        # Only the graphs of the chirp studies get it: the model is not one of other species.
        if not result.traces_of("phase_map"):
            return
        groups: dict[Condition, list[Outcome]] = {}
        for row in result.conditions:
            labels = row.condition
            placed = all(isinstance(labels.get(name), float) for name in ("frequency", "level"))
            if placed and np.isfinite(row.values.get(_ORIGINS["end"]) or np.nan):
                groups.setdefault(labels.without("subject", "frequency", "level"), []).append(row)
        for labels, rows in groups.items():
            if len({row.condition["frequency"] for row in rows}) > 1:
                for origin, key in _ORIGINS.items():
                    heading = ", ".join(filter(None, [wording.named(labels), f"from the {origin}"]))
                    yield (
                        heading,
                        partial(_plot_latencies, rows=rows, key=key, unit=result.level_unit),
                    )
