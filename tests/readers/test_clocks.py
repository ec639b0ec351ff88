"""Events land on their samples, whichever clock they are on, and no sweep runs across a join."""

import edfio
import mne
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from sweepgraph import InputError

EEG = np.round(np.random.default_rng(0).normal(0, 5, 2000), 2)
SAMPLES = 150 + np.cumsum(np.random.default_rng(1).integers(60, 140, 14))
CLICKS = [(sample, "click") for sample in SAMPLES.tolist()]
CZ = [("Cz", "microvolts", "EEG")]


def samples(found):
    return [sample for sample, _ in found.events]


def listing(heading, values):
    return "\n".join([heading, *(f"{value:.4f}".removesuffix(".0000") for value in values)])


@pytest.fixture
def timed(writers, write):
    def save(start, trigger=(), heading="Time (s)", step=1e-3):
        rows = ([f"{start + i * step:.4f}", x, int(i in trigger)] for i, x in enumerate(EEG))
        return write(writers.table([heading, "Cz (uV)", "Trigger"], *rows), "a.csv")

    return save


@pytest.mark.parametrize("start", [0.05, -0.1, 1.25, 3600, 1.7e9])
def test_a_table_on_the_recordings_clock(timed, write, read, start):
    found = read(timed(start), events=write(listing("onset", start + SAMPLES / 1000)))
    assert samples(found) == SAMPLES.tolist()
    assert ("own clock" in found.warnings) == (abs(start) < 2)


@pytest.mark.parametrize("start", [0.5, -0.8, 3600])
def test_a_table_that_fits_only_from_the_first_sample(timed, write, read, start):
    found = read(timed(start), events=write(listing("onset", SAMPLES / 1000)))
    assert samples(found) == SAMPLES.tolist()
    assert ("from the first sample, since" in found.warnings) == (abs(start) < 1)


def test_triggers_bids_and_the_user_each_settle_the_clock(timed, write, read):
    text = listing("onset", SAMPLES / 1000)
    path, table = timed(0.05), write(text)
    assert samples(found := read(path, events=table)) == (SAMPLES - 50).tolist()
    assert "0.05 s away" in found.warnings and "source.clock=start" in found.warnings
    assert samples(found := read(path, events=table, clock="start")) == SAMPLES.tolist()
    assert found.warnings == ""
    assert samples(read(path, events=write(text, "sub-1_events.tsv"))) == SAMPLES.tolist()
    found = read(timed(0.05, SAMPLES.tolist()), events=table)
    assert samples(found) == SAMPLES.tolist() and "own triggers" in found.warnings


def test_times_of_day_and_counters_are_clocks_too(writers, timed, write, read):
    rows = ([f"2024-03-01 09:59:{10 + i / 1000:06.3f}", x] for i, x in enumerate(EEG))
    path = write(writers.table(["Date", "Cz (uV)"], *rows), "b.csv")
    table = write("\n".join(["time", *(f"09:59:{10 + s / 1000:06.3f}" for s in SAMPLES)]))
    assert samples(read(path, events=table)) == SAMPLES.tolist()
    path, table = timed(100, heading="Sample", step=1), write(listing("sample", SAMPLES + 100))
    assert samples(read(path, events=table, sfreq=1000)) == SAMPLES.tolist()


@pytest.mark.parametrize("first", [40, 1000, 10**6])
@pytest.mark.parametrize("form", ["sample", "onset", "both"])
def test_mnes_first_sample(writers, write, read, first, form):
    info = mne.create_info(["Cz"], 1000, "eeg")
    raw = mne.io.RawArray(EEG[None] * 1e-6, info, first, verbose="error")
    columns = {"sample": SAMPLES + first, "onset": SAMPLES / 1000}
    names = list(columns) if form == "both" else [form]
    table = write(writers.table(names, *zip(*map(columns.get, names), strict=True)))
    found = read(raw, events=table)
    assert samples(found) == SAMPLES.tolist() and "disagree" not in found.warnings


