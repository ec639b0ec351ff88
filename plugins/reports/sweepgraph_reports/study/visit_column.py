"""Which column tells an animal's visits apart."""

import re
from collections.abc import Sequence

from ..cells import spelled
from .columns import names_ears_or_tones, role
from .moments import are_clock_times, date_readings
from .roster import Roster, cell, differ
from .visits import Slot, Visits, arrange, since_treatment, tell_time

_TIMES = ("visit", "time", "date")
_TREATED = re.compile(r"(?i)expos|noise|trauma|blast|treat|surg|inject|dos(e|ing)|implant")
# The part of the records that may lack a visit, or repeat one, in a column that is still the best.
_FEW = 0.3


def dated(roster: Roster, name: str) -> bool:
    return bool(date_readings(roster.cells(name), role(name) == "date"))


def timely(roster: Roster, groups: Sequence[str]) -> list[str]:
    """The columns of times. Groups may be named for a length of time, such as an exposure's."""
    found = []
    for name in roster.names:
        if role(name) in (None, "group", *_TIMES) and name != roster.animal:
            cells, plainly = roster.cells(name), name in groups or role(name) == "group"
            if len(cells) < 2 or names_ears_or_tones(cells):
                continue
            if role(name) in _TIMES or tell_time(name, cells, plainly):
                found.append(name)
    return found


def repeated_in(roster: Roster, groups: Sequence[str]) -> list[str]:
    """The columns of times that differ within an animal, the likeliest to be the visit first."""
    times = timely(roster, groups)
    apart = [name for name in _between(roster, groups) if name not in times]
    repeats, few = roster.repeats(*apart), _FEW * len(roster.records)

    def unlikeliness(name: str) -> tuple[int, ...]:
        return (
            are_clock_times(roster.cells(name)),
            dated(roster, name),
            sum(not cell(record, name) for record in roster.records) > few,
            sum(map(len, roster.repeats(*apart, name))) > few,
            name not in groups,
            not roster.shared(name),
            len(roster.cells(name)),
        )

    return sorted((n for n in times if any(differ(own, n) for own in repeats)), key=unlikeliness)


def _between(roster: Roster, groups: Sequence[str]) -> list[str]:
    return [name for name in roster.names if name in groups or role(name) in ("trait", "group")]


def choose(roster: Roster, groups: Sequence[str], baseline: str | None) -> str | None:
    """The column of visits. An ear, a frequency, a cage or a genotype never is."""
    varying = repeated_in(roster, groups)
    if baseline is not None:
        for name in *varying, *(n for n in roster.names if role(n) in (None, "group", *_TIMES)):
            if spelled(baseline) in map(spelled, roster.cells(name)):
                return name
    if varying:
        return varying[0]
    if roster.numbered:  # The numbers may as well recur in groups.
        return _unpaired(roster, groups)
    homes = [name for name in roster.names if role(name) == "home"]
    repeats = roster.repeats(*_between(roster, groups), *homes)
    for name in roster.names:
        if role(name) or name in (*groups, *roster.labels, roster.animal):
            continue
        plausible = roster.shared(name) and not names_ears_or_tones(roster.cells(name))
        if plausible and any(differ(own, name) for own in repeats):
            roster.warn(
                f"the column '{name}' tells an animal's recordings apart, so it is taken for "
                f"visits. If it names groups, add --by '{name}'"
            )
            return name
    return _unpaired(roster, groups)


def _unpaired(roster: Roster, groups: Sequence[str]) -> str | None:
    """With other animals at each visit there are no shifts, but the visits must not be pooled."""
    for name in timely(roster, groups):
        plain = role(name) == "visit" or tell_time(name, roster.cells(name), plainly=True)
        if plain and name not in groups and roster.shared(name) and not dated(roster, name):
            return name
    return None


def arranged(roster: Roster, name: str, baseline: str | None) -> Visits:
    """The visits in one column."""
    cells = {own: place for place, own in enumerate(roster.cells(name))}
    rank = {row["recording"]: place for place, row in reversed([*enumerate(roster.table)])}
    seen = [
        (rank.get(record["recording"], 0), cells[own], index, own)
        for index, record in enumerate(roster.records)
        if (own := cell(record, name))
    ]
    attendance: dict[Slot, dict[str, None]] = {}
    slots = roster.slots()
    for *_, index, own in sorted(seen):
        attendance.setdefault(slots[index], {})[own] = None
    came = {slot: list(own) for slot, own in attendance.items()}
    return since_treatment(came, *_treated(roster, name), baseline) or arrange(
        name, list(cells), came, baseline
    )


def _treated(roster: Roster, visit: str) -> tuple[str, dict[object, str]]:
    """The column that dates each animal's exposure or treatment, and those dates."""
    members = roster.sorted_by(roster.animals)
    for name in roster.names:
        named = name != visit and _TREATED.search(name)
        if named and date_readings(roster.cells(name), "date" in name):
            days = {a: {cell(r, name) for r in own} - {""} for a, own in members.items()}
            if all(len(own) == 1 for own in days.values()):
                return name, {animal: own.pop() for animal, own in days.items()}
            roster.warn(f"not every animal has one '{name}', so visits are not counted from it")
    return "", {}


def contradicting(
    roster: Roster, groups: Sequence[str], name: str, visits: Visits
) -> dict[str, list[str]]:
    """By column of times, the animals whose visits it puts in another order than ``name`` does."""
    found = {}
    for other in repeated_in(roster, groups):
        if other == name or are_clock_times(roster.cells(other)):
            continue
        if (second := arranged(roster, other, None)).question or "table" in second.reason:
            continue
        places: dict[Slot, list[tuple[int, int]]] = {}
        for slot, record in zip(roster.slots(), roster.records, strict=True):
            one, two = (
                visits.names.get((slot, cell(record, name))),
                second.names.get((slot, cell(record, other))),
            )
            if one and two:
                places.setdefault(slot, []).append(
                    (visits.order.index(one), second.order.index(two))
                )
        if animals := [
            str(slot[0])
            for slot, own in places.items()
            if sorted(own) != sorted(own, key=lambda pair: pair[::-1])
        ]:
            found[other] = list(dict.fromkeys(animals))
    return found
