"""The calibrated sound of each condition, with its noise and its attenuation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from sweepgraph import Array, Condition, InputError
from sweepgraph_stimuli import (
    GAINS,
    MASKER_BELOW,
    Calibration,
    LevelUnit,
    Spectrum,
    pass_bands,
    split_level,
)

from ..presenting import OTHER_EAR, Presentation, Sound
from ..trains import shared_band, shared_notch
from .guard import ROUNDING, Output, loudest_at_ear
from .interfaces import PROBE_ROWS, ROWS, Attenuator

CREST = 4.0
"""Noise is clipped at this many times its RMS, so that its peak is known."""

_USUAL_NHL = 30.0  # the dB pe SPL that a normal ear just hears, where no calibration says
_UNEVEN = 15.0  # the dB by which an earphone may be louder where it was not measured
_HARMLESS = 85.0  # the dB pe SPL that an attenuator which confirms nothing is sent at most


class Noise(NamedTuple):
    """Continuous noise: white within ``band``, and silent in ``notch``."""

    notch: tuple[float, float] | None
    band: tuple[float, float]
    rms: float


@dataclass(frozen=True, eq=False)
class Voice:
    """What the ears get in one condition, as amplitudes before any attenuation.

    Attributes:
        waves: The stimulus of each output.
        noises: Each ear's continuous noise.
        level: The dB pe SPL of the stimulus, or of its loudest part.
        loudest: The highest dB pe SPL that stimulus and noise can reach.
        reserve: The dB to keep below the limit, as most of the sound lies beyond the calibration.
        peaks: The highest amplitude on each output.
        crossing: The dB above a normal threshold at which the other ear gets the stimulus.
        sound: The stimulus before it was calibrated.
    """

    waves: Mapping[str, Array] = field(default_factory=dict)
    noises: Mapping[str, Noise] = field(default_factory=dict)
    level: float = -math.inf
    loudest: float = -math.inf
    peaks: Mapping[str, float] = field(default_factory=dict)
    crossing: float = -math.inf
    reserve: float = 0.0
    sound: Sound = field(default=Sound(np.zeros(0)))


@dataclass
class Earphones:
    """Turns conditions into amplitudes. An ear without a calibration and an output gets none.

    ``presentation`` holds for every condition, or is a function that gives each its own.
    ``doubts`` holds the warnings to give if an output is used.
    """

    calibrations: Mapping[str, Calibration]
    outputs: Sequence[str]
    unit: LevelUnit
    presentation: Presentation | Callable[[Condition], Presentation]
    sfreq: float
    warn: Callable[[str], None]
    doubts: Mapping[str | None, Sequence[str]] = field(default_factory=dict)
    _voices: dict[Condition, Voice] = field(default_factory=dict)

    def voice(self, condition: Condition) -> Voice:
        """The sound of a condition. One that names no ear goes to every ear with an output."""
        if condition not in self._voices:
            self._voices[condition] = self._make(condition)
        return self._voices[condition]

    def chorus(self, conditions: Sequence[Condition]) -> Voice:
        """The noises that trains share, and their level and peaks should all of those meet.

        The notched noise suits the faintest train in its ear, and the masker the loudest.
        """
        voices = [self.voice(condition) for condition in conditions]
        noises = []
        for ear, other in OTHER_EAR.items():
            own = {c: v for c, v in zip(conditions, voices, strict=True) if ear in v.waves}
            if not (sounds := [voice.sound for voice in own.values()]):
                continue
            notch, band = shared_notch(sounds), shared_band(sounds)
            if notch and pass_bands(notch, band):
                faintest = min(voice.level for voice in own.values())
                noises.append(self._noise(ear, notch, band, faintest - MASKER_BELOW))
            maskings = ((v.level, self._presentation(c).masking) for c, v in own.items())
            if maskers := [level - below for level, below in maskings if below is not None]:
                noises.append(self._noise(other, None, band, max(maskers)))
        # Each voice still counts its own noise, which errs on the safe side.
        every = [*voices, *noises]
        outputs = {output for voice in every for output in voice.peaks}
        pressure = sum(10 ** (voice.loudest / 20) for voice in every)
        return Voice(
            noises={ear: noise for part in noises for ear, noise in part.noises.items()},
            loudest=20 * math.log10(pressure) if pressure else -math.inf,
            peaks={output: sum(v.peaks.get(output, 0) for v in every) for output in outputs},
            reserve=max(voice.reserve for voice in every),
        )

    def _presentation(self, condition: Condition) -> Presentation:
        given = self.presentation
        return given if isinstance(given, Presentation) else given(condition)

    @property
    def rows(self) -> tuple[str, ...]:
        """The name of each row of the player's sound."""
        wired = self.calibrations.keys() & set(self.outputs)
        return ROWS if wired <= set(ROWS) else PROBE_ROWS

    def wiring(self, attenuator: Attenuator | None) -> list[Output]:
        """The outputs that may carry sound."""
        through = attenuator.ears if attenuator else ()
        return [
            Output(self.rows.index(name), name.removesuffix("_2"), calibration, name in through)
            for name, calibration in self.calibrations.items()
            if name in self.outputs
        ]

    def _calibration(self, output: str) -> Calibration:
        ear = output.removesuffix("_2")
        named = f"the {ear} ear" + f"'s second earphone ('{output}')" * (output != ear)
        if output not in self.outputs:
            why = ", and one earphone that plays both tones distorts" * (output != ear)
            raise InputError(f"the player has no output for {named}{why}: see its 'outputs'")
        if output not in self.calibrations:
            raise InputError(
                f"no sound is played without a calibration, and {named} has none. Measure "
                "one with 'sweepgraph calibrate', and give it as the device's 'calibration'."
            )
        for doubt in self.doubts.get(output, ()):
            self.warn(doubt)
        return self.calibrations[output]

    def _make(self, condition: Condition) -> Voice:
        presentation = self._presentation(condition)
        if condition.get("stimulus", presentation.stimulus) == "none":
            return Voice()
        sound = presentation.sound(condition, self.sfreq, condition["level"])
        wired = [ear for ear in OTHER_EAR if ear in self.outputs] or ["right"]
        usual = [condition["ear"]] if "ear" in condition else wired
        ears = sorted({ear for part in sound.parts for ear in ([part.ear] if part.ear else usual)})
        parts = [self._in_ear(ear, condition, presentation, sound) for ear in ears]
        if presentation.masking is not None:
            if "ear" not in condition:
                raise InputError("masking needs conditions with an ear: give 'ears'")
            level = parts[0].level - presentation.masking
            parts.append(self._noise(OTHER_EAR[ears[0]], None, sound.noise_band, level))
        return Voice(
            {ear: wave for part in parts for ear, wave in part.waves.items()},
            {ear: noise for part in parts for ear, noise in part.noises.items()},
            max(part.level for part in parts),
            max(part.loudest for part in parts),
            {ear: peak for part in parts for ear, peak in part.peaks.items()},
            max(part.crossing for part in parts),
            max(part.reserve for part in parts),
            sound,
        )

    def _in_ear(
        self, ear: str, condition: Condition, presentation: Presentation, sound: Sound
    ) -> Voice:
        stimulus, level = condition.get("stimulus", presentation.stimulus), condition["level"]
        waves: dict[str, Array] = {}
        spl = crossing = -math.inf
        for index, part in enumerate(sound.parts):
            if part.ear not in (None, ear):
                continue
            calibration = self._calibration(output := part.output(ear))
            frequency = part.frequency or condition.get("frequency")
            if len(sound.parts) == 1:
                frequency = condition.get("frequency", frequency)
            named = Condition({**condition, "frequency": frequency, "stimulus": stimulus})
            if offset := calibration.offset(self.unit, named):
                sound = presentation.sound(condition, self.sfreq, level + offset)
            shaped = sound.parts[index]
            wave = shaped.wave * calibration.gain(
                shaped.wave,
                shaped.level(level, self.unit),
                self.unit,
                named,
                self.sfreq,
                part.reference,
            )
            waves[output] = waves.get(output, 0) + wave
            own = calibration.level(wave, "dB pe SPL", named, self.sfreq)
            spl, crossing = max(spl, own), max(crossing, _crossing(own, calibration, named))
        strongest = max(map(abs, GAINS[presentation.polarity]))
        noise = Voice()
        if sound.notch and pass_bands(sound.notch, sound.noise_band):
            noise = self._noise(ear, sound.notch, sound.noise_band, spl - MASKER_BELOW)
        played = [(self.calibrations[output], wave) for output, wave in waves.items()]
        # The delay between two earphones is unknown, so their peaks may meet.
        pressure = strongest * sum(np.abs(loudest_at_ear(*own, self.sfreq)).max() for own in played)
        peaks = {output: strongest * float(np.abs(wave).max()) for output, wave in waves.items()}
        return replace(
            noise,
            waves=waves,
            level=spl,
            loudest=20 * math.log10(pressure + 10 ** (noise.loudest / 20)),
            peaks=peaks | {ear: peaks.get(ear, 0) + noise.peaks.get(ear, 0)},
            crossing=crossing,
            reserve=max(self._reserve(c, Spectrum.of(w, self.sfreq)) for c, w in played),
        )

    def _noise(
        self, ear: str, notch: tuple[float, float] | None, band: tuple[float, float], spl: float
    ) -> Voice:
        calibration, spectrum = self._calibration(ear), Spectrum.white(pass_bands(notch, band))
        rms = 10 ** ((spl - calibration.sensitivity(spectrum)) / 20) / math.sqrt(2)
        crest = calibration.noise_peak(spectrum, CREST, self.sfreq) * (1 + calibration.echo)
        return Voice(
            noises={ear: Noise(notch, band, rms)},
            loudest=20 * math.log10(rms * crest),
            peaks={ear: CREST * rms},
            reserve=self._reserve(calibration, spectrum),
        )

    def _reserve(self, calibration: Calibration, spectrum: Spectrum) -> float:
        if doubt := calibration.check_covers(spectrum):
            self.warn(doubt)
        return _UNEVEN if calibration.coverage(spectrum) < 0.5 else 0.0


