"""Each number in a headline is the one in its table and in its plot, as the page prints them."""

import html
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sweepgraph
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from sweepgraph import Condition, InputError, Outcome, Result, Sweeps, Threshold
from sweepgraph.cli.terminal import show_result
from sweepgraph_features.waves.normal import read_ranges
from sweepgraph_reports import page
from sweepgraph_reports.drawing import share
from sweepgraph_reports.plots.evidence import Evidence


def text(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup)).strip()


def numbers(words):
    return [float(found) for found in re.findall(r"-?\d+(?:\.\d+)?", words)]


def written(ax):
    return [own.get_text() for own in ax.texts]


@pytest.fixture
def read(monkeypatch, capsys):
    """A function from a result to its page's words and tables, and its first picture's axes."""

    def read(result):
        axes = []

        def keep(draws, size):
            pair = [Figure(size).add_subplot() for _ in draws]
            for draw, ax in zip(draws, pair, strict=True):
                draw(ax)
            share(pair)
            axes.extend(pair)
            return [""] * len(draws)

        monkeypatch.setattr(page, "pictures", keep)
        monkeypatch.setattr(page, "sections", lambda *_, **__: [])
        source = page.Report().render(result)
        first, tables = source.partition("</main>")[0], {}
        for title, table in re.findall(
            r"<h2>([^<]*)</h2>\s*(?:<p.*\s*)?<div.*>(?s:(.*?))</table>", source
        ):
            head, *rows = (
                [text(cell) for cell in re.findall("<t[hd][ >].*?</t[hd]>", row)]
                for row in table.split("</tr>")[:-1]
            )
            tables[text(title)] = [dict(zip(head, row, strict=True)) for row in rows]
        lines = re.findall("<p[^>]*>(<span.*)</p>", first)
        capsys.readouterr()
        show_result(result)
        return SimpleNamespace(
            answers=dict(text(line).split(": ", 1) for line in lines),
            doubts=text(" ".join(re.findall("<li>.*", first))),
            tables=tables,
            axes=axes,
            terminal=capsys.readouterr().out,
        )

    return read


def simulated(graph, **subject):
    return sweepgraph.run(graph, **{"source.simulate." + k: v for k, v in subject.items()})


def marked_level(ax):
    """The level of the trace beside which the word "threshold" stands."""
    (row,) = (t.get_position()[1] for t in ax.texts if t.get_text().startswith("threshold"))
    return float(ax.get_yticklabels()[row].get_text())


def marked_times(ax, name):
    return sorted((t.xy[0] for t in ax.texts if t.get_text() == name), reverse=True)


def lowest_present(rows):
    (level,) = (key for key in rows[0] if key.startswith("level"))
    return min(float(row[level]) for row in rows if row["decision"] == "present")


def two_ears():
    """Averages with thresholds of 30 and 50 dB, and a wave V that is 0.6 ms later on the left."""
    times, rng = np.arange(300) / 20, np.random.default_rng(0)
    keys = [(ear, level) for ear in ("left", "right") for level in range(10, 90, 10)]
    data = rng.normal(0, 0.01, (len(keys), len(times)))
    for row, (ear, level) in zip(data, keys, strict=True):
        if level >= (30 if ear == "right" else 50):
            five = 5.6 if ear == "right" else 6.2
            for peak, size in (1.6, 0.3), (3.7, 0.3), (five, 0.5), (five + 1.1, -0.4):
                row += size * np.exp(-(((times - peak - 0.02 * (80 - level)) / 0.35) ** 2))
    ear, level = map(np.array, zip(*keys, strict=True))
    return Sweeps(data * 1e-6, 20000.0, labels={"ear": ear, "level": level})


