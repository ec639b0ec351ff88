"""A study's folder: what was run on what, the list of its series, and its tables."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import sweepgraph
from sweepgraph import InputError, Result, write_atomically

from ..cells import write_csv
from ..review.corrections import Corrections
from ..review.verdict import Verdict
from ..series import Series, series_of
from ..tables import result_rows, write_series_tables
from .groups import Groups
from .table import Description, Row

# Format 1 holds the graph alone. Format 2 adds the recordings, and has series.jsonl beside it.
STUDY_FORMAT = 2


@dataclass
class Study:
    """Iterating gives its series, read from the disk one at a time.

    Attributes:
        groups: The columns whose values make the groups.
        rows: By recording, its rows in the study's table.
        failed: By recording, why it has no result.
    """

    folder: Path
    graph: dict[str, Any]
    groups: list[str] = field(default_factory=list)
    rows: dict[str, list[Row]] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.result = lru_cache(maxsize=4)(self.load)

    @classmethod
    def open(cls, folder: Path) -> "Study":
        """The study that any release wrote into a folder."""
        try:
            content = json.loads(sweepgraph.read_text(folder / "cohort.json"))
            if content.pop("format") > STUDY_FORMAT:
                raise InputError(f"the study in {folder} needs a newer sweepgraph")
            study = cls(folder, **content)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder / 'cohort.json'} is damaged: {error!r}") from error
        if not (folder / "series.jsonl").exists():
            done = sorted(path.parent.name for path in folder.glob("recordings/*/result.json"))
            study.rows = study.rows or {name: [] for name in done}
            study.failed |= {n: "it was not run" for n in study.finished if n not in done}
            study.gather()
        return study

    def save(self) -> None:
        content = {name: getattr(self, name) for name in self.__dataclass_fields__}
        del content["folder"]
        text = json.dumps({"format": STUDY_FORMAT, **content}, indent=1)
        write_atomically(self.folder / "cohort.json", text)

    @property
    def finished(self) -> list[str]:
        return [name for name in self.rows if name not in self.failed]

    def load(self, name: str, traces: bool = True) -> Result:
        """One recording's result, which must lie within the folder."""
        path = self.folder / "recordings" / name
        for file in "result.json", "traces.npz":
            if not (path / file).resolve().is_relative_to(self.folder.resolve()):
                raise InputError(f"the recording '{name}' lies outside {self.folder}")
        return Result.load(path, traces=traces)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def _description(self, name: str, result: Result) -> Description:
        labels = [row.condition.without("level") for row in result.conditions]
        return Description(name, self.rows[name], labels, self.warn)

    def gather(self) -> None:
        """List the series of all finished recordings."""

        def lines() -> Iterator[str]:
            for name in self.finished:
                result = self.load(name, traces=False)
                description = self._description(name, result)
                for series in series_of(result, name):
                    yield json.dumps(vars(description.applied(series))) + "\n"

        write_atomically(self.folder / "series.jsonl", lines())
        self.save()

    def __iter__(self) -> Iterator[Series]:
        with (self.folder / "series.jsonl").open(encoding="utf-8") as file:
            yield from (Series(**json.loads(line)) for line in file)

    def write_tables(self, conditions: bool = True) -> list[str]:
        """Write the tables, with the folder's corrections, and give what is wrong with those."""
        verdicts = Verdicts(self)
        write_series_tables(self.folder, verdicts)
        groups = Groups(verdicts, self.groups, waves=False)
        for name, rows in ("groups.csv", groups.rows()), ("shifts.csv", groups.shift_rows()):
            if rows:
                write_csv(self.folder / name, rows)
            else:
                (self.folder / name).unlink(missing_ok=True)
        if conditions:
            write_csv(self.folder / "results.csv", self._condition_rows(verdicts.corrections))
        return verdicts.corrections.problems

    def _condition_rows(self, corrections: Corrections) -> Iterator[dict[str, Any]]:
        for name in self.finished:
            result = self.load(name, traces=False)
            description = self._description(name, result)
            verdicts = [corrections.verdict(series) for series in series_of(result, name)]
            rows = result_rows(result, verdicts)
            for row, outcome in zip_longest(rows, result.conditions):
                labels = outcome.condition.without("level") if outcome else {}
                about = description.of(labels)
                # The table's name for an animal counts, but no column replaces a measurement.
                about = {f"label_{k}" if k in row.keys() - labels else k: about[k] for k in about}
                yield {"recording": name, "graph": result.graph, **about} | row | about
        for name, cause in self.failed.items():
            yield {"recording": name, "graph": self.graph["name"], "error": cause}


class Verdicts:
    """A study's series with their corrections, as often as they are wanted."""

    def __init__(self, study: Study) -> None:
        self.study, self.corrections = study, Corrections(study.folder, study)

    def __iter__(self) -> Iterator[Verdict]:
        return (self.corrections.verdict(series, self.study.result) for series in self.study)
