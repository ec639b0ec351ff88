"""A folder under review: what the page is shown, and what it may change."""

import hashlib
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import InputError, Result, SweepgraphError, wording

from ..corrections.matching import Corrections
from ..corrections.traces import Latencies, SeriesTraces
from ..corrections.verdict import CONSENSUS, Opinion, Verdict, agreement
from ..page import Report
from ..series import TROUGHS, WAVES, Series, series_of
from ..study import own_reports
from ..study.folder import Study
from ..study.summary import write_page
from ..tables import ResultsCsv, write_each, write_series_tables

# In blind mode, these say what was played and nothing of the animal.
_NEUTRAL = ("stimulus", "frequency", "f1", "f2", "rate")
_MOST_POINTS = 600
# A response that is one spectral line: its value, its noise, their factor, and the axis's label.
_LINES = (
    ("product_level", "noise_floor", 1.0, "Product at 2·f1 − f2 (dB)"),
    ("amplitude", "noise", 1e9, "Amplitude (nV)"),
)


class ChangedError(Exception):
    """What the page last saw of a series is no longer what the folder holds."""


class Desk:
    """The series of a run or a study, with their corrections. Any thread may call it.

    Attributes:
        behind: Why the tables lack the latest corrections, while they do.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.study = folder, None
        self.load: Callable[[str], Result]
        if (folder / "cohort.json").is_file():
            self.study = Study.open(folder)
            self.series, self.load = list(self.study), self.study.result
            self._source = folder / "series.jsonl"
        elif (folder / "result.json").is_file():
            if (folder.parent.parent / "cohort.json").is_file():
                raise InputError(f"{folder} is part of a study: review {folder.parent.parent}")
            result = Result.load(folder)
            self.series, self.load = series_of(result), lambda _: result
            self._source = folder / "result.json"
        else:
            raise InputError(f"{folder} holds no result. Give the --out folder of a run or cohort.")
        if not self.series:
            raise InputError(f"{folder} holds no level series with a threshold to review")
        self.corrections = Corrections(folder, self.series)
        self.behind: str | None = None
        self._lock = threading.Lock()
        self._computed, self._read = _stamp(self._source), _stamp(self.corrections.path)

    def refresh(self) -> bool:
        """Read the corrections again if someone else has changed them, and say whether."""
        with self._lock:
            before, self._read = self._read, _stamp(self.corrections.path)
            if before != self._read:
                self.corrections.read()
            return before != self._read

    def _check_current(self) -> None:
        if _stamp(self._source) != self._computed:
            raise InputError("a new run has changed this folder. Start the review again.")

    def overview(self, reviewer: str, blind: bool) -> dict[str, Any]:
        """The list: what must be seen again, then the doubtful, then the rest."""
        with self._lock:
            verdicts = self.corrections.verdicts()
            rows = [self._entry(index, reviewer, blind) for index in range(len(self.series))]
            problems = self.corrections.problems
        if reviewer.casefold() == CONSENSUS:
            rows = [row for row in rows if verdicts[row["id"]].contested]
        if blind:
            rows.sort(key=lambda row: row["title"])
            problems = [f"{len(problems)} rows of review.csv need a look."] * bool(problems)
        else:
            doubts = [-_doubt(series) for series in self.series]
            rows.sort(key=lambda row: (row["status"] != "see again", doubts[row["id"]]))
        lines = agreement(verdicts)
        if disputed := sum(verdict.disputed for verdict in verdicts):
            lines.append(f"Disagreements to settle, with D: {disputed}.")
        return {"series": rows, "problems": problems, "agreement": lines}

    def _entry(self, index: int, reviewer: str, blind: bool) -> dict[str, Any]:
        series = self.series[index]
        opinion, _, stale = self.corrections.work(series, reviewer)
        status = Verdict(series, [opinion] if opinion else [], stale_marks=stale).status
        shown = {k: v for k, v in series.about.items() if v != "" and (k in _NEUTRAL or not blind)}
        parts = [_worded(name, value) for name, value in shown.items()]
        if blind:
            code = hashlib.sha256(f"{series.recording} {series.place}".encode()).hexdigest()[:5]
            status = "done" if status in ("accepted", "corrected") else status
            return {"id": index, "title": " · ".join([code, *parts]), "status": status}
        if "subject" not in shown and series.recording:
            parts.insert(0, series.recording)
        title = " · ".join(parts) or "all sweeps"
        return {"id": index, "title": title, "status": status, "doubtful": bool(_doubt(series))}

    def view(self, index: int, reviewer: str, blind: bool) -> dict[str, Any]:
        """A series' traces, one person's work on it and, unless blind, the computed answer."""
        self._check_current()
        series = self.series[index]
        result = self.load(series.recording)
        traces = SeriesTraces(result, series)
        outcomes = {row.condition["level"]: row for row in result.series()[series.place][1]}
        measured = [row.values for row in outcomes.values()]
        line = next((own for own in _LINES if any(own[1] in values for values in measured)), None)
        rows = []
        for level in sorted(series.levels, reverse=True):
            row: dict[str, Any] = {"level": level, **_curves(traces, level)}
            if line:
                values = (outcomes[level].values.get(name) for name in line[:2])
                row["line"] = [None if value is None else value * line[2] for value in values]
            if not blind:
                outcome, at = outcomes[level], series.levels.index(level)
                row |= {key: outcome.values.get(key) for key in ("evidence", "boundary")}
                row |= {"decision": outcome.decision, "sweeps": outcome.sweeps_used}
                row["waves"] = {w: m[0] for w, own in series.waves.items() if (m := own[at])}
                row["sizes"] = {w: m[1] for w, own in series.waves.items() if (m := own[at])}
                row["waves"] |= {
                    TROUGHS[w]: series.computed(TROUGHS[w], level) for w in row["sizes"]
                }
            rows.append(row)
        shown: dict[str, Any] = {
            "rows": rows,
            "window": traces.times[[0, -1]] if traces.tracker else None,
            "axis": line[3] if line and not traces.tracker else None,
            "unit": wording.level_unit(series.level_unit),
            "simulated": series.simulated,
        }
        if not blind:
            about = ", ".join(f"{name}: {value}" for name, value in series.cells.items())
            shown["computed"] = {"note": series.note, "waves": series.waves_doubt}
            if not series.unjudged:  # Or Enter would make a deaf ear of it.
                shown["computed"]["threshold"] = series.threshold
            shown["about"] = f"{about} · from {series.method} · {series.node or 'threshold'}"
        with self._lock:
            verdict = self.corrections.verdict(series)
            if reviewer.casefold() == CONSENSUS:
                shown["answers"] = verdict.answers
                if verdict.independent and not verdict.thresholds_differ:
                    shown["agreed"] = _said(verdict.independent[0])
                for (wave, level), latency in self.corrections.latencies(series).items():
                    next(row for row in rows if row["level"] == level).setdefault("waves", {})[
                        wave
                    ] = latency
            elif verdict.given and verdict.given[-1].settles:
                shown["settled"] = str(verdict.given[-1])
            return shown | self._work(index, reviewer, blind)

    def _work(self, index: int, reviewer: str, blind: bool) -> dict[str, Any]:
        series = self.series[index]
        opinion, latencies, _ = self.corrections.work(series, reviewer)
        measured = []
        if latencies:
            marks, troughs = self._traces(index).measured(latencies)
            measured = [[*key, troughs.get(key), mark and mark[1]] for key, mark in marks.items()]
        return {
            **self._entry(index, reviewer, blind),
            "version": self.corrections.version(series, reviewer),
            "measured": measured,
            "work": {
                "opinion": opinion and _said(opinion),
                "marks": [[wave, level, at] for (wave, level), at in latencies.items()],
            },
        }

    def _traces(self, index: int) -> SeriesTraces:
        return SeriesTraces(self.load(self.series[index].recording), self.series[index])

    def _moved(self, index: int, reviewer: str) -> Latencies:
        with self._lock:
            return self.corrections.work(self.series[index], reviewer)[1]

    def renumber(self, index: int, reviewer: str, by: int, shift: float | None) -> list[list[Any]]:
        """Every mark, once the first wave has moved ``by`` a wave, or else by a ``shift``."""
        traces = self._traces(index)
        if (anchor := traces.anchor(self._moved(index, reviewer))) is None:
            raise InputError(f"Mark wave {traces.species.anchor.upper()} first.")
        if (new := traces.neighbour(anchor, by) if shift is None else anchor + shift) is None:
            raise InputError(f"There is no peak a wave {'later' if by > 0 else 'earlier'}.")
        return [[*key, latency] for key, latency in traces.renumbered(new).items()]

    def alike(self, index: int, reviewer: str) -> dict[str, Any]:
        """The ``shift`` that a person gave wave I, and the untouched series with that mistake."""
        traces, found = self._traces(index), []
        was, now = traces.anchor({}), traces.anchor(self._moved(index, reviewer))
        if was is None or now is None or abs(now - was) < traces.species.reach:
            return {"shift": None, "series": []}
        name, near = traces.species.anchor, 1.5 * traces.species.spread
        for other, series in enumerate(self.series):
            marked = (series.computed(name, db) for db in sorted(series.levels, reverse=True))
            top = next(filter(None, marked), None)
            if top is None or abs(top - was) > near or self._moved(other, reviewer):
                continue
            if self._traces(other).has_peak(top + now - was):
                found.append(other)
        return {"shift": now - was, "series": found}

    def follow(self, index: int, level: float, latency: float) -> list[tuple[float, float]]:
        """Where a wave that lies at ``latency`` in one level lies in each quieter one."""
        traces = self._traces(index)
        if traces.tracker is None or level not in traces.levels:
            return []
        start = traces.levels.index(level)
        found = traces.tracker.follow(latency, start)[:, 0].tolist()
        return list(zip(traces.levels, found, strict=True))[start + 1 :]

    def save(
        self,
        index: int,
        reviewer: str,
        blind: bool,
        version: str,
        opinion: Opinion | None,
        latencies: Latencies,
    ) -> dict[str, Any]:
        """Store one person's work on a series, unless that has changed since ``version``."""
        import filelock

        self._check_current()
        series = self.series[index]
        points = *WAVES, *TROUGHS.values()
        if any(point not in points or level not in series.levels for point, level in latencies):
            raise InputError("the series has no such wave or level")
        # Another reviewer may have a page of their own open on this folder.
        with self._lock, filelock.FileLock(self.folder / ".review.lock", timeout=10, mode=0o666):
            if _stamp(self.corrections.path) != self._read:
                self.corrections.read()
            if self.corrections.version(series, reviewer) != version:
                raise ChangedError
            self.corrections.replace(series, reviewer, opinion, latencies)
            self._read = _stamp(self.corrections.path)
            return self._work(index, reviewer, blind)

    def publish(self, everything: bool) -> bool:
        """Bring the tables of series up to date, and with ``everything`` the rest too.

        It says whether that worked. If not, ``behind`` says why.
        """
        try:
            self._check_current()
            if self.study:
                findings = self.study.write_tables(conditions=everything)
                self.behind = None
                if everything:
                    write_page(self.study, findings)
                    for task in own_reports.due(
                        self.study, findings.verdicts, missing=False
                    ).values():
                        own_reports.write(task)
                return True
            verdicts = Corrections(self.folder, self.series).verdicts(self.load)
            writers = (ResultsCsv, Report) if everything else (ResultsCsv,)
            steps = [partial(writer().write, self.load(""), self.folder) for writer in writers]
            write_each([partial(write_series_tables, self.folder, verdicts), *steps])
        except (SweepgraphError, OSError) as error:
            self.behind = (
                f"The corrections are in review.csv, but the tables are not up to date: {error}. "
                "If a spreadsheet has one open, close it there."
            )
            return False
        self.behind = None
        return True


