"""The averages that labs' equipment writes: generated files, and real ones where there are any."""

import json
import re

import numpy as np
import pytest
import sweepgraph
from sweepgraph import InputError
from sweepgraph_formats import Recording, SpectrumRecording, describe

WAVES = np.round(np.random.default_rng(0).normal(0, 1, (4, 300)), 3)
SAVED_AS = {
    "plain": lambda text: text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1 with carriage returns": lambda text: text.replace("\n", "\r").encode("latin1"),
}


def both_polarities(found):
    """The mean of each level's two polarities."""
    assert found.labels.pop("polarity") == [1, -1] * (len(found.data) // 2)
    found.data = (found.data[::2] + found.data[1::2]) / 2
    found.counts = np.add(found.counts[::2], found.counts[1::2]).tolist()
    found.labels = {name: values[::2] for name, values in found.labels.items()}
    found.labels["averages"] = [2 * count for count in found.labels["averages"]]
    return found


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("kind", ["arf", "biosig_csv", "epl", "epl_fast", "psi", "columns"])
def test_averages_open_by_their_content(writers, write, read, kind, saved):
    content = getattr(writers, kind)(WAVES)
    found = read(write(content if kind == "arf" else SAVED_AS[saved](content)))
    if kind in ("epl", "epl_fast"):
        found = both_polarities(found)
    assert found.sfreq == pytest.approx(24414.0625, rel=1e-5) and found.tmin == 0
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6, rtol=1e-6)
    assert (found.labels["level"], found.labels["frequency"]) == ([80, 70, 60, 50], [8000] * 4)
    if kind == "columns":
        assert np.isnan(found.labels["averages"]).all() and found.counts == [1] * 4
    else:
        assert found.labels["averages"] == found.counts == [512] * 4
    if kind not in ("psi", "columns"):
        assert found.labels["ear"] == ["left"] * 4


@pytest.mark.parametrize("kind", ["arf", "biosig_csv"])
def test_biosig_subjects_cursors_and_attenuation(writers, write, read, kind):
    variable = {"arf": "Atten-A", "biosig_csv": "PostAtten(dB)"}[kind]
    found = read(write(getattr(writers, kind)(WAVES, variable=variable)))
    assert found.labels["subject"] == ["007"] * 4
    np.testing.assert_array_equal(found.labels["cursor_i_latency"], [0.0015, *[np.nan] * 3])
    assert found.labels["level"] == [-80, -70, -60, -50] and "attenuation" in found.warnings
    assert {"cursor_i_latency", "record"} <= found.run.pooled


def test_arf_groups_channels_and_delay(writers, write, read):
    groups = ("a", "L", ""), ("a", "", "right ear"), ("b", "", "")
    found = read(write(writers.arf(WAVES, groups, channels=(1, 2), delay=-1)))
    assert (found.channels, found.tmin) == (("ch1", "ch2"), -0.001)
    assert found.labels["ear"][::4] == ["left", "right", None]
    assert found.labels["cursor_n_1_latency"][0] == 0.00225
    np.testing.assert_allclose(found.data[:4, 1], 2e-6 * WAVES, rtol=1e-6)


def test_a_cut_arf_is_read_only_on_request(writers, write, read):
    path = write(writers.arf(WAVES)[:-10])
    with pytest.raises(InputError, match="1 of its 4 records"):
        read(path)
    assert len(read(path, partial=True).data) == 3


def test_biosig_text_keeps_subjects_apart(writers, write, read):
    one, other = (writers.biosig_text(WAVES, name) for name in "ab")
    assert read(write(one + other)).labels["subject"] == [*"aaaabbbb"]
    found = read(write(one.replace("Record Number", "Reference #1: Left ear\nRecord Number", 1)))
    assert (found.labels["subject"], found.labels["ear"]) == ([*"aaaa"], ["left"] * 4)


@pytest.mark.parametrize(("text", "name"), [("clicks", "click"), (r"C:\a\up.wav", "up.wav")])
def test_epl_stimuli_and_odd_levels(writers, write, read, text, name):
    found = both_polarities(read(write(writers.epl(WAVES, text, [30, "-Inf", 10, 20], "2;3;4;5"))))
    assert found.labels["stimulus"] == [name, "none", name, name]
    assert (found.labels["level"], found.counts) == ([30, None, 10, 20], [2, 3, 4, 5])
    assert read(write(writers.epl(WAVES[:1], levels=[" "]))).labels["level"] == [None] * 2


def test_epl_with_no_break_spaces(writers, write, read):
    assert read(write(writers.epl(WAVES).replace(" ", "\xa0"))).labels["frequency"] == [8000] * 8