def test_abr_thresholds_waves_and_normal_ranges(read, tmp_path):
    ranges = "measure;level;low;high;unit\nV;80 dB;5,2;5,9;ms\ninteraural V;80;;0,4;ms"
    (tmp_path / "normal.csv").write_text(ranges)
    shown = read(sweepgraph.run("abr", two_ears(), normal=tmp_path / "normal.csv"))
    for ax, ear, level in zip(shown.axes, ("right", "left"), (30, 50), strict=True):
        rows = [row for row in shown.tables["Conditions"] if row["ear"] == ear]
        answer = shown.answers[f"Threshold ({ear} ear)"]
        assert numbers(answer) == [marked_level(ax)] == [lowest_present(rows)] == [level]
        assert f"Threshold ({ear} ear): {answer}" in shown.terminal
        waves = [row for row in shown.tables["Waves"] if row[""] == f"{ear.title()} ear"][::-1]
        latencies = [numbers(row["V (ms)"])[0] for row in waves]
        assert latencies == [float(row["wave V (ms)"]) for row in rows if row["wave V (ms)"]]
        assert latencies == pytest.approx(marked_times(ax, "V"), abs=0.0051)
        red, _, blue = to_rgb(ax.lines[0].get_color())
        assert red > 2 * blue if ear == "right" else blue > 2 * red
        (box,) = ax.collections
        assert box.get_paths()[0].get_extents().intervalx == pytest.approx([5.2, 5.9])
    assert shown.axes[0].get_ylim() == shown.axes[1].get_ylim()
    right, left, between = (row for row in shown.tables["Waves"] if row["level (dB)"] == "80")
    assert numbers(right["I–V (ms)"]) == pytest.approx([4.0], abs=0.1)
    assert numbers(between["V (ms)"])[0] == pytest.approx(-0.6, abs=0.05)
    assert ["↑" in row["V (ms)"] for row in (right, left)] == [False, True]
    outside = shown.answers["The lab's normal ranges"]
    assert outside.startswith("2 of 3 values outside")
    assert all(f" {numbers(row['V (ms)'])[0]:.2f} ms" in outside for row in (left, between))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("VI,80,5,6,ms", "no measure 'VI'"),
        ("V,80,0.0052,0.0059,ms", "check the unit"),
        ("V,80,6,5,ms", "low must be below high"),
        ("V,80,5,6,ms\nV,,5,7,ms", "ranges 1 and 2"),
    ],
)
def test_a_wrong_normal_range_is_refused(rows, cause, tmp_path):
    (path := tmp_path / "normal.csv").write_text(f"measure,level,low,high,unit\n{rows}")
    with pytest.raises(InputError, match=cause):
        read_ranges(path, print)


def test_cortical_peaks_and_the_evidence(read):
    shown = read(result := simulated("caep", levels=[60, 40], noise="1 uV", sweeps=60))
    (ax,), peaks = shown.axes, shown.tables["Peaks"]
    level = numbers(shown.answers["Threshold (1 kHz)"])[0]
    assert level == marked_level(ax) == lowest_present(shown.tables["Conditions"])
    assert ax.get_xlim()[0] == pytest.approx(-100, abs=5)
    for name, low, high in ("P1", 30, 90), ("N1", 90, 140), ("P2", 160, 250):
        latencies = sorted(numbers(" ".join(row[f"{name} (ms)"] for row in peaks)), reverse=True)
        assert latencies == pytest.approx(marked_times(ax, name), abs=0.51)
        assert latencies and all(low < latency < high for latency in latencies)
    ((_, draw),) = Evidence().panels(result)
    draw(ax := Figure().add_subplot())
    assert [line.get_linestyle() for line in ax.lines].count("--") == 1
    ends = [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "o"]
    assert [x for x, y in ends if y > 0] == [int(r["sweeps"]) for r in shown.tables["Conditions"]]


