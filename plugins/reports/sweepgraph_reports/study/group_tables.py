"""The tables of groups, shifts and comparisons, and the wide one for Prism."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from sweepgraph import wording

from ..series import column
from .comparisons import Comparison
from .design import group_name
from .groups import Ear, Groups, Key
from .roster import naturally
from .statistics import Sample, bound_name

Rows: TypeAlias = Iterator[dict[str, Any]]

# The SI unit, and the unit and factor for people.
WAVE_UNITS = {"wave_i_amplitude": ("V", "µV", 1e6), "wave_i_latency": ("s", "ms", 1e3)}


def shown_unit(groups: Groups, key: Key) -> tuple[str, float]:
    """A measure's unit for people, and the factor that leads to it."""
    if key.measure in WAVE_UNITS:
        return WAVE_UNITS[key.measure][1:]
    levels = wording.level_unit(groups.design.units[key.test])
    return levels if key.measure == "threshold" else "dB", 1.0


def _test(groups: Groups, test: str) -> dict[str, Any]:
    return {"graph": test} if len(groups.design.units) > 1 else {}


def _sound(key: Key) -> dict[str, Any]:
    return {"frequency" if isinstance(key.sound, float) else "stimulus": key.sound}


def _described(groups: Groups, ear: Ear) -> dict[str, Any]:
    """An ear's test, group and visit, under the table's own headings."""
    design, place, series = groups.design, ear.place, ear.verdict.series
    cells = _test(groups, place.test)
    if ", " in place.test:
        cells |= {"node": series.node, "level_unit": series.level_unit}
    cells |= {column(name): cell for name, cell in zip(design.columns, place.group, strict=True)}
    if design.visit:
        cells[column(design.visit)] = place.visit
    return cells | {
        name: series.labels[name]
        for name in ("f1", "f2", "rate")
        if name in series.labels and name not in cells
    }


def _joined(described: dict[str, Any], cells: dict[str, Any]) -> dict[str, Any]:
    """No column of the user's replaces a measurement."""
    own = cells.keys() - {"ear", "stimulus", "frequency"}
    return {f"label_{k}" if k in own else k: v for k, v in described.items()} | cells


def group_rows(groups: Groups) -> Rows:
    """A row for each group, visit and sound. ``mean_threshold`` is of the ears that responded."""
    members: dict[Key, list[Ear]] = {}
    for ear in groups.ears:
        members.setdefault(ear.key(), []).append(ear)
    for key, ears in members.items():
        sample, heard = groups.samples[key], Sample()
        for ear in ears:
            if not ear.silent:
                heard.add(ear.place.animal, ear.value)
        cells = {
            **({"stimulus": None} if "f2" in ears[0].verdict.series.labels else {}),
            **_sound(key),
            "n": sample.n,
            "mean": sample.mean,
            "sd": sample.spread("sd"),
            "sem": sample.spread("sem"),
            "bound": bound_name(sample.bounds),
            "animals": sample.n,
            "animals_in_mean": heard.n,
            "mean_threshold": heard.mean,
            "lower_95": heard.mean - heard.spread("ci"),
            "upper_95": heard.mean + heard.spread("ci"),
            "series": len(ears),
            "no_response": sum(ear.silent for ear in ears),
            "at_lowest_level": sum(ear.at_lowest_level for ear in ears),
            "mean_at_least": sample.mean,
        }
        yield _joined(_described(groups, ears[0]), cells)


def shift_rows(groups: Groups) -> Rows:
    """A row for each ear that was measured again."""
    notes = {1: "no response at this visit", -1: "no response at the baseline", 0: None}
    for shift in groups.shifts:
        place, series = shift.ear.place, shift.ear.verdict.series
        known = shift.value is not None
        cells = {
            **{name: series.about[name] for name in ("ear", "stimulus") if name in series.about},
            **({"frequency": place.sound} if isinstance(place.sound, float) else {}),
            "recording": series.recording,
            "baseline_recording": ", ".join(e.verdict.series.recording for e in shift.baselines),
            "threshold": shift.ear.verdict.final,
            "baseline_threshold": None if shift.silent_before else shift.start,
            "shift": shift.value,
            "bound": bound_name([shift.bound]) if known else None,
            "note": notes[shift.bound] if known else "no response at either visit",
        }
        yield {"animal": place.animal} | _joined(_described(groups, shift.ear), cells)


def comparison_rows(groups: Groups, found: Sequence[Comparison], scales_differ: bool) -> Rows:
    """A row for each measure, visit, sound and group."""
    for row in found:
        key, difference = row.key, row.difference
        note = None
        if key.measure == "wave_i_amplitude" and scales_differ:
            note = "the recordings differ in scale, so this may mean nothing"
        elif row.all_bounded:
            note = "no ear in either group gives more than a bound, so there is no test"
        elif not difference.test:
            note = "a test needs two animals in each group"
        elif difference.test in ("sign", "Fisher"):
            note = "the animals do not vary, so there is no interval"
        yield {
            "measure": key.measure,
            **_test(groups, key.test),
            "visit": key.visit,
            "frequency": None,
            **_sound(key),
            "level": key.level,
            "group": row.group,
            "reference": row.reference,
            "difference": difference.value,
            "lower_95": difference.lower,
            "upper_95": difference.upper,
            "p": difference.p,
            "p_adjusted": row.p_adjusted,
            "unit": WAVE_UNITS[key.measure][0] if key.measure in WAVE_UNITS else "dB",
            "bound": row.bound,
            "n": difference.n,
            "n_reference": difference.n_reference,
            "test": difference.test,
            "note": note,
        }


def wide_rows(groups: Groups) -> Rows:
    """A column for each animal. Prism needs as many for each group, so some may be empty."""
    animals: dict[Any, dict[str, None]] = {group: {} for group in groups.design.groups}
    for ear in sorted(groups.ears, key=lambda ear: naturally(ear.place.animal)):
        animals[ear.place.group][ear.place.animal] = None
    widest = max(map(len, animals.values()), default=0)
    headings = {
        (group, name): f"{group_name(group)}: {name}" if group else f"animal {name}"
        for group, own in animals.items()
        for name in [*own, *(f"(empty {i})" for i in range(1, widest - len(own) + 1))]
    }
    rows: dict[Key, dict[str, Any]] = {}
    for key, sample in groups.samples.items():
        unit, factor = shown_unit(groups, key)
        about = {
            "measure": key.measure,
            "unit": unit,
            **_test(groups, key.test),
            "visit": key.visit,
            "frequency (kHz)": round(key.sound / 1e3, 4)
            if isinstance(key.sound, float)
            else key.sound,
            "level (dB)": key.level,
        }
        row = rows.setdefault(key._replace(group=()), about)
        for animal, value in sample.animals.items():
            row[headings[key.group, animal]] = float(f"{value * factor:.6g}")
    empty = dict.fromkeys(headings.values())
    for key in sorted(rows, key=groups.rank):
        yield {k: v for k, v in rows[key].items() if k not in empty} | empty | rows[key]
