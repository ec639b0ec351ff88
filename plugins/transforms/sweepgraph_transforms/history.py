"""The recent past of a continuous signal, from which sweeps are cut."""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sweepgraph import Array, InputError, Signal


class History:
    """The latest chunks of a signal, gaps and all."""

    def __init__(self) -> None:
        self.chunks: deque[Signal] = deque()
        self.stop: int | None = None

    def append(self, chunk: Signal) -> None:
        """Add the next chunk."""
        if not chunk.data.shape[1]:
            return
        if self.stop is not None and chunk.start < self.stop:
            raise InputError(
                f"a chunk starts at sample {chunk.start}, but the one before ended at {self.stop}. "
                "Feed this node one continuous signal."
            )
        self.chunks.append(chunk)
        self.stop = chunk.stop

    def forget(self, before: int) -> None:
        """Drop the chunks that end before a sample, but never the latest."""
        while len(self.chunks) > 1 and self.chunks[0].stop <= before:
            self.chunks.popleft()

    def cut(self, starts: Array, length: int) -> tuple[Array, Array]:
        """Sweeps × channels × samples, and which of them are whole. The others are zero."""
        latest = self.chunks[-1]
        whole = (starts >= latest.start) & (starts + length <= latest.stop)
        if whole.any():
            windows = sliding_window_view(latest.data, length, axis=1).transpose(1, 0, 2)
            data = windows[np.where(whole, starts - latest.start, 0)].astype(float, copy=False)
        else:
            data = np.empty((len(starts), len(latest.data), length))
        for row in np.flatnonzero(~whole):
            start, stop = starts[row], starts[row] + length
            parts = []
            for chunk in reversed(self.chunks):
                if chunk.stop <= start:
                    break
                if chunk.start < stop:
                    parts.append(chunk.data[:, max(start - chunk.start, 0) : stop - chunk.start])
            whole[row] = sum(part.shape[1] for part in parts) == length
            data[row] = np.concatenate(parts[::-1], axis=1) if whole[row] else 0
        return data, whole
