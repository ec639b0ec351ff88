"""What to say of a file that no reader knows."""

import re
from pathlib import Path

import sweepgraph

from .reader import Reader

_BY_MNE = "MNE-Python reads it: save it from there as FIF"
_EXPORT = "Export the recording as EDF, MATLAB or CSV"
_KNOWN = (
    (rb"Version 3\.0", "Neuroscan's CNT", _BY_MNE),
    (rb"(RIFF|RF64).{4,8}CNT ", "ANT Neuro's CNT", _BY_MNE),
    (rb"GDF \d", "GDF", _BY_MNE),
    (rb"ABF[ 2]", "Axon's ABF", _EXPORT),
    (rb"\x89HDF", "HDF5, such as NWB", _EXPORT),
    (rb"\x93NUMPY", "one NumPy array", "Save it as 'sweeps' in an .npz, beside 'sfreq' and 'tmin'"),
    (rb"Threshold \(dB SPL\)", "an analysis of an EPL file", "Give the file that it was made from"),
    (rb"# Created by Octave", "Octave's text", "Save it with the option -v7"),
    (rb"\xd0\xcf\x11\xe0", "an older Office file", "Save a workbook as .xlsx or CSV"),
    (rb"PK\x03\x04|\x1f\x8b|7z\xbc|Rar!", "an archive", "Unpack it"),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", "a document or picture", _EXPORT),
    (rb"(\xef\xbb\xbf)?\s*<[?!a-zA-Z]", "XML or HTML", _EXPORT),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', "JSON", _EXPORT),
)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


def known_as(path: Path) -> str | None:
    """What a file is, and what to do with it, if its first bytes tell."""
    head = _head(path)
    found = (f"{what}. {advice}" for start, what, advice in _KNOWN if re.match(start, head, re.S))
    return next(found, None)


def unknown(path: Path, evidence: str | None = None) -> str:
    """The refusal of a file in an unknown format, without the file's name."""
    formats = ", ".join(sorted(sweepgraph.get_registry().all(Reader)))
    if what := known_as(path):
        evidence = f"It looks like {what}"
    evidence = evidence or f"It begins with {_head(path)[:24]!r}"
    return f"is in an unknown format. {evidence}. The known formats are {formats}"
