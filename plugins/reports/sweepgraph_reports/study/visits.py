"""The order of a study's visits, and which of them is the baseline."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import combinations
from typing import TypeAlias

from sweepgraph import suggest

from ..cells import spelled
from .columns import role
from .moments import AFTER, BEFORE, Moment, date_readings, moments
from .words import listed

# What is measured again at each visit: an animal's name, and then its ear, sound and test.
Slot: TypeAlias = tuple[object, ...]
# The cells that each has in the column of visits, as the table lists them.
Attendance: TypeAlias = Mapping[Slot, Sequence[str]]

# Among visits, these name the baseline. Among groups they would say nothing of time.
_UNTREATED = re.compile(r"(?i)control|ctrl|un(treated|exposed)|healthy|normal|no|none")
# Days from the baseline that differ by less than this factor are one visit, as 13 to 15 are.
_SAME_VISIT = 1.3


@dataclass
class Visits:
    """The visits' names in order, and the visit that each cell stands for.

    Attributes:
        reason: How they were ordered.
        question: What the user must say before there can be a baseline.
    """

    order: list[str]
    names: dict[tuple[Slot, str], str]
    reason: str
    baseline: str | None = None
    question: str | None = None
    warnings: list[str] = field(default_factory=list)


def tell_time(column: str, cells: Collection[str], plainly: bool = False) -> bool:
    """Whether all of the cells name times. ``plainly`` asks for more than lengths of time."""
    if date_readings(list(cells), role(column) == "date"):
        return True
    found = moments(list(cells)).values()
    if plainly and all(moment.phase is None for moment in found):
        return False
    return all(moment.timed or moment.phase is not None for moment in found)


def arrange(
    column: str, cells: Sequence[str], attendance: Attendance, baseline: str | None
) -> Visits:
    """Order the ``cells``, which are given as the table lists them."""
    if readings := date_readings(cells, role(column) == "date"):
        visits = _by_date(cells, readings, attendance, baseline)
    else:
        visits = _by_own_age(cells, attendance) or _by_name(cells, attendance)
    if baseline is not None:
        known = {spelled(cell): name for (_, cell), name in visits.names.items()}
        visits.baseline = (known | {spelled(n): n for n in visits.order}).get(spelled(baseline))
        unclear, visits.question = visits.question or "table" in visits.reason, None
        if visits.baseline is None:
            hint = suggest(baseline, visits.order)
            visits.question = f"there is no visit '{baseline}' in the column '{column}'. {hint}"
        elif unclear:
            visits.order.sort(key=lambda name: name != visits.baseline)
    elif visits.question:
        visits.baseline = None
        visits.question = (
            f"which visit in the column '{column}' is the baseline? {visits.question}. Say it, as "
            f"in --baseline '{cells[0]}'."
        )
    elif "table" in visits.reason and visits.baseline is None:
        visits.baseline = visits.order[0]
        visits.warnings.append(
            f"the names in the column '{column}' do not tell their order, so the table's first, "
            f"'{visits.baseline}', is the baseline. --baseline names another"
        )
    return visits


def _by_own_age(cells: Sequence[str], attendance: Attendance) -> Visits | None:
    """Ages that differ from animal to animal serve as dates do."""
    when = moments(cells)
    if any(m.phase is not None or m.amount is None or abs(m.amount) > 1e5 for m in when.values()):
        return None
    if len({(moment.timed, moment.rest) for moment in when.values()}) > 1:
        return None
    dates = {c: datetime(2000, 1, 1) + timedelta(moment.amount or 0) for c, moment in when.items()}
    starts = [min(own, key=dates.__getitem__) for own in attendance.values() if len(own) > 1]
    if not starts or 2 * starts.count(min(cells, key=dates.__getitem__)) > len(starts):
        return None
    # If some start where others end, as at 3 months, they are two cohorts on one schedule.
    if any(
        cell in starts
        for own in attendance.values()
        for cell in sorted(own, key=dates.__getitem__)[1:]
    ):
        return None
    return _dated(cells, dates, attendance, "day " if when[cells[0]].timed else "+")


def _by_name(cells: Sequence[str], attendance: Attendance) -> Visits:
    when = moments(cells)
    if all(moment.phase != BEFORE for moment in when.values()):
        when |= {c: Moment(BEFORE, None, False, "") for c in cells if _UNTREATED.fullmatch(c)}
    same: dict[str, str] = {}
    for cell in cells:
        twins = (other for other in dict.fromkeys(same.values()) if when[other] == when[cell])
        apart = (
            o for o in twins if not any(o in own and cell in own for own in attendance.values())
        )
        same[cell] = next(apart, cell)
    warnings = [
        f"the visit '{cell}' is taken as '{name}'" for cell, name in same.items() if cell != name
    ]
    listing = list(dict.fromkeys(same.values()))
    order = sorted(listing, key=lambda name: _stage(when[name]))
    certain = True
    for stage in {_stage(when[name]) for name in order}:
        own = [name for name in order if _stage(when[name]) == stage]
        sized = [name for name in own if when[name].amount is not None]
        if any(not _comparable(when[a], when[b]) for a, b in combinations(sized, 2)):
            sized = []
        by_size = iter(sorted(sized, key=lambda name: when[name].amount or 0))
        order = [next(by_size) if name in sized else name for name in order]
        certain &= len(own) == 1 or len({when[name].amount for name in sized}) == len(own)
    names = {(slot, cell): same[cell] for slot, own in attendance.items() for cell in own}
    reason = "by their meaning" if certain else "by their meaning, or else as the table lists them"
    visits = Visits(order, names, reason, order[0] if certain else None, warnings=warnings)
    if early := [name for name in order if _stage(when[name]) == BEFORE]:
        visits.baseline = next((n for n in early if re.match("(?i)base|bl", n)), early[0])
        if len(early) > 1:
            warnings.append(
                f"of the visits {listed(early)}, '{visits.baseline}' is taken as the baseline. "
                "--baseline names another"
            )
    elif when[order[0]].phase is not None and any(when[n].phase is None for n in order):
        visits.question = f"'{order[0]}' comes after something, but not all of the others do"
    elif when[order[0]].phase is not None:
        visits.baseline = order[0]
        warnings.append(f"no visit comes before '{order[0]}', so shifts are taken from that one")
    elif not certain:
        if all(when[name].phase is None and when[name].amount is None for name in order):
            visits.reason = "as the table lists them"
        if any(re.search(r"\b(19|20)\d\d\b", name) for name in order):
            visits.question = "They may be dates. Write those as 2025-12-31, if you can"
        elif any(order[0] in own[1:] for own in attendance.values()):
            visits.question = "The names do not tell, and the animals list them in different orders"
        elif when[order[0]].amount is not None and any(when[n].amount is None for n in order):
            other = next(name for name in order if when[name].amount is None)
            visits.question = f"'{other}' may come before '{order[0]}', or after it"
    return visits


def _stage(moment: Moment) -> int:
    if moment.phase is None and moment.timed and (moment.amount or 0) < 0:
        return BEFORE
    return (
        AFTER if moment.phase is None or (moment.timed and moment.phase != BEFORE) else moment.phase
    )


def _comparable(one: Moment, other: Moment) -> bool:
    """Bare numbers need the same words around them, unless one is 0."""
    if one.timed and other.timed:
        return True
    return (one.timed == other.timed and one.rest == other.rest) or 0 in (one.amount, other.amount)


def _by_date(
    cells: Sequence[str],
    readings: list[dict[str, datetime]],
    attendance: Attendance,
    baseline: str | None,
) -> Visits:
    options = [_dated(cells, reading, attendance) for reading in readings]
    if baseline is not None:
        fitting = [
            o
            for o in options
            if any(
                spelled(cell) == spelled(baseline) and name == o.baseline
                for (_, cell), name in o.names.items()
            )
        ]
        options = fitting or options
    visits, places = (
        options[0],
        [
            {key: option.order.index(name) for key, name in option.names.items()}
            for option in options
        ],
    )
    if any(own != places[0] for own in places):
        doubt = f"The dates {listed(cells)} can be read in two orders. Write them as 2025-12-31"
        visits.question = f"{doubt}, if you can"
        if baseline is not None:
            visits.warnings.append(f"{doubt}, to be sure of the later visits' order")
    elif any(option.order != visits.order for option in options):
        visits.order = [f"visit {number}" for number in range(1, len(visits.order) + 1)]
        visits.names = {key: visits.order[place] for key, place in places[0].items()}
        visits.baseline = visits.order[0]
    forms = {bool(re.match(r"\d{4}-", cell)) for cell in cells}
    if len(forms) > 1:
        visits.warnings.append(
            f"the dates have different forms: {listed(cells)}. A spreadsheet may have swapped the "
            "day and month of some"
        )
    return visits


def _dated(
    cells: Sequence[str],
    dates: Mapping[str, datetime],
    attendance: Attendance,
    prefix: str = "day ",
) -> Visits:
    """The visits under one reading of the dates."""
    days = {cell: datetime(date.year, date.month, date.day) for cell, date in dates.items()}
    if prefix == "day " and all(
        len({days[c] for c in own}) == len({dates[c] for c in own}) for own in attendance.values()
    ):
        dates = days
    seen = {slot: sorted({dates[cell] for cell in own}) for slot, own in attendance.items()}
    if max(map(len, seen.values())) == len(set(dates.values())):
        first = {dates[cell]: cell for cell in reversed(cells)}
        order = [first[date] for date in sorted(first)]
        names = {
            (slot, cell): first[dates[cell]] for slot, own in attendance.items() for cell in own
        }
        return Visits(order, names, "by date", order[0])
    # Each animal has dates of its own. An ear or a test may have had its first on another day.
    start, most = dict[object, datetime](), dict[object, int]()
    for (animal, *_), own in seen.items():
        start[animal] = min(start.get(animal, own[0]), own[0])
        most[animal] = max(most.get(animal, 0), len(own))
    since = {
        (slot, cell): (dates[cell] - (own[0] if len(own) == most[slot[0]] else start[slot[0]]))
        / timedelta(1)
        for slot, own in seen.items()
        for cell in attendance[slot]
    }
    named = _days_named(since, prefix)
    warning = "the animals came at times of their own, so each one's first is its baseline"
    if short := [animal for animal in most if most[animal] < max(most.values())]:
        warning += f". Check that for those with fewer visits: {listed(short)}"
    order = list(dict.fromkeys(named.values()))
    names = {key: named[days] for key, days in since.items()}
    return Visits(order, names, "by the time since each animal's first", order[0], None, [warning])


def since_treatment(
    attendance: Attendance, column: str, treated: Mapping[object, str], baseline: str | None
) -> Visits | None:
    """Visits by the days since each animal's date in ``column``, if the dates leave no doubt.

    The baseline is the last visit before that day, or else one on it.
    """
    cells = sorted({*treated.values(), *(cell for own in attendance.values() for cell in own)})
    if not treated or baseline is not None or len(readings := date_readings(cells, True)) != 1:
        return None
    (dates,) = readings
    names, since = {}, {}
    for slot, own in attendance.items():
        days = {cell: (dates[cell].date() - dates[treated[slot[0]]].date()).days for cell in own}
        last = max((day for day in days.values() if day < 0), default=0)
        if list(days.values()).count(last) > 1:
            return None
        for cell, day in days.items():
            if day > last:
                since[slot, cell] = float(day)
            else:
                names[slot, cell] = "before" if day == last else "earlier"
    if not (names and since):
        return None
    later = _days_named(since, "day ")
    order = [*sorted(set(names.values()), reverse=True), *dict.fromkeys(later.values())]
    names |= {key: later[day] for key, day in since.items()}
    return Visits(order, names, f"by the days since '{column}'", "before")


def _days_named(since: Mapping[tuple[Slot, str], float], prefix: str) -> dict[float, str]:
    """A name for each number of days. Near ones share it, unless one ear came on both."""
    comers: dict[float, set[Slot]] = {}
    for (slot, _), days in since.items():
        comers.setdefault(days, set()).add(slot)
    visits: list[list[float]] = []
    for days in sorted(comers):
        near = visits and days <= _SAME_VISIT * visits[-1][0]
        if near and not any(comers[days] & comers[other] for other in visits[-1]):
            visits[-1].append(days)
        else:
            visits.append([days])
    return {
        days: prefix + "–".join(dict.fromkeys(f"{round(end, 2):g}" for end in (own[0], own[-1])))
        for own in visits
        for days in own
    }
