"""The corrections in ``review.csv``: which series each row is of, and what it says."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from functools import lru_cache
from itertools import combinations
from pathlib import Path, PurePath
from typing import Any, TypeAlias

from sweepgraph import InputError, Result
from sweepgraph_formats.files.labels import label_name, tidy_labels

from ..cells import number, spelled
from ..series import TROUGHS, WAVES, Series
from .sheet import Sheet
from .traces import Latencies, SeriesTraces
from .verdict import CONSENSUS, Opinion, Verdict, same

FILE = "review.csv"
# Format 2 adds troughs. Only their rows say so, and an earlier release reads all others.
REVIEW_FORMAT = 2
# These might also mean "not reviewed".
# Labs write one or two steps above the top level for an ear with no response.
_BEYOND = 20.0
_VAGUE = ("", "na", "n/a", "nan", "-")
_NO_RESPONSE = ("no response", "none", "nr", "inf", "absent", "removed", *_VAGUE)
_EXCLUDED = ("excluded", "exclude")

Key: TypeAlias = tuple[str, int]
Row: TypeAlias = dict[str, str]


def _key(series: Series) -> Key:
    return series.recording, series.place


def _column(name: str) -> str:
    return "_".join(name.lower().split())


@lru_cache(maxsize=4096)
def _matchable(name: str, value: Any) -> tuple[str, Any]:
    """A column and its cell, by the rules of labels: 11313.7 Hz is 11314, and 11.3137 kHz."""
    if (label := label_name(name)) in ("ear", "frequency") and isinstance(value, str):
        found = tidy_labels({name: [value]})[label].tolist()[0]
        name, value = (label, found) if found is not None else ("stimulus", value)
    name, value = _column(name), spelled(value)
    return name, round(value) if name == "frequency" and isinstance(value, float) else value


class Corrections:
    """A folder's ``review.csv``, matched with its series.

    A row that cannot be used is named in ``problems``, and stays in the file.
    """

    def __init__(self, folder: Path, series: Iterable[Series]) -> None:
        self.path, self.series = folder / FILE, series
        self._holders: dict[tuple[str, Any], set[Key]] = {}
        self._columns: dict[Key, set[str]] = {}
        self.read()

    def read(self) -> None:
        """Read the file, again if need be."""
        self.problems: list[str] = []
        self.rows: dict[Key, list[Row]] = {}
        self.sheet: Sheet | None = None
        try:
            sheet = Sheet(self.path)
            if any((number(r.get("review_format", "")) or 1) > REVIEW_FORMAT for r in sheet.rows):
                raise InputError(f"{self.path} has a format that needs a newer sweepgraph")
        except InputError as error:
            self.problems.append(f"{error}. No correction is applied.".replace("..", "."))
            return
        self.sheet = sheet
        if sheet.rows and not self._columns:
            self._index()
        self._known = {name for name, _ in self._holders}
        for line, row in zip(sheet.numbers, sheet.rows, strict=True):
            if next(iter(row.values())).startswith("#") and not any(list(row.values())[1:]):
                continue
            try:
                key = self._match(row)
                self._check(row, key, line)
                self.rows.setdefault(key, []).append(row)
            except ValueError as error:
                self.problems.append(f"{FILE}, line {line}: {error}. It is kept, but not applied.")

    def _index(self) -> None:
        self._levels: dict[Key, Collection[float]] = {}
        for series in self.series:
            cells = [*series.labels.items(), *series.cells.items(), ("node", series.node or "")]
            cells += [("recording", PurePath(series.recording).stem)] * bool(series.recording)
            pairs = {_matchable(name, value) for name, value in cells if value not in ("", None)}
            for pair in pairs:
                self._holders.setdefault(pair, set()).add(_key(series))
            self._columns[_key(series)] = {name for name, _ in pairs} - {"node"}
            self._levels[_key(series)] = series.levels

    def _holding(self, heading: str, cell: str) -> set[Key]:
        """The series that have a cell. A frequency may be rounded, as 11.3 kHz is."""
        name, value = _matchable(heading, cell)
        if name not in self._known:
            name = label_name(name) or name
        if (name, value) in self._holders or name != "frequency" or isinstance(value, str):
            return self._holders.get((name, value), set())
        near = (
            keys
            for (label, own), keys in self._holders.items()
            if label == name and not isinstance(own, str)
            if math.isclose(own, value, rel_tol=0.01)
            or math.isclose(own, value * 1e3, rel_tol=0.01)
        )
        return set().union(*near)

    def _match(self, row: Row) -> Key:
        usual = ("subject", "ear", "stimulus", "frequency", "event")
        given = {k: v for k, v in row.items() if v and (k in self._known or label_name(k) in usual)}
        holders = sorted((self._holding(*cell) for cell in given.items()), key=len)
        found = set.intersection(*holders) if holders else set(self._columns)
        if len(found) > 1:
            # An empty cell fits best a series that lacks the label, as a click lacks a frequency.
            empty = {name for name, cell in row.items() if not cell}
            found = {key for key in found if not empty & self._columns[key]} or found
        what = ", ".join(f"{name} {cell}" for name, cell in given.items()) or "a row without labels"
        if not found:
            raise ValueError(f"no series matches {what}")
        if len(found) > 1:
            raise ValueError(f"{len(found)} series match {what}, so add the labels that differ")
        return found.pop()

    def _check(self, row: Row, key: Key, line: int) -> None:
        if any(cell for name, cell in row.items() if name.startswith("#")):
            raise ValueError("it has cells under no heading, perhaps from a decimal comma")
        if not row.get("wave"):
            level, tested = _value(row, "threshold"), self._levels[key]
            if level and tested and not min(tested) - _BEYOND <= level <= max(tested) + _BEYOND:
                raise ValueError(
                    f"the threshold {level:g} lies far from the tested levels, "
                    f"{min(tested):g} to {max(tested):g} dB"
                )
            if (cell := row.get("threshold", "")).lower() in _VAGUE and not row.get("review"):
                what = f"the threshold '{cell}'" if cell else "an empty threshold"
                self.problems.append(f"{FILE}, line {line}: {what} is taken as no response.")
            return
        _wave(row)
        _level(row, self._levels[key])
        if "latency_ms" not in row:
            raise ValueError("a wave needs the column latency_ms")
        _value(row, "latency_ms")

    def verdicts(self, load: Callable[[str], Result] | None = None) -> list[Verdict]:
        """Every series with its corrections."""
        return [self.verdict(series, load) for series in self.series]

    def verdict(self, series: Series, load: Callable[[str], Result] | None = None) -> Verdict:
        """One series with its corrections. Moved waves need ``load``, which gives its result."""
        if not (rows := self.rows.get(_key(series))):
            return Verdict(series)
        rows = sorted(rows, key=lambda row: spelled(row.get("reviewer", "")) == CONSENSUS)
        opinions, latencies, stale = _parsed(series, rows)
        rivals = _rival_marks(series, rows)
        if not (latencies and load):
            return Verdict(series, opinions, {}, stale, rivals)
        marks, troughs = SeriesTraces(load(series.recording), series).measured(latencies)
        return Verdict(series, opinions, marks, stale, rivals, troughs)

    def latencies(self, series: Series) -> Latencies:
        """Where the reviewers last put a series' waves."""
        return _parsed(series, self.rows.get(_key(series), []))[1]

    def own(self, series: Series, reviewer: str) -> list[Row]:
        """One person's rows for a series."""
        rows = self.rows.get(_key(series), [])
        return [row for row in rows if spelled(row.get("reviewer", "")) == spelled(reviewer)]

    def work(self, series: Series, reviewer: str) -> tuple[Opinion | None, Latencies, bool]:
        """One person's threshold and waves, and whether they must see the series again."""
        opinions, latencies, stale = _parsed(series, self.own(series, reviewer))
        last = opinions[-1] if opinions else None
        return last, latencies, stale or bool(last and last.stale)

    def version(self, series: Series, reviewer: str) -> str:
        """Changes whenever what one person has said of a series does."""
        opinion, latencies, _ = self.work(series, reviewer)
        return hashlib.sha256(repr((opinion, sorted(latencies.items()))).encode()).hexdigest()[:16]

    def replace(
        self, series: Series, reviewer: str, opinion: Opinion | None, latencies: Latencies
    ) -> None:
        """Write what one person now says of a series. All other rows stay as they are."""
        if (sheet := self.sheet) is None:
            raise InputError(self.problems[0])
        if not self._columns:
            self._index()
        names = {"recording": series.recording} if series.recording else {}
        names |= {
            k: v for k, v in series.cells.items() if k.removeprefix("label_") in series.labels
        }
        named = {_column(name): _text(value) for name, value in names.items()}
        alike = [self._holding(*cell) for cell in named.items()]
        if len(set(self._columns).intersection(*alike)) > 1:
            named["node"] = series.node or ""
        said = [_threshold_cells(series, opinion)] if opinion else []
        said += [_wave_cells(series, *key, latency) for key, latency in latencies.items()]
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        old = self.own(series, reviewer)
        # What a person wrote in columns of their own stays with the row that it was in.
        before = {_subject(row, series): row for row in old}
        blank = dict.fromkeys([*self._labels(), *named, "threshold", "reviewer", "reason"], "")
        stamp = {"reviewer": reviewer, "reviewed": now, "review_format": "1"}
        new = [blank | before.get(_subject(row, series), {}) | named | stamp | row for row in said]
        sheet.rows = [row for row in sheet.rows if not any(row is gone for gone in old)] + new
        try:
            # A spreadsheet that was open meanwhile can save over the file, but not over this.
            with self.path.with_name("review-history.jsonl").open("a", encoding="utf-8") as log:
                log.write(json.dumps({**stamp, "before": old, "after": new}) + "\n")
            sheet.write()
        finally:
            self.read()

    def _labels(self) -> list[str]:
        """The columns that any series needs."""
        names = dict.fromkeys(["recording"] * any(s.recording for s in self.series))
        names |= {
            k: None for s in self.series for k in s.cells if k.removeprefix("label_") in s.labels
        }
        return [_column(name) for name in names]


