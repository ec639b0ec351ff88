"""A lab's own normal ranges of the waves, from a small table."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field
from sweepgraph import Condition, InputError, Node, Sweeps, Trace, read_table, suggest

from .measures import INTERVALS
from .species import NAMES

# By a table's measure and unit, the name of the value.
_MEASURES = {
    **{(wave, "ms"): f"wave_{wave}_latency" for wave in NAMES},
    **{(wave, "µv"): f"wave_{wave}_amplitude" for wave in NAMES},
    **{(f"{first}-{last}", "ms"): f"{first}_{last}_interval" for first, last in INTERVALS},
    ("v/i", ""): "v_to_i_ratio",
    ("interaural v", "ms"): "interaural_v_latency",
    ("interaural i-v", "ms"): "interaural_i_v_interval",
}
_SCALES = {"ms": 1e-3, "µv": 1e-6, "": 1.0}
_REQUIRED, _OPTIONAL = ("measure", "low", "high", "unit"), ("level", "frequency", "stimulus")
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?) ?(.*)")
_THOUSANDS = re.compile(r"([1-9]\d{0,2})[,. '](\d{3})(?!\d)(?! ?k)")
_LEVEL_UNITS = ("", "db", "dbspl", "dbpespl", "dbnhl", "dbsl")
# Chosen: no limit of a brainstem wave lies beyond, so a larger one has another unit than it says.
_LARGEST = {"ms": 50, "µv": 100, "": 100}
# Calibrated levels and a file's frequencies miss their nominal values by this much.
_LEVEL_SLACK, _FREQUENCY_SLACK = 0.5, 0.02


class Range(NamedTuple):
    """The limits of one value, in SI units. NaN and empty text stand for what is not given."""

    value: str
    low: float
    high: float
    level: float
    level_unit: str
    frequency: float
    stimulus: str

    def fits(self, condition: Condition, level_unit: str) -> bool:
        """Whether it is meant for a sound. Without a frequency, it is for broadband sounds."""
        level, frequency = condition.level, condition.get("frequency")
        if isinstance(frequency, float):
            same = math.isclose(frequency, self.frequency, rel_tol=_FREQUENCY_SLACK)
        else:
            same = math.isnan(self.frequency)
        if not math.isnan(self.level):
            same &= level is not None and abs(level - self.level) <= _LEVEL_SLACK
            same &= level_unit == "unknown" or self.level_unit in ("", _compact(level_unit))
        stimulus = _compact(condition.get("stimulus", self.stimulus))
        return same and not condition.control and self.stimulus in ("", stimulus)

    def overlaps(self, other: "Range") -> bool:
        """Whether both could be meant for one measurement."""
        return (
            self.value == other.value
            and not abs(self.level - other.level) > 2 * _LEVEL_SLACK
            and math.isnan(self.frequency) == math.isnan(other.frequency)
            and not abs(self.frequency / other.frequency - 1) > 2 * _FREQUENCY_SLACK
            and len({self.stimulus, other.stimulus} - {""}) < 2
            and len({self.level_unit, other.level_unit} - {""}) < 2
        )


def _compact(text: object) -> str:
    return re.sub(r"[\s_.]", "", str(text).lower())


def _quantity(row: Mapping[str, str], column: str, units: Iterable[str]) -> tuple[float, str]:
    """A cell's number, NaN if it is empty, and the unit behind it."""
    if not (text := " ".join(row.get(column, "").lower().replace("−", "-").split())):
        return math.nan, ""
    text = _THOUSANDS.sub(r"\1\2", text) if column == "frequency" else text
    found = _NUMBER.fullmatch(text)
    if not found or _compact(found[2]) not in units:
        raise ValueError(f"the {column} '{row[column]}' is no number, or has a wrong unit")
    return float(found[1].replace(",", ".")), _compact(found[2])


