"""The tables of waves and peaks, and how they lie against a lab's normal ranges."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sweepgraph import Condition, LevelSeries, Result, wording
from sweepgraph_features.waves.measures import derived, less_other_ear
from sweepgraph_features.waves.normal import Range, ranges_of

from ..measures import MEASURES, has
from ..series import WAVES
from .parts import Answer, Table, capital, in_order, what_differs

_PEAKS = ("p1_latency", "n1_latency", "p2_latency", "n1_p2_amplitude")
_BETWEEN = {
    "wave_i_latency": "interaural_i_latency",
    "wave_v_latency": "interaural_v_latency",
    "i_v_interval": "interaural_i_v_interval",
}
_OUTSIDE = "↑ above, ↓ below the lab's normal range, which stands in brackets."
_MOST_NAMED = 3
_LONG = 5e-4  # seconds, from which a stimulus's end is not its onset


def wave_values(result: Result) -> dict[Condition, dict[str, Any]]:
    """The waves of each row that has any. Intervals are derived anew, as waves may be moved."""
    found = {}
    for row in result.conditions:
        waves = {
            name: value
            for name, value in row.values.items()
            if name in MEASURES and (name.startswith("wave_") or name in _PEAKS)
            if value is not None and math.isfinite(value)
        }
        if any(name.endswith("latency") for name in waves):
            found[row.condition] = waves | derived(waves)
    return found


def _differences(values: Mapping[Condition, Mapping[str, Any]]) -> dict[Condition, dict[str, Any]]:
    """The right ear's values less the left's, by the sound that both had."""
    ears = {(c.without("ear"), wording.side(c)): own for c, own in values.items()}
    pairs = ((c, own, ears.get((c, "left"))) for (c, side), own in ears.items() if side == "right")
    found = {c: less_other_ear(right, left) for c, right, left in pairs if left}
    return {condition: own for condition, own in found.items() if own}


def normal_range(
    ranges: Sequence[Range], name: str, condition: Condition, unit: str
) -> Range | None:
    """The range that holds for a value, if the lab gave one."""
    return next((own for own in ranges if own.value == name and own.fits(condition, unit)), None)


def _limits(own: Range) -> str:
    low, high = map(MEASURES[own.value].number, (own.low, own.high))
    return f"{low} to {high}" if low and high else f"from {low}" if low else f"up to {high}"


def _mark(own: Range, value: float) -> str:
    """Judged as it is printed, so that no value seems to lie outside a limit that it equals."""
    shown = float(MEASURES[own.value].number(value)) / MEASURES[own.value].scale
    slack = 1e-9 * abs(shown)
    return "↑" if shown - slack > own.high else "↓" if shown + slack < own.low else ""


def _doubted(result: Result) -> set[Condition]:
    """The series whose waves are in doubt."""
    rows = {row.condition.series for row in result.conditions if row.values.get("waves_doubt")}
    return rows | {own.condition for own in result.thresholds if "artefact" in (own.note or "")}


def _long_stimuli(result: Result) -> bool:
    """Whether it matters that some pictures count from the stimulus's end."""
    both = (
        [r.values.get(f"wave_v_{k}latency") for k in ("", "offset_")] for r in result.conditions
    )
    return any(onset and offset and onset - offset > _LONG for onset, offset in both)


def _columns(result: Result, ranges: Sequence[Range]) -> list[str]:
    if has(result, "n1_latency"):
        return list(_PEAKS)
    latencies = [name for wave in WAVES if has(result, name := f"wave_{wave}_latency")]
    # Labs read wave I's size in animals, and wave V's in people.
    size = "wave_i_amplitude" if "wave_ii_latency" in latencies else "wave_v_amplitude"
    usual = [*latencies, *derived(dict.fromkeys(latencies, 0.0)), size]
    ranged = (own.value for own in ranges if not own.value.startswith("interaural"))
    return list(dict.fromkeys([*usual, *ranged]))


