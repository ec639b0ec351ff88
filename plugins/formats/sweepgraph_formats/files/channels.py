"""Which of a recording's channels a run analyses, where it cannot have all at once."""

import dataclasses
import re
from collections.abc import Sequence

from sweepgraph import InputError

from .reader import Reader
from .recordings import ContinuousRecording

_NO_EEG = re.compile(r"audio|sound|mic|stim|speaker|e[ckmo]g|resp|acc|aux|photo", re.I)


def named_in(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """The channels that the user asked for, on their own or in a difference such as Cz-M1."""
    asked = {text.strip().lower() for text in wanted}
    for text in asked - {name.lower() for name in names}:
        cuts = (match.start() for match in re.finditer("[-−]", text))
        asked |= {part.strip() for at in cuts for part in (text[:at], text[at + 1 :])}
    return [name for name in names if name.lower() in asked]


def analysed(recording: ContinuousRecording) -> list[str]:
    """The channels that are neither triggers nor auxiliary."""
    return [n for n in recording.channels if n not in (*recording.triggers, *recording.auxiliary)]


def choose_rate(parts: Sequence[ContinuousRecording], reader: Reader) -> ContinuousRecording:
    """Of one recording for each sampling rate, the one to analyse. It carries the others.

    That is the one with the channel that the user named, or else with the most EEG channels.
    """

    def listed(parts: Sequence[ContinuousRecording]) -> str:
        return "; ".join(f"{', '.join(analysed(part))} at {part.sfreq:g} Hz" for part in parts)

    def score(part: ContinuousRecording) -> tuple[float, ...]:
        names = [name for name in analysed(part) if name.lower() != str(reader.trigger).lower()]
        return sum(not _NO_EEG.search(name) for name in names), bool(names), part.sfreq

    asked = [part for part in parts if named_in(reader.wanted, analysed(part))]
    if len(asked) > 1:
        raise InputError(f"has {listed(asked)}: choose channels that share one rate")
    chosen = asked[0] if asked else max(parts, key=score)
    others = [part for part in parts if part is not chosen]
    if not asked and (unused := [part for part in others if score(part)[1]]):
        reader.warn(
            f"has channels at several rates. {listed([chosen])} is analysed, and {listed(unused)} "
            "is left out: for another, use --set channel=NAME"
        )
    return dataclasses.replace(chosen, other_rates=others)
