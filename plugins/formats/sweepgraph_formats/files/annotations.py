"""What a marker's text means: a stimulus, a remark, a join, a bad stretch, or nothing."""

import re
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np
from sweepgraph import Array

from .labels import label_values
from .recordings import ContinuousRecording, Markers

_BAD = re.compile(r"(?:bad|art[ie]facts?|reject(?:ed)?)(?![a-z]|.free)", re.I)
# EEGLAB and MNE; ERPLAB; BrainVision; EGI; and the words of EDF+ writers.
_JOIN = re.compile(
    r"((edge|bad)[ _])?boundary|-99(\.0*)?|(new[ _]?segment|dc[ _]?correction)\b.*|epoc|break cnt"
    r"|discontinuity|segment: ?rec start.*|paused|resumed?"
    r"|(rec(ording)?|acquisition)[ _](paus|resum|restart|interrupt)\w*"
    r"|(pause|resume|restart)[ _](rec(ording)?|acquisition)",
    re.I,
)
_BOOKKEEPING = re.compile(
    r"(edge(?![a-z])|syncstatus).*|(rec(ording)?|acquisition)[ _](start|end|stop)(s|p?ed)?"
    r"|(start|end|stop)[ _](of[ _])?(rec(ording)?|acquisition)",
    re.I,
)
_TIME_ZERO = re.compile(r"time ?0/?", re.I)
# BrainVision's markers are spelled 'Type/Description'.
_STIMULUS = re.compile(r"(?:stimulus|event)/(?:s\s*(?=\d+$))?(.*)", re.I)
_OTHER = re.compile(r"(?:response|comment|optic)/(.*)", re.I)


def _roles(texts: Iterable[Any]) -> dict[Any, str]:
    """Of some markers' texts, those that mark no stimulus: 'join', 'bad', 'other' or 'none'."""
    plain, roles = {}, {}
    for text in texts:
        named = _OTHER.fullmatch(str(text)) or _STIMULUS.fullmatch(str(text))
        plain[text] = (named[1] if named else str(text)).strip()
    # A 'pause' that never ends is the name of a condition without sound.
    resumes = any(word.lower().startswith("resum") for word in plain.values())
    for text, word in plain.items():
        if _JOIN.fullmatch(word) or (resumes and word.lower() == "pause"):
            roles[text] = "join"
        elif _BAD.match(word):
            roles[text] = "bad"
        elif _BOOKKEEPING.fullmatch(word):
            roles[text] = "none"
        elif _OTHER.fullmatch(str(text)):
            roles[text] = "other"
    zeros = [text for text, word in plain.items() if _TIME_ZERO.fullmatch(word)]
    # A segment's time 0 repeats its stimulus marker, and stands for it where there is none.
    if len(roles) + len(zeros) < len(plain):
        roles |= dict.fromkeys(zeros, "none")
    return roles


def set_aside(
    recording: ContinuousRecording,
    samples: Array,
    lengths: Array | int,
    texts: Array,
    only: str | None = None,
) -> Array:
    """Note the joins and bad stretches among some markers, and give each marker's role.

    That of a stimulus is empty, as are all others if ``only`` names one.
    """
    found = _roles(set(listed := texts.tolist()))
    found = {text: role for text, role in found.items() if only in (None, role)}
    roles = np.array([found.get(text, "") for text in listed], "U5")
    spans = np.c_[samples, samples + np.maximum(lengths, 1)].astype(int)
    recording.bad = [*recording.bad, *spans[roles == "bad"].tolist()]
    recording.joins = [*recording.joins, *spans[roles == "join", 0].tolist()]
    return roles


class Annotations:
    """Collects annotations in twenty bytes each, as an hour may hold a hundred thousand."""

    def __init__(self) -> None:
        self.samples, self._lengths, self._kinds = array("q"), array("q"), array("i")
        self._texts: dict[str, int] = {}

    def add(self, sample: int, length: int, text: str) -> None:
        """Note one annotation, which begins at a sample. Gaps that a clock measured count."""
        self.samples.append(sample)
        self._lengths.append(length)
        self._kinds.append(self._texts.setdefault(str(text), len(self._texts)))

    def mark(self, recording: ContinuousRecording) -> None:
        """Set a recording's markers, bad stretches and joins."""
        samples, kinds = np.array(self.samples), np.array(self._kinds)
        texts = np.array(list(self._texts), object)[kinds]
        roles = set_aside(recording, samples, np.array(self._lengths), texts)
        codes = []
        for text in self._texts:
            named = _OTHER.fullmatch(text) or _STIMULUS.fullmatch(text)
            codes.append(" ".join((named[1] or text if named else text).split()))
        everything = Markers(samples, {"event": label_values("event", codes)[kinds]})
        recording.markers = everything.take(roles == "")
        recording.other_markers = everything.take(roles == "other")
