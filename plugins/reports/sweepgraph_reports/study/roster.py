"""Who was measured, with which sound and in which test."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from ..cells import number
from .columns import animal_columns, counts_rows, role, with_labels
from .description import SAME_FREQUENCY
from .mending import spelling
from .visits import Slot
from .words import BROADBAND, Sound, listed, sound_name, text_of

# A table's row or a series: its columns and labels, its ``recording`` and its ``graph``.
Record: TypeAlias = Mapping[str, Any]
ATTENUATED = "dB re full output"
_NO_NAME = ("", "?", "-", "NA", "N/A", "n/a", "#N/A", "unknown")


def cell(record: Record, name: str | None) -> str:
    return text_of(record.get(name or ""))


def differ(records: Iterable[Record], name: str) -> bool:
    return len({cell(record, name) for record in records}) > 1


def naturally(text: str) -> list[Any]:
    """A key by which 2 comes before 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d{1,18})", text))]


class Roster:
    """A study's records, with the animal, sound and test of each.

    Args:
        table: The table's rows in their order, if that is known.
        labels: The names in ``records`` that the recordings gave themselves.
        animal: The column that names the animal, if the user said so.

    Attributes:
        units: Each test's unit of level.
        questions: What the user must say before the design is known.
    """

    def __init__(
        self,
        records: Sequence[Record],
        table: Sequence[Record],
        labels: Collection[str],
        animal: str | None,
    ) -> None:
        self.records: Sequence[Record] = [with_labels(record) for record in records]
        self.table: Sequence[Record] = [with_labels(row) for row in table]
        self.labels = labels
        self.names = list({name: None for record in self.records for name in record})
        self.warnings: list[str] = []
        self.questions: list[str] = []
        self.units: dict[str, str] = {}
        columns = [animal] if animal else self._animal_columns()
        self.animal = next(iter(columns), "subject" if "subject" in self.names else None)
        named = [
            next(
                (own for n in (*columns, "subject") if (own := cell(record, n)) not in _NO_NAME),
                None,
            )
            for record in self.records
        ]
        recordings = [cell(record, "recording") for record in self.records]
        self.unnamed = [own for own, name in zip(recordings, named, strict=True) if not name]
        usual = self._usual_names(list(filter(None, named)))
        self.animals = [usual[n] if n else own for own, n in zip(recordings, named, strict=True)]
        self.sounds = self._nominal_sounds()
        self.tests = self._named_tests()

    @property
    def numbered(self) -> bool:
        """Whether the animals have small numbers, as if counted anew in each cage or group."""
        return all(re.fullmatch(r"\d\d?", animal) for animal in self.animals)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def _animal_columns(self) -> list[str]:
        rows = self.table or self.records
        found = animal_columns(rows)
        in_files = {record["subject"] for record in self.records if "subject" in record}
        numbering = [n for n in found if role(n) == "id" and counts_rows([r.get(n) for r in rows])]
        if len(in_files) > 1 and numbering == found:
            return []
        for other in found[1:]:
            pairs = {(r[found[0]], r[other]) for r in rows if r.get(found[0]) and r.get(other)}
            if any(len(set(side)) < len(pairs) for side in zip(*pairs, strict=True)):
                self.questions.append(
                    f"which column names the animal, '{found[0]}' or '{other}'? "
                    "Say it with --animal."
                )
        return found

    def _usual_names(self, names: Sequence[str]) -> dict[str, str]:
        """The names within files, or in several tables, have slips as one table's do."""
        first: dict[object, str] = {}
        usual = {name: first.setdefault(spelling("subject", name), name) for name in Counter(names)}
        for name in usual:
            if usual[name] != name:
                self.warn(f"the animal '{name}' is taken as '{usual[name]}'")
        return usual

    def _nominal_sounds(self) -> list[Sound]:
        """A distortion product's frequency is its f2. Rigs round the same frequency differently."""
        given: list[Sound] = [
            number(cell(r, "f2"))
            or number(cell(r, "frequency"))
            or cell(r, "stimulus").lower()
            or BROADBAND
            for r in self.records
        ]
        holders: dict[float, set[Any]] = {}
        for record, animal, sound in zip(self.records, self.animals, given, strict=True):
            if isinstance(sound, float):
                holders.setdefault(sound, set()).add(
                    (record["recording"], animal, record.get("ear"))
                )
        sets: list[list[float]] = []
        for hertz in sorted(holders):
            near = sets and hertz - sets[-1][0] <= SAME_FREQUENCY * hertz
            if near and not any(holders[hertz] & holders[other] for other in sets[-1]):
                sets[-1].append(hertz)
            else:
                sets.append([hertz])
        usual: dict[Sound, Sound] = {}
        for own in sets:
            usual |= dict.fromkeys(own, max(own, key=lambda hertz: len(holders[hertz])))
        if joined := [own for own in sets if sound_name(own[0]) != sound_name(own[-1])]:
            spans = listed(f"{own[0]:.0f} to {own[-1]:.0f} Hz" for own in joined)
            self.warn(f"frequencies that are this near are taken as one: {spans}")
        return [usual.get(sound, sound) for sound in given]

    def _named_tests(self) -> list[str]:
        """The graph, and with it the node or the unit of level where those differ within it."""
        series = self.sorted_by((r["recording"], *map(r.get, self.labels)) for r in self.records)
        twice = {own[0]["graph"] for own in series.values() if differ(own, "node")}
        stated = {
            graph: sorted(units if ATTENUATED in units else units - {"unknown"})
            for graph, own in self.sorted_by(record["graph"] for record in self.records).items()
            for units in [{record["level_unit"] for record in own if "level_unit" in record}]
        }
        tests = []
        for record in self.records:
            graph, unit = record["graph"], record.get("level_unit")
            parts = [graph, record.get("node") if graph in twice else None]
            if len(stated[graph]) > 1:
                parts.append(unit)
                self.warn(f"levels in different units are kept apart: {listed(stated[graph])}")
            elif stated[graph] and unit == "unknown":
                (unit,) = stated[graph]
                self.warn(f"some recordings state no unit of level, and are taken to be in {unit}")
            tests.append(", ".join(filter(None, parts)))
            if unit:
                self.units.setdefault(tests[-1], unit)
        return tests

    def sorted_by(self, keys: Iterable[Hashable]) -> dict[Any, list[Record]]:
        """The records, by a key for each."""
        found: dict[Any, list[Record]] = {}
        for key, record in zip(keys, self.records, strict=True):
            found.setdefault(key, []).append(record)
        return found

    def slots(self, *columns: str | None) -> list[Slot]:
        """For each record, what a later visit would measure again, and its cells in ``columns``."""
        each = zip(self.records, self.animals, self.sounds, self.tests, strict=True)
        return [
            (animal, cell(record, "ear"), sound, test, *(cell(record, name) for name in columns))
            for record, animal, sound, test in each
        ]

    def repeats(self, *columns: str | None) -> list[list[Record]]:
        """The records of one animal, ear and sound that are alike in ``columns`` too."""
        return [own for own in self.sorted_by(self.slots(*columns)).values() if len(own) > 1]

    def shared(self, name: str) -> bool:
        """Whether animals share the column's values, unlike a weight or a remark."""
        pairs = {(cell(r, name), a) for r, a in zip(self.records, self.animals, strict=True)}
        values = Counter(value for value, _ in pairs)
        return "" not in values and len(pairs) >= min(1.5, len(set(self.animals))) * len(values)

    def as_listed(self, of: Callable[[Record], Any], otherwise: Callable[[Any], Any]) -> list[Any]:
        """The records' values in the table's order. Those that it lacks follow."""
        values = set(map(of, self.records))
        in_table = [value for value in dict.fromkeys(map(of, self.table)) if value in values]
        return in_table + sorted(values.difference(in_table), key=otherwise)

    def cells(self, name: str) -> list[str]:
        """A column's different cells, in order."""
        return [own for own in self.as_listed(lambda record: cell(record, name), naturally) if own]
