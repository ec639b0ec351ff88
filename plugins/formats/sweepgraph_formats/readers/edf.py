"""EDF, EDF+ and BDF. MNE reads the samples."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sweepgraph import InputError

from ..files.amplitudes import parse_unit
from ..files.annotations import Annotations
from ..files.events import TRIGGER_NAME
from ..files.from_mne import from_raw
from ..files.reader import Reader
from ..files.recordings import ContinuousRecording

# BioSemi's status channel holds the amplifier's state above these bits.
_BIOSEMI_TRIGGER_BITS = 0xFFFF
# A time-stamped annotation list of EDF+: an onset, perhaps a duration, and texts.
_LIST = re.compile(rb"([-+][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)\0")


class _Signal(NamedTuple):
    name: str
    unit: str
    size: int  # bytes in each data record

    @property
    def annotations(self) -> bool:
        return self.name in ("EDF Annotations", "BDF Annotations")


def _open_samples(path: Path, wide: bool, digital: list[str]) -> Any:
    """MNE's Raw without annotations: they would fill memory, and ignore the breaks of EDF+D."""
    from mne.io.edf import edf

    # These classes, unlike MNE's read_raw_edf, do not insist on an extension.
    base: Any = edf.RawBDF if wide else edf.RawEDF

    class Raw(base):  # type: ignore[misc]
        def _read_segment_file(self, data: Any, channels: Any, *rest: Any) -> Any:
            if isinstance(channels, np.ndarray) and not channels.size:
                return np.zeros((1, 1, 1))
            # MNE passes a proxy as self, on which super() fails.
            return base._read_segment_file(self, data, channels, *rest)

    return Raw(path, stim_channel=digital or None, verbose="error")


class Edf(Reader):
    """EDF, EDF+ (with breaks too) or BDF."""

    name = "edf"
    extensions = (".edf", ".bdf")
    signatures = (b"0       ", b"\xffBIOSEMI")

    def recognises(self, path: Path) -> bool:
        with path.open("rb") as file:
            head = file.read(256)
        return head.startswith(self.signatures) and head[252:].strip().isdigit()

    def read(self, path: Path) -> ContinuousRecording:
        wide, signals, records = self._header(path)
        sampled = [signal for signal in signals if not signal.annotations]
        if not (sampled and records):
            raise InputError("holds no samples")
        slow = [s.name for s in sampled if s.size < max(signal.size for signal in sampled)]
        # MNE leaves a stimulus channel's numbers unscaled, and holds them if it must resample.
        digital = [name for name in slow if TRIGGER_NAME.fullmatch(name)]
        digital += [s.name for s in signals if wide and s.name.lower() in ("status", "trigger")]
        if resampled := [name for name in slow if name not in digital]:
            self.warn(f"has slower channels, which are resampled: {', '.join(resampled)}")

        raw = _open_samples(path, wide, digital)
        recording = from_raw(raw, self, np.asarray(raw._raw_extras[0]["units"], float))
        recording.units = volts = [parse_unit(signal.unit) for signal in sampled]
        if any(volts):
            others = (n for n, v in zip(raw.ch_names, volts, strict=True) if not v)
            recording.auxiliary = [name for name in others if name not in recording.triggers]
        recording.mask = _BIOSEMI_TRIGGER_BITS if wide else None
        if len(sampled) < len(signals):
            self._mark(recording, path, signals, records, raw.info["sfreq"])
        return recording

    def _header(self, path: Path) -> tuple[bool, list[_Signal], int]:
        """Whether samples have 24 bits, the signals, and how many data records there are."""
        with path.open("rb") as file:
            head = file.read(256)
            if not self.recognises(path):
                raise InputError(f"is truncated, or not EDF or BDF: it begins with {head[:24]!r}")
            count = int(head[252:])
            table = file.read(256 * count)
        if len(table) < 256 * count:
            raise InputError("is truncated: its header breaks off")

        def fields(offset: int, width: int = 8) -> list[str]:
            starts = range(offset * count, (offset + width) * count, width)
            return [table[i : i + width].strip(b" \0").decode("latin1") for i in starts]

        wide = head[0] == 0xFF
        sizes = [int(samples) * (3 if wide else 2) for samples in fields(216)]
        records = (path.stat().st_size - 256 * (count + 1)) // sum(sizes)
        if records < int(head[236:244]):
            self.truncated(f"it holds {records} of {int(head[236:244])} data records")
        # Some writers spell µ in UTF-8.
        units = (unit.replace("Â", "").replace("Î¼", "u") for unit in fields(96))
        return wide, list(map(_Signal, fields(0, 16), units, sizes)), records

    def _mark(
        self,
        recording: ContinuousRecording,
        path: Path,
        signals: list[_Signal],
        records: int,
        sfreq: float,
    ) -> None:
        offsets = np.cumsum([0] + [signal.size for signal in signals]).tolist()
        places = [(offsets[i], s.size) for i, s in enumerate(signals) if s.annotations]
        annotations, starts = Annotations(), list[float]()
        with path.open("rb") as file:
            broken = file.read(197).endswith(b"+D")
            for record in range(records):
                text = b""
                for offset, size in places:
                    file.seek(256 * (len(signals) + 1) + record * offsets[-1] + offset)
                    text += file.read(size) + b"\0"
                lists = _LIST.findall(text)
                # Each record's first list gives its own start, and has an empty text.
                starts.append(float(lists[0][0]) if lists and lists[0][2][:1] == b"\x14" else 0.0)
                for onset, duration, texts in lists:
                    sample = round((float(onset) - starts[0]) * sfreq)
                    for each in filter(None, texts.split(b"\x14")):
                        annotations.add(sample, round(float(duration or 0) * sfreq), _decoded(each))
        if broken:
            size = recording.length // records
            missing = np.diff(np.rint((np.array(starts) - starts[0]) * sfreq)).astype(int) - size
            recording.gaps = {i * size: n for i, n in enumerate(missing.tolist(), 1) if n > 0}
            recording.clocked = True
        annotations.mark(recording)


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin1")
