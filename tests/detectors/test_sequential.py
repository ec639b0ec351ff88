"""The sequential test: its false-positive rate, its broken assumptions and its decisions."""

from collections import Counter

import numpy as np
import pytest
import scipy.signal
import sweepgraph
from hypothesis import given, settings
from hypothesis import strategies as st
from sweepgraph import Sweeps
from sweepgraph.testing import check_node, example_signal, example_sweeps
from sweepgraph_detectors import Moments, SignFlipTest, Statistic
from sweepgraph_detectors.sequential import signflip
from sweepgraph_detectors.sequential.guarantee import NullDraws
from sweepgraph_transforms.filters.design import band_filter, zero_phase

STATISTICS = ("scan", "fsp", "hotelling", "phase")
SFREQ, TIMES = 4000.0, np.arange(64) / 4000
WAVE = 1e-6 * np.exp(-(((TIMES - 0.007) / 0.0015) ** 2))
NOISES = {
    "Gaussian": lambda rng, n: rng.normal(size=(n, 64)),
    "heavy-tailed": lambda rng, n: rng.standard_t(2.5, (n, 64)),
    "skewed": lambda rng, n: rng.lognormal(size=(n, 64)),
    "drifting": lambda rng, n: rng.normal(size=(n, 64)) * np.geomspace(0.2, 5, n)[:, None],
    "correlated": lambda rng, n: scipy.signal.lfilter([1], [1, -0.6], rng.normal(size=(64, n))).T,
}


def noise(seed, count, kind="Gaussian"):
    return 1e-6 * NOISES[kind](np.random.default_rng(seed), count)


def bare(*statistics, **test):
    """A graph that filters sweeps, and tests them with each statistic."""
    nodes = {
        "source": {"type": "recording"},
        "filter": {"type": "filter", "input": "source", "params": {"band": [100, 1500]}},
    }
    for name in statistics:
        nodes[f"{name} terms"] = {"type": name, "input": "filter"}
        nodes[name] = {"type": "sequential_test", "input": f"{name} terms", "params": test}
    return sweepgraph.load_graph({"nodes": nodes})


def abr(data, labels=None, **params):
    result = sweepgraph.run("abr", Sweeps(data, SFREQ, labels=labels or {}), **params)
    return result.conditions[0], " ".join(result.warnings)


@pytest.fixture
def few_draws(monkeypatch):
    """The guarantee holds for any number of null draws, and few are quicker."""
    monkeypatch.setattr(signflip, "_LEAST_DRAWS", 100)


@pytest.mark.parametrize("kind", NOISES)
def test_false_positives_keep_to_alpha(kind, keeps_to, few_draws):
    runs, alpha, count = 50, 0.3, 1000 if kind == "skewed" else 200
    labels = {"event": np.arange(runs).repeat(count)}
    data = np.concatenate([noise(seed, count, kind) for seed in range(runs)])
    graph = bare(*STATISTICS, alpha=alpha, max_sweeps=count, stop_early="never")
    rows = sweepgraph.run(graph, Sweeps(data, SFREQ, labels=labels)).conditions
    for name in STATISTICS:
        keeps_to(alpha, [row for row in rows if row.node == name])


def decided(terms, alpha, seed):
    test = SignFlipTest(alpha, len(terms), np.random.default_rng([seed, 1]))
    test.add(terms)
    return test


def test_the_rate_over_all_looks_is_alpha_and_not_far_less(keeps_to, few_draws):
    runs = (np.random.default_rng(seed).normal(size=(40, 30)) for seed in range(500))
    assert keeps_to(0.2, [decided(terms, 0.2, seed) for seed, terms in enumerate(runs)]) > 0.12


@given(st.integers(0, 999), st.floats(0.01, 0.5), st.sampled_from([3, 1000]))
def test_at_most_alpha_of_the_draws_would_be_present_in_the_observed_one_s_place(
    seed, alpha, kinds
):
    """The guarantee, exactly: each of 40 rows of scores, some tied, takes the first place."""
    scores = 1.0 + np.random.default_rng(seed).integers(kinds, size=(5, 40))
    present = 0
    for row in range(40):
        draws, looks = NullDraws(40, None), enumerate(np.roll(scores, row, axis=1), 1)
        present += any(own[0] > draws.look(own, own[0], alpha * n / 5) for n, own in looks)
    assert present <= 40 * alpha


