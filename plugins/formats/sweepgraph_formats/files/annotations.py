"""A file's annotations, sorted into stimuli, other markers, joins and bad stretches."""

import re
from array import array

import numpy as np

from .labels import label_values
from .recordings import ContinuousRecording, Markers

BAD = re.compile(r"(?:bad|art[ie]facts?|reject(?:ed)?)(?![a-z]|.free)", re.I)
JOIN = re.compile(r"(edge )?boundary$|new segment", re.I)
_BOOKKEEPING = re.compile(rf"{BAD.pattern}|{JOIN.pattern}|edge(?![a-z])|syncstatus", re.I)
# BrainVision's markers are spelled 'Type/Description'.
_STIMULUS = re.compile(r"(?:stimulus|event)/(?:s\s*(?=\d+$))?(.*)", re.I)
_OTHER = re.compile(r"(?:response|comment|optic)/(.*)", re.I)


class Annotations:
    """Collects annotations in twelve bytes each, as an hour may hold a hundred thousand."""

    def __init__(self) -> None:
        self.samples, self._kinds = array("q"), array("i")
        self._texts: dict[str, int] = {}
        self._joins: list[int] = []
        self._bad: list[tuple[int, int]] = []

    def add(self, sample: int, length: int, text: str) -> None:
        """Note one annotation, which begins at a sample. Gaps that a clock measured count."""
        self.samples.append(sample)
        self._kinds.append(self._texts.setdefault(str(text), len(self._texts)))
        if JOIN.match(text):
            self._joins.append(sample)
        elif BAD.match(text):
            self._bad.append((sample, sample + max(length, 1)))

    def mark(self, recording: ContinuousRecording) -> None:
        """Set a recording's markers, bad stretches and joins."""
        samples, bad = np.array(self.samples), np.array(self._bad, int).reshape(-1, 2)
        if not recording.clocked:
            recording.gaps = {sample: 1 for sample in self._joins if 0 < sample < recording.length}
            samples, bad = recording.position(samples), recording.position(bad)
        recording.bad = bad.tolist()
        codes = []
        for text in self._texts:
            named = _OTHER.fullmatch(text) or _STIMULUS.fullmatch(text)
            codes.append(" ".join((named[1] or text if named else text).split()))
        kinds = np.array(self._kinds)
        other = np.array([bool(_OTHER.fullmatch(text)) for text in self._texts], bool)[kinds]
        kept = np.array([not _BOOKKEEPING.match(text) for text in self._texts], bool)[kinds]
        everything = Markers(samples, {"event": label_values("event", codes)[kinds]})
        recording.markers = everything.take(kept & ~other)
        recording.other_markers = everything.take(other)
