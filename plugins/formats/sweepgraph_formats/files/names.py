"""The labels in the names of files and of columns, such as ``m12_left_8kHz_30dB``."""

import re
import unicodedata
from collections.abc import Sequence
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
    ("masker_level", rf"{_START}mask(?:er|ing)?{_GAP}{_VALUE}[ _]?{DECIBELS}(?=.*\d[ _]?db)"),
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
_LONGEST = 300


def _parsed(name: str) -> tuple[dict[str, Any], list[str]]:
    """The labels in a name, and its other words."""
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
    return found, re.findall(r"(?<![^\W_])-\d+|[^\W_]+(?:\.\d+)?|\+", rest)


def labels_in_name(name: str) -> dict[str, Any]:
    """The usual labels in one name."""
    return _parsed(name)[0]


def are_levels(names: Sequence[str]) -> bool:
    """Whether names are bare numbers that look like levels, and not like the numbers of runs."""
    return all(re.fullmatch(r"-?(1[0-3]|\d)?[05]([.,]0+)?", name) for name in names)


def labels_in_names(names: Sequence[str], rest: str) -> list[dict[str, Any]]:
    """The labels of each name. The label ``rest`` holds any other words in which they differ."""
    if are_levels(names):
        return [{"level": float(name.replace(",", "."))} for name in names]
    parsed = [_parsed(name) for name in names]
    shared = set.intersection(*(set(words) for _, words in parsed))
    own = ["_".join(word for word in words if word not in shared) for _, words in parsed]
    if not any(own) and len({tuple(words) for _, words in parsed}) > 1:
        own = ["_".join(words) for _, words in parsed]
    return [
        labels | ({rest: text or None} if any(own) else {})
        for (labels, _), text in zip(parsed, own, strict=True)
    ]