def test_epl_keeps_the_difference_of_the_polarities(writers, write, read):
    for text, half in (
        (writers.epl(WAVES), 9 * WAVES[:, ::-1]),
        (writers.epl_fast(WAVES), 9 * WAVES),
    ):
        found = read(write(text))
        np.testing.assert_allclose(found.data[::2, 0], (WAVES + half) * 1e-6, atol=1e-12)
        np.testing.assert_allclose(found.data[1::2, 0], (WAVES - half) * 1e-6, atol=1e-12)
        assert (found.counts, found.warnings, found.run.level_unit) == ([256] * 8, "", "dB SPL")
    one = read(write(text.replace("[DATA]", "Stimulus.Alternate Polarity=FALSE\n[DATA]")))
    assert "polarity" not in one.labels and one.counts == [512] * 4 and "CM_" in one.warnings


@pytest.mark.parametrize("name", ["ABR-12-4", "ABR-52-3"])
def test_a_real_microphonic_moves_no_threshold_and_no_wave(shared, read, name):
    path = shared(f"data/epl/{name}")
    mean = both_polarities(read(path))
    arrays = {"sweeps": mean.data, "sfreq": mean.sfreq, "tmin": 0} | mean.labels
    ours, plain = (sweepgraph.run("abr-mouse", source) for source in (path, arrays))
    assert ours.thresholds[0].threshold == plain.thresholds[0].threshold
    for row, expected in zip(ours.conditions, plain.conditions, strict=True):
        waves = {
            k: v for k, v in expected.values.items() if k.startswith("wave_") and v is not None
        }
        assert {k: row.values[k] for k in waves} == pytest.approx(waves, rel=1e-4)


@pytest.mark.parametrize("kind", ["epl", "psi", "columns", "rows", "biosig_csv", "eclipse"])
def test_an_underscore_is_no_part_of_a_number(writers, write, read, kind):
    text = getattr(writers, kind)(WAVES)
    places = [match.start() for match in re.finditer(r"(?<=[.>]\d)(?=\d)", text)]
    at = places[len(places) // 3]
    with pytest.raises(InputError, match=r"not a number|no whole number"):
        read(write(f"{text[:at]}_{text[at:]}"))


def resaved(text, mark, cell=str, pad=False):
    """A file's cells as a spreadsheet or an editor writes them back."""
    rows = [re.split(r" *\t *|, ", line.strip()) for line in text.splitlines()]
    width = max(map(len, rows)) if pad else 0
    return "".join(mark.join(map(cell, row + [""] * (width - len(row)))) + "\r\n" for row in rows)


RESAVED = {
    "commas, padded": lambda text: resaved(text, ",", pad=True),
    "tabs": lambda text: resaved(text, "\t"),
    "quoted": lambda text: resaved(text, ",", '"{}"'.format),
    "german": lambda text: resaved(text, ";", lambda c: re.sub(r"(?<=\d)\.", ",", c), pad=True),
    "one cell a line": lambda text: "".join(f'"{line}"\n' for line in text.splitlines()),
    "spaces": lambda text: text.expandtabs(),
    "lower case": str.lower,
}


@pytest.mark.parametrize("saved", RESAVED)
@pytest.mark.parametrize("kind", ["epl_custom", "sections", "epl", "epl_fast"])
def test_newer_forms_however_they_are_saved(writers, write, read, kind, saved):
    found = read(write(RESAVED[saved](getattr(writers, kind)(WAVES)).encode("utf-16")))
    found = both_polarities(found) if kind in ("epl", "epl_fast") else found
    assert found.sfreq == pytest.approx(24414.06, rel=1e-5) and found.tmin == 0
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6, atol=1e-12)
    assert (found.labels["level"], found.labels["frequency"]) == ([80, 70, 60, 50], [8000] * 4)


def test_clicks_of_the_newer_forms(writers, write, read):
    for text in writers.epl_custom(WAVES, 0.0), writers.sections(WAVES, 100):
        found = read(write(text))
        assert found.labels["stimulus"] == ["click"] * 4 and "frequency" not in found.labels
    assert (found.labels["subject"], found.counts) == (["007"] * 4, [512] * 4)
    assert "1 × calibration, 1 × heartbeat" in found.warnings and "Hidden" not in str(found.labels)
    with pytest.raises(InputError, match=r"truncated: \[Trace_6\] has 275 of 300"):
        read(write(text[: text.rindex("TraceData")]))


def test_levels_are_spl_where_the_file_shows_it(writers, write, read, shared):
    def unit(source):
        return describe(source)["level_unit"]

    assert unit(write(writers.biosig_csv(WAVES, "Level(dB SPL)"))) == "dB SPL"
    assert unit(write(writers.biosig_text(WAVES).replace(" dB", " dBSPL"))) == "dB SPL"
    assert unit(write(writers.epl_custom(WAVES).replace("Levels", "Levels (dB SPL)"))) == "dB SPL"
    for text in writers.epl_custom(WAVES), writers.biosig_csv(WAVES, "PostAtten(dB)"):
        assert unit(write(text)) == "unknown"
    masked = read(write(writers.epl(WAVES).replace(":NOTES", ":Vary signal level: FALSE\n:NOTES")))
    assert "level" not in masked.labels and "masker" in masked.warnings
    for name in "tdt/abr.arf", "abr-mouse/tdt-export.txt", "epl/ABR-52-3":
        assert unit(shared(f"data/{name}")) == "dB SPL"


