"""A measuring microphone on the input of the card that plays."""

import math
import time
from dataclasses import dataclass

import numpy as np
import scipy
import typer
from sweepgraph import Array, InputError, NodeError

from ..live.guard import Guard
from .card import Card

_PASCAL = 1 / (20e-6 * math.sqrt(2))  # a sine of amplitude 1 is 0 dB SPL, as in `at_ear`
_TRIES = 3
_LEAD = 0.1  # seconds of silence, since the block in which a sound begins may have been read


def hear(card: Card, guard: Guard | None, wave: Array) -> Array:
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
            typer.confirm(
                f"Is the calibrator on the microphone, on, and set to {self.reference:g} dB? If it "
                "is louder, all sound will be too loud by as much",
                abort=True,
            )
        if not (amplitude := _steady_tone(card)):
            raise InputError(
                f"input {self.input} holds no steady tone from a calibrator. Check the input's "
                "number, the microphone's power, and that the calibrator is on."
            )
        return float(10 ** (self.reference / 20) / amplitude)

    def check_calibrator_gone(self, card: Card, scale: float) -> None:
        """Refuse a tone that is still there: it was interference, and gave a wrong ``scale``."""
        if self.reference and scale * _steady_tone(card) > 10 ** (self.reference / 20) / 2:
            raise InputError(
                f"input {self.input} still holds the tone that was taken for the calibrator's. "
                "Find that interference, switch the calibrator on, and begin again."
            )


def _steady_tone(card: Card) -> float:
    """The amplitude of a tone that is nearly all of the input for a second, or else 0."""
    heard = hear(card, None, np.zeros(round(card.sfreq)))
    settings = {"window": "flattop", "nperseg": len(heard) // 8, "scaling": "spectrum"}
    f, _, powers = scipy.signal.spectrogram(heard, card.sfreq, **settings)
    tone = powers[peak := powers.mean(axis=1).argmax()]
    steady = 0.9 * heard.var() < tone.min() <= tone.max() < 1.1 * tone.min()
    return float(np.sqrt(2 * tone.mean())) if steady and f[peak] > 200 else 0.0
