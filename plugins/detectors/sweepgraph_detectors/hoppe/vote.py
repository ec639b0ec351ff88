"""A classifier's vote on each single sweep."""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from pydantic import Field
from sweepgraph import Array, Condition, Example, Features, InputError, Learner, Sweeps, Volts
from sweepgraph_features import synthetic_responses
from sweepgraph_transforms import DwtNode, reject_not_finite

from .classifiers import Tally, Voter, load_voter, make_classifier, train_voter
from .likeness import Likeness
from .vectors import HOPPE_COEFFICIENTS, normalise, random_vectors

COLUMNS = ("vote", "chance", "probe_yes", "probe_votes", "inflation")
_RECIPE = ("wavelet", "extension", "coefficients", "classifier", "options")
# The sizes of the paper's training set and Monte Carlo estimate (III-A, III-C).
_RECORDED, _SYNTHETIC, _RANDOM, _TRIALS = 600, 100, 700, 10_000
# Noise on the synthetic vectors, relative to their size. It stands in for the variety of the
# paper's recordings, and gives its operating point: clean responses vote yes, and about 24% of
# random vectors do.
_NOISE = 1.2
# The seconds from the sound within which a window must start, for its features to cover N1 and P2.
_STARTS = (-0.15, 0.09)


class Vote(DwtNode, Learner):
    """Votes on whether each sweep holds a cortical response (Hoppe et al. 2001, II-A, II-B).

    Without a model it learns from synthetic responses, always the same. ``sweepgraph fit`` adds
    recorded ones, and takes sweeps with ``stimulus: none`` as resting EEG.

    It emits each sweep's ``vote``, and the ``chance`` that noise would have voted yes. With
    ``mirror`` that is the mean of the votes on the sweep and on its negative, which is exact for
    any noise that is as likely as its negative. Where it is 0 or 1, the vote says nothing. The
    column ``inflation`` is above 1 where neighbouring sweeps share noise, as at a fixed rate.
    """

    name = "vote"
    emits = Features
    per_condition = False
    coefficients: list[tuple[int, int]] | None = Field(
        HOPPE_COEFFICIENTS,
        min_length=3,
        description="The feature vector, as [level, position]. The default is for 512 samples at "
        "640 Hz.",
    )
    classifier: str = Field(
        "perceptron",
        description="The paper's perceptron, or a scikit-learn classifier such as SVC.",
    )
    options: dict[str, Any] = Field({}, description="The classifier's scikit-learn parameters.")
    chance: Literal["mirror", "random", "rest"] | Annotated[float, Field(gt=0, lt=1)] = Field(
        "mirror",
        description="Where the vote rate of noise comes from: each sweep's negative, which alone "
        "keeps to alpha; random vectors, as published; the model's resting EEG; or a number.",
    )
    sub_average: int = Field(
        8,
        ge=1,
        le=10000,
        description="In fitting: how many sweeps are averaged into a recorded response.",
    )
    smallest_response: Volts | None = Field(
        None,
        gt=0,
        description="The smallest response of interest, peak to trough in volts. If null, no "
        "condition is called absent.",
    )

    def check(self) -> None:
        if self.classifier != "perceptron" or self.options:
            make_classifier(self.classifier, self.options)

    def start(self) -> None:
        self.voter: Voter | None = None
        self.tallies: dict[Condition, Tally] = {}
        self.likeness: dict[Condition, Likeness] = {}

    def recipe(self) -> str:
        return json.dumps({name: getattr(self, name) for name in _RECIPE}, sort_keys=True)

    def fit(self, examples: Sequence[Example]) -> Mapping[str, Any]:
        recorded: list[Array] = []
        rest: list[Array] = []
        for example in examples:
            parts: dict[Condition, list[Array]] = {}
            for message in example.messages:
                assert isinstance(message, Sweeps)
                sweeps = reject_not_finite(message.cropped())
                for condition, part in sweeps.by_condition():
                    parts.setdefault(condition, []).append(part.one_channel()[part.good])
            basis = self.basis(sweeps.data.shape[2])
            for condition, rows in parts.items():
                data = np.concatenate(rows)
                if condition.spontaneous or Condition(example.labels).spontaneous:
                    rest.extend(data)
                elif _shows_response(data @ basis.T):
                    recorded.append(data)
                else:
                    self.warn(f"{example.name}, {condition}: no clear response, so not learnt from")
        if not recorded:
            self.warn("no recorded response was used: the model knows synthetic ones only")
        state = self.learn(len(basis.T), sweeps.sfreq, self.start_of(sweeps), recorded)
        if rest:
            yes = int(load_voter(state["voter"])(normalise(np.array(rest) @ basis.T)).sum())
            state["rest"] = {"yes": yes, "sweeps": len(rest)}
            self.report(rest_vote_rate=yes / len(rest), rest_sweeps=len(rest))
        self.report(random_vote_rate=state["random_rate"], conditions_learnt=len(recorded))
        return state

    def start_of(self, sweeps: Sweeps) -> float:
        """The time from the sound at which the synthetic responses take the sweeps to start."""
        if _STARTS[0] <= sweeps.tmin <= _STARTS[1]:
            return sweeps.tmin
        self.warn(
            f"the window starts at {sweeps.tmin * 1e3:.0f} ms, too far from the sound to hold N1 "
            "and P2, so the sound is taken to start there. For early triggers, set delay."
        )
        return 0.0

    def learn(
        self, samples: int, sfreq: float, tmin: float, recorded: Sequence[Array] = ()
    ) -> dict[str, Any]:
        """The model, from synthetic responses and any recorded conditions' sweeps."""
        rng, basis = np.random.default_rng(0), self.basis(samples)
        times = tmin + np.arange(samples) / sfreq
        responses = synthetic_responses(_RECORDED + _SYNTHETIC, times, rng)
        vectors = responses @ basis.T
        # "Absent" must hold for most shapes, so it is judged with one that is hard to find.
        likeness = vectors @ normalise(vectors.mean(axis=0))
        probe = responses[np.argsort(likeness)[len(likeness) // 10]]
        vectors += rng.normal(scale=_NOISE * np.sqrt(np.mean(vectors**2)), size=vectors.shape)
        if recorded:
            for row in range(_RECORDED):
                drawn = rng.choice(recorded[row % len(recorded)], self.sub_average)
                vectors[row] = basis @ drawn.mean(axis=0)
            probe = np.mean([sweeps.mean(axis=0) for sweeps in recorded], axis=0)
            # A classifier that learns both signs of a response cannot tell it from its negative.
            if vectors[_RECORDED:].mean(axis=0) @ normalise(basis @ probe) < 0:
                vectors[_RECORDED:] *= -1
        others = random_vectors(_RANDOM, len(basis), rng)
        voter = train_voter(normalise(vectors), others, self.classifier, self.options)
        return {
            "recipe": json.loads(self.recipe()),
            "samples": samples,
            "voter": voter,
            "random_rate": float(
                load_voter(voter)(random_vectors(_TRIALS, len(basis), rng)).mean()
            ),
            "probe": basis @ probe / np.ptp(probe),
        }

    def prepare(self, sweeps: Sweeps) -> Voter:
        samples = sweeps.data.shape[2]
        state = self.model or _synthetic_model(
            self.recipe(), samples, sweeps.sfreq, self.start_of(sweeps)
        )
        for name, value in json.loads(self.recipe()).items():
            if state["recipe"][name] != value:
                raise InputError(
                    f"the model needs {self.id}.{name} = {state['recipe'][name]}, not {value}. "
                    "Set that, or fit again."
                )
        if state["samples"] != samples:
            raise InputError(f"the model needs {state['samples']} samples, not {samples}")
        self.rows, self.probe = self.basis(samples), state["probe"]
        self.rate = self.noise_rate(state)
        self.report(random_vote_rate=state["random_rate"])
        return load_voter(state["voter"])

    def noise_rate(self, state: Mapping[str, Any]) -> float | None:
        if self.chance == "mirror":
            return None
        self.warn(
            "the false-positive rate is alpha only if this EEG's noise votes at the assumed rate. "
            "Set chance to mirror for a test that keeps to it."
        )
        rate = state["random_rate"] if self.chance == "random" else self.chance
        if self.chance == "rest":
            if "rest" not in state:
                raise InputError(
                    "chance: rest needs a --model fitted on sweeps with stimulus: none"
                )
            # A rate that is too low by chance would inflate every test, so take its upper limit.
            counted = scipy.stats.binomtest(
                state["rest"]["yes"], state["rest"]["sweeps"], alternative="less"
            )
            rate = counted.proportion_ci(0.95).high
        if not 0 < float(rate) < 1:
            raise InputError(f"the classifier's vote rate on noise is {rate:g}: nothing to test")
        return float(rate)

    def process(self, sweeps: Sweeps) -> Features:
        sweeps = reject_not_finite(sweeps.cropped())
        data = sweeps.one_channel()
        self.voter = self.voter or self.prepare(sweeps)
        columns, vectors = np.zeros((len(COLUMNS), len(data))), data @ self.rows.T
        if len(data):
            # Beside each sweep: the same noise, either way up, with the smallest response in it.
            probe = (self.smallest_response or 0) * self.probe
            scaled = normalise(np.array([vectors, probe + vectors, probe - vectors]))
            both = np.array([scaled, -scaled])
            yes, mirrored = self.voter(both.reshape(-1, len(probe))).reshape(2, 3, -1) * 1.0
            chance = np.full(yes.shape, self.rate) if self.rate else (yes + mirrored) / 2
            counted = (chance > 0) & (chance < 1) & bool(self.smallest_response)
            columns[:2] = yes[0], chance[0]
            columns[4] = self.inflation(sweeps, scaled[0])
            columns[2:4] = (yes * counted)[1:].mean(axis=0), counted[1:].mean(axis=0)
        votes = sweeps.features(columns.T, column=COLUMNS)
        for condition, part in votes.by_condition():
            if part.good.any():
                tally = self.tallies.setdefault(condition, Tally())
                tally.add(*part.data[part.good, :2].T)
                self.report(condition, vote_rate=tally.yes / tally.count)
        return votes

    def inflation(self, sweeps: Sweeps, vectors: Array) -> Array:
        found = np.ones(len(sweeps))
        for condition, part in sweeps.features(np.arange(len(sweeps))).by_condition():
            likeness = self.likeness.setdefault(condition, Likeness())
            for row in part.data[part.good]:
                found[row] = likeness.add(vectors[row])
        return found

    def finish(self) -> None:
        if any(tally.correlated for tally in self.tallies.values()):
            self.warn(
                "neighbouring sweeps vote alike. Even with hold_back, the test's false-positive "
                "rate is then approximate. Jitter the stimulus rate."
            )


@lru_cache(maxsize=8)
def _synthetic_model(recipe: str, samples: int, sfreq: float, tmin: float) -> Mapping[str, Any]:
    return Vote(**json.loads(recipe)).learn(samples, sfreq, tmin)


def _shows_response(vectors: Array) -> bool:
    """Hotelling's T² at 5%, in place of the expert who chose the paper's training recordings."""
    n, size = vectors.shape
    if n <= size:
        return False
    mean = vectors.mean(axis=0)
    t2 = n * mean @ np.linalg.pinv(np.cov(vectors.T)) @ mean
    return bool(scipy.stats.f.sf(t2 * (n - size) / (size * (n - 1)), size, n - size) < 0.05)
