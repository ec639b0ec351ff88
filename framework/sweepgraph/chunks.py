"""Cutting a message into smaller ones."""

import itertools
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import TypeVar

from .messages import Message, PerSweep, Signal

M = TypeVar("M", bound=Message)


def length(message: Message) -> int:
    """How many samples or sweeps a message holds."""
    if isinstance(message, Signal):
        return message.stop - message.start
    return len(message) if isinstance(message, PerSweep) else 0


def in_chunks(message: M, size: int | Iterable[int] | None) -> Iterator[M]:
    """A message in parts of ``size`` samples or sweeps; whole for None. Several sizes take turns.

    An event goes with the part that holds its sample, or else with the nearest.
    """
    if not size or not (total := length(message)):
        yield message
        return
    sizes = itertools.cycle(size if isinstance(size, Iterable) else [size])
    events = sorted(getattr(message, "events", ()), key=lambda event: event.sample)
    start = sent = 0
    while start < total:
        stop = start + next(sizes)
        if isinstance(message, Signal):
            due = bisect_left(events, message.start + stop, key=lambda event: event.sample)
            own, sent = tuple(events[sent : due if stop < total else None]), due
            data = message.data[:, start:stop]
            yield message.replace(data=data, start=message.start + start, events=own)
        elif isinstance(message, PerSweep):
            yield message.take(slice(start, stop))
        start = stop