def test_a_table_on_the_clock_of_an_xdf_that_drifts(writers, write, read):
    times = 5000 + np.arange(2000) * 1.004e-3
    path = write(writers.xdf(EEG[None], times, CZ, ["start"], times[:1]), "a.xdf")
    assert samples(read(path, events=write(listing("timestamp", times[SAMPLES])))) == list(SAMPLES)


@pytest.mark.parametrize("rate", [0, 10, 1000, 44100])
def test_markers_count_whatever_rate_their_stream_states(writers, write, read, rate):
    times = 50 + np.arange(2000) / 1000
    path = write(writers.xdf(EEG[None], times, CZ, [1] * 14, times[SAMPLES], rate))
    assert samples(read(path)) == SAMPLES.tolist()


def test_a_marker_stream_that_samples_a_line(writers, write, read):
    times, line = 50 + np.arange(2000) / 1000, np.zeros(2000, int)
    line[SAMPLES[:, None] + np.arange(5)] = 3
    found = read(write(writers.xdf(EEG[None], times, CZ, line.tolist(), times, 1000)))
    assert found.events == [(sample, 3) for sample in SAMPLES]


@settings(max_examples=25)
@given(
    st.integers(0, 1999),
    st.sampled_from([1, 30, 200]),
    st.sampled_from([2e5, -2e5, 30, -50, 0.3, -0.05]),
)
def test_wrong_stamps_lose_at_most_their_stretch(
    writers, tmp_path_factory, read, start, length, jump
):
    true = 50 + np.arange(2000) / 1000
    times, wrong = true.copy(), range(start, start + length)
    times[wrong.start : wrong.stop] += jump
    path = tmp_path_factory.mktemp("stamps") / "a.xdf"
    path.write_bytes(writers.xdf(EEG[None], times, CZ, ["a"] * 14, true[SAMPLES]))
    try:
        found = read(path)
    except InputError as error:
        assert "jumps back" in str(error) and not 0 < wrong.start < wrong.stop < 2000
        return
    values = {p.start + i: x for p in found.parts for i, x in enumerate(p.data[0] * 1e6)}
    placed = [round(values[sample], 2) for sample in samples(found) if sample in values]
    assert {EEG[sample] for sample in SAMPLES if sample not in wrong} <= set(placed)
    assert found.warnings


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        ("set", "boundary"),
        ("set", "-99"),
        ("fif", "EDGE boundary"),
        ("fif", "New Segment/"),
        ("vhdr", "New Segment/"),
        ("vhdr", "DC Correction/"),
        ("vhdr", "Comment/boundary"),
        ("edf", "Recording paused"),
        ("edf", "Boundary"),
        ("xdf", "resume"),
        ("csv", "boundary"),
        ("csv", "-99"),
    ],
)
def test_joins_in_each_formats_spelling(writers, tmp_path, read, ending, text):
    marks = sorted([*CLICKS, (1000, text)])
    found = read(writers.signal(tmp_path / f"a_raw.{ending}", {"Cz": EEG}, marks))
    assert [(part.start, part.stop) for part in found.parts] == [(0, 1000), (1001, 2001)]
    assert found.events == [(sample + (sample >= 1000), code) for sample, code in CLICKS]


@pytest.mark.parametrize("code", ["boundary", -99])
def test_a_join_in_a_table_of_events(writers, write, read, code):
    table = write(writers.table(["onset", "duration", "value"], [0.5, 0, 1], [1, 60, code]))
    found = read(EEG * 1e-6, sfreq=1000, events=table)
    assert [part.start for part in found.parts] == [0, 1001] and found.events == [(500, 1)]
    assert np.isfinite(found.data).all()


def test_only_a_code_marks_a_join(write, read):
    table = write("onset,value,rt,film\n0.5,1,-99,paused\n1,1,n/a,on\n")
    assert samples(read(EEG * 1e-6, sfreq=1000, events=table)) == [500, 1000]


