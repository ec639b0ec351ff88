import numpy as np
import pytest
import sweepgraph
from sweepgraph import InputError

SAVED_AS = {
    "plain": lambda text: text.encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "dos": lambda text: text.encode("cp850") + b"\x1a",
    "german": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title": lambda text: f"Session 3, left ear\n,,\n\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n").encode(),
    "spaces and case": lambda text: text.replace(",", " , ").lower().encode(),
    "last comma": lambda text: text.replace("\n", ",\n").encode(),
}
WAVES = np.round(np.random.default_rng(0).normal(0, 1, (4, 300)), 3)


def table(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def ihs(periods=(50, 50), zeros=(21, 21), channels=(1, 1), waves=WAVES):
    facts = {"Ear:": "RR", "Channel:": channels, "Intensity:": (30, 30), "Sweeps:": (500, 500)}
    facts |= {"Smp Period:": periods, "Zero Position:": zeros}
    header = [[k, *(c for v in values for c in (v, *[""] * 5))] for k, values in facts.items()]
    names = [f"{n}{u}:" for n in ("Average", "Buffer1", "Buffer2") for u in ("", "(uV)")]
    rows = [
        [i, *(c for a, b in x.reshape(-1, 2) for c in (0, 0, 0, a, 0, b))]
        for i, x in enumerate(waves.T, 1)
    ]
    return table(*header, ["Data Pnt:", *names * (len(waves) // 2)], *rows)


@pytest.fixture(params=SAVED_AS)
def save(request, tmp_path):
    def write(text):
        (tmp_path / "a.CSV").write_bytes(SAVED_AS[request.param](text))
        return tmp_path / "a.CSV"

    return write


def test_continuous_table(save, known, read):
    rows = zip(np.arange(2000) / 1000, *known.microvolts, known.trigger.astype(int), strict=True)
    found = read(save(table(["Time", "Cz (µV)", "M1 [µV]", "Marker"], *rows)))
    assert (found.sfreq, found.events, found.warnings) == (1000, known.events, "")
    assert [name.lower() for name in found.channels] == ["cz", "m1"]
    np.testing.assert_allclose(found.data, known.volts)


def test_one_sweep_per_row(save, read):
    names = ["Level", "Freq (kHz)", "Ear", *(f"{t / 20} ms" for t in range(-20, 280))]
    rows = [[10 * i, 0.5, "L", *wave] for i, wave in enumerate(WAVES)]
    found = read(save(table(names, *rows)), unit="uV")
    assert (found.sfreq, found.tmin) == (20000, -0.001)
    assert np.isnan(found.labels.pop("averages")).all()
    assert found.labels == {"level": [0, 10, 20, 30], "frequency": [500] * 4, "ear": ["left"] * 4}
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6)


def test_ihs(save, read):
    found = read(save(ihs()))
    assert (found.sfreq, found.tmin, found.counts) == (20000, -0.001, [250] * 4)
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6)


def test_small_table(save):
    path = save(table(["File", "Group"], ["müller", "normal"]))
    (row,) = sweepgraph.read_table(path, ["file", "group"])
    assert list(row) == ["file", "group"] and row["group"] == "normal"
    with pytest.raises(InputError, match=r"(?i)needs the columns onset, but its columns"):
        sweepgraph.read_table(path, ["onset"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_read_text(tmp_path, encoding):
    (tmp_path / "a").write_bytes("limit: 15 µV\r\n# Müller\rend".encode(encoding))
    assert sweepgraph.read_text(tmp_path / "a") == "limit: 15 µV\n# Müller\nend"


def test_ihs_record_on_another_grid_is_resampled(tmp_path, read):
    grids = [(50, 21), (50, 21), (40, 11)]
    waves = [np.sin((np.arange(1, 301) - zero) * period / 300) for period, zero in grids]
    text = ihs(*zip(*grids, strict=True), (1, 1, 1), np.repeat(waves, 2, axis=0))
    for row in "Ear:,R", "Intensity:,30", "Sweeps:,500":
        text = text.replace(row, row + ",,,,,," + row.split(",")[1])
    (tmp_path / "a.txt").write_text(text)
    found = read(tmp_path / "a.txt")
    np.testing.assert_allclose(found.data[4, 0, 20:250], found.data[0, 0, 20:250], atol=3e-9)
    assert "record 3, which is sampled at 25000 Hz" in found.warnings


def test_ihs_channels_are_not_further_sweeps(tmp_path, read):
    (tmp_path / "a.txt").write_text(ihs(channels=(1, 2)))
    assert read(tmp_path / "a.txt").data.shape == (2, 2, 300)


def test_too_few_sub_averages_claim_no_false_positive_rate(tmp_path):
    (tmp_path / "a.txt").write_text(ihs(waves=0.01 * WAVES + np.sin(np.arange(300) / 6)))
    (outcome,) = sweepgraph.run("abr", tmp_path / "a.txt").conditions
    assert outcome.alpha is None and "averages" in outcome.note


def test_tdt_with_decimal_commas_and_a_malformed_record(tmp_path, read):
    def record(number, phase, values):
        facts = f"Record Number: {number}\nAqu. Duration: 2,5 ms\nNo. Points: 5\nNo. Averages: 512"
        return f"{facts}\nVariables:\nFreq = 8 kHz\nLevel = 40 dB\nPhase = {phase} deg\n{values}\n"

    values = "\n".join(f"{i},5e-006" for i in range(5))
    records = record(1, 0, values) + record(2, 0, "1e-006") + record(3, 180, values)
    (tmp_path / "a.txt").write_text(f"ABR Group Header ===\nRecords: 3\n\n{records}", "utf-16")
    found = read(tmp_path / "a.txt")
    assert (found.sfreq, found.counts, found.data[1, 0, 1]) == (2000, [512, 512], 1.5e-6)
    assert (found.labels["frequency"], found.labels["polarity"]) == ([8000] * 2, [1, -1])
    assert "1 malformed" in found.warnings


def test_text_markers_with_a_level_column(tmp_path, known, read):
    rows = [[value, "", ""] for value in known.microvolts[0]]
    rows[700][1:], rows[900][1:] = ["tone", 30], ["click", 40]
    (tmp_path / "a.csv").write_text("# Sample rate: 1 kHz\n" + table(["Cz", "event", "dB"], *rows))
    found = read(tmp_path / "a.csv")
    assert (found.sfreq, found.events) == (1000, [(700, "tone"), (900, "click")])
    assert [labels["level"] for labels in found.labels] == [30, 40]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table(*WAVES), {"sfreq": 2e4}),
        (table(np.arange(300) / 2e4, *WAVES), {}),
        (table([f"s{i}" for i in range(300)] + ["fs"], *([*w, 20000] for w in WAVES)), {}),
        (table(["t (ms)", *"abcd"], *np.c_[np.arange(300) / 20, WAVES.T]), {"layout": "columns"}),
        (table(*WAVES).replace(",", "  "), {"sfreq": 2e4}),
    ],
    ids=["bare", "times", "rate column", "columns", "spaces"],
)
def test_other_sweep_tables(tmp_path, read, text, options):
    (tmp_path / "a.txt").write_text(text)
    found = read(tmp_path / "a.txt", **options)
    assert found.sfreq == 20000
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Cz,Marker\n1.5,0\n2.5,1\n", r"source\.sfreq"),
        ("t;Cz;Marker\n0.000;1,5;0\n0.001;2,5;1\n", r"source\.decimal"),
        ("t,Cz,Marker\n0,000,1,5,0\n0,001,2,5,1\n", r"source\.delimiter"),
        ("t,Cz,Marker\n0,1,0\n0.001,2,0\n0.002,x2,1\n0.003,2,0\n", "'x2' in line 4"),
        ("t,Cz,Marker\n0,1,0\n0.001,2,1\n0.002,2", "truncated"),
        ("Cz,t\n1,0\n2,0.001\n3,0.002\n#DIV/0!,0.003\n4,0.004\n", "'#DIV/0!' in line 5"),
        ("t,Cz,cz\n0,1,0\n0.001,2,1\n", "2 columns named 'cz'"),
        ("Dear colleague,\nhere is the file.\n", "no table of numbers. It begins 'Dear"),
        ("\x89PNG\0\0\0", "unknown format"),
    ],
)
def test_unclear_tables_name_the_cause(tmp_path, read, text, message):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv")


def test_a_channel_with_much_text_is_left_out_with_a_warning(tmp_path, read):
    rows = [f"{i / 1000},{'(2.5)' if i % 3 else '1.5'},{i % 7},{int(i == 9)}" for i in range(50)]
    (tmp_path / "a.csv").write_text("\n".join(["t (s),Cz (uV),M1 (uV),Marker", *rows]))
    found = read(tmp_path / "a.csv")
    assert found.channels == ("M1",)
    assert "'(2.5)' in the column 'Cz'" in found.warnings


def test_both_spellings_of_an_accent_are_one_label(tmp_path, read):
    rows = [f"{name},{','.join(['1.5', '2.5'] * 5)}" for name in ("caf\xe9", "cafe\u0301") * 3]
    header = "stimulus," + ",".join(f"{i} ms" for i in range(10))
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    assert set(read(tmp_path / "a.csv").labels["stimulus"]) == {"caf\xe9"}
