"""An attenuator on a serial port."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import Field
from sweepgraph import InputError, NodeError, Seconds

from ..live.interfaces import Attenuator
from .extras import require

_BLANK = b" \t\r\n>"
_LONGEST = 256


class SerialAttenuator(Attenuator):
    """Sends a command for each attenuation, and checks the reply if the attenuator gives one.

    In a command, `{db}` stands for the attenuation as a number, `{db:03}` for three digits, and
    `{byte}` for one byte that holds the number of steps.
    """

    name = "serial"

    port: str = Field(description="The port, such as COM3 or /dev/ttyUSB0.")
    baud: int = Field(9600, gt=0, le=10**8, description="Bits per second. The frame is 8N1.")
    command: str = Field("ATT {db}\r\n", description="What sets the attenuation.")
    reply: str | None = Field(
        None, description="The whole line that the attenuator answers, if any."
    )
    setup: str = Field("", description="What to send once, at the start.")
    settle: Seconds = Field(0.05, ge=0, le=1, description="The seconds that a change takes.")
    timeout: Seconds = Field(1.0, gt=0, description="How many seconds to wait for a reply.")

    def check(self) -> None:
        self._serial: Any = None
        try:
            different = self._filled(self.command, 0) != self._filled(self.command, self.most)
            self._filled(self.reply or "", self.most), self.setup.encode("latin-1")
        except (ValueError, LookupError, AttributeError, TypeError) as error:
            raise ValueError(f"a command takes {{db}} or {{byte}}, in Latin-1: {error}") from None
        if not different:
            raise ValueError("the command must hold {db} or {byte}")

    def _filled(self, template: str, decibels: float) -> bytes:
        number = int(decibels) if float(decibels).is_integer() else round(decibels, 6)
        return template.format(db=number, byte=chr(round(decibels / self.step))).encode("latin-1")

    def confirms(self) -> bool:
        return bool(self.reply)

    def open(self) -> None:
        serial = require("serial")
        try:
            self._serial = serial.Serial(
                self.port, self.baud, timeout=self.timeout, write_timeout=self.timeout
            )
            self._serial.write(self.setup.encode("latin-1"))
            if self.setup and self.reply:
                # Its answer must not pass for that to the first command.
                self._serial.read(_LONGEST)
        except serial.SerialException as error:
            raise InputError(
                f"the attenuator cannot be opened: {error}. 'sweepgraph devices' lists the ports."
            ) from error

    def set(self, decibels: float) -> None:
        command = self._filled(self.command, decibels)
        expected = self._filled(self.reply or "", decibels)
        with self._port() as port:
            port.reset_input_buffer()
            port.write(command)
            port.flush()
            answer = port.read_until(expected, _LONGEST) if expected else b""
            in_time = answer.endswith(expected)
            time.sleep(self.settle)
            # "OK 2" may be the start of "OK 20", and a stale "OK" may be followed by "ERROR".
            answer += port.read(port.in_waiting)
        if expected and not (in_time and _is_reply(answer, command, expected)):
            raise NodeError(
                f"the attenuator on {self.port} answered {answer!r}, "
                f"not {expected!r} within {self.timeout:g} s"
            )

    def watch(self) -> None:
        with self._port() as port:
            port.read(port.in_waiting)

    @contextmanager
    def _port(self) -> Iterator[Any]:
        try:
            yield self._serial
        except Exception as error:
            raise NodeError(f"the attenuator on {self.port} failed: {error}") from error

    def close(self) -> None:
        if self._serial:
            self._serial.close()


def _is_reply(answer: bytes, command: bytes, expected: bytes) -> bool:
    """Whether an answer is the expected one and no more, but for an echo, blanks and a prompt."""
    without_echo = answer.replace(command.strip(_BLANK), b"", 1)
    return expected.strip(_BLANK) in (answer.strip(_BLANK), without_echo.strip(_BLANK))
