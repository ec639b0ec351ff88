"""Distortion products in stored spectra: one average for each level, without phase."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, Decision, Features, InputError, Node, Threshold, suggest

from ..lines import statistics
from ..thresholds.nodes import LevelThreshold
from .primaries import Equipment, from_equipment, primaries_of

# The bins that give a bin's noise floor. The next ones would hold its leakage.
_OFFSETS = np.array([sign * step for step in range(2, 14) for sign in (-1, 1)])
_REACH = int(_OFFSETS.max())
_LEAST_CONTROLS = 400
_CLEAR = 15.0  # dB above its floor, at which a tone has been recorded
_SHARP = 15.0  # dB above both next bins, at which it lies on a bin
_HIGHEST_ORDER = 5
_ORDERS = range(-_HIGHEST_ORDER, _HIGHEST_ORDER + 1)
_MIXES = np.array([(m, n) for m in _ORDERS for n in _ORDERS if abs(m) + abs(n) <= _HIGHEST_ORDER])


class Tones(NamedTuple):
    """Where the two tones lie in a spectrum, in bins, and the dB of the weaker above its floor."""

    f1: float
    f2: float
    height: float


def find_bins(levels: Array, f1: float, f2: float) -> Tones:
    """The tones in a spectrum in dB, near ``f1`` and ``f2`` in bins.

    Equipment moves each tone to a bin, and not always to the nearest: BioSigRZ may take every
    second one. A tone with a skirt was not moved.
    """
    if not _REACH + 6 < 2 * f1 - f2 < f2 < len(levels) - _REACH - 3:
        raise InputError("the spectrum is too short to hold the tones, the product and its noise")
    found, heights = [], []
    for labelled in f1, f2:
        near = np.arange(np.ceil(labelled - 1.5), labelled + 1.5).astype(int)
        peak = int(near[levels[near].argmax()])
        heights.append(float(levels[peak] - np.median(levels[peak + _OFFSETS])))
        sharp = levels[peak] - levels[[peak - 1, peak + 1]].max() > _SHARP
        found.append(peak if sharp else labelled)
    return Tones(found[0], found[1], min(heights))


def bin_p_value(levels: Array, at: int, tones: Tones, alpha: float) -> tuple[float, float]:
    """The p-value of a line in one bin of a spectrum in dB, and the noise floor there.

    The F test against its neighbours would take any spur of the equipment for a product. So the
    bin must also stand out more than hundreds of other bins do, and the larger p-value counts.
    """
    powers = 10 ** ((levels - levels.max()) / 10)
    known = np.append(np.rint(_MIXES @ tones[:2]).astype(int), at)
    free = ~np.isin(np.arange(len(levels)), np.add.outer(known, [-1, 0, 1]))
    controls = np.flatnonzero(free[_REACH:-_REACH]) + _REACH
    count = max(_LEAST_CONTROLS, round(4 / alpha))
    bins = np.append(at, controls[np.argsort(np.abs(controls - at), kind="stable")[:count]])
    around = np.add.outer(bins, _OFFSETS)
    floors = ((powers * free)[around].sum(axis=1) + 1e-40) / free[around].sum(axis=1).clip(1)
    ratios = powers[bins] / floors
    beside = around[0][free[around[0]]]
    by_f = float(statistics.f_test(np.sqrt(powers[np.append(at, beside)])[None]))
    by_rank = float(np.mean(ratios >= ratios[0]))
    return max(by_f, by_rank), float(levels.max() + 10 * np.log10(floors[0]))


class _Stored(NamedTuple):
    levels: Array
    step: float  # Hz from bin to bin
    sweeps: int
    tones: Tones


class StoredProducts(Node):
    """Tests for the product at 2·f1 − f2 in stored spectra, and finds each series' threshold.

    It takes features in dB with a `frequency` axis. A spectrum has no phase and no single sweeps,
    and the unit of its dB is not stored. So `alpha` is approximate, and nothing is called absent.
    Of a repeated condition it uses the last spectrum that holds both tones.
    """

    name = "stored_products"
    accepts = Features
    emits = (Decision, Threshold)
    per_condition = False
    groups_by = ("f1", "f2")
    alpha: float = Field(
        0.01, ge=1e-4, le=0.5, description="The false-positive rate of each spectrum."
    )
    channel: str | int | None = Field(None, description="The channel, if there are several.")
    equipment_distortion: Equipment = None

    def start(self) -> None:
        self.stored: dict[Condition, _Stored] = {}
        self.repeats = 0

    def one_channel(self, spectra: Features) -> Array:
        names = [str(name).lower() for name in spectra.axes.get("channel", ["ch1"])]
        wanted = names[0] if self.channel is None and len(names) == 1 else str(self.channel).lower()
        if wanted not in names:
            raise InputError(f"choose a channel with --set channel=NAME. {suggest(wanted, names)}")
        return spectra.data.reshape(len(spectra), len(names), -1)[:, names.index(wanted)]

    def process(self, spectra: Features) -> None:
        if "frequency" not in spectra.axes:
            raise InputError("it takes spectra, but these features have no 'frequency' axis")
        step = float(spectra.axes["frequency"][1])
        for condition, rows in spectra.by_condition():
            f1, f2 = primaries_of(condition, 2 * step * spectra.data.shape[-1])
            counts = np.nan_to_num(rows.labels.get("averages", rows.counts).astype(float), nan=1)
            for levels, count in zip(self.one_channel(rows), counts, strict=True):
                if not (levels < np.inf).all() or not np.isfinite(levels).any():
                    self.warn("spectra that hold values that are no numbers were left out")
                    continue
                # A bin without any power is stored as minus infinity.
                levels = np.maximum(levels.astype(float), levels.max() - 300)
                new = _Stored(levels, step, int(count), find_bins(levels, f1 / step, f2 / step))
                old = self.stored.get(condition)
                self.repeats += old is not None
                if old is None or new.tones.height > _CLEAR or old.tones.height <= _CLEAR:
                    self.stored[condition] = new

    def decide(self, condition: Condition, own: _Stored, tones: Tones) -> Decision:
        at = round(2 * tones.f1 - tones.f2)
        p, floor = bin_p_value(own.levels, at, tones, self.alpha)
        values = {
            "product_level": float(own.levels[at]),
            "noise_floor": floor,
            "snr": float(own.levels[at]) - floor,
            "f1_level": float(own.levels[round(tones.f1)]),
            "f2_level": float(own.levels[round(tones.f2)]),
            "product_frequency": at * own.step,
        }
        note: str | None = None
        if own.tones.height <= _CLEAR:
            note = "the two tones do not stand clear of the noise"
        elif p > self.alpha:
            note = "no product shown, and a stored spectrum cannot rule one out"
        else:
            louder = max(values["f1_level"], values["f2_level"])
            note = from_equipment(values["product_level"], louder, self.equipment_distortion)
        found = Decision(condition, "present", own.sweeps, 0, self.alpha, values)
        return found.replace(decision="inconclusive", note=note) if note else found

    def finish(self) -> Iterator[Decision | Threshold]:
        if not self.stored:
            return
        self.trace("stored_spectra", count=len(self.stored))
        self.warn(
            "the input holds one spectrum for each condition, and no sweeps. Levels are in the dB "
            "that the equipment stored, the false-positive rate is approximate, and nothing is "
            "called absent"
        )
        if self.repeats:
            self.warn(
                f"{self.repeats} spectra repeat a condition, and the last that holds both tones "
                "was used. To keep a .arf file's groups apart, add --set 'by=[record_group]'"
            )
        # The tones of a series show best at its highest level.
        clearest = sorted(self.stored.items(), key=lambda item: item[1].tones.height)
        tones = {condition.series: own.tones for condition, own in clearest}
        series = LevelThreshold()
        series.run, series.guards = self.run, self.guards
        series.start()
        for condition, own in self.stored.items():
            decision = self.decide(condition, own, tones[condition.series])
            series.process(decision)
            yield decision
        yield from (threshold.replace(method="averages") for threshold in series.finish())