def _text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)


def _threshold_cells(series: Series, opinion: Opinion) -> Row:
    status = Verdict(series, [opinion]).status
    return {
        "threshold": "" if opinion.excluded else _text(opinion.threshold),
        "reason": opinion.reason,
        "review": status,
        "computed": _text(series.threshold),
    }


def _wave_cells(series: Series, wave: str, level: float, latency: float | None) -> Row:
    computed = _computed_ms(series, wave, level)
    return {
        "wave": _written(wave),
        "level": _text(level),
        "latency_ms": _text(None if latency is None else round(latency * 1e3, 4)),
        "review": "removed" if latency is None else "moved",
        "computed": _text(computed),
        **({} if wave in WAVES else {"review_format": str(REVIEW_FORMAT)}),
    }


def _computed_ms(series: Series, wave: str, level: float) -> float | None:
    latency = series.computed(wave, level)
    return None if latency is None else round(latency * 1e3, 4)


def _written(point: str) -> str:
    return point.upper().replace("TROUGH", "trough")


def _subject(row: Row, series: Series) -> tuple[str, float] | None:
    """The wave and level that a row is about; None for the threshold."""
    return (_wave(row), _level(row, series.levels)) if row.get("wave") else None


def _value(row: Mapping[str, str], name: str) -> float | None:
    cell = " ".join(row.get(name, "").lower().split())
    if cell in (*_NO_RESPONSE, *_EXCLUDED):
        return None
    if (found := number(re.sub(r" ?(db( [a-z ]+)?|ms)$", "", cell))) is None:
        raise ValueError(f"{name} is '{row[name]}', which is neither a number nor 'none'")
    return found


