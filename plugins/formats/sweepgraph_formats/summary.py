"""What a recording holds."""

from collections import Counter
from typing import Any

import sweepgraph
from sweepgraph import Condition

from .files.recordings import ContinuousRecording, SpectrumRecording, count_conditions
from .source import Recording


def describe(source: Any, **options: Any) -> dict[str, Any]:
    """The channels, rate, events and conditions of a file, folder or Python object.

    ``options`` are parameters of the node ``recording``. All samples are read once, so that a
    damaged file is found out here.
    """
    node = sweepgraph.build(Recording, options)
    node.id, node.run.input = "source", source
    try:
        parts = node.open()
        for part in parts:
            for _ in part.messages(None):
                pass
    finally:
        node.close()
    conditions = Counter[Condition]()
    for part in parts:
        conditions.update(count_conditions(part))
    conditions = Counter({c: conditions[c] for c in sorted(conditions, key=Condition.sort_key)})
    events = Counter[str]()
    for condition, count in conditions.items():
        if "event" in condition:
            events[str(condition["event"])] += count
    labels: dict[str, set[str]] = {}
    for part in parts:
        for name, values in part.labels.items():
            labels.setdefault(name, set()).update(map(str, values.tolist()))
    grouping = {name for condition in conditions for name in condition} | node.run.pooled
    first, length = parts[0], sum(part.length for part in parts)
    facts: dict[str, Any] = {"other_channels": list(first.auxiliary)}
    if isinstance(first, ContinuousRecording):
        facts |= {"kind": "continuous", "samples": length, "duration": length / first.sfreq}
        facts |= {"triggers": list(first.triggers)}
        for other in first.other_rates:
            facts["triggers"] += other.triggers
            facts["other_channels"] += [n for n in other.channels if n not in other.triggers]
        facts["rates"] = {n: p.sfreq for p in (first, *first.other_rates) for n in p.channels}
    elif isinstance(first, SpectrumRecording):
        facts |= {"kind": "spectra", "spectra": length, "points": first.samples}
    else:
        facts |= {"kind": "sweeps", "sweeps": length, "samples": first.samples, "tmin": first.tmin}
    return {
        "format": 1,
        "readers": sorted(set(node.opener.formats)),
        "sfreq": float(first.sfreq),
        "channels": list(first.channels),
        **facts,
        "events": dict(events),
        "conditions": [{"condition": dict(c), "sweeps": n} for c, n in conditions.items()],
        "labels": sorted(labels),
        "other_labels": {
            k: sorted(v)[:10] for k, v in labels.items() if len(v) > 1 and k not in grouping
        },
        "simulated": node.run.simulated,
        "level_unit": node.run.level_unit,
        "warnings": node.run.warnings,
    }
