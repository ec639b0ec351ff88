"""Which of a recording's channels are analysed: only EEG, unless the user picks others."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import sweepgraph
from sweepgraph import Array, InputError

from .reader import Reader
from .recordings import AnyRecording, ContinuousRecording, SweepRecording, first_block
from .sidecars import sidecar
from .units import PASCALS, parse_unit

TRIGGER_NAME = re.compile(
    r"(dig(ital)?[ _]?)?(d?trig(ger)?s?|trg|markers?|events?|status|stim?|ttl|sync)"
    r"([ _]?(channel|code|id|in))?[ _]?\d*",
    re.IGNORECASE,
)
BAD, NO_VOLTAGE = "marked bad", "no voltage"
_SOUND, _TRIGGER, _SPARE = "sound", "trigger", "auxiliary"
# What a word in a channel's name or type says that it holds. Erg1 is BioSemi's input for sensors.
_WORDS = {
    _SOUND: r"(audio|sound|(loud)?speaker|(ear|head)phone)\w*|(mic|mi[ck]ro(phone|fon)|spkr?|snd)s?"
    r"(in|out|l|r|left|right|ch(an(nel)?)?)?|monitor|stim(ulus|uli|trac?k)?|acoustic|loopback|envelope",
    _TRIGGER: r"d?trig(ger)?s?|trg|ttl|sync|markers?|din|digital|photo(diode|cell|sensor)?",
    "heart": r"[lr]?e[ck]g(i{1,3}|[lr])?|heart(beat|rate)?|cardiac|ppg|pleth|hr",
    "eye": r"[hvlri]?eog[hvlru]?|eyegaze|pupil",
    "muscle": r"[lr]?emg[lr]?",
    "sensor": r"respiration|breath(ing)?|airflow|gsr|eda|s[ap]o|temperature|acc(el(erometer)?)?"
    r"[xyz]?|gyro(scope)?[xyz]?|battery|counter|impedance|sysclock",
    "unused": r"unused|spare|dummy|empty|disconnected",
    _SPARE: r"aux(iliary)?|misc|ergo?|dac",
}
# These say so only as a whole name: 'Cz click' is EEG, and 'L Temp' a temporal electrode.
_NAMES = {
    _SOUND: r"(click|tone|chirp|probe|speech)s?( [lr]| left| right)?|.* [mu]?pa|line ?(in|out)",
    "sensor": r"resp|pulse|temp|light",
    "unused": r"n ?[ac]|none|off|not (used|connected)",
}
_OF_ROWS = re.compile(r"(ch(an(nel)?)?|electrode)([ _]?(name|type|label))?|heading")
_PLAINLY_OTHER = re.compile(r"mic|audio|speaker|e[ck]g")
_EEG_TYPES = ("eeg", "seeg", "ecog", "dbs", "ref", "n/a", "")
# EEG changes with nearly every sample. An open input or a line of pulses hardly ever does.
_LEAST_MOVING = 0.05


def channel_kind(text: str) -> str | None:
    """What other than EEG a channel holds, if its name or type says so."""
    if TRIGGER_NAME.fullmatch(text):
        return _TRIGGER
    if not re.search(r"[^\W_]", text):
        return "unused"
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    found = [kind for kind, name in _NAMES.items() if re.fullmatch(name, " ".join(words))]
    found += [kind for kind, word in _WORDS.items() for each in words if re.fullmatch(word, each)]
    return found[0] if found else None


def stated_kinds(
    names: Sequence[str], types: Sequence[str], units: Sequence[str | None]
) -> dict[str, str]:
    """What a header's free texts say of each channel that is not EEG. None is no word of a unit."""
    sound = [bool(unit and unit.strip().lower() in PASCALS) for unit in units]
    volts = [bool(u and parse_unit(u) and not s) for u, s in zip(units, sound, strict=True)]
    kinds = {}
    for i, name in enumerate(names):
        by_type = channel_kind(types[i]) if re.search(r"[a-zA-Z]{2}", types[i]) else None
        if sound[i] or (by_type and by_type != "unused"):
            kinds[name] = by_type or _SOUND
        elif any(volts) and not volts[i] and units[i] is not None:
            kinds[name] = NO_VOLTAGE
    return kinds


