"""Drawing the conditions of a level series into one panel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from sweepgraph import LevelSeries, Trace, wording

from ..plot import as_text, shades

_MOST_NAMED = 8


def series_with_baseline(
    traces: Sequence[Trace], together: bool = False
) -> Iterator[tuple[str, list[Trace]]]:
    """A heading and the traces of each node's level series, after those of its controls.

    With ``together``, conditions that have no level share a panel for each ear.
    """
    nodes = {trace.node: None for trace in traces}
    for node in nodes:
        own = [trace for trace in traces if trace.node == node]
        silent = [trace for trace in own if trace.condition.control]
        groups = {
            name: [*series.controls.values(), *[*series.values()][::-1]]
            for name, series in LevelSeries.group(own).items()
        }
        for trace in own:
            if trace.condition.level is None and not trace.condition.control:
                name = (
                    trace.condition.without("event", "stimulus", "frequency", "level")
                    if together
                    else trace.condition.series
                )
                subject = trace.condition.get("subject")
                quiet = [t for t in silent if t.condition.get("subject", subject) == subject]
                groups.setdefault(name, quiet).append(trace)
        shown = {id(trace) for members in groups.values() for trace in members}
        if left := [trace for trace in silent if id(trace) not in shown]:
            groups[left[0].condition] = left
        for name, members in groups.items():
            heading = [node if len(nodes) > 1 else "", wording.named(name)]
            yield ", ".join(filter(None, heading)), members


def styled(traces: Sequence[Trace]) -> Iterator[tuple[Trace, dict[str, Any]]]:
    """Each trace with its line's style: darker when louder, and grey without a stimulus."""
    every, colours = -(-len(traces) // _MOST_NAMED), shades(traces[-1].condition, len(traces))
    for index, (trace, colour) in enumerate(zip(traces, colours, strict=True)):
        level = trace.condition.level
        label = (
            as_text(wording.named(trace.condition))
            if level is None
            else f"{wording.decibels(level)} dB"
        )
        if trace.condition.spontaneous:
            yield trace, {"color": "0.6", "label": "no stimulus", "lw": 1.1}
        else:
            named = (len(traces) - 1 - index) % every == 0
            yield trace, {"color": colour, "label": label if named else None, "lw": 1.1}
