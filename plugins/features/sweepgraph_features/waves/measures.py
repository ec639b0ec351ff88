"""What readers take from waves: intervals, ratios, growth, and the difference between the ears."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sweepgraph import Array, Condition

from .species import NAMES

INTERVALS = (("i", "iii"), ("iii", "v"), ("i", "v"))
_BETWEEN_EARS = {
    "wave_i_latency": "interaural_i_latency",
    "wave_v_latency": "interaural_v_latency",
    "i_v_interval": "interaural_i_v_interval",
}
_OTHER_EAR = {"left": "right", "right": "left"}


def derived(values: Mapping[str, Any]) -> dict[str, float]:
    """The intervals, and each wave's amplitude over wave I's, as far as a row's waves give them."""
    found = {}
    for first, second in INTERVALS:
        start, end = values.get(f"wave_{first}_latency"), values.get(f"wave_{second}_latency")
        if start is not None and end is not None:
            found[f"{first}_{second}_interval"] = end - start
    for wave in NAMES[1:] if values.get("wave_i_amplitude") else ():
        if (amplitude := values.get(f"wave_{wave}_amplitude")) is not None:
            found[f"{wave}_to_i_ratio"] = amplitude / values["wave_i_amplitude"]
    return found


def between_ears(
    rows: Mapping[Condition, Mapping[str, Any]],
) -> Iterator[tuple[Condition, dict[str, float]]]:
    """For each row whose other ear has the same sound: its own latencies less the other's."""
    ears = {(c.without("ear"), c["ear"]): own for c, own in rows.items() if "ear" in c}
    for condition, own in rows.items() if len({ear for _, ear in ears}) > 1 else ():
        other = ears.get((condition.without("ear"), _OTHER_EAR.get(condition.get("ear"))), {})
        yield condition, less_other_ear(own, other)


def less_other_ear(own: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, float]:
    """The differences that two ears' rows give."""
    pairs = {new: (own.get(name), other.get(name)) for name, new in _BETWEEN_EARS.items()}
    return {name: a - b for name, (a, b) in pairs.items() if a is not None and b is not None}


def slope(levels: Array, amplitudes: Array) -> float | None:
    """The least-squares line's, through at least three levels."""
    known = np.isfinite(amplitudes)
    if len(set(levels[known].tolist())) < 3:
        return None
    centred = levels[known] - levels[known].mean()
    return float(centred @ amplitudes[known] / (centred @ centred))


def wave_values(names: list[str], marks: list[list[float]], duration: float) -> dict[str, Any]:
    """A row's values, from each wave's latency, amplitude and trough's latency."""
    values: dict[str, Any] = {}
    for name, (latency, amplitude, trough) in zip(names, marks, strict=True):
        visible = math.isfinite(latency)
        values[f"wave_{name}_latency"] = latency if visible else None
        values[f"wave_{name}_amplitude"] = amplitude if visible else None
        if visible:
            values[f"wave_{name}_trough_latency"] = trough
        if visible and math.isfinite(duration):
            values[f"wave_{name}_offset_latency"] = latency - duration
    return values
