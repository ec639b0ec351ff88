"""What the signal and the markers of Lab Streaming Layer share."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

BUFFER_SECONDS = 360
_CHUNK = 1024
_MOST_VALUES = 2**20


def describe_stream(info: Any) -> str:
    """A stream in a few words."""
    rate = f"{info.nominal_srate():g} Hz" if info.nominal_srate() else "irregular"
    return f"'{info.name()}' ({info.type()}, {info.channel_count()} channels, {rate})"


def channels_of(info: Any) -> list[dict[str, str]]:
    """The label, type and unit of each channel, as far as the stream's description has them."""
    entry, found = info.desc().child("channels").child("channel"), []
    for _ in range(info.channel_count()):
        found.append({key: entry.child_value(key).strip() for key in ("label", "type", "unit")})
        entry = entry.next_sibling("channel")
    return found


def drain(lsl: Any, inlet: Any) -> tuple[list[Any], list[float], bool]:
    """An inlet's samples and times, and whether its outlet has closed.

    An outlet that closes takes along what has not been pulled, so this pulls a lot.
    """
    samples: list[Any] = []
    times: list[float] = []
    try:
        while len(times) * inlet.channel_count < _MOST_VALUES:
            more, stamps = inlet.pull_chunk(max_samples=_CHUNK)
            samples.extend(more)
            times.extend(stamps)
            if len(stamps) < _CHUNK:
                break
    except lsl.util.LostError:
        return samples, times, True
    return samples, times, False


@dataclass
class Offset:
    """What to add to a stream's times to get this computer's. LSL measures it every few seconds."""

    inlet: Any
    host: str
    seconds: float | None = None

    def latest(self) -> float | None:
        """The latest estimate, without waiting. None until there has been one."""
        # All of LSL's errors are of this kind, those for a timeout and a lost stream too.
        with suppress(RuntimeError):
            self.seconds = self.inlet.time_correction(0.0)
        return self.seconds
