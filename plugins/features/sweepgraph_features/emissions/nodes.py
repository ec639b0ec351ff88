"""The usual measures of a transient-evoked emission."""

import numpy as np
from sweepgraph import Array, Node, Sweeps

from ..averages.accumulating import RunningAverage
from ..averages.halves import ab_correlation, ab_snr, variance_ratio
from .bands import BandOptions


def _decibels(ratio: Array | float) -> Array:
    return np.asarray(10 * np.log10(np.maximum(ratio, 1e-30)))


class EmissionBands(Node, BandOptions):
    """Averages into the buffers A and B, and measures how they agree (Dietl 2005, 3.4.1, 6.1.2).

    It reports `reproducibility`, `snr_db` (eq. 3.14), `f_r`, `f_sp_star` and `emission_db_spl`,
    and for each band `snr_db_1000`, `reproducibility_1000` and so on. A band's noise comes from
    the spread of all sweeps, which estimates what A − B does, but more exactly.
    """

    name = "emission_bands"

    def start(self) -> None:
        self.averages: list[RunningAverage] = []

    def process(self, sweeps: Sweeps) -> None:
        sweeps = sweeps.cropped()
        good = sweeps.good & np.isfinite(sweeps.one_channel()).all(axis=1)
        if not good.any():
            return
        data = sweeps.one_channel()[good]
        self.times, self.bank = sweeps.times, self.bands_of(sweeps)
        rows = data, data @ self.bank.atoms
        self.averages = self.averages or [RunningAverage(each.shape[1:]) for each in rows]
        for average, each in zip(self.averages, rows, strict=True):
            average.add(each, sweeps.counts[good])

    def finish(self) -> None:
        if not self.averages or self.averages[0].sweeps < 2:
            return
        (wave, parts), members = self.averages, self.bank.members
        a, b = wave.halves
        signal, noise = (_decibels(x @ members / 20e-6**2) for x in (parts.mean**2, parts.variance))
        agreement = ab_correlation(*(half * members.T for half in parts.halves))
        spread = wave.variance.mean() * wave.sweeps
        self.report(
            reproducibility=float(ab_correlation(a, b)),
            snr_db=float(_decibels(ab_snr(a, b))),
            f_r=float(variance_ratio(a, b)),
            f_sp_star=float(wave.mean.var() / spread) if spread else None,
        )
        if self.run.calibrated:
            self.report(emission_db_spl=float(_decibels(wave.mean.var() / 20e-6**2)))
        for name, values in ("snr_db", signal - noise), ("reproducibility", agreement):
            names = (f"{name}_{centre:g}" for centre in self.bank.centres)
            self.report(**dict(zip(names, values.tolist(), strict=True)))
        pairs = zip(self.bank.centres, signal - noise, strict=True)
        text = ", ".join(f"{snr:.1f} dB at {centre / 1e3:g} kHz" for centre, snr in pairs)
        self.run.summary[f"SNR by band ({self.condition})"] = text
        self.trace(
            "emission",
            times=self.times,
            a=a,
            b=b,
            frequencies=self.bank.centres,
            signal=signal,
            noise=noise,
            reproducibility=agreement,
        )