def _doubt(series: Series) -> float:
    """Above 0 if a person should look. A doubt about the waves' numbers comes first."""
    return 2.0 if series.waves_doubt else max(series.doubt, 0.01) * series.doubtful


def _worded(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if name == "frequency":
        return f"{value:.0f} Hz"
    return f"{name} {value:.5g} Hz" if name in _NEUTRAL else f"{value:g}"


def _said(opinion: Opinion) -> dict[str, Any]:
    return {key: getattr(opinion, key) for key in ("threshold", "excluded", "reason")}


def _stamp(path: Path) -> str | None:
    """Changes with a file's content, even within one tick of a coarse clock."""
    try:
        return hashlib.sha1(path.read_bytes(), usedforsecurity=False).hexdigest()
    except OSError:
        return None


def _curves(traces: SeriesTraces, level: float) -> dict[str, Any]:
    """A level's average and its halves, in µV, and its peaks."""
    if traces.tracker is None or level not in traces.levels:
        return {"curves": {}, "peaks": [], "troughs": []}
    row = traces.levels.index(level)
    points = np.linspace(traces.times[0], traces.times[-1], min(len(traces.times), _MOST_POINTS))
    curves = {name: traces.curve(row, name) for name in ("mean", "a", "b")}
    halves = np.isfinite(curves["b"]).all()
    return {
        "curves": {
            name: [float(f"{v:.4g}") for v in np.interp(points, traces.times, curve * 1e6)]
            for name, curve in curves.items()
            if halves or name == "mean"
        },
        "peaks": traces.turns(row, 1),
        "troughs": traces.turns(row, -1),
    }
