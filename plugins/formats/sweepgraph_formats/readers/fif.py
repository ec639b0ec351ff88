"""MNE's own FIF files."""

import warnings
from pathlib import Path

from sweepgraph import InputError

from ..files.from_mne import from_epochs, from_raw
from ..files.reader import Reader
from ..files.recordings import AnyRecording


class Fif(Reader):
    """FIF, raw or epochs."""

    name = "fif"
    extensions = (".fif", ".fif.gz")
    signatures = (b"\x00\x00\x00\x64\x00\x00\x00\x1f",)

    def recognises(self, path: Path) -> bool:
        return super().recognises(path) or path.name.lower().endswith(".fif.gz")

    def read(self, path: Path) -> AnyRecording:
        import mne

        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            mne.io.show_fiff(path, read_limit=0, max_str=0)
        if any("Invalid tag" in str(warning.message) for warning in caught):
            self.truncated("its last block breaks off")
        try:
            return from_raw(mne.io.read_raw_fif(path, verbose="error"), self)
        except ValueError:
            if (kind := mne.what(path)) not in ("epochs", "raw", "unknown"):
                raise InputError(f"holds {kind} data, not raw data or epochs") from None
        return from_epochs(mne.read_epochs(path, preload=False, verbose="error"), self)