def echo_doubts(calibration: Calibration) -> list[str]:
    """A warning, if late echoes can move a level by over 1 dB."""
    if (decibels := 20 * math.log10(1 + calibration.echo)) < 1:
        return []
    return [
        f"Late echoes of '{calibration.transducer}' reach {calibration.echo:.0%} of its sound. The "
        f"ear hears each stimulus again, and a long one may be {decibels:.1f} dB louder than "
        "stated, or softer. Move the speaker closer, or line the booth, and calibrate again."
    ]


def _crossing(spl: float, calibration: Calibration, named: Condition) -> float:
    """The dB above a normal threshold at which the other ear gets a sound."""
    try:
        normal = calibration.offset("dB nHL", named)
    except InputError:
        normal = _USUAL_NHL
    return spl - normal - calibration.interaural_attenuation


def attenuation_for(voice: Voice, attenuator: Attenuator, max_level: float) -> float:
    """The most attenuation that the converter can make up for, clear of clipping and the limit.

    What enters the attenuator stays within ``max_level``, so that it may fail in any way.
    """
    peaks = [peak for ear, peak in voice.peaks.items() if ear in attenuator.ears]
    if not peaks:
        return attenuator.most
    limit = max_level if attenuator.confirms() else min(max_level, _HARMLESS)
    room = limit - ROUNDING - voice.reserve - voice.loudest
    return split_level(max(peaks), min(attenuator.most, room), attenuator.step)[1]
