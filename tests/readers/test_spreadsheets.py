"""Tables of averages as people keep them: with bare levels, merged cells, sums and workbooks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sweepgraph import InputError

WAVES = np.round(np.random.default_rng(0).normal(0, 1, (24, 40)), 3)
MS = np.round(np.arange(40) * 0.1, 1)
TIMES = [f"{time} ms" for time in MS]
SERIES = [(who, hertz, level) for who in "ab" for hertz in (8e3, 32e3) for level in (80, 60, 40)]


@pytest.mark.parametrize(
    "levels",
    [
        [80, 70, 60],
        range(10, 90, 10),
        range(0, 105, 5),
        range(90, -15, -5),
        [70, 30, 50, 40, 35, 90, 20, 10],
        range(21, 50, 3),
        [80, 80, 60, 60, 40, 40, 20, 20],
        [81.3, 71.2, 61.4, 51.1, 41.2, 31.3],
    ],
)
@pytest.mark.parametrize("told", ["above", "option", "unnamed times"])
def test_bare_levels_head_averages(writers, write, read, levels, told):
    waves, top = WAVES[: len(levels)], [["fs = 10 kHz"]] if told == "above" else []
    rows = [list(levels), *waves.T]
    if told == "unnamed times":
        rows = [[time, *row] for time, row in zip(["", *MS], rows, strict=True)]
    found = read(write(writers.table(*top, *rows)), sfreq=1e4 if told == "option" else None)
    assert (found.sfreq, found.labels["level"]) == (pytest.approx(1e4), list(levels))
    np.testing.assert_allclose(found.data[:, 0], waves * 1e-6)


@pytest.mark.parametrize(("corner", "first"), [("Sample", range(40)), ("Level (dB)", MS)])
def test_bare_levels_between_other_headings(writers, write, read, corner, first):
    rows = np.c_[first, WAVES[:8].T, WAVES[:8].mean(0)]
    found = read(write(writers.table(["fs=10000"], [corner, *range(10, 90, 10), "Mean"], *rows)))
    assert found.labels["level"] == list(range(10, 90, 10))
    np.testing.assert_allclose(found.data[:, 0], WAVES[:8] * 1e-6)


@pytest.mark.parametrize("top", [[], [["", *TIMES]]])
def test_bare_levels_begin_the_rows(writers, write, read, top):
    rows = ([level, *wave] for level, wave in zip((80, 60, 40), WAVES, strict=False))
    found = read(write(writers.table(*top, *rows)), sfreq=1e4, layout="rows")
    assert found.labels["level"] == [80, 60, 40] and found.data.shape == (3, 1, 40)


def test_bare_headings_are_times_only_if_the_stated_rate_agrees(writers, write, read):
    text = writers.table(range(-10, 70, 2), *WAVES)
    assert read(write(f"fs = 500\n{text}")).tmin == -0.01
    found = read(write("fs = 20000\n" + writers.table(range(200, 360, 4), *WAVES)))
    assert (found.sfreq, found.tmin) == (20000, 0) and "no times" in found.warnings


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [1, 2, 0]])
@pytest.mark.parametrize("sweeps", [1, 2])
def test_merged_cells_are_filled_down(writers, write, read, order, sweeps):
    labels = [each for each in SERIES for _ in range(sweeps)]
    shown = [
        [each[k] if not i or labels[i - 1][: k + 1] != each[: k + 1] else "" for k in order]
        for i, each in enumerate(labels)
    ]
    names = np.array(["Mouse", "Freq", "dB"])[order]
    rows = ([*cells, *wave] for cells, wave in zip(shown, WAVES, strict=False))
    found = read(write(writers.table([*names, *TIMES], *rows)))
    assert (
        list(zip(*map(found.labels.get, ("subject", "frequency", "level")), strict=True)) == labels
    )
    assert "merged cells" in found.warnings


@pytest.mark.parametrize(
    "cells",
    [
        [["tone", 8000], ["", ""], ["click", ""], ["", ""]],
        [["tone", 8000], ["tone", 8000], ["click", ""], ["click", ""]],
        [["", 8000], ["", 8000], ["", ""], ["", ""]],
    ],
)
def test_a_click_takes_no_frequency_from_above(writers, write, read, cells):
    rows = ([*own, *wave] for own, wave in zip(cells, WAVES, strict=False))
    found = read(write(writers.table(["Stimulus", "Freq", *TIMES], *rows)))
    assert found.labels["frequency"] == [8000, 8000, None, None]


def test_merged_cells_in_a_long_table_and_among_events(writers, write, read):
    rows = (
        [level if not t else "", t, x]
        for level in (80, 60)
        for t, x in zip(MS, WAVES[0], strict=True)
    )
    assert read(write(writers.table(["level", "ms", "uV"], *rows))).labels["level"] == [80, 60]
    table = write("onset,level\n0.1,80\n0.2,\n0.3,60\n0.4,\n")
    found = read(WAVES.ravel() * 1e-6, sfreq=1000, events=table)
    assert [labels["level"] for labels in found.labels] == [80, 80, 60, 60]


@pytest.mark.parametrize("corner", [("Time (ms)", ""), ("Mouse 3", "Time (ms)"), ("", "ms")])
@pytest.mark.parametrize("saved", ["csv", "workbook"])
def test_headings_in_two_rows(writers, write, read, corner, saved):
    top = [[corner[0], "8 kHz", "", "16 kHz", ""], [corner[1], 80, 60, 80, 60]]
    text = writers.table(*top, *np.c_[MS, WAVES[:4].T])
    merge = ["B1:C1", "D1:E1", *(["A1:A2"] if not corner[1] else [])]
    found = read(write(text if saved == "csv" else writers.workbook(text, merge=merge)))
    assert (found.labels["frequency"], found.sfreq) == ([8e3, 8e3, 16e3, 16e3], pytest.approx(1e4))
    assert found.labels["level"] == [80, 60, 80, 60]


@settings(max_examples=20)
@given(
    st.sampled_from(["total", "Average", "MEAN", "sum", "median"]),
    st.sampled_from(["subject", "group", "hearing"]),
    st.sets(st.integers(0, 11), min_size=1, max_size=5),
)
def test_no_row_is_dropped_for_a_word(writers, tmp_path_factory, read, word, heading, called):
    waves = np.round(3 * np.sin(MS * 5) + WAVES / 10, 3)
    rows = ([word if i in called else "x", s[2], *waves[i]] for i, s in enumerate(SERIES))
    path = tmp_path_factory.mktemp("words") / "a.csv"
    path.write_text(writers.table([heading, "level", *TIMES], *rows))
    assert len(read(path).data) == 12


@pytest.mark.parametrize("digits", [2, 6])
def test_rows_that_were_worked_out_are_left_out(writers, write, read, digits):
    rows = []
    for level, waves in (80, WAVES[:12]), (60, WAVES[12:]):
        rows += [[i, level, *wave] for i, wave in enumerate(waves)]
        rows += [["Mean", level, *waves.mean(0).round(digits)]]
        rows += [["SD", level, *waves.std(0, ddof=1).round(digits)]]
    found = read(write(writers.table(["sweep", "level", *TIMES], *rows)))
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6)
    assert "(Mean, SD)" in found.warnings


def test_letter_case_is_one_across_files(writers, write, read):
    for name, who in ("a", "WT 1"), ("b", "wt 1"):
        folder = write(writers.table(["Mouse", *TIMES], [who, *WAVES[0]]), f"x/{name}.csv").parent
    found = read(folder)
    assert found.labels["subject"] == ["WT 1"] * 2 and "'wt 1' is taken as 'WT 1'" in found.warnings


@pytest.mark.parametrize(
    "kind",
    [
        "columns",
        "rows",
        "long",
        "continuous",
        "psi",
        "biosig_csv",
        "biosig_text",
        "ihs",
        "epl",
        "epl_fast",
        "epl_custom",
        "sections",
    ],
)
def test_a_workbook_is_read_like_its_text(writers, write, read, kind):
    text = getattr(writers, kind)(np.tile(WAVES[:4], 6 if kind == "ihs" else 1))
    book = write(writers.workbook(text, "\t" if "epl" in kind else ","), "a.xlsx")
    ours, plain = read(book), read(write(text))
    np.testing.assert_allclose(ours.data, plain.data)
    assert (ours.sfreq, str(ours.labels)) == (plain.sfreq, str(plain.labels))


def test_a_workbooks_sheets_and_a_workbook_of_events(writers, tmp_path, write, read):
    import openpyxl

    book = openpyxl.load_workbook(write(writers.workbook(writers.columns(WAVES[:4])), "a.xlsx"))
    book.copy_worksheet(book.active).title = "Right"
    book["Right"].delete_cols(2)
    book.save(path := tmp_path / "a.xlsx")
    assert "not 'Right': for another, use --set source.sheet" in read(path).warnings
    assert read(path, sheet="Right").labels["level"] == [70, 60, 50]
    with pytest.raises(InputError, match="nothing on a sheet 'Rigth'"):
        read(path, sheet="Rigth")
    signal = writers.signal(tmp_path / "b.edf", {"Cz": np.resize(WAVES, 1000)}, [(5, "a")])
    write(writers.workbook("onset,value\n0.25,3"), "b_events.xlsx")
    assert read(signal).events == [(250, 3)]
