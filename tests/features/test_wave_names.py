"""The right wave: in real mice whose wave I is made small, in studies, and in people."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from sweepgraph import Result, Sweeps
from sweepgraph_reports import run_cohort

KNOWN = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "_waves.py"))
wave_i = KNOWN["wave_i"]


@pytest.fixture(scope="module")
def mice(shared):
    return [KNOWN["Marked"](shared(f"data/abr-mouse/wt-0{n}.npz")) for n in (1, 2)]


def at(result, level):
    return next(row.values for row in result.conditions if row.condition["level"] == level)


def test_the_known_ears(ears):
    to_60, to_80 = (sweepgraph.run("abr-mouse", ears / f"to_{top}.npz") for top in (60, 80))
    for result in to_60, to_80:
        assert at(result, 50)["wave_i_latency"] == pytest.approx(1.74e-3, abs=3e-5)
        assert at(result, 50)["wave_i_amplitude"] == pytest.approx(1.17e-6, rel=0.03)
    for level, size in (75, 1.86e-6), (80, 2.11e-6):
        values = at(to_80, level)
        assert values["wave_i_amplitude"] == pytest.approx(size, rel=0.03)
        assert (
            values["wave_i_latency"] < values["wave_i_trough_latency"] < values["wave_ii_latency"]
        )
    assert "swapped" in " ".join(sweepgraph.run("abr-mouse", ears / "inverted.npz").warnings)
    turned = sweepgraph.run("abr-mouse", ears / "inverted.npz", **{"waves.swapped": True})
    assert at(turned, 50)["wave_i_latency"] == pytest.approx(1.74e-3, abs=3e-5)
    muscle = sweepgraph.run("abr", ears / "muscle.npz")
    assert at(muscle, 70)["wave_v_latency"] == pytest.approx(6e-3, abs=1.5e-4)
    late = sweepgraph.run("abr", ears / "late_wave.npz")
    assert at(late, 70)["wave_v_latency"] == pytest.approx(14e-3, abs=5e-4)


@pytest.mark.parametrize("bridged", [True, False])
@pytest.mark.parametrize("mouse", [0, 1])
def test_a_wave_i_that_shrinks_is_never_reported_larger(mice, mouse, bridged):
    own = mice[mouse]
    series = (own.series(own.shrunk(part, bridged)) for part in (1, 0.8, 0.6, 0.45, 0.3))
    sizes = np.array([wave_i(sweepgraph.run("abr-mouse", each))[:, 1] for each in series])
    # Scaling about zero also cuts a notch into the slow wave, which is all that is left under 35
    # dB.
    sizes = sizes if bridged else sizes[:, own.levels >= 35]
    assert not (sizes[1:] > np.fmin.accumulate(sizes)[:-1] * 1.01).any()
    assert sizes[-1, -1] < 0.6 * sizes[0, -1]


def test_a_saved_analysis_of_another_program(shared):
    result = sweepgraph.run("abr-mouse", shared("data/epl/ABR-52-3"))
    theirs = np.loadtxt(shared("data/epl/ABR-52-3-analyzed.txt"), skiprows=6, usecols=range(23))
    names = [f"wave_{w}{t}_latency" for w in ("i", "ii", "iii", "iv", "v") for t in ("", "_trough")]
    marked = theirs[theirs[:, 0] >= result.thresholds[0].threshold]
    ours = np.array(
        [[at(result, level).get(name) for name in names] for level in marked[:, 0]], float
    )
    assert np.mean(np.abs(1e3 * ours - marked[:, 3::2]) <= 0.2) >= 0.9
    top = at(result, 80)
    assert top["i_v_interval"] == pytest.approx(5.17e-3 - 1.19e-3, abs=1e-4)
    assert top["iii_to_i_ratio"] == pytest.approx(
        top["wave_iii_amplitude"] / top["wave_i_amplitude"]
    )


def test_the_user_can_say_where_wave_i_lies(mice):
    result = sweepgraph.run("abr-mouse", mice[0].series(mice[0].means), wave_i=["1.8 ms", "2.3 ms"])
    assert at(result, 90)["wave_i_latency"] == pytest.approx(2.05e-3, abs=1e-4)


def test_one_ear_of_a_real_file_was_recorded_upside_down(shared):
    result = sweepgraph.run("abr-mouse", shared("data/tdt/abr.arf"))
    rows = [row for row in result.conditions if row.condition["level"] == 80]
    doubted = {
        (r.condition["subject"], r.condition["ear"]) for r in rows if "waves_doubt" in r.values
    }
    assert doubted == {("Mouse 1", "left")}
    for row in (row for row in rows if row.values.get("waves_swapped")):
        assert abs(row.values["interaural_i_latency"]) < 1.5e-4


def study(folder, mice, animals, order=1, **options):
    """Each animal is a name, the part of wave I that it has, and its delay."""
    folder.mkdir()
    rows, truths = [], {}
    for n, (name, part, delay) in enumerate(animals):
        data, truths[f"{n}.npz"] = mice[1].animal(np.random.default_rng(n), part, delay)
        labels = {"level": mice[1].levels[: len(data)], "averages": np.full(len(data), 256)}
        np.savez(folder / f"{n}.npz", sweeps=data, sfreq=mice[1].sfreq, tmin=0, **labels)
        rows.append(f"{n}.npz,{name},day {sum(a[0] == name for a in animals[:n])}")
    (folder / "s.csv").write_text("\n".join(["file,mouse,visit", *rows[::order]]))
    done = run_cohort("abr-mouse", [folder / "s.csv"], folder / "out", reports=False, **options)
    tops = {name: at(Result.load(path), 80) for name, path in done.finished.items()}
    return [tops[name] for name in truths], [truth[-1] for truth in truths.values()]


def test_a_study_finds_a_wave_i_that_is_nearly_gone_whatever_the_order(tmp_path, mice):
    animals = [(f"m{n}", 1, 1e-3) for n in range(6)] + [("small", 0.15, 1e-3), ("gone", 0, 1e-3)]
    found, truths = study(tmp_path / "a", mice, animals)
    for values, truth in zip(found, truths, strict=True):
        assert values["wave_ii_latency"] == pytest.approx(truth + 6.5e-4, abs=2e-4)
    assert (found[-1]["wave_i_amplitude"] or 0) < 0.4 * found[0]["wave_i_amplitude"]
    assert study(tmp_path / "b", mice, animals, order=-1, jobs=2)[0] == found


def test_a_second_rig_keeps_its_own_waves_and_a_visit_that_differs_is_marked(tmp_path, mice):
    animals = [(f"m{n}", 0.8, 1e-3 if n < 6 else 3e-4) for n in range(9)] + [("m0", 0.8, 3e-4)]
    found, truths = study(tmp_path / "a", mice, animals)
    assert [values["wave_i_latency"] for values in found] == pytest.approx(truths, abs=1e-4)
    doubts = [values.get("waves_doubt", "") for values in found]
    assert ["other visits" in doubt for doubt in doubts] == [True] + [False] * 8 + [True]


def test_a_person_s_waves_from_averages_are_those_from_sweeps(shared):
    whole = sweepgraph.run("abr", shared("data/abr-human/P3"), keep="sweeps")
    rows = Sweeps.join(whole.outputs["sweeps"])
    levels = {condition["level"]: own for condition, own in rows.by_condition()}
    means = np.array([np.average(own.data, 0, own.counts) for own in levels.values()])
    muscle = np.exp(-(((rows.times - 0.012) / 0.001) ** 2)) * 3e-6
    loud = np.array(list(levels))[:, None, None] >= 50
    for data in means, means + loud * muscle:
        result = sweepgraph.run(
            "abr", Sweeps(data, rows.sfreq, rows.tmin, labels={"level": [*levels]})
        )
        for level in range(20, 65, 5):
            expected = at(whole, level)["wave_v_latency"]
            assert at(result, level)["wave_v_latency"] == pytest.approx(expected, abs=2e-4)
    top = at(whole, 60)
    # The adult means of Elberling et al. 2010, within one SD.
    assert top["wave_v_latency"] == pytest.approx(5.88e-3, abs=2.5e-4)
    assert (
        top["wave_v_latency_interval"][0]
        < top["wave_v_latency"]
        < top["wave_v_latency_interval"][1]
    )
    assert 1.6e-3 < top["iii_v_interval"] < 2.1e-3
    assert at(whole, 0)["wave_v_latency"] is None


def averages_of(path):
    rows = Sweeps.join(sweepgraph.run("abr-mouse", path, keep="select").outputs["select"])
    return rows, np.asarray(rows.labels["level"], float)[:, None, None]


@pytest.mark.parametrize("slower", [1.1, 1.2, 1.3])
def test_a_cold_mouse_keeps_the_names_of_its_waves(shared, slower):
    rows, _ = averages_of(shared("data/epl/ABR-52-3"))
    warm, cold = (
        at(sweepgraph.run("abr-mouse", Sweeps(rows.data, rows.sfreq / by, labels=rows.labels)), 80)
        for by in (1, slower)
    )
    for name in "i_iii_interval", "i_v_interval":
        assert cold[name] == pytest.approx(slower * warm[name], abs=1e-4)


def test_an_artefact_before_wave_i_does_not_take_its_name(shared):
    rows, levels = averages_of(shared("data/epl/ABR-52-3"))
    later, times = np.roll(rows.data, 90, axis=2), rows.times - 1.2e-3
    artefact = 4e-6 * 10 ** ((levels - 80) / 20) * np.cos(9e3 * times) * np.exp(-1e7 * times**2)
    clean, spoilt = (
        at(sweepgraph.run("abr-mouse", Sweeps(data, rows.sfreq, labels=rows.labels)), 80)
        for data in (later, later + artefact)
    )
    assert spoilt["wave_i_latency"] == pytest.approx(clean["wave_i_latency"], abs=5e-5)


@pytest.mark.parametrize(
    ("waves", "doubted"),
    [
        ({1.6: 0.3, 2.75: 0.08, 4.7: 0.15, 7.3: 0.25}, False),  # a tumour on the nerve
        ({2.2: 0.4, 5.3: 0.4, 8.0: 0.25}, None),  # a premature infant
        ({2.5: 0.4, 4.65: 0.35}, True),  # no wave V, behind a conductive loss
    ],
)
def test_a_person_s_long_intervals_and_missing_wave_v(waves, doubted):
    times, levels = np.arange(300) / 20, np.repeat([80, 70, 60], 2)
    data = np.random.default_rng(0).normal(0, 0.01, (6, 300))
    for latency, size in waves.items():
        since = (times - latency - 0.02 * (80 - levels[:, None])) / 0.3
        data += size * (0.6 * np.exp(-(since**2)) - 0.4 * np.exp(-((since - 2) ** 2)))
    rows = Sweeps(data * 1e-6, 2e4, labels={"level": levels}, counts=np.full(6, 1000))
    values = at(sweepgraph.run("abr", rows), 80)
    assert values["wave_i_latency"] == pytest.approx(1e-3 * min(waves), abs=1.5e-4)
    assert doubted in (None, "waves_doubt" in values)
    if not doubted:
        assert values["wave_v_latency"] == pytest.approx(1e-3 * max(waves), abs=1.5e-4)
