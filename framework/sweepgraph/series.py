"""The level series: the conditions that differ in their level alone."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar, overload

from .conditions import Condition, condition_of

T = TypeVar("T")
U = TypeVar("U")


class LevelSeries(Mapping[float, T]):
    """Something for each level of one series, such as a decision or an average, loudest first.

    Attributes:
        condition: The labels that the levels share.
        controls: The same for each condition without sound that fits those labels.

    >>> found = {Condition({"level": 30}): "absent", Condition({"level": 60}): "present"}
    >>> [dict(series) for series in LevelSeries.group(found).values()]
    [{60.0: 'present', 30.0: 'absent'}]
    """

    def __init__(
        self,
        condition: Condition,
        items: Mapping[float, T],
        controls: Mapping[Condition, T] | None = None,
    ) -> None:
        self.condition, self.controls = condition, dict(controls or {})
        self._items = {level: items[level] for level in sorted(items, reverse=True)}

    @overload
    @staticmethod
    def group(items: Mapping[Condition, U]) -> "dict[Condition, LevelSeries[U]]": ...

    @overload
    @staticmethod
    def group(items: Iterable[U]) -> "dict[Condition, LevelSeries[U]]": ...

    @staticmethod
    def group(items: Any) -> "dict[Condition, LevelSeries[Any]]":
        """Every series among items by condition, or among items that have a ``condition``.

        What has no level is in none. Of two items of one condition, the first is kept.
        """
        found: dict[Condition, dict[float, Any]] = {}
        silent: dict[Condition, Any] = {}
        pairs = items.items() if isinstance(items, Mapping) else ((i.condition, i) for i in items)
        for condition, item in pairs:
            if condition.control:
                silent.setdefault(condition, item)
            elif condition.level is not None:
                found.setdefault(condition.series, {}).setdefault(condition.level, item)
        return {
            name: LevelSeries(name, own, {c: v for c, v in silent.items() if c.controls(name)})
            for name, own in found.items()
        }

    def at(self, level: float) -> Condition:
        """The condition of one level."""
        return condition_of((*self.condition, "level"), *self.condition.values(), level)

    def only(self, levels: Iterable[float]) -> "LevelSeries[T]":
        """The series with some of its levels."""
        return LevelSeries(self.condition, {level: self[level] for level in levels}, self.controls)

    def __getitem__(self, level: float) -> T:
        return self._items[level]

    def __iter__(self) -> Iterator[float]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"LevelSeries({self.condition!r}, {self._items!r})"
