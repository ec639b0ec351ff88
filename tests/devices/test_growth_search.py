"""The search that follows fitted growth curves, the fit, and the thresholds that come of it."""

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Condition, Decision, Sweeps
from sweepgraph_detectors.growth.curves import curves_between
from sweepgraph_detectors.growth.outlook import Outlook
from sweepgraph_detectors.growth.sizes import Level, waves
from sweepgraph_devices.protocols.confirmed_threshold import ConfirmedThreshold
from sweepgraph_devices.protocols.growth_search import Fit, GrowthSearch, Progress, deaf_ear_rate

SEARCH = GrowthSearch()
QUIET = {"source.simulate.noise": 0.6e-6, "frequencies": [2000]}
SHAPES = waves(33, 1.9)


@given(st.randoms())
def test_whatever_the_answers_the_search_ends_within_its_range(random):
    progress = Progress(set(SEARCH.levels_of(Condition())))
    while (level := SEARCH.next_level(progress, 50)) is not None:
        assert level not in progress.shown and 0 <= level <= 90
        progress.free.remove(level)
        progress.shown[level], progress.left_early = random.random() < 0.5, random.random() < 0.5
        progress.sweeps += random.randrange(4000)
        # Before a response there may be no fit, as after a skipped level.
        if progress.heard or random.random() < 0.5:
            onset, best = random.uniform(-50, 150), random.uniform(-50, 150)
            progress.fit = Fit(onset, random.uniform(0, 30), best, random.random() < 0.5)
    assert len(progress.shown) <= SEARCH.most_levels


def fit(sizes, snr, rng, searched=(0, 90)):
    """The fit to one wave in white noise, which has these sizes by level."""
    *earlier, last = (
        Level(db, SHAPES @ (snr * size * SHAPES[5, 18] + rng.normal(size=33)), snr, 0.0)
        for db, size in sizes.items()
    )
    return Outlook(curves_between(*searched), last.level, 0.0, earlier, []).fit(last)[0]


def test_the_bayes_factor_of_noise_has_a_mean_of_one():
    # That is why noise reaches a factor of k at most once in k series.
    rng = np.random.default_rng(0)
    logs = [fit({60: 0, 50: 0}, 1, rng, (40, 60))["log_bayes_factor"] for _ in range(200)]
    assert np.mean(np.exp(logs)) == pytest.approx(1, abs=0.08) and np.std(np.exp(logs)) > 0.1


@pytest.mark.parametrize(("full", "width"), [(1, 15), (0.5, 15), (1.5, 45)])
def test_the_interval_holds_the_onset_of_a_straight_ramp(full, width):
    rng, held, widths = np.random.default_rng(0), [], []
    for onset in rng.uniform(25, 45, 40):
        sizes = {db: full * np.clip((db - onset) / width, 0, 1) for db in (75, 55, 45, 35, 25)}
        found = fit(sizes, 6 / min(full, 1), rng)
        held.append(found["onset_lower"] <= onset <= found["onset_upper"])
        widths.append(found["onset_upper"] - found["onset_lower"])
    assert np.mean(held) >= 0.8 and np.median(widths) < 25


def test_loud_levels_alone_say_little_of_the_onset():
    found = fit({85: 1, 75: 1}, 8, np.random.default_rng(0))
    assert found["onset_upper"] - found["onset_lower"] > 45 and found["best_level"] < 60


def test_a_deaf_ear_beside_a_hearing_one_is_masked_and_tested_in_full_at_the_top():
    ears = {"hearing": {"right": "deaf", "left": 0}, "protocol.start": 70, **QUIET}
    masked = sweepgraph.run("audiogram", **ears)
    assert [row.decision for row in masked.conditions] == ["inconclusive", "absent"]
    assert masked.thresholds[0].threshold is None and "other ear" not in str(masked.warnings)
    (crossed,) = sweepgraph.run("audiogram", auto_masking=None, **ears).thresholds
    assert crossed.threshold == pytest.approx(55, abs=10) and "not masked" in crossed.note


def test_a_deaf_ear_with_a_stimulus_artefact_gets_no_threshold():
    ear = {"hearing": "deaf", "source.simulate.artefact": 20e-6, **QUIET, "frequencies": [500]}
    ear |= {"protocol.start": 90, "max_sweeps": 600}
    one_way = {"usual.abr.presentation.polarity": "positive"}
    for settings in {}, one_way:
        assert sweepgraph.run("audiogram", **ear, **settings).thresholds[0].threshold is None
    # In a window that holds it, the search's few levels may not show that it keeps its latency.
    (found,) = sweepgraph.run("audiogram", window=[-0.002, 0.012], **ear, **one_way).thresholds
    assert found.values["doubtful"] and "artefact" in found.note


