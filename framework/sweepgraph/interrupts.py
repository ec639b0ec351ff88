"""Ending a live run from outside, with the results so far."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .context import Context


class Interrupts:
    """In a live run, holds back a first Ctrl-C until no node is halfway through a chunk.

    Attributes:
        busy: Set by the runtime while nodes work.
        requested: Whether the run is to end after the present chunk.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.requested = self.busy = False

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Surrounds the whole run."""
        main = threading.current_thread() is threading.main_thread()
        if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Surrounds the reading of the sources, which an interrupt ends."""
        try:
            yield
        except KeyboardInterrupt:
            if self.context.fixed_length or self.busy:
                raise
            self.requested = True
        if self.requested:
            self.context.warn("interrupted: the result holds what was measured until then")
        self.busy = True

    def _handle(self, *_: object) -> None:
        if self.context.fixed_length or self.requested or not self.busy:
            raise KeyboardInterrupt
        self.requested = True
