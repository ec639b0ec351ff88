"""Whatever differs between sweeps is a label: in columns, headings, names and tables of events."""

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import InputError
from sweepgraph_formats.files.labels import label_name
from sweepgraph_formats.files.names import labels_in_name, labels_in_names

WAVES = np.round(np.random.default_rng(0).normal(0, 1, (20, 100)), 2)
TIMES = [f"{i / 10} ms" for i in range(100)]
NOISE = np.random.default_rng(1).normal(0, 1e-6, 20_000)


def sweeps(columns=(), cells=((),), mark=","):
    rows = [[*columns, *TIMES], *([*cells[i % len(cells)], *w] for i, w in enumerate(WAVES))]
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def pooled(source, **params):
    result = sweepgraph.run("abr-mouse", source, **params)
    return len(result.conditions), " ".join(text for text in result.warnings if "pooled" in text)


@pytest.mark.parametrize(
    ("heading", "cells", "name", "values"),
    [
        ("dB nHL", "10 80", "level", [10, 80]),
        ("Stim_Level_dBSPL", "10 80", "level", [10, 80]),
        ("Intensity [dB]", "10dB 80dB", "level", [10, 80]),
        ("Sound level (dB peSPL)", "−10 80", "level", [-10, 80]),
        ("Atten (dB)", "0 40", "level", [0, -40]),
        ("freq_kHz", "5.6 11.314", "frequency", [5600, 11314]),
        ("Tone frequency", "8k 500Hz", "frequency", [8000, 500]),
        ("Animal ID", "007 7", "subject", ["007", "7"]),
        ("Mouse", "mouse #12", "subject", ["mouse", "#12"]),
        ("participant_id", "1.10 1.1", "subject", ["1.10", "1.1"]),
        ("Test ear", "LE Right", "ear", ["left", "right"]),
        ("Masker Level (dB)", "0 80", "masker level (db)", [0, 80]),
    ],
)
def test_usual_spellings_of_columns(write, read, heading, cells, name, values):
    found = read(write(sweeps([heading], [[cell] for cell in cells.split()])))
    assert found.labels[name] == values * 10


@pytest.mark.parametrize("heading", ["masker_level", "noise dB", "F1", "Fz", "id", "ear1", "T3"])
def test_other_headings_are_no_usual_label(heading):
    assert label_name(heading) is None


@pytest.mark.parametrize(("mark", "cell"), [(",", "11.314"), (".", "11,314"), (",", "11 314")])
def test_thousands_follow_the_tables_decimal_mark(write, read, mark, cell):
    text = sweeps(["Frequency (Hz)"], [["@"]], ";").replace(".", mark).replace("@", cell)
    assert set(read(write(text)).labels["frequency"]) == {11314}


def test_an_unknown_column_is_named_and_can_group(write):
    path = write(sweeps(["Masker Level (dB)", "Trial"], [[0, 1], [80, 2]]))
    assert "'masker level (db)' (0, 80)" in pooled(path)[1]
    assert pooled(path, by=["masker_level"]) == (2, "")


@given(
    st.permutations(range(4)),
    st.sampled_from("_ "),
    st.sampled_from(["5.6kHz", "5,6kHz", "5p6k", "5600Hz", "5600 hz", "freq-5600"]),
    st.sampled_from(["{}dB", "{} dB SPL", "level={}", "{}dBnHL"]),
    st.integers(-10, 120),
    st.sampled_from(["left", "L", "LeftEar", "LE"]),
)
def test_the_parts_of_a_name_in_any_order(order, joint, frequency, spelling, level, ear):
    parts = [frequency, spelling.format(level), ear, "mouse12"]
    expected = {"frequency": 5600, "level": level, "ear": "left", "subject": "mouse12"}
    assert labels_in_name(joint.join(parts[i] for i in order)) == expected


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["a_30dB_saline", "a_30dB_drug"], {"level": 30, "name": "saline"}),
        (["x_run1_2024-01-05_10-00-00", "x_run2_2024-01-05_10-05-00"], {}),
        (["masker40dB_60dB", "masker0dB_60dB"], {"level": 60, "masker_level": 40}),
        (["60dB_noise40dB", "60dB_noise0dB"], {"level": 60, "masker_level": 40}),
        (["att30dB", "att40dB"], {"attenuation": 30}),
        (["30dB_atten", "40dB_atten"], {"attenuation": 30}),
        (["30", "45"], {"level": 30}),
        (["10", "11"], {"name": "10"}),
    ],
)
def test_what_differs_between_names(names, labels):
    assert labels_in_names(names, "name")[0] == labels


def test_files_that_differ_in_an_unknown_word_or_their_folder(write):
    for word in "pre", "post":
        folder = write(sweeps(), f"a/m1_{word}_60dB.csv").parent
    assert "'name' (post, pre)" in pooled(folder)[1]
    assert pooled([write(sweeps(), f"{ear}/60dB.csv") for ear in ("left", "right")]) == (2, "")


def test_sweep_files_that_differ_in_one_number(tmp_path):
    for run, dose in enumerate((0, 5)):
        np.savez(tmp_path / f"run{run}", sweeps=WAVES * 1e-6, sfreq=1e4, tmin=0, dose=dose)
    assert "'dose' (0, 5)" in pooled(tmp_path)[1]


