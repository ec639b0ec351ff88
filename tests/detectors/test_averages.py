"""Thresholds and waves from one average for each level."""

import csv

import numpy as np
import pytest
import sweepgraph
from hypothesis import given, settings
from hypothesis import strategies as st
from sweepgraph import Sweeps

GRAPH = sweepgraph.load_graph("abr-mouse")
WAVES = {"i": (1.5, 1.0), "ii": (2.4, 1.6), "iii": (3.2, 0.7), "iv": (4.2, 0.8), "v": (5.4, 0.6)}


def latency(wave, level, delay=0.0):
    return 1e-3 * (WAVES[wave][0] + delay + 0.008 * (80 - level))


def series(threshold=40, levels=range(10, 85, 5), sfreq=24414, delay=0.0, seed=0, **labels):
    """Five waves that stand out from ``threshold`` on, and come later when quieter."""
    times, levels = np.arange(round(0.011 * sfreq)) / sfreq, np.array(levels, float)
    data = np.random.default_rng(seed).normal(
        0, 0.12 * (sfreq / 24414) ** 0.5, (len(levels), len(times))
    )
    for row, level in zip(data, levels, strict=True):
        for wave, (_, size) in WAVES.items() if level >= threshold else ():
            bump = np.exp(-(((times - latency(wave, level, delay)) / 1.8e-4) ** 2) / 2)
            row += size * (0.5 + (level - threshold) / 20) * bump
    return Sweeps(data * 1e-6, sfreq, labels={"level": levels, **labels})


def threshold_of(sweeps, **options):
    (found,) = sweepgraph.run(GRAPH, sweeps, **options).thresholds
    return found


def test_the_result_says_how_it_was_found():
    result = sweepgraph.run(GRAPH, series())
    (found,) = result.thresholds
    assert (found.threshold, found.method, found.values["doubtful"]) == (40, "averages", False)
    assert {row.alpha for row in result.conditions} == {None}
    assert [row.decision for row in result.conditions] == ["inconclusive"] * 6 + ["present"] * 9


@settings(max_examples=10)
@given(st.floats(-5, 5), st.permutations(range(15)), st.integers(1, 9))
def test_scale_order_and_chunks_change_nothing(exponent, order, chunk):
    plain = series()
    other = plain.replace(data=plain.data * 10**exponent).take(np.array(order))
    assert threshold_of(other, chunk=chunk) == threshold_of(plain)


@pytest.mark.parametrize("sfreq", [8000, 100_000])
def test_other_rates_and_uneven_or_repeated_levels(sfreq):
    levels = [80, 60, 50, 45, 45, 42.5, 35, 35, 30, 10]
    assert threshold_of(series(levels=levels, sfreq=sfreq)).threshold == 42.5


def test_the_ends_of_the_range():
    deaf, keen, top = (threshold_of(series(db)) for db in (90, 0, 80))
    assert (deaf.threshold, "no response up to 80" in deaf.note) == (None, True)
    assert (keen.threshold, keen.upper_bound) == (10, True)
    assert (top.threshold, top.values["doubtful"]) == (80, True)


def test_a_pattern_that_does_not_grow_is_no_response():
    deaf = series(90)
    found = threshold_of(deaf.replace(data=deaf.data + 1e-6 * np.sin(2 * np.pi * 900 * deaf.times)))
    assert (found.threshold, found.values["doubtful"]) == (None, True)


def test_one_bad_trace_costs_nothing_and_is_named():
    sweeps = series()
    data = sweeps.data.copy()
    data[10] = np.random.default_rng(1).normal(0, 5e-5, data.shape[-1])
    data[2] = np.nan
    result = sweepgraph.run(GRAPH, sweeps.replace(data=data))
    assert result.thresholds[0].threshold == 40
    assert "60 dB does not fit" in result.thresholds[0].note
    assert any("level 20" in text for text in result.warnings)


def test_two_buffers_speak_for_a_lone_level():
    assert threshold_of(series(levels=[80, 80], averages=[512, 512])).threshold == 80
    assert threshold_of(series(90, levels=[80, 80], averages=[512, 512])).threshold is None


@pytest.mark.parametrize("delay", [0.0, 1.0])
def test_waves_lie_where_they_were_put_and_are_null_below_threshold(delay):
    rows = sweepgraph.run(GRAPH, series(delay=delay)).conditions
    for row in rows:
        level = row.condition["level"]
        for wave in WAVES:
            found = row.values[f"wave_{wave}_latency"]
            if level >= 55:
                assert found == pytest.approx(latency(wave, level, delay), abs=1e-4)
            elif level < 40:
                assert found is None and row.values[f"wave_{wave}_amplitude"] is None
    shown = [(r.condition["level"], a) for r in rows if (a := r.values["wave_i_amplitude"])]
    assert rows[0].values["wave_i_slope"] == pytest.approx(np.polyfit(*np.transpose(shown), 1)[0])


@pytest.mark.parametrize(
    ("name", "experts", "silent"), [("wt-01", (15, 25), 5), ("wt-02", (20, 25), 10)]
)
def test_real_mice(shared, name, experts, silent):
    with np.load(shared(f"data/abr-mouse/{name}.npz")) as file:
        data, level, sfreq = file["sweeps"], file["level"], float(file["sfreq"])
    levels = np.unique(level)
    means = np.array([data[level == db].mean(axis=0) for db in levels])
    result = sweepgraph.run(GRAPH, Sweeps(means, sfreq, labels={"level": levels}))
    assert experts[0] - 5 <= result.thresholds[0].threshold <= experts[1] + 5
    assert result.conditions[-1].values["wave_i_latency"] == pytest.approx(1.4e-3, abs=1e-4)
    rng, noise = np.random.default_rng(0), data[level <= silent]
    drawn = [noise[rng.permutation(len(noise))[:1560].reshape(13, 120)].mean(1) for _ in range(100)]
    labels = {"level": np.tile(np.arange(20.0, 85, 5), 100), "subject": np.arange(1300) // 13}
    deaf = sweepgraph.run(GRAPH, Sweeps(np.concatenate(drawn), sfreq, labels=labels)).thresholds
    assert len(deaf) == 100 and sum(found.threshold is not None for found in deaf) <= 5


def test_a_labs_file_beside_its_own_program(shared):
    result = sweepgraph.run(GRAPH, shared("data/tdt/abr.arf"))
    ours = {
        (t.condition["subject"], t.condition["ear"], round(t.condition["frequency"])): t.threshold
        for t in result.thresholds
    }
    rows = list(csv.DictReader(shared("data/tdt/thresholds.csv").read_text().splitlines()))
    apart = [ours[r["subject"], r["ear"], int(r["frequency"])] - int(r["threshold"]) for r in rows]
    assert len(ours) == 20 and np.median(np.abs(apart)) <= 5


def test_a_small_wave_i_is_found_alone_and_among_the_animals_other_series():
    parts = [series(seed=n, frequency=[8000.0 * n] * 15) for n in (1, 2, 3)]
    early = np.exp(-(((parts[0].times - 1.6e-3) / 5e-4) ** 4))
    parts[0] = parts[0].replace(data=parts[0].data * (1 - 0.6 * early))
    alone, among = (sweepgraph.run(GRAPH, s).conditions[14] for s in (parts[0], Sweeps.join(parts)))
    assert alone.values["wave_i_latency"] == pytest.approx(latency("i", 80), abs=1e-4)
    assert among.values["wave_i_latency"] == pytest.approx(latency("i", 80), abs=1e-4)
