"""Choosing channels and events, and giving trigger codes their meaning."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import (
    Array,
    Event,
    InputError,
    Message,
    Node,
    Seconds,
    Signal,
    Sweeps,
    event_code,
    suggest,
)

Code = int | float | str


def find_channel(wanted: str, names: tuple[str, ...]) -> tuple[int, int | None]:
    """The index of a channel, or the two indices of a difference such as ``Cz-M1``."""

    def index(name: str) -> int | None:
        name = name.strip()
        if name in names:
            return names.index(name)
        found = [i for i, other in enumerate(names) if other.strip().lower() == name.lower()]
        if len(found) > 1:
            raise InputError(
                f"several channels are called '{name}' but for letter case: write it exactly"
            )
        return found[0] if found else None

    if (whole := index(wanted)) is not None:
        return whole, None
    for at in (i for i, letter in enumerate(wanted) if letter in "-−"):
        plus, minus = index(wanted[:at]), index(wanted[at + 1 :])
        if plus is not None and minus is not None:
            return plus, minus
    hint = suggest(wanted, names)
    raise InputError(
        f"there is no channel '{wanted}'. {hint if hint.startswith('Did') else ''} "
        f"The recording holds: {', '.join(names)}.".replace("  ", " ")
    )


class Select(Node):
    """Picks channels and events, maps trigger codes to labels, and corrects a trigger delay."""

    name = "select"
    accepts = (Signal, Sweeps)
    emits = Message
    per_condition = False
    shapes_model = False
    channel: str | int | list[str | int] | None = Field(
        None,
        description="A channel's name in any case, a difference such as Cz-M1, or a list. All if "
        "null.",
    )
    event: Code | list[Code] | None = Field(
        None,
        description="One code or its name, or a list pooled as one condition. If null, each code "
        "is a condition.",
    )
    codes: dict[Code, dict[str, float | str]] | None = Field(
        None,
        description="The labels of each code, as {1: {level: 30, polarity: -1}}. Other codes are "
        "left out.",
    )
    delay: Seconds = Field(0.0, description="Seconds from each trigger to its sound.")
    level_unit: Literal["dB SPL", "dB pe SPL", "dB nHL", "dB HL", "dB SL"] | None = Field(
        None, description="The unit of the levels, where the recording does not say."
    )

    def check(self) -> None:
        if self.channel == [] or self.event == []:
            raise ValueError("an empty list selects nothing. Write null for all.")

    def named_labels(self) -> set[str]:
        named = {name for labels in (self.codes or {}).values() for name in labels}
        return named - {"polarity", "duration"}

    def start(self) -> None:
        listed = self.event if isinstance(self.event, list) else [self.event]
        self.wanted = None if self.event is None else {event_code(code): code for code in listed}
        self.meanings = {event_code(code): labels for code, labels in (self.codes or {}).items()}
        self.seen: Counter[Any] = Counter()
        self.names: dict[Any, str] = {}
        self.picks: dict[tuple[str, ...], list[tuple[int, int | None]]] = {}

    def process(self, message: Signal | Sweeps) -> Signal | Sweeps:
        if self.channel is not None:
            message = self.pick(message)
        relabelling = self.wanted or self.meanings
        if isinstance(message, Sweeps):
            if self.delay:
                message = message.replace(
                    tmin=message.tmin - self.delay, onsets=message.onsets + self.delay
                )
            return self.relabel_sweeps(message) if relabelling else message
        if not (message.events and (relabelling or self.delay)):
            return message
        shift = round(self.delay * message.sfreq)
        found = (
            (e.sample, self.relabel(e.labels) if relabelling else e.labels) for e in message.events
        )
        return message.replace(
            events=tuple(Event(at + shift, new) for at, new in found if new is not None)
        )

    def pick(self, message: Signal | Sweeps) -> Signal | Sweeps:
        names = message.channels
        if names not in self.picks:
            listed = self.channel if isinstance(self.channel, list) else [self.channel]
            self.picks[names] = [find_channel(str(name), names) for name in listed]
        data, picks = message.data, self.picks[names]
        rows = [
            data[..., a, :] if b is None else data[..., a, :] - data[..., b, :] for a, b in picks
        ]
        channels = tuple(names[a] if b is None else f"{names[a]}-{names[b]}" for a, b in picks)
        return message.replace(data=np.stack(rows, axis=-2), channels=channels)

    def relabel(self, labels: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """An event's new labels, or None to leave it out."""
        code = event_code(labels.get("event"))
        if code not in (asked := self.wanted or self.meanings) and labels.get("event_name"):
            # MNE's name 'loud/left' also answers to each of its parts.
            name = str(labels["event_name"])
            self.names[code] = name
            code = next((c for c in map(event_code, (name, *name.split("/"))) if c in asked), code)
            labels = {**labels, "event": self.wanted.get(code)} if self.wanted else labels
        self.seen[code] += 1
        if self.wanted and code not in self.wanted:
            return None
        if code in self.meanings:
            return {k: v for k, v in labels.items() if k != "event"} | self.meanings[code]
        if not self.wanted:
            return None
        if len(self.wanted) == 1:
            return labels
        return {**labels, "event": "+".join(map(str, self.wanted.values()))}

    def relabel_sweeps(self, sweeps: Sweeps) -> Sweeps:
        rows = [
            self.relabel({k: v[row] for k, v in sweeps.labels.items()})
            for row in range(len(sweeps))
        ]
        kept = [labels for labels in rows if labels is not None]
        names = {name: None for labels in kept for name in labels}
        columns: dict[str, Array] = {
            name: np.array([row.get(name) for row in kept], object) for name in names
        }
        return sweeps.take(np.array([row is not None for row in rows], bool)).replace(
            labels=columns
        )

    def finish(self) -> None:
        if self.level_unit:
            self.run.level_unit = self.level_unit
        asked = self.wanted or self.meanings
        held = ", ".join(
            f"{code}{f' or {self.names[code]}' if code in self.names else ''} ({n} times)"
            for code, n in self.seen.most_common(30)
            if code is not None
        )
        missing = ", ".join(str(code) for code in asked if code not in self.seen)
        text = f"there is no event {missing}. The recording holds {held or 'no event codes'}."
        if asked and not asked.keys() & self.seen.keys() and self.run.fixed_length:
            raise InputError(text)
        if missing:
            self.warn(text)
        if not self.wanted and (left := [str(code) for code in self.seen if code not in asked]):
            self.warn(f"the events {', '.join(left)} are not in 'codes', and were left out")
