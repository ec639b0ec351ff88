"""The XML export of Interacoustics' Eclipse."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import sweepgraph
from sweepgraph import Array, InputError

from ..files.channels import named_in
from ..files.grids import Grid, Record, hold_records
from ..files.labels import unit_of_levels
from ..files.numbers import number, whole_number
from ..files.reader import Reader
from ..files.recordings import SweepRecording

_VOLTS_PER_COUNT = 1.6 / 32768
_CHANNELS = ("ipsi", "contra")
# Only these fields become labels, so that nothing personal can reach a result.
_LABELS = {
    "intensity": "level",
    "stimuliside": "ear",
    "stimulitype": "stimulus",
    "stimulusrate": "stimulus_rate",
}


def _tag(name: str) -> str:
    return name.rpartition("}")[2].lower()


class _Waveform:
    """The attributes and elements of one level, by their names in lower case."""

    def __init__(self, element: Any) -> None:
        self.elements = {_tag(each.tag): each for each in reversed(list(element.iter()))}
        self.elements |= {_tag(each.tag): each for each in element}
        self.facts = {name: (each.text or "").strip() for name, each in self.elements.items()}
        self.facts |= {_tag(name): text.strip() for name, text in element.attrib.items()}

    def figure(self, name: str, least: float, most: float, default: str = "") -> float:
        value = number((self.facts.get(name.lower()) or default).lower().removesuffix("db").strip())
        if value is None or not least <= value <= most:
            raise InputError(f"has no usable '{name}'")
        return value

    def buffer(self, channel: str, name: str) -> Array:
        """A buffer's stored samples in volts, or none if it was not used."""
        values = self.elements.get(f"{channel}_{name.lower()}_raw", ())
        try:
            counts = np.array([whole_number(value.text) for value in values], float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"has a value in buffer {name} that is no whole number") from None
        if not counts.any():
            return np.zeros(0)
        stored = int(self.figure("NumberOfStoredSamples", 4, 1e9, str(len(counts))))
        if len(counts) < stored:
            raise InputError(f"is truncated: buffer {name} has {len(counts)} of {stored} samples")
        volts = _VOLTS_PER_COUNT / 10 ** (self.figure("Gain", 0, 200) / 20)
        return np.asarray(counts[:stored] * volts)

    def labels(self) -> dict[str, Any]:
        self.figure("Intensity", -100, 200)
        labels: dict[str, Any] = {v: self.facts.get(k, "").lower() for k, v in _LABELS.items()}
        if "click" not in labels["stimulus"] and number(self.facts.get("frequency", "")) != 0:
            labels["frequency"] = self.facts.get("frequency")
        polarity = self.facts.get("stimuluspolarity", "").lower()
        labels["polarity"] = polarity if polarity in ("condensation", "rarefaction") else ""
        return {name: text for name, text in labels.items() if text}


class Eclipse(Reader):
    """Interacoustics Eclipse XML: the A and B buffers of one level. No personal field is read."""

    name = "eclipse"

    def recognises(self, path: Path) -> bool:
        head = self.head(path).lstrip()
        return head.startswith("<") and "epxxwaveforms" in head.lower()

    def read(self, path: Path) -> SweepRecording:
        waveforms = [_Waveform(e) for e in self._parse(path).iter() if _tag(e.tag) == "waveform"]
        if not waveforms:
            raise InputError("holds no element 'Waveform'")
        channels = named_in(self.wanted, _CHANNELS) or ["ipsi"]
        if not self.wanted and waveforms[0].buffer("contra", "A").size:
            self.warn("has a contralateral channel, which is left out: see --set channel=contra")
        records = [record for each in waveforms for record in self._records(each, channels)]
        recording = hold_records(records, self.warn, channels=channels, units=1.0)
        prefix = waveforms[0].facts.get("soundlevelprefix", "")
        recording.level_unit = unit_of_levels(f"dB {prefix}")
        self.warn("is scaled to volts by a formula that its maker has not confirmed")
        return recording

    def _parse(self, path: Path) -> Any:
        from defusedxml import DefusedXmlException, ElementTree

        self.limit(path.stat().st_size, 2**26)
        # The file's bytes have told its encoding, whatever it declares.
        text = sweepgraph.read_text(path, self.encoding, warn=lambda text: None).lstrip()
        try:
            return ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text), forbid_dtd=True)
        except DefusedXmlException:
            raise InputError("has XML entities or a document type, which are never read") from None
        except ElementTree.ParseError as error:
            raise InputError(f"is truncated, or is not XML: {error}") from None

    def _records(self, waveform: _Waveform, channels: list[str]) -> list[Record]:
        buffers = {name: [waveform.buffer(each, name) for each in channels] for name in "AB"}
        used = {name: rows for name, rows in buffers.items() if all(map(len, rows))}
        if not used:
            raise InputError(f"holds no samples of the channel {' or '.join(channels)}")
        if len(used) < 2:
            self.warn(f"has samples in its buffer {next(iter(used))} only")
        sfreq = self.rate(waveform.figure("SampleRate", 1, 1e7))
        tmin = 0 - waveform.figure("PrestimulusSamples", 0, 1e7, "0") / sfreq
        sweeps = waveform.figure("NumberOfMeasurements", 0, 1e9, "0") / len(used) or np.nan
        labels = waveform.labels() | {"averages": sweeps}
        return [
            Record(
                f"buffer {name}",
                np.array(rows),
                Grid(sfreq, tmin if self.tmin is None else self.tmin, len(rows[0])),
                labels | {"buffer": name},
            )
            for name, rows in used.items()
        ]
