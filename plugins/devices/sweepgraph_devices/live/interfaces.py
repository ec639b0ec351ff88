"""What a lab implements, beside ``Device``: players and attenuators, and what a device returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeVar

from pydantic import Field
from sweepgraph import Array, Component, GraphError, Hertz, build, get_registry, suggest
from sweepgraph_stimuli import Calibration

ROWS = ("left", "right", "trigger")
PROBE_ROWS = ("left", "right", "left_2", "right_2", "trigger")
"""The rows once an ear has a second earphone, as a probe for distortion products does."""

Earphone = Literal["left", "right", "left_2", "right_2"]
C = TypeVar("C", bound=Component)


@dataclass(frozen=True)
class Layout:
    """What a device delivers.

    Attributes:
        unit: The volts of a 1, in all channels or in each.
        auxiliary: Channels that are not analysed, but recorded as they are, like a trigger.
        impulses: Channels in which each sample but 0 is an event, even after one with its code.
        jitter: The most seconds by which a trigger may stray from its stimulus's time.
    """

    sfreq: float
    channels: Sequence[str]
    unit: float | Sequence[float] = 1.0
    auxiliary: Sequence[str] = ()
    impulses: Sequence[str] = ()
    jitter: float = 0.1


@dataclass(frozen=True, eq=False)
class Block:
    """What has arrived since the last block.

    Attributes:
        data: Channels × samples. Samples that the device knows to be lost are NaN.
        times: Each sample's time, in seconds on the device's clock. By default the last sample is
            taken to be from now, on ``fine_time``.
        markers: The time on that clock and the code of each stimulus that others presented.
            In place of a code there may be a mapping of labels.
        impedances: The latest of each electrode, in ohms.
    """

    data: Array
    times: Array | None = None
    markers: Sequence[tuple[float, Any]] = ()
    impedances: Mapping[str, float] = field(default_factory=dict)


class Player(Component):
    """Plays sounds end to end, in the order in which they were queued, and else silence.

    Attributes:
        audible: Whether it makes sound, and so needs a calibration.
        latency: The most seconds from ``begun`` reporting a sound to its leaving the hardware.
    """

    kind = "player"
    audible: ClassVar[bool] = True
    sfreq: Hertz = Field(48000.0, gt=0, description="The sampling rate, in Hz.")
    latency = 0.0

    def connected(self) -> Sequence[str]:
        """Which of ``left``, ``right``, ``trigger``, ``left_2`` and ``right_2`` have an output."""
        return ROWS

    def doubts(self, calibrations: Mapping[str, Calibration]) -> Mapping[str | None, list[str]]:
        """Warnings for when an output first plays, and under None for any run. It may raise."""
        return {}

    def open(self) -> None:
        """Take hold of the hardware."""

    def play(self, sound: Array) -> None:
        """Queue the rows left, right and trigger, where 1 is full scale. It must not block.

        Only if ``left_2`` or ``right_2`` is connected and calibrated, both come before the trigger.
        """
        raise NotImplementedError(f"{type(self).__name__} defines no play method")

    def begun(self) -> Sequence[float]:
        """The ``fine_time`` at which each further sound began. Another thread calls it.

        ``time.monotonic`` shows the same time, but coarsely on some systems. NaN marks a sound
        that did not follow on from the one before.
        """
        raise NotImplementedError(f"{type(self).__name__} defines no begun method")

    def close(self) -> None:
        """Fall silent at once. It may be called twice, and after ``open`` has failed."""


class Attenuator(Component):
    """Turns the sound down after the converter. The trigger must not pass through it."""

    kind = "attenuator"
    most: float = Field(120.0, gt=0, description="The largest attenuation, in dB.")
    step: float = Field(1.0, gt=0, description="The size of its steps, in dB.")
    ears: list[Earphone] = Field(
        ["left", "right"],
        min_length=1,
        description="The outputs whose sound passes through it: `left`, `right`, `left_2` or "
        "`right_2`.",
    )

    def open(self) -> None:
        """Take hold of the hardware."""

    def set(self, decibels: float) -> None:
        """Set the attenuation, and return once it holds. Raise if that is in doubt."""
        raise NotImplementedError(f"{type(self).__name__} defines no set method")

    def confirms(self) -> bool:
        """Whether ``set`` learns from the hardware that the setting holds."""
        return True

    def watch(self) -> None:
        """Raise if the hardware has gone. It is called often, and must not block."""

    def close(self) -> None:
        """Release the hardware, which has been set to ``most``."""


def choose(base: type[C], entry: Mapping[str, Any], default: str) -> C:
    """The component that an entry such as ``{type: serial, port: COM3}`` describes."""
    known, params = get_registry().all(base), dict(entry)
    if (name := str(params.pop("type", default))) not in known:
        raise GraphError(f"there is no {base.kind} '{name}'. {suggest(name, known)}")
    return build(known[name], params)
