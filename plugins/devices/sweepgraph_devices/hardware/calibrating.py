"""The guided measurement of an earphone."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pydantic
import sweepgraph
import typer
from sweepgraph import InputError
from sweepgraph_stimuli import Calibration, Reference, ToneBurst, stimulus_class

from .card import Card

_SECONDS = 30


@dataclass
class Tones:
    """How the reference tones reach the earphone: through a card, or as files in a folder."""

    amplitude: float
    attenuation: float
    card: Mapping[str, Any]
    folder: Path | None
    overwrite: bool

    def measure(self, frequency: float, reading: float | None) -> Reference:
        """One reference. Without a ``reading``, it offers the tone and asks for one."""
        if reading is None:
            with self._offered(frequency):
                reading = typer.prompt(f"The meter's dB SPL at {frequency:g} Hz", value_proc=_level)
        try:
            settings = {"amplitude": self.amplitude, "attenuation": self.attenuation}
            return Reference(frequency=frequency, level=reading, **settings)
        except pydantic.ValidationError as error:
            problem = error.errors()[0]
            raise InputError(f"{problem['loc'][0]} {problem['input']}: {problem['msg']}") from None

    @contextmanager
    def _offered(self, frequency: float) -> Iterator[None]:
        settings = {"frequency": frequency, "duration": _SECONDS, "amplitude": self.amplitude}
        tone = sweepgraph.build(ToneBurst, settings | {"sfreq": self.card["sfreq"]})
        if self.folder:
            from sweepgraph_stimuli import write_sound

            print(write_sound(tone, self.folder / f"tone-{frequency:g}.wav", self.overwrite))
            print("Play it as you will play the stimuli, with the earphone on the coupler.")
            yield
            return
        sound = np.outer([self.amplitude, 0, 0], tone.waveform())
        typer.confirm(
            f"A {frequency:g} Hz tone of unknown level will play for {_SECONDS} s. Is the earphone "
            "on the coupler, and not in an ear?",
            abort=True,
        )
        card = sweepgraph.build(Card, self.card)
        try:
            card.open()
            card.play(sound)
            yield
        finally:
            card.close()


def _level(text: str) -> float:
    try:
        if 20 <= (level := float(text.lower().replace(",", ".").partition("db")[0])) <= 140:
            return level
    except ValueError:
        pass
    raise typer.BadParameter("give a number from 20 to 140, such as 84.5")


def read_offsets(entries: Sequence[str]) -> dict[str, float]:
    """Options such as ``tone_burst 1000=25``, as a calibration's table."""
    offsets = {}
    for entry in entries:
        key, _, value = entry.rpartition("=")
        try:
            name, *frequency = key.split()
            offsets[" ".join([name, *(f"{float(f):g}" for f in frequency)])] = float(value)
        except ValueError:
            raise InputError(f"'{entry}': write click=35, or 'tone_burst 1000=25'") from None
        stimulus_class(name)
        if not -20 <= float(value) <= 140:
            raise InputError(f"'{entry}': 0 dB must lie between -20 and 140 dB pe SPL")
    return offsets


def update(
    file: Path,
    transducer: str | None,
    tones: Tones,
    readings: Mapping[float, float | None],
    offsets: Mapping[str, Mapping[str, float]],
) -> str:
    """Add to a calibration file, which is saved after each reading. Returns a summary of it."""
    sweepgraph.check_writable([file], overwrite=True)
    fields: dict[str, Any] = {"transducer": transducer or file.stem, "references": ()}
    if file.exists():
        fields = dict(Calibration.load(file))
    if transducer not in (None, fields["transducer"]):
        raise InputError(f"{file} is for '{fields['transducer']}': give each earphone its own file")
    references = {reference.frequency: reference for reference in fields["references"]}
    if (again := references.keys() & readings.keys()) and not tones.overwrite:
        raise InputError(f"{file} has {min(again):g} Hz already. To replace it, add --overwrite.")
    fields |= {name: {**fields.get(name, {}), **table} for name, table in offsets.items()}
    for frequency, reading in readings.items():
        references[frequency] = tones.measure(frequency, reading)
        fields["references"] = [references[key] for key in sorted(references)]
        fields["date"] = date.today().isoformat()
        Calibration(**fields).save(file)
    (calibration := Calibration(**fields)).save(file)
    return f"{file}: '{calibration.transducer}'. A sine of full scale gives " + ", ".join(
        f"{r.full_scale:.1f} dB SPL at {r.frequency:g} Hz" for r in calibration.references
    )
