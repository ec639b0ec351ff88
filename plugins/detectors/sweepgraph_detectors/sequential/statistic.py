"""The base of statistic nodes, which tell the sequential test what to sum and how to score it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field
from sweepgraph import (
    Array,
    Condition,
    Context,
    Hertz,
    InputError,
    Message,
    Node,
    NodeError,
    Seconds,
    Sweeps,
    Volts,
)
from sweepgraph_transforms import band_filter, zero_phase

from ..arrays import as_real_rows
from .fairness import NOISES, excess_rate, unfairness
from .scores import Moments, energy

_MOST_CHANNELS = 16
# How many made-up sweeps a statistic is checked on: in each run, and by the conformance kit.
_CHECKED_IN_A_RUN, _CHECKED_BY_THE_KIT = 64, 2000


@dataclass(frozen=True, eq=False)
class Terms(Message):
    """What a statistic makes of one condition's sweeps.

    Attributes:
        terms: Sweeps × terms, zero for sweeps that are not good.
        probe: How the terms would change with the smallest response of interest, if one is set.
    """

    sweeps: Sweeps
    terms: Array
    probe: Array | None
    statistic: "Statistic"

    @property
    def condition(self) -> Condition:
        """The sweeps' condition."""
        return self.statistic.condition


class Statistic(Node):
    """A statistic for ``sequential_test``. Define ``terms``, and ``score`` unless energy will do.

    Attributes:
        margins: Whether ``terms`` gets the sweeps with their margins, or the window alone.
        products: Whether ``score`` needs ``moments.products``.
        waiting: Set while ``score`` depends on input that is still to come. The test then holds
            the terms, up to its ``max_sweeps``, until the input ends.
    """

    emits = Terms
    on_demand = True
    margins: ClassVar[bool] = False
    products: ClassVar[bool] = False
    waiting = False
    _checked = False
    _probe: Array | None = None
    smallest_response: Volts | None = Field(
        None,
        gt=0,
        description="The smallest response of interest after filtering, peak to trough in volts. "
        "If null, no condition is called absent.",
    )

    latency: Seconds | None = Field(
        None,
        description="Where the response is expected, in seconds from the stimulus's onset. If "
        "null, in the middle of the window.",
    )
    frequency: Hertz | None = Field(
        None, gt=0, description="The response's main frequency, in Hz. If null, low in the band."
    )

    def terms(self, sweeps: Sweeps) -> Array:
        """Real or complex values for each sweep, all of which are good.

        Negating a sweep must negate its terms, and change no other sweep's. So they may not
        depend on the average.
        """
        raise NotImplementedError(f"{type(self).__name__} defines no terms method")

    def score(self, sums: Array, moments: Moments) -> Array:
        """Each null draw's evidence, from its signed sums of the terms (draws × terms).

        It must treat all rows alike, and use nothing else that depends on the sweeps' signs. The
        terms are flattened, with real and imaginary parts side by side.
        """
        return energy(sums, moments)

    def likely_sweeps(self) -> tuple[float, float] | None:
        """Between how many sweeps a response would be found, if other conditions tell."""
        return None

    def measure(self, moments: Moments) -> dict[str, float]:
        """Values for the decision, and for a protocol to judge while the test is still open."""
        return {}

    def probed_terms(self, sweeps: Sweeps, probe: Array) -> Array:
        """The latest sweeps' terms with a response added. Override it if ``terms`` has state."""
        return self.terms(sweeps.replace(data=sweeps.data + probe))

    def expected(self, sweeps: Sweeps) -> tuple[float, float]:
        """The expected latency, as a part of the window, and frequency, within the band."""
        start, stop = sweeps.times[sweeps.span][[0, -1]]
        place = 0.5 if self.latency is None else (self.latency - start) / (stop - start)
        low, high = analysis_band(sweeps)
        return float(np.clip(place, 0.2, 0.8)), float(
            np.clip(self.frequency or low * (high / low) ** 0.15, low, high)
        )

    def probe(self, sweeps: Sweeps) -> Array:
        """A made-up response, in the first channel: a peak and a trough, 1 apart.

        It is filtered more steeply than the sweeps, since it would stand out where a filter has
        left no noise.
        """
        place, frequency = self.expected(sweeps)
        start, stop = sweeps.times[sweeps.span][[0, -1]]
        phase = 2 * np.pi * frequency * (sweeps.times - start - place * (stop - start))
        wave = np.zeros(sweeps.data.shape[1:])
        wave[0] = -phase * np.exp(-(phase**2) / 2)
        if sweeps.band:
            wave = zero_phase(wave, band_filter(sweeps.band, sweeps.sfreq, order=4))
        return np.asarray(wave / np.ptp(wave[0, sweeps.span]))

    def process(self, sweeps: Sweeps) -> Terms:
        if len(sweeps.channels) > _MOST_CHANNELS:
            raise InputError(
                f"a test takes at most {_MOST_CHANNELS} channels. Choose with --set channel=NAME "
                f"from: {', '.join(sweeps.channels)}."
            )
        sweeps = sweeps.reject(~np.isfinite(sweeps.data).all(axis=(1, 2)), "not finite")
        if not sweeps.good.any():
            return Terms(sweeps, np.zeros((len(sweeps), 0)), None, self)
        good = sweeps if sweeps.good.all() else sweeps.take(sweeps.good)
        if self._probe is None and self.smallest_response and self.run.calibrated:
            kept = slice(None) if self.margins else sweeps.span
            self._probe = self.smallest_response * self.probe(sweeps)[:, kept]
        good = good if self.margins else good.cropped()
        # A sub-average is scaled to the noise of one sweep, and its terms are scaled once more.
        scale = np.sqrt(good.counts)[:, None]
        good = good.replace(data=good.data * scale[..., None])

        def spread(found: Array) -> Array:
            flat = as_real_rows(found) * scale
            rows = np.zeros((len(sweeps), flat.shape[1]))
            rows[sweeps.good] = flat
            return rows

        if not (self._checked or any(getattr(p, "_checked", False) for p in self.peers.values())):
            with self._twins() as fresh:
                if problem := unfairness(fresh, good, _CHECKED_IN_A_RUN):
                    raise NodeError(f"{problem}, or no test of it is valid")
        self._checked = True
        terms, probe = spread(self.terms(good)), None
        if self._probe is not None:
            probe = spread(self.probed_terms(good, self._probe * scale[..., None])) - terms
        return Terms(sweeps, terms, probe, self)

    @contextmanager
    def _twins(self) -> Iterator[Callable[[], "Statistic"]]:
        """Makes instances like this one, whose reports go nowhere."""

        def fresh() -> Statistic:
            twin = type(self)(**self.parameter_values())
            twin.id, twin.condition = self.id, self.condition
            twin.run = Context(seed=self.run.seed, models=self.run.models, by=self.run.by)
            closing.callback(twin.close)
            twin.start()
            return twin

        with ExitStack() as closing:
            yield fresh

    def _false_positives(self, sweeps: Sweeps) -> str | None:
        """The conformance kit's check of that name, on sweeps like these."""
        like = sweeps if self.margins else sweeps.cropped()
        with self._twins() as fresh:
            problem = unfairness(fresh, like, _CHECKED_BY_THE_KIT)
            for kind in NOISES:
                problem = problem or excess_rate(fresh, like, kind)
        return problem


def analysis_band(sweeps: Sweeps) -> tuple[float, float]:
    """The sweeps' pass band, narrowed to between one and 48 periods in the window."""
    lowest = sweeps.sfreq / (sweeps.span.stop - sweeps.span.start)
    low, high = sweeps.band or (0, np.inf)
    high = min(high, 0.45 * sweeps.sfreq, max(48 * lowest, 4 * low))
    return min(max(low, lowest), high / 2), high
