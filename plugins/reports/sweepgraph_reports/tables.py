"""Results as tidy tables, in SI units, with any reviewed values beside the computed ones."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import sweepgraph
from sweepgraph import InputError, Result, Writer, wording

from .cells import csv_lines, write_csv
from .corrections.matching import Corrections
from .corrections.verdict import Verdict, unsettled
from .series import Series, series_of


def result_rows(result: Result, verdicts: Sequence[Verdict] = ()) -> list[dict[str, Any]]:
    """A row for each condition, with its series' threshold and the values of the whole run."""
    whole = {"level_unit": result.level_unit, "simulated": result.simulated}
    whole |= {f"detail_{key}": value for key, value in result.details.items()}
    whole |= wording.flat_values(result.values)
    thresholds: dict[int, list[dict[str, Any]]] = {}
    for place, (found, outcomes) in enumerate(result.series()):
        cells = {
            "threshold": found.threshold,
            "reviewed_threshold": verdicts[place].reviewed if verdicts else None,
            "threshold_note": found.note,
            "threshold_method": found.method,
            "threshold_node": found.node,
        }
        if interval := wording.read(found).interval:
            unit = wording.threshold_unit([found], result.level_unit)
            cells |= {"threshold_lower_90": interval[0], "threshold_upper_90": interval[1]}
            cells["threshold_unit"] = unit
        for outcome in outcomes:
            thresholds.setdefault(id(outcome), []).append(cells)
    rows = []
    for outcome in result.conditions:
        row = {"graph": result.graph, **wording.flat_row(outcome)}
        own = thresholds.get(id(outcome), [])
        for cells in own:
            prefix = f"{cells['threshold_node']}." * (len(own) > 1)
            row = _joined(row, {prefix + key: value for key, value in cells.items()}, "node")
        rows.append(row | {f"value_{key}" if key in row else key: v for key, v in whole.items()})
    return [sweepgraph.plain(row) for row in rows or [{"graph": result.graph, **whole}]]


def _joined(row: Mapping[str, Any], cells: Mapping[str, Any], after: str) -> dict[str, Any]:
    items = [(f"value_{key}" if key in cells else key, value) for key, value in row.items()]
    at = list(row).index(after) + 1
    return dict([*items[:at], *cells.items(), *items[at:]])


def threshold_rows(verdicts: Iterable[Verdict]) -> Iterator[dict[str, Any]]:
    """A row for each series. ``final_threshold`` is the reviewed one, or else the computed."""
    for verdict in verdicts:
        series = verdict.series
        yield {
            **series.cells,
            "threshold": series.threshold,
            "reviewed_threshold": verdict.reviewed,
            "note": series.note,
            "final_threshold": verdict.final,
            "level_unit": series.level_unit,
            **({"threshold_unit": series.threshold_unit} if series.threshold_unit else {}),
            **dict(zip(("lower_90", "upper_90"), series.interval or (), strict=False)),
            "upper_bound": series.upper_bound,
            "highest_level": max(series.levels, default=None),
            "doubtful": series.doubtful,
            "method": series.method,
            "node": series.node,
            **({"wave_i_slope": series.slope} if "i" in series.waves else {}),
            **({"final_wave_i_slope": verdict.slope} if "i" in series.waves else {}),
            **({"waves_doubt": series.waves_doubt} if series.waves else {}),
            "simulated": series.simulated,
            "review": verdict.status,
            "reviewer": verdict.reviewer,
            "reason": verdict.reason,
            **{f"threshold_by_{name}": text for name, text in verdict.opinions.items()},
        }


def wave_rows(verdicts: Iterable[Verdict]) -> Iterator[dict[str, Any]]:
    """A row for each wave at each level of each series, empty where the wave is not visible."""
    nothing = None, None
    for verdict in verdicts:
        series, cells = verdict.series, verdict.series.cells
        for wave, finals in verdict.final_waves.items():
            computed = series.waves.get(wave) or [None] * len(finals)
            troughs = dict(
                zip(series.levels, series.troughs.get(wave) or [None] * len(finals), strict=True)
            )
            for level, mark, final in zip(series.levels, computed, finals, strict=True):
                seen = verdict.status or (wave, level) in verdict.marks
                trough = troughs[level] if mark else None
                marks = mark or nothing, (final if seen else None) or nothing, final or nothing
                yield {
                    **cells,
                    "level": level,
                    "wave": wave.upper(),
                    "latency": marks[0][0],
                    "reviewed_latency": marks[1][0],
                    "amplitude": marks[0][1],
                    "reviewed_amplitude": marks[1][1],
                    "final_latency": marks[2][0],
                    "final_amplitude": marks[2][1],
                    "review": verdict.wave_status(wave, level),
                    "trough_latency": trough,
                    "final_trough_latency": final and verdict.trough(wave, level),
                }