def _wave(row: Row) -> str:
    found = re.fullmatch(r"(?:wave|p|(n))? *(\w+)( +trough)?", row["wave"].lower().strip())
    name = found and dict(zip("12345", WAVES, strict=True)).get(found[2], found[2])
    if not (found and name in WAVES):
        raise ValueError(f"the wave '{row['wave']}' is none of I to V, nor such as 'I trough'")
    return TROUGHS[name] if found[1] or found[3] else name


def _level(row: Row, levels: Collection[float]) -> float:
    """The tested level that a row names, perhaps rounded."""
    if (given := _value(row, "level")) is not None and levels:
        nearest = min(levels, key=lambda level: abs(level - given))
        if abs(nearest - given) <= 0.5:
            return nearest
    raise ValueError(f"the series has no level '{row.get('level', '')}'")


def _changed(row: Row, now: float | None) -> bool:
    """Whether the computed answer is no longer the one that the person saw."""
    return bool(row.get("computed")) and not same(number(row["computed"]), now)


def _rival_marks(series: Series, rows: list[Row]) -> list[str]:
    places: dict[tuple[str, float], dict[str, float | None]] = {}
    for row in rows:
        if (subject := _subject(row, series)) and spelled(row.get("reviewer", "")) != CONSENSUS:
            places.setdefault(subject, {})[row.get("reviewer", "").casefold()] = _value(
                row, "latency_ms"
            )
    return [
        f"wave {_written(wave)} at {level:.0f} dB: "
        + ", ".join(
            f"{who or 'unnamed'} {'none' if at is None else f'{at:.2f} ms'}"
            for who, at in own.items()
        )
        for (wave, level), own in places.items()
        if not all(same(*pair) for pair in combinations(own.values(), 2))
    ]


def _parsed(series: Series, rows: list[Row]) -> tuple[list[Opinion], Latencies, bool]:
    """Each reviewer's last threshold, the waves' last places, and whether a wave has changed."""
    opinions: dict[Any, Opinion] = {}
    latencies: Latencies = {}
    stale = False
    for row in rows:
        if subject := _subject(row, series):
            found = _value(row, "latency_ms")
            latencies[subject] = None if found is None else found / 1e3
            stale |= _changed(row, _computed_ms(series, *subject))
            continue
        reviewer, level = row.get("reviewer", ""), _value(row, "threshold")
        excluded = bool({row.get(k, "").lower() for k in ("review", "threshold")} & {*_EXCLUDED})
        opinions.pop(spelled(reviewer), None)
        opinions[spelled(reviewer)] = Opinion(
            reviewer,
            None if excluded else level,
            excluded,
            row.get("reason", ""),
            _changed(row, series.threshold),
        )
    return list(opinions.values()), latencies, stale
