"""A study's folder: what was run on what, the list of its series, and its tables."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import sweepgraph
from sweepgraph import InputError, Result, write_atomically

from ..cells import write_csv
from ..corrections.matching import Corrections
from ..corrections.verdict import Verdict, unsettled
from ..series import Series, series_of
from ..tables import result_rows, write_each, write_if_any, write_series_tables
from . import cautions, group_tables
from .columns import animal_columns, counts_rows, role
from .comparisons import comparisons
from .description import Description
from .design import Choices, Design
from .groups import Groups
from .mending import Row
from .roster import ATTENUATED, Roster
from .statistics import Spread

# Format 1 holds the graph alone. Format 2 adds the recordings, and has series.jsonl beside it.
# Format 3 adds the table's order, its other graphs, and what the user said of the design.
STUDY_FORMAT = 3


@dataclass
class Study:
    """Iterating gives its series, read from the disk one at a time.

    Attributes:
        groups: The columns whose values make the groups.
        rows: By recording, its rows in the study's table.
        failed: By recording, why it has no result.
        places: By recording, where its rows stand in the table.
        graphs: By recording, the name of its graph, if that is not the study's.
    """

    folder: Path
    graph: dict[str, Any]
    groups: list[str] = field(default_factory=list)
    rows: dict[str, list[Row]] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    places: dict[str, list[int]] = field(default_factory=dict)
    graphs: dict[str, str] = field(default_factory=dict)
    animal: str | None = None
    visit: str | None = None
    baseline: str | None = None
    reference: str | None = None
    error_bars: Spread = "sem"

    def __post_init__(self) -> None:
        self.result = lru_cache(maxsize=4)(self.load)
        self._warned: dict[str, Sequence[str]] = {}

    @classmethod
    def stored(cls, folder: Path) -> "Study":
        """What ``cohort.json`` says, in any release's format."""
        try:
            content = json.loads(sweepgraph.read_text(folder / "cohort.json"))
            if content.pop("format") > STUDY_FORMAT:
                raise InputError(f"the study in {folder} needs a newer sweepgraph")
            return cls(folder, **content)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder / 'cohort.json'} is damaged: {error!r}") from error

    @classmethod
    def open(cls, folder: Path) -> "Study":
        """The study that any release wrote into a folder."""
        study = cls.stored(folder)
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

    def graph_of(self, name: str) -> str:
        return str(self.graphs.get(name, self.graph["name"]))

    def load(self, name: str, traces: bool = True) -> Result:
        """One recording's result, which must lie within the folder."""
        path = self.folder / "recordings" / name
        for file in "result.json", "traces.npz":
            if not (path / file).resolve().is_relative_to(self.folder.resolve()):
                raise InputError(f"the recording '{name}' lies outside {self.folder}")
        result = Result.load(path, traces=traces)
        self._warned[name] = result.warnings
        return result

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def recordings_warnings(self) -> list[str]:
        """The recordings' own warnings, summed up."""
        for name in set(self.finished) - self._warned.keys():
            self.load(name, traces=False)
        return cautions.summed({name: self._warned[name] for name in self.finished})

    def _table(self) -> list[dict[str, Any]]:
        """The table's rows in their order, which a study of an earlier format does not know."""
        placed = {
            place: {**row, "recording": name}
            for name, places in self.places.items()
            for place, row in zip(places, self.rows[name], strict=True)
        }
        return [placed[place] for place in sorted(placed)]

    @cached_property
    def _animal_columns(self) -> list[str]:
        rows = self._table() or [row for own in self.rows.values() for row in own]
        found = [self.animal] if self.animal else animal_columns(rows)
        return [n for n in found if role(n) != "id" or not counts_rows([r.get(n) for r in rows])]

    def description(self, name: str, result: Result) -> Description:
        """What the table says of one recording."""
        labels = [row.condition.without("level") for row in result.conditions]
        return Description(name, self.rows[name], labels, self._animal_columns, self.warn)

    def gather(self) -> None:
        """List the series of all finished recordings."""

        def lines() -> Iterator[str]:
            for name in self.finished:
                result = self.load(name, traces=False)
                description = self.description(name, result)
                graph = {"graph": result.graph} if self.graphs else {}
                for series in series_of(result, name):
                    about = description.of(series.labels) | graph
                    yield json.dumps(vars(replace(series, about=about))) + "\n"

        write_atomically(self.folder / "series.jsonl", lines())
        self.save()

    def __iter__(self) -> Iterator[Series]:
        with (self.folder / "series.jsonl").open(encoding="utf-8") as file:
            yield from (Series(**json.loads(line)) for line in file)

    def design(self, series: Sequence[Series]) -> Design:
        """The design of these series. The table's rows stand in for recordings without any."""
        records = [
            {
                **own.about,
                "recording": own.recording,
                "node": own.node,
                "level_unit": _unit(own),
            }
            for own in series
        ]
        done = {own.recording for own in series}
        for name, rows in self.rows.items():
            if name not in done and (rows or not series):
                records += [{**row, "recording": name} for row in rows or [{}]]
        roster = Roster(
            [record | {"graph": self.graph_of(str(record["recording"]))} for record in records],
            self._table(),
            list({label: None for own in series for label in own.labels}),
            self.animal,
        )
        choices = Choices(self.groups, self.visit, self.baseline, self.reference)
        return Design(roster, len(series), choices)

    def write_tables(self, conditions: bool = True) -> "Findings":
        """Write the tables, with the folder's corrections."""
        findings = Findings(self)
        groups = findings.groups
        tables = {
            "groups.csv": group_tables.group_rows(groups),
            "shifts.csv": group_tables.shift_rows(groups),
            "comparisons.csv": group_tables.comparison_rows(
                groups, findings.comparisons, findings.unlike_scales is not None
            ),
            "prism.csv": group_tables.wide_rows(groups),
        }
        steps = [partial(write_series_tables, self.folder, findings.verdicts)]
        steps += [partial(write_if_any, self.folder / name, rows) for name, rows in tables.items()]
        if conditions:
            rows = self._condition_rows(findings.corrections)
            steps.append(partial(write_csv, self.folder / "results.csv", rows))
        write_each(steps)
        return findings

    def _condition_rows(self, corrections: Corrections) -> Iterator[dict[str, Any]]:
        for name in self.finished:
            result = self.load(name, traces=False)
            description = self.description(name, result)
            verdicts = [corrections.verdict(series) for series in series_of(result, name)]
            rows = result_rows(result, verdicts)
            for row, outcome in zip_longest(rows, result.conditions):
                labels = outcome.condition.without("level") if outcome else {}
                about = description.of(labels)
                # The table's name for an animal counts, but no column replaces a measurement.
                about = {f"label_{k}" if k in row.keys() - labels else k: about[k] for k in about}
                yield {"recording": name, "graph": result.graph, **about} | row | about
        for name, cause in self.failed.items():
            yield {"recording": name, "graph": self.graph_of(name), "error": cause}


