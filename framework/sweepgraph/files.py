"""Writing files whole or not at all, and versioned JSON."""

import dataclasses
import hashlib
import json
import math
import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .errors import InputError
from .text import read_text


def write_atomically(
    path: Path, content: str | bytes | Iterable[str], *, durable: bool = False
) -> None:
    """Write a file so that a crash leaves the old content or the new, never a part.

    ``content`` may come in pieces. A ``durable`` file is on the disk when this returns.
    """
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                for piece in [content] if isinstance(content, str | bytes) else content:
                    file.write(piece.encode() if isinstance(piece, str) else piece)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def check_writable(paths: Iterable[Path], overwrite: bool) -> None:
    """Refuse, before any work is done, what would replace a file unasked or cannot be written."""
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists already. Choose another place, or add --overwrite.")
        if not (parent := next(p for p in path.absolute().parents if p.exists())).is_dir():
            raise InputError(f"cannot write {path}: {parent} is a file, not a folder")


def plain(value: Any) -> Any:
    """A value in the types of strict JSON, with null for NaN and infinity."""
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else None
    if type(value) is dict:
        # Most values are plain already, and x − x is 0 for just the finite floats.
        return {
            str(key): item if type(item) is float and item - item == 0 else plain(item)
            for key, item in value.items()
        }
    if hasattr(value, "tolist"):
        value = value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def read_versioned(path: Path, what: str, newest: int, key: str) -> dict[str, Any]:
    """Read a JSON document that has ``key``, and a ``format`` that this version knows."""
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a sweepgraph {what}: {error}") from None
    if not isinstance(content, dict) or "format" not in content or key not in content:
        raise InputError(f"{path} is not a sweepgraph {what}: it lacks 'format' or '{key}'")
    if content["format"] not in range(1, newest + 1):
        raise InputError(
            f"{path} has {what} format {content['format']!r}, but this sweepgraph reads up to "
            f"{newest}. Upgrade it."
        )
    return content


def hash_files(paths: Iterable[Path]) -> list[dict[str, str]]:
    """The name and SHA-256 of each file, and of the files within each folder."""
    found = {}
    for path in paths:
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            if file.is_file() and file not in found:
                with file.open("rb") as stream:
                    digest = hashlib.file_digest(stream, "sha256").hexdigest()
                found[file] = {"name": str(file), "sha256": digest}
    return list(found.values())