def wave_table(result: Result, levels: int | None = None) -> Iterator[Table]:
    """The waves at the highest ``levels`` of each series, and the difference between the ears."""
    values, unit = wave_values(result), result.level_unit
    ranges = ranges_of(result.traces_of("normal_ranges"))
    columns = _columns(result, ranges)

    def cell(condition: Condition, name: str, key: str, own: Mapping[str, Any]) -> str:
        text = MEASURES[name].number(own.get(key))
        if text and (normal := normal_range(ranges, key, condition, unit)):
            return f"{text}{_mark(normal, own[key])} ({_limits(normal)})"
        return text

    rows, sides, cut, doubted = [], [], False, _doubted(result)
    names = what_differs(condition.series for condition in values)
    for found, between in (values, False), (_differences(values), True):
        ranks = {
            s.at(level): n for s in LevelSeries.group(found).values() for n, level in enumerate(s)
        }
        series = {name: place for place, name in enumerate(in_order(c.series for c in found))}
        others = what_differs(series)
        for condition in sorted(found, key=lambda c: (series[c.series], ranks.get(c, 0))):
            if levels is not None and ranks.get(condition, 0) >= levels:
                cut = True
                continue
            keys = [_BETWEEN.get(name, "") if between else name for name in columns]
            cells = [
                cell(condition, n, k, found[condition]) for n, k in zip(columns, keys, strict=True)
            ]
            name = ", ".join(filter(None, ["right less left", others[condition.series]]))
            name = name if between else names[condition.series]
            level = wording.label_value("level", condition.get("level"))
            level += "*" if condition.series in doubted else ""
            rows.append([capital(name), level, *(c or ("" if between else "–") for c in cells)])
            sides.append(wording.side(condition))
    notes = ["– not seen."] if any("–" in row[2:] for row in rows) else []
    if any("(" in text for row in rows for text in row[2:]):
        notes.append(_OUTSIDE)
    if any(row[1].endswith("*") for row in rows):
        notes.append("* These may be misnamed, or no waves of a response.")
    if _long_stimuli(result):
        notes.append("Latencies count from the stimulus's onset.")
    if rows and any(name.endswith("interval") for name in columns):
        notes.append("Differences are taken before rounding.")
    if cut:
        notes.append("Lower levels follow in the details.")
    header = [
        "",
        f"level ({wording.level_unit(unit)})",
        *(MEASURES[n].heading.removeprefix("wave ") for n in columns),
    ]
    if rows:
        title = "Peaks" if has(result, "n1_latency") else "Waves"
        yield Table(title, header, rows, sides, [" ".join(notes)] if notes else [])


def stacked_answers(result: Result) -> Iterator[Answer]:
    """The size of each stacked response."""
    rows = {row.condition: row.values for row in result.conditions if "bands_stacked" in row.values}
    size, unit = MEASURES["wave_v_amplitude"], result.level_unit
    measured = wave_values(result) if rows else {}
    for condition, name in wording.told_apart(reversed(rows), unit).items():
        values = rows[condition]
        remark = f"of {values['bands_stacked']} of the {values['bands']} bands"
        if size.number(resampled := values.get("broadband_amplitude")):
            # The broadband row's own size was measured before resampling, and the tables give it.
            stimulus = str(condition.get("stimulus")).removeprefix("stacked ")
            broadband = measured.get(condition.with_labels(stimulus=stimulus), {})
            remark += f"; broadband {size.text(broadband.get('wave_v_amplitude', resampled))}"
        text = size.text(own) if size.number(own := values.get("wave_v_amplitude")) else "not seen"
        yield Answer(f"Stacked wave V ({name})", text, remark, wording.side(condition))


def normal_answers(result: Result) -> Iterator[Answer]:
    """Which values lie outside the lab's normal ranges, and which could not be compared."""
    if not (ranges := ranges_of(result.traces_of("normal_ranges"))):
        return
    values, unit = wave_values(result), result.level_unit
    every = {row.condition: values.get(row.condition, {}) for row in result.conditions}
    between = _differences(values)
    names = wording.told_apart([*every, *between], unit)
    outside, compared, unseen = [], 0, 0
    fitted = {c.series for c in every if any(own.fits(c, unit) for own in ranges)}
    passed_over = in_order({c.series for c in values} - fitted)
    for condition in in_order([*every, *between]):
        own = every.get(condition, {}) | between.get(condition, {})
        for normal in (r for r in ranges if r.fits(condition, unit)):
            if (value := own.get(normal.value)) is None:
                unseen += condition in every and not normal.value.startswith("interaural")
                continue
            compared += 1
            if _mark(normal, value):
                shown = MEASURES[normal.value]
                sense = " (right less left)" if normal.value.startswith("interaural") else ""
                text = f"{shown.name} {shown.text(value)}{sense}, {names[condition]}"
                outside.append(text.rstrip(", "))
    remarks = outside[:_MOST_NAMED]
    if more := outside[_MOST_NAMED:]:
        remarks.append(f"and {len(more)} more")
    if passed_over:
        named = wording.told_apart({c.series for c in every}, unit)
        which = ", ".join(filter(None, (named[own] for own in passed_over[:_MOST_NAMED])))
        remarks.append(f"no range is for the level, unit and sound of {which or 'this recording'}")
    text = f"{len(outside) or 'none'} of {compared} values outside" if compared else "none compared"
    if unseen:
        text += f"; {unseen} more could not be measured"
    if passed_over and compared:
        text += f"; {len(passed_over)} series not compared"
    if doubted := _doubted(result):
        text += "; the waves are in doubt"
    unsure = bool(outside or unseen or passed_over or doubted or not compared)
    yield Answer("The lab's normal ranges", text, "; ".join(remarks), unsure=unsure)
