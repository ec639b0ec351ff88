"""A transducer's measured reference, and the conversions between amplitudes and levels."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, Self, TypeAlias

import numpy as np
import pydantic
import scipy
from pydantic import Field
from sweepgraph import Array, Condition, InputError, read_text, write_atomically

from .spectra import Spectrum, earphone_filters, interpolate, measured_powers

LevelUnit: TypeAlias = Literal["dB SPL", "dB pe SPL", "dB nHL", "dB SL"]
_STRICT = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
_REACH = 1.5  # the factor by which a meter's calibration is used beyond its outermost tones
SWEPT_BEYOND = 1.35
"""Likewise a microphone's, whose sweep goes this far: so far reaches a pip's spectrum."""
# Of a click's energy, a tenth lies in side lobes above 10 kHz.
_COVERED = 0.85
_LEAST_COVERED = 0.05
# Real earphones are close to minimum phase, so a level stays within this many dB of that model.
_LEAN = 1.25


class Reference(pydantic.BaseModel):
    """One measurement: a sine of this peak ``amplitude`` read ``level`` dB SPL on the meter.

    A microphone also gives the ``noise`` in dB SPL, and the harmonics' share as ``distortion``.
    """

    model_config = _STRICT

    frequency: float = Field(gt=0)
    amplitude: float = Field(gt=0, le=1)
    attenuation: float = Field(0.0, ge=0)
    level: float = Field(ge=20, le=140)
    noise: float | None = None
    distortion: float | None = Field(None, ge=0)

    @property
    def full_scale(self) -> float:
        """The dB SPL of a sine with an amplitude of 1, without attenuation."""
        return self.level + self.attenuation - 20 * math.log10(self.amplitude)


class Calibration(pydantic.BaseModel):
    """What is known of one transducer on one output.

    Attributes:
        references: The measured tones. Between them, levels are interpolated over log frequency.
        peak_to_peak: Whether peak equivalence compares peak-to-peak values, not the largest peak.
        nhl: The dB pe SPL of 0 dB nHL, by stimulus (``click``), or stimulus and frequency
            (``tone_burst 1000``).
        sl: Likewise for 0 dB SL: one listener's own thresholds.
        interaural_attenuation: How many dB weaker the sound is at the other cochlea, at least.
        card: The sound card that it was measured on, if that is known.
        output: Likewise, the card's output.
        sfreq: Likewise, the sampling rate.
        impulse_response: From a microphone: the pressure after one sample of full scale at
            ``sfreq``, scaled as in ``at_ear``. It takes the place of any model.
        unmeasured: The frequencies at which a microphone heard too little.
        echo: The part by which echoes after that response can add to a sound. Their phase changes
            with the air's warmth, so they count towards the limit, and not towards a level.
    """

    model_config = _STRICT

    format: Literal[1, 2] = 2
    transducer: str
    date: str | None = None
    references: tuple[Reference, ...] = Field(min_length=1)
    peak_to_peak: bool = False
    nhl: dict[str, float] = {}
    sl: dict[str, float] = {}
    interaural_attenuation: float = Field(40.0, ge=0)
    card: str | None = None
    output: int | None = Field(None, ge=1)
    sfreq: float | None = Field(None, gt=0)
    unmeasured: tuple[pydantic.PositiveFloat, ...] = ()
    echo: float = Field(0.0, ge=0)
    impulse_response: tuple[float, ...] = Field((), repr=False)

    @pydantic.field_validator("impulse_response")
    @classmethod
    def _usable(cls, taps: tuple[float, ...], others: pydantic.ValidationInfo) -> tuple[float, ...]:
        if taps and not (any(taps) and others.data.get("sfreq")):
            raise ValueError("it needs 'sfreq', and cannot be silent")
        return taps

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a calibration file."""
        try:
            fields = json.loads(read_text(Path(path)))
            if not isinstance(fields, dict) or fields.get("format") not in (1, 2):
                raise InputError(
                    f"{path} is no calibration of format 1 or 2, which this version reads"
                )
            return cls.model_validate(fields)
        except json.JSONDecodeError as error:
            raise InputError(f"{path}:{error.lineno}: no calibration file: {error.msg}") from None
        except pydantic.ValidationError as error:
            problem = error.errors()[0]
            where = ".".join(map(str, problem["loc"]))
            raise InputError(f"{path}: '{where}': {problem['msg']}") from None

    def save(self, path: str | Path) -> None:
        """Write a calibration file."""
        newest = self.model_copy(update={"format": 2})
        write_atomically(Path(path), newest.model_dump_json(indent=2, exclude_none=True) + "\n")

    @property
    def _known(self) -> tuple[tuple[float, float], ...]:
        return tuple(sorted((r.frequency, r.full_scale) for r in self.references))

    @property
    def _band(self) -> tuple[float, float]:
        reach = SWEPT_BEYOND if self.impulse_response else _REACH
        return self._known[0][0] / reach, self._known[-1][0] * reach

    def _covers(self, frequencies: Array) -> Array:
        """Whether each frequency is within reach, and not nearest to one that went unheard."""
        inside = (frequencies >= self._band[0]) & (frequencies <= self._band[1])
        if not self.unmeasured:
            return inside
        heard = [(r.frequency, 1.0) for r in self.references] + [(f, 0.0) for f in self.unmeasured]
        return inside & (interpolate(frequencies, tuple(sorted(heard))) > 0.5)

    def _powers(self, frequencies: Array) -> Array:
        """The squared pressure of a sine with an amplitude of 1, at each frequency."""
        if self.impulse_response and self.sfreq:
            return np.interp(frequencies, *measured_powers(self.impulse_response, self.sfreq))
        return 10 ** (interpolate(frequencies, self._known) / 10)

    def _filters(self, sfreq: float) -> Array:
        if self.impulse_response and sfreq == self.sfreq:
            return np.array([self.impulse_response] * 2)
        return earphone_filters(self._known, sfreq)

    def _remedy(self, frequencies: Iterable[float]) -> str:
        if self.impulse_response:
            return "measure it again with 'sweepgraph calibrate --microphone', if it reaches there"
        options = " ".join(f"--frequency {frequency:g}" for frequency in frequencies)
        return f"measure it with 'sweepgraph calibrate {options}'"

    def full_scale(self, frequency: float | None = None) -> float:
        """The dB SPL of a sine with an amplitude of 1, by default at 1 kHz."""
        frequency = frequency or 1000.0
        if not self._covers(np.array(frequency)):
            raise InputError(
                f"'{self.transducer}' is not calibrated near {frequency:g} Hz: "
                f"{self._remedy([frequency])}"
            )
        return float(interpolate(np.array(frequency), self._known))

    def sensitivity(self, spectrum: Spectrum) -> float:
        """The dB SPL of a sound with this spectrum and the RMS of a full-scale sine."""
        return round(10 * math.log10(spectrum.shares @ self._powers(spectrum.frequencies)), 9)

    def coverage(self, spectrum: Spectrum) -> float:
        """The share of a sound's energy that lies within the calibrated frequencies."""
        return float(spectrum.shares[self._covers(spectrum.frequencies)].sum())

    def check_covers(self, spectrum: Spectrum) -> str | None:
        """Refuse a sound that lies beyond the calibration.

        A broadband sound that reaches beyond it gives the text of a warning instead.
        """
        if (covered := self.coverage(spectrum)) >= _COVERED:
            return None
        low, high = spectrum.band
        missing = [low] * (low < self._band[0]) + [high] * (high > self._band[1])
        gaps = " but for what went unheard" if self.unmeasured else ""
        problem = (
            f"'{self.transducer}' is calibrated from {self._band[0]:.0f} to {self._band[1]:.0f} "
            f"Hz{gaps}, which holds only {covered:.0%} of a sound from {low:.0f} to {high:.0f} Hz"
        )
        remedy = self._remedy(float(f"{max(f, 20):.2g}") for f in missing)
        if covered < _LEAST_COVERED or not spectrum.broad:
            raise InputError(f"{problem}: {remedy}")
        return f"{problem}. That sound's level is uncertain until you {remedy}."

    def at_ear(self, wave: Array, sfreq: float) -> Array:
        """The pressure that a waveform makes, scaled so that a sine of amplitude 1 is 0 dB SPL.

        A meter gives no phase, on which peaks depend. So there are two rows: for an earphone of
        linear phase, and for one of minimum phase. Both hold the ringing after the waveform.
        Where a microphone has measured the phase, they are the same.
        """
        return np.asarray(scipy.signal.fftconvolve(wave[None], self._filters(sfreq), axes=1))

    def noise_peak(self, spectrum: Spectrum, crest: float, sfreq: float) -> float:
        """The peak, as in ``at_ear``, of Gaussian noise with an RMS of 1 and cut at ``crest``."""
        certain = crest * np.abs(self._filters(sfreq)).sum(axis=1).max()
        # An uneven earphone undoes the cut. Six standard deviations come once in many hours.
        return float(min(certain, 6 * 10 ** (self.sensitivity(spectrum) / 20)))

    def offset(self, unit: LevelUnit, condition: Condition) -> float:
        """The dB pe SPL of 0 dB nHL or SL for a condition's stimulus and frequency; else 0."""
        if unit not in ("dB nHL", "dB SL"):
            return 0.0
        table = self.nhl if unit == "dB nHL" else self.sl
        key = str(condition.get("stimulus"))
        key += f" {condition['frequency']:g}" if "frequency" in condition else ""
        if key not in table:
            raise InputError(
                f"the calibration of '{self.transducer}' gives no 0 {unit} for '{key}': add its "
                f"dB pe SPL under '{unit[3:].lower()}', or give levels in dB pe SPL"
            )
        return table[key]

    def level(
        self,
        wave: Array,
        unit: LevelUnit,
        condition: Condition | None = None,
        sfreq: float | None = None,
        reference: Array | None = None,
    ) -> float:
        """The level of a digital waveform, without attenuation.

        dB SPL is that of its RMS over its whole length. The other units follow its peak, which
        is taken to lie between the two of ``at_ear``.

        Args:
            sfreq: The sampling rate, with which the waveform is calibrated by its own spectrum.
                Without it, the waveform counts as a tone of the condition's frequency, or 1 kHz.
            reference: Another waveform whose size the level refers to, as for a masker.
        """
        condition = condition or Condition()
        if not (np.isfinite(wave).all() and np.any(wave)):
            raise InputError("the waveform is silent, or holds values that are no numbers")
        sized = wave if reference is None else reference
        if sfreq is None:
            level = self.full_scale(condition.get("frequency")) + self._decibels(sized, unit)
        else:
            if "frequency" in condition:
                self.full_scale(condition["frequency"])
            self.check_covers(spectrum := Spectrum.of(wave, sfreq))
            if unit == "dB SPL" or sized is not wave:
                level = self.sensitivity(spectrum) + self._decibels(sized, unit)
            else:
                linear, minimum = (self._decibels(row, unit) for row in self.at_ear(wave, sfreq))
                level = round(minimum + min(max((linear - minimum) / 2, -_LEAN), _LEAN), 9)
        return level - self.offset(unit, condition)

    def _decibels(self, wave: Array, unit: LevelUnit) -> float:
        """The amplitude of the sine that has a waveform's level, in dB."""
        if unit == "dB SPL":
            sine = math.sqrt(2 * np.mean(np.square(wave)))
        elif self.peak_to_peak:
            sine = (max(wave.max(), 0) - min(wave.min(), 0)) / 2
        else:
            sine = np.abs(wave).max()
        return 20 * math.log10(sine)

    def gain(
        self,
        wave: Array,
        level: float,
        unit: LevelUnit,
        condition: Condition | None = None,
        sfreq: float | None = None,
        reference: Array | None = None,
    ) -> float:
        """The factor that brings a waveform to a ``level``, without attenuation."""
        return float(10 ** ((level - self.level(wave, unit, condition, sfreq, reference)) / 20))


def split_level(
    peak: float, max_attenuation: float, step: float = 1.0, ceiling: float = 0.5
) -> tuple[float, float]:
    """Share a peak amplitude between the converter and an attenuator: (digital peak, dB).

    The attenuator takes as many whole steps as keep the digital peak at or below ``ceiling``,
    since it also turns down the converter's own noise.

    >>> split_level(0.005, max_attenuation=20)
    (0.05, 20.0)
    """
    check_clipping(peak)
    spare = min(20 * math.log10(ceiling / peak), max_attenuation)
    attenuation = float(max(math.floor(spare / step + 1e-9), 0) * step)
    return peak * 10 ** (attenuation / 20), attenuation


def check_clipping(peak: float) -> None:
    """Refuse a digital amplitude beyond full scale."""
    if math.isnan(peak):
        raise InputError("the sound holds values that are no numbers")
    if peak > 1 + 1e-9:
        raise InputError(
            f"the sound would clip: its peak is {20 * math.log10(peak):.1f} dB over full scale. "
            "Lower the level or the amplitude"
        )
