"""Calibrating a speaker with a microphone on the same sound card."""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import sweepgraph
import typer
from sweepgraph import Array, InputError, NodeError
from sweepgraph_stimuli import Calibration, Reference

from ..live.guard import DoseReached, Guard, Output
from .calibrating import announce, earlier_fields, summary, wiring
from .card import Card
from .response_plot import draw_response
from .sine_sweep import Response, SineSweep

_RANGE = (2000.0, 64000.0)
_PASCAL = 1 / (20e-6 * math.sqrt(2))  # a sine of amplitude 1 is 0 dB SPL, as in `at_ear`
# These limits are chosen, and have met only modelled speakers.
_LOUDEST = 140.0  # the dB SPL at full scale that an unknown speaker is assumed to reach
_FAINTEST = 60.0
_ROOM = (10.0, 70.0)  # the dB SPL of a booth's noise, with a microphone's own
_UNEVEN = 30.0  # the most dB that a sweep makes up for
_HEADROOM = 6.0  # the dB by which a sweep stays below max_level, and below the input's range
_NOTICED = 10 ** (12 / 20)  # how far above the noise a tone must be, to guide the next sweep
_HEARD = 10 ** (20 / 20)  # and to be measured
_DISTORTED = 0.03
_AGREES = 10 ** (0.5 / 20)
_STEP = 10 ** (-10 / 20)
_TRIES = 3
_LEAD = 0.1  # seconds of silence, since the block in which a sound begins may have been read
log = logging.getLogger("sweepgraph")


def _decibels(pressure: Any) -> Any:
    return 20 * np.log10(np.maximum(pressure, 1e-9))


def _hear(card: Card, guard: Guard | None, wave: Array) -> Array:
    """The input while a wave goes to the card, where 1 is full scale."""
    for _ in range(_TRIES):
        # A sound that follows on from nothing has no time, so the silence after it tells that.
        (guard or card).play(np.outer([1, 0, 0], np.pad(wave, (round(_LEAD * card.sfreq), 0))))
        card.play(np.zeros((3, 1)))
        begun: list[float] = []
        heard, start = np.full(len(wave), np.nan), None
        blocks, done = [], 0
        while start is None or done < start + len(wave):
            time.sleep(0.01)
            begun += card.begun()
            if (block := card.recorded()) and block.times is not None:
                blocks.append((frames := np.rint(block.times * card.sfreq), block.data[0]))
                done = frames[-1] + 1
            if start is None and len(begun) == 2:
                start = (done if math.isnan(begun[1]) else round(begun[1] * card.sfreq)) - len(wave)
        for frames, data in blocks:
            inside = (frames >= start) & (frames < start + len(wave))
            heard[(frames[inside] - start).astype(int)] = data[inside]
        if np.abs(np.nan_to_num(heard)).max() > 0.98:
            raise InputError("the microphone's input clips: lower its gain, and begin again")
        if np.isfinite([*begun[1:], heard.sum()]).all():
            return heard
    raise NodeError("the sound card keeps losing samples. Close other programs, and try again.")


