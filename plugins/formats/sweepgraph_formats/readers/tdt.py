"""Text exports of Tucker-Davis Technologies' BioSig."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from sweepgraph import InputError

from ..files.biosig import hold_averages, in_groups, subject_labels
from ..files.grids import Grid, Record
from ..files.numbers import number
from ..files.reader import Reader
from ..files.recordings import SweepRecording
from ..files.units import SECONDS


@dataclass
class _Section:
    """A record as it stands in the file."""

    line: int
    facts: dict[str, str]
    group: dict[str, str]
    variables: list[str] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def figure(self, name: str, default: float = np.nan) -> float:
        """The number that a fact begins with."""
        words = self.facts.get(name, "").split()
        value = number(words[0]) if words else None
        return default if value is None else value

    def seconds(self, name: str) -> float:
        unit = self.facts.get(name, "").lower().split()[1:2]
        return self.figure(name, 0) * SECONDS.get("".join(unit), 1e-3)

    def labels(self) -> dict[str, object]:
        references = [self.group.get(f"reference #{i}", "") for i in (1, 2)]
        labels = subject_labels(
            self.group.get("subject id", ""), references, self.group.get("memo", "")
        )
        labels["averages"] = max(self.figure("no. averages", 1), 1)
        for name, text in self.facts.items():
            if match := re.fullmatch(r"(level|freq|phase)(uency)?(-?[a1])?", name):
                labels[match[1]] = self.figure(name) if match[1] == "phase" else text
            elif name in self.variables:
                # A label 'duration' would be in seconds, and move the window.
                labels["stimulus_duration" if name == "duration" else name] = text
        return labels


class Tdt(Reader):
    """TDT BioSig text, in volts. Each record is a sub-average."""

    name = "tdt"

    def recognises(self, path: Path) -> bool:
        text = " ".join(" ".join(cells) for cells in self.first_rows(path)).lower()
        return "group header" in text or ("record number" in text and "aqu. duration" in text)

    def read(self, path: Path) -> SweepRecording:
        sections, groups = self._sections(path)
        if not sections:
            raise InputError("is truncated: it has a group header, but no record")
        whole = [
            s
            for s in sections
            if 3 < len(s.values) == s.figure("no. points") and s.seconds("aqu. duration") > 0
        ]
        promised = sum(int(count) for count in groups.get("records", ()) if count.isdigit())
        if not len(sections[-1].values) >= sections[-1].figure("no. points"):
            self.truncated(f"the record in line {sections[-1].line} breaks off")
        elif promised > len(sections):
            self.warn(f"announces {promised} records, but holds {len(sections)}")
        if not whole:
            raise InputError("has no record whose values match its 'No. Points'")
        if len(whole) < len(sections):
            self.warn(f"has {len(sections) - len(whole)} malformed records, which are left out")
        records = [self._record(section) for section in whole]
        return hold_averages({"ch1": in_groups(records)}, self)

    def _sections(self, path: Path) -> tuple[list[_Section], dict[str, list[str]]]:
        """The records, and what the group headers say."""
        self.limit(path.stat().st_size, 2**29)
        sections: list[_Section] = []
        groups: dict[str, list[str]] = {}
        current, group = None, dict[str, str]()
        for line, text in enumerate(self.text(path).split("\n"), 1):
            if not (text := text.strip(' \t;,"\xa0')):
                continue
            if current and text[0] in "+-−.0123456789" and (value := number(text)) is not None:
                current.values.append(value)
            elif "group header" in text.lower():
                current, group = None, {}
            elif match := re.fullmatch(r"([^:=]+)([:=])\s*(.*)", text):
                name = " ".join(match[1].lower().split())
                if name == "record number":
                    sections.append(current := _Section(line, {}, group))
                if current:
                    current.facts[name] = match[3]
                    current.variables += [name] * (match[2] == "=")
                else:
                    groups.setdefault(name, []).append(match[3])
                    group[name] = match[3]
        return sections, groups

    def _record(self, section: _Section) -> Record:
        count = len(section.values)
        sfreq = self.rate(count / section.seconds("aqu. duration"))
        tmin = section.seconds("onset delay") if self.tmin is None else self.tmin
        name = f"record {section.facts['record number']}"
        return Record(name, np.array([section.values]), Grid(sfreq, tmin, count), section.labels())
