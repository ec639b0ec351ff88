"""When a visit was, from the way that a table spells it: in words, with a unit, or as a date."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

BEFORE, DURING, AFTER, LATER, LAST = range(5)
_PHASES = {
    BEFORE: r"pre(exp\w*|noise|test|op|treat\w*|drug|trauma|blast|surg\w*|inj\w*|dose)?|before"
    r"|prior|base(line)?|basal|bl|bsl|na[iï]ve|initial|start|screening|vor(her)?|avant|antes",
    DURING: r"during|während",
    AFTER: r"post(exp\w*|noise|test|op|treat\w*|drug|trauma|blast|surg\w*|inj\w*|dose)?|after"
    r"|immediate(ly)?|acute|tts|nach(her)?|apr[eè]s|despu[eé]s|[hdw]p[aeinot]",
    LATER: r"recover(y|ed)|follow ?up|fu|washout|chronic|later?|pts",
    LAST: r"final|terminal|end(point)?|last",
}
_DAYS = {
    r"min(ute)?s?": 1 / 1440,
    r"h((ou)?rs?)?|hp[aeinot]": 1 / 24,
    r"d(ays?)?|dp[aeinot]|tage?": 1.0,
    r"w((ee)?ks?)?|wp[aeinot]|wochen?": 7.0,
    r"m(o|os|on|ths?|onths?)?": 365.25 / 12,
    r"y((ea)?rs?)?": 365.25,
}
_POSTNATAL = ("p", "pn", "pnd")
_FILLERS = ("exposure", "noise", "test", "to", "the", "of", "at", "old", "up")
# Words that have an order among themselves.
_SERIES = (
    ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"),
    ("test", "retest"),
    ("young", "adult", "middle", "old", "aged"),
    ("early", "mid", "late"),
)
_NUMERALS = (
    *("zero", "one|first", "two|second", "three|third", "four|fourth", "five|fifth", "six|sixth"),
    *("seven", "eight", "nine", "ten", "eleven", "twelve"),
)
_DATES = {
    "day first": ("%d %m %Y", "%d %m %y", "%d %m"),
    "month first": ("%m %d %Y", "%m %d %y", "%m %d"),
    "year first": ("%y %m %d",),
}
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d", "%b %Y")
_CLOCK = re.compile(r"(?:^|[ t])(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?([ap]m)?z?$")
# The year of dates that state none. It has a 29 February.
NO_YEAR = 1904


class Moment(NamedTuple):
    """What a visit's name says of its time.

    Attributes:
        phase: From ``BEFORE`` to ``LAST``, if it has such a word.
        amount: Days if it is ``timed``, or else a bare number.
        rest: Its other words.
    """

    phase: int | None
    amount: float | None
    timed: bool
    rest: str


def moments(names: Sequence[str]) -> dict[str, Moment]:
    """Each name's moment. They are read together, as a hyphen or an 'm' can mean two things."""
    texts = {name: _in_digits(name) for name in names}
    numbered = [text for text in texts.values() if re.search(r"\d", text)]
    # In D-1 beside D14 it is a minus sign. In Day-1 beside Day-14, or beside 'pre', it is not.
    joined = [text for text in numbered if re.search(r"[a-z]-\d", text)]
    if len(joined) == len(numbered) or any(re.search(r"[a-z]-0\b", text) for text in joined):
        texts = {name: re.sub(r"(?<=[a-z])-", " ", text) for name, text in texts.items()}
    words = {word for text in texts.values() for word in re.findall(r"[^\W\d]+", text)}
    lengths = [days for word in words - {"m"} if (days := _days(word))]
    # Beside hours, 30 m are minutes, and 3 m months.
    counts = [int(n) for text in texts.values() for n in re.findall(r"(\d{1,6}) ?m\b", text)]
    minutes = min(lengths, default=1) < 1 and all(n % 5 == 0 for n in counts)
    found = {name: _moment(text, minutes) for name, text in texts.items()}
    for series in _SERIES:
        places = {
            name: next(
                (i for i, word in enumerate(series) if word in text.replace("-", " ").split()), None
            )
            for name, text in texts.items()
        }
        if not numbered and None not in places.values():
            return {name: Moment(None, place, False, "") for name, place in places.items()}
    return found


def _in_digits(name: str) -> str:
    """A name in lower case, with 2 for 'two' and '2nd', and with the start of a range."""
    text = name.casefold().translate(str.maketrans("−–_", "-- "))
    for number, words in enumerate(_NUMERALS):
        text = re.sub(rf"\b({words})\b", str(number), text)
    return re.sub(r"(?<=\d)(st|nd|rd|th)\b|(?<=\d)-\d+(?= ?[a-z])", "", text)


def _days(word: str) -> float | None:
    return next((days for unit, days in _DAYS.items() if re.fullmatch(unit, word)), None)


