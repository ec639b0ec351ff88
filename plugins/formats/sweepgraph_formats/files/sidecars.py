"""The tables of events and of channels that lie beside a recording, as in BIDS."""

import re
from pathlib import Path

_NAME = re.compile(r"(?:(.*)[-_. ])?(events|channels)\.(?:tsv|csv|txt|xlsx)", re.IGNORECASE)
# From a session's folder 'eeg' up to the root of a BIDS data set.
_DEPTH = 4


def is_sidecar(path: Path) -> bool:
    """Whether a file's name is that of a table of events or channels."""
    return bool(_NAME.fullmatch(path.name))


def is_bids(path: Path) -> bool:
    """Whether a file is named as BIDS prescribes."""
    return bool(re.fullmatch(r"(sub|task)-[^\W_]+(_[a-z]+-[^\W_]+)*_[a-z]+\..*", path.name))


def _tables(folder: Path, kind: str) -> dict[str, Path]:
    matches = ((_NAME.fullmatch(path.name), path) for path in sorted(folder.iterdir()))
    return {(m[1] or "").lower(): path for m, path in matches if m and m[2].lower() == kind}


def sidecar(path: Path, kind: str) -> Path | None:
    """The table ``x_KIND.tsv`` or ``KIND.tsv`` for ``x.edf``, or for BIDS's ``x_eeg.edf``.

    In BIDS, a table also serves all recordings in and below its folder that share its name's parts.
    """
    stem, folders = path.stem.lower(), path.absolute().parents[:_DEPTH]
    tables = {name: table for name, table in _tables(path.parent, kind).items() if table != path}
    for name in stem, re.sub(r"[-_](i?eeg|meg|raw)$", "", stem):
        if name in tables:
            return tables[name]
    if is_bids(path):
        roots = (i for i, up in enumerate(folders) if (up / "dataset_description.json").exists())
        for folder in folders[: next(roots, 0) + 1]:
            found = _tables(folder, kind)
            if names := [name for name in found if set(name.split("_")) <= set(stem.split("_"))]:
                return found[max(names, key=len)]
    return tables.get("")
