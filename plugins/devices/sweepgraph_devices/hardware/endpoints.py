"""Which of PortAudio's devices a name stands for.

Windows lists one card under each of its host APIs. Outside ASIO it lists inputs and outputs apart,
mostly as stereo pairs.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from sweepgraph import InputError

from .extras import require

Choice: TypeAlias = str | int | tuple[str | int, str | int] | None
Direction: TypeAlias = Literal["input", "output"]

_WINDOWS_APIS = ("ASIO", "Windows WASAPI", "MME", "Windows WDM-KS", "Windows DirectSound")
"""In the order of preference. In PortAudio, the last two do not say when a buffer will sound."""

# What the system adds to a name when a card is plugged in elsewhere: "(hw:1,0)", or "2- ".
_PLACE = re.compile(r"\(hw:[^)]*\)|(?<=\()\d+- ")
# Windows ends a name with the card's in brackets, and MME cuts it at 31 characters.
_BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)$")
_MME_LENGTH = 31


@dataclass(frozen=True)
class Endpoint:
    """One entry in PortAudio's list of devices."""

    number: int
    name: str
    api: str
    inputs: int
    outputs: int

    def __str__(self) -> str:
        return f"{self.number}: {self.name} ({self.api}, {self.inputs} in, {self.outputs} out)"

    @property
    def title(self) -> str:
        """A name that finds this entry again."""
        return f"{self.name}, {self.api}"

    @property
    def card(self) -> str | None:
        """The card that it belongs to, if its name says."""
        if self.api == "ALSA":
            found = re.search(r"\((hw:\d+),\d+\)$", self.name)
        elif self.api == "MME":
            found = _BRACKETED.search(self.name) if len(self.name) < _MME_LENGTH else None
        else:
            named = self.api in ("Windows WASAPI", "Windows DirectSound")
            found = _BRACKETED.search(self.name) if named else None
        return found[1] if found else None

    @property
    def keeps_time(self) -> bool:
        """Whether the driver says when a buffer will sound."""
        return self.api not in _WINDOWS_APIS[3:]

    @property
    def keeps_delay(self) -> bool:
        """Whether inputs and outputs are one stream, with the same delay each time it opens."""
        return self.api not in _WINDOWS_APIS[1:]

    def channels(self, direction: Direction) -> int:
        """How many inputs or outputs it has."""
        return self.inputs if direction == "input" else self.outputs


def _matches(text: str, title: str, whole: bool = True) -> bool:
    """Whether the words of a text occur in a title, in their order, and as ``whole`` words."""
    edge = r"(?:(?<!\w)|(?!\w))" * whole
    words = (edge + re.escape(word) + edge for word in text.lower().split())
    return bool(re.search(".*".join(words), title.lower()))


def _cards(entries: Iterable[Endpoint | None]) -> list[str]:
    return sorted({each.card for each in entries if each and each.card})


def same_card(text: str, title: str) -> bool:
    """Whether a text named this card at another time, and perhaps on another socket."""
    return _matches(_PLACE.sub(" ", text), title)


@dataclass(frozen=True)
class Route:
    """The entries that a stream opens. It has no ``input`` if it only plays."""

    input: Endpoint | None
    output: Endpoint

    def __str__(self) -> str:
        if self.input in (None, self.output):
            return self.output.title
        return f"{self.input and self.input.name} and {self.output.title}"

    @property
    def numbers(self) -> int | tuple[int, int]:
        """What sounddevice takes as ``device``."""
        if self.input is None or self.input == self.output:
            return self.output.number
        return self.input.number, self.output.number

    def doubts(self) -> list[str]:
        """What to warn of."""
        doubts = []
        if len(_cards([self.input, self.output])) > 1:
            doubts.append(f"'{self}' are two cards, whose clocks may drift apart.")
        if self.output.keeps_delay:
            return doubts
        fault = "may mix, resample or turn down the sound"
        if not self.output.keeps_time:
            fault += ", and cannot keep time: it does not say when a buffer will sound"
        driver = f"'{self}' is not driven through ASIO. {self.output.api} {fault}. {_asio_hint()}"
        return [*doubts, driver]


