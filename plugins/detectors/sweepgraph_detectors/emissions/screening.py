"""The test of an emission screening, which asks for the high bands one by one."""

from typing import Annotated

import numpy as np
from pydantic import Field
from sweepgraph import Array, Decision, Features, GraphError, Hertz, InputError

from ..sequential.nodes import SequentialTest
from ..sequential.scores import Moments
from ..sequential.signflip import SignFlipTest
from ..sequential.statistic import Terms
from .nodes import Emission, in_kilohertz


class _HighBand:
    """One band with a sequential test of its own."""

    def __init__(self, centre: float, node: "EmissionTest", rule: Emission) -> None:
        self.centre = centre
        self.statistic = Emission(
            bands=[centre], latencies=rule.latencies, bands_needed=1, least_snr=node.high_snr
        )
        self.test = SignFlipTest(
            node.alpha, node.max_sweeps, node.rng(centre), self.score, stop=("present",)
        )
        self.snr = 0.0

    def score(self, sums: Array, moments: Moments) -> Array:
        if len(sums) > 1:
            # The first row is the recording itself. Its score would hide an SNR below the limit.
            self.snr = float(self.statistic.snr(sums[:1], moments)[0, 0])
        return self.statistic.score(sums, moments)

    def add(self, message: Terms) -> None:
        if self.test.decision:
            return
        try:
            own = self.statistic.process(message.sweeps)
        except InputError as error:
            raise InputError(
                f"a pass needs an emission at {in_kilohertz([self.centre])}, but {error}. Choose "
                "lower high_bands, and accept that a loss above them passes"
            ) from None
        self.test.add(own.terms, own.sweeps.counts * own.sweeps.good)

    def shown_within(self, sweeps: int) -> bool:
        return self.test.decision == "present" and self.test.sweeps <= sweeps


class EmissionTest(SequentialTest):
    """The sequential test of the statistic `emission`, which also asks for each of `high_bands`.

    Each of those has a test of its own at `alpha`, and a pass needs them all. So an ear that lacks
    an emission in any one of them passes with a chance of at most `alpha`, however strong its other
    bands are. It reports `failed_bands`, in Hz, which is empty after a pass.
    """

    name = "emission_test"
    high_bands: list[Annotated[Hertz, Field(gt=0)]] = Field(
        [3000, 4600],
        max_length=20,
        description="The centres of the half-octave bands that must each show an emission, in Hz. "
        "With none, an ear with a high-frequency loss can pass.",
    )
    high_snr: float = Field(3.0, ge=0, description="The SNR that each of them must exceed, in dB.")

    def start(self) -> None:
        super().start()
        self.high: list[_HighBand] = []
        self.sums: Array | float = 0.0
        self.squares: Array | float = 0.0
        self.count = 0

    def process(self, message: Terms | Features) -> Decision | None:
        if not (isinstance(message, Terms) and isinstance(message.statistic, Emission)):
            raise GraphError("it needs the output of the node 'emission'")
        self.rule = message.statistic
        self.high = self.high or [_HighBand(f, self, self.rule) for f in sorted(self.high_bands)]
        for band in self.high:
            band.add(message)
        before = self.test.sweeps if self.test else 0
        decision = super().process(message)
        assert self.test
        used = slice(self.test.sweeps - before)
        if len(terms := message.terms[used][message.sweeps.good[used]]):
            self.count += len(terms)
            self.sums = self.sums + terms.sum(axis=0)
            self.squares = self.squares + np.square(terms).sum(axis=0)
        return self.explained(decision)

    def finish(self) -> Decision | None:
        for band in self.high:
            band.test.finish(spend=self.run.fixed_length)
        return self.explained(super().finish())

    def held_back(self, sweeps: int, verdict: str) -> str | None:
        passing = self.test is not None and self.test.decision == "present"
        if passing and not all(band.shown_within(sweeps) for band in self.high):
            return "a high band has shown no emission yet"
        return super().held_back(sweeps, verdict)

    def explained(self, decision: Decision | None) -> Decision | None:
        """The decision, with the bands that kept the ear from passing."""
        if decision is None or not (self.test and self.test.enough):
            return decision
        rule, high, note = self.rule, self.high, decision.note
        snr = rule.snr(np.array([self.sums]), Moments(self.count, np.asarray(self.squares), None))
        met = snr[0] > rule.least_snr
        shown = [band.shown_within(decision.sweeps_used) for band in high]
        failed = {band.centre for band, found in zip(high, shown, strict=True) if not found}
        if met.sum() < rule.bands_needed:
            failed.update(rule.bank.centres[~met].tolist())
        elif failed:
            note = f"no emission shown at {in_kilohertz(sorted(failed))}"
        self.trace(
            "emission_rule",
            frequencies=[*rule.bank.centres, *(band.centre for band in high)],
            snr=[*snr[0], *(band.snr for band in high)],
            limit=[rule.least_snr] * len(met) + [self.high_snr] * len(high),
            met=[*met, *shown],
            required=[False] * len(met) + [True] * len(high),
            needed=rule.bands_needed,
            sweeps=[decision.sweeps_used] * len(met) + [band.test.sweeps for band in high],
        )
        bands = [] if decision.decision == "present" else sorted(failed)
        return decision.replace(values={**decision.values, "failed_bands": bands}, note=note)
