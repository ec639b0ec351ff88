"""The cochlear microphonic: what inverts with the stimulus's polarity."""

from collections.abc import Iterator

import numpy as np
import scipy
from pydantic import Field
from sweepgraph import Array, Condition, Decision, LevelSeries, Node, Objection, Sweeps, Threshold
from sweepgraph_transforms.sweeps.artefacts import polarity_of

from ..sequential.guarantee import NullDraws
from .following import noise_spectrum, spectra_of, whitening
from .guards import about

# Each polarity's sweeps go by turns into so many sub-averages, whose signs are then flipped.
_BUFFERS = 32
_DRAWS = 2000
# Chosen: a microphonic lasts for about one of these parts of the window, from its start.
_PARTS = (0.15, 0.3, 0.6, 1.0)

FOUND = (
    "a microphonic was found, and no neural response: the sign of auditory neuropathy. Only a run "
    "with the earphone's tube clamped tells it from a stimulus artefact"
)


def inverting_p_value(differences: Array, rng: np.random.Generator) -> float:
    """The chance that noise gives as early and large a mean, in rows × samples of differences.

    It is a sign-flip test of the whitened energy, in the most telling of a few parts of the window.
    """
    samples = differences.shape[1]
    spectra = spectra_of(differences / np.abs(differences).max())
    white = np.fft.irfft(spectra * whitening(noise_spectrum(spectra)))[:, :samples]
    draws = NullDraws(_DRAWS, rng)
    draws.add(white / np.sqrt(np.linalg.norm(white, axis=1, keepdims=True) + 1e-30))
    ends = [max(round(part * samples), 1) for part in _PARTS]
    energies = np.cumsum(draws.sums**2, axis=1)[:, np.array(ends) - 1]
    scores = ((energies - energies.mean(axis=0)) / (energies.std(axis=0) + 1e-30)).max(axis=1)
    return float(np.mean(scores >= scores[0] - 1e-4 * abs(scores[0])))


def early_p_value(difference: Array) -> float:
    """For averages: the F test of a difference's first third against its last, approximately."""
    early, _, late = np.array_split(difference / np.abs(difference).max(), 3)
    noise = noise_spectrum(spectra_of(late[None]))
    freedom = noise.sum() ** 2 / (noise @ noise or 1) / 2
    return float(scipy.special.fdtrc(freedom, freedom, early.var() / (late.var() + 1e-30)))


class _Polarities:
    """One condition's sums for each polarity and buffer, in the first channel."""

    def __init__(self, like: Sweeps) -> None:
        self.times = like.times[like.span]
        self.sums = np.zeros((2, _BUFFERS, len(self.times)))
        self.counts = np.zeros((2, _BUFFERS))
        self.rows = [0, 0]

    def add(self, sweeps: Sweeps, signs: Array) -> None:
        usable = sweeps.good & np.isfinite(sweeps.data[:, 0]).all(axis=1)
        for side, sign in enumerate((1, -1)):
            rows = np.flatnonzero(usable & (signs == sign))
            shares = np.zeros((_BUFFERS, len(rows)))
            turns = np.arange(len(rows))
            shares[(self.rows[side] + turns) % _BUFFERS, turns] = sweeps.counts[rows]
            self.sums[side] += shares @ sweeps.data[rows, 0, sweeps.span]
            self.counts[side] += shares.sum(axis=1)
            self.rows[side] += len(rows)

    @property
    def means(self) -> Array:
        return np.asarray(self.sums.sum(axis=1) / self.counts.sum(axis=1, keepdims=True))

    def p_value(self, rng: np.random.Generator) -> float:
        both = self.counts.all(axis=0)
        positive, negative = self.sums[:, both] / self.counts[:, both, None]
        if not (differences := positive - negative).any():
            return 1.0
        # Fewer rows have too few patterns of signs.
        if len(differences) < 12:
            return early_p_value(np.subtract(*self.means))
        return inverting_p_value(differences, rng)


class Microphonic(Node):
    """Tests the difference of the two polarities, as the graph's test does their sum.

    It takes filtered sweeps before they are paired, and the decisions. Where both polarities were
    recorded, it reports `microphonic` (present or not shown), its `microphonic_p` and the
    peak-to-trough `microphonic_amplitude`. A series with a microphonic and no response gets a note.
    """

    name = "microphonic"
    accepts = {"sweeps": Sweeps, "decisions": (Decision, Threshold)}
    emits = Objection
    per_condition = False
    alpha: float = Field(0.01, ge=1e-4, le=0.5, description="The false-positive rate of a series.")

    def start(self) -> None:
        self.found: dict[Condition, _Polarities] = {}
        self.decisions: list[Decision] = []

    def process_sweeps(self, sweeps: Sweeps) -> None:
        for condition, own in sweeps.by_condition() if "polarity" in sweeps.labels else ():
            signs = np.array([polarity_of(label) for label in own.labels["polarity"].tolist()])
            if condition not in self.found:
                self.found[condition] = _Polarities(own)
            self.found[condition].add(own, signs)

    def process_decisions(self, found: Decision | Threshold) -> None:
        if isinstance(found, Decision):
            self.decisions.append(found)

    def finish(self) -> Iterator[Objection]:
        p_values = {c: self.measure(c, own) for c, own in self.found.items() if all(own.rows)}
        standing = map(self.guards.decision, self.decisions)
        responding = {d.condition for d in standing if d.decision == "present"}
        for name, series in LevelSeries.group(p_values).items():
            # A microphonic is largest at the top, and a stray "present" far below is chance.
            loud = list(series)[:2]
            if responding.isdisjoint(map(series.at, loud)):
                yield from self.judge(
                    name, min(series[level] for level in loud) * len(loud), series
                )
        for condition, p in p_values.items():
            if condition.level is None and not condition.control and condition not in responding:
                yield from self.judge(condition, p, LevelSeries(condition, {}))

    def judge(self, name: Condition, p: float, series: LevelSeries[float]) -> Iterator[Objection]:
        if p > max(self.alpha, 2 / _DRAWS):
            return
        text = FOUND
        if any(own <= self.alpha for own in series.controls.values()):
            text = "what inverts with polarity is a stimulus artefact: it is in the control too"
        elif any(not control.spontaneous for control in series.controls):
            text = f"{FOUND.partition('. ')[0]}. The clamped run lacks it, so it is no artefact"
        self.warn(about(name, text))
        yield Objection(name, text, effect="doubt")

    def measure(self, condition: Condition, own: _Polarities) -> float:
        p, (positive, negative) = own.p_value(self.rng(dict(condition))), own.means
        self.report(
            condition,
            microphonic="present" if p <= self.alpha else "not shown",
            microphonic_p=p,
            microphonic_amplitude=float(np.ptp(positive - negative)) / 2,
        )
        self.trace("polarities", condition, times=own.times, positive=positive, negative=negative)
        return p
