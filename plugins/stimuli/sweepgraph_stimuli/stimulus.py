"""The base of stimulus nodes: one waveform, played once or as a sequence."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import (
    Array,
    Condition,
    Event,
    Hertz,
    InputError,
    Seconds,
    Signal,
    Source,
    Window,
    build,
    get_registry,
    suggest,
)

from .calibration import Calibration, LevelUnit, check_clipping
from .masking import MASKER_BELOW, masker_rms, noise_band, notched_noise, pass_bands
from .spectra import Spectrum
from .streams import Blocks, Track
from .timing import GAINS, Polarity, Timing, gain_labels

TRIGGER_WIDTH = 1e-3
_BLOCK = 2**16


@dataclass(frozen=True, eq=False)
class Part:
    """One of the sounds that a stimulus plays at once, with a peak of 1. Each is calibrated alone.

    Attributes:
        ear: Its ear, if not that of the whole stimulus.
        rate: The rate at which it is modulated or repeated.
        above: The dB by which it is louder than the stimulus's level.
        second: Whether it goes to its ear's second output, such as ``right_2``.
        reference: The waveform that its level refers to, if not its own.
        fainter: The dB of energy that it lacks beside the stimulus whose 0 dB nHL or SL it shares.
    """

    wave: Array
    frequency: float | None = None
    ear: str | None = None
    rate: float | None = None
    above: float = 0.0
    second: bool = False
    reference: Array | None = None
    fainter: float = 0.0

    def level(self, whole: float, unit: LevelUnit) -> float:
        """The level to calibrate it to, for a level of the whole stimulus."""
        return whole + self.above + (self.fainter if unit in ("dB nHL", "dB SL") else 0.0)

    def output(self, ear: str) -> str:
        """The name of the output that plays it to an ear."""
        return f"{ear}_2" if self.second else ear


@dataclass(frozen=True, eq=False)
class _Item:
    """One of the conditions of a sequence: each part, and its waveform at its final amplitude."""

    parts: list[tuple[Part, Array]]
    labels: Mapping[str, Any]
    notch: tuple[float, float] | None

    @property
    def wave(self) -> Array:
        return self.parts[0][1]


class Stimulus(Source):
    """A sound. A subclass defines ``waveform``, and then every device can present it."""

    emits = Signal

    sfreq: Hertz = Field(48000.0, gt=0, description="The sampling rate, in Hz.")
    amplitude: float | None = Field(
        None,
        gt=0,
        description="The peak, where 1 is full scale, if no calibration sets it. By default 0.5, "
        "shared with the largest gain of the polarity pattern.",
    )
    level: float | None = Field(
        None,
        ge=-30,
        le=140,
        description="The level, in dB. Without a calibration, the highest level gets `amplitude`.",
    )
    level_unit: LevelUnit = Field("dB pe SPL", description="The unit of `level`.")
    calibration: Path | None = Field(None, description="The transducer's calibration file.")
    ear: Literal["left", "right"] | None = Field(
        None, description="The ear, which gives a left and a right channel in place of one."
    )
    rate: Hertz | None = Field(None, gt=0, description="Stimuli per second: makes a sequence.")
    jitter: Seconds = Field(0.0, ge=0, description="How far an interval may differ, in s.")
    interval: Window | None = Field(
        None, description="The shortest and longest random interval, in s, in place of `rate`."
    )
    count: int | None = Field(
        None, gt=0, le=10**7, description="Stimuli of each condition in a sequence. By default 100."
    )
    polarity: Polarity = Field(
        "positive", description="The signs in a sequence. `nonlinear` is +1, +1, +1, −3."
    )
    conditions: list[dict[str, Any]] = Field(
        [],
        description="Conditions to interleave, each as the parameters that differ, such as "
        "`{level: 30}`, or another `stimulus` with its own.",
    )
    shuffle: bool = Field(False, description="Whether each round of conditions has a new order.")
    trigger: bool = Field(True, description="Whether a sequence has a last channel of 1 ms pulses.")
    notched_noise: bool = Field(
        False,
        description="Whether to add masking noise outside the stimulus's band, 20 dB below its "
        "peak-equivalent level. A broadband stimulus gets none.",
    )

    def waveform(self) -> Array:
        """One stimulus at ``sfreq``, with a peak of 1."""
        raise NotImplementedError(f"{type(self).__name__} defines no waveform method")

    def parts(self) -> list[Part]:
        """The sounds of equal length that play at once. Most stimuli are one."""
        return [Part(self.waveform(), getattr(self, "frequency", None))]

    def labels(self) -> dict[str, Any]:
        """Further labels of its events, which tell an analysis what was played."""
        return {}

    def notch(self) -> tuple[float, float] | None:
        """The band that masking noise must leave free, or None for a broadband stimulus."""
        return None

    def reference(self, wave: Array) -> Array:
        """The waveform that ``level`` refers to: the stimulus's own, unless it is a masker."""
        return wave

    def check(self) -> None:
        if self.rate and self.interval:
            raise ValueError("give either rate or interval")
        if self.jitter and not self.rate:
            raise ValueError("jitter needs a rate")
        if self.interval and self.interval[0] <= 0:
            raise ValueError("an interval must be above 0")
        patterned = self.count or self.conditions or len(GAINS[self.polarity]) > 1
        if patterned and not (self.rate or self.interval):
            raise ValueError("a sequence needs a rate or an interval")
        if self.calibration and self.amplitude:
            raise ValueError("give either amplitude or a calibration and a level")
        if self.polarity == "nonlinear" and (self.count or 0) % 4:
            raise ValueError("the count of a nonlinear train must be a multiple of 4")

    def read(self, chunk: int | None) -> Iterator[Signal]:
        calibration = Calibration.load(self.calibration) if self.calibration else None
        items = self._items(calibration)
        placed, length = self._place(items)
        parts = [(part, item) for item in items for part, _ in item.parts]
        sided = any(part.ear or "ear" in item.labels for part, item in parts)
        ears = ("left", "right") if sided else ("sound",)
        seconds = tuple(
            {part.output(ear): None for part, _ in parts for ear in ears if part.second}
        )
        pulses = ("trigger",) if self.trigger and (self.rate or self.interval) else ()
        tracks = {name: Track() for name in ears + seconds + pulses}
        pulse = np.ones(max(round(TRIGGER_WIDTH * self.sfreq), 1))
        masker, rms = self._masker(items, calibration)
        upcoming = next(placed, None)
        for start in range(0, length, chunk or _BLOCK):
            count, events = min(chunk or _BLOCK, length - start), []
            while upcoming and upcoming[0] < start + count:
                onset, item, gain = upcoming
                for part, wave in item.parts:
                    own = part.ear or item.labels.get("ear")
                    for ear in [own] if own else ears:
                        tracks[part.output(ear)].add(onset, gain * wave)
                if pulses:
                    tracks["trigger"].add(onset, pulse)
                events.append(Event(onset, {**item.labels, **gain_labels(self.polarity, gain)}))
                upcoming = next(placed, None)
            data = np.array([track.take(count) for track in tracks.values()])
            if masker:
                row = ears.index(items[0].labels.get("ear", "sound"))
                # The noise fades in and out, so that the sound still starts and ends at zero.
                samples = np.arange(start, start + count)
                ramp = min(0.005 * self.sfreq, length / 50)
                fade = np.minimum(np.minimum(samples, length - 1 - samples) / ramp, 1)
                data[row] += rms * fade * masker.take(count)
            check_clipping(np.abs(data).max())
            yield Signal(data, self.sfreq, start, tuple(tracks), tuple(events))

    def interleaved(self) -> "list[Stimulus]":
        """The stimulus of each of ``conditions``, or else this one."""
        own = self.parameter_values()
        shared = {name: own[name] for name in ("sfreq", "level", "ear", "amplitude")}
        stimuli = []
        for changes in self.conditions:
            name = changes.get("stimulus", self.name)
            params = (own if name == self.name else shared) | changes
            params.pop("stimulus", None)
            stimuli.append(build(stimulus_class(name), params))
            fixed = set(changes) & set(Stimulus.parameters().model_fields)
            if fixed := fixed - {"level", "ear", "amplitude"}:
                raise InputError(f"'{min(fixed)}' cannot differ between interleaved conditions")
        return stimuli or [self]

    def _items(self, calibration: Calibration | None) -> list[_Item]:
        stimuli = self.interleaved()
        loudest = max((s.level for s in stimuli if s.level is not None), default=0.0)
        strongest = max(map(abs, GAINS[self.polarity]))
        items = []
        for code, stimulus in enumerate(stimuli, 1):
            parts = stimulus.parts()
            named = {name: getattr(stimulus, name, None) for name in ("ear", "frequency", "level")}
            condition = Condition({"stimulus": stimulus.name, **named})
            if calibration is None:
                below = 0.0 if stimulus.level is None else loudest - stimulus.level
                gain = (stimulus.amplitude or 0.5 / strongest) * 10 ** (-below / 20)
                gains = [gain * 10 ** (part.above / 20) / _busiest(parts) for part in parts]
            else:
                gains = [self._gain(calibration, stimulus, part, condition) for part in parts]
            check_clipping(max(gains) * strongest)
            labels = {**condition, **stimulus.labels(), "event": code}
            labels["duration"] = len(parts[0].wave) / self.sfreq
            scaled = [(part, gain * part.wave) for part, gain in zip(parts, gains, strict=True)]
            items.append(_Item(scaled, labels, stimulus.notch()))
        return items

    def _gain(
        self, calibration: Calibration, stimulus: "Stimulus", part: Part, condition: Condition
    ) -> float:
        if stimulus.level is None:
            raise InputError("a calibration needs a level: add --set level=DB")
        if part.second:
            self.warn("One calibration is used for both outputs, so their earphones must be alike.")
        reference = stimulus.reference(part.wave) if part.reference is None else part.reference
        level = part.level(stimulus.level, self.level_unit)
        named = condition.with_labels(frequency=part.frequency)
        gain = calibration.gain(part.wave, level, self.level_unit, named, self.sfreq, reference)
        if doubt := calibration.check_covers(Spectrum.of(part.wave, self.sfreq)):
            self.warn(doubt)
        self.run.level_unit = self.level_unit
        return gain

    def _place(self, items: list[_Item]) -> tuple[Iterator[tuple[int, _Item, int]], int]:
        """Each stimulus's onset, item and gain, and the length of the whole in samples."""
        gains = GAINS[self.polarity]
        if self.rate:
            timing = Timing.at_rate(self.rate, self.jitter)
        elif self.interval:
            timing = Timing(*self.interval)
        else:
            return iter([(0, items[0], gains[0])]), len(items[0].wave)
        timing.check_fits(max(len(item.wave) for item in items) / self.sfreq)
        if self.trigger and timing.shortest < 2 * TRIGGER_WIDTH:
            raise InputError("the trigger pulses would overlap: lower the rate")
        count = self.count or 100
        rng = self.rng("order")
        # A condition keeps its turn for a whole pattern, so that pairs and trains stay together.
        order = (
            (items[index], gain)
            for done in range(0, count, len(gains))
            for index in (rng.permutation(len(items)) if self.shuffle else range(len(items)))
            for gain in gains[: count - done]
        )
        onsets, again = (timing.onsets(self.sfreq, self.rng("timing")) for _ in range(2))
        length = next(itertools.islice(again, count * len(items), None))
        return ((onset, *turn) for onset, turn in zip(onsets, order, strict=False)), length

    def _masker(
        self, items: list[_Item], calibration: Calibration | None
    ) -> tuple[Blocks | None, float]:
        if not self.notched_noise:
            return None, 0.0
        wanted = {(i.notch, float(np.abs(i.wave).max()), i.labels.get("ear")) for i in items}
        if len(wanted) > 1:
            raise InputError("notched noise is continuous, so it cannot follow interleaved stimuli")
        notch, peak, _ = wanted.pop()
        band = noise_band(notch, self.sfreq)
        if notch is None or not pass_bands(notch, band):
            self.warn("A broadband stimulus gets no notched noise.")
            return None, 0.0
        rms = masker_rms(peak)
        if calibration:
            level = calibration.level(items[0].wave, "dB pe SPL", sfreq=self.sfreq) - MASKER_BELOW
            spectrum = Spectrum.white(pass_bands(notch, band))
            if doubt := calibration.check_covers(spectrum):
                self.warn(doubt)
            rms = 10 ** ((level - calibration.sensitivity(spectrum)) / 20) / np.sqrt(2)
        return notched_noise(notch, self.sfreq, self.rng("masker"), band), rms


def _busiest(parts: list[Part]) -> float:
    """The highest peak that the parts on any one output can reach together."""
    return max(
        sum(10 ** (p.above / 20) for p in parts if p.ear in (None, ear) and p.second == second)
        for ear in ("left", "right")
        for second in (False, True)
    )


def stimulus_class(name: str) -> type[Stimulus]:
    """The registered stimulus of that name."""
    known = get_registry().all(Stimulus)
    if name not in known:
        raise InputError(f"there is no stimulus '{name}'. {suggest(name, known)}")
    return known[name]