def _unit(series: Series) -> str:
    """Levels that all lie below 0 dB were attenuations, and mean nothing beside real levels."""
    below = len(series.levels) > 1 and max(series.levels) <= 0
    return ATTENUATED if below and series.level_unit == "unknown" else series.level_unit


class Findings:
    """A study's series with their corrections, sorted into groups and compared."""

    def __init__(self, study: Study) -> None:
        self.study, series = study, list(study)
        self.corrections = Corrections(study.folder, series)
        self.verdicts: list[Verdict] = self.corrections.verdicts(study.result)
        self.groups = Groups(study.design(series), self.verdicts)
        self.comparisons = comparisons(self.groups)
        kept = [verdict.series for verdict in self.verdicts if not verdict.excluded]
        self.unlike_scales = cautions.unlike_scales(kept, study.graph_of)
        self.unlike_products = cautions.unlike_products(kept)
        animal = self.groups.design.roster.animal
        self._mix_ups = [cautions.copies(kept), cautions.misnamed(kept, animal)]

    def warnings(self) -> list[str]:
        """All that the reader should know, but for the recordings' own warnings."""
        return [
            *self.study.warnings,
            *self.groups.design.warnings,
            *self.groups.warnings(),
            *filter(None, [self.unlike_scales, self.unlike_products, *self._mix_ups]),
            *self.corrections.problems,
            *unsettled(self.verdicts),
        ]
