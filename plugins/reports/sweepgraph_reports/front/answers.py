"""The answers that any test may give: thresholds, decisions, and values of the whole run."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sweepgraph import Condition, Outcome, Result, Threshold, wording

from ..measures import MEASURES, decision
from .doubts import in_plain_words
from .parts import Answer, Table, capital, grid

# More answers of a kind than this stand in a table.
MOST_LINES = 4
_SOUND = ("stimulus", "frequency", "f1", "f2", "rate")
_LEGEND = {
    "≤": "≤ this level or lower: quieter ones were inconclusive, or not tested",
    "NR": "NR no response up to this level",
    "?": "? no response shown, and none ruled out",
    "!": "! cannot be judged",
    "*": "* in doubt",
}
_STATES = {
    "found": "found",
    "bound": "known only as an upper bound",
    "silent": "with no response",
    "open": "inconclusive",
    "withheld": "that cannot be judged",
}
_DECISIONS = {"present": "response present", "absent": "no response"}
# Values that another line or a table gives, or that are no answer.
_ELSEWHERE = ("SNR by band", "outcome", "failed bands", "pass_rule", "roc_area_")
_DETAIL = (
    "random_vote_rate",
    "sweeps",
    "stimuli",
    "transform",
    "coefficients_",
    "best_coefficient",
)


def _estimated(found: Threshold, unit: str) -> str:
    """Why a threshold is not the level that the picture of the averages marks."""
    level = found.values.get("response_level")
    if found.threshold is None or level is None or level == found.threshold:
        return ""
    return f"estimated; lowest response at {wording.decibels(level)} {wording.level_unit(unit)}"


def threshold_answers(result: Result, whole: bool = False) -> list[Answer]:
    """A line for each threshold. Unless it is to be ``whole``, its doubts stand apart."""
    lines, unit = [], result.level_unit
    for name, (found, rows) in zip(wording.threshold_titles(result), result.series(), strict=True):
        reading = wording.read(found, rows)
        text = wording.describe_threshold(found, unit, rows) if whole else reading.text(unit)
        unsure = reading.doubtful or reading.state in ("open", "withheld")
        remark = "" if whole else "; ".join(filter(None, [_estimated(found, unit), reading.reason]))
        answer = Answer(name, text, remark, wording.side(found.condition), unsure)
        lines.append((wording.right_first(found.condition), answer))
    return [answer for _, answer in sorted(lines, key=lambda line: line[0])]


def threshold_count(result: Result) -> Answer:
    """How many thresholds there are of each kind."""
    readings = [wording.read(*own) for own in result.series()]
    counts = Counter[str](reading.state for reading in readings)
    text = ", ".join(f"{counts[state]} {word}" for state, word in _STATES.items() if counts[state])
    if doubtful := sum(reading.doubtful for reading in readings):
        text += f"; {doubtful} in doubt"
    unsure = bool(doubtful or counts["open"] or counts["withheld"])
    unit = wording.threshold_unit(result.thresholds, result.level_unit)
    return Answer(f"Thresholds ({unit})", text, unsure=unsure)


def sound_of(condition: Condition) -> Condition:
    """The labels that place a series on an axis of frequencies."""
    name = next((name for name in ("f2", "frequency", "rate", "stimulus") if name in condition), "")
    return condition.without(*(other for other in condition if other != name))


def placed(result: Result) -> list[tuple[Condition, Condition]]:
    """For each threshold, its line and its place along that line, which together tell it apart."""
    found = [(t.condition.without(*_SOUND), sound_of(t.condition)) for t in result.thresholds]
    if len(set(found)) < len(found):
        found = [
            (t.condition.without(*sound), sound)
            for t in result.thresholds
            for sound in [sound_of(t.condition)]
        ]
    if len(set(found)) < len(found):
        pairs = zip(found, result.thresholds, strict=True)
        found = [(line.with_labels(by=t.node), sound) for (line, sound), t in pairs]
    return found


def threshold_grid(result: Result, title: str = "Thresholds") -> list[Table]:
    """A row for each ear, and a column for each sound."""
    readings = (wording.read(*own) for own in result.series())
    cells = {place: own.cell for place, own in zip(placed(result), readings, strict=True)}
    legend = [text for sign, text in _LEGEND.items() if any(sign in c for c in cells.values())]
    unit = wording.threshold_unit(result.thresholds, result.level_unit)
    return grid(f"{title} ({unit})", cells, unit, ["   ·   ".join(legend)] if legend else [])


def loose_rows(result: Result) -> list[Outcome]:
    """The decisions that no threshold speaks for."""
    inside = {id(row) for _, rows in result.series() for row in rows}
    rows = (row for row in result.conditions if row.decision and id(row) not in inside)
    return sorted(rows, key=lambda row: (row.condition.control, wording.right_first(row.condition)))


def _keys(rows: Sequence[Outcome]) -> list[Condition]:
    several = len({row.condition for row in rows}) < len(rows)
    return [row.condition.with_labels(by=row.node) if several else row.condition for row in rows]


def decision_answers(result: Result, rows: Sequence[Outcome]) -> Iterator[Answer]:
    """A line for each decision, or else their counts."""
    if len(rows) > MOST_LINES:
        heard = [row for row in rows if not row.condition.control]
        counts = Counter(row.decision for row in heard)
        text = ", ".join(f"{n} {word}" for word, n in counts.most_common())
        if heard:
            yield Answer(
                f"Responses in {len(heard)} conditions", text, unsure="inconclusive" in counts
            )
        rows = [row for row in rows if row.condition.control][:MOST_LINES]
    names = wording.told_apart(keys := _keys(rows), result.level_unit)
    for key, row in zip(keys, rows, strict=True):
        control, word = row.condition.control, decision(row)
        name = f"Control ({names[key]})" if control else capital(names[key]) or "Result"
        remark = f"after {row.sweeps_used} sweep{'' if row.sweeps_used == 1 else 's'}"
        unsure = word == ("present" if control else "inconclusive")
        if control and word == "inconclusive" and row.note:
            unsure = ") responded" in row.note
            remark = "it holds a signal, though no sound reached the ear" if unsure else row.note
        yield Answer(name, _DECISIONS.get(word, word), remark, wording.side(key), unsure)


def decision_grid(result: Result, rows: Sequence[Outcome]) -> list[Table]:
    """A row for each sound, and a column for each level."""
    cells, unit = {}, wording.level_unit(result.level_unit)
    for key, row in zip(_keys(rows), rows, strict=True):
        if not key.control:
            word = "?" if row.decision == "inconclusive" else decision(row)
            cells[key.series, Condition({"level": key.get("level")})] = word
    return grid("Responses", cells, unit, [_LEGEND["?"]] if "?" in cells.values() else [])


def value_answers(result: Result, details: bool = False) -> Iterator[Answer]:
    """The values of the whole run that are answers, or else those that are ``details``."""
    plain, values = in_plain_words(result), result.values
    for name, value in values.items():
        text, remark = wording.describe_value(name, value), ""
        if name == "roc_area" and "roc_area_lower" in values:
            text, low, high = (
                MEASURES[name].number(values[f"{name}{end}"]) for end in ("", "_lower", "_upper")
            )
            name, remark = "ROC area", f"95% interval {low} to {high}; 0.5 is chance, 1 is perfect"
        elif name.startswith("roc_area_of"):
            text = MEASURES["roc_area"].number(value)
        if text == "neutral" and name.startswith("diagnosis"):
            remark = "too close to call"
        detail = name.startswith(_DETAIL) or name.startswith("roc_area_of")
        if text and detail == details and (detail or not name.startswith(_ELSEWHERE)):
            title = plain(name).rstrip(".").replace("_", " ").replace("roc area", "ROC area")
            yield Answer(capital(title), text, remark, unsure=text == "neutral")