def interval_rows(verdicts: Sequence[Verdict]) -> Iterator[dict[str, Any]]:
    """A row for each level with waves: their final intervals, ratios and the ears' difference."""
    from sweepgraph_features.waves.measures import derived, less_other_ear

    ears: dict[Any, list[Verdict]] = {}
    for verdict in verdicts:
        ears.setdefault(_but_for_the_ear(verdict.series), []).append(verdict)
    for verdict in (own for own in verdicts if own.final_waves):
        series, cells = verdict.series, verdict.series.cells
        pair = ears[_but_for_the_ear(series)]
        sides = {own.series.about.get("ear") for own in pair}
        other = pair[pair[0] is verdict] if len(pair) == 2 and sides == {"left", "right"} else None
        for level in series.levels:
            found = derived(values := verdict.values_at(level))
            if other and level in other.series.levels:
                theirs = other.values_at(level)
                found |= less_other_ear(values | found, theirs | derived(theirs))
            if found:
                yield {**cells, "level": level, **found}


def _but_for_the_ear(series: Series) -> tuple[Any, ...]:
    """What the two ears of one animal, visit and sound share. Without a name, that is a file."""
    shared = {k: str(v) for k, v in series.about.items() if k != "ear" and "_in_" not in k}
    return (
        series.node,
        "subject" in shared or len(shared) > len(series.labels) or series.recording,
        *shared.items(),
    )


def disagreement_rows(verdicts: Iterable[Verdict]) -> Iterator[dict[str, Any]]:
    """A row for each series on which the reviewers disagree, or did."""
    for verdict in verdicts:
        if verdict.contested:
            yield {
                **verdict.series.cells,
                "threshold": verdict.series.threshold,
                **{f"threshold_by_{name}": text for name, text in verdict.opinions.items()},
                "waves": "; ".join(verdict.rival_marks),
                "final_threshold": verdict.final,
                "review": "disputed" if verdict.disputed else "settled",
            }


def write_if_any(path: Path, rows: Iterator[Mapping[str, Any]]) -> None:
    """Write a table, or remove an earlier one if there are no rows."""
    if (first := next(rows, None)) is not None:
        write_csv(path, chain([first], rows))
        return
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def write_each(steps: Iterable[Callable[[], None]]) -> None:
    """A table that is locked, as while Excel has it open, keeps no other from being written."""
    errors = []
    for step in steps:
        try:
            step()
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("; ".join(errors))


def write_series_tables(folder: Path, verdicts: Sequence[Verdict]) -> None:
    """Write ``thresholds.csv``, and any tables of waves, intervals and disagreements."""
    heading = "recording", "threshold", "reviewed_threshold", "note"
    write_each(
        [
            partial(write_csv, folder / "thresholds.csv", threshold_rows(verdicts), heading),
            partial(write_if_any, folder / "waves.csv", wave_rows(verdicts)),
            partial(write_if_any, folder / "intervals.csv", interval_rows(verdicts)),
            partial(write_if_any, folder / "disagreements.csv", disagreement_rows(verdicts)),
        ]
    )


def reviewed(result: Result, folder: Path) -> tuple[list[Verdict], list[str]]:
    """A single run's series with the folder's corrections, and what is wrong with that file."""
    series: list[Series] = series_of(result)
    corrections = Corrections(folder, series)
    verdicts = corrections.verdicts(lambda _: result)
    return verdicts, corrections.problems + unsettled(verdicts)


class ResultsCsv(Writer):
    """The table of conditions."""

    name = "results.csv"

    def render(self, result: Result) -> str:
        return to_csv(result_rows(result))

    def write(self, result: Result, folder: Path) -> None:
        verdicts, problems = reviewed(result, folder)
        for text in problems:
            logging.getLogger("sweepgraph").warning(text)
        write_csv(folder / self.name, result_rows(result, verdicts))


class ThresholdsCsv(Writer):
    """The table of thresholds, if there are any."""

    name = "thresholds.csv"

    def write(self, result: Result, folder: Path) -> None:
        if result.thresholds:
            write_csv(folder / self.name, threshold_rows(reviewed(result, folder)[0]))


class WavesCsv(Writer):
    """The table of each series' waves, if there are any."""

    name = "waves.csv"

    def write(self, result: Result, folder: Path) -> None:
        verdicts, _ = reviewed(result, folder)
        if any(verdict.final_waves for verdict in verdicts):
            write_csv(folder / self.name, wave_rows(verdicts))


class IntervalsCsv(Writer):
    """The table of intervals and ratios, if there are any."""

    name = "intervals.csv"

    def write(self, result: Result, folder: Path) -> None:
        write_if_any(folder / self.name, interval_rows(reviewed(result, folder)[0]))


def to_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """Rows as CSV, with a column for every key that any of them has."""
    return "".join(csv_lines(sweepgraph.plain(row) for row in rows))
