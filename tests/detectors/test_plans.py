import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph_detectors import binomial_plan, wald_plan
from sweepgraph_detectors.hoppe.plans import smallest_z

rates = st.floats(0.02, 0.9)
alphas = st.floats(0.001, 0.3)


def test_the_paper_s_plan():
    plan = binomial_plan(0.24, 75, z=2.83)
    noise = plan.performance(0.24)
    assert noise.power == pytest.approx(0.0487, abs=5e-5)
    assert np.flatnonzero(noise.detected)[0] == 3
    assert (plan.upper[18], plan.upper[75]) == (10, 29)
    assert noise.mean_sweeps_to_reject == pytest.approx(61.5, abs=0.05)
    assert smallest_z(0.24, 75, 0.05) == 2.795


@pytest.mark.parametrize("plan", [binomial_plan(0.3, 10, 0.1), wald_plan(0.3, 0.7, 10, 0.1)])
def test_performance_is_the_sum_over_all_sequences_of_votes(plan):
    power = sweeps = 0
    for votes in itertools.product((0, 1), repeat=10):
        chance, yes = 0.6 ** sum(votes) * 0.4 ** (10 - sum(votes)), np.cumsum((0, *votes))
        end = np.flatnonzero((yes >= plan.upper) | (yes <= plan.lower))[0]
        power, sweeps = power + chance * (yes[end] >= plan.upper[end]), sweeps + chance * end
    found = plan.performance(0.6)
    assert (found.power, found.mean_sweeps) == pytest.approx((power, sweeps))


@given(rates, st.integers(1, 120), alphas)
def test_every_plan_keeps_to_alpha_and_ends(rate, length, alpha):
    for plan in binomial_plan(rate, length, alpha), wald_plan(rate, rate**0.5, length, alpha):
        noise = plan.performance(rate)
        assert noise.power <= alpha
        assert noise.power + noise.rejected.sum() == pytest.approx(1)


@given(rates, alphas, rates)
def test_early_rejection_loses_no_detection(rate, alpha, true_rate):
    plan = binomial_plan(rate, 40, alpha)
    patient = type(plan)(plan.upper, np.full(41, -1))
    assert plan.performance(true_rate).power == pytest.approx(patient.performance(true_rate).power)


def test_wald_s_test_bounds_its_misses_and_gives_up_sooner():
    assert wald_plan(0.24, 0.5, 1000, 0.05, 0.1).performance(0.5).power > 0.9
    plans = wald_plan(0.24, 0.5), binomial_plan(0.24)
    wald, binomial = (plan.performance(0.24).mean_sweeps for plan in plans)
    assert wald < binomial / 2


def test_impossible_plans_are_refused():
    with pytest.raises(ValueError, match="between 0 and 1"):
        binomial_plan(24)
    with pytest.raises(ValueError, match="more often than noise"):
        wald_plan(0.5, 0.4)
