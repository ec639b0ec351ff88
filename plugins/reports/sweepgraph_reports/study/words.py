"""Counts, lists and sounds, in words."""

from collections.abc import Iterable
from typing import Any, TypeAlias

# A frequency in Hz, or the name of a stimulus that has none.
Sound: TypeAlias = float | str
# The sound of a series that names none.
BROADBAND = "broadband"


def counted(count: int, noun: str) -> str:
    """1 animal, or 2 animals."""
    return f"{count} {noun}" if count == 1 or noun.endswith("s") else f"{count} {noun}s"


def listed(items: Iterable[Any], most: int = 6) -> str:
    """The first few different items, and how many more there are."""
    names = list(dict.fromkeys(map(str, items)))
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def text_of(value: Any) -> str:
    """A cell or a label. Day 0 is a value like any other."""
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def sound_name(sound: Sound) -> str:
    """A frequency in kHz, or a stimulus's name."""
    return f"{sound / 1000:.3g} kHz" if isinstance(sound, float) else sound


def in_order(sounds: Iterable[Sound]) -> list[Sound]:
    """Clicks and the like, and then the frequencies."""
    return sorted(set(sounds), key=lambda sound: (isinstance(sound, float), sound))
