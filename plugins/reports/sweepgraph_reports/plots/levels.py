"""Drawing the conditions of a level series into one panel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sweepgraph import Condition, Trace

from ..plot import as_text

_MOST_NAMED = 8


def series_with_baseline(
    traces: Sequence[Trace], together: bool = False
) -> Iterator[tuple[str, list[Trace]]]:
    """A heading and the traces of each node's level series, after that subject's no-stimulus ones.

    With ``together``, conditions that have no level share one panel.
    """
    nodes = {trace.node: None for trace in traces}
    for node in nodes:
        own = [trace for trace in traces if trace.node == node]
        silent = [trace for trace in own if trace.condition.spontaneous]
        groups: dict[Condition, list[Trace]] = {}
        for trace in (trace for trace in own if not trace.condition.spontaneous):
            apart = "level" in trace.condition or not together
            labels = trace.condition.without("level") if apart else Condition()
            groups.setdefault(labels, []).append(trace)
        for labels, members in (groups or {Condition(): []}).items():
            subject = labels.get("subject")
            quiet = [
                t for t in silent if not subject or t.condition.get("subject", subject) == subject
            ]
            heading = [node * (len(nodes) > 1), str(labels) if labels else ""]
            yield ", ".join(filter(None, heading)), quiet + members


def styled(traces: Sequence[Trace]) -> Iterator[tuple[Trace, dict[str, Any]]]:
    """Each trace with its line's style: lighter when louder, and grey without a stimulus."""
    import matplotlib

    shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(traces)))
    every = -(-len(traces) // _MOST_NAMED)
    for index, (trace, colour) in enumerate(zip(traces, shades, strict=True)):
        level = trace.condition.get("level")
        label = f"{level:g} dB" if isinstance(level, float) else as_text(trace.condition)
        if trace.condition.spontaneous:
            yield trace, {"color": "0.6", "label": "no stimulus", "lw": 1.1}
        else:
            named = (len(traces) - 1 - index) % every == 0
            yield trace, {"color": colour, "label": label if named else None, "lw": 1.1}
