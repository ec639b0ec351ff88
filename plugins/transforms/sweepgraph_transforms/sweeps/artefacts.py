"""Keeping what follows the stimulus, but is no neural response, out of a test."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import Array, InputError, Node, Seconds, Sweeps

_POLARITIES = {"+": 1, "positive": 1, "condensation": 1, "c": 1} | {
    "-": -1,
    "negative": -1,
    "rarefaction": -1,
    "r": -1,
}


class Blank(Node):
    """Draws a straight line from just before the stimulus to the start of the window.

    Put it before the filter, which would spread the stimulus artefact into the window.
    """

    name = "blank"
    emits = Sweeps
    per_condition = False
    lead: Seconds = Field(
        0.0005, ge=0, description="Seconds before the stimulus at which to start."
    )

    def process(self, sweeps: Sweeps) -> Sweeps:
        stop = sweeps.span.start
        start = round((-self.lead - sweeps.tmin) * sweeps.sfreq)
        if stop <= max(start, 0) or sweeps.times[stop] <= 0:
            return sweeps
        data = sweeps.data.astype(float)
        if start < 0:
            data[..., :stop] = data[..., stop, None]
        else:
            line = np.linspace(
                data[..., start], data[..., stop], stop - start, endpoint=False, axis=-1
            )
            data[..., start:stop] = line
        return sweeps.replace(data=data)


def polarity_of(label: Any) -> int:
    """+1 or −1; 0 for a sweep that has no polarity, or holds both."""
    text = str(label).strip().lower()
    if text in ("", "none", "nan", "alternating", "alt", "both"):
        return 0
    try:
        return _POLARITIES.get(text) or (1 if float(text) == 1 else -1)
    except ValueError:
        raise InputError(f"the polarity '{label}' is unknown: label sweeps +1 and -1") from None


class PairPolarities(Node):
    """Averages each sweep with one of the opposite ``polarity``.

    That cancels the stimulus artefact and the cochlear microphonic. The later sweep's row holds
    the pair, and the earlier one's a count of 0. Sweeps without the label pass as they are.
    """

    name = "pair_polarities"
    emits = Sweeps
    shapes_model = False
    wait: int = Field(
        2000, ge=1, le=10**6, description="How many sweeps of one polarity may wait for the other."
    )

    def start(self) -> None:
        self.held: list[Sweeps] = []
        self.held_rows = 0
        self.first = 0
        self.pairing: bool | None = None
        self.waiting: deque[tuple[int, Array, Any]] = deque(maxlen=self.wait)

    def process(self, sweeps: Sweeps) -> Iterator[Sweeps]:
        if "polarity" not in sweeps.labels or self.pairing is False:
            yield sweeps
        elif self.pairing:
            yield self.pair(sweeps)
        else:
            # Until both polarities have come, it is open whether there will be any pairs.
            signs = self.signs(sweeps)[: self.wait + 1 - self.held_rows]
            self.held.append(sweeps)
            self.held_rows += len(sweeps)
            self.first = self.first or next((sign for sign in signs if sign), 0)
            if self.first and -self.first in signs:
                self.pairing = True
                yield self.pair(Sweeps.join(self.held))
                self.held = []
            elif self.held_rows > self.wait:
                yield from self.finish()

    def finish(self) -> Iterator[Sweeps]:
        if self.held:
            if self.first:
                self.warn(
                    "some conditions have one polarity only, so a stimulus artefact or cochlear "
                    "microphonic within the window would pass for a response"
                )
            self.pairing = False
            yield Sweeps.join(self.held)
            self.held = []

    def signs(self, sweeps: Sweeps) -> list[int]:
        return [polarity_of(label) for label in sweeps.labels["polarity"].tolist()]

    def pair(self, sweeps: Sweeps) -> Sweeps:
        data, counts = sweeps.data.astype(float), sweeps.counts.copy()
        for row, sign in enumerate(self.signs(sweeps)):
            if not (sign and sweeps.good[row]):
                continue
            if self.waiting and self.waiting[0][0] != sign:
                _, partner, count = self.waiting.popleft()
                data[row] = (data[row] + partner) / 2
                # The number of sweeps whose plain mean has the noise of this balanced one.
                counts[row] = 4 / (1 / count + 1 / counts[row])
            else:
                self.waiting.append((sign, data[row].copy(), counts[row]))
                data[row], counts[row] = 0, 0
        return sweeps.replace(data=data, counts=counts)
