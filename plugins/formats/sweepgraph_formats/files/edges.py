"""Lists of events that give both edges of each pulse, of which only the first is a stimulus."""

import re
from collections.abc import Callable

import numpy as np
from sweepgraph import Array

from .labels import compact
from .recordings import Markers

_STATE = re.compile(
    r"(ttl|line|channel|trig(ger)?|event)?(states?|edges?|direction)|(is)?rising|ttl"
)
_LINE = re.compile(r"(ttl|event)?(line|channel|bit|pin)s?")
_OFF = re.compile(
    r"-\d+(\.0)?|0(\.0)?|false|(.*[ _])?off(set)?|low|down|fall(ing)?([ _]edge)?|end|stop"
)
_ON = re.compile(r"\+?\d+(\.0)?|true|(.*[ _])?on(set)?|high|up|ris(e|ing)([ _]edge)?|start")
# A trigger pulse takes up less than this part of the time from one to the next.
_BRIEF = 0.25


def _are_off(values: Array) -> Array | None:
    """Which values say that a line is low, or None if some say neither that nor the opposite."""
    texts = [str(value).lower() for value in values.tolist()]
    off = {text: bool(_OFF.fullmatch(text)) for text in set(texts)}
    if not all(low or _ON.fullmatch(text) for text, low in off.items()):
        return None
    return np.array([off[text] for text in texts])


def _pulse_part(samples: Array, off: Array, lines: Array) -> float | None:
    """The part of the time for which the lines are high, or None if they do not go up and down."""
    order = np.argsort(lines, kind="stable")
    same, off, steps = np.diff(lines[order]) == 0, off[order], np.diff(samples[order])
    turns = same & (off[1:] != off[:-1])
    if turns.sum() < max(0.9 * same.sum(), 3) or not (turns & ~off[1:]).any():
        return None
    high, low = (float(np.median(steps[turns & (off[1:] == x)])) for x in (True, False))
    return high / max(high + low, 1)


def first_edges(markers: Markers, warn: Callable[[str], None]) -> Markers:
    """The markers, which are in order of time, without those that only end a pulse."""
    labels = {**markers.labels}
    line = next((name for name in labels if _LINE.fullmatch(compact(name))), None)
    states = [name for name in labels if _STATE.fullmatch(compact(name))]
    for name in [*states, *(name for name in ("event", "level") if name in labels)]:
        if len(markers) < 4 or (off := _are_off(labels[name])) is None or not off.any():
            continue
        # Open Ephys writes +2 and -2 for the edges of its line 2.
        codes = np.char.lstrip(labels[line or name].astype(str), "-")
        signed = line or str(labels[name][off][0]).startswith("-")
        lines = np.unique(codes, return_inverse=True)[1] if signed else np.zeros(len(off))
        part = _pulse_part(markers.samples, off, lines)
        # Codes that take turns, evenly spaced, are two kinds of stimulus.
        if part is None or (name not in states and part > _BRIEF):
            continue
        falling = off[0] and part > 1 - _BRIEF
        edge = "falling" if falling else "rising"
        warn(f"lists both edges of its pulses under '{name}': only the {edge} ones are events")
        if name != "event" and len(set(labels.get("event", np.zeros(0)).tolist())) == 1:
            source = line or name
            if len(set(labels[source][off == falling].tolist())) > 1:
                labels["event"] = labels[source]
        if name == "level":
            labels["event"] = labels.get("event", labels[name])
            del labels[name]
        return Markers(markers.samples, labels).take(off == falling)
    return markers
