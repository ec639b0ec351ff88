"""A study's design: which animal, group and visit each series belongs to, and how that is known."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from sweepgraph import suggest
from sweepgraph_formats.files.labels import compact

from ..cells import spelled
from . import visit_column
from .columns import names_ears_or_tones, role
from .roster import Record, Roster, cell, differ, naturally
from .visits import Visits
from .words import BROADBAND, Sound, counted, listed

# The cells of the columns that make a group.
Group: TypeAlias = tuple[str, ...]

NO_VISIT = "none"
_SIDE = re.compile(r"(?i)([ _-]+|(?<=\d))(le?|re?|left|right)( ?ear)?$")
_CIRCUMSTANCE = re.compile("rig|setup|room|booth|operator|experimenter|tester")
_WITHIN_ANIMAL = ("ear", "frequency", "stimulus")


class Choices(NamedTuple):
    """What the user said of the groups and visits. The rest is understood from the table."""

    groups: Sequence[str] = ()
    visit: str | None = None
    baseline: str | None = None
    reference: str | None = None


class Place(NamedTuple):
    """Where a series stands in the design. ``visit`` is empty if it has none."""

    test: str
    animal: str
    ear: str
    sound: Sound
    group: Group
    visit: str


def group_name(group: Group) -> str:
    """A group in words."""
    return ", ".join(own or "not given" for own in group) or "all"


class Design:
    """The design of a roster, whose first ``measured`` records are series and the rest rows.

    Attributes:
        visit: The column of visits, if there is one.
        columns: Those that make the groups.
        places: One for each series, or before the run for each row.
        references: What each group is compared with.
    """

    def __init__(self, roster: Roster, measured: int, choices: Choices) -> None:
        self.roster, self.choices, self.units = roster, choices, roster.units
        self.warnings, self.questions = roster.warnings, roster.questions
        self.visit = choices.visit or visit_column.choose(roster, choices.groups, choices.baseline)
        if self.visit == NO_VISIT:
            self.visit = None
        self.columns = self._group_columns()
        numbered = roster.numbered
        self._tell_namesakes_apart(roster.names)
        further = self._keep_repeats_apart()
        self._tell_namesakes_apart(further if numbered else [])
        self.visits = self._arranged_visits()
        self.baseline = self.visits.baseline
        each = zip(
            roster.records, roster.slots(), roster.animals, roster.sounds, roster.tests, strict=True
        )
        self.places = [
            Place(test, animal, cell(record, "ear"), sound, self._group(record), visit)
            for record, slot, animal, sound, test in each
            for visit in [self.visits.names.get((slot, cell(record, self.visit)), "")]
        ][: measured or None]
        self.groups: list[Group] = roster.as_listed(self._group, lambda g: [*map(naturally, g)])
        self.references = self._references()
        self._name_gaps()

    def _group(self, record: Record) -> Group:
        return tuple(cell(record, name) for name in self.columns)

    def _group_columns(self) -> list[str]:
        """Those asked for, and the recordings' labels that differ for one ear and sound."""
        roster = self.roster
        columns: list[str] = []
        times = visit_column.repeated_in(roster, self.choices.groups) if self.visit else []
        for name in self.choices.groups:
            if name in times and name != self.visit:
                roster.warn(
                    f"'{name}' tells visits apart, as '{self.visit}' does, so it makes no groups"
                )
            elif name not in (self.visit, "f2", "graph", *columns) and role(name) != "frequency":
                columns.append(name)
        alike = list(roster.sorted_by(slot[1:] for slot in roster.slots()).values())
        for name in roster.labels:
            if name in (self.visit, roster.animal, "subject", "ear", "frequency", "f2", *columns):
                continue
            # f1 follows f2, and rigs round it as differently.
            within = roster.repeats("recording", self.visit) if name == "f1" else alike
            if any(len({cell(record, name) for record in own} - {""}) > 1 for own in within):
                columns.append(name)
        return columns

    def _tell_namesakes_apart(self, names: Sequence[str]) -> None:
        """Mouse 1 of one group is not mouse 1 of another."""
        roster = self.roster
        for name in names:
            kind = role(name)
            if name in (self.visit, roster.animal, *roster.labels) or kind in _WITHIN_ANIMAL:
                continue
            if name not in self.columns and kind not in ("trait", "group", "home"):
                continue
            # One ear may be treated, and the other its control.
            keys = (slot[: 1 if kind in ("trait", "home") else 2] for slot in roster.slots())
            twice = {
                key[0]: listed(cells)
                for key, own in roster.sorted_by(keys).items()
                if len(cells := sorted({cell(record, name) for record in own} - {""})) > 1
            }
            if not twice or names_ears_or_tones(roster.cells(name)):
                continue
            which = listed(f"{animal} ({cells})" for animal, cells in twice.items())
            if kind == "home" and name not in self.columns and not self._numbered_within(name):
                roster.warn(f"some animals change their '{name}', and each counts as one: {which}")
                continue
            remedy = "give each the same in all of its rows"
            if kind not in ("trait", "home") and not self.visit:
                remedy = f"add --visit '{name}'"
            roster.warn(
                f"the same names or numbers recur under '{name}': {which}. No animal is in two "
                f"groups, so they count as different animals. If they are the same, {remedy}"
            )
            roster.animals = [
                f"{animal} ({cell(record, name)})" if animal in twice else animal
                for animal, record in zip(roster.animals, roster.records, strict=True)
            ]

    def _numbered_within(self, name: str) -> bool:
        """Whether a name is in two cages at one visit, or a number in two at different dates."""
        roster = self.roster
        if any(differ(own, name) for own in roster.repeats(self.visit)):
            return True
        planned = (
            self.visit and roster.shared(self.visit) and not visit_column.dated(roster, self.visit)
        )
        return not planned and roster.numbered

    def _keep_repeats_apart(self) -> list[str]:
        """Make groups of recordings that differ in a treatment, and give the columns that do."""
        roster, known = self.roster, len(self.columns)
        for name in roster.names:
            if role(name) or name in (self.visit, roster.animal, *self.columns):
                continue
            repeats = [
                own for own in roster.repeats(self.visit, *self.columns) if differ(own, name)
            ]
            if 2 * sum(map(len, repeats)) > len(roster.records) and roster.shared(name):
                self.columns.append(name)
                roster.warn(
                    f"'{name}' tells an animal's recordings of one visit apart, so it makes groups"
                )
        if repeats := roster.repeats(self.visit, *self.columns):
            names = [name for name in roster.names if any(differ(own, name) for own in repeats)]
            others = listed(repr(name) for name in names if name != "recording")
            which = listed((" and ".join(r["recording"] for r in own[:3]) for own in repeats), 3)
            roster.warn(
                "some recordings are of the same animal, ear, sound and visit, and are averaged as "
                f"repeats{others and f', though they differ in {others}'}: {which}. If they are "
                "not, name the column that tells them apart with --visit or --animal"
            )
        return self.columns[known:]

    def _arranged_visits(self) -> Visits:
        roster, baseline = self.roster, self.choices.baseline
        if not self.visit or not roster.cells(self.visit):
            return Visits([], {}, "")
        if baseline is None and not self.columns:
            baseline = self.choices.reference
        visits = visit_column.arranged(roster, self.visit, baseline)
        self.warnings += visits.warnings
        against = visit_column.contradicting(roster, self.choices.groups, self.visit, visits)
        for other, animals in against.items():
            who = listed(animals)
            text = f"'{self.visit}' and '{other}' put the visits of {who} in different orders"
            if 2 * len(animals) <= len(set(roster.animals)) or baseline or self.choices.visit:
                roster.warn(f"{text}. '{self.visit}' is followed")
            else:
                visits.question = f"{text}. Say which is right, with --visit or --baseline."
                visits.baseline = None
        if visits.question:
            self.questions.append(visits.question)
        return visits

    def _references(self) -> dict[Group, Group]:
        """With several columns, a reference that names one cell leaves the others as they are."""
        if (wanted := self.choices.reference) is None or not self.columns:
            first = next(
                (group for group in self.groups if all(group)), next(iter(self.groups), ())
            )
            return {group: first for group in self.groups if group != first}
        for reference in self.groups:
            if [*map(spelled, group_name(reference).split(","))] == [
                *map(spelled, wanted.split(","))
            ]:
                return {group: reference for group in self.groups if group != reference}
        for reference, at in ((group, i) for group in self.groups for i in range(len(group))):
            if spelled(reference[at]) == spelled(wanted):
                found = {g: (*g[:at], reference[at], *g[at + 1 :]) for g in self.groups}
                return {g: own for g, own in found.items() if own != g and own in self.groups}
        hint = suggest(wanted, map(group_name, self.groups))
        self.questions.append(f"there is no group '{wanted}' to be the reference. {hint}")
        return {}

    def _name_gaps(self) -> None:
        roster = self.roster
        if roster.unnamed and (roster.animal or roster.table or self.choices.groups):
            roster.warn(
                f"no animal is named for {listed(roster.unnamed)}, so each recording counts as "
                "one. Name them in a column 'subject', or say which column does with --animal"
            )
        for name in filter(None, (*self.columns, self.visit)):
            if lacking := [r["recording"] for r in roster.records if not cell(r, name)]:
                roster.warn(f"no '{name}' is given for {listed(lacking)}")
        for name in roster.names:
            telling = role(name) == "group" or "geno" in name or name == "treatment"
            telling |= role(name) == "time" and not self.visit and roster.shared(name)
            if telling and name not in (self.visit, *self.columns) and len(roster.cells(name)) > 1:
                roster.warn(
                    f"the means are over all values of '{name}'. To compare them, add --by '{name}'"
                )
            if _CIRCUMSTANCE.fullmatch(compact(name)) and self._follows_groups(name):
                roster.warn(f"the groups differ in '{name}' too, which alone can make them differ")
        stems = Counter(_SIDE.sub("", animal) for animal in set(roster.animals))
        if pairs := [
            name for name in roster.animals if _SIDE.search(name) and stems[_SIDE.sub("", name)] > 1
        ]:
            roster.warn(
                f"{listed(pairs, 4)} count as different animals. If they are the ears of one, give "
                "them one name, and add a column 'ear'"
            )
        sounds = zip(roster.records, roster.sounds, strict=True)
        if len(set(roster.sounds)) > 1 and (
            lacking := [r["recording"] for r, sound in sounds if sound == BROADBAND and "node" in r]
        ):
            roster.warn(f"no frequency or stimulus is given for {listed(lacking)}")
        if self.choices.reference is not None and not (self.columns or self.visit):
            roster.warn("there are no groups, so --reference is not used. Add --by")
        if self.choices.baseline is not None and not self.visit:
            roster.warn("no column tells visits apart, so --baseline is not used. Add --visit")

    def _follows_groups(self, name: str) -> bool:
        """Whether a column that makes no groups has two of them share none of its values."""
        members = self.roster.sorted_by(map(self._group, self.roster.records))
        held = {group: {cell(r, name) for r in own} - {""} for group, own in members.items()}
        pairs = [(held[group], held[other]) for group, other in self.references.items()]
        return name not in self.columns and any(a and b and a.isdisjoint(b) for a, b in pairs)

    def statement(self) -> list[str]:
        """What was understood, in a few lines."""
        roster, lines = self.roster, {}
        animals = counted(len({place.animal for place in self.places}), "animal")
        lines["Animals"] = f"{animals}, named by '{roster.animal}'"
        if roster.animal is None:
            lines["Animals"] = f"one for each recording, unless its file names them ({animals})"
        sizes = Counter(group for group, _ in {(p.group, p.animal) for p in self.places})
        groups = listed((f"{group_name(group)} (n = {sizes[group]})" for group in self.groups), 20)
        lines["Groups"] = (
            f"{groups}, by {listed(map(repr, self.columns))}" if self.columns else "one"
        )
        if self.references:
            lines["Reference"] = "; ".join(dict.fromkeys(map(group_name, self.references.values())))
        lines["Visits"] = "one, so there are no shifts"
        if self.visits.order:
            order = listed(self.visits.order, 20)
            lines["Visits"] = f"{order} (from '{self.visit}', ordered {self.visits.reason})"
            lines["Baseline"] = self.baseline or "not known"
        graphs = Counter(g for g, _ in {(r["graph"], r["recording"]) for r in roster.records})
        if len(graphs) > 1:
            lines["Graphs"] = listed(
                f"{g} ({counted(graphs[g], 'recording')})" for g in sorted(graphs)
            )
        used = (roster.animal, self.visit, *self.columns, "recording")
        unused = [
            repr(name)
            for name in {name: None for row in roster.table for name in row}
            if name not in used
            and role(name) not in _WITHIN_ANIMAL
            and not name.startswith("source.")
        ]
        if unused:
            lines["Only copied into the tables"] = listed(unused, 12)
        return [f"{name}: {text}" for name, text in lines.items()]