def test_a_matlab_variable_of_times_is_a_clock(tmp_path, write, read):
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": EEG, "t": 0.125 + np.arange(2000) / 1000})
    assert samples(read(path, events=write(listing("onset", 0.125 + SAMPLES / 1000)))) == [*SAMPLES]


def test_a_pause_that_never_ends_is_a_condition(writers, tmp_path, read):
    marks = [(100, "click"), (400, "pause"), (700, "click"), (900, "pause")]
    assert read(writers.signal(tmp_path / "a.edf", {"Cz": EEG}, marks)).events == marks


def test_time_zero_stands_for_a_missing_stimulus_marker(writers, tmp_path, read):
    zeros = [(sample, "Time 0/") for sample, _ in CLICKS]
    for marks in zeros, sorted(zeros + CLICKS):
        assert samples(read(writers.signal(tmp_path / "a.vhdr", {"Cz": EEG}, marks))) == [*SAMPLES]


@pytest.mark.parametrize("state", [0, 0x180000, -0x680000])
@pytest.mark.parametrize("via", ["file", "table", "mne"])
def test_biosemis_pauses(tmp_path, write, read, state, via):
    status = np.full(2000, state)
    status[SAMPLES] += 7
    status[np.r_[:30, 1000:1030]] += 0x10000
    full = (-(2**23), 2**23 - 1)
    signals = [edfio.BdfSignal(EEG, 1000, label="Cz", physical_dimension="uV")]
    signals += [edfio.BdfSignal(status, 1000, label="Status", physical_range=full)]
    edfio.Bdf(signals).write(source := tmp_path / "a.bdf")
    source = mne.io.read_raw_bdf(source, verbose="error") if via == "mne" else source
    found = read(source, events=write(listing("sample", SAMPLES)) if via == "table" else None)
    assert [part.start for part in found.parts] == [0, 1001] and "paused 1" in found.warnings
    assert samples(found) == (SAMPLES + (SAMPLES >= 1000)).tolist()


@pytest.mark.parametrize(
    ("heading", "on", "off", "width"),
    [
        ("state", 1, 0, 30),
        ("channel_states", 2, -2, 3),
        ("Edge", "Rising", "Falling", 3),
        ("TTL state", "True", "False", 3),
        ("value", 5, 0, 3),
        ("event", "on", "off", 3),
        ("state", 0, 1, 3),
        ("TTL", 1, 0, 30),
        ("level", 1, 0, 3),
        ("type", "stim_on", "stim_off", 3),
    ],
)
def test_only_the_first_edge_of_a_pulse_is_an_event(writers, write, read, heading, on, off, width):
    rows = (row for sample in SAMPLES for row in ([sample, on], [sample + width, off]))
    found = read(EEG * 1e-6, sfreq=1000, events=write(writers.table(["sample", heading], *rows)))
    assert samples(found) == SAMPLES.tolist() and "both edges" in found.warnings


def test_each_line_of_edges_is_a_code(writers, write, read):
    rows = ([s + 3 * (1 - x), 1 + i % 2, x] for i, s in enumerate(SAMPLES) for x in (1, 0))
    table = write(writers.table(["sample_number", "line", "state"], *rows))
    found = read(EEG * 1e-6, sfreq=1000, events=table)
    assert found.events == [(sample, 1 + i % 2) for i, sample in enumerate(SAMPLES)]


def test_codes_that_take_turns_are_no_edges(writers, write, read):
    table = write(writers.table(["sample", "value"], *([s, i % 2] for i, s in enumerate(SAMPLES))))
    assert samples(read(EEG * 1e-6, sfreq=1000, events=table)) == SAMPLES.tolist()


@pytest.mark.parametrize("ending", ["edf", "csv", "xdf"])
def test_codes_in_another_letter_case_are_one(writers, tmp_path, read, ending):
    marks = [(100, "Tone A"), (400, "tone a"), (700, "TONE A")]
    found = read(writers.signal(tmp_path / f"a.{ending}", {"Cz": EEG}, marks))
    assert {code for _, code in found.events} == {"Tone A"} and "is taken as" in found.warnings