@pytest.mark.parametrize("heading", ["{} dBSPL", "L {}dB", "{}", "level_{} (µV)", "click {} dB"])
def test_headings_of_columns(writers, write, read, heading):
    assert read(write(writers.columns(WAVES[:4], heading))).labels["level"] == [80, 70, 60, 50]


def test_further_columns_of_a_continuous_table(writers, write, read):
    rows = [
        [i / 1e3, x, int(i % 100 == 9), "ab"[i // 500], 40 * (i // 200 % 2)]
        for i, x in enumerate(NOISE[:1000])
    ]
    found = read(write(writers.table(["t", "Cz", "Trigger", "Block", "Masker"], *rows)))
    assert found.channels == ("Cz",)
    assert found.labels[6] == {"event": 1, "block": "b", "masker": 40}


@pytest.fixture
def events(write, read):
    return lambda text: read(NOISE, sfreq=5000, events=write(text))


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("onset,Stim Code,level\n1,1,60\n2,2,60", {"event": 2, "level": 60}),
        ("onset,value,ear\n1,1,L\n2,2,L", {"event": 2, "ear": "left"}),
        ("onset,drug\n1,a\n2,b", {"event": 1, "drug": "b"}),
        ("onset,value,condition\n1,1,a\n2,1,b", {"event": 1, "condition": "b"}),
        ("onset,value,dB,pol\n1,1,60,1\n2,2,60,-1", {"value": 2, "level": 60, "polarity": -1}),
    ],
)
def test_columns_of_events(events, text, second):
    assert events(text).labels[1] == second


@given(st.integers(1, 6), st.sampled_from(["sample", "Event_Sample", "sample_index"]))
def test_the_exact_one_of_onset_and_sample_is_used(tmp_path_factory, read, digits, name):
    samples = np.arange(223, 19_000, 917).tolist()
    path = tmp_path_factory.mktemp("events") / "a.tsv"
    path.write_text(f"onset\t{name}\n" + "".join(f"{s / 5e3:.{digits}f}\t{s}\n" for s in samples))
    found = read(NOISE, sfreq=5000, events=path)
    assert [sample for sample, _ in found.events] == samples and not found.warnings


def test_doubtful_times_of_events_are_named(events):
    assert "disagree" in events("onset,sample\n1.0000,1000\n2.0000,2000").warnings
    rounded = "".join(f"\n{i * 0.0473:.2f}" for i in range(1, 40))
    assert "rounded to 10 ms" in events(f"onset{rounded}").warnings


@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "#WERT!", "", "NaN", "1.2.3", "# gone"])
def test_a_row_without_a_time_is_named(events, cell):
    found = events(f"onset,value\n1,1\n{cell},2\n3,1")
    assert found.events == [(5000, 1), (15000, 1)] and "line 3" in found.warnings


def test_a_table_without_times_is_refused(events):
    with pytest.raises(InputError, match="'x', not a number, in lines 2, 3"):
        events("onset,value\nx,1\ny,2")


@pytest.mark.parametrize(
    "text", ["duration,type\n1,0,a\n2,0.5,bad blink", "Duration (ms),value\n1,,a\n2,500,BAD_"]
)
def test_rows_that_mark_bad_stretches(events, text):
    found = events(f"onset,{text}")
    assert found.events == [(5000, "a")]
    assert np.flatnonzero(np.isnan(found.data[0])).tolist() == list(range(10_000, 12_500))


def test_text_in_another_code_page_is_named(write, read, caplog):
    path = write(sweeps(["Subject"], [["Мышь"]]).encode("cp1251"))
    assert "Windows-1252, as in 'Ìûøü'" in read(path).warnings
    found = read(path, encoding="cp1251")
    assert found.labels["subject"][0] == "Мышь" and "1252" not in found.warnings
    caplog.clear()
    sweepgraph.read_table(path, ["subject"])
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "File,Note\na 1.npz,x; y; z\n#REF!,x; y\n",
        'Study; 2024\n"FILE"\t"note"\na 1.npz\t"x, y"\n# a comment\n#REF!\t\n',
        "file\na 1.npz\n#REF!\n",
        "sep=;\nfile;note, long\na 1.npz;1,5\n#REF!;2,5\n",
    ],
)
def test_the_header_tells_a_small_tables_separator(write, text):
    rows = sweepgraph.read_table(write(text), ["File"])
    assert [row["file"] for row in rows] == ["a 1.npz", "#REF!"]


def test_an_open_quotation_mark_swallows_no_rows(write):
    with pytest.raises(InputError, match="quotation mark in line 2"):
        sweepgraph.read_table(write('file,note\na,"5 mm\nb,x\n'), ["file"])


def test_the_command_line_expands_patterns(write, cli):
    for level in 10, 20:
        folder = write(sweeps(), f"a[1]/{level}dB.csv").parent
    shown = cli("inspect", folder / "*.csv")
    assert "20 × levels 10, 20" in shown.out
    assert cli("inspect", folder / "*.edf").code == 2
