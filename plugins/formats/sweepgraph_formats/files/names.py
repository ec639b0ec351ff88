"""The labels in the names of files and of columns, such as ``m12_left_8kHz_30dB``."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from .labels import DECIBELS

# A hyphen after a letter or digit separates words; elsewhere it is a minus sign. A comma or 'p'
# is a decimal mark, unless its digits follow a letter, as in 'm1,60dB'.
_NUMBER = (
    r"(?<![\d.])(?:(?<![a-z\d])-)?(?:(?<![a-z])\d{1,6}[,p]\d{1,3}|\d{1,6}(?:\.\d{1,6})?)(?!\d)"
)
_VALUE = rf"({_NUMBER})"
_START, _END, _GAP = r"(?<![a-z])", r"(?![a-z])", r"[-_ =:]{0,2}?"
_LOSS, _MASKER = r"(?:post)?att(?:n|en(?:uation)?)?", r"(?:mask(?:er|ing)?|noise)"
_MEASURES = (
    ("attenuation", rf"{_START}{_LOSS}{_GAP}{_VALUE}(?![\d.]| ?k?hz)(?:[ _]?db)?"),
    ("attenuation", rf"{_VALUE}[ _]?(?:db[-_ ]?)?{_LOSS}{_END}"),
    ("masker_level", rf"{_START}{_MASKER}{_GAP}{_VALUE}[ _]?{DECIBELS}(?=.*\d[ _]?db)"),
    ("level", rf"{_START}(?:level|lvl|lev|intensity){_GAP}{_VALUE}(?:[ _]?{DECIBELS})?"),
    ("level", rf"{_VALUE}[ _]?(?:{DECIBELS}|spl|nhl)"),
    ("level", rf"{_START}{DECIBELS}{_GAP}{_VALUE}(?![\d.]| ?k)(?! ?hz)"),
    ("masker_level", rf"{_START}{_MASKER}{_GAP}{_VALUE}(?:[ _]?{DECIBELS})?"),
    ("frequency", rf"{_VALUE}[ _]?(khz|hz|k{_END})"),
    ("frequency", rf"{_START}freq(?:uency)?{_GAP}{_VALUE}"),
)
_WORDS = (
    ("ear", "left", rf"{_START}(?:left(?:[-_ ]?ear)?{_END}|le?(?![a-z\d]))"),
    ("ear", "right", rf"{_START}(?:right(?:[-_ ]?ear)?{_END}|re?(?![a-z\d]))"),
    ("polarity", 1, rf"{_START}condensation{_END}"),
    ("polarity", -1, rf"{_START}rarefaction{_END}"),
    ("stimulus", "click", rf"{_START}clicks?{_END}"),
    ("stimulus", "chirp", rf"{_START}chirps?{_END}"),
)
_SUBJECT = re.compile(
    rf"{_START}(?:sub-([a-z\d]+)|((?:m|mouse|rat|animal|subj?|subject|participant)[-_ ]?\d+))"
)
# Dates, times and the numbers of repeats tell no condition.
_BOOKKEEPING = re.compile(
    r"(?<!\d)(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[-_t ]?\d\d(?:[-_.:h]?\d\d){1,2})?(?!\d)"
    rf"|{_START}(?:run|block|rep|repeat|trial|sweep|epoch|part|split|buffer)[-_ ]?\d+"
    r"|(?<=db)\.\d+$|(?<=spl)\.\d+$"
)
# Two runs of digits before a unit. They may be one figure, as in '11_3kHz' and '16 000 Hz'.
_SPLIT = re.compile(r"(?i)(?<![a-wyz\d.,])(\d\d?)[-_\s'’](\d{1,3})[\s_]?(khz|hz|db|k(?![a-z]))")
# After these, the first run numbers something else, or ends a date.
_NUMBERED = re.compile(
    r"(?i)(mouse|rat|animal|subj?(ect)?|day|week|run|rep|id|no|(19|20)\d\d[-_][01]\d)[-_ ]$"
)
_LONGEST = 300


def _parsed(name: str) -> tuple[dict[str, Any], str]:
    """The labels in a name, and the rest of it."""
    name = re.sub(r"(?<=[a-z]{2})(?=Left|Right)|(?<=Left)|(?<=Right)", "_", name[:_LONGEST])
    rest = unicodedata.normalize("NFKC", name).lower().replace("−", "-")
    # R writes a dot for each space in a heading.
    rest = re.sub(r"(?<=[a-z])\.|\.(?=[a-z])", "_", _BOOKKEEPING.sub("_", rest))
    found: dict[str, Any] = {}

    def take(match: re.Match[str]) -> str:
        return f"{rest[: match.start()]}_{rest[match.end() :]}"

    for label, pattern in _MEASURES:
        if label not in found and (match := re.search(pattern, rest)):
            kilo = label == "frequency" and match.groups()[-1].startswith("k")
            grouped = (
                label == "frequency" and not kilo and re.fullmatch(r"\d\d?[.,]\d{3}", match[1])
            )
            value = float(re.sub("[,p]", ".", match[1]))
            found[label], rest = round(value * (1000 if kilo or grouped else 1), 6), take(match)
    for label, meaning, pattern in _WORDS:
        if label not in found and (match := re.search(pattern, rest)):
            found[label], rest = meaning, take(match)
    if match := _SUBJECT.search(rest):
        found["subject"], rest = match[1] or match[2], take(match)
    return found, rest


def _words(text: str) -> list[str]:
    return re.findall(r"(?<![^\W_])-\d+|[^\W_]+(?:\.\d+)?|\+", text)


def _one_figure(first: str, second: str, unit: str) -> str | None:
    """The figure that two runs of digits make, if it is a likelier stimulus than the second."""
    figure = f"{first}.{second}"
    if unit == "db":
        return figure if second == "5" and int(first) % 5 == 2 else None
    if unit == "hz":
        grouped = len(second) == 3 and second not in ("100", "125", "250", "500", "750")
        return first + second if grouped else None
    if not (int(first) and int(second)):
        return figure
    # Tones lie half an octave apart, but 2_8kHz is more often mouse 2 at 8 kHz.
    between = 2 ** (math.floor(math.log2(float(figure))) + 0.5)
    near = abs(float(figure) - between) < 1.5 * 10 ** -len(second)
    return figure if near and second not in ("4", "8", "16", "32") else None


def _with_whole_figures(names: Sequence[str], warn: Callable[[str], None]) -> list[str]:
    """Names with 11.3kHz for 11_3kHz. Whichever way such digits are read, it is said."""
    found = [
        [m for m in _SPLIT.finditer(name[:_LONGEST]) if not _NUMBERED.search(name[: m.start()])]
        for name in names
    ]
    whole, said = [], {}
    # What stands before each of several figures is a word of its own, such as an animal's number.
    firsts = [{(m[1], m[3]) for m in own} for own in found]
    shared = {
        key
        for key in set.intersection(*firsts)
        if len({m[2] for own in found for m in own if (m[1], m[3]) == key}) > 1
    }
    for name, own in zip(names, found, strict=True):
        for match in (m for m in reversed(own) if (m[1], m[3]) not in shared):
            if figure := _one_figure(match[1], match[2], match[3].lower()):
                name = name[: match.start()] + figure + name[match.end(2) :]
            if int(match[2]) and (
                figure or len(match[2]) == (3 if match[3].lower() == "hz" else 1)
            ):
                said[match[0]] = f"'{match[0]}' as {figure or match[2]} {match[3]}"
        whole.append(name)
    if said:
        warn(
            f"has figures that can be read in two ways. It takes {', '.join([*said.values()][:6])}"
        )
    return whole


def labels_in_name(name: str) -> dict[str, Any]:
    """The usual labels in one name."""
    return _parsed(name)[0]


def are_levels(names: Sequence[str]) -> bool:
    """Whether names are bare numbers that look like levels, and not like the numbers of runs."""
    return all(re.fullmatch(r"-?(1[0-3]|\d)?[05]([.,]0+)?", name) for name in names)


def only_labels(name: str) -> bool:
    """Whether a name holds usual labels, and no other word."""
    found, rest = _parsed(name)
    return bool(found) and not _words(rest)


def _with_varying_figures(names: Sequence[str]) -> list[tuple[dict[str, Any], list[str]]]:
    """Each name's labels and words. Of two levels, one that all share is an exposure's, say."""
    first = [_parsed(name) for name in names]
    for label in "level", "frequency":
        if len({found.get(label) for found, _ in first}) == 1:
            second = [_parsed(rest) for _, rest in first]
            values = {found.get(label) for found, _ in second}
            if None not in values and len(values) > 1:
                first = [
                    (new | old | {label: new[label]}, rest)
                    for (old, _), (new, rest) in zip(first, second, strict=True)
                ]
    return [(found, _words(rest)) for found, rest in first]


def labels_in_names(
    names: Sequence[str], rest: str, warn: Callable[[str], None] = lambda text: None
) -> list[dict[str, Any]]:
    """The labels of each name. The label ``rest`` holds any other words in which they differ."""
    if are_levels(names):
        return [{"level": float(name.replace(",", "."))} for name in names]
    parsed = _with_varying_figures(_with_whole_figures(names, warn))
    shared = set.intersection(*(set(words) for _, words in parsed))
    own = ["_".join(word for word in words if word not in shared) for _, words in parsed]
    if not any(own) and len({tuple(words) for _, words in parsed}) > 1:
        own = ["_".join(words) for _, words in parsed]
    return [
        labels | ({rest: text or None} if any(own) else {})
        for (labels, _), text in zip(parsed, own, strict=True)
    ]