def endpoints() -> list[Endpoint]:
    """PortAudio's devices."""
    sounddevice = require("sound")
    return [
        Endpoint(
            number,
            device["name"],
            sounddevice.query_hostapis(device["hostapi"])["name"],
            device["max_input_channels"],
            device["max_output_channels"],
        )
        for number, device in enumerate(sounddevice.query_devices())
    ]


def find_route(choice: Choice, inputs: int, outputs: int) -> Route:
    """The entries, of one host API, that have so many channels. It never guesses between cards."""
    pair = choice if isinstance(choice, tuple) else (choice, choice)
    needs: dict[Direction, int] = {"input": inputs, "output": outputs}
    found = {
        direction: _candidates(wanted, direction)
        for direction, wanted in zip(needs, pair, strict=True)
        if needs[direction]
    }
    for name in pair:
        # An ASIO driver's name need not be its card's, so the other host APIs tell how many fit.
        fitting = [each for d, own in found.items() if pair[d == "output"] == name for each in own]
        if len(cards := _cards(e for e in fitting if e.api in _WINDOWS_APIS)) > 1 and name:
            raise InputError(
                f"'{name}' fits several cards: {'; '.join(cards)}. Give more of the name, or a "
                f"pair as device: [INPUT, OUTPUT]. {_asio_hint()}".rstrip()
            )
    apis = set.intersection(*({each.api for each in own} for own in found.values()))
    if not apis:
        raise InputError(
            "the input and the output must be of one host API, but they are "
            f"{_listed([own[0] for own in found.values()])}"
        )
    preferred = [api for api in _WINDOWS_APIS if api in apis][:1] or apis
    chosen: dict[Direction, Endpoint] = {}
    for direction, own in found.items():
        if len(own := [each for each in own if each.api in preferred]) > 1:
            raise InputError(
                f"'{pair[direction == 'output']}' fits several {direction}s: {_listed(own)}. Give "
                f"more of the name, or a pair as device: [INPUT, OUTPUT]. {_asio_hint()}".rstrip()
            )
        if (has := own[0].channels(direction)) < needs[direction]:
            raise InputError(
                f"'{own[0].title}' has {has} {direction}s, but {needs[direction]} are needed. "
                f"{_asio_hint()}".rstrip()
            )
        chosen[direction] = own[0]
    return Route(chosen.get("input"), chosen["output"])


def _candidates(wanted: str | int | None, direction: Direction) -> list[Endpoint]:
    """The entries that fit best: by their whole name, by whole words, or else by parts of words."""
    known = endpoints()
    usable = [each for each in known if each.channels(direction)]
    if wanted is None:
        wanted = int(require("sound").default.device[direction == "output"])
        if wanted < 0:
            raise InputError(f"the system has no default sound {direction}: set 'device'")
    if isinstance(wanted, int) and wanted in range(len(known)) and known[wanted] not in usable:
        raise InputError(
            f"the device {known[wanted]} has no {direction}. Give a pair: device: [INPUT, OUTPUT]"
        )
    if isinstance(wanted, int):
        found = [each for each in usable if each.number == wanted]
    else:
        found = (
            [e for e in usable if wanted.lower() in (e.name.lower(), e.title.lower())]
            or [e for e in usable if _matches(wanted, e.title)]
            or [e for e in usable if _matches(wanted, e.title, whole=False)]
        )
    if not found:
        raise InputError(
            f"no sound card with an {direction} fits '{wanted}'. {_asio_hint()}".rstrip()
            + " 'sweepgraph devices' lists the cards."
        )
    return found


def _listed(entries: list[Endpoint]) -> str:
    return "; ".join(map(str, entries))


def _asio_hint() -> str:
    """An ASIO driver often bears its maker's name, and not that of the card."""
    known = endpoints()
    if drivers := [f"'{each.name}'" for each in known if each.api == "ASIO"]:
        return f"ASIO, which has all of a card's channels, offers {', '.join(drivers)}."
    if any(each.api in _WINDOWS_APIS for each in known):
        return (
            "Install the card's ASIO driver. In Python, set the environment variable "
            "SD_ENABLE_ASIO before you import sounddevice yourself."
        )
    return ""
