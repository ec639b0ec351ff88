"""The result of a run, and its files."""

import html
import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from .component import Component
from .conditions import Condition, condition_of
from .context import Trace
from .errors import InputError
from .files import check_writable, plain, read_versioned, write_atomically
from .messages import Message, Threshold
from .readings import read
from .registry import get_registry
from .rows import Outcome, flat_row
from .traces import pack, unpack

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .wording import Summary

RESULT_FORMAT = 1


@dataclass(frozen=True, repr=False)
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
    provenance: Mapping[str, Any] = field(default_factory=dict)
    traces: Sequence[Trace] = ()
    outputs: Mapping[str, Sequence[Message]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Result of {self.graph}: {headline(self)}>"

    def _repr_html_(self) -> str:
        return viewer().html(self)

    def plot(self, name: str | None = None) -> "Figure":
        """One of the report's plots, such as ``evidence``, as a figure; by default the averages."""
        return viewer().figure(self, name)

    def to_data_frame(
        self, table: Literal["conditions", "thresholds"] = "conditions"
    ) -> "pd.DataFrame":
        """A row for each condition or threshold, with a column for each label and each value."""
        import pandas as pd

        if table not in ("conditions", "thresholds"):
            raise InputError(f"a result has the tables conditions and thresholds, not {table!r}")
        return pd.DataFrame([flat_row(row) for row in getattr(self, table)])

    def series(self) -> list[tuple[Threshold, list[Outcome]]]:
        """Each threshold, with the rows of the levels that it was found from."""
        rows: dict[Condition, list[Outcome]] = {}
        for row in self.conditions:
            if "level" in row.condition:
                rows.setdefault(row.condition.series, []).append(row)
        found = []
        for threshold in self.thresholds:
            own, feeding = rows.get(threshold.condition, []), self._upstream(threshold.node)
            found.append((threshold, [row for row in own if row.node in feeding] or own))
        return found

    def _upstream(self, node: str | None) -> set[str | None]:
        """A node and all that feed it."""
        nodes = self.provenance.get("graph", {}).get("nodes", {})
        found, waiting = set(), [node]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                inputs = nodes.get(name, {}).get("input", [])
                ports = inputs.values() if isinstance(inputs, dict) else [inputs]
                waiting += [edge.partition(":")[0] for edges in ports for edge in edges]
        return found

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
        """The JSON result as text, with a line for each condition, threshold and warning."""

        def text(value: Any) -> str:
            if isinstance(value, list) and value:
                return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
            return json.dumps(value)

        return "{\n" + ",\n".join(f' "{k}": {text(v)}' for k, v in self.to_dict().items()) + "\n}"

    def save(
        self, folder: str | os.PathLike[str], *, overwrite: bool = False, writers: bool = True
    ) -> list[Path]:
        """Write ``result.json``, ``traces.npz`` and each writer's file, such as the report."""
        folder = Path(folder)
        paths = result_files(folder)
        check_writable(paths, overwrite)
        write_atomically(folder / "traces.npz", pack(self.traces))
        write_atomically(folder / "result.json", self.to_json() + "\n")
        for writer in get_registry().all(Writer).values():
            # What an earlier result left here must not pass for this one's.
            (folder / writer.name).unlink(missing_ok=True)
        for writer in get_registry().all(Writer).values() if writers else ():
            writer().write(self, folder)
        return [path for path in paths if path.exists()]

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, traces: bool = True) -> "Result":
        """Read a saved result from its folder or its ``result.json``."""
        path = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
        content = read_versioned(path, "result", RESULT_FORMAT, "conditions")
        packed = path.with_name("traces.npz")
        try:
            for key, row in ("conditions", Outcome), ("thresholds", Threshold):
                content[key] = [
                    row(
                        **_known(
                            row,
                            found | {"condition": condition_of(tuple(labels), *labels.values())},
                        )
                    )
                    for found in content.get(key, ())
                    for labels in [found["condition"]]
                ]
            if traces and path.name == "result.json" and packed.exists():
                content["traces"] = unpack(packed)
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


def headline(result: Result) -> str:
    """A result in one short line."""

    def counted(count: int, noun: str) -> str:
        return f"{count} {noun}" if count == 1 else f"{count} {noun}s"

    parts = [counted(len(result.conditions), "condition")]
    if any(row.decision for row in result.conditions):
        parts.append(f"{sum(row.decision == 'present' for row in result.conditions)} present")
    if len(result.thresholds) == 1:
        reading = read(*result.series()[0])
        text = reading.text(result.level_unit)
        parts.append(text if reading.state in ("silent", "open") else f"threshold {text}")
    elif result.thresholds:
        parts.append(counted(len(result.thresholds), "threshold"))
    if result.warnings:
        parts.append(counted(len(result.warnings), "warning"))
    if result.simulated:
        parts.append("simulated")
    return ", ".join(parts)


class Writer(Component):
    """Adds a file to each saved result. Its ``name`` is the file's name."""

    kind: ClassVar[str] = "writer"

    def render(self, result: Result) -> str | bytes:
        """The file's content."""
        raise NotImplementedError(f"{type(self).__name__} defines no render method")

    def write(self, result: Result, folder: Path) -> None:
        """Write the file. Override this if it depends on what else the folder holds."""
        write_atomically(folder / self.name, self.render(result))


class Viewer(Component):
    """Shows a result in a notebook and in the terminal. The plugin ``reports`` brings one."""

    kind: ClassVar[str] = "viewer"

    def summary(self, result: Result) -> "Summary":
        """The words for the terminal."""
        from .wording import summary

        return summary(result)

    def html(self, result: Result) -> str:
        """A summary, as a piece of HTML."""
        return f"<pre>{html.escape(repr(result))}</pre>"

    def figure(self, result: Result, name: str | None) -> "Figure":
        """The plot of that name, or else the most telling one."""
        raise InputError("no installed plugin draws results: see 'sweepgraph plugins'")


def viewer() -> Viewer:
    """The installed viewer."""
    return next(iter(get_registry().all(Viewer).values()), Viewer)()


def result_files(folder: Path) -> list[Path]:
    """The files that saving a result writes."""
    return [folder / name for name in ("result.json", "traces.npz", *get_registry().all(Writer))]


def _known(cls: Any, content: Mapping[str, Any]) -> dict[str, Any]:
    return {name: content[name] for name in cls.__dataclass_fields__ if name in content}
