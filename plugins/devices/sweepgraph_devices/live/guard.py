"""The last check of every sample on its way to a player."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sweepgraph import Array, NodeError
from sweepgraph_stimuli import Calibration

from .interfaces import Player

DAILY_DOSE = 10 ** (85 / 10) * 8 * 3600
"""85 dB SPL for eight hours, NIOSH's limit for a working day, in (20 µPa)² s."""

ROUNDING = 0.1
"""The dB by which a modelled peak may pass the limit, as the ringing of the last stimulus adds."""


class DoseReached(Exception):
    """The next sound would take an ear past its dose."""


@dataclass(frozen=True)
class Output:
    """One row of a player's sound, and the earphone that it drives. Several may share an ear."""

    row: int
    ear: str
    calibration: Calibration
    attenuated: bool = False


def check_samples(sound: Array) -> None:
    """Refuse what no converter can play."""
    if not np.isfinite(sound).all():
        raise NodeError("a sound holds values that are no numbers, and was not played")
    if np.abs(sound).max(initial=0) > 1 + 1e-6:
        raise NodeError("a sound would clip, and was not played")


def loudest_at_ear(calibration: Calibration, wave: Array, sfreq: float) -> Array:
    """The pressure of ``Calibration.at_ear``, should every late echo add to it."""
    return calibration.at_ear(wave, sfreq) * (1 + calibration.echo)


class Guard:
    """Hands a player only what is safe. It knows nothing of conditions, and reads only samples.

    Peaks are judged as if the attenuator attenuated nothing, so the limit rests on no command.
    The last row is the trigger. Any other that is no ``Output`` must be silent.

    Attributes:
        doses: What each ear has been sent so far, in daily doses.
    """

    def __init__(
        self, player: Player, outputs: Sequence[Output], max_level: float, max_dose: float
    ) -> None:
        self.player, self.outputs = player, outputs
        self.max_level, self.max_dose = max_level, max_dose
        self.doses = {output.ear: 0.0 for output in outputs}
        self._ringing: dict[int, Array] = {}

    def play(self, sound: Array, attenuation: float = 0.0) -> None:
        """Queue a sound, or raise. The dose counts on ``attenuation``, which must be confirmed."""
        check_samples(sound)
        sounding = set(np.flatnonzero(sound[:-1].any(axis=1)).tolist())
        if sounding - {output.row for output in self.outputs}:
            raise NodeError("a sound for an output without a calibration was not played")
        count, doses = sound.shape[1], dict(self.doses)
        fresh = {
            output.row: loudest_at_ear(output.calibration, sound[output.row], self.player.sfreq)
            for output in self.outputs
            if output.row in sounding
        }
        heard = {
            row: _sum(fresh.get(row), self._ringing.get(row)) for row in {*fresh, *self._ringing}
        }
        for ear in doses:
            own = [output for output in self.outputs if output.ear == ear]
            # The delay between two earphones is unknown, so their peaks may meet.
            self._check_peak(ear, _sum(*(np.abs(heard[o.row]) for o in own if o.row in heard)))
            gains = {o.row: 10 ** (-attenuation * o.attenuated / 20) for o in own if o.row in fresh}
            pressure = _sum(*(gain * fresh[row] for row, gain in gains.items()))
            # A sine of amplitude 1 is 0 dB SPL here, and has a mean square of a half.
            doses[ear] += 2 * float(np.square(pressure[0]).sum()) / self.player.sfreq / DAILY_DOSE
            if doses[ear] > self.max_dose:
                raise DoseReached(f"the {ear} ear has reached max_dose ({self.max_dose:g})")
        self.doses = doses
        self._ringing = {row: p[:, count:] for row, p in heard.items() if p.shape[1] > count}
        self.player.play(sound)

    def _check_peak(self, ear: str, pressure: Array) -> None:
        if (peak := pressure.max(initial=0)) > 10 ** ((self.max_level + ROUNDING) / 20):
            raise NodeError(
                f"a sound could peak at {20 * math.log10(peak):.1f} dB pe SPL in the {ear} ear, "
                f"above max_level ({self.max_level:g}), and was not played"
            )


def _sum(*pressures: Array | None) -> Array:
    """Pressures of any lengths that begin together."""
    given = [pressure for pressure in pressures if pressure is not None]
    total = np.zeros((2, max((pressure.shape[1] for pressure in given), default=0)))
    for pressure in given:
        total[:, : pressure.shape[1]] += pressure
    return total
