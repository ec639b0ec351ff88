"""Cutting sweeps."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag
from sweepgraph import (
    Array,
    Condition,
    Event,
    Hertz,
    InputError,
    Node,
    Seconds,
    Signal,
    Sweeps,
    Window,
)

from ..history import History

_MAX_SECONDS = 60.0
_Windows = Annotated[
    Annotated[Window, Tag("one")]
    | Annotated[dict[Annotated[Hertz, Field(gt=0)], Window], Field(min_length=1), Tag("table")],
    Discriminator(lambda given: "table" if isinstance(given, Mapping) else "one"),
]


class ConditionWindow(BaseModel):
    """The window of the conditions that have the labels in ``when``."""

    model_config = ConfigDict(extra="forbid")
    when: dict[str, float | str]
    window: Window


class Epoch(Node):
    """Cuts a sweep around each event of a signal, or crops ready-cut sweeps to the same times.

    A sweep that reaches into a gap, or past an end of the recording, is rejected as ``incomplete``.
    """

    name = "epoch"
    accepts = (Signal, Sweeps)
    emits = Sweeps
    per_condition = False
    window: _Windows = Field(
        description="The times to analyse, in seconds from the stimulus. Or a table of them by "
        "frequency, of which the nearest counts, and for a broadband stimulus the highest."
    )
    margin: Seconds = Field(
        0.0, ge=0, description="Seconds more on both sides, for the edge effects of later nodes."
    )
    after: Literal["onset", "offset"] = Field(
        "onset",
        description="Where the window counts from. The offset is the label 'duration' after the "
        "onset.",
    )
    windows: list[ConditionWindow] = Field(
        [],
        description="Windows for some conditions, as {when: {level: 30}, window: [..]}. The first "
        "match wins.",
    )
    lookback: Seconds = Field(10.0, ge=0, description="How many seconds late an event may arrive.")

    def check(self) -> None:
        self.usual = self.window if isinstance(self.window, dict) else {1.0: self.window}
        self.every = [*self.usual.values(), *(own.window for own in self.windows)]
        for start, stop in self.every:
            if stop - start + 2 * self.margin > _MAX_SECONDS:
                raise ValueError(
                    f"a sweep lasts at most {_MAX_SECONDS:g} s. Write milliseconds as '15 ms'."
                )

    def named_labels(self) -> set[str]:
        return {name for own in self.windows for name in own.when}

    def start(self) -> None:
        self.history = History()
        self.pending: list[tuple[Event, tuple[float, float]]] = []
        self.due = np.inf
        self.any_sweep = False
        earliest = min(0, *(start for start, _ in self.every))
        self.reach = self.lookback + self.margin - earliest

    def window_for(self, labels: Mapping[str, Any]) -> tuple[float, float]:
        start, stop = usual = self.usual[_nearest(tuple(self.usual), labels.get("frequency"))]
        if self.windows:
            condition = Condition(labels, self.run.by)
            start, stop = next((w.window for w in self.windows if condition.matches(w.when)), usual)
        shift = float(labels.get("duration") or 0) if self.after == "offset" else 0.0
        return (start + shift, stop + shift) if shift > 0 else (start, stop)

    def samples(
        self, window: tuple[float, float], sfreq: float, tmin: float = 0
    ) -> tuple[int, int]:
        margin = round(self.margin * sfreq)
        first, last = (round((time - tmin) * sfreq) for time in window)
        if last - first < 3:
            raise InputError(
                f"the window {_in_ms(window)} holds under three samples at {sfreq:g} Hz. Set a "
                "longer one, or choose a graph for this kind of recording."
            )
        return first - margin, last + margin

    def process(self, message: Signal | Sweeps) -> Iterator[Sweeps]:
        if isinstance(message, Sweeps):
            self.any_sweep = True
            yield from self.crop(message)
            return
        self.history.append(message)
        for event in message.events:
            window = self.window_for(event.labels)
            self.pending.append((event, window))
            self.due = min(self.due, event.sample + self.samples(window, message.sfreq)[1])
        if self.history.stop is not None:
            if self.due <= self.history.stop:
                yield from self.cut(self.history.stop)
            oldest = min((event.sample for event, _ in self.pending), default=message.stop)
            self.history.forget(min(oldest, message.stop) - round(self.reach * message.sfreq))

    def finish(self) -> Iterator[Sweeps]:
        if self.pending and self.history.chunks:
            yield from self.cut(np.inf)
        if not self.any_sweep and self.run.fixed_length:
            raise InputError(
                "the recording holds no events to cut sweeps at. See 'sweepgraph inspect'."
            )

    def cut(self, until: float) -> Iterator[Sweeps]:
        like = self.history.chunks[-1]
        spans = {
            window: self.samples(window, like.sfreq) for window in {w for _, w in self.pending}
        }
        ready: dict[tuple[float, float], list[Event]] = {}
        waiting, self.pending, self.due = self.pending, [], np.inf
        for event, window in sorted(waiting, key=lambda item: item[0].sample):
            if (end := event.sample + spans[window][1]) <= until:
                ready.setdefault(window, []).append(event)
            else:
                self.pending.append((event, window))
                self.due = min(self.due, end)
        for window, events in ready.items():
            first, last = spans[window]
            onsets = np.array([event.sample for event in events])
            data, whole = self.history.cut(onsets + first, last - first)
            self.any_sweep = True
            yield Sweeps(
                data,
                like.sfreq,
                first / like.sfreq,
                like.channels,
                window,
                labels=_columns(events),
                rejected=np.where(whole, "", "incomplete"),
                onsets=onsets / like.sfreq,
            )

    def crop(self, sweeps: Sweeps) -> Iterator[Sweeps]:
        by_frequency = len(self.usual) > 1 and "frequency" in sweeps.labels
        by_duration = self.after == "offset" and "duration" in sweeps.labels
        if not (self.windows or by_frequency or by_duration):
            yield self.cropped(sweeps, self.window_for({}))
            return
        rows: dict[tuple[float, float], list[int]] = {}
        for row in range(len(sweeps)):
            labels = {name: values[row] for name, values in sweeps.labels.items()}
            rows.setdefault(self.window_for(labels), []).append(row)
        for window, found in rows.items():
            yield self.cropped(sweeps.take(np.array(found)), window)

    def cropped(self, sweeps: Sweeps, window: tuple[float, float]) -> Sweeps:
        n = sweeps.data.shape[2]
        held = sweeps.tmin, sweeps.tmin + n / sweeps.sfreq
        shared = max(window[0], held[0]), min(window[1], held[1])
        part = (shared[1] - shared[0]) / (window[1] - window[0])
        text = f"the window is {_in_ms(window)}, but the sweeps hold {_in_ms(held)}"
        if part < 0.25:
            raise InputError(f"{text}. Set another, as in --set 'window=[1 ms, 8 ms]'.")
        if part < 0.8:
            self.warn(f"{text}: only {_in_ms(shared)} is analysed")
        first, last = self.samples(shared, sweeps.sfreq, sweeps.tmin)
        first = max(first, 0)
        return sweeps.replace(
            data=sweeps.data[..., first:last],
            tmin=sweeps.tmin + first / sweeps.sfreq,
            window=shared,
        )


@lru_cache(maxsize=256)
def _nearest(frequencies: tuple[float, ...], label: Any) -> float:
    """The frequency that is fewest octaves from a label; the highest if that is none."""
    own = Condition({"frequency": label}).get("frequency")
    if not (isinstance(own, float) and 0 < own < np.inf):
        return max(frequencies)
    return min(frequencies, key=lambda frequency: abs(np.log(frequency / own)))


def _in_ms(times: tuple[float, float]) -> str:
    return f"{times[0] * 1e3:.5g} to {times[1] * 1e3:.5g} ms"


def _columns(events: list[Event]) -> dict[str, Array]:
    columns = {}
    for name in {name: None for event in events for name in event.labels}:
        values = [event.labels.get(name) for event in events]
        mixed = len({isinstance(value, str) for value in values}) > 1
        columns[name] = np.array(values, dtype=object if mixed else None)
    return columns
