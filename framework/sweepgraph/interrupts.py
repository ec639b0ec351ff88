"""Ending a live run from outside, with the results so far."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from .context import Context

# Each signal that ends a run, and the handler that it has unless the program has chosen another.
_SIGNALS = {signal.SIGINT: signal.default_int_handler} | {
    getattr(signal, name): signal.SIG_DFL
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
}
_CONSOLE_CLOSES = 2  # CTRL_CLOSE_EVENT. The events of a log-off and a shutdown are higher.
_GRACE = 10.0  # longer than the five seconds that Windows grants


class Interrupts:
    """In a live run, holds back a first Ctrl-C until no node is halfway through a chunk.

    SIGTERM and a terminal that closes count as a first Ctrl-C, however often they come.

    Attributes:
        busy: Set by the runtime while nodes work.
        requested: Whether the run is to end after the present chunk.
        live: Whether a source has been live at any time.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.requested = self.busy = self.live = False

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Surrounds the whole run."""
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                _watch_console()
                for number, usual in _SIGNALS.items():
                    if signal.getsignal(number) is usual:
                        signal.signal(number, self._handle)
                        stack.callback(self._restore, number)
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Surrounds the reading of the sources, which an interrupt ends."""
        self.live = not self.context.fixed_length
        try:
            yield
        except KeyboardInterrupt:
            if self.context.fixed_length or self.busy:
                raise
            self.requested = True
        if self.requested:
            self.context.warn("interrupted: the result holds what was measured until then")
        self.live |= not self.context.fixed_length
        self.busy = True

    def _handle(self, number: int, _: object) -> None:
        self.live |= not self.context.fixed_length
        again, self.requested = self.requested, True
        if number == signal.SIGINT:
            if self.context.fixed_length or again or not self.busy:
                raise KeyboardInterrupt
        elif not self.live:
            self._restore(number)
            signal.raise_signal(number)
        else:
            if _leave_dead_terminal():
                # The shell passes the hang-up on, which must not cut the saving short.
                signal.signal(number, signal.SIG_IGN)
            if not (again or self.busy or self.context.fixed_length):
                raise KeyboardInterrupt

    def _restore(self, number: int) -> None:
        if signal.getsignal(number) == self._handle:
            signal.signal(number, _SIGNALS[signal.Signals(number)])


def _leave_dead_terminal() -> bool:
    """Send what would be printed to a terminal that has gone to nowhere. True if it has gone."""
    gone = False
    for descriptor in 1, 2:
        try:
            os.write(descriptor, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
            gone = True
    return gone


@cache
def _watch_console() -> object:
    """Windows ends a process as soon as its handlers have seen its console close. This one waits.

    It stays in place, since removing a handler waits for any that is running.
    """
    if sys.platform != "win32":
        return None
    import ctypes

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(_on_console_event)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


def _on_console_event(event: int) -> bool:
    if event < _CONSOLE_CLOSES or not callable(signal.getsignal(signal.SIGTERM)):
        return False
    _thread.interrupt_main(signal.SIGTERM)
    time.sleep(_GRACE)
    return True
