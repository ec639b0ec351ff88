"""Dietl 2005, chapter 3."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sweepgraph_detectors import validate
from sweepgraph_features import (
    Coefficients,
    Criterion,
    EnergySelector,
    RocSelector,
    SnrSelector,
    TTestSelector,
    ab_correlation,
    ab_snr,
    back_test,
    fsp_star,
    grow,
    rates,
    roc_area,
    roc_interval,
    strongest,
    t_test,
    variance_ratio,
)

SCORES = st.lists(st.integers(0, 5), min_size=1, max_size=12)
LINE = np.abs(np.subtract.outer(range(40), range(40))) <= 1


@given(SCORES, SCORES)
def test_roc_area_agrees_with_scikit_learn(positive, negative):
    expected = roc_auc_score([1] * len(positive) + [0] * len(negative), positive + negative)
    assert roc_area(positive, negative) == pytest.approx(expected)


def test_roc_interval_covers_the_true_area():
    rng = np.random.default_rng(0)
    areas = roc_area(rng.normal(1, 1, (20, 400)), rng.normal(0, 1, (30, 400)))
    low, high = np.array([roc_interval(area, 20, 30) for area in areas]).T
    true = stats.norm.cdf(0.5**0.5)
    assert 0.92 < np.mean((low < true) & (true < high)) < 0.99


def test_rates():
    found = rates(np.array([1, 1, 1, -1]), np.array([1, 1, -1, -1, -1]), 0)
    assert list(found.values()) == [3 / 4, 3 / 5, 3 / 5, 3 / 4]


def test_back_test_of_table_3_3():
    assert back_test(0.717, 24, 24) == pytest.approx(0.048, abs=0.001)
    assert back_test(0.778, 24, 24) == pytest.approx(0.009, abs=0.0005)
    rng = np.random.default_rng(0)
    drawn = rng.normal(2**0.5 * stats.norm.ppf(0.8), 1, (6, 20000)), rng.normal(size=(9, 20000))
    assert back_test(0.8, 6, 9) == pytest.approx(stats.ttest_ind(*drawn).pvalue.mean(), abs=0.005)


def test_the_f_test_chooses_between_student_and_welch():
    rng = np.random.default_rng(0)
    a, b = stats.zscore(rng.normal(size=10), ddof=1), stats.zscore(rng.normal(size=21), ddof=1)
    # Tables give 2.84 as the upper 2.5% point of F(9, 20).
    for ratio, equal in (2.8, True), (2.9, False):
        first = 1 + a * ratio**0.5
        expected = stats.ttest_ind(first, b, equal_var=equal).pvalue
        assert t_test(first, b) == pytest.approx(expected)
    assert t_test(np.ones(4), np.ones(5)) == 1


@given(st.lists(st.integers(1, 50), min_size=1, max_size=20), st.floats(0.05, 1))
def test_energy_reduction_keeps_the_fewest_that_suffice(energy, share):
    energy = np.array(energy)
    kept = np.sort(energy[strongest(energy, share)])
    assert kept[1:].sum() < share * energy.sum() <= kept.sum()
    assert kept.tolist() == sorted(energy)[-len(kept) :]


def test_ab_measures_of_a_known_mixture():
    times = np.arange(100) * 2 * np.pi / 100
    signal, noise = 3 * np.sin(times), np.cos(5 * times)
    a, b = signal + noise, signal - noise
    assert (ab_snr(a, b), ab_correlation(a, b)) == pytest.approx((9, 0.8))
    assert (ab_snr(a + 1, b + 1), variance_ratio(a + 1, b + 1)) == pytest.approx((11, 9))
    assert fsp_star(np.array([a, b])) == pytest.approx(4.5)


def test_the_four_forms_of_the_criterion():
    a, b, none = np.array([3.0, 1.0]), np.array([1.0, 2.0]), np.zeros(0, int)
    one, two = np.array([0]), np.array([1])
    forms = (one, none), (none, two), (one, two), (one, two, True)
    found = [10 ** (Criterion(*form)(a, b) / 10) for form in forms]
    assert found == pytest.approx([16 / 4, 1 / 9, 17 / 13, 16 / 36])


def partly_disjoint(seed=0):
    pattern = np.zeros((2, 40))
    pattern[0, [5, 6, 7, 9]], pattern[1, 30:33], pattern[:, 18:21] = 1.5, 1.5, 3
    a, b = np.repeat(pattern, 300, axis=0) + np.random.default_rng(seed).normal(size=(2, 600, 40))
    return a, b, np.arange(600) < 300


def test_growth_finds_each_groups_own_coefficients():
    data = partly_disjoint()
    exhaustive = grow(*data, form="sum")
    assert set(exhaustive.direct[:4]) == set(grow(*data, LINE, order=2).direct[:4]) == {5, 6, 7, 9}
    assert set(exhaustive.reciprocal[:3]) == {30, 31, 32}
    assert not {18, 19, 20} & set(exhaustive.chosen)
    assert np.diff(grow(*data, LINE).chosen).max(initial=1) == 1
    assert not len(grow(*data, LINE, form="reciprocal").direct)


def test_growth_from_the_second_maximum():
    a, b, first = partly_disjoint()
    single = ab_snr(a[..., None], b[..., None])
    ranked = np.argsort(-roc_area(single[first], single[~first]))
    assert [grow(a, b, first, start=start).direct[0] for start in (1, 2)] == ranked[:2].tolist()


def test_the_choice_of_transform_follows_the_signal():
    rng, y = np.random.default_rng(0), np.arange(120) % 2
    waves = {"dft": np.cos(np.arange(64) * np.pi / 4) / 32**0.5, "samples": np.eye(64)[20]}
    for name, wave in waves.items():
        X = rng.normal(size=(120, 64)) + 2 * y[:, None] * wave
        chosen = Coefficients(list(waves)).fit(X, y)
        assert chosen.transform_.name == name
        assert chosen.inverse_transform(chosen.transform(X)) == pytest.approx(X)


@pytest.mark.parametrize(
    "steps",
    [
        [Coefficients("packets"), EnergySelector(), TTestSelector(0.05)],
        [Coefficients(["dwt", "gabor", "klt"]), RocSelector(0.65)],
        [EnergySelector(0.5)],
        [SnrSelector("gabor", form="sum")],
        [SnrSelector("dwt", order=None)],
    ],
    ids=["t-test", "roc", "energy", "snr", "exhaustive"],
)
def test_shuffled_labels_give_chance(steps):
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    pipeline, areas = make_pipeline(*steps, SVC(kernel="linear")), []
    for _ in range(10):
        X = rng.normal(size=(40, 64)) + y[:, None] * np.sin(np.arange(64) * np.pi / 4)
        areas.append(validate(pipeline, X, rng.permutation(y), folds=3, repeats=1).roc_area())
    # Three standard errors. Selecting before splitting gives 0.7 and more here.
    assert np.mean(areas) == pytest.approx(0.5, abs=0.1)


def test_cross_fitting_takes_the_flattery_out_of_the_training_rows():
    X, y = np.random.default_rng(0).normal(size=(200, 64)), np.arange(200) % 2
    for folds, expected in (None, 0.75), (5, 0.5):
        values = SnrSelector(order=None, cross_fit=folds).fit_transform(X, y)[:, 0]
        area = roc_area(values[y == 1], values[y == 0])
        assert max(area, 1 - area) == pytest.approx(expected, abs=0.12)


@given(st.integers(0, 1000))
def test_every_coefficient_that_growth_takes_raises_the_roc_area(seed):
    rng, first = np.random.default_rng(seed), np.arange(40) < 20
    a, b = rng.normal(size=(2, 40, 30)) + 1.5 * first[:, None]
    chosen = grow(a, b, first).direct
    steps = (Criterion(chosen[: n + 1], chosen[:0])(a, b) for n in range(len(chosen)))
    areas = [roc_area(values[first], values[~first]) for values in steps]
    assert (np.diff(areas) > 0).all() and areas[-1] > 0.95