def test_bounds_and_missing_answers_are_not_drawn_as_thresholds(read):
    bound, hidden = (
        "an upper bound: 40 dB is inconclusive",
        "above the tested range, or hidden by noise",
    )
    kinds = {
        500: (60.0, None, ["absent", "present"]),
        1000: (60.0, bound, ["inconclusive", "present"]),
        2000: (None, "no response", ["absent", "absent"]),
        4000: (None, hidden, ["inconclusive", "inconclusive"]),
        8000: (60.0, None, ["absent", "present"]),
    }
    result = Result("assr", conditions=[], thresholds=[], level_unit="dB nHL")
    for frequency, (level, note, decisions) in kinds.items():
        series = Condition({"ear": "left", "frequency": frequency})
        result.thresholds.append(Threshold(series, level, note, upper_bound=note == bound))
        for own, decision in zip((40, 60), decisions, strict=True):
            result.conditions.append(Outcome(series.with_labels(level=own), decision, 99))
    shown = read(result)
    (row,), (ax,) = shown.tables["Thresholds (dB nHL)"], shown.axes
    assert numbers(shown.answers["Thresholds (dB nHL)"]) == [2, 1, 1, 1]
    assert list(row.values()) == ["Left ear", "60", "≤60", "NR 60", "?", "60"]
    assert [*filter(None, written(ax))] == ["60", "≤60", "NR 60", "inconclusive", "60"]
    np.testing.assert_equal(ax.lines[-1].get_ydata(), [60, np.nan, np.nan, np.nan, 60])
    assert "Threshold (left ear, 1 kHz): 60 dB nHL or lower" in shown.terminal


def test_an_estimate_between_levels_shades_no_inconclusive_trace(read):
    result = sweepgraph.run("abr", two_ears())
    result.thresholds[:] = [
        found.replace(threshold=20.0, values={"response_level": found.threshold})
        for found in result.thresholds
    ]
    shown = read(result)
    for ax, answer, level in zip(shown.axes, shown.answers.values(), ("30", "50"), strict=True):
        assert answer == f"20 dB (estimated; lowest response at {level} dB)"
        (shade,) = ax.patches
        assert ax.get_yticklabels()[round(shade.get_y() + 0.5)].get_text() == level
        assert "threshold" not in written(ax)


def test_distortion_products_pass_or_refer(read):
    products = {"right": [5, 5, 5, -60], "left": [5, 5, -9, -60]}
    times, rng, data, labels = np.arange(4096) / 44100, np.random.default_rng(0), [], []
    for ear, levels in products.items():
        for f2, product in zip((2000, 3000, 4000, 6000), levels, strict=True):
            tones = (f1 := f2 / 1.22, 65), (f2, 55), (2 * f1 - f2, product)
            sound = sum(
                28.3e-6 * 10 ** (db / 20) * np.cos(2 * np.pi * f * times) for f, db in tones
            )
            data.append(sound + rng.normal(0, 1e-4, (13, len(times))))
            labels += [(ear, f1, f2, 55)] * 13
    columns = map(np.array, zip(*labels, strict=True))
    named = dict(zip(("ear", "f1", "f2", "level"), columns, strict=True))
    shown = read(sweepgraph.run("dpoae", Sweeps(np.vstack(data), 44100.0, labels=named)))
    assert shown.answers == {
        "Right ear": "pass (criteria met at 3 of 4 frequencies, not at 6 kHz)",
        "Left ear": "refer (criteria met at 2 of 4 frequencies, not at 4 and 6 kHz)",
    }
    for ax, ear in zip(shown.axes, products, strict=True):
        name = f"{ear.title()} ear"
        rows = [row for row in shown.tables["Products at the screening level"] if row[""] == name]
        met = [row["criteria"] == "met" for row in rows]
        assert met == [level > -5 for level in products[ear]]
        (dots,) = ax.collections
        assert [tuple(face[:3]) != (1, 1, 1) for face in dots.get_facecolors()] == met
        levels = [float(row["product (dB SPL)"]) for row in rows]
        assert levels == pytest.approx(dots.get_offsets()[:, 1].tolist(), abs=0.051)
        assert levels[:3] == pytest.approx(products[ear][:3], abs=1.5)
        assert written(ax) == [row["SNR (dB)"] for row in rows]
        assert f"{name}: {shown.answers[name]}" in shown.terminal
    assert [row["decision"] for row in rows[1:]] == ["present", "present but small", "absent"]


