"""Conditions in plain words: "right ear, 8 kHz, 40 dB SPL"."""

from collections.abc import Iterable
from typing import Any

from .conditions import Condition
from .rows import level_unit

_SIDES = {"r": "right", "right": "right", "l": "left", "left": "left"}
_STIMULI = {"none": "no stimulus", "neely_chirp": "Neely chirp", "de_boer_chirp": "de Boer chirp"}
_IN_HERTZ = ("frequency", "f1", "f2", "rate")


def side(condition: Condition) -> str | None:
    """``right`` or ``left``, if a condition is of one ear."""
    return _SIDES.get(str(condition.get("ear")).lower())


def right_first(condition: Condition) -> tuple[Any, ...]:
    """A key that orders conditions as a clinic does: by subject, and the right ear first."""
    subject, *rest = condition.sort_key()
    return subject, side(condition) != "right", *rest


def decibels(level: float) -> str:
    """A level's number, to a tenth of a dB."""
    return f"{round(level, 1) + 0:g}"


def hertz(frequency: float) -> str:
    """A frequency with its unit."""
    return f"{frequency:.5g} Hz" if frequency < 1000 else f"{frequency / 1000:.3g} kHz"


def label_value(name: str, value: Any) -> str:
    """A label's value, without its unit."""
    if value is None:
        return ""
    if name == "stimulus":
        text = str(value)
        for known in "neely_chirp", "de_boer_chirp":
            text = text.replace(known, _STIMULI[known])
        return _STIMULI.get(text, text.replace("_", " "))
    if not isinstance(value, float):
        return str(value)
    return decibels(value) if name == "level" else f"{value:g}"


def _label(name: str, value: Any, unit: str) -> str:
    text = label_value(name, value)
    if name == "ear" and (ear := side(Condition({name: value}))):
        return f"{ear} ear"
    if name == "level" and isinstance(value, float):
        return f"{text} {level_unit(unit)}"
    if name in _IN_HERTZ and isinstance(value, int | float):
        return hertz(value) if name == "frequency" else f"{name} {hertz(value)}"
    if name in ("subject", "stimulus") and text[:1].isalpha():
        return text
    return f"{name.replace('_', ' ')} {text}"


def named(condition: Condition, unit: str = "dB") -> str:
    """A condition in words, with its level in ``unit``. A pair of tones goes by its f2."""
    implied = ("f1", "frequency", "stimulus") if "f2" in condition else ()
    labels = sorted(condition.items(), key=lambda item: item[0] == "rate" or item[0] == "level")
    shown = (item for item in labels if item[0] not in implied or condition.control)
    return ", ".join(_label(name, value, unit) for name, value in shown)


def told_apart(conditions: Iterable[Condition], unit: str = "dB") -> dict[Condition, str]:
    """A different name for each condition, without a stimulus or a subject that all share."""
    own = list(dict.fromkeys(conditions))
    shared = [k for k in ("subject", "stimulus") if len({c.get(k) for c in own}) == 1]
    found = {c: named(c if c.control else c.without(*shared), unit) for c in own}
    if any("frequency" in c for c in own) and "stimulus" in shared:
        for c in (c for c in own if not (c.control or "frequency" in c)):
            found[c] = ", ".join(filter(None, [found[c], "broadband"]))
    return found if len({*found.values()}) == len(own) else {c: str(c) for c in own}