def test_neighbours_that_share_their_noise_are_flipped_together(keeps_to, few_draws, monkeypatch):
    """Without the estimate of correlation, and at one late look, only the blocks can help."""
    monkeypatch.setattr(signflip, "variance_inflation", lambda blocks, sizes: 1.0)
    tests = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        white = rng.normal(size=(4001, 4))
        tests.append(SignFlipTest(0.25, 4000, rng, stop=()))
        tests[-1].add(white[1:] + white[:-1])
    keeps_to(0.25, tests)


def test_noise_that_outlasts_the_blocks_is_allowed_for(keeps_to, few_draws):
    runs = (noise(seed, 100, "correlated") for seed in range(60))
    keeps_to(0.25, [decided(terms, 0.25, seed) for seed, terms in enumerate(runs)])


def test_a_run_that_is_stopped_by_hand_spends_no_more_alpha():
    for spend in True, False:
        test = SignFlipTest(0.01, 10**6, np.random.default_rng(0), stop=())
        test.add(np.ones((30, 1)) + noise(0, 30))
        test.finish(spend)
        assert (test.decision == "present") == spend


def test_hotelling_and_fsp_follow_their_textbook_definitions():
    rng = np.random.default_rng(0)
    data = rng.normal(0.3, 1, (80, 6))
    moments = Moments(80, (data**2).sum(axis=0), data.T @ data)
    nodes, mean = sweepgraph.get_registry().all(Statistic), data.mean(axis=0)
    expected = 80 * mean @ np.linalg.solve(np.cov(data.T), mean)
    assert nodes["hotelling"]().score(80 * mean[None], moments) == pytest.approx([expected])
    fsp = nodes["fsp"]()
    terms = fsp.terms(Sweeps(data, 1000.0))[:, 0]
    found = fsp.score(terms.sum(axis=0)[None], Moments(80, (terms**2).sum(axis=0), None))
    assert found == pytest.approx([mean.var() / (terms[:, 3].var(ddof=1) / 80)])


