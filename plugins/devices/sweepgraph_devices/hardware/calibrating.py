"""The guided measurement of an earphone."""

import logging
import sys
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
from .endpoints import same_card

_SECONDS = 30
_SLIP = 15.0  # the dB from its neighbours at which a reading may be mistyped
_FAINT = 80.0  # the dB SPL at full scale below which a reading may be that of the room
_LISTED_STEP = 12  # of a microphone's many tones, one in each octave
log = logging.getLogger("sweepgraph")


def announce(card: Card) -> None:
    """Say which card a command is about to sound."""
    print(f"Sound card: {card.route}", file=sys.stderr)
    for doubt in card.route.doubts():
        log.warning(doubt)


@dataclass
class Tones:
    """How the reference tones reach the earphone: through a card, or as files in a folder."""

    amplitude: float
    attenuation: float
    card: Mapping[str, Any]
    folder: Path | None
    overwrite: bool
    asks: bool = True

    def where(self) -> dict[str, Any]:
        """The card, output and rate that play the tones, as a calibration records them."""
        announce(card := sweepgraph.build(Card, self.card))
        return wiring(card)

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
        if self.asks:
            typer.confirm(
                f"A {frequency:g} Hz tone of unknown level will play for {_SECONDS} s. Is the "
                "earphone on the coupler, and not in an ear?",
                abort=True,
            )
        card = sweepgraph.build(Card, self.card)
        try:
            card.open()
            card.play(sound)
            yield
        finally:
            card.close()


def wiring(card: Card) -> dict[str, Any]:
    """What a calibration records of the card that it is measured on."""
    return {"card": card.route.output.title, "output": card.outputs["left"], "sfreq": card.sfreq}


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


def earlier_fields(
    file: Path, transducer: str | None, offsets: Mapping[str, Mapping[str, float]]
) -> dict[str, Any]:
    """What a calibration file holds already, if it exists, with further ``offsets``."""
    sweepgraph.check_writable([file], overwrite=True)
    fields: dict[str, Any] = {"transducer": transducer or file.stem, "references": ()}
    if file.exists():
        fields = dict(Calibration.load(file))
    if transducer not in (None, fields["transducer"]):
        raise InputError(f"{file} is for '{fields['transducer']}': give each earphone its own file")
    return fields | {name: {**fields.get(name, {}), **table} for name, table in offsets.items()}


def update(
    file: Path,
    transducer: str | None,
    tones: Tones,
    readings: Mapping[float, float | None],
    offsets: Mapping[str, Mapping[str, float]],
    where: Mapping[str, Any],
) -> str:
    """Add to a calibration file, which is saved after each reading. Returns a summary of it."""
    fields = earlier_fields(file, transducer, offsets)
    references = {reference.frequency: reference for reference in fields["references"]}
    if readings and fields.get("impulse_response"):
        raise InputError(f"{file} was measured by microphone: put a meter's readings in a new file")
    if (again := references.keys() & readings.keys()) and not tones.overwrite:
        raise InputError(f"{file} has {min(again):g} Hz already. To replace it, add --overwrite.")
    given = {name: value for name, value in where.items() if value is not None}
    if moved := [name for name in given if not _same(fields.get(name), given[name])]:
        if references.keys() - readings.keys():
            raise InputError(
                f"{file} was measured with the {moved[0]} {fields[moved[0]]}, not "
                f"{given[moved[0]]}. Measure all of its tones again, or begin a new file."
            )
        references = {}
    fields |= given
    for frequency, reading in readings.items():
        references[frequency] = found = tones.measure(frequency, reading)
        if found.full_scale < _FAINT:
            log.warning(
                f"{found.level:g} dB at {frequency:g} Hz is very faint. If the meter read only the "
                "room, as behind an attenuator that a run has closed, sounds will be far too loud."
            )
        fields["references"] = [references[key] for key in sorted(references)]
        fields["date"] = date.today().isoformat()
        Calibration(**fields).save(file)
    (calibration := Calibration(**fields)).save(file)
    if not calibration.impulse_response:
        _warn_of_slips(sorted(calibration.references, key=lambda own: own.frequency))
    return summary(file, calibration)


def _warn_of_slips(tones: list[Reference]) -> None:
    """Name each reading that lies far above or below all of its neighbours."""
    for place, tone in enumerate(tones):
        near = tones[max(place - 1, 0) : place] + tones[place + 1 : place + 2]
        steps = [tone.full_scale - other.full_scale for other in near]
        if steps and (min(steps) > _SLIP or max(steps) < -_SLIP):
            log.warning(
                f"{tone.level:g} dB at {tone.frequency:g} Hz is {min(map(abs, steps)):.0f} dB from "
                "the next tones. Measure it again: if it is too low, sounds will be that much too "
                "loud."
            )


def _same(before: Any, now: Any) -> bool:
    """Whether nothing is known to have changed. A card may have been named in part."""
    if isinstance(before, str):
        return same_card(before, now) or same_card(now, before)
    return before in (None, now)


def summary(file: Path, calibration: Calibration) -> str:
    """A calibration in a line."""
    tones = calibration.references
    listed = tones[::_LISTED_STEP] if calibration.impulse_response else tones
    return f"{file}: '{calibration.transducer}'. A sine of full scale gives " + ", ".join(
        f"{r.full_scale:.1f} dB SPL at {r.frequency:g} Hz" for r in listed
    )
