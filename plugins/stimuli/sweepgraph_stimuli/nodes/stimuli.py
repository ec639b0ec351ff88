"""The stimuli. Each plays once, or as a sequence when it is given a rate or an interval."""

import math

import numpy as np
from pydantic import Field
from sweepgraph import Array, Band, Hertz, Seconds

from .. import chirps, masking, waveforms
from ..stimulus import Part, Stimulus
from ..timing import GAINS


def _octave(frequency: float) -> tuple[float, float]:
    return frequency / math.sqrt(2), frequency * math.sqrt(2)


class Click(Stimulus):
    """A rectangular click (Corona-Strauss 2009, 2.1.1)."""

    name = "click"

    duration: Seconds = Field(100e-6, gt=0, le=0.01, description="The pulse's width, in s.")

    def waveform(self) -> Array:
        return waveforms.click(self.sfreq, self.duration)


class NonlinearClicks(Stimulus):
    """The nonlinear train for emissions: clicks of +1, +1, +1 and −3 (Dietl 2005, 6.1.2).

    The train is one stimulus here, and its level is that of the last click. For an event at
    every click, use `click` with `polarity: nonlinear`.
    """

    name = "nonlinear_clicks"

    duration: Seconds = Field(80e-6, gt=0, le=0.01, description="Each pulse's width, in s.")
    spacing: Seconds = Field(0.02048, gt=0, le=1, description="From click to click, in s.")

    def check(self) -> None:
        super().check()
        if self.duration >= self.spacing:
            raise ValueError("the clicks would overlap: spacing must be above duration")

    def waveform(self) -> Array:
        click = waveforms.click(self.sfreq, self.duration)
        slot = np.pad(click, (0, round(self.spacing * self.sfreq) - len(click)))
        return np.kron(GAINS["nonlinear"], slot) / 3


class ToneBurst(Stimulus):
    """A gated tone: by default the 2-1-2 cycle pip of ABR audiometry.

    For cortical responses use `duration: 300 ms` (Hoppe et al. 2001, III-A).
    """

    name = "tone_burst"

    frequency: Hertz = Field(1000.0, gt=0, description="The tone's frequency, in Hz.")
    duration: Seconds | None = Field(
        None, gt=0, le=60, description="The length with rise and fall, in s. By default 5 cycles."
    )
    rise: Seconds | None = Field(
        None,
        ge=0,
        description="The rise time, and the fall time, in s. By default 40% of the duration "
        "(50% for a Blackman gate), and at most 10 ms.",
    )
    gate: waveforms.Gate = Field("linear", description="The ramps' shape. `hann` is cos².")

    def waveform(self) -> Array:
        duration = self.duration or 5 / self.frequency
        usual = min(duration * (0.5 if self.gate == "blackman" else 0.4), 0.01)
        rise = usual if self.rise is None else self.rise
        return waveforms.tone_burst(self.frequency, self.sfreq, duration, rise, self.gate)

    def notch(self) -> tuple[float, float]:
        return _octave(self.frequency)


