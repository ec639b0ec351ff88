"""Emission screening: pass or refer."""

from collections.abc import Iterable

import numpy as np
from pydantic import Field
from sweepgraph import Array, Decision, InputError, Node, Sweeps
from sweepgraph_features import BandOptions, emission_latency

from ..sequential.scores import Moments
from ..sequential.statistic import Statistic


def in_kilohertz(frequencies: Iterable[float]) -> str:
    """Frequencies for people to read.

    >>> in_kilohertz([2000, 3000, 4500])
    '2, 3 and 4.5 kHz'
    """
    *first, last = (f"{frequency / 1e3:g}" for frequency in frequencies)
    return " and ".join(filter(None, [", ".join(first), last])) + " kHz"


class Emission(Statistic, BandOptions):
    """The pass rule as a statistic: the SNR in dB that `bands_needed` bands all reach.

    It is never given as less than `least_snr`, so that "present" needs both the rule and the
    sequential test. A band's SNR is the average's energy over that of its noise (Dietl 2005,
    eq. 3.14, with the noise from the spread of the sweeps). Any bands will do for this rule, so
    follow it with `emission_test`, which refers a high-frequency loss.
    """

    name = "emission"
    least_snr: float = Field(6.0, ge=0, description="The SNR that a band must exceed, in dB.")
    bands_needed: int = Field(2, ge=1, le=100, description="How many bands must do so.")

    def terms(self, sweeps: Sweeps) -> Array:
        self.bank = self.bands_of(sweeps)
        if len(self.bank.centres) < self.bands_needed:
            raise InputError(
                f"{self.bands_needed} bands are needed, but the window and the pass band hold "
                f"only {len(self.bank.centres)}: lower bands_needed, or widen them"
            )
        return np.asarray(sweeps.one_channel() @ self.bank.atoms)

    def snr(self, sums: Array, moments: Moments) -> Array:
        """Each band's SNR in dB, for each row of summed terms."""
        n, members = moments.count, self.bank.members
        energy, squares = sums.astype(float) ** 2 @ members, moments.squares @ members
        noise = np.maximum(n * squares - energy, 1e-4 * n * squares + 1e-300) / (n - 1)
        return np.asarray(10 * np.log10(np.maximum(energy / noise, 1e-30)))

    def score(self, sums: Array, moments: Moments) -> Array:
        reached = np.sort(self.snr(sums, moments), axis=1)[:, -self.bands_needed]
        return np.asarray(np.maximum(reached, self.least_snr))

    def probe(self, sweeps: Sweeps) -> Array:
        """A tone burst for each band, at its usual latency."""
        centres = self.bands_of(sweeps.cropped()).centres[:, None]
        latencies = emission_latency(centres)
        late = sweeps.times - latencies
        phases = 2 * np.pi * centres * late
        wave = (np.exp(-0.5 * (4 * late / latencies) ** 2) * np.cos(phases)).sum(axis=0)
        return np.asarray(wave[None] / np.ptp(wave))


class PassOrRefer(Node):
    """Reports the `outcome` of a screening: pass if the response is present, and else refer.

    After `emission_test` it also names the bands that failed.
    """

    name = "pass_or_refer"
    accepts = Decision
    per_condition = False

    def start(self) -> None:
        self.decisions: list[Decision] = []

    def process(self, decision: Decision) -> None:
        self.decisions.append(decision)

    def finish(self) -> None:
        for decision in sorted(self.decisions, key=lambda each: each.condition.sort_key()):
            outcome = "pass" if decision.decision == "present" else "refer"
            self.report(decision.condition, outcome=outcome)
            ear = "" if len(self.decisions) == 1 else f" ({decision.condition})"
            self.report(**{f"outcome{ear}": outcome})
            if failed := decision.values.get("failed_bands"):
                self.report(**{f"failed bands{ear}": in_kilohertz(failed)})