def test_an_emission_s_outcome_fits_its_bars(read):
    hearing = {"right": 0, "left": "high_frequency"}
    shown = read(simulated("teoae", ears=["right", "left"], hearing=hearing))
    for ax, row in zip(shown.axes, shown.tables["SNR in each band (dB)"], strict=True):
        answer, heights = shown.answers[row.pop("")], [bar.get_height() for bar in ax.patches]
        snrs, met = numbers(" ".join(row.values())), ["✓" in cell for cell in row.values()]
        assert snrs == numbers(" ".join(written(ax)[:7])) == pytest.approx(heights, abs=0.051)
        assert met[:5] == [snr > 6 for snr in heights[:5]]
        assert met == [bar.get_facecolor()[:3] != (1, 1, 1) for bar in ax.patches]
        assert answer.startswith("pass" if sum(met[:5]) >= 2 and all(met[5:]) else "refer")
    right = shown.tables["Conditions"][0]
    assert shown.answers["Right ear"] == f"pass (after {right['sweeps']} sweeps)"
    assert numbers(answer) == numbers(" ".join(band for band in list(row)[5:] if "✗" in row[band]))


def test_a_contrast_s_area_and_counts(read):
    shown = read(simulated("erp-contrast", sweeps=120, noise="6 uV"))
    area, (ax,) = shown.answers["ROC area"].split()[0], shown.axes
    assert ax.get_legend().get_texts()[0].get_text().startswith(area)
    assert np.trapezoid(*ax.lines[0].get_xydata().T[::-1]) == pytest.approx(float(area), abs=0.015)
    rows = shown.tables["Measurements"][::-1]
    counts = [float(row[key]) for row in rows for key in ("event", "sweeps")]
    assert numbers(shown.answers["Contrast"]) == counts


def test_a_stacked_wave_s_size(read):
    shown = read(simulated("abr-stacked", levels=[60], sweeps=200, noise="0.5 uV"))
    size, stacked, bands, broadband = numbers(shown.answers["Stacked wave V (60 dB nHL)"])
    sizes = {
        row["stimulus"]: float(row["wave V (µV)"])
        for row in shown.tables["Conditions"]
        if not row["frequency (Hz)"]
    }
    assert sizes == {"de Boer chirp": broadband, "stacked de Boer chirp": size}
    (ax,) = shown.axes
    assert stacked == bands == [line.get_marker() for line in ax.lines].count("v")
    assert np.ptp(ax.lines[-1].get_ydata()) == pytest.approx(size, rel=0.05)


@pytest.mark.parametrize(
    ("graph", "ear", "answer", "doubt"),
    [
        ("abr-mouse", "pip", "cannot be judged", "An artefact or a microphonic"),
        ("abr-mouse", "shorted", "cannot be judged", "shorted or dead"),
        ("abr-mouse", "lead_off", "60 dB or lower, in doubt", "shorted or dead"),
        ("abr", "neuropathy", "no response up to 80 dB, in doubt", "auditory neuropathy"),
    ],
)
def test_the_first_page_states_the_doubt(graph, ear, answer, doubt, ears, read):
    shown = read(sweepgraph.run(graph, ears / f"{ear}.npz"))
    assert shown.answers["Threshold"].startswith(answer) and doubt in shown.doubts
    assert ("they differ" in written(shown.axes[0])) == (ear == "neuropathy")


@pytest.mark.parametrize(
    "path",
    sorted(Path(__file__).parents[1].glob("stored/**/result.json")),
    ids=lambda p: p.parent.name,
)
def test_stored_results_have_a_first_page(path, read):
    shown = read(result := Result.load(path.parent))
    assert shown.answers and bool(shown.axes) == bool(result.traces)
