"""The result of a run, and its files."""

import io
import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from .conditions import Condition
from .context import Trace
from .errors import InputError
from .files import check_writable, plain, read_versioned, write_atomically
from .messages import Message, Threshold
from .nodes import Component
from .registry import get_registry

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Outcome:
    """What a run found for one condition: a Decision's fields, with the values of all nodes.

    ``decision`` is None in a graph that only measures. ``node`` names the node that decided.
    """

    condition: Condition
    decision: str | None
    sweeps_used: int
    sweeps_rejected: int = 0
    alpha: float | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None
    node: str | None = None


@dataclass(frozen=True)
class Result:
    """What ``run`` returns. All but ``traces`` and ``outputs`` is the JSON result.

    Attributes:
        values: Measurements of the whole run.
        details: What the user said of the subject and the operator.
        fault: Why a device ended the run early, if one did.
        traces: Arrays for plots.
        outputs: The messages of the nodes named in ``keep``.
    """

    graph: str
    conditions: Sequence[Outcome] = ()
    thresholds: Sequence[Threshold] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    level_unit: str = "unknown"
    simulated: bool = False
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    fault: str | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict, repr=False)
    traces: Sequence[Trace] = field(default=(), repr=False)
    outputs: Mapping[str, Sequence[Message]] = field(default_factory=dict, repr=False)

    def traces_of(self, kind: str) -> list[Trace]:
        """The traces of one kind, in the order of their conditions."""
        return [trace for trace in self.traces if trace.kind == kind]

    def to_dict(self) -> dict[str, Any]:
        """The JSON result."""
        content = {f.name: getattr(self, f.name) for f in fields(self)}
        del content["traces"], content["outputs"]
        for key in "conditions", "thresholds":
            content[key] = [vars(row) for row in content[key]]
        return {"format": RESULT_FORMAT, **plain(content)}

    def to_json(self) -> str:
        """The JSON result as text."""
        return json.dumps(self.to_dict(), indent=1, allow_nan=False)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write ``result.json``, ``traces.npz``, and each writer's file, such as the report."""
        folder = Path(folder)
        paths = result_files(folder)
        check_writable(paths, overwrite)
        write_atomically(folder / "traces.npz", _pack(self.traces))
        write_atomically(folder / "result.json", self.to_json() + "\n")
        for writer in get_registry().all(Writer).values():
            write_atomically(folder / writer.name, writer().render(self))
        return paths

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a saved result from its folder or its ``result.json``."""
        path = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
        content = read_versioned(path, "result", RESULT_FORMAT, "conditions")
        traces = path.with_name("traces.npz")
        try:
            for key, row in ("conditions", Outcome), ("thresholds", Threshold):
                content[key] = [
                    row(**_known(row, found | {"condition": _condition(found["condition"])}))
                    for found in content.get(key, ())
                ]
            if path.name == "result.json" and traces.exists():
                content["traces"] = _unpack(traces)
            return cls(**_known(cls, content))
        except (
            KeyError,
            TypeError,
            ValueError,
            AttributeError,
            EOFError,
            zipfile.BadZipFile,
        ) as error:
            raise InputError(f"the result in {path.parent} is damaged: {error!r}") from error


class Writer(Component):
    """Adds a file to each saved result. Its ``name`` is the file's name."""

    kind: ClassVar[str] = "writer"

    def render(self, result: Result) -> str | bytes:
        """The file's content."""
        raise NotImplementedError(f"{type(self).__name__} defines no render method")


def result_files(folder: Path) -> list[Path]:
    """The files that saving a result writes."""
    return [folder / name for name in ("result.json", "traces.npz", *get_registry().all(Writer))]


def _condition(labels: Mapping[str, Any]) -> Condition:
    return Condition(labels, by=labels)


def _known(cls: Any, content: Mapping[str, Any]) -> dict[str, Any]:
    return {f.name: content[f.name] for f in fields(cls) if f.name in content}


def _pack(traces: Sequence[Trace]) -> bytes:
    index = [[t.kind, t.node, dict(t.condition), list(t.data)] for t in traces]
    arrays: dict[str, Any] = {
        f"{i}/{name}": values.astype(str) if values.dtype == object else values
        for i, trace in enumerate(traces)
        for name, values in trace.data.items()
    }
    stream = io.BytesIO()
    np.savez(stream, format=RESULT_FORMAT, index=json.dumps(index), **arrays)
    return stream.getvalue()


def _unpack(path: Path) -> list[Trace]:
    with np.load(path, allow_pickle=False) as file:
        return [
            Trace(kind, node, _condition(labels), {name: file[f"{i}/{name}"] for name in names})
            for i, (kind, node, labels, names) in enumerate(json.loads(str(file["index"])))
        ]