@settings(max_examples=12)
@given(
    statistic=st.sampled_from(STATISTICS),
    sizes=st.lists(st.integers(20, 6000), min_size=1, max_size=5),
    seed=st.integers(0, 99),
)
def test_any_chunking_gives_the_decisions_of_a_batch(statistic, sizes, seed):
    signal = example_signal(100)
    data = signal.data + np.random.default_rng(seed).normal(0, 3e-6, signal.data.shape)
    data[0, 5000 + 40 * seed] = np.nan
    signal = signal.replace(data=data)
    edges = np.cumsum([0, *np.resize(sizes, signal.stop // min(sizes) + 1)])
    chunks = [
        signal.replace(
            data=data[:, start:stop],
            start=int(start),
            events=tuple(event for event in signal.events if start <= event.sample < stop),
        )
        for start, stop in zip(edges[edges < signal.stop], edges[1:], strict=False)
    ]
    params = {"statistic": statistic, "seed": seed, "max_sweeps": 300, "smallest_response": 3e-6}
    batch, stream = (sweepgraph.run("abr", source, **params) for source in (signal, chunks))
    for old, new in zip(batch.conditions, stream.conditions, strict=True):
        for field in "decision", "sweeps_used", "sweeps_rejected":
            assert getattr(new, field) == getattr(old, field)
        assert new.values["evidence"] == pytest.approx(old.values["evidence"], rel=1e-3, abs=1e-3)


def test_absent_needs_quiet_enough_noise():
    quiet, _ = abr(noise(0, 600) / 2, max_sweeps=600)
    noisy, _ = abr(noise(0, 600) * 8, max_sweeps=600)
    assert (quiet.decision, noisy.decision) == ("absent", "inconclusive")
    assert quiet.sweeps_used < 600
    assert "too noisy" in noisy.note


@pytest.mark.parametrize("statistic", ["scan", "hotelling"])
def test_the_smallest_response_is_seldom_called_absent(statistic):
    band, found = (100, 1500), Counter()
    wave = Statistic().probe(Sweeps(noise(0, 1), SFREQ, band=band))
    for seed, size in enumerate(np.linspace(3e-7, 9e-7, 30)):
        nodes = {
            "source": {"type": "recording"},
            "terms": {"type": statistic, "input": "source", "params": {"smallest_response": size}},
            "test": {"type": "sequential_test", "input": "terms", "params": {"max_sweeps": 40}},
        }
        data = zero_phase(noise(seed, 40), band_filter(band, SFREQ)) + size * wave
        result = sweepgraph.run({"nodes": nodes}, Sweeps(data, SFREQ, band=band), seed=seed)
        found[result.conditions[0].decision] += 1
    assert found["absent"] <= 3 < found["inconclusive"]


def test_too_few_sweeps_are_inconclusive_and_say_why():
    row, _ = abr(noise(0, 6) + 20 * WAVE)
    assert (row.decision, "alpha 0.01 needs 8" in row.note) == ("inconclusive", True)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_an_offset_and_duplicates_are_no_response(statistic):
    row, warnings = abr(np.tile(noise(0, 30), (10, 1)) + 0.3, statistic=statistic)
    assert (row.decision, row.sweeps_rejected) == ("inconclusive", 270)
    assert "270 duplicate" in warnings


def test_pairing_cancels_what_follows_the_polarity():
    polarity = np.resize([1, 1, -1], 300)
    data = noise(0, 300) + 3 * polarity[:, None] * WAVE
    assert abr(data)[0].decision == "present"
    assert abr(data, {"polarity": polarity})[0].decision != "present"
    assert abr(data + WAVE, {"polarity": polarity})[0].decision == "present"


def test_a_stimulus_artefact_before_the_window_is_no_response():
    data = noise(0, 300)
    data[:, :3] += [4e-5, -1e-5, 2e-5]
    assert abr(data)[0].decision != "present"


@pytest.mark.parametrize(
    ("subject", "words"),
    [
        ({"rate": 20, "jitter": 0, "hum": "1 uV"}, "locked to mains hum at 60 Hz"),
        ({"rate": 91, "jitter": 0}, "sweeps overlap"),
        ({"correlation": 0.8, "jitter": 0, "polarity": "positive"}, "correlated"),
        ({"hum": "1 uV"}, None),
    ],
)
def test_a_broken_assumption_gives_a_warning(subject, words):
    deaf = {"hearing": "deaf", "levels": [40], "sweeps": 100, "sfreq": 8000}
    warnings = sweepgraph.run("abr", **{"source.simulate": deaf | subject}).warnings[1:]
    assert words in " ".join(warnings) if words else not warnings


def test_hum_in_ready_cut_sweeps_gives_a_warning():
    assert "mains hum" in abr(noise(0, 200) + 2e-6 * np.sin(2 * np.pi * 50 * TIMES))[1]


class Power(Statistic):
    """Ignores the sign."""

    name = "power"

    def terms(self, sweeps):
        return sweeps.data**2


class OwnAverage(Statistic):
    """Weighs each sample by the size of the average."""

    name = "own_average"

    def terms(self, sweeps):
        return sweeps.data * np.abs(sweeps.data.mean(axis=0))


class FirstRow(Statistic):
    """Matches each sum with the observed one."""

    name = "first_row"

    def terms(self, sweeps):
        return sweeps.data

    def score(self, sums, moments):
        return sums @ sums[0]


class Remembers(FirstRow):
    """Matches each sum with the average that it has kept, once there are ``least`` sweeps."""

    name, total, seen = "remembers", 0.0, 0
    least: int = 0

    def terms(self, sweeps):
        self.total, self.seen = (
            self.total + sweeps.data.sum(axis=0).ravel(),
            self.seen + len(sweeps),
        )
        return sweeps.data

    def score(self, sums, moments):
        return sums @ self.total if self.seen > self.least else (sums**2).sum(axis=1)


class Signs(Statistic):
    """Forgets that skewed noise has more of one sign."""

    name = "signs"

    def terms(self, sweeps):
        return np.sign(sweeps.data)


@pytest.mark.parametrize("chunk", [None, 1])
@pytest.mark.parametrize("statistic", [Power, OwnAverage, FirstRow, Remembers])
def test_a_statistic_that_ignores_signs_or_peeks_is_refused(register, statistic, chunk):
    register(statistic)
    with pytest.raises(sweepgraph.NodeError, match="no test of it is valid"):
        sweepgraph.run("abr", example_sweeps(), statistic=statistic.name, chunk=chunk)


@pytest.mark.parametrize(
    ("statistic", "params", "words"),
    [(Remembers, {"least": 500}, "not on the average"), (Signs, {}, "skewed noise was present")],
)
def test_the_kit_finds_false_positives_that_a_run_cannot(statistic, params, words):
    with pytest.raises(AssertionError, match=f"false positives: .*{words}"):
        check_node(statistic, params)


def test_features_that_ignore_the_sign_are_never_present():
    sweeps = example_sweeps().take(slice(1, None, 2))
    for power, expected in (1, "present"), (2, "inconclusive"):
        features = sweeps.features(sweeps.data[:, 0, 100:200] ** power)
        test = sweepgraph.get_registry().all(sweepgraph.Node)["sequential_test"](max_sweeps=60)
        test.start()
        assert test.process(features).decision == expected