def _phase(word: str) -> int | None:
    return next((phase for phase, words in _PHASES.items() if re.fullmatch(words, word)), None)


def _moment(text: str, minutes: bool) -> Moment:
    text = re.sub(r"\b(pre|post)-", r"\1 ", re.sub("follow.up", "followup", text))
    tokens = re.findall(r"(?<!\d)-?\d+(?:[.,]\d+)?|[^\W\d]+", re.sub(r"(?<=\d)-", " ", text))
    numbers = [float(t.replace(",", ".")) for t in tokens if t[-1].isdigit()]
    words = [t for t in tokens if not t[-1].isdigit()]
    units = [
        1 / 1440 if w == "m" and minutes else 1.0 if w in _POSTNATAL else _days(w) for w in words
    ]
    days = [unit for unit in units if unit] if numbers else []
    phases = [phase for word in words if (phase := _phase(word)) is not None]
    # 'Post baseline' is after, and 'pre-drug, post-noise' is unclear, but not a baseline.
    phase = max(phases, default=None)
    rest = [
        word
        for word, unit in zip(words, units, strict=True)
        if not (unit and numbers) and _phase(word) is None and word not in _FILLERS
    ]
    if days and len(days) == len(numbers):
        amount = sum(number * unit for number, unit in zip(numbers, days, strict=True))
        return Moment(phase, -abs(amount) if phase == BEFORE else amount, True, " ".join(rest))
    if not numbers and "immediate" in text and phase == AFTER:
        return Moment(phase, 0.0, True, " ".join(rest))
    if len(numbers) == 1:
        return Moment(phase, numbers[0], False, " ".join(rest))
    return Moment(phase, None, False, " ".join([*rest, *map(str, numbers)]))


def _clock(match: re.Match[str]) -> timedelta:
    hours = int(match[1]) % 12 + 12 * (match[3] == "pm") if match[3] else int(match[1])
    return timedelta(hours=hours, minutes=int(match[2]))


@lru_cache(maxsize=2**14)
def _date(name: str, order: str, expected: bool) -> datetime | None:
    """A date in this order of day and month, or in a form that leaves no doubt."""
    text, clock = name.casefold(), timedelta()
    if match := _CLOCK.search(text):
        text, clock = text[: match.start()] or "1 jan", _clock(match)
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", "", text)
    if expected and re.fullmatch(r"[345]\d{4}(\.\d+)?", text):  # As a spreadsheet counts days.
        return datetime(1899, 12, 30) + timedelta(float(text))
    if match := re.fullmatch(r"((?:19|20)\d\d|\d\d)(\d\d)(\d\d|20\d\d)", text):
        text = "-".join(match.groups())
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    forms = [*_PLAIN_DATES, *_DATES[order], "%d %b", "%b %d", "%b"]
    if len(parts) == 2 and not re.search(r"[/a-z]|\.$", text) and not expected:
        return None  # 1.5 and 2-3 are numbers.
    for form in forms:
        spelled = " ".join(part[:3] if part.isalpha() else part for part in parts)
        if "y" not in form.lower():
            spelled, form = f"{spelled} {NO_YEAR}", f"{form} %Y"
        with suppress(ValueError):
            return datetime.strptime(spelled, form) + clock
    return None


def are_clock_times(names: Sequence[str]) -> bool:
    return all(_CLOCK.fullmatch(name.casefold()) for name in names)


def date_readings(names: Sequence[str], expected: bool) -> list[dict[str, datetime]]:
    """Each way in which all of the names are dates. ``expected`` says that their heading is."""
    orders = list(_DATES)
    if all(re.match(r"\d\d?\.", name) for name in names):  # Dots follow the day.
        orders = [o for o in orders if all(_date(n, o, expected) for n in names)][:1]
    elif any("/" in name for name in names):
        orders = orders[:2]
    found: list[dict[str, datetime]] = []
    for order in orders:
        if all(_date(name, order, expected) for name in names):
            reading = {name: date for name in names if (date := _date(name, order, expected))}
            if reading not in found:
                found.append(reading)
    if not found or not names:
        return []
    if {date.year for date in found[0].values()} == {NO_YEAR}:
        # Without a year, December may come before January. The longest pause is outside the study.
        found += [turned for reading in found if (turned := _over_new_year(reading))]
    past = [reading for reading in found if max(reading.values()) <= datetime.now()]
    return past or found


def _over_new_year(reading: dict[str, datetime]) -> dict[str, datetime] | None:
    dates = sorted(reading.values())
    pause, start = max(
        ((b - a, b) for a, b in pairwise(dates)),
        default=(timedelta(), dates[0]),
    )
    if pause <= timedelta(366) - (dates[-1] - dates[0]):
        return None
    return {name: date + timedelta(366 if date < start else 0) for name, date in reading.items()}
