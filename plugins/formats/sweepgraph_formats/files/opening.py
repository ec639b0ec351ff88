"""Finding the files of an input, and the reader of each."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sweepgraph
from sweepgraph import InputError, suggest
from sweepgraph.workbooks import is_workbook

from .folders import combine
from .foreign import known_as, unknown
from .objects import from_object
from .preparing import blaming, prepare
from .reader import Reader
from .recordings import AnyRecording
from .sidecars import is_sidecar

_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_NOT_DATA = re.compile(
    r"[.~].*|(readme|licen[cs]e|notes?)\b.*|thumbs\.db|desktop\.ini|.*\.(json|md|ya?ml|html)"
    r"|.*_(electrodes|scans)\.tsv|(results|thresholds|review)\.csv",
    re.IGNORECASE,
)


def _header_of(path: Path) -> Path:
    """The file that describes a data or marker file, or else the file itself."""
    if path.suffix.lower() not in _HEADERS:
        return path
    name = (path.stem + _HEADERS[path.suffix.lower()]).lower()
    return next((other for other in path.parent.iterdir() if other.name.lower() == name), path)


def _is_misnamed(path: Path, reader: Reader, refusal: str) -> bool:
    """Whether a file that a reader refused is of another format, and not a damaged one."""
    if reader.fallback:
        other = known_as(path) or "holds binary data" in refusal
        return bool(other) and not is_workbook(path)
    if known_as(path) and not reader.recognises(path):
        return True
    with path.open("rb") as file:
        head = file.read(16)
    begun = any(start.startswith(head) or head.startswith(start) for start in reader.signatures)
    # MATLAB's oldest files and compressed FIF have no signature.
    return bool(reader.signatures) and not (begun or " holds " in refusal or path.suffix == ".gz")


def _is_no_table(path: Path, reader: Reader) -> bool:
    return not reader.recognises(path) or bool(known_as(path) and not is_workbook(path))


def _natural(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


@dataclass
class Opener:
    """Opens an input under the user's options, and keeps what must be closed afterwards."""

    options: Mapping[str, Any]
    extra: Mapping[str, Any]
    format: str | None
    node: str
    warn: Callable[[str], None]
    resources: ExitStack = field(default_factory=ExitStack)
    files: list[Path] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)
    wanted: Sequence[str] = ()
    microphone: bool = False

    def open(self, source: Any) -> list[AnyRecording]:
        """The recordings of a file, a folder, several of these, or a Python object."""
        given = [source] if isinstance(source, str | os.PathLike) else source
        if not (isinstance(given, list | tuple) and given and isinstance(given[0], str | Path)):
            reader = self._reader(Reader, "the input")
            with blaming("the input"):
                return [prepare(from_object(source, reader), None, reader)]
        paths = [Path(each) for each in given]
        files = [f for path in paths for f in (self._in_folder(path) if path.is_dir() else [path])]
        unique = {_header_of(file).resolve(): _header_of(file) for file in files}
        parts = {path: self._read(path) for path in unique.values()}
        if len(parts) == 1 and not paths[0].is_dir():
            return list(parts.values())
        return combine(parts, self.warn)

    def _reader(self, kind: type[Reader], name: str, **extra: Any) -> Reader:
        reader = kind(**self.options, **extra)
        reader.node, reader.resources, reader.files = self.node, self.resources, self.files
        reader.wanted, reader.microphone = self.wanted, self.microphone
        reader.warn = lambda text: self.warn(f"{name} {text}")
        return reader

    def _choose(self, path: Path) -> type[Reader] | None:
        kinds = sweepgraph.get_registry().all(Reader)
        if self.format:
            if self.format.lower() not in kinds:
                raise InputError(
                    f"no format is named '{self.format}'. {suggest(self.format, kinds)}"
                )
            return kinds[self.format.lower()]

        def named(kind: type[Reader]) -> bool:
            return path.name.lower().endswith(kind.extensions)

        # Content decides, and among those that fit it, the extension.
        ordered = sorted(kinds.values(), key=lambda kind: (kind.fallback, not named(kind)))
        for kind in ordered:
            by_name_alone = named(kind) and not kind.signatures and not kind.fallback
            if by_name_alone or self._reader(kind, path.name).recognises(path):
                return kind
        return next(filter(named, ordered), None)

    def _in_folder(self, folder: Path) -> Sequence[Path]:
        with blaming(folder):
            entries = sorted(folder.iterdir(), key=_natural)
        files = []
        for path in entries:
            if path.is_dir() and not _NOT_DATA.fullmatch(path.name):
                self.warn(f"the folder {path.name} within {folder.name} is left out")
            if _NOT_DATA.fullmatch(path.name) or is_sidecar(path) or not path.is_file():
                continue
            with blaming(path):
                reader = self._choose(_header_of(path))
                prose = reader and reader.fallback and _is_no_table(path, reader(**self.options))
            if reader is None or (prose and path.stat().st_size):
                self.warn(f"{path.name} is not a recording, and is left out")
            else:
                files.append(path)
        if not files:
            held = ", ".join(path.name for path in entries[:20]) or "nothing"
            raise InputError(f"the folder {folder} holds no recording. It holds {held}")
        return files

    def _read(self, path: Path) -> AnyRecording:
        if not path.is_file():
            names = [other.name for other in path.parent.glob("*")]
            hint = suggest(path.name, names) if names else ""
            raise InputError(f"there is no file {path}. {hint if 'mean' in hint else ''}".strip())
        if not path.stat().st_size:
            raise InputError(f"{path} is empty")
        with blaming(path):
            kind = self._choose(path)
            if kind is None:
                raise InputError(unknown(path))
        self.files.append(path)
        self.formats.append(kind.name)
        if lacking := set(self.extra) - set(kind.parameters().model_fields):
            raise InputError(f"the {kind.name} reader has no option '{min(lacking)}'")
        try:
            with blaming(path, kind.name):
                reader = self._reader(kind, path.name, **self.extra)
                return prepare(reader.read(path), path, reader)
        except InputError as error:
            if self.format or not _is_misnamed(path, self._reader(kind, path.name), str(error)):
                raise
            raise InputError(f"{path} {unknown(path)}") from error
