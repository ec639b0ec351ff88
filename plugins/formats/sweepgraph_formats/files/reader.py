"""The interface of file readers, and the options that they share."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import sweepgraph
from pydantic import BeforeValidator, Field
from sweepgraph import Component, Hertz, InputError, Seconds
from sweepgraph.workbooks import is_workbook

from .recordings import AnyRecording
from .units import check_unit

MAX_BYTES = 2**31
MAX_STREAMED_BYTES = 2**35
Name = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, int | Path) else v)]


class ReadOptions(Component):
    """What a user can say about a recording, where its file does not."""

    sfreq: Annotated[Hertz, Field(gt=0)] | None = Field(
        None, description="The sampling rate in Hz, for a file that does not state it."
    )
    tmin: Seconds | None = Field(
        None, description="The time in s from the stimulus to a ready-cut sweep's first sample."
    )
    unit: Annotated[str, BeforeValidator(check_unit)] | None = Field(
        None,
        description="What a stored 1 stands for, whatever the file says: V, mV, uV, nV, "
        "a calibration such as '200 uV', or Pa, mPa or uPa for a microphone.",
    )
    layout: Literal["continuous", "rows", "columns"] | None = Field(
        None,
        description="Whether a table or matrix is a continuous recording, or holds one sweep in "
        "each row or in each column.",
    )
    events: Name | None = Field(
        None,
        description="The path of an events table, a MATLAB variable of sample numbers, "
        "'annotations' for all of the file's own markers, or 'start' for one event at its first "
        "sample. By default a table beside the file is used, or else its triggers or markers.",
    )
    clock: Literal["start", "own"] | None = Field(
        None,
        description="Whether an events table counts from the recording's first sample, or by the "
        "recording's own times and sample numbers. By default, whichever the files support.",
    )
    trigger: Name | None = Field(
        None, description="The name of the trigger channel, marker column or marker stream."
    )
    mask: int | None = Field(
        None, gt=0, lt=2**62, description="The bits of a digital trigger that count, such as 0xFF."
    )
    trigger_level: float | None = Field(
        None,
        gt=0,
        description="How far an analogue pulse must leave its baseline, in the file's own unit. "
        "By default half the largest pulse.",
    )
    trigger_pause: Seconds = Field(
        0.003, ge=0, description="The quiet time in s that separates two analogue pulses."
    )
    stream: Name | None = Field(None, description="The name or number of the XDF data stream.")
    variable: str | None = Field(None, description="The MATLAB variable that holds the sweeps.")
    axes: list[str] | None = Field(
        None,
        description="What each axis of a MATLAB array counts: sweeps, samples, channels, or a "
        "label such as level.",
    )
    sheet: Name | None = Field(None, description="A workbook's sheet, if it is not the first.")
    encoding: str | None = Field(None, description="A text file's encoding, such as cp1250.")
    delimiter: str | None = Field(
        None, min_length=1, max_length=1, description="The character between a table's cells."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark of a table's numbers."
    )
    sound: bool = Field(
        False, description="Whether a microphone's channel is analysed, and not only EEG."
    )
    partial: bool = Field(False, description="Whether to read what is left of a truncated file.")


class Reader(ReadOptions):
    """Opens one kind of file. A plugin subclasses it, and registers it like a node.

    Attributes:
        extensions: The usual endings of the file's name, in lower case.
        signatures: What the file may begin with, if its format says.
        fallback: Whether the reader is tried only after all others.
        resources: Closes what is entered into it, once the recording has been read.
        files: The files read beside the one given, whose hashes go into the provenance.
        wanted: The channels that the graph asks for, if it names any.
        microphone: Whether the graph expects sound, and not EEG.
    """

    kind = "reader"
    extensions: ClassVar[tuple[str, ...]] = ()
    signatures: ClassVar[tuple[bytes, ...]] = ()
    fallback: ClassVar[bool] = False

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.node = "source"
        self.warn: Callable[[str], None] = lambda text: None
        self.resources = ExitStack()
        self.files: list[Path] = []
        self.wanted: Sequence[str] = ()
        self.microphone = False

    def recognises(self, path: Path) -> bool:
        """Whether the file's content is of this kind. If no reader's is, the extension decides."""
        with path.open("rb") as file:
            return file.read(256).startswith(self.signatures)

    def read(self, path: Path) -> AnyRecording:
        """Open the file. Raise InputError, without the file's name, for what is wrong with it."""
        raise NotImplementedError(f"{type(self).__name__} defines no read method")

    def option(self, setting: str) -> str:
        """How the user gives an option, for messages."""
        return f"--set {self.node}.{setting}"

    def truncated(self, evidence: str) -> None:
        """Refuse a truncated file, unless the user asked for what is left of it."""
        if not self.partial:
            remedy = self.option("partial=true")
            raise InputError(f"is truncated: {evidence}. To read what is there, use {remedy}")
        self.warn(f"is truncated: {evidence}")

    def limit(self, size: float, most: int = MAX_BYTES) -> None:
        """Refuse data that would unpack to more than ``most`` bytes."""
        if size > most:
            raise InputError(
                f"unpacks to {size / 2**30:.1f} GiB, above the limit of {most / 2**30:g} GiB"
            )

    def rate(self, stated: float | None) -> float:
        """The user's sampling rate, or else the file's."""
        if self.sfreq and stated and not math.isclose(self.sfreq, stated, rel_tol=1e-3):
            self.warn(f"is read at {self.sfreq:g} Hz, though it states {stated:g} Hz")
        if (rate := self.sfreq or stated) is None:
            raise InputError(f"states no sampling rate: give it with {self.option('sfreq=HERTZ')}")
        return rate

    def _guessing(self, prefix: str = "") -> Callable[[str], None]:
        def warn(text: str) -> None:
            remedy = f", or use {self.option('encoding=NAME')}"
            if "sheets" in text:
                remedy = "" if prefix else f": for another, use {self.option('sheet=NAME')}"
            self.warn(prefix + text + remedy)

        return warn

    def text(self, path: Path) -> str:
        """The whole of a text file, or a workbook's sheet with tabs between its cells."""
        if is_workbook(path):
            return "\n".join("\t".join(cells) for _, cells in self.rows(path))
        return sweepgraph.read_text(path, self.encoding, self._guessing())

    def rows(self, path: Path, own: bool = True) -> Iterator[tuple[int, list[str]]]:
        """The line numbers and cells of a table: the recording's ``own``, or one beside it."""
        self.limit(path.stat().st_size)
        if own:
            return sweepgraph.read_rows(
                path, self.encoding, self.delimiter, self._guessing(), self.sheet
            )
        warn = self._guessing(f"has the table {path.name}, which ")
        return sweepgraph.read_rows(path, self.encoding, None, warn)

    def head(self, path: Path) -> str:
        """The ASCII characters at the start of a file, whatever its encoding."""
        if is_workbook(path):
            return "\n".join("\t".join(cells[:200]) for cells in self.first_rows(path))
        with path.open("rb") as file:
            return re.sub(
                r"\r\n?", "\n", file.read(2**14).replace(b"\0", b"").decode("ascii", "ignore")
            )

    def first_rows(self, path: Path, count: int = 60) -> list[list[str]]:
        """The first rows of a file, or as many as are text."""
        found = []
        with suppress(InputError):
            rows = sweepgraph.read_rows(
                path, self.encoding, self.delimiter, lambda text: None, self.sheet
            )
            for _, cells in itertools.islice(rows, count):
                found.append(cells)
        return found
