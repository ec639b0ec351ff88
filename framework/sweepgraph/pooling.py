"""Noticing labels that differ among the sweeps of one condition."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from .conditions import GROUPING, Condition, canonical
from .messages import PerSweep

# So many different values are enough to judge a label by, which keeps memory bounded.
_MOST_VALUES = 500
# A time stamp may repeat now and then, and still mark single sweeps.
_NEARLY_ALL = 0.9
# Among so few rows, any label may differ in each. Then the whole recording tells what it is.
_FEW = 4


@dataclass
class _Values:
    """How often each value of one label has come."""

    counts: Counter[Any] = field(default_factory=Counter)
    rows: int = 0

    def add(self, values: list[Any]) -> None:
        self.rows += len(values)
        for value in values:
            if len(self.counts) == _MOST_VALUES:
                break
            # Each NaN would be a value of its own.
            self.counts[value if value == value else None] += 1

    @property
    def marks_single_sweeps(self) -> bool:
        return len(self.counts) > 2 and len(self.counts) >= _NEARLY_ALL * self.counts.total()


class PoolingWatch:
    """Sees the sweeps on their way into a node that combines them, and names what is mixed."""

    def __init__(self) -> None:
        self.rows: Counter[Condition] = Counter()
        self.within: dict[str, dict[Condition, _Values]] = {}
        self.overall: dict[str, _Values] = {}
        self.names: set[str] = set()

    def add(self, message: PerSweep, ignored: Collection[str]) -> None:
        self.names.update(message.labels)
        loose = [n for n in message.labels if n not in (*GROUPING, *message.by, *ignored)]
        for condition, rows in message._groups.items():
            self.rows[condition] += len(rows)
            for name in loose:
                if message.labels[name].ndim == 1:
                    values = message.labels[name][rows].tolist()
                    self.within.setdefault(name, {}).setdefault(condition, _Values()).add(values)
                    self.overall.setdefault(name, _Values()).add(values)

    def warnings(self, by: tuple[str, ...]) -> Iterator[str]:
        for name, conditions in sorted(self.within.items()):
            mixed: set[Any] = set()
            for condition, seen in conditions.items():
                values = {canonical(name, value) for value in seen.counts}
                values |= {None} if seen.rows < self.rows[condition] else set()
                judge = seen if seen.rows > _FEW else self.overall[name]
                if len(values) > 1 and not judge.marks_single_sweeps:
                    mixed |= values
            if mixed:
                shown = sorted("missing" if value is None else str(value) for value in mixed)
                listed = ", ".join(shown[:5] + ["…"] * (len(shown) > 5))
                yield (
                    f"sweeps that differ in '{name}' ({listed}) were pooled into one condition. "
                    f"To keep them apart, add --set 'by=[{', '.join((*by, name))}]'"
                )