def test_levels_that_take_turns_are_not_fitted_or_left():
    data = np.random.default_rng(0).normal(0, 1e-7, (120, 90))
    labels = {"level": np.tile([50.0, 30.0], 60)}
    sweeps = Sweeps(data, 4800.0, labels=labels, onsets=np.arange(120) / 39.1)
    rows = sweepgraph.run("audiogram", sweeps, smallest_response=None, max_sweeps=60).conditions
    assert all(row.sweeps_used == 60 and "onset_level" not in row.values for row in rows)


def test_the_search_names_the_statistic_that_it_needs():
    with pytest.raises(sweepgraph.GraphError, match="needs the statistic 'growth'"):
        sweepgraph.run("audiogram", statistic="scan", hearing=0, **QUIET)


def thresholds(series, factor=1000, masking=20.0, **params):
    """From each ear's and frequency's decisions, its onset, and how far its interval reaches."""
    node = ConfirmedThreshold(**{"correction": "fitted"} | params)
    node.run.protocol, node.run.level_unit = SEARCH, "dB nHL"
    node.start()
    for (ear, frequency), (levels, onset, reach) in series.items():
        values = {"onset_level": onset, "onset_lower": onset - reach, "onset_upper": onset + reach}
        values |= {"onset_error": 4, "half_size_level": onset + 8, "half_size_error": 4}
        values |= {"best_level": onset, "log_bayes_factor": np.log(factor)}
        for before, (level, found) in enumerate(levels.items()):
            labels = {"ear": ear, "frequency": frequency, "level": level}
            decision, own = "present" if found else "inconclusive", {"levels_before": before}
            node.process(Decision(Condition(labels), decision, 100, 0, 0.01, values | own))
            labels |= {"crossover": 55.0, "masking": masking} if level > 55 else {}
            columns = {name: np.array([value]) for name, value in labels.items()}
            node.process(Sweeps(np.zeros((1, 4)), 1e3, labels=columns))
    return list(node.finish())


@pytest.mark.parametrize(
    ("levels", "reach", "factor", "expected"),
    [
        ({50: True, 40: False, 25: False}, 6, 510, (30, [24, 36], False)),
        ({50: True, 40: False, 45: True, 25: False}, 6, 490, (None, None, False)),
        ({50: False, 40: False, 25: False}, 6, 510, (None, None, False)),
        ({70: True, 40: False}, 20, 510, (45, [10, 50], False)),
        ({70: True, 10: True}, 6, 510, (45, [24, 45], True)),
    ],
)
def test_a_fit_counts_only_if_confirmed_and_near_a_response(levels, reach, factor, expected):
    assert deaf_ear_rate(0.01) == 1 / 500
    (found,) = thresholds({("right", 1000): (levels, 30, reach)}, factor)
    assert (found.threshold, found.values["interval"], found.upper_bound) == expected


@pytest.mark.parametrize(("correction", "text"), [(10, "28 dB eHL"), (0, "38 dB nHL")])
def test_a_given_correction_counts_from_the_half_maximal_level(correction, text):
    (found,) = thresholds({("right", 1000): ({50: True}, 30, 9)}, correction=correction)
    assert (
        sweepgraph.wording.describe_threshold(found, "dB nHL") == f"{text}, 90% interval 21 to 39"
    )


def test_low_frequencies_may_lie_further_below_the_onset():
    series = {("right", frequency): ({50: True}, 30, 9) for frequency in (500, 1000, 4000)}
    found = thresholds(series, below_onset={500: 4, 2000: 0})
    assert [own.threshold for own in found] == [26, 28, 30]


def test_a_threshold_beside_a_better_one_is_raised_and_may_be_the_neighbours():
    onsets = {500: 20, 1000: 40, 4000: 10, 8000: 50}
    series = {("right", f): ({db + 5: True}, db, 5) for f, db in onsets.items()}
    found = thresholds(series, spread=0.25)
    assert [own.threshold for own in found] == [20, 43, 10, 58]
    assert [own.note for own in found[:3]] == [None] * 3 and "4000 Hz is heard" in found[3].note


@pytest.mark.parametrize(
    ("other", "masking", "cause"),
    [(5, 20.0, None), (5, np.nan, "not masked"), (45, 20.0, "conductive"), (80, np.nan, None)],
)
def test_a_threshold_says_why_it_may_be_the_other_ears(other, masking, cause):
    series = {("left", 500): ({70: True}, 60, 5), ("right", 500): ({other + 5: True}, other, 5)}
    note = thresholds(series, masking=masking)[0].note
    assert cause in note if cause else note is None
