"""Single key presses from a terminal. Function keys, arrows and the like are no letters."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

# An escape sequence (ECMA-48, and the Linux console's F1 to F5), or Alt with a key.
_SEQUENCE = re.compile(rb"\x1b+(\[\[.|\[(?!\[)[0-?]*[ -/]*[@-~]|O[0-9;]*[@-~]|[^\[O\x1b])", re.S)
_SEQUENCE_SECONDS = 0.5
_WINDOWS_PREFIXES = ("\x00", "\xe0")


@contextmanager
def keyboard(*, enabled: bool) -> Iterator[Callable[[], str]]:
    """A function that gives the next key in lower case, or an empty string, without waiting."""
    if not (enabled and sys.stdin and sys.stdin.isatty()):
        yield str
    elif sys.platform == "win32":
        import msvcrt

        yield _console_keys(msvcrt.kbhit, msvcrt.getwch).__next__
    elif _in_background(descriptor := sys.stdin.fileno()):
        yield str
    else:
        import termios
        import tty

        before = termios.tcgetattr(descriptor)
        try:
            tty.setcbreak(descriptor)
            yield _terminal_keys(descriptor).__next__
        finally:
            # The terminal may have been closed.
            with suppress(termios.error):
                termios.tcsetattr(descriptor, termios.TCSADRAIN, before)


def _console_keys(waiting: Callable[[], int], read: Callable[[], str]) -> Iterator[str]:
    """Windows gives a special key as a prefix and a letter, such as P for the down arrow."""
    special = False
    while True:
        if not waiting():
            yield ""
        elif (key := read()) in _WINDOWS_PREFIXES or special:
            special = not special
        else:
            yield key.lower()


def _terminal_keys(descriptor: int) -> Iterator[str]:
    import select

    typed, last = b"", 0.0
    while True:
        with suppress(OSError):
            if select.select([descriptor], [], [], 0)[0]:
                typed, last = typed + os.read(descriptor, 1024), time.monotonic()
        typed = _SEQUENCE.sub(b"", typed)
        if typed.startswith(b"\x1b"):
            # The rest of a sequence may still be on its way. If not, it was the Escape key.
            typed = typed if time.monotonic() < last + _SEQUENCE_SECONDS else b""
            yield ""
        else:
            key, typed = typed[:1], typed[1:]
            yield key.decode(errors="ignore").lower()


def _in_background(descriptor: int) -> bool:
    """A background job that changed the terminal's settings would be suspended."""
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:
        return False
