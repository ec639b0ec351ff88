"""Lasting sounds of several parts: carriers for steady-state responses, and pairs of tones."""

from typing import Annotated, Any, Literal, cast

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from sweepgraph import Array, Hertz, InputError, Seconds

from .. import chirps, waveforms
from ..stimulus import Part, Stimulus

# Two Hz apart, so that sweeps of one second keep them apart, and clear of mains hum at 100 Hz.
_USUAL = [
    {"rate": first + 4 * step, "frequency": 500 * 2**step, "ear": ear}
    for ear, first in (("left", 79), ("right", 81))
    for step in range(4)
]


class Carrier(BaseModel):
    """A sound that is modulated or repeated at its own rate. A bare number is a rate."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    rate: Hertz = Field(gt=0)
    frequency: Hertz | None = Field(default=None, gt=0)
    ear: Literal["left", "right"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Carrier) else {"rate": value}


def _listed(value: Any) -> Any:
    return _USUAL if value is None else value if isinstance(value, list | tuple) else [value]


class _Lasting(Stimulus):
    def waveform(self) -> Array:
        mixed = np.sum([10 ** (part.above / 20) * part.wave for part in self.parts()], axis=0)
        return np.asarray(mixed / np.abs(mixed).max())


class _Carriers(_Lasting):
    carriers: Annotated[list[Carrier], BeforeValidator(_listed)] = Field(
        cast(Any, None),
        min_length=1,
        max_length=1000,
        description="Each as `{rate: 81, frequency: 500, ear: left}` in Hz, or as its rate alone. "
        "By default 0.5, 1, 2 and 4 kHz in each ear, at 79 to 93 Hz. Each has the full `level`.",
    )
    frequency: Hertz | None = Field(
        None,
        gt=0,
        description="Plays only the carriers of this frequency in Hz, and gives it to those that "
        "have none. `ear` works likewise.",
    )
    duration: Seconds = Field(1.0, ge=0.05, le=60, description="The length, in s.")

    def check(self) -> None:
        super().check()
        rates = [carrier.rate for carrier in self.played()]
        if not rates:
            raise ValueError("no carrier has this 'frequency' and 'ear'")
        if twice := {rate for rate in rates if rates.count(rate) > 1}:
            raise ValueError(
                f"each carrier needs a rate of its own, but two have {min(twice):g} Hz"
            )

    def played(self) -> list[Carrier]:
        """The carriers that ``frequency`` and ``ear`` leave."""
        return [
            Carrier(rate=c.rate, frequency=c.frequency or self.frequency, ear=c.ear or self.ear)
            for c in self.carriers
            if len({c.frequency, self.frequency} - {None}) < 2
            and len({c.ear, self.ear} - {None}) < 2
        ]

    def carry(self, carrier: Carrier) -> Array:
        """One carrier's sound, with a peak of 1."""
        raise NotImplementedError

    def parts(self) -> list[Part]:
        return [Part(self.carry(c), c.frequency, c.ear, c.rate) for c in self.played()]

    def labels(self) -> dict[str, Any]:
        fields = (carrier.model_dump(exclude_none=True).items() for carrier in self.played())
        return {"carriers": "; ".join(" ".join(f"{k}={v}" for k, v in own) for own in fields)}


class ModulatedTones(_Carriers):
    """Amplitude-modulated tones for steady-state responses: several at once, in one ear or both.

    A carrier without a frequency has 1 kHz. Each envelope starts at its lowest.
    """

    name = "modulated_tones"

    depth: float = Field(1.0, gt=0, le=1, description="The depth of the modulation.")
    rise: Seconds = Field(0.005, ge=0, description="The rise time, and the fall time, in s.")

    def played(self) -> list[Carrier]:
        return [c.model_copy(update={"frequency": c.frequency or 1000.0}) for c in super().played()]

    def carry(self, carrier: Carrier) -> Array:
        assert carrier.frequency
        if carrier.rate >= carrier.frequency / 2:
            raise InputError(
                f"a rate of {carrier.rate:g} Hz is too high for {carrier.frequency:g} Hz"
            )
        waveforms.check_nyquist(carrier.frequency + carrier.rate, self.sfreq)
        tone = waveforms.tone_burst(carrier.frequency, self.sfreq, self.duration, self.rise, "hann")
        turns = carrier.rate * np.arange(len(tone)) / self.sfreq
        wave = tone * (1 - self.depth * np.cos(2 * np.pi * turns))
        return np.asarray(wave / np.abs(wave).max())


class RepeatedChirps(_Carriers):
    """Trains of de Boer chirps for steady-state responses: several at once, in one ear or both.

    Each chirp fills the octave around its carrier's frequency, or without one 100 Hz to 10 kHz.
    """

    name = "repeated_chirps"

    def carry(self, carrier: Carrier) -> Array:
        band = chirps.BROADBAND
        if centre := carrier.frequency:
            band = chirps.fit_band(chirps.DE_BOER, (centre / 2**0.5, centre * 2**0.5))
        chirp = chirps.chirp(chirps.DE_BOER, band, self.sfreq)
        wave, period = np.zeros(round(self.duration * self.sfreq)), self.sfreq / carrier.rate
        if len(chirp) > min(period, len(wave)):
            raise InputError(
                f"chirps of {len(chirp) / self.sfreq * 1e3:.3g} ms would overlap at "
                f"{carrier.rate:g} Hz: lower the rate, or give the carrier a frequency"
            )
        # Each onset is rounded on its own, so the rate does not drift.
        for onset in np.arange(0, len(wave) - len(chirp) + 0.5, period).round().astype(int):
            wave[onset : onset + len(chirp)] = chirp
        return wave


class TwoTones(_Lasting):
    """The two primaries of a distortion product, each on an output of its own.

    `level` is that of f2, without its ramps. The events get the labels `f1` and `f2`.
    """

    name = "two_tones"

    frequency: Hertz | None = Field(None, gt=0, description="f2, in Hz. By default 4 kHz.")
    ratio: float = Field(1.22, gt=1, lt=2, description="f2 / f1.")
    f1: Hertz | None = Field(None, gt=0, description="In place of `ratio`: f1, in Hz.")
    f2: Hertz | None = Field(None, gt=0, description="Another name for `frequency`.")
    f1_above: float = Field(10.0, ge=-40, le=40, description="The dB by which f1 is louder.")
    duration: Seconds = Field(0.135, ge=0.02, le=60, description="The length, in s.")
    rise: Seconds = Field(0.005, ge=0, description="The rise time, and the fall time, in s.")

    def check(self) -> None:
        super().check()
        if self.frequency and self.f2 and self.frequency != self.f2:
            raise ValueError("'frequency' is f2, so the two cannot differ")
        f1, f2 = self.labels().values()
        if not f2 / 2 < f1 < f2:
            raise ValueError("f1 must lie between f2 / 2 and f2")

    def labels(self) -> dict[str, Any]:
        f2 = self.f2 or self.frequency or 4000.0
        return {"f1": self.f1 or round(f2 / self.ratio, 1), "f2": f2}

    def parts(self) -> list[Part]:
        def tone(frequency: float, **role: Any) -> Part:
            wave = waveforms.tone_burst(frequency, self.sfreq, self.duration, self.rise, "hann")
            # One period, as a reference that has the peak and the RMS of the steady tone.
            return Part(wave, frequency, reference=np.array([0.0, 1, 0, -1]), **role)

        f1, f2 = self.labels().values()
        return [tone(f1, above=self.f1_above), tone(f2, second=True)]