def named_in(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """The channels that the user asked for, on their own or in a difference such as Cz-M1."""
    asked = {text.strip().lower() for text in wanted}
    for text in asked - {name.lower() for name in names}:
        cuts = (match.start() for match in re.finditer("[-−]", text))
        asked |= {part.strip() for at in cuts for part in (text[:at], text[at + 1 :])}
    return [name for name in names if name.lower() in asked]


def _listed(names: Sequence[str], path: Path | None, reader: Reader) -> dict[str, str | None]:
    """What BIDS's table of channels says that they hold, which is None for EEG."""
    if not (table := sidecar(path, "channels") if path else None):
        return {}

    def warn(text: str) -> None:
        reader.warn(f"has the table {table.name}, which {text}")

    try:
        rows = sweepgraph.read_table(table, ["name"], reader.encoding, warn)
    except InputError as error:
        warn(f"is not used: {error}")
        return {}
    if table not in reader.files:
        reader.files.append(table)
    # EDF puts a type before a name, and keeps 16 letters of the two.
    own = {name.lower().partition(" ")[2]: name for name in names} | {n.lower(): n for n in names}
    found: dict[str, str | None] = {}
    for row in rows:
        stated, key = row.get("type", "").lower(), row["name"].lower()
        kind = (
            None if stated in _EEG_TYPES else channel_kind(stated) or f"of the type {row['type']}"
        )
        kind = BAD if row.get("status", "").lower() == "bad" else kind
        if (name := own.get(key) or own.get(key[:16])) and (kind or stated not in ("", "n/a")):
            found[name] = kind
        elif kind:
            warn(f"lists {row['name']} ({kind}), but no channel has that name")
    return found


def _kinds(parts: Sequence[AnyRecording], path: Path | None, reader: Reader) -> dict[str, str]:
    """What each channel that is not EEG holds, by all that the files say."""
    names = [name for part in parts for name in part.channels]
    stated = {name: kind for part in parts for name, kind in part.kinds.items()}
    listed, kinds = _listed(names, path, reader), {}
    for name in names:
        said = [listed.get(name), stated.get(name), channel_kind(name)]
        # Programs call all channels EEG by default, so that outweighs only the vaguest signs.
        if name in listed and not said[0]:
            said = [kind for kind in said if kind not in (_SPARE, NO_VOLTAGE)]
        if kind := BAD if BAD in said else next(filter(None, said), None):
            kinds[name] = kind
    return kinds


def expects_sound(recording: AnyRecording, reader: Reader) -> bool:
    """Whether a microphone made the recording. Two tones are always measured with one."""
    in_pascals = bool(reader.unit and reader.unit.lower().endswith("pa"))
    return reader.microphone or in_pascals or {"f1", "f2"} <= set(map(str.lower, recording.labels))


def _own(recording: AnyRecording) -> list[str]:
    """The channels that are neither triggers nor bookkeeping."""
    taken = (*getattr(recording, "triggers", ()), *recording.auxiliary)
    return [name for name in recording.channels if name not in taken]


def _idle(recording: AnyRecording, names: Sequence[str]) -> list[str]:
    """The channels that rest at the recording's start, middle and end, unless all do."""
    rows = [i for i, name in enumerate(recording.channels) if name in names]
    idle, size = list(rows) if len(rows) > 1 else [], first_block(recording)
    for start in sorted({0, (recording.length - size) // 2, recording.length - size}):
        if idle:
            block = recording.load(start, start + size).astype(float)
            with np.errstate(invalid="ignore"):
                moves = np.abs(np.diff(block)) > 0
            idle = [i for i in idle if moves.size and moves[..., i, :].mean() < _LEAST_MOVING]
    return [recording.channels[i] for i in idle] if len(idle) < len(rows) else []


def _described(kinds: Mapping[str, str]) -> str:
    listed = [f"{name} ({kind})" for name, kind in kinds.items()]
    return ", ".join(listed[:20]) + (f" and {len(listed) - 20} more" if listed[20:] else "")


def mark_channels(recording: AnyRecording, path: Path | None, reader: Reader) -> None:
    """Complete a recording's ``kinds``, and its triggers with those that the files call so."""
    parts = [recording, *getattr(recording, "other_rates", ())]
    kinds = _kinds(parts, path, reader)
    for part in parts:
        part.kinds = {name: kinds[name] for name in _own(part) if name in kinds}
        if isinstance(part, ContinuousRecording) and not part.triggers:
            part.triggers = [name for name, kind in part.kinds.items() if kind == _TRIGGER]


def choose_channels(recording: AnyRecording, reader: Reader) -> list[str]:
    """The channels to analyse: those that hold EEG, and any that the user picked."""
    own, picked = _own(recording), named_in(reader.wanted, recording.channels)
    sound = reader.sound or expects_sound(recording, reader)
    left = {k: v for k, v in recording.kinds.items() if k in own and not (sound and v == _SOUND)}
    left |= dict.fromkeys(_idle(recording, [name for name in own if name not in left]), "flat")
    chosen = [n for n in recording.channels if n in picked or (n in own and n not in left)]
    if doubtful := {name: left[name] for name in picked if left.get(name) == BAD}:
        reader.warn(f"has {_described(doubtful)}, which is analysed because it was picked")
    if picked:
        return chosen
    pick = "To analyse one, use --set channel=NAME"
    if not chosen and (not left or BAD in left.values()):
        held = _described({name: left.get(name, "no EEG") for name in recording.channels})
        raise InputError(f"has no channel to analyse, only {held}. {pick}")
    if not chosen:
        # A graph of the user's own may be meant for such channels, and have no way to pick them.
        chosen = [name for name in own if left[name] in (_SPARE, NO_VOLTAGE)] or own
        if not sound:
            taken = _described({name: left[name] for name in chosen})
            reader.warn(f"has no EEG, so {taken} is analysed: what it shows may be no response")
        left = {name: kind for name, kind in left.items() if name not in chosen}
    if left:
        reader.warn(f"has channels that are left out: {_described(left)}. {pick}")
    return chosen


def without_other_rows(recording: SweepRecording, reader: Reader) -> SweepRecording:
    """Sweeps without those that a label assigns to a channel that is not EEG, as tables may."""
    keep, left = np.ones(recording.length, bool), dict[str, str]()
    for label, values in recording.labels.items():
        if not (reader.sound or expects_sound(recording, reader)) and _OF_ROWS.fullmatch(label):
            texts = {text for text in values.tolist() if isinstance(text, str)}
            # In a heading, such words as 'tone' and 'sound' tell the condition.
            texts = set(filter(_PLAINLY_OTHER.search, texts)) if label == "heading" else texts
            left |= {text: kind for text in sorted(texts) if (kind := channel_kind(text))}
            keep &= [value not in left for value in values.tolist()]
    if keep.all() or not keep.any():
        return recording
    reader.warn(f"has the sweeps of channels that are left out: {_described(left)}")
    rows = np.flatnonzero(keep)

    def load(start: int, stop: int) -> Array:
        own = rows[start:stop]
        return np.asarray(recording.load(own[0], own[-1] + 1)[own - own[0]])

    return dataclasses.replace(
        recording,
        length=len(rows),
        load=load,
        labels={name: values[rows] for name, values in recording.labels.items()},
        counts=None if recording.counts is None else recording.counts[rows],
        onsets=None if recording.onsets is None else recording.onsets[rows],
    )


def choose_rate(
    parts: Sequence[ContinuousRecording], path: Path, reader: Reader
) -> ContinuousRecording:
    """Of one recording for each sampling rate, the one to analyse. It carries the others.

    That is the one with the channel that the user named, or else with the most EEG channels.
    """
    kinds = _kinds(parts, path, reader)

    def listed(parts: Sequence[ContinuousRecording]) -> str:
        return "; ".join(f"{', '.join(_own(part))} at {part.sfreq:g} Hz" for part in parts)

    def score(part: ContinuousRecording) -> tuple[float, ...]:
        names = [name for name in _own(part) if name.lower() != str(reader.trigger).lower()]
        found = [kinds.get(name) for name in names]
        sound = found.count(_SOUND) if reader.sound or reader.microphone else 0
        return sound, found.count(None), found.count(BAD), bool(names), part.sfreq

    asked = [part for part in parts if named_in(reader.wanted, _own(part))]
    if len(asked) > 1:
        raise InputError(f"has {listed(asked)}: choose channels that share one rate")
    chosen = asked[0] if asked else max(parts, key=score)
    others = [part for part in parts if part is not chosen]
    if not asked and (unused := [part for part in others if score(part)[-2]]):
        reader.warn(
            f"has channels at several rates. {listed([chosen])} is analysed, and {listed(unused)} "
            "is left out: for another, use --set channel=NAME"
        )
    return dataclasses.replace(chosen, other_rates=others)
