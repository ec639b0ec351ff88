"""The test of the distortion product at 2·f1 − f2, on sweeps."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import Array, Decision, Features, Hertz, Message, Node, Signal, Sweeps

from ..lines.base import LineNode, Row
from ..lines.sequential import Method
from ..lines.spectrum import Layout, harmonics, plan
from .primaries import Equipment, decibels, find_tones, from_equipment, pascals, primaries_of

# Long ramps keep the primaries, and the rumble below them, out of the product.
_TAPER = 0.3
# Above this many Hz the harmonics of the mains lie too close to avoid, and are weak.
_HIGHEST_HUM = 400.0
# The bins by which a tone must stray from its label, and later from its measured frequency, for
# the fit to follow it. The fit allows for less than that by itself.
_FROM_LABEL, _LATER = 0.02, 0.1
_USUAL_LEVELS = (15.0, 100.0)
_MOST_MISMATCH = 20.0  # dB between f2 as measured and its label
_FAINT = 40.0  # dB, below which the tones may well be lost in the noise of one sweep
_USUAL_SNR = 6.0  # dB, from which screeners count a product


def _referred(values: Array, tones: Array) -> Array:
    """A sweep's amplitudes, with their phase counted from that of the tones' own product."""
    return np.asarray(values * np.exp(-1j * (2 * np.angle(tones[0]) - np.angle(tones[1]))))


class SortProbeInput(Node):
    """Sends stored spectra to the port `spectra`, and recordings of sound to the port `sound`.

    In ready-cut sweeps it reads the labels `F1` and `F2` in any case, and takes `l2` for the
    `level` if there is none.
    """

    name = "sort_probe_input"
    accepts = (Signal, Sweeps, Features)
    emits = {"sound": (Signal, Sweeps), "spectra": Features}
    per_condition = False
    f1: Hertz | None = Field(None, gt=0, description="f1 in Hz, for sound without that label.")
    f2: Hertz | None = Field(None, gt=0, description="f2 in Hz, likewise.")

    def compare(self, name: str, labels: list[Any]) -> None:
        if any(label != getattr(self, name) for label in labels):
            self.warn(f"the input has labels '{name}' of its own, which are used where it has them")

    def process(self, message: Signal | Sweeps | Features) -> Iterator[tuple[str, Message]]:
        given = {name: tone for name, tone in (("f1", self.f1), ("f2", self.f2)) if tone}
        if isinstance(message, Signal) and given:
            for name in given:
                self.compare(name, [e.labels[name] for e in message.events if name in e.labels])
            events = (replace(event, labels={**given, **event.labels}) for event in message.events)
            message = message.replace(events=tuple(events))
        elif isinstance(message, Sweeps):
            known = "f1", "f2", "l1", "l2"
            labels = {k.lower() if k.lower() in known else k: v for k, v in message.labels.items()}
            if "l2" in labels:
                labels.setdefault("level", labels["l2"])
            for name, tone in given.items():
                self.compare(name, labels.setdefault(name, np.full(len(message), tone)).tolist())
            message = message.replace(labels=labels)
        elif isinstance(message, Features):
            for name in given.keys() & message.labels.keys():
                self.compare(name, message.labels[name].tolist())
        yield "spectra" if isinstance(message, Features) else "sound", message


class DistortionProductTest(LineNode):
    """Tests for a product at 2·f1 − f2, in sweeps with the labels `f1` and `f2` and in pascals.

    It measures the two tones in each sweep and refers the product's phase to theirs, so sweeps may
    be cut anywhere from continuous tones. From all sweeps it reports `product_level`,
    `noise_floor`, `f1_level` and `f2_level` in dB SPL, and `snr` in dB. A product under
    `smallest_level` has the `finding` "present but small". At the end, the port `measured` gives
    each decision with these values.
    """

    name = "distortion_product_test"
    emits = {"": Decision, "measured": Decision}
    groups_by = ("f1", "f2")
    noun = "product"
    statistic: Method = Field(
        "locked",
        description="`locked` needs a product that follows the tones' phase. `either` and `power` "
        "also find one that does not, and so a spontaneous emission. `f_test`, `coherence` and "
        "`hotelling` are the textbook tests.",
    )
    smallest_level: float | None = Field(
        None,
        ge=-60,
        le=100,
        description="The smallest product of interest, in dB SPL. If null, none is called absent.",
    )
    equipment_distortion: Equipment = None

    def begin(self, sweeps: Sweeps) -> None:
        self.labelled = primaries_of(self.condition, sweeps.sfreq)
        grid = sweeps.data.shape[2], sweeps.sfreq, sweeps.tmin
        hum = harmonics(self.mains, _HIGHEST_HUM)
        self.layout = Layout(*grid, (), hum=hum, taper=_TAPER, band=self.band)
        self.aim(*self.labelled)
        self.heard = False
        self.tones: list[Array] = []
        smallest = None if self.smallest_level is None else pascals(self.smallest_level)
        self.add_row(self.condition, self.line, self.layout.bin, smallest)

    def aim(self, f1: float, f2: float) -> None:
        others = tuple(f for f in (3 * f1 - 2 * f2, 2 * f2 - f1) if f > 0)
        self.layout = replace(self.layout, lines=(2 * f1 - f2,), tones=(f1, f2), others=others)
        (self.line,), self.tone_rows = plan(self.layout)

    def follow(self, sweep: Array) -> None:
        """Aim at the tones as they are, and not as they are labelled."""
        f1, f2 = find_tones(sweep, self.layout.sfreq, self.labelled)
        if f1 is None or f2 is None:
            return
        strayed = np.abs(np.subtract((f1, f2), self.layout.tones)).max() / self.layout.bin
        if strayed > (_LATER if self.heard else _FROM_LABEL):
            self.aim(f1, f2)
            row = self.rows[0]
            if not np.array_equal(self.line.offsets, row.line.offsets):
                # Earlier sweeps were measured at other neighbours.
                self.reasons["the tones moved"] += len(row.values)
                row.values.clear()
            row.test.rule = replace(row.test.rule, line=self.line)
        if not self.heard and (values := self.rows[0].values):
            # Faint tones may first stand clear in a later sweep.
            values[:] = map(_referred, values, self.tones[-len(values) :])
        self.heard = True

    def measure(self, sweep: Array) -> list[Array]:
        sweep = sweep - sweep.mean(dtype=float)
        self.follow(sweep)
        self.tones.append(tones := self.tone_rows @ sweep * self.turn(np.array(self.layout.tones)))
        values = self.line.measure(sweep) * self.turn(self.line.frequency)
        # Without the tones, a click would give its own phases to them and to the product alike.
        return [_referred(values, tones) if self.heard else values]

    def levels(self) -> list[float]:
        """Each tone's median level so far."""
        return [decibels(amplitude) for amplitude in np.median(np.abs(self.tones), axis=0)]

    def odd_levels(self) -> str | None:
        """What is wrong with the tones' levels, as a bad fit or a wrong unit would make them."""
        levels, label = self.levels(), self.condition.get("level")
        if not self.heard:
            return "the two tones do not stand clear of the noise at f1 and f2"
        if not all(_USUAL_LEVELS[0] <= level <= _USUAL_LEVELS[1] for level in levels):
            return "the tones are not within 15 to 100 dB SPL, if the data are in pascals"
        if isinstance(label, float) and abs(levels[1] - label) > _MOST_MISMATCH:
            return "the tone at f2 is over 20 dB from its 'level', if the data are in pascals"
        return None

    def no_absent(self) -> str | None:
        return super().no_absent() or (self.odd_levels() if self.tones else None)

    def doubt(self, row: Row) -> str | None:
        product = decibels(float(abs(row.test.rule.average(row.so_far()).amplitude)))
        return from_equipment(product, max(self.levels()), self.equipment_distortion)

    def describe(self, row: Row) -> dict[str, Any]:
        level = self.condition.get("level")
        faint = not self.heard and isinstance(level, float) and level < _FAINT
        if (odd := self.odd_levels()) and not faint:
            self.warn(
                f"in some conditions {odd}. Check the probe's fit, the labels and the unit, which "
                "you can give as in --set 'unit=20 Pa' for the pascals of a stored 1"
            )
        tones = dict(zip(("f1_level", "f2_level"), self.levels(), strict=True))
        if row.line.problem:
            return dict.fromkeys(("product_level", "noise_floor", "snr")) | tones
        amplitude, variance, freedom = row.test.rule.average(row.so_far())
        self.trace_spectrum(row)
        product, floor = decibels(float(abs(amplitude))), decibels(float(np.sqrt(variance)))
        return {
            "product_level": product,
            "noise_floor": floor if freedom else None,
            "snr": product - floor if freedom else None,
            **tones,
            "product_frequency": row.line.frequency,
            **self.finding(row, product, product - floor if freedom else 0.0),
        }

    def finding(self, row: Row, level: float, snr: float) -> dict[str, str]:
        """ "Absent" rules out only a product of ``smallest_level``, so a smaller one is named."""
        if self.smallest_level is None or level >= self.smallest_level or self.no_absent():
            return {}
        if row.test.decision == "present":
            return {"finding": "present but small"}
        if row.test.decision == "absent" and snr >= _USUAL_SNR and not self.doubt(row):
            return {"finding": "present but small, by SNR alone"}
        return {}

    def measured(self, decision: Decision) -> Iterator[tuple[str, Decision]]:
        yield "measured", decision
