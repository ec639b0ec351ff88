"""Labels as files spell them."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from .numbers import MISSING, number
from .units import HERTZ, SECONDS, VOLTS

DECIBELS = r"db(?:[ _]?\(?(?:p\.?e\.?[ _]?spl|spl|nhl|sl|hl)\)?)?"
_UNITS = "|".join([DECIBELS, "[mnuµμæ] v", *VOLTS, *SECONDS, *HERTZ])
_SOUND = r"(stim(ulus)?|sound|tone|pip|click|probe|signal|target|test|presentation|carrier)?"
_WHO = r"sub(j(ect)?)?s?|animals?|mouse|mice|rat|gerbil|participant|patient|listener"
# Headings without their spaces and punctuation.
_HEADINGS = {
    "level": rf"{_SOUND}(levels?|lvl|lev|intensit(y|ies)|(in)?db|spl|nhl)(in)?(db)?"
    r"((pe)?spl|n?hl|sl)?",
    "frequency": rf"{_SOUND}(frequenc(y|ies)|freqs?|frq|f?k?hz)(in)?(k?hz)?",
    "event": r"events?|(event|trig(ger)?|marker|stim(ulus)?)?codes?|markers?|triggers?"
    r"|(event|trigger|marker)(value|id)",
    "ear": r"(stim(ulus|ulated|uli)?|test(ed)?)?(ears?|side|earside)|eartested",
    "subject": rf"({_WHO})(id|no|nr|num(ber)?|name|code)?",
    "polarity": r"(stim(ulus)?)?(polarit(y|ies)|pol)",
    "stimulus": r"stimulus|stimuli|stim(ulus|uli)?type",
    "attenuation": rf"{_SOUND}(db)?(post)?(att|attn|atten|attenuations?|attenuator)a?(in)?(db)?",
    "averages": r"(n|no|num(ber)?)?(of)?(averages|avgs)|(n|num(ber)?)(of)?sweeps|noofsweeps"
    r"|nave|navg|epochn",
    "counts": r"counts",
}
_BOOKKEEPING = re.compile(
    r"cursor_.*|buffer|record(_group|_time)?|unnamed: \d+|epoch_reject_ratio|event_name"
    r"|(response|reaction)[ _]?time|rt|time[ _]?stamp"
    r"|(trial|sweep|epoch|row|index|rep(eat|etition|licate)?)([ _]?(no\.?|nr|num(ber)?|index|id))?"
)
_EARS = {
    "left": ("l", "le", "lt", "left", "as", "links"),
    "right": ("r", "re", "rt", "right", "ad", "rechts"),
}
_SPELLINGS: dict[str, dict[str, Any]] = {
    "ear": {word + end: k for k, v in _EARS.items() for word in v for end in ("", " ear", "_ear")},
    "polarity": {"condensation": 1, "+": 1, "rarefaction": -1, "-": -1},
    "stimulus": {"none": "none", "click": "click", "clicks": "click"},
    "level": {"-inf": -np.inf},
}
_LEVEL_UNITS = {"pespl": "dB pe SPL", "spl": "dB SPL", "nhl": "dB nHL", "hl": "dB HL"}
_LEVEL_UNITS |= {"dbsl": "dB SL"}
_HEADING_WITH_UNIT = re.compile(rf"(.+?) ?(?:[(\[_/ ,]| in ) ?({_UNITS}) ?[)\]]?", re.I)
_LONGEST_HEADING = 200


def compact(heading: str) -> str:
    """A heading in lower case, without its spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.lower())


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name and its unit in lower case: ``Cz (uV)`` gives ``Cz`` and ``uv``."""
    heading = " ".join(heading.split())
    if len(heading) > _LONGEST_HEADING or not (match := _HEADING_WITH_UNIT.fullmatch(heading)):
        return heading, ""
    return match[1], re.sub(r" (?=v$)", "", match[2].lower().rstrip(")"))


def label_name(heading: str) -> str | None:
    """The usual name of the label under a heading, or None if it is not a usual label."""
    key = compact(heading)
    return next((name for name, spelled in _HEADINGS.items() if re.fullmatch(spelled, key)), None)


def is_bookkeeping(name: str) -> bool:
    """Whether a label only numbers or describes rows, and says nothing of their condition."""
    return bool(_BOOKKEEPING.fullmatch(name))


def passes(conditions: Sequence[Hashable]) -> list[int]:
    """For each of a file's averages, which pass through the conditions it belongs to, from 1.

    A pass ends where a condition comes back. One that is repeated at once is a second buffer.
    """
    numbers: list[int] = []
    count, seen = 1, set[Hashable]()
    for before, condition in zip((None, *conditions), conditions, strict=False):
        if condition != before and condition in seen:
            count, seen = count + 1, set()
        seen.add(condition)
        numbers.append(count)
    return numbers


def unit_of_levels(text: str) -> str | None:
    """The unit that text such as ``80 dBnHL`` ends in."""
    return next((unit for end, unit in _LEVEL_UNITS.items() if compact(text).endswith(end)), None)


def level_unit(headings: Sequence[str]) -> str | None:
    """The unit that a heading such as ``Level (dB nHL)`` gives to levels."""
    return next((unit_of_levels(each) for each in headings if label_name(each) == "level"), None)


def _value(name: str, text: str, decimal: str | None) -> Any:
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if (plain := text.lower().replace("−", "-")) in _SPELLINGS.get(name, ()):
        return _SPELLINGS[name][plain]
    if name == "subject":  # Animals are called 007 and Nan.
        return text or None
    if plain in MISSING:
        return None
    digits, unit = text, ""
    measured = name in ("level", "frequency", "attenuation")
    if measured and (match := re.fullmatch(rf"(.{{1,40}}?) ?({DECIBELS}|k?hz|k)", plain)):
        digits, unit = match[1], match[2]
    kilo = name == "frequency" and unit.startswith("k")
    # Nobody gives a frequency to a thousandth of a hertz, or counts sweeps so.
    grouped = {"frequency": r"[1-9]\d?,\d00", "averages": r"[1-9]\d?[.,]\d{3}"}.get(name)
    if grouped and not kilo and re.fullmatch(grouped, digits):
        digits = re.sub("[.,]", "", digits)
    value = None if kilo else number(digits, decimal)
    if (value := number(digits) if value is None else value) is None or not np.isfinite(value):
        return text
    value = round(value * 1000, 6) if kilo else value
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def label_values(name: str, values: Any, decimal: str | None = None) -> Array:
    """A label's array, with numbers in place of text that spells them, and None where missing.

    ``decimal`` is the decimal mark, 'point' or 'comma', of the table that the text is from.
    """
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array
    texts = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in array.tolist()]
    known = {
        text: None if text is None or text != text else _value(name, str(text), decimal)
        for text in set(texts)
    }
    numeric = all(isinstance(value, int | float) for value in known.values())
    return np.array([known[text] for text in texts], dtype=None if numeric else object)


def _name_stimuli(labels: dict[str, Array]) -> None:
    """A frequency of 'click' and a level of minus infinity tell the kind of stimulus."""
    for name in {"frequency", "level"} & set(labels):
        values = labels[name].tolist()
        kinds = [
            "none" if v == -np.inf else v if name == "frequency" and isinstance(v, str) else None
            for v in values
        ]
        if any(kinds):
            labels[name] = np.array([None if k else v for k, v in zip(kinds, values, strict=True)])
            given = labels.get("stimulus", np.full(len(values), None)).tolist()
            pairs = zip(kinds, given, strict=True)
            named = [kind if kind == "none" else old or kind for kind, old in pairs]
            labels["stimulus"] = label_values("stimulus", np.array(named, object))


def tidy_labels(columns: Mapping[str, Any], decimal: str | None = None) -> dict[str, Array]:
    """Columns under their usual names and in the usual units, or else under their own."""
    labels = {}
    own = {heading: " ".join(heading.lower().split()) for heading in columns}
    for heading, values in columns.items():
        name = label_name(heading)
        # Of 'level' and 'intensity', only the one with the usual name is the level.
        if name is None or (name != own[heading] and (name in labels or name in own.values())):
            name = own[heading]
        while name in labels:
            name += "_2"
        if name == "frequency" and compact(heading).endswith("khz"):
            values = [f"{v} kHz" if np.isfinite(number(str(v)) or np.nan) else v for v in values]
            values = np.array(values, object)
        labels[name] = label_values(name, values, decimal)
    _name_stimuli(labels)
    return labels


def _numbers_of_sweeps(values: Array) -> Array:
    if any(isinstance(value, str) for value in values.tolist()):
        raise InputError("has an average whose number of sweeps is no number")
    counts = values.astype(float)
    if (counts < 0).any() or (counts > 2**40).any():
        raise InputError("has an average whose number of sweeps is negative or impossibly large")
    return counts


def sweep_labels(columns: Mapping[str, Any], decimal: str | None = None) -> dict[str, Any]:
    """The ``labels``, ``counts``, ``onsets`` and ``level_unit`` of ready-cut sweeps."""
    labels = tidy_labels(columns, decimal)
    counts = labels.pop("counts", labels.get("averages"))
    if counts is not None:
        counts = _numbers_of_sweeps(counts)
        labels["averages"] = _numbers_of_sweeps(labels.get("averages", counts))
        if (labels["averages"] <= 1).all():
            del labels["averages"]
        counts = np.rint(np.nan_to_num(counts, nan=1)).astype(int)
    timed = "onsets" in labels and labels["onsets"].dtype.kind == "f"
    onsets = labels.pop("onsets") if timed else None
    levels = next((v for k, v in columns.items() if label_name(k) == "level" and len(v)), [""])
    return {
        "labels": labels,
        "counts": counts,
        "onsets": onsets,
        "level_unit": level_unit(list(columns)) or unit_of_levels(str(levels[0])),
    }
