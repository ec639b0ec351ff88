"""The rows of a result, and their cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .conditions import Condition
from .messages import Threshold


@dataclass(frozen=True)
class Outcome:
    """What a run found for one condition: a Decision's fields, with the values of all nodes.

    ``decision`` is None in a graph that only measures. ``node`` names the node that decided.
    """

    condition: Condition
    decision: str | None
    sweeps_used: int
    sweeps_rejected: int = 0
    alpha: float | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None
    node: str | None = None


def level_unit(unit: str) -> str:
    """The unit of levels, as it stands behind a number."""
    return "dB" if unit == "unknown" else unit


def flat_values(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested measurements under names such as ``bands.snr``."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            flat |= flat_values(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def flat_row(row: Outcome | Threshold) -> dict[str, Any]:
    """Labels, fields and values side by side. One whose name is taken gets a prefix."""
    own = {key: value for key, value in vars(row).items() if key not in ("condition", "values")}
    cells = {f"label_{k}" if k in own else k: v for k, v in row.condition.items()} | own
    return cells | {
        f"value_{k}" if k in cells else k: v for k, v in flat_values(row.values).items()
    }
