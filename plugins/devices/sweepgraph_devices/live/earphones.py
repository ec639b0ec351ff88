"""The calibrated sound of each condition, with its noise and its attenuation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from sweepgraph import Array, Condition, InputError
from sweepgraph_stimuli import GAINS, Calibration, LevelUnit, masker_rms, pass_bands, split_level

from ..presenting import Presentation
from .interfaces import Attenuator

CREST = 4.0
"""Noise is clipped at this many times its RMS, so that its peak is known."""

Noise = tuple[tuple[float, float] | None, float]
_USUAL_NHL = 30.0  # the dB pe SPL that a normal ear just hears, where no calibration says
_OTHER = {"left": "right", "right": "left"}


@dataclass(frozen=True, eq=False)
class Voice:
    """What the ears get in one condition, as amplitudes before any attenuation.

    Attributes:
        waves: The stimulus of each ear.
        noises: The notch and the RMS of each ear's continuous noise.
        level: The stimulus's dB pe SPL.
        loudest: The highest dB pe SPL that stimulus and noise can reach.
        peaks: The highest amplitude in each ear.
        crossing: The dB above a normal threshold at which the other ear gets the stimulus.
    """

    waves: Mapping[str, Array] = field(default_factory=dict)
    noises: Mapping[str, Noise] = field(default_factory=dict)
    level: float = -math.inf
    loudest: float = -math.inf
    peaks: Mapping[str, float] = field(default_factory=dict)
    crossing: float = -math.inf


@dataclass
class Earphones:
    """Turns conditions into amplitudes. An ear without a calibration and an output gets none."""

    calibrations: Mapping[str, Calibration]
    outputs: Sequence[str]
    unit: LevelUnit
    presentation: Presentation
    sfreq: float
    _voices: dict[Condition, Voice] = field(default_factory=dict)

    def voice(self, condition: Condition) -> Voice:
        """The sound of a condition. One that names no ear goes to every ear with an output."""
        if condition not in self._voices:
            self._voices[condition] = self._make(condition)
        return self._voices[condition]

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
        stimulus = condition.get("stimulus", self.presentation.stimulus)
        if stimulus == "none":
            return Voice()
        ears = (
            [condition["ear"]] if "ear" in condition else [e for e in _OTHER if e in self.outputs]
        )
        parts = [self._in_ear(ear, condition, stimulus) for ear in ears or ["right"]]
        if self.presentation.masking is not None:
            if "ear" not in condition:
                raise InputError("masking needs conditions with an ear: give 'ears'")
            parts.append(self._masker(_OTHER[ears[0]], parts[0].level - self.presentation.masking))
        return Voice(
            {ear: wave for part in parts for ear, wave in part.waves.items()},
            {ear: noise for part in parts for ear, noise in part.noises.items()},
            max(part.level for part in parts),
            max(part.loudest for part in parts),
            {ear: peak for part in parts for ear, peak in part.peaks.items()},
            max(part.crossing for part in parts),
        )

    def _in_ear(self, ear: str, condition: Condition, stimulus: str) -> Voice:
        calibration, level = self._calibration(ear), condition["level"]
        frequency = self.presentation.sound(condition, self.sfreq, level).frequency
        named = Condition({"frequency": frequency, **condition, "stimulus": stimulus})
        offset = calibration.offset(self.unit, named)
        sound = self.presentation.sound(condition, self.sfreq, level + offset)
        wave = sound.wave * calibration.gain(sound.wave, level, self.unit, named)
        spl, own = calibration.level(wave, "dB pe SPL", named), float(np.abs(wave).max())
        peak, noises = own * max(map(abs, GAINS[self.presentation.polarity])), {}
        if sound.notch and pass_bands(sound.notch):
            noises[ear] = sound.notch, masker_rms(own)
            peak += CREST * masker_rms(own)
        try:
            normal = calibration.offset("dB nHL", named)
        except InputError:
            normal = _USUAL_NHL
        voice = Voice({ear: wave}, noises, spl, spl + 20 * math.log10(peak / own), {ear: peak})
        return replace(voice, crossing=spl - normal - calibration.interaural_attenuation)

    def _masker(self, ear: str, spl: float) -> Voice:
        # By the frequency at which the earphone is loudest, so that it is never above its level.
        full_scale = max(reference.full_scale for reference in self._calibration(ear).references)
        rms = 10 ** ((spl - full_scale) / 20) / math.sqrt(2)
        loudest = spl + 20 * math.log10(CREST / math.sqrt(2))
        return Voice(noises={ear: (None, rms)}, loudest=loudest, peaks={ear: CREST * rms})


def attenuation_for(voice: Voice, attenuator: Attenuator) -> float:
    """The most attenuation that leaves the converter enough room for a voice."""
    peaks = [peak for ear, peak in voice.peaks.items() if ear in attenuator.ears]
    return (
        split_level(max(peaks), attenuator.most, attenuator.step)[1] if peaks else attenuator.most
    )
