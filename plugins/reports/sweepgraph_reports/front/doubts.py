"""All that casts doubt on an answer, each thing once and the gravest first."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import PureWindowsPath

from sweepgraph import Condition, Outcome, Result, Threshold, wording

from ..measures import has
from .parts import capital, in_order, joined

SIMULATED = "These are simulated data. No real ear was tested."
_NO_INPUT = "No input was given"
_AVERAGES = (
    "Judged from stored averages, not from single sweeps, so no false-positive rate is guaranteed."
)
_UNNAMED = (
    "a response is present, but an adult's N1 and P2 do not stand out in it, so no peak is named. "
    "Check the delay of the triggers, and that the vertex is positive"
)
# Advice in the program's own terms. The list of warnings at the report's end keeps it.
_ADVICE = re.compile(r"--set|\b[Ss]et \w+[._]\w+")
_MOST_NAMED = 120  # characters


def in_plain_words(result: Result) -> Callable[[str], str]:
    """A function that names the conditions in a text as a person does, and drops any commands."""
    known = {str(c): c for row in result.conditions for c in (row.condition, row.condition.series)}

    def name(found: re.Match[str]) -> str:
        own = known.get(found[1])
        return found[0] if own is None else f"({wording.named(own, result.level_unit) or found[1]})"

    def plain(text: str) -> str:
        first, *more = re.split(r"(?<=\.) (?=[A-Z])", re.sub(r"\(([^()]*)\)", name, text))
        if advice := _ADVICE.search(first):
            first = re.sub(r"[:,;] [^:;]*$", "", first[: advice.start()]) or first
        kept = [own.partition(": to ")[0] if _ADVICE.search(own) else own for own in more]
        advised = [own for own, whole in zip(kept, more, strict=True) if own == whole]
        stated = [own for own, whole in zip(kept, more, strict=True) if own != whole]
        sentences = [first, *stated, *(own for own in advised if not _ADVICE.search(own))]
        return " ".join(f"{own.rstrip('.')}." for own in sentences)

    return plain


def doubts(result: Result) -> list[str]:
    """Sentences that name what they are about, unless that is the whole recording."""
    about: dict[str, list[Condition]] = {}
    plain = in_plain_words(result)
    for text, condition in _found(result):
        about.setdefault(plain(text), []).append(condition)
    # A note may quote another, and a warning may come before the doubt that quotes it.
    for text in sorted(about, key=len):
        longer = (t for t in about if t != text and text.rstrip(".") in t)
        if any({*about[text]} <= {*about[other], Condition()} for other in longer):
            del about[text]
    every = {row.condition.series for row in result.conditions if not row.condition.control}
    lines = []
    for text, own in about.items():
        who = "" if every <= {*own} else _who([c for c in own if c], every, result.level_unit)
        lines.append(
            f"{capital(who)}: {text}" if who else text if "." in text.split()[0] else capital(text)
        )
    return lines


def _found(result: Result) -> Iterator[tuple[str, Condition]]:
    whole = Condition()
    if result.fault:
        yield f"The run did not end as planned: {result.fault}", whole
    if result.simulated:
        yield SIMULATED, whole
    series = [(found, wording.read(found, rows), rows) for found, rows in result.series()]
    for found, reading, _ in sorted(series, key=lambda own: own[1].state != "withheld"):
        yield from ((text, found.condition) for text in reading.doubts)
    names = {str(row.condition.series): row.condition.series for row in result.conditions}
    names |= {str(row.condition): row.condition for row in result.conditions}
    for text in _files_together(result):
        start, _, rest = text.partition(": ")
        if not text.startswith(_NO_INPUT) and text != result.fault:
            yield (rest, names[start]) if start in names and rest else (text, whole)
    if any(row.decision and not row.alpha for row in result.conditions) and any(
        found.method == "averages" for found in result.thresholds
    ):
        yield _AVERAGES, whole
    for row in _open_rows(result, series):
        if row.decision == "inconclusive" and row.note and not row.condition.control:
            yield row.note, row.condition
    for name, rows in _responding(result).items():
        if all(row.values.get("n1_latency") is None for row in rows):
            yield _UNNAMED, name


def _files_together(result: Result) -> Iterator[str]:
    """The warnings, with one for all files that have the same."""
    inputs = {PureWindowsPath(own["name"]).name for own in result.provenance.get("inputs", ())}
    files: dict[str, list[str]] = {}
    for text in result.warnings:
        name, _, rest = text.partition(" has ")
        files.setdefault(rest if name in inputs else text, []).append(text)
    for rest, own in files.items():
        yield f"each of {len(own)} files has {rest}" if len({*own}) > 1 else own[0]


def _responding(result: Result) -> dict[Condition, list[Outcome]]:
    found: dict[Condition, list[Outcome]] = {}
    for row in result.conditions if has(result, "n1_latency") else ():
        if row.decision == "present":
            found.setdefault(row.condition.series, []).append(row)
    return found


def _open_rows(
    result: Result, series: Sequence[tuple[Threshold, wording.Reading, list[Outcome]]]
) -> Iterator[Outcome]:
    """The rows on which an answer hangs: the one under each threshold, and those of no series.

    In a screening they are the rows that were screened.
    """
    if has(result, "criteria_met"):
        yield from (row for row in result.conditions if "criteria_met" in row.values)
        return
    for found, reading, rows in series:
        lowest = found.values.get("response_level", found.threshold)
        under = {
            level: row
            for row in rows
            if (level := row.condition.level) is not None and (lowest is None or level < lowest)
        }
        if under and found.method == "sweeps" and reading.state in ("bound", "open"):
            yield under[max(under)]
    inside = {id(row) for *_, rows in series for row in rows}
    if not has(result, "failed_bands"):
        yield from (row for row in result.conditions if id(row) not in inside)


def _who(conditions: Sequence[Condition], every: Iterable[Condition], unit: str) -> str:
    """Such as "right ear at 8 kHz and 16 kHz", or else how many they are."""
    own, series = in_order(conditions), list(every)
    shared = [
        k for k in ("subject", "stimulus", "frequency") if len({c.get(k) for c in series}) == 1
    ]
    sounds: dict[str, list[str]] = {}
    for condition in (c.without(*shared) for c in own):
        sound = ("f1", "f2", "frequency", "level", *(("rate",) if "frequency" in condition else ()))
        who = condition.without(*sound)
        what = wording.named(condition.without(*who, "rate"), unit)
        sounds.setdefault(wording.named(who, unit), []).append(what.replace(", ", " at "))
    parts = (filter(None, [who, joined(dict.fromkeys(what))]) for who, what in sounds.items())
    text = "; ".join(", ".join(part) for part in parts)
    counted = "conditions" if any("level" in c for c in own) else "series"
    return text if len(text) <= _MOST_NAMED else f"{len(own)} {counted}"