def _range(row: Mapping[str, str]) -> Range:
    measure = re.sub(r" ?[-–—−] ?", "-", " ".join(row["measure"].lower().split()))
    measure, unit = measure.replace("wave ", ""), re.sub("^[uμ]v$", "µv", row["unit"].lower())
    if not (units := [own for name, own in _MEASURES if name == measure]):
        known = dict.fromkeys(
            name.upper().replace("INTERAURAL", "interaural") for name, _ in _MEASURES
        )
        raise ValueError(f"there is no measure '{row['measure']}'. Use one of {', '.join(known)}")
    if unit not in units:
        wanted = " or ".join(own.replace("v", "V") or "empty" for own in units)
        raise ValueError(f"the unit of {row['measure']} must be {wanted}, not '{row['unit']}'")
    low, high = (_quantity(row, column, ("", unit))[0] for column in ("low", "high"))
    if (math.isnan(low) and math.isnan(high)) or low >= high:
        raise ValueError("it needs a low or a high limit, and low must be below high")
    if any(abs(limit) > _LARGEST[unit] or 0 < abs(limit) < 0.02 for limit in (low, high)):
        raise ValueError(f"these are no limits in {row['unit'] or 'a ratio'}: check the unit")
    if measure.startswith("interaural") and math.isnan(low):
        low = -high
    level, level_unit = _quantity(row, "level", _LEVEL_UNITS)
    frequency, hertz = _quantity(row, "frequency", ("", "hz", "khz"))
    if (frequency := frequency * (1000 if hertz == "khz" else 1)) < 100:
        raise ValueError(f"the frequency '{row['frequency']}' is taken as Hz: write 8000 or 8 kHz")
    return Range(
        _MEASURES[measure, unit],
        low * _SCALES[unit],
        high * _SCALES[unit],
        level,
        "" if level_unit == "db" else level_unit,
        frequency,
        _compact(row.get("stimulus", "")),
    )


def read_ranges(path: Path, warn: Callable[[str], None]) -> list[Range]:
    """The rows of a table of normal ranges."""
    if not path.is_file():
        raise InputError(f"there is no file {path} of normal ranges")
    rows, found = read_table(path, _REQUIRED, warn=warn), []
    if not rows:
        raise InputError(f"{path} holds no ranges")
    # A column such as age or sex would make a range seem to hold for everyone.
    for name in sorted(rows[0].keys() - {*_REQUIRED, *_OPTIONAL, "note", "source"}):
        hint = suggest(name, (*_OPTIONAL, "note", "source"))
        raise InputError(f"{path} has the column '{name}', which would be ignored. {hint}")
    for number, row in enumerate(rows, start=1):
        try:
            found.append(_range(row))
        except ValueError as error:
            raise InputError(f"{path}, range {number}: {error}") from None
    for (i, one), (j, other) in combinations(enumerate(found, start=1), 2):
        if one.overlaps(other):
            raise InputError(f"{path}: ranges {i} and {j} are for the same measure and sound")
    return found


def ranges_of(traces: Iterable[Trace]) -> list[Range]:
    """What ``normal_ranges`` traces hold."""
    columns = ([trace.data[name].tolist() for name in Range._fields] for trace in traces)
    return [Range(*row) for own in columns for row in zip(*own, strict=True)]


class NormalRanges(Node):
    """Reads a lab's normal ranges of the waves, which the report then compares and draws."""

    name = "normal_ranges"
    per_condition = False
    file: Path | None = Field(
        None,
        description="A table with the columns `measure`, `low`, `high` and `unit`, and any of "
        "`level`, `frequency` and `stimulus`.",
    )

    def start(self) -> None:
        self.ranges = read_ranges(self.file, self.warn) if self.file else []
        self.used = False
        if self.file:
            self.run.files.append(self.file)

    def process(self, sweeps: Sweeps) -> None:
        for condition, _ in sweeps.by_condition() if self.ranges else ():
            self.used |= any(own.fits(condition, self.run.level_unit) for own in self.ranges)

    def finish(self) -> None:
        if not (self.file and self.ranges):
            return
        columns: dict[str, Any] = dict(
            zip(Range._fields, zip(*self.ranges, strict=True), strict=True)
        )
        self.trace("normal_ranges", **columns)
        if not self.used:
            self.warn(
                f"no normal range in {self.file.name} is for the sounds of this recording. Check "
                "the stimulus, the frequency, and the level with its unit"
            )
        elif self.run.level_unit == "unknown" and any(own.level_unit for own in self.ranges):
            self.warn("the levels are taken to have the unit of the normal ranges: they state none")