def test_real_sections(shared, cli):
    path = shared("data/sheffield/365560.csv")
    result = sweepgraph.run("abr-mouse", path)
    found = {row.condition.get("frequency"): row.threshold for row in result.thresholds}
    assert len(found) == 9 and 35 <= found[6000] <= 50 and 50 <= found[None] <= 60
    assert found[6000] < found[12000] < found[30000] and found[42000] is None
    lines = cli("inspect", path).out.splitlines()
    assert sum("×" in line for line in lines) == 9 and "levels 0 to 95 in steps of 5" in lines[-1]


def test_psi_clicks(writers, write, read):
    text = writers.psi(WAVES, "click")
    for spelled in text, text.replace("frequency", "click"):
        assert read(write(spelled)).labels["stimulus"] == ["click"] * 4


def test_a_folder_of_eclipse_levels(writers, write, read, tmp_path):
    for name, level in ("Waveform.xml", 40), ("Waveform (2)", 60):
        folder = write(writers.eclipse(WAVES, level).encode("utf-16"), f"levels/{name}").parent
    found = read(folder)
    assert (found.sfreq, found.tmin, found.run.level_unit) == (30000, -0.001, "dB HL")
    assert sorted(found.labels["level"]) == [40, 40, 60, 60]
    assert (found.labels["buffer"], found.counts) == ([*"ABAB"], [2000] * 4)
    np.testing.assert_allclose(found.data[:2, 0], WAVES[:2] * 1e-6, atol=1e-9)
    out = tmp_path / "out"
    result = sweepgraph.run("abr", folder, channel="ipsi-contra", out=out, keep=["select"])
    np.testing.assert_allclose(result.outputs["select"][0].data[:, 0], 2e-6 * WAVES[:2], atol=2e-9)
    assert len(result.conditions) == 2 and "pooled" not in str(result.warnings)
    written = b"".join(p.read_bytes() for p in out.iterdir()) + str(describe(folder)).encode()
    assert b"Hidden" not in written and b"1999-12" not in written


def test_xml_with_entities_is_refused(writers, write, read):
    entity = '<!DOCTYPE EPxxWaveforms [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>\n<EPxx'
    with pytest.raises(InputError, match="entities"):
        read(write(writers.eclipse(WAVES).replace("<EPxx", entity).replace("Click", "&b;")))


def test_real_arf(shared, read):
    found = read(shared("data/tdt/abr.arf"))
    assert (found.data.shape, found.sfreq) == ((261, 1, 244), 24414.0625)
    assert found.data[0, 0, 0] == np.float32(-2.3961513e-9) and found.counts == [512] * 261
    first = [found.labels[name][0] for name in ("subject", "ear", "frequency", "level")]
    assert first == ["Mouse 1", "left", 8000, 80]
    series = sweepgraph.read_table(shared("data/tdt/thresholds.csv"), ["subject"])
    ours = zip(*(found.labels[name] for name in ("subject", "ear", "frequency")), strict=True)
    theirs = {(row["subject"], row["ear"], int(row["frequency"])) for row in series}
    assert {(who, ear, round(hertz)) for who, ear, hertz in ours} == theirs
    assert "wrong gain" in found.warnings and not found.run.calibrated


def test_real_spectra_are_never_waveforms(shared, cli):
    path = shared("data/tdt/dpoae.arf")
    refused, facts = cli("run", "abr-mouse", path), json.loads(cli("inspect", path, "--json").out)
    assert refused.code == 2 and "spectra" in refused.err
    assert (facts["kind"], facts["spectra"]) == ("spectra", 385)
    node = Recording()
    node.run.input = path
    (spectra,) = node.open()
    assert isinstance(spectra, SpectrumRecording)
    loudest = spectra.load(384, 385)[0, 0]
    peaks = np.sort(spectra.frequencies[np.argsort(loudest)[-2:]])
    np.testing.assert_allclose(peaks, [spectra.labels[f][384] for f in ("f1", "f2")], atol=48)


def test_real_epl(shared, read):
    found = both_polarities(read(shared("data/epl/ABR-52-3")))
    assert (found.data.shape, found.sfreq, found.labels["level"][-1]) == ((12, 1, 850), 1e5, 80)
    assert found.data[-1, 0, 0] == pytest.approx(-0.087655e-6, abs=1e-15)
    others = [describe(shared(f"data/epl/ABR-{n}")) for n in ("0-2", "12-2", "12-4", "12-6")]
    frequencies = [facts["conditions"][0]["condition"]["frequency"] for facts in others]
    assert frequencies == [16000, 5600, 16000, 32000]


def test_real_averages_in_a_sweep_file_are_marked(shared, read):
    found = read(shared("data/chinchilla/Q358-after.npz"))
    assert np.isnan(found.labels["averages"]).all() and "taken for averages" in found.warnings
    assert "averages" not in read(shared("data/abr-mouse/wt-01.npz")).labels
