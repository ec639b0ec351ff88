"""Series that a file holds together, and figures that its names spell in odd ways."""

import struct

import numpy as np
import pytest
import sweepgraph
from sweepgraph_formats.files.names import labels_in_names

WAVES = np.round(np.random.default_rng(0).normal(0, 1, (6, 300)), 3)
MS = np.round(np.arange(300) * 0.04, 2)
LEVELS = [80, 70, 60]
HEADINGS = [f"{level} dB" for level in LEVELS]
EARS = ["left"] * 3 + ["right"] * 3


@pytest.mark.parametrize("places", [(0, 4), (1, 5), (2, 6), (0, 5)])
@pytest.mark.parametrize("time", ["Time (ms)", "Zeit [ms]", "Temps (ms)"])
def test_each_block_takes_its_title(writers, write, read, places, time):
    titles = [""] * 8
    titles[places[0]], titles[places[1]] = "Left ear", "Right ear"
    body = np.c_[MS, WAVES[:3].T, MS, WAVES[3:].T]
    found = read(write(writers.table(titles, [time, *HEADINGS] * 2, *body)))
    assert (found.labels["ear"], found.labels["level"]) == (EARS, LEVELS * 2)
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6)


def test_blocks_that_share_their_times(writers, write, read):
    table = writers.table(["Time (ms)", *HEADINGS * 2], *np.c_[MS, WAVES.T])
    found = read(write("8 kHz,,,,16 kHz,,\n" + table))
    assert found.labels["frequency"] == [8000] * 3 + [16000] * 3
    assert "'block' (1, 2) were pooled" in " ".join(sweepgraph.run("abr", write(table)).warnings)


def test_a_line_of_notes_titles_nothing(writers, write, read):
    table = writers.table(["Time (ms)", *HEADINGS], *np.c_[MS, WAVES[:3].T])
    assert set(read(write("Filter 300 Hz,,3000 Hz,\n" + table)).labels) == {"level", "averages"}


@pytest.mark.parametrize("form", ["{level}{side}", "{side}{level}", "{side} {level} (uV)"])
def test_bare_levels_beside_an_ear(writers, write, read, form):
    headings = [form.format(level=level, side=side) for side in "LR" for level in LEVELS]
    found = read(write(writers.table(["Time (ms)", *headings], *np.c_[MS, WAVES.T])))
    assert (found.labels["ear"], found.labels["level"]) == (EARS, LEVELS * 2)
    assert "read as levels" in found.warnings


@pytest.mark.parametrize(("form", "others"), [("L{}", set()), ("{}_8kHz", {"frequency"})])
def test_bare_levels_beside_other_labels(writers, write, read, form, others):
    found = read(write(writers.table(["ms", *map(form.format, LEVELS)], *np.c_[MS, WAVES[:3].T])))
    assert found.labels["level"] == LEVELS
    assert set(found.labels) == {"level", "averages", *others}


def test_a_long_table_in_any_order(writers, write, read):
    keys = [(level, trial) for level in LEVELS for trial in (1, 2)]
    rows = [
        [*key, time, x]
        for key, wave in zip(keys, WAVES, strict=True)
        for time, x in zip(MS, wave, strict=True)
    ]
    np.random.default_rng(0).shuffle(rows)
    found = read(write(writers.table(["level", "trial", "time_ms", "uV"], *rows)))
    order = [keys.index(k) for k in zip(found.labels["level"], found.labels["trial"], strict=True)]
    assert sorted(order) == list(range(6))
    np.testing.assert_allclose(found.data[:, 0], WAVES[order] * 1e-6)


@pytest.mark.parametrize(
    ("name", "hertz", "said"),
    [
        ("11_3kHz", 11300, True),
        ("m1_5-66k", 5660, True),
        ("X22_6kHz", 22600, True),
        ("0_5kHz", 500, True),
        ("16_0kHz", 16000, False),
        ("16 000 Hz", 16000, False),
        ("11\xa0314 Hz", 11314, True),
        ("2_8kHz", 8000, True),
        ("3_500Hz", 500, True),
        ("16_16kHz", 16000, False),
        ("mouse_11_3kHz", 3000, False),
        ("2024-03-11_3kHz", 3000, False),
    ],
)
def test_a_figure_in_two_parts(name, hertz, said):
    told = []
    found = labels_in_names([f"{name}_80dB", f"{name}_70dB"], "name", told.append)
    assert (found[0]["frequency"], found[0]["level"], bool(told)) == (hertz, 80, said)


@pytest.mark.parametrize(
    ("form", "label", "values"),
    [
        ("m1_noise100dB_16kHz_{}dB", "level", [30, 40]),
        ("100dB_2h_16kHz_{}dB", "level", [30, 40]),
        ("{}dB_after_100dB", "level", [30, 40]),
        ("8kHz_72_{}dB", "level", [5, 10]),
        ("band8kHz_{}kHz_80dB", "frequency", [16, 32]),
    ],
)
def test_of_two_figures_the_one_that_varies_counts(form, label, values):
    found = labels_in_names([form.format(value) for value in values], "name")
    assert [own[label] / (1000 if label == "frequency" else 1) for own in found] == values


def test_two_series_under_one_name(writers, write, read):
    head, *rows = writers.biosig_csv(WAVES).splitlines()
    for text in "\n".join([head, *rows, *rows]), writers.biosig_text(WAVES) * 2:
        found = read(write(text))
        assert found.labels["record_group"] == [1] * 6 + [2] * 6 and "pooled" in found.warnings
    buffers = [row for row in rows for _ in "ab"]
    assert "pooled" not in read(write("\n".join([head, *buffers]))).warnings


def test_the_channel_that_is_judged_is_named(writers, write, read):
    path = write(writers.arf(WAVES, channels=(2, 1)))
    np.testing.assert_allclose(read(path).data[:, 0], WAVES * 1e-6, rtol=1e-6)
    assert "only ch1 is judged" in " ".join(sweepgraph.run("abr-mouse", path).warnings)
    assert "is judged" not in " ".join(sweepgraph.run("abr-mouse", path, channel="ch2").warnings)


def test_a_stored_gain_is_named_with_what_undoes_it(writers, write, read):
    arf = bytearray(writers.arf(WAVES / 20))
    for start in struct.unpack_from("<6i", arf, 806):
        struct.pack_into("<f", arf, start + 36, 20)
    head, *rows = writers.biosig_csv(WAVES / 20).splitlines()
    csv = "\n".join([f"Gain,{head}", *(f"20,{row}" for row in rows)])
    for content, unit in (bytes(arf), "20V"), (csv, "20uV"):
        said = read(path := write(content)).warnings
        assert "a gain of 20" in said and f"source.unit={unit}" in said
        np.testing.assert_allclose(read(path, unit=unit).data[:, 0], WAVES * 1e-6, atol=1e-10)
