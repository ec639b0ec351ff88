import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph_formats.files.clocks import find_gaps, fitted_rate
from sweepgraph_formats.files.names import labels_in_name
from sweepgraph_formats.files.triggers import analogue_onsets, digital_onsets, steps

PULSES = st.lists(
    st.tuples(st.integers(10, 40), st.integers(1, 4), st.integers(1, 255)), min_size=2
)
CUTS = st.integers(1, 100)


def train(pulses):
    parts = [np.repeat([0, code], [rest, width]) for rest, width, code in pulses]
    ends = np.cumsum([len(part) for part in parts])
    return np.concatenate([*parts, [0]]), (ends - [width for _, width, _ in pulses]).tolist()


def cut(values, size):
    return [np.array(values[i : i + size]) for i in range(0, len(values), size)]


@given(PULSES, CUTS, st.sampled_from([(0, None), (0x1C0000, 0xFFFF), (0xFF00, None)]))
def test_each_digital_pulse_counts_once_wherever_it_is_cut(pulses, size, status):
    values, onsets = train(pulses)
    found = digital_onsets(*steps(cut(values | status[0], size)), 1000, status[1], print)
    assert found.samples.tolist() == onsets
    assert found.labels["event"].tolist() == [code for _, _, code in pulses]


@pytest.mark.parametrize(
    ("values", "events"),
    [
        ([0, 0, 1, 1, 3, 3, 1, 1, 0, 0], [(2, 1), (4, 3)]),
        (np.repeat([3, 1, 2, 1], 500), [(0, 3), (500, 1), (1000, 2), (1500, 1)]),
        (np.repeat([255, 254, 255], [50, 2, 50]), [(50, 1)]),
    ],
    ids=["overlapping", "held", "active low"],
)
def test_other_digital_conventions(values, events):
    found = digital_onsets(*steps([np.array(values)]), 1000, None, print)
    assert list(zip(found.samples, found.labels["event"], strict=True)) == events


@given(st.integers(50, 3000))
def test_tone_bursts_of_both_signs_count_once(size):
    values = np.random.default_rng(0).normal(2, 0.005, 3000)
    onsets = range(95, 2900, 200)
    for index, onset in enumerate(onsets):
        values[onset : onset + 40] += (-1) ** index * 0.4 * np.cos(np.arange(40) / 2)
    assert steps([values]) is None
    found = analogue_onsets(lambda: cut(values, size), None, 10, print)
    assert found.samples.tolist() == list(onsets)
    assert found.labels["polarity"].tolist() == [(-1) ** i for i in range(len(onsets))]


def test_noise_holds_no_pulses():
    noise = np.random.default_rng(0).normal(size=100_000)
    assert not analogue_onsets(lambda: [noise], None, 10, print)


def test_a_lost_packet_among_jittering_packets():
    delays = np.repeat(np.random.default_rng(0).exponential(0.006, 1000), 12)
    times = 5000 + np.arange(12_000) / 256 + delays
    assert find_gaps(times, print) == {}
    times = np.delete(times, slice(6000, 6024))
    gaps = find_gaps(times, print)
    assert (gaps, fitted_rate(times, gaps)) == ({6000: 24}, 256)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("TEMP-03-30db", {"level": 30}),
        ("m1_8kHz_-5 dB", {"level": -5, "frequency": 8000, "subject": "m1"}),
        ("sub-1_level-40", {"level": 40, "subject": "1"}),
        ("data_2017-09-13-15.55.05", {}),
    ],
)
def test_labels_in_file_names(name, labels):
    assert labels_in_name(name) == labels
