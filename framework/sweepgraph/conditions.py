"""Conditions: the labels by which sweeps are grouped."""

import math
import re
from collections.abc import ItemsView, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

GROUPING = ("subject", "ear", "stimulus", "frequency", "level", "event")
_CLAMPED = re.compile(r"(?<![a-z])(?<!not[ _-])(?<!no[ _-])(?<!un[ _-])clamp", re.IGNORECASE)
_MEASURED = ("ear", "stimulus", "frequency", "level")


def canonical(name: str, value: Any) -> Any:
    """One spelling for each label, so that 30, 30.0 and '30' are one level. None if missing."""
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    # Python reads 1_10 as 110.
    if isinstance(value, str) and "_" in value:
        return value
    try:
        number = float(value) + 0.0
    except (TypeError, ValueError):
        return value or None
    is_name = name not in (*_MEASURED, "event")
    # Animals are called 007, 12E4 and Nan, and 1.10 is not 1.1.
    if is_name and isinstance(value, str) and value not in (repr(number), f"{number:.0f}"):
        return value
    if number != number:
        return None
    if name in _MEASURED or not number.is_integer():
        return number
    return int(value if isinstance(value, int) else number)


def ordered(names: Iterable[str]) -> list[str]:
    """Labels as tables show them: who and which ear, any further ones, and what was played."""
    further = sorted((given := set(names)).difference(GROUPING))
    return [name for name in (*GROUPING[:2], *further, *GROUPING[2:]) if name in given]


class Condition(Mapping[str, Any]):
    """An immutable mapping of the labels that group sweeps.

    Those are subject, ear, stimulus, frequency, level, event, and any that ``by`` names. Other
    labels, such as polarity, and missing values are left out.

    >>> Condition({"level": 30, "polarity": -1})
    Condition({'level': 30.0})
    >>> Condition({"level": 30, "drug": "saline"}, by=["drug"])["drug"]
    'saline'
    """

    __slots__ = ("_hash", "_key", "_labels", "_series")
    _key: tuple[tuple[Any, ...], ...]
    _series: "Condition"

    def __init__(self, labels: Mapping[str, Any] | None = None, by: Iterable[str] = ()) -> None:
        given = labels or {}
        names = given if isinstance(given, Condition) else (*GROUPING, *by)
        found = ((name, canonical(name, given[name])) for name in ordered(names) if name in given)
        self._labels = {name: value for name, value in found if value is not None}
        self._hash = hash(tuple(self._labels.items()))

    def __getitem__(self, name: str) -> Any:
        return self._labels[name]

    def __contains__(self, name: object) -> bool:
        return name in self._labels

    def get(self, name: str, default: Any = None) -> Any:
        return self._labels.get(name, default)

    def items(self) -> ItemsView[str, Any]:
        return self._labels.items()

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self._labels == (other._labels if isinstance(other, Condition) else other)

    def __reduce__(self) -> tuple[Any, ...]:
        # The hash of a string differs between processes, so it must not travel.
        return Condition, (self._labels, tuple(self._labels))

    def __repr__(self) -> str:
        return f"Condition({self._labels!r})"

    def __str__(self) -> str:
        parts = (f"{k} {v:g}" if isinstance(v, float) else f"{k} {v}" for k, v in self.items())
        return ", ".join(parts) or "all sweeps"

    @property
    def spontaneous(self) -> bool:
        """Whether no stimulus was given (``stimulus: none``). 0 dB is a real level."""
        return str(self._labels.get("stimulus", "")).lower() == "none"

    @property
    def control(self) -> bool:
        """Whether no sound reached the ear: there was none, or the earphone's tube was clamped."""
        labels = self._labels
        if "stimulus" not in labels and "tube" not in labels and "clamped" not in labels:
            return False
        said = f"{labels.get('stimulus', '')} {labels.get('tube', '')}"
        marked = str(labels.get("clamped")).lower() in ("1", "yes", "y", "true", "clamped")
        return self.spontaneous or marked or bool(_CLAMPED.search(said))

    def controls(self, other: "Condition") -> bool:
        """Whether this is a control that was recorded in the same setting as another condition."""
        setting = self.without("stimulus", "level", "event", "tube", "clamped")
        return self.control and all(other.get(name, own) == own for name, own in setting.items())

    @property
    def level(self) -> float | None:
        """The sound's level; None for a ``control``, and if the level is no number."""
        level = self._labels.get("level")
        known = isinstance(level, float) and math.isfinite(level)
        return level if known and not self.control else None

    @property
    def series(self) -> "Condition":
        """The condition of its level series: all labels but the level."""
        if not hasattr(self, "_series"):
            self._series = self.without("level")
        return self._series

    def without(self, *names: str) -> "Condition":
        """The same condition less some labels."""
        # What is left is spelled and ordered already.
        new = Condition.__new__(Condition)
        new._labels = {k: v for k, v in self._labels.items() if k not in names}
        new._hash = hash(tuple(new._labels.items()))
        return new

    def with_labels(self, **labels: Any) -> "Condition":
        """The same condition with some labels added or changed, whatever their names."""
        return Condition({**self._labels, **labels}, by=(*self, *labels))

    def matches(self, labels: Mapping[str, Any]) -> bool:
        """Whether this condition has every one of ``labels``."""
        return all(k in self and self[k] == canonical(k, v) for k, v in labels.items())

    def sort_key(self) -> tuple[tuple[Any, ...], ...]:
        """A key that orders conditions label by label, numbers by value."""

        def rank(v: Any) -> tuple[int, float, str]:
            return (0, 0.0, "") if v is None else (2, 0.0, v) if isinstance(v, str) else (1, v, "")

        if not hasattr(self, "_key"):
            usual = [rank(self.get(name)) for name in GROUPING]
            further = tuple((k, rank(v)) for k, v in self.items() if k not in GROUPING)
            self._key = *usual[:2], further, *usual[2:]
        return self._key


@lru_cache(maxsize=4096, typed=True)
def condition_of(names: tuple[str, ...], *values: Any) -> Condition:
    """The condition of labels that all group. Equal ones are made once, which saves much time."""
    return Condition(dict(zip(names, values, strict=True)), names)


def event_code(value: Any) -> Any:
    """One spelling for a trigger code: 1, 1.0 and '1' are the same, as are 'S  1' and 's 1'."""
    code = canonical("event", value)
    return " ".join(code.lower().split()) if isinstance(code, str) else code
