"""Any recording, played back as if it were live."""

import itertools
import time
from collections.abc import Iterator

from pydantic import Field
from sweepgraph import Hertz, InputError, Message, Signal, Sweeps, in_chunks
from sweepgraph_formats import Recording

from .clock import fine_time
from .session import Session, SessionOptions

_CHUNK = 0.02


class Replay(Recording, SessionOptions):
    """Plays the run's input in real time, with the live view, the keys and a new recording.

    Without an input it plays the simulated subject, who follows the graph's protocol. Ready-cut
    sweeps have no continuous signal, and so leave no recording.
    """

    name = "replay"

    speed: float = Field(1.0, gt=0, description="How many times faster than real time to play.")
    rate: Hertz = Field(20.0, gt=0, description="For ready-cut sweeps: how many come per second.")

    def check(self) -> None:
        super().check()
        if self.device is not None:
            raise ValueError("a device is live already, so it needs no replay")

    def read(self, chunk: int | None) -> Iterator[Message]:
        # The view takes the place of the progress bar.
        self.run.progress = lambda part: None
        blocks = super().read(None)
        first = next(blocks)
        fixed = self.run.fixed_length
        with Session(self, self) as session:
            session.fixed, session.schedule = fixed, getattr(self.subject, "schedule", None)
            if isinstance(first, Signal):
                session.open(first.sfreq, first.channels)
            due = fine_time()
            for seconds, message in self._pieces(itertools.chain([first], blocks), chunk):
                due += seconds / self.speed
                session.attend()
                while not session.over and (session.paused or fine_time() < due):
                    time.sleep(0.02 if session.paused else min(max(due - fine_time(), 0), 0.02))
                    due = max(due, fine_time()) if session.paused else due
                    session.attend()
                if session.over:
                    return
                if isinstance(message, Sweeps):
                    message = message.replace(by=self.run.by)
                    for condition, part in message.by_condition():
                        if not session.ignores(condition):
                            yield part
                    last, _ = next(message.take(slice(-1, None)).by_condition())
                    session.advance(session.time + seconds, last)
                    continue
                try:
                    message = session.record(message)
                except OSError as error:
                    return session.fault(f"{error.strerror}.")
                yield message
                session.watch(message, {})

    def _pieces(
        self, blocks: Iterator[Message], chunk: int | None
    ) -> Iterator[tuple[float, Signal | Sweeps]]:
        """Small messages, and the seconds that each takes."""
        for block in blocks:
            if isinstance(block, Sweeps):
                size = chunk or max(round(_CHUNK * self.speed * self.rate), 1)
                for part in in_chunks(block, size):
                    yield len(part) / self.rate, part
            elif isinstance(block, Signal):
                size = chunk or max(round(_CHUNK * self.speed * block.sfreq), 1)
                for piece in in_chunks(block, size):
                    yield (piece.stop - piece.start) / block.sfreq, piece
            else:
                raise InputError(f"a replay cannot play {type(block).__name__}")
