"""A sound card that plays the stimuli and records the answer on one clock."""

from pydantic import Field
from sweepgraph import Volts

from ..live.device import Device
from ..live.interfaces import Block, Layout
from .card import Card, CardOptions, Channel


class SoundCard(CardOptions, Device):
    """Plays stimuli, and records a microphone or an amplifier's output.

    Wire the trigger output to an input named `trigger`. The loop-back delay is then measured at
    the start, and every stimulus is timed by its own pulse. A card that lacks those channels
    takes `loopback`, which `sweepgraph loopback` measures.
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

    def make_player(self) -> Card:
        if self.player is not None:
            raise ValueError("a sound card is its own player: give 'device' and 'outputs'")
        self.card = Card(**self.parameter_values(CardOptions))
        self.card.inputs = list(self.inputs.values())
        if self.trigger is None and "trigger" in self.inputs:
            self.trigger = "trigger"
        return self.card

    def connect(self) -> Layout:
        self.card.open()
        return Layout(self.sfreq, list(self.inputs), self.full_scale)

    def pull(self) -> Block | None:
        return self.card.recorded()

    def disconnect(self) -> None:
        self.card.close()

    def stimulus_lag(self) -> float:
        if self.loopback is None:
            self.warn(
                f"The loop-back delay is taken to be the {self.card.latency * 1e3:.1f} ms that the "
                "driver states, which may be milliseconds off. Wire the trigger output to an "
                "input, or measure 'loopback' with 'sweepgraph loopback'."
            )
        return self.card.latency if self.loopback is None else self.loopback
