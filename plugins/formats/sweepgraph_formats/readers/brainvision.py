"""BrainVision's header, marker and data files. MNE reads the samples."""

import re
import tempfile
from pathlib import Path

import numpy as np
import sweepgraph
from sweepgraph import InputError

from ..files.annotations import Annotations
from ..files.from_mne import from_raw
from ..files.numbers import numbers, whole_number
from ..files.reader import Reader
from ..files.recordings import ContinuousRecording

_AS_FLOATS = "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
_BYTES = {"short": 2, "int": 4, "single": 4}
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"


def _setting(header: str, name: str) -> str:
    match = re.search(rf"(?im)^\s*{name}\s*=(.*)$", header)
    return match[1].strip() if match else ""


class BrainVision(Reader):
    """BrainVision: give the .vhdr file, or either of the two files beside it."""

    name = "brainvision"
    extensions = (".vhdr",)

    def recognises(self, path: Path) -> bool:
        top = " ".join(" ".join(row) for row in self.first_rows(path, 1))
        return bool(re.match(r"(?i)brain ?vision.*header file", top))

    def read(self, path: Path) -> ContinuousRecording:
        import mne

        self.limit(path.stat().st_size, 2**26)
        header = self.text(path).strip()
        if "[channel infos]" not in header.lower():
            raise InputError(f"is no whole BrainVision header. It begins '{header[:60]}'")
        data = self._beside(path, _setting(header, "DataFile"), ".eeg")
        # MNE gets a copy of the header in UTF-8 with an empty marker file. Its annotations would
        # take more memory than all else in a long recording, and drop those past a cut-off end.
        plain = re.sub(r"(?im)^\s*(Codepage|DataFile|MarkerFile)\s*=.*\n", "", header)
        settings = "\nCodepage=UTF-8\nMarkerFile=none.vmrk\nDataFile="
        if _setting(header, "DataType").upper().startswith("FREQUENCY"):
            raise InputError("holds spectra, which are not supported")
        as_text = _setting(header, "DataFormat").upper() == "ASCII"
        if as_text:
            plain = re.sub(
                r"(?im)^\s*(Data(Format|Orientation)\s*=|Binary|\[Binary).*\n", "", plain
            )
            settings = "\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED" + settings
            plain = re.sub(r"(?i)(?=\[Channel Infos\])", _AS_FLOATS, plain)
        settings += str((self._as_binary(data, header) if as_text else data).resolve())
        plain = re.sub(r"(?i)\[Common Infos\]", lambda match: match[0] + settings, plain)
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder) / "header.vhdr").write_text(plain + "\n", encoding="utf-8")
            copy.with_name("none.vmrk").write_text(_NO_MARKERS, encoding="utf-8")
            raw = mne.io.read_raw_brainvision(copy, verbose="error")

        name = _setting(header, "MarkerFile")
        markers = self._beside(path, name, ".vmrk") if name else None
        # A live run marks its own end, unless the operator or a fault stopped it.
        live = "sweepgraph live recording" in header
        stopped = live and not (markers and b"=Comment,complete," in markers.read_bytes())
        self.partial |= stopped
        frame = len(raw.ch_names) * _BYTES[raw.orig_format]
        if _setting(header, "DataFormat").upper() == "BINARY" and data.stat().st_size % frame:
            self.truncated(f"{data.name} ends within a sample")
        elif whole_number(_setting(header, "DataPoints") or "0") > raw.n_times:
            self.truncated(f"{data.name} holds {raw.n_times} samples, fewer than announced")
        recording = from_raw(raw, self, np.array([ch["range"] for ch in raw.info["chs"]]))
        recording.fixed_length = not stopped
        comment = header.lower().partition("[comment]")[2]
        recording.simulated = _setting(comment, "simulated") == "true"
        if live and _setting(comment, "calibrated") == "false":
            self.warn("was recorded with an unknown timing or unit, so nothing is called absent")
            recording.calibrated = False
        if markers:
            self._mark(recording, markers)
        return recording

    def _as_binary(self, data: Path, header: str) -> Path:
        """A temporary copy of samples that are stored as text, which MNE reads only in part."""
        self.limit(data.stat().st_size)
        lines, skipped = (
            whole_number(_setting(header, k) or "0") for k in ("SkipLines", "SkipColumns")
        )
        by_channel = _setting(header, "DataOrientation").upper() == "VECTORIZED"
        texts = enumerate(self.text(data).split("\n")[lines:], lines + 1)
        rows = {line: text.split()[skipped:] for line, text in texts if text.strip()}
        if len(widths := {len(cells) for cells in rows.values()}) > 1:
            self.truncated(f"the lines of {data.name} differ in length")
            rows = {k: v[: min(widths)] for k, v in rows.items() if by_channel} or {
                k: v for k, v in rows.items() if len(v) == max(widths)
            }
        decimal = "comma" if _setting(header, "DecimalSymbol") == "," else "point"
        samples = numbers(list(rows.values()), list(rows), decimal)
        samples = samples.T if by_channel else samples
        if samples.shape[1:] != (count := whole_number(_setting(header, "NumberOfChannels")),):
            raise InputError(f"has {count} channels, but {data.name} holds another number")
        folder = self.resources.enter_context(tempfile.TemporaryDirectory())
        samples.astype("<f4").tofile(copy := Path(folder) / "samples.eeg")
        return copy

    def _beside(self, header: Path, name: str, ending: str) -> Path:
        """The file that the header names, or that was renamed along with it."""
        name = re.split(r"[\\/]", name)[-1].replace("$b", header.stem)
        files = {path.name.lower(): path for path in header.parent.iterdir()}
        # A copied header still names the original's files, so its own come first.
        own = header.stem + (Path(name).suffix or ending)
        if not (found := files.get(own.lower()) or files.get(name.lower())):
            raise InputError(f"needs the file {name or own} beside it")
        if found.name.lower() != name.lower():
            self.warn(f"names the file {name}, but {found.name} is read")
        self.files.append(found)
        return found

    def _mark(self, recording: ContinuousRecording, path: Path) -> None:
        annotations = Annotations()
        for line, cells in sweepgraph.read_rows(path, self.encoding, ",", self.warn):
            if match := re.fullmatch(r"(?i)mk\d+\s*=\s*(.*)", cells[0]):
                if len(cells) < 4 or not cells[2].isdigit():
                    self.truncated(f"line {line} of {path.name} breaks off")
                    continue
                text = f"{match[1]}/{cells[1]}".replace(r"\1", ",")
                annotations.add(int(cells[2]) - 1, whole_number(cells[3] or "1"), text)
        if (last := max(annotations.samples, default=0)) > recording.length:
            self.truncated(f"its markers reach sample {last} of {recording.length}")
        annotations.mark(recording)
