"""The calibrated sound of each condition, with its noise and its attenuation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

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

from ..presenting import Presentation
from .guard import ROUNDING, Output
from .interfaces import ROWS, Attenuator

CREST = 4.0
"""Noise is clipped at this many times its RMS, so that its peak is known."""

Noise = tuple[tuple[float, float] | None, float]
_USUAL_NHL = 30.0  # the dB pe SPL that a normal ear just hears, where no calibration says
_UNEVEN = 15.0  # the dB by which an earphone may be louder where it was not measured
_HARMLESS = 85.0  # the dB pe SPL that an attenuator which confirms nothing is sent at most
_OTHER = {"left": "right", "right": "left"}


@dataclass(frozen=True, eq=False)
class Voice:
    """What the ears get in one condition, as amplitudes before any attenuation.

    Attributes:
        waves: The stimulus of each ear.
        noises: The notch and the RMS of each ear's continuous noise.
        level: The stimulus's dB pe SPL.
        loudest: The highest dB pe SPL that stimulus and noise can reach.
        reserve: The dB to keep below the limit, as most of the sound lies beyond the calibration.
        peaks: The highest amplitude in each ear.
        crossing: The dB above a normal threshold at which the other ear gets the stimulus.
    """

    waves: Mapping[str, Array] = field(default_factory=dict)
    noises: Mapping[str, Noise] = field(default_factory=dict)
    level: float = -math.inf
    loudest: float = -math.inf
    peaks: Mapping[str, float] = field(default_factory=dict)
    crossing: float = -math.inf
    reserve: float = 0.0


@dataclass
class Earphones:
    """Turns conditions into amplitudes. An ear without a calibration and an output gets none.

    ``presentation`` holds for every condition, or is a function that gives each its own.
    """

    calibrations: Mapping[str, Calibration]
    outputs: Sequence[str]
    unit: LevelUnit
    presentation: Presentation | Callable[[Condition], Presentation]
    sfreq: float
    warn: Callable[[str], None]
    _voices: dict[Condition, Voice] = field(default_factory=dict)

    def voice(self, condition: Condition) -> Voice:
        """The sound of a condition. One that names no ear goes to every ear with an output."""
        if condition not in self._voices:
            self._voices[condition] = self._make(condition)
        return self._voices[condition]

    def wiring(self, attenuator: Attenuator | None) -> list[Output]:
        """The outputs that may carry sound."""
        return [
            Output(ROWS.index(ear), ear, calibration, bool(attenuator and ear in attenuator.ears))
            for ear, calibration in self.calibrations.items()
            if ear in self.outputs
        ]

    def _calibration(self, ear: str) -> Calibration:
        if ear not in self.outputs:
            raise InputError(f"the player has no output for the {ear} ear: see its 'outputs'")
        if ear not in self.calibrations:
            raise InputError(
                f"no sound is played without a calibration, and the {ear} ear has none. Measure "
                "one with 'sweepgraph calibrate', and give it as the device's 'calibration'."
            )
        return self.calibrations[ear]

    def _make(self, condition: Condition) -> Voice:
        given = self.presentation
        presentation = given if isinstance(given, Presentation) else given(condition)
        if condition.get("stimulus", presentation.stimulus) == "none":
            return Voice()
        ears = (
            [condition["ear"]] if "ear" in condition else [e for e in _OTHER if e in self.outputs]
        )
        parts = [self._in_ear(ear, condition, presentation) for ear in ears or ["right"]]
        if presentation.masking is not None:
            if "ear" not in condition:
                raise InputError("masking needs conditions with an ear: give 'ears'")
            level = parts[0].level - presentation.masking
            parts.append(self._noise(_OTHER[ears[0]], None, level))
        return Voice(
            {ear: wave for part in parts for ear, wave in part.waves.items()},
            {ear: noise for part in parts for ear, noise in part.noises.items()},
            max(part.level for part in parts),
            max(part.loudest for part in parts),
            {ear: peak for part in parts for ear, peak in part.peaks.items()},
            max(part.crossing for part in parts),
            max(part.reserve for part in parts),
        )

    def _in_ear(self, ear: str, condition: Condition, presentation: Presentation) -> Voice:
        stimulus = condition.get("stimulus", presentation.stimulus)
        calibration, level = self._calibration(ear), condition["level"]
        frequency = presentation.sound(condition, self.sfreq, level).frequency
        named = Condition({"frequency": frequency, **condition, "stimulus": stimulus})
        offset = calibration.offset(self.unit, named)
        sound = presentation.sound(condition, self.sfreq, level + offset)
        wave = sound.wave * calibration.gain(sound.wave, level, self.unit, named, self.sfreq)
        spl = calibration.level(wave, "dB pe SPL", named, self.sfreq)
        strongest = max(map(abs, GAINS[presentation.polarity]))
        noise = Voice()
        if sound.notch and pass_bands(sound.notch):
            noise = self._noise(ear, sound.notch, spl - MASKER_BELOW)
        pressure = strongest * np.abs(calibration.at_ear(wave, self.sfreq)).max()
        try:
            normal = calibration.offset("dB nHL", named)
        except InputError:
            normal = _USUAL_NHL
        return replace(
            noise,
            waves={ear: wave},
            level=spl,
            loudest=20 * math.log10(pressure + 10 ** (noise.loudest / 20)),
            peaks={ear: strongest * float(np.abs(wave).max()) + noise.peaks.get(ear, 0)},
            crossing=spl - normal - calibration.interaural_attenuation,
            reserve=self._reserve(calibration, Spectrum.of(wave, self.sfreq)),
        )

    def _noise(self, ear: str, notch: tuple[float, float] | None, spl: float) -> Voice:
        calibration, spectrum = self._calibration(ear), Spectrum.white(pass_bands(notch))
        rms = 10 ** ((spl - calibration.sensitivity(spectrum)) / 20) / math.sqrt(2)
        return Voice(
            noises={ear: (notch, rms)},
            loudest=20 * math.log10(rms * calibration.noise_peak(spectrum, CREST, self.sfreq)),
            peaks={ear: CREST * rms},
            reserve=self._reserve(calibration, spectrum),
        )

    def _reserve(self, calibration: Calibration, spectrum: Spectrum) -> float:
        if doubt := calibration.check_covers(spectrum):
            self.warn(doubt)
        return _UNEVEN if calibration.coverage(spectrum) < 0.5 else 0.0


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