@dataclass(frozen=True)
class Microphone:
    """A microphone with a flat response, and how to tell what its signal stands for.

    Attributes:
        reference: The dB SPL of a calibrator.
        sensitivity: In mV/Pa, at the card's input.
        full_scale: The peak volts that fill that input.
    """

    input: int
    reference: float | None
    sensitivity: float | None
    full_scale: float | None

    def __post_init__(self) -> None:
        given = [value is not None for value in (self.reference, self.sensitivity, self.full_scale)]
        if given not in ([True, False, False], [False, True, True]):
            raise InputError(
                "give either --reference DB, with a calibrator on the microphone, or both "
                "--sensitivity MV/PA and --full-scale VOLTS"
            )
        if not all(0 < x < math.inf for x in (self.sensitivity, self.full_scale) if x is not None):
            raise InputError("--sensitivity and --full-scale must be above 0")

    def scale(self, card: Card, asks: bool) -> float:
        """The pressure that fills the input."""
        if self.sensitivity and self.full_scale:
            return _PASCAL * self.full_scale / (self.sensitivity * 1e-3)
        assert self.reference is not None
        if asks:
            question = f"Is the calibrator of {self.reference:g} dB on the microphone, and on?"
            typer.confirm(question, abort=True)
        heard = _hear(card, None, np.zeros(round(card.sfreq)))
        settings = {"window": "flattop", "nperseg": len(heard) // 8, "scaling": "spectrum"}
        f, _, powers = scipy.signal.spectrogram(heard, card.sfreq, **settings)
        peak = powers.mean(axis=1).argmax()
        tone = powers[peak]
        steady = 0.9 * heard.var() < tone.min() <= tone.max() < 1.1 * tone.min()
        if not (steady and f[peak] > 200):
            raise InputError(
                f"input {self.input} holds no steady tone from a calibrator. Check the input's "
                "number, the microphone's power, and that the calibrator is on."
            )
        return float(10 ** (self.reference / 20) / np.sqrt(2 * tone.mean()))


class Speaker:
    """Measures with sweeps that begin faint, and are raised only as far as was heard to be safe.

    Each passes a ``Guard``, whose calibration is the loudest that the speaker may yet be.
    """

    def __init__(
        self,
        card: Mapping[str, Any],
        microphone: Microphone,
        ends: Sequence[float] | None,
        level: float,
        max_level: float,
        amplitude: float,
        asks: bool,
    ) -> None:
        self.card = sweepgraph.build(Card, card)
        self.card.inputs = [microphone.input]
        self.microphone, self.amplitude, self.asks = microphone, amplitude, asks
        self.level, self.max_level = level, max_level
        top = 0.45 * self.card.sfreq
        low, high = (min(ends), max(ends)) if ends else (_RANGE[0], min(_RANGE[1], top))
        if not 200 <= low < high <= top or len(ends or _RANGE) != 2:
            raise InputError(
                f"with --microphone, give --frequency twice or not at all: the ends of a range "
                f"within 200 and {top:g} Hz, which a higher --sfreq raises"
            )
        if not level + _HEADROOM <= max_level:
            raise InputError(f"--level must lie {_HEADROOM:g} dB below --max-level ({max_level:g})")
        self.sweep = SineSweep(low, high, self.card.sfreq)
        self._scale, self._dose = 1.0, 0.0

    def calibrate(
        self,
        file: Path,
        transducer: str | None,
        attenuation: float,
        offsets: Mapping[str, Mapping[str, float]],
        overwrite: bool,
    ) -> str:
        """Measure, write the calibration and its picture, and return a summary."""
        picture = file.with_name(f"{file.stem}-response.png")
        sweepgraph.check_writable([file, picture], overwrite)
        fields = earlier_fields(file, transducer, offsets)
        announce(self.card)
        try:
            self.card.open()
            self._scale = self.microphone.scale(self.card, self.asks)
            if self.asks:
                typer.confirm(
                    f"Sweeps of up to {self.max_level:g} dB SPL will play. Is the microphone "
                    "where the ear will be, and no animal or person near the speaker?",
                    abort=True,
                )
            room = self._room()
            loud, found = self._measure()
        finally:
            self.card.close()
        tones = self.sweep.tones
        heard = (found.pressure > _HEARD * found.noise) & (_decibels(found.pressure) >= 20)
        heard &= _decibels(found.gain) + attenuation >= _FAINTEST
        if not heard.any():
            raise InputError(
                "the speaker is too faint at every frequency, or the noise too loud. Check the "
                "microphone's sensitivity and gain, and any attenuator."
            )
        distortion = np.where(heard, loud.harmonics / loud.pressure, 0)
        fields["references"] = [
            Reference(
                frequency=round(tones[index], 1),
                amplitude=found.amplitude[index],
                attenuation=attenuation,
                level=round(_decibels(found.pressure[index]), 2),
                noise=round(_decibels(found.noise[index]), 1),
                distortion=round(distortion[index], 4),
            )
            for index in np.flatnonzero(heard)
        ]
        fields["unmeasured"] = tones[~heard].round(1).tolist()
        fields["impulse_response"] = (found.impulse * 10 ** (attenuation / 20)).round(2).tolist()
        fields |= wiring(self.card) | {"date": date.today().isoformat()}
        calibration = Calibration(**fields)
        calibration.save(file)
        sweepgraph.write_atomically(picture, draw_response(calibration, tones, heard, loud))
        self._warn(heard, distortion, loud, found)
        if not _ROOM[0] < room < _ROOM[1]:
            log.warning(
                f"A noise floor of {room:.0f} dB SPL is unlikely in a booth. Check the "
                "microphone's sensitivity and gain: if they are wrong, so is every level."
            )
        return (
            f"{summary(file, calibration)}\n"
            f"Distortion: at most {distortion.max():.1%}, at up to "
            f"{_decibels(loud.pressure.max()):.0f} dB SPL\n"
            f"Noise of room and microphone: {room:.0f} dB SPL from {tones[0]:.0f} to "
            f"{tones[-1]:.0f} Hz\nResponse: {picture}"
        )

    def _room(self) -> float:
        """The dB SPL in silence, within the range."""
        heard = self._scale * _hear(self.card, None, np.zeros(round(self.card.sfreq / 2)))
        f, powers = scipy.signal.periodogram(heard, self.card.sfreq, "hann")
        inside = (f >= self.sweep.tones[0]) & (f <= self.sweep.tones[-1])
        return float(_decibels(np.sqrt(2 * powers[inside].sum() * f[1])))

    def _measure(self) -> tuple[Response, Response]:
        """The sweep at the level, and the loudest that agrees with a softer one."""
        most = np.full(len(self.sweep.tones), 10 ** (_LOUDEST / 20))
        level = self.max_level - _HEADROOM
        for _ in range(2):
            most = self._loudest(self._sweep(most, 10 ** (level / 20)))
            level = min(self.level, _decibels(self._scale) - 2 * _HEADROOM)
        loud = louder = self._sweep(most, 10 ** (level / 20))
        for step in range(1, _TRIES + 1):
            softer = self._sweep(most, 10 ** (level / 20), _STEP**step)
            doubt = 3 * (louder.noise / louder.amplitude + softer.noise / softer.amplitude)
            if (np.abs(louder.gain - softer.gain) <= (_AGREES - 1) * softer.gain + doubt).all():
                return loud, louder
            louder = softer
        raise NodeError(
            "the sound is not in proportion to the signal, or differs from sweep to sweep. Turn "
            "off any automatic gain or noise suppression, and keep the microphone still."
        )

    def _loudest(self, found: Response) -> Array:
        """The most that each tone's gain can be. One that was not heard may be the loudest."""
        noticed = found.pressure > _NOTICED * found.noise
        if noticed.mean() < 0.1:
            raise InputError(
                f"input {self.microphone.input} does not hear the speaker, so nothing louder was "
                "played. Check --output and --microphone, the cables and the amplifiers. An "
                "attenuator is closed after each run: open it."
            )
        most = found.peak + found.noise / found.amplitude
        most = np.where(noticed, most, most.max())
        if most.max() > 10 ** ((_LOUDEST + 10) / 20):
            raise InputError(
                f"the speaker would reach {_decibels(most.max()):.0f} dB SPL. Check the "
                "microphone's sensitivity, or turn the amplifier down."
            )
        # Where little comes back, it may be the microphone that is weak.
        return np.asarray(np.maximum(most, most.max() / 10 ** (_UNEVEN / 20)))

    def _sweep(self, most: Array, pressure: float, factor: float = 1.0) -> Response:
        amplitudes = factor * np.minimum(pressure / most, self.amplitude)
        references = [
            {"frequency": tone, "amplitude": 0.01, "level": np.clip(_decibels(gain) - 40, 20, 140)}
            for tone, gain in zip(self.sweep.tones, most, strict=True)
        ]
        assumed = Calibration.model_validate({"transducer": "speaker", "references": references})
        output = Output(0, "left", assumed)
        guard = Guard(self.card, [output], self.max_level, 1.0)
        guard.doses["left"] = self._dose
        try:
            heard = _hear(
                self.card, guard, np.pad(self.sweep.wave(amplitudes), (0, self.sweep.tail))
            )
        except DoseReached as reached:
            raise InputError(f"{reached}: lower --level") from None
        self._dose = guard.doses["left"]
        return self.sweep.analyse(amplitudes, self._scale * heard)

    def _warn(self, heard: Array, distortion: Array, loud: Response, found: Response) -> None:
        tones, level = self.sweep.tones, _decibels(loud.pressure.max())
        if not heard.all():
            log.warning(
                f"At {_ranges(tones, ~heard)} the speaker is too faint, or not 20 dB above the "
                "noise floor. Those frequencies are not calibrated, and will be refused."
            )
        if distortion.max() > _DISTORTED:
            log.warning(
                f"At {_ranges(tones, distortion > _DISTORTED)} the speaker distorts by up to "
                f"{distortion.max():.0%} at {level:.0f} dB SPL. An ear may respond to the "
                "harmonics, so keep to lower levels there."
            )
        if found is not loud:
            log.warning(
                f"At {level:.0f} dB SPL the sound is not in proportion to the signal. The "
                f"calibration holds up to {_decibels(found.pressure.max()):.0f} dB SPL."
            )
        if (weak := heard & (_decibels(found.gain.max() / found.gain) > _UNEVEN)).any():
            log.warning(
                f"At {_ranges(tones, weak)} the response is over {_UNEVEN:g} dB below its top. If "
                "that is the microphone's doing, sounds there will be far too loud."
            )
        if np.ptp(_decibels(found.gain)) < 1:
            log.warning("No speaker is this even. Is the input a cable, and not the microphone?")


def _ranges(tones: Array, which: Array) -> str:
    """The stretches of tones for which something holds, in words."""
    edges = np.flatnonzero(np.diff(which, prepend=False, append=False)).reshape(-1, 2)
    ends = (dict.fromkeys(f"{f / 1e3:.3g}" for f in tones[[a, b - 1]]) for a, b in edges)
    return ", ".join(" to ".join(each) for each in ends) + " kHz"
