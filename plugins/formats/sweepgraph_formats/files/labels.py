"""Labels as files spell them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from .numbers import MISSING, number

_ALIASES = {
    "level": ("levels", "intensity", "db", "spl"),
    "frequency": ("frequencies", "freq"),
    "event": ("events", "code", "marker", "trigger"),
    "ear": ("side",),
    "polarity": (),
    "stimulus": (),
    "averages": ("n_averages", "n_sweeps", "nave", "counts"),
}
NAMES = {alias: name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}
_UNITS = r"db(?:[ _]?(?:pe[ _]?spl|spl|nhl|sl|hl))?|k?hz|[mnuµμæ]?v|[muµμ]?s|sec|seconds"
_SPELLINGS: dict[str, dict[str, Any]] = {
    "ear": {"l": "left", "left": "left", "r": "right", "right": "right"},
    "polarity": {"condensation": 1, "+": 1, "rarefaction": -1},
    "stimulus": {"none": "none"},
}
_LEVEL_UNITS = {"spl": "dB SPL", "pespl": "dB pe SPL", "nhl": "dB nHL", "sl": "dB SL"}


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name and its unit in lower case: ``Cz (uV)`` gives ``Cz`` and ``uv``."""
    match = re.fullmatch(rf"(.+?)\s*[(\[_/ ]\s*({_UNITS})\s*[)\]]?", heading.strip(), re.I)
    return (match[1], match[2].lower()) if match else (heading.strip(), "")


def label_name(heading: str) -> str | None:
    """The usual name of the label under a heading, or None if it is not a usual label."""
    return NAMES.get(split_unit(heading)[0].lower())


def level_unit(headings: Sequence[str]) -> str | None:
    """The unit that a heading such as ``Level (dB nHL)`` gives to levels."""
    units = (split_unit(heading)[1] for heading in headings if label_name(heading) == "level")
    return next((_LEVEL_UNITS.get(re.sub(r"db|[ _]", "", unit)) for unit in units), None)


def _value(name: str, text: str) -> Any:
    text = unicodedata.normalize("NFKC", text).strip()
    if text.lower() in _SPELLINGS.get(name, ()):
        return _SPELLINGS[name][text.lower()]
    if text.lower() in MISSING:
        return None
    digits, unit = text, ""
    if name in ("level", "frequency") and (match := re.fullmatch(rf"(?i)(.+?)\s*({_UNITS})", text)):
        digits, unit = match[1], match[2].lower()
    # Nobody gives a frequency to a thousandth of a hertz, so '16,000' has no decimal mark.
    if name == "frequency" and unit != "khz" and re.fullmatch(r"[1-9]\d?,\d00", digits):
        digits = digits.replace(",", "")
    if (value := number(digits)) is None or not np.isfinite(value):
        return text
    value *= 1000 if unit == "khz" else 1
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def label_values(name: str, values: Any) -> Array:
    """A label's array, with numbers in place of text that spells them, and None where missing."""
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array
    texts = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in array.tolist()]
    known = {text: None if text is None else _value(name, str(text)) for text in set(texts)}
    numeric = all(isinstance(value, int | float) for value in known.values())
    return np.array([known[text] for text in texts], dtype=None if numeric else object)


def tidy_labels(columns: Mapping[str, Any]) -> dict[str, Array]:
    """Columns under their usual names and in the usual units."""
    labels = {}
    for heading, values in columns.items():
        name, plain = label_name(heading), heading.strip().lower()
        # Of 'level' and 'intensity', only the one with the usual name is the level.
        if name is None or (name != plain and (name in labels or name in columns)):
            name = plain
        if name == "frequency" and split_unit(heading)[1] == "khz":
            values = [f"{value} kHz" if str(value) else "" for value in values]
        labels[name] = label_values(name, values)
    return labels


def sweep_labels(columns: Mapping[str, Any]) -> dict[str, Any]:
    """The ``labels``, ``counts``, ``onsets`` and ``level_unit`` of ready-cut sweeps."""
    labels = tidy_labels(columns)
    counts = labels.pop("averages", None)
    if counts is not None:
        if counts.dtype.kind not in "iuf" or not (counts >= 0).all():
            raise InputError("has a sub-average whose number of sweeps is missing or negative")
        counts = np.rint(counts).astype(int)
    timed = "onsets" in labels and labels["onsets"].dtype.kind == "f"
    onsets = labels.pop("onsets") if timed else None
    return {
        "labels": labels,
        "counts": counts,
        "onsets": onsets,
        "level_unit": level_unit(list(columns)),
    }


def labels_in_name(stem: str) -> dict[str, float]:
    """The level and frequency in a file's name, such as ``m12_8kHz_30dB`` or ``level-30``."""
    # A hyphen after a letter or digit separates words; elsewhere it is a minus sign.
    value = r"((?:(?<![a-z\d])-)?\d+(?:\.\d+)?)"
    found = {}
    if match := re.search(rf"{value}[ _]?db|level[-_ ]?{value}|^{value}$", stem.lower()):
        level = float(match[1] or match[2] or match[3])
        # A bare number is a level only if it looks like one, and not like a run's number.
        if not match[3] or (level % 5 == 0 and level <= 130):
            found["level"] = level
    if match := re.search(r"(\d+(?:\.\d+)?)[ _]?(k?)hz", stem.lower()):
        found["frequency"] = float(match[1]) * (1000 if match[2] else 1)
    return found
