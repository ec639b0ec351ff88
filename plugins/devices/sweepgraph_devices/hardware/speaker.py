"""Calibrating a speaker with a microphone on the same sound card."""

import logging
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import sweepgraph
import typer
from sweepgraph import Array, InputError, NodeError
from sweepgraph_stimuli import Calibration, Reference

from ..live.earphones import echo_doubts
from ..live.guard import DoseReached, Guard, Output
from .calibrating import announce, earlier_fields, summary, wiring
from .card import Card
from .microphone import Microphone, hear
from .response_plot import draw_response
from .sine_sweep import Response, SineSweep

_RANGE = (2000.0, 64000.0)
# These limits are chosen, and have met only modelled speakers.
_LOUDEST = 140.0  # the dB SPL at full scale that an unknown speaker is assumed to reach
_LOUD = 120.0  # and that for which sweeps keep to max_level, however deaf the microphone is
_FAINTEST = 60.0
_SHORT = (3.0, 10.0)  # the dB below what is expected at which to warn, and at which to stop
_CHANGED = 6.0  # the dB from an earlier calibration at which to warn
_ROOM = (10.0, 70.0)  # the dB SPL of a booth's noise, with a microphone's own
_UNEVEN = 30.0  # the most dB that a sweep makes up for
_HEADROOM = 6.0  # the dB by which a sweep stays below max_level, and below the input's range
_NOTICED = 10 ** (12 / 20)  # how far above the noise a tone must be, to guide the next sweep
_HEARD = 10 ** (20 / 20)  # and to be measured
_ECHO = 0.02  # a smaller one adds under 0.2 dB, and is within the measurement's error
_DISTORTED = 0.03
_AGREES = 10 ** (0.5 / 20)
_STEP = 10 ** (-10 / 20)
_TRIES = 3
log = logging.getLogger("sweepgraph")


def _decibels(pressure: Any) -> Any:
    return 20 * np.log10(np.maximum(pressure, 1e-9))


class Speaker:
    """Measures with sweeps that begin faint, and are raised only as far as was heard to be safe.

    Each passes a ``Guard``, whose calibration is the loudest that the speaker may yet be. A deaf
    microphone looks like a faint speaker, so one far below the ``expected`` dB SPL is not believed.
    """

    def __init__(
        self,
        card: Mapping[str, Any],
        microphone: Microphone,
        ends: Sequence[float] | None,
        level: float,
        max_level: float,
        amplitude: float | None,
        expected: float,
        asks: bool,
    ) -> None:
        self.card = sweepgraph.build(Card, card)
        self.card.inputs = [microphone.input]
        self.microphone, self.expected, self.asks = microphone, expected, asks
        self.amplitude = amplitude or min(10 ** ((max_level - _LOUD) / 20), 0.5)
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
            loud, found = self._measure(attenuation)
            self.microphone.check_calibrator_gone(self.card, self._scale)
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
        earlier = fields["references"]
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
        fields["echo"] = round(echo, 2) if (echo := found.echo[heard].max()) > _ECHO else 0.0
        fields |= wiring(self.card) | {"date": date.today().isoformat()}
        calibration = Calibration(**fields)
        calibration.save(file)
        sweepgraph.write_atomically(picture, draw_response(calibration, tones, heard, loud))
        self._warn(heard, distortion, loud, found)
        if (reached := _reached(found) + attenuation) < self.expected - _SHORT[0]:
            log.warning(self._too_faint(reached))
        for doubt in *echo_doubts(calibration), *_changes(earlier, calibration):
            log.warning(doubt)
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
        heard = self._scale * hear(self.card, None, np.zeros(round(self.card.sfreq / 2)))
        f, powers = scipy.signal.periodogram(heard, self.card.sfreq, "hann")
        inside = (f >= self.sweep.tones[0]) & (f <= self.sweep.tones[-1])
        return float(_decibels(np.sqrt(2 * powers[inside].sum() * f[1])))

    def _measure(self, attenuation: float) -> tuple[Response, Response]:
        """The sweep at the level, and the loudest that agrees with a softer one."""
        most = np.full(len(self.sweep.tones), 10 ** (_LOUDEST / 20))
        level = self.max_level - _HEADROOM
        for _ in range(2):
            most = self._loudest(found := self._sweep(most, 10 ** (level / 20)))
            if (reached := _reached(found) + attenuation) < self.expected - _SHORT[1]:
                raise InputError(
                    f"{self._too_faint(reached)} Nothing louder was played. If it truly is so "
                    f"faint, add --expect {reached:.0f}."
                )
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

    def _too_faint(self, reached: float) -> str:
        return (
            f"The speaker seems to give {reached:.0f} dB SPL at full scale, "
            f"not the {self.expected:g} expected. If the microphone is at fault, sounds would be "
            f"far too loud: check its power, cap, gain and sensitivity, and that input "
            f"{self.microphone.input} is its own, and hears more than crosstalk."
        )

    def _loudest(self, found: Response) -> Array:
        """The most that each tone's gain can be. One that was not heard may be the loudest."""
        if (noticed := _noticed(found)).mean() < 0.1:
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
            heard = hear(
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
                "noise floor. Those frequencies are not calibrated, and will be refused. A "
                f"higher --level or --amplitude ({self.amplitude:.2g}) may help."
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
        octaves, gains = np.log2(tones[heard]), _decibels(found.gain[heard])
        if (
            len(gains) > 2
            and np.ptp(gains - np.polyval(np.polyfit(octaves, gains, 1), octaves)) < 1
        ):
            log.warning(
                "No speaker's response is this straight. Does the input hear a cable or crosstalk, "
                "and not the microphone? Then every level is wrong."
            )


def _noticed(found: Response) -> Array:
    return np.asarray(found.pressure > _NOTICED * found.noise)


def _reached(found: Response) -> float:
    """The dB SPL at full scale of the median tone, among those that were noticed."""
    return float(np.median(_decibels(found.gain[_noticed(found)])))


def _changes(earlier: Sequence[Reference], calibration: Calibration) -> list[str]:
    """A warning, if the speaker seems far louder or fainter than in the file that was replaced."""
    at, levels = np.transpose([(r.frequency, r.full_scale) for r in calibration.references])
    shared = [r for r in earlier if at[0] <= r.frequency <= at[-1]]
    steps = [np.interp(r.frequency, at, levels) - r.full_scale for r in shared]
    if not steps or abs(step := np.median(steps)) < _CHANGED:
        return []
    return [
        f"The speaker seems {abs(step):.0f} dB {'louder' if step > 0 else 'fainter'} than in the "
        "file that this replaces. Unless you changed the rig, one of the two is wrong by that much."
    ]


def _ranges(tones: Array, which: Array) -> str:
    """The stretches of tones for which something holds, in words."""
    edges = np.flatnonzero(np.diff(which, prepend=False, append=False)).reshape(-1, 2)
    ends = (dict.fromkeys(f"{f / 1e3:.3g}" for f in tones[[a, b - 1]]) for a, b in edges)
    return ", ".join(" to ".join(each) for each in ends) + " kHz"
