"""A sound card that plays the stimuli and records the answer on one clock."""

import numpy as np
from pydantic import Field
from sweepgraph import Hertz, Seconds, Volts
from sweepgraph_formats import TRIGGER_NAME

from ..live.device import Device
from ..live.interfaces import Block, Layout
from .card import Card, CardOptions, Channel
from .decimation import Decimator

_EEG_SFREQ = 24000.0
# No EEG input takes 0.1 V, and a microphone's takes more than 0.1 Pa, which is 71 dB SPL.
_EEG_RANGE = 0.1
_JITTER = 0.001  # a trigger is exact to a sample here, so one that strays belongs to another sound
# Chosen: a driver leaves out its converters' delay of about 1 ms, and a mouse's ABR is 5 ms long.
_STATED_WITHIN = 0.002
_SAME_LATENCY = 0.0002


class SoundCard(CardOptions, Device):
    """Plays stimuli, and records a microphone or an amplifier's output.

    Wire the trigger output to an input named `trigger`. The loop-back delay is then measured at
    the start, and every stimulus is timed by its own pulse. A card that lacks those channels
    takes `loopback`, which `sweepgraph loopback` measures. An under-run then ends the run.
    """

    name = "sound_card"

    inputs: dict[str, Channel] = Field(
        {"input": 1}, min_length=1, description="The name of each input to record, and its number."
    )
    full_scale: Volts = Field(
        gt=0,
        description="The volts at the electrodes, or the pascals at the microphone, that fill "
        "the input's range.",
    )
    trigger_level: float = Field(
        0.1, gt=0, le=1, description="What a trigger pulse must pass, where 1 is full scale."
    )
    stated_latency: Seconds | None = Field(
        None,
        ge=0,
        le=2,
        description="The delay that the driver stated when `loopback` was measured, which shows "
        "whether that still holds. `sweepgraph loopback` gives both.",
    )
    input_sfreq: Hertz | None = Field(
        None,
        ge=1000,
        description="The rate at which the inputs are analysed and stored: `sfreq` divided by a "
        "whole number. By default about 24 kHz if `sfreq` is above 48 kHz and `full_scale` is "
        "below 0.1, as for EEG, and else `sfreq`.",
    )

    def check(self) -> None:
        super().check()
        if len(set(self.inputs.values())) < len(self.inputs):
            raise ValueError("each name in 'inputs' needs an input of its own")
        self._eeg = self.full_scale < _EEG_RANGE
        usual = round(self.sfreq / _EEG_SFREQ) if self._eeg and self.sfreq > 48000 else 1
        factor = usual if self.input_sfreq is None else self.sfreq / self.input_sfreq
        self._factor = round(factor)
        if self._factor < 1 or abs(factor - self._factor) > 1e-3:
            raise ValueError(f"input_sfreq must be sfreq ({self.sfreq:g}) over a whole number")

    def make_player(self) -> Card:
        if self.player is not None:
            raise ValueError("a sound card is its own player: give 'device' and 'outputs'")
        self.card = Card(**self.parameter_values(CardOptions))
        self.card.inputs = list(self.inputs.values())
        named = [name for name in self.inputs if name.strip().lower() == "trigger"]
        if "trigger" in self.outputs:
            named += [name for name in self.inputs if name.lower().startswith(("trig", "trg"))]
        if self.trigger is None and named:
            self.trigger = named[0]
        return self.card

    def connect(self) -> Layout:
        names, self._decimator = list(self.inputs), None
        if self._factor > 1:
            pulses = [
                row
                for row, name in enumerate(names)
                if TRIGGER_NAME.fullmatch(name) or name.lower() == str(self.trigger).lower()
            ]
            self._decimator = Decimator(self._factor, len(names), pulses)
        self.card.steady = self._earphones is not None and self.trigger is None
        self.card.open()
        self.report(sound_card=str(self.card.route))
        return Layout(self.sfreq / self._factor, names, self.full_scale, jitter=_JITTER)

    def _set_for_eeg(self) -> bool:
        return self._eeg

    def pull(self) -> Block | None:
        block = self.card.recorded()
        if block is None or block.times is None or self._decimator is None:
            return block
        frames = np.rint(block.times * self.sfreq).astype(int)
        data, numbers = self._decimator.add(block.data, frames)
        return Block(data, numbers * self._factor / self.sfreq)

    def disconnect(self) -> None:
        self.card.close()

    def stimulus_lag(self) -> float:
        stated, output = self.card.latency, self.card.route.output
        if not output.keeps_delay:
            self._untimed(
                f"{output.api} cannot keep time without a trigger: its delay may differ from run "
                "to run, and change unnoticed. Wire the trigger output to an input."
            )
        if self.loopback is None:
            self.warn(
                f"The loop-back delay is taken to be the {stated * 1e3:.1f} ms that the "
                "driver states, which may be milliseconds off. Wire the trigger output to an "
                "input, or measure 'loopback' with 'sweepgraph loopback'."
            )
            return stated
        remedy = (
            "Measure it again with 'sweepgraph loopback' at this rate and buffer, and give both "
            "of its settings."
        )
        if self.stated_latency is not None:
            if abs(self.stated_latency - stated) > _SAME_LATENCY:
                self._untimed(
                    f"'loopback' is out of date: the driver stated {self.stated_latency * 1e3:.1f} "
                    f"ms then, and {stated * 1e3:.1f} ms now. {remedy}"
                )
        elif abs(self.loopback - stated) > _STATED_WITHIN:
            # Other drivers only estimate their delay.
            (self._untimed if output.api == "ASIO" else self.warn)(
                f"'loopback' is {self.loopback * 1e3:.1f} ms, but the driver states "
                f"{stated * 1e3:.1f} ms. If it is wrong, responses are missed. {remedy}"
            )
        return self.loopback

    def _untimed(self, why: str) -> None:
        """Warn that sweeps may be cut at the wrong time, so that a response would be missed."""
        self.warn(why + " Until then, nothing is called absent." * self._eeg)
        self.run.calibrated &= not self._eeg
