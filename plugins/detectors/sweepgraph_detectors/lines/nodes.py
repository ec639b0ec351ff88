"""Steady-state responses."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from sweepgraph import (
    Array,
    Hertz,
    InputError,
    Node,
    Seconds,
    Signal,
    Sweeps,
    Volts,
    Window,
    build,
    get_registry,
)

from . import statistics
from .base import LineNode, Row, as_list
from .lasting import SINCE, Lasting
from .spectrum import Layout, harmonics, plan

_HIGHEST_HUM = 1000.0
# Faster samples than this many times the highest rate only cost time, and are thinned out.
_OVERSAMPLING = 10
# A line is not locked if the average keeps less than this part of its power.
_LOCKED = 0.5
# The part of a recording below which its sweeps suggest that the sound outlasts the window.
_SPARSE = 0.1


class Rate(BaseModel):
    """A rate to test, with the carrier and the ear that it belongs to, if they are known."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    rate: Hertz = Field(gt=0)
    frequency: Hertz | None = Field(default=None, gt=0)
    ear: Literal["left", "right"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Rate) else {"rate": value}


def read_carriers(label: Any) -> list[Rate]:
    """The rates in a stimulus's label ``carriers``.

    >>> [r.model_dump(exclude_none=True) for r in read_carriers("rate=81 ear=left; rate=40")]
    [{'rate': 81.0, 'ear': 'left'}, {'rate': 40.0}]
    """
    try:
        parts = (part.split() for part in label.split(";"))
        return [Rate.model_validate(dict(word.split("=") for word in words)) for words in parts]
    except (AttributeError, ValueError):
        return []


class SteadySweeps(Node):
    """Cuts sweeps as `epoch` does, but needs no window: ready-cut sweeps are then used whole.

    Of those it drops only what comes before the stimulus.
    """

    name = "steady_sweeps"
    accepts = (Signal, Sweeps)
    emits = Sweeps
    per_condition = False
    pools = (SINCE,)
    window: Window | None = Field(
        None, description="The times to analyse, in seconds from the stimulus."
    )
    usual: Window = Field(
        (0.0, 1.0), description="The window in a continuous recording, if `window` is null."
    )
    duration: Seconds | None = Field(
        None,
        gt=0,
        le=86400,
        description="The seconds for which the sound goes on after a trigger, unless another "
        "comes. Windows then follow each other until it ends. If null, a trigger gives one sweep.",
    )

    def check(self) -> None:
        window = self.window or self.usual
        params = {"window": window, "lookback": 10 + max(window[1], 0)}
        self.epoch: Any = build(get_registry().all(Node)["epoch"], params)
        if self.duration and window[1] > self.duration:
            raise ValueError(
                f"the window ends at {window[1]:g} s, after the sound's duration of "
                f"{self.duration:g} s"
            )

    def start(self) -> None:
        self.epoch.run, self.cutting = self.run, False
        self.epoch.start()
        self.lasting: Lasting | None = None
        self.triggers, self.seconds = 0, 0.0

    def process(self, message: Signal | Sweeps) -> Any:
        if isinstance(message, Signal):
            self.triggers += len(message.events)
            self.seconds += message.data.shape[1] / message.sfreq
            if self.duration:
                span = self.epoch.samples(self.epoch.window, message.sfreq)
                self.lasting = self.lasting or Lasting(self.duration, span, message.sfreq)
                message = self.lasting.extend(message)
        elif self.duration:
            self.warn("'duration' is not used, since the sweeps are ready cut")
        if self.window or isinstance(message, Signal):
            self.cutting = True
            return self.epoch.process(message)
        end = message.tmin + message.data.shape[2] / message.sfreq
        return message.replace(window=(0.0, end)) if message.tmin < 0 < end else message

    def finish(self) -> Iterator[Sweeps]:
        start, stop = self.epoch.window
        if self.lasting:
            yield from self.epoch.process(self.lasting.rest())
        elif self.run.fixed_length and 0 < self.triggers * (stop - start) < _SPARSE * self.seconds:
            self.warn(
                "the sweeps hold less than a tenth of the recording. If the sound goes on after "
                "each trigger, give its length, as in --set 'duration=60 s'"
            )
        if self.cutting:
            yield from self.epoch.finish()


