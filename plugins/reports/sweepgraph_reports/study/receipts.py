"""What each stored result was made from, so that a study resumes only what would come out alike."""

import hashlib
import importlib.util
import json
import os
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import sweepgraph
from sweepgraph import write_atomically

from .table import digest

# Written last into a recording's folder.
_FILE = "finished.json"
# Format 2 adds the software, the recording's own graph, and the names of its files.
_FORMAT = 2
# A file that a reader would use, if it lay beside a recording.
_SIDECAR = re.compile(
    r"(?i)(.*?)[-_.]?(events?|markers?|triggers?|channels|eeg)\.(tsv|csv|txt|json|xlsx)"
)


@cache
def software() -> str:
    """Changes with the code of sweepgraph or of a plugin, also within one version's number."""
    found = hashlib.sha256()
    plugins = {
        entry.module.partition(".")[0] for entry in metadata.entry_points(group="sweepgraph")
    }
    for package in sorted({"sweepgraph", *plugins}):
        if (spec := importlib.util.find_spec(package)) and spec.origin:
            folders = map(Path, spec.submodule_search_locations or ())
            for path in [p for f in folders for p in sorted(f.rglob("*.py"))] or [
                Path(spec.origin)
            ]:
                found.update(path.read_bytes() if path.is_file() else b"")
    return found.hexdigest()


def read(folder: Path) -> dict[str, Any]:
    """The receipt in a recording's folder; empty if there is none."""
    try:
        return dict(json.loads((folder / _FILE).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def discard(folder: Path) -> None:
    (folder / _FILE).unlink(missing_ok=True)


def write(folder: Path, source: Path, recipe: str, graph: str, result: sweepgraph.Result) -> None:
    """``recipe`` stands for the study's graph and model, and ``graph`` is the recording's own."""
    home = source if source.is_dir() else source.parent
    inputs = [
        found | {"name": str(path.relative_to(home) if path.is_relative_to(home) else path)}
        for found in result.provenance["inputs"]
        for path in [Path(found["name"]).absolute()]
    ]
    content = {"format": _FORMAT, "recipe": recipe, "inputs": inputs, **_now(source, graph)}
    write_atomically(folder / _FILE, json.dumps(content))


def holds(folder: Path, source: Path, recipe: str, graph: str) -> bool:
    """Whether the folder's result was made from these files, by this graph and this software."""
    receipt, home = read(folder), source if source.is_dir() else source.parent
    if receipt.get("recipe") != recipe or not source.exists():
        return False
    if not _now(source, graph).items() <= receipt.items():
        return False
    try:
        versions = json.loads((folder / "result.json").read_text("utf-8"))["provenance"]["versions"]
        then = {home / found["name"]: found["sha256"] for found in receipt["inputs"]}
        now = {Path(found["name"]): found["sha256"] for found in sweepgraph.hash_files(then)}
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return (
        now == then and versions == _versions(tuple(versions)) and (folder / "traces.npz").exists()
    )


@cache
def _versions(packages: tuple[str, ...]) -> dict[str, str | None]:
    def installed(name: str) -> str | None:
        try:
            return platform.python_version() if name == "python" else metadata.version(name)
        except metadata.PackageNotFoundError:
            return None

    return {name: installed(name) for name in packages}


def _now(source: Path, graph: str) -> dict[str, Any]:
    """Names count, as they can hold levels. So does a file that was not there before."""
    if source.is_dir():
        files = [path.relative_to(source) for path in source.rglob("*")]
        names = [path.as_posix() for path in files if not path.name.startswith(".")]
    else:
        beside = (_SIDECAR.fullmatch(name) for name in os.listdir(source.parent))  # noqa: PTH208
        names = [m[0] for m in beside if m and source.name.lower().startswith(m[1].lower())]
    return {"software": software(), "graph": digest(graph), "files": sorted({source.name, *names})}
