"""A marker stream that may start late, end and start again."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .lsl_streams import BUFFER_SECONDS, Offset, channels_of, describe_stream, drain

_SEARCH_EVERY = 0.05
_STILL_LISTED = 6.0  # LSL lists a stream for five seconds after it has gone
# Two estimates of one computer's offset differ by their noise.
_SAME_CLOCK = 0.002
_LABELS = ("subject", "ear", "stimulus", "frequency", "level", "polarity")
_LISTED_GAPS = 20


def label_names(channels: list[str]) -> list[str]:
    """The label that each channel gives: the first is ``event``, and no two are the same."""
    names = ["event"]
    for number, channel in enumerate(channels[1:], 2):
        plain = re.sub(r"\W+", "_", channel.lower()).strip("_")
        name = plain if plain in _LABELS else f"marker_{plain or number}"
        names.append(f"{name}_{number}" if name in names else name)
    return names


class _Connection:
    """One inlet, from its opening to its loss. Nothing here waits, as the signal must go on."""

    def __init__(self, lsl: Any, info: Any) -> None:
        self.lsl, self.info = lsl, info
        # As arrays, strings come as bytes. Else one that is not UTF-8 would lose its whole chunk.
        self.inlet = lsl.StreamInlet(info, BUFFER_SECONDS, recover=False, as_numpy=True)
        self.offset = Offset(self.inlet, info.hostname())
        self.open = self.lost = self.vanished = False
        self.last_heard = 0.0
        self.names: list[str] | None = None if info.channel_count() > 1 else ["event"]
        self.held: list[tuple[float, list[Any]]] = []

    @property
    def ready(self) -> bool:
        """Whether markers can be named and timed."""
        return self.open and self.names is not None and self.offset.seconds is not None

    def advance(self) -> None:
        with suppress(RuntimeError):
            if not self.open:
                self.inlet.open_stream(0.0)
                self.open = True
        with suppress(RuntimeError):
            if self.names is None:
                self.names = label_names([c["label"] for c in channels_of(self.inlet.info(0.0))])
        self.offset.latest()
        samples, times, closed = drain(self.lsl, self.inlet)
        self.lost = closed or self.vanished
        self.open |= bool(times)
        self.held += zip(times, samples, strict=True)


class MarkerStream:
    """Follows the stream that ``fits``, and after that any of its name.

    Attributes:
        gaps: From which to which second of the recording no stream was connected.
    """

    def __init__(
        self,
        lsl: Any,
        resolver: Any,
        fits: Callable[[Any], bool],
        signal: Offset,
        warn: Callable[[str], None],
    ) -> None:
        self.lsl, self.resolver, self.fits, self.signal = lsl, resolver, fits, signal
        self.warn = warn
        self.gaps: list[list[float]] = []
        self._connection: _Connection | None = None
        self._before: _Connection | None = None
        self._name: str | None = None
        self._lost: dict[str, float] = {}
        self._seen: dict[str, float] = {}
        self._missing_since: float | None = 0.0
        self._now = self._next_search = 0.0

    @property
    def connected(self) -> bool:
        """Whether markers would arrive now."""
        return self._missing_since is None

    def wait(self, timeout: float) -> bool:
        """Connect to a stream that is there from the start. False if there is none."""
        deadline = time.monotonic() + timeout
        self._search()
        while (own := self._connection) and not (own.ready or own.lost):
            if time.monotonic() > deadline:
                break
            own.advance()
            time.sleep(0.01)
        self._note_connection()
        return self.connected

    def pull(self, now: float, last: bool) -> list[tuple[float, Any]]:
        """The markers so far, on the signal's clock, when ``now`` seconds are recorded."""
        self._now = now
        if time.monotonic() >= self._next_search and not last:
            self._search()
        if (own := self._connection) is None:
            return []
        own.advance()
        if own.held or not self.connected:
            own.last_heard = now
        self._note_connection()
        markers = self._release(own) if own.ready or own.lost or last else []
        if own.lost:
            self._drop(own)
        return markers

    def close(self) -> list[list[float]]:
        """Let go of the stream, and return the gaps."""
        if self._connection:
            self._connection.inlet.close_stream()
        if self._name is not None:
            self._end_gap()
        return self.gaps

    def _search(self) -> None:
        self._next_search = (now := time.monotonic()) + _SEARCH_EVERY
        self._lost = {uid: at for uid, at in self._lost.items() if now < at + _STILL_LISTED}
        listed = [s for s in self.resolver.results() if self.fits(s) and s.uid() not in self._lost]
        own = self._connection
        others = [s for s in listed if not own or s.uid() != own.info.uid()]
        heirs = [s for s in others if self._name in (None, s.name())]
        if own is None and heirs:
            self._connection = _Connection(self.lsl, heirs[0])
        elif own and len(others) == len(listed):
            # A computer that has lost its power or its cable closes no connection.
            own.vanished = bool(heirs)
            if self.connected and not heirs:
                self.warn(f"For a time the marker stream '{self._name}' did not answer searches.")
        self._seen = {s.uid(): self._seen.get(s.uid(), now) for s in others}
        for other in others:
            if now > self._seen[other.uid()] + _STILL_LISTED * (other in heirs) and self._name:
                self.warn(f"A further marker stream, {describe_stream(other)}, is not read.")

    def _note_connection(self) -> None:
        if (own := self._connection) and own.open and not self.connected:
            self._name = own.info.name()
            self._end_gap()

    def _end_gap(self) -> None:
        since, self._missing_since = self._missing_since, None
        if since is None or since == self._now:
            return
        self.gaps.append([since, self._now])
        if len(self.gaps) <= _LISTED_GAPS:
            self.warn(
                f"From {since:.2f} s to {self._now:.2f} s the marker stream '{self._name}' was not "
                "connected. Any stimuli in that gap have no events."
            )
        else:
            self.warn("The markers have further gaps, which the result's marker_gaps lists.")

    def _drop(self, own: _Connection) -> None:
        own.inlet.close_stream()
        self._lost[own.info.uid()], self._connection = time.monotonic(), None
        if own.ready:
            self._before = own
        if self.connected:
            self._missing_since = own.last_heard if own.vanished else self._now
            if len(self.gaps) < _LISTED_GAPS:
                self.warn(f"At {self._now:.2f} s: the marker stream has ended. The search goes on.")

    def _release(self, own: _Connection) -> list[tuple[float, Any]]:
        held, own.held = own.held, []
        if not held:
            return []
        count, before = own.info.channel_count(), self._before
        known = before.names if before and before.info.channel_count() == count else None
        names = own.names or known or label_names([""] * count)
        if count > 1:
            self.warn(f"The channels of '{self._name}' give the labels {', '.join(names)}.")
        shift = self._shift(own)
        codes = ((at, map(self._decoded, sample)) for at, sample in held)
        return [(at + shift, dict(zip(names, sample, strict=True))) for at, sample in codes]

    def _decoded(self, code: Any) -> Any:
        if not isinstance(code, bytes):
            return code
        try:
            return code.decode()
        except UnicodeDecodeError:
            self.warn(f"Markers of '{self._name}' that are not UTF-8 are read as Windows-1252.")
            return code.decode("cp1252", "backslashreplace")

    def _shift(self, own: _Connection) -> float:
        """What to add to a marker's time to get the signal's."""
        same_host, seconds = own.offset.host == self.signal.host, own.offset.seconds
        if seconds is None and self._before and self._before.offset.host == own.offset.host:
            seconds = self._before.offset.seconds
        if seconds is None:
            self.warn(
                f"At {self._now:.2f} s: the marker stream ended before its clock was measured, so "
                "its markers are taken to be on the signal's clock."
            )
            return 0.0
        shift = seconds - (self.signal.latest() or 0)
        return 0.0 if same_host and abs(shift) < _SAME_CLOCK else shift