class SteadyStateTest(LineNode):
    """Tests for a spectral component at each of `rates`, and stops as early as the data allow.

    Each rate gets a row with the label `rate`. It reports the `amplitude` and `phase` (of a cosine
    at the stimulus's onset, in radians) of the average of all sweeps, and that average's `noise`.
    A response that is not locked has no phase, and `amplitude_from` then says that its amplitude
    and noise are those of single sweeps.
    """

    name = "steady_state_test"
    groups_by = ("rate",)
    rates: Annotated[list[Rate], BeforeValidator(as_list)] = Field(
        [],
        max_length=1000,
        description="The rates in Hz, each a number or `{rate: 81, frequency: 500, ear: left}`. "
        "By default those that the sweeps' labels `rate` or `carriers` give.",
    )
    smallest_response: Volts | None = Field(
        None,
        gt=0,
        description="The amplitude of the smallest locked response of interest, in volts. If "
        "null, nothing is called absent.",
    )

    def check(self) -> None:
        rates = [given.rate for given in self.rates]
        if twice := {rate for rate in rates if rates.count(rate) > 1}:
            raise ValueError(f"the rate {min(twice):g} Hz is given twice")

    def wanted(self, sweeps: Sweeps) -> tuple[list[Rate], list[Rate]]:
        """The rates to test, and those that were played."""
        played = read_carriers(sweeps.labels["carriers"][0]) if "carriers" in sweeps.labels else []
        if not played and isinstance(own := self.condition.get("rate"), int | float) and own > 0:
            played = [Rate(rate=own)]
        if not self.rates and not played and not self.condition.spontaneous:
            raise InputError(
                "give the rates at which the sound was modulated or repeated, in Hz, as in "
                "--set 'rates=[40, 85]'"
            )
        known = {carrier.rate: carrier for carrier in played}
        named = [r if r.frequency or r.ear else known.get(r.rate, r) for r in self.rates]
        return named or played, played

    def take(self, sweep: Sweeps) -> None:
        if self.rows or self.wanted(sweep)[0]:
            super().take(sweep)
        else:
            self.warn(
                "sweeps without a stimulus have no rate of their own: give 'rates' to test them"
            )

    def begin(self, sweeps: Sweeps) -> None:
        rates, played = self.wanted(sweeps)
        lines = tuple(given.rate for given in rates)
        if max(lines) >= sweeps.sfreq / 2:
            raise InputError(
                f"the rate {max(lines):g} Hz is not below half of the sampling rate, "
                f"{sweeps.sfreq:g} Hz"
            )
        samples = sweeps.data.shape[2]
        needed = _OVERSAMPLING * max(*lines, 100, 25 * sweeps.sfreq / samples)
        self.thinning = max(int(sweeps.sfreq // needed), 1)
        sfreq = sweeps.sfreq / self.thinning
        layout = Layout(
            -(-samples // self.thinning),
            sfreq,
            sweeps.tmin,
            lines,
            others=tuple(carrier.rate for carrier in played if carrier.rate not in lines),
            hum=harmonics(self.mains, min(sfreq / 2, max(_HIGHEST_HUM, 1.1 * max(lines)))),
            band=self.band,
        )
        condition = self.condition
        if self.rates and "rate" in condition:
            condition = condition.with_labels(stimulus_rate=condition["rate"])
        bare = [given.rate for given in rates if not (given.ear or given.frequency)]
        if "frequency" in condition and len(bare) > 1 and {*bare} - {own.rate for own in played}:
            self.warn(
                "every rate is tested with every carrier. A rate that was not played with it is a "
                "control, and no response there is no hearing loss"
            )
        for given, line in zip(rates, plan(layout)[0], strict=True):
            labelled = condition.with_labels(**given.model_dump(exclude_none=True))
            row = self.add_row(labelled, line, layout.bin, self.smallest_response)
            for other in self.fundamentals(given, [*rates, *played], layout.bin):
                text = f"{given.rate:g} Hz is a harmonic of {other.rate:g} Hz"
                if (given.ear, given.frequency) == (other.ear, other.frequency):
                    self.warn("a rate is a multiple of another, and may show that one's response")
                else:
                    row.problem = row.problem or f"{text}, so either carrier may be its cause"

    @staticmethod
    def fundamentals(given: Rate, others: list[Rate], resolution: float) -> Iterator[Rate]:
        """The rates whose second or third harmonic falls on a rate."""
        for other in others:
            if any(abs(n * other.rate - given.rate) < resolution / 2 for n in (2, 3)):
                yield other

    def measure(self, sweep: Array) -> list[Array]:
        sweep = sweep - sweep.mean(dtype=float)
        if self.thinning > 1:
            sweep = scipy.signal.resample_poly(sweep, 1, self.thinning, padtype="line")
        return [row.line.measure(sweep) * self.turn(row.line.frequency) for row in self.rows]

    def describe(self, row: Row) -> dict[str, Any]:
        if row.line.problem:
            return dict.fromkeys(("amplitude", "noise", "phase"))
        values = row.so_far()
        amplitude, variance, freedom = row.test.rule.average(values)
        self.trace_spectrum(row)
        if (sides := row.test.rule.sides) and row.test.rule.power(values) < self.alpha:
            powers = statistics.noise_weights(values) @ np.abs(values) ** 2 / len(values)
            noise = powers[1 + np.concatenate(sides)].mean()
            if abs(amplitude) ** 2 < _LOCKED * (powers[0] - noise):
                found = {"amplitude": math.sqrt(powers[0] - noise), "noise": math.sqrt(noise)}
                return {**found, "phase": None, "amplitude_from": "single sweeps"}
        return {
            "amplitude": float(abs(amplitude)),
            "noise": math.sqrt(variance) if freedom else None,
            "phase": float(np.angle(amplitude)),
            "amplitude_from": "average",
        }