class _Chirp(Stimulus):
    band: Band | None = Field(
        None, description="The first and last frequency, in Hz. By default 100 Hz to 10 kHz."
    )
    fit: bool = Field(
        False, description="Whether to move the edges of `band` to whole half-waves, at least 3."
    )
    frequency: Hertz | None = Field(
        None, gt=0, description="In place of `band`: the centre, in Hz, of a fitted octave."
    )
    series: int | None = Field(
        None,
        ge=1,
        le=100,
        description="In place of `band`: the number of a published chirp, 1 for Ch1.",
    )
    taper_above: Hertz | None = Field(
        None,
        ge=0,
        description="A chirp whose band is centred above this frequency, in Hz, lies under a Hann "
        "window. It then spreads less beyond its band.",
    )
    filtered: bool = Field(
        False,
        description="Whether to filter the band out of a broadband chirp. That lasts longer, and "
        "spreads least beyond its band.",
    )

    def delay(self) -> chirps.CochlearDelay:
        """The travel time that the chirp makes up for."""
        raise NotImplementedError

    def published(self) -> tuple[tuple[float, float], ...]:
        """The bands of the published series."""
        raise NotImplementedError

    def check(self) -> None:
        super().check()
        if sum(given is not None for given in (self.band, self.frequency, self.series)) > 1:
            raise ValueError("give only one of band, frequency and series")
        if self.series and self.series > len(self.published()):
            raise ValueError(f"the published series has {len(self.published())} chirps")
        if self.band and self.band[0] < 10:
            raise ValueError("a chirp's band must start at 10 Hz or above")

    def notch(self) -> tuple[float, float]:
        return _octave(self.frequency) if self.frequency and self.filtered else self._swept()

    def _swept(self) -> tuple[float, float]:
        if self.frequency:
            return chirps.fit_band(self.delay(), _octave(self.frequency))
        band = self.published()[self.series - 1] if self.series else self.band or chirps.BROADBAND
        return chirps.fit_band(self.delay(), band) if self.fit else band

    def _tapered(self) -> bool:
        return self.taper_above is not None and math.prod(self.notch()) > self.taper_above**2

    def _plain(self) -> Array:
        return chirps.chirp(self.delay(), self._swept(), self.sfreq)

    def waveform(self) -> Array:
        if self.filtered:
            return chirps.filtered_chirp(self.delay(), self.notch(), self.sfreq)
        wave = self._plain()
        if not self._tapered():
            return wave
        wave = wave * np.hanning(len(wave))
        return np.asarray(wave / np.abs(wave).max())

    def parts(self) -> list[Part]:
        wave = self.waveform()
        # So brief a sound is heard by its energy, so the plain chirp's 0 dB nHL serves for both.
        lost = np.sum(self._plain() ** 2) / np.sum(wave**2)
        return [Part(wave, self.frequency, fainter=10 * math.log10(lost))]


class NeelyChirp(_Chirp):
    """A flat-spectrum chirp on Neely's level-dependent delay (Corona-Strauss 2009, 2.1.1).

    Its `series` are the five bands of Appendix B, at 20, 30 or 40 dB.
    """

    name = "neely_chirp"

    level: float = Field(
        40.0, ge=-30, le=140, description="The level, in dB. It also sets the sweep's speed."
    )
    design_level: float | None = Field(
        None, ge=-30, le=140, description="The dB SPL that sets the speed, if not `level`."
    )

    def _design(self) -> float:
        return self.level if self.design_level is None else self.design_level

    def delay(self) -> chirps.CochlearDelay:
        return chirps.neely_delay(self._design())

    def published(self) -> tuple[tuple[float, float], ...]:
        if self._design() not in chirps.NEELY_BANDS:
            raise ValueError("the series is published for 20, 30 and 40 dB: use band and fit")
        return chirps.NEELY_BANDS[self._design()]


class DeBoerChirp(_Chirp):
    """A flat-spectrum chirp on de Boer's cochlear model (Corona-Strauss 2009, 2.1.2).

    Its `series` are the four bands of Table 2.1.
    """

    name = "de_boer_chirp"

    def delay(self) -> chirps.CochlearDelay:
        return chirps.DE_BOER

    def published(self) -> tuple[tuple[float, float], ...]:
        return chirps.DE_BOER_BANDS


class NotchedNoise(Stimulus):
    """The masking noise alone, for a stimulus of this `amplitude` or `level` in `band`.

    To mix it with its stimulus, set `notched_noise` on that stimulus instead.
    """

    name = "notched_noise"

    band: Band = Field(description="The notch: the band of the stimulus, in Hz.")
    duration: Seconds = Field(1.0, ge=0.02, le=600, description="The length, in s.")

    def check(self) -> None:
        super().check()
        if self.level_unit != "dB pe SPL":
            raise ValueError("give the level of the stimulus in dB pe SPL")

    def waveform(self) -> Array:
        count = round(self.duration * self.sfreq)
        band = masking.noise_band(self.band, self.sfreq)
        noise = masking.notched_noise(self.band, self.sfreq, self.rng(), band).take(count)
        from_edge = np.minimum(np.arange(count), np.arange(count)[::-1])
        return np.asarray(
            masking.masker_rms(1) * noise * np.minimum(from_edge / self.sfreq * 200, 1)
        )

    def reference(self, wave: Array) -> Array:
        return np.array([1.0, -1.0])
