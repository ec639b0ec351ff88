"""Filters and gain."""

from functools import lru_cache

import numpy as np
from pydantic import Field
from sweepgraph import Array, Band, Hertz, Message, Node, Signal, Sweeps

from .design import CausalFilter, Design, band_filter, notch_filter, zero_phase

# Up to this many samples, one product with the filter's matrix is quicker than filtering twice.
_MATRIX_SAMPLES = 1024


@lru_cache(maxsize=8)
def _matrix(sections: bytes, samples: int) -> Array:
    return zero_phase(np.eye(samples), np.frombuffer(sections).reshape(-1, 6).copy())


class _Filter(Node):
    accepts = (Signal, Sweeps)
    emits = Message
    per_condition = False

    def sections(self, sfreq: float) -> Array:
        raise NotImplementedError

    def start(self) -> None:
        self.designs: dict[float, CausalFilter] = {}
        self.next_sample: int | None = None

    def process(self, message: Signal | Sweeps) -> Signal | Sweeps:
        if message.sfreq not in self.designs:
            self.designs[message.sfreq] = CausalFilter(self.sections(message.sfreq))
        causal = self.designs[message.sfreq]
        if isinstance(message, Signal):
            if message.start != self.next_sample:
                causal.restart()
            self.next_sample = message.stop
            return message.replace(data=causal(message.data))
        sweeps = message.reject(~np.isfinite(message.data).all(axis=(1, 2)), "not finite")
        samples = sweeps.data.shape[2]
        if samples > _MATRIX_SAMPLES:
            return sweeps.replace(data=zero_phase(sweeps.data, causal.sections))
        data = sweeps.data.reshape(-1, samples) @ _matrix(causal.sections.tobytes(), samples)
        return sweeps.replace(data=data.reshape(sweeps.data.shape))


class Filter(_Filter):
    """A Butterworth or Bessel band-pass: causal on a signal, zero-phase within each sweep.

    On sweeps the filter runs forwards and backwards, so its edges are 6 dB down, not 3.
    """

    name = "filter"
    band: Band = Field(description="The pass band in Hz. From 0, it is a low-pass.")
    design: Design = Field("butterworth", description="Bessel rings less; Butterworth is steeper.")
    order: int = Field(2, ge=1, le=12, description="The order of each edge.")

    def sections(self, sfreq: float) -> Array:
        return band_filter(self.band, sfreq, self.design, self.order)

    def process(self, message: Signal | Sweeps) -> Signal | Sweeps:
        filtered = super().process(message)
        if isinstance(filtered, Signal):
            return filtered
        return filtered.replace(band=(self.band[0], min(self.band[1], message.sfreq / 2)))


class Notch(_Filter):
    """Removes mains hum. Use it before epoching: a sweep is too short for a narrow notch."""

    name = "notch"
    frequency: Hertz = Field(50.0, gt=0, description="The mains frequency in Hz.")
    width: Hertz = Field(2.0, gt=0, description="Each notch's width at −3 dB, in Hz.")
    harmonics: int = Field(1, ge=1, le=100, description="How many multiples to remove.")

    def sections(self, sfreq: float) -> Array:
        return notch_filter(self.frequency, sfreq, self.width, self.harmonics)

    def process(self, message: Signal | Sweeps) -> Signal | Sweeps:
        if isinstance(message, Sweeps) and message.data.shape[2] * self.width < message.sfreq:
            self.warn(
                f"the sweeps are too short for a notch {self.width:g} Hz wide: put '{self.id}' "
                "before epoching"
            )
        return super().process(message)


class Gain(Node):
    """Multiplies a signal or sweeps by a factor."""

    name = "gain"
    accepts = (Signal, Sweeps)
    emits = Message
    per_condition = False
    factor: float = Field(1.0, description="The factor; −1 swaps the electrodes.")

    def process(self, message: Signal | Sweeps) -> Signal | Sweeps:
        return message.replace(data=message.data * self.factor)
