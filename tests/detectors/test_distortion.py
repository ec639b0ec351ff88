"""The graph dpoae, on blocks of sound and on stored spectra."""

import numpy as np
import pytest
import soundfile
import sweepgraph
from sweepgraph import Event, Signal, SweepgraphError, Sweeps

BIN = 44100 / 4096


def sine(level):
    return np.sqrt(2) * 20e-6 * 10 ** (level / 20)


def blocks(f2, product, *, played=None, running=False, noise=3e-4, seed=0, **labels):
    """13 blocks with tones of 65 and 55 dB SPL, which start anew in each unless ``running``."""
    rng, f1 = np.random.default_rng(seed), f2 / 1.22
    times = (np.arange(4096) + 4096 * running * np.arange(13)[:, None]) / 44100
    a, b = (played or float)(f1), (played or float)(f2)
    data = rng.normal(0, noise, times.shape)
    for frequency, level in (a, 65), (b, 55), (2 * a - b, product):
        data += sine(level) * np.cos(2 * np.pi * frequency * times + rng.uniform(0, 6))
    labels = {name: np.full(13, value) for name, value in {"f1": f1, "f2": f2, **labels}.items()}
    return Sweeps(data, 44100.0, labels=labels)


def only(source, **params):
    (row,) = sweepgraph.run("dpoae", source, **params).conditions
    return row


CUTS = {
    "off the bins": {},
    "cut from running tones": {"running": True},
    "moved to the bins": {"played": lambda f: BIN * round(f / BIN)},
    "on another clock": {"played": lambda f: f * 1.0003, "running": True},
}


@pytest.mark.parametrize("cut", CUTS)
def test_a_product_70_db_below_the_tones_is_found_and_measured(cut):
    values = (row := only(blocks(3000, -5, **CUTS[cut]))).values
    assert row.decision == "present" and values["product_level"] == pytest.approx(-5, abs=2)
    assert [values["f1_level"], values["f2_level"]] == pytest.approx([65, 55], abs=0.05)
    # White noise in one bin of the average, and 0.5 dB for the taper.
    floor = 10 * np.log10(2 * (3e-4 / 20e-6) ** 2 / (4096 * 13)) + 0.5
    assert values["noise_floor"] == pytest.approx(floor, abs=1)


@pytest.mark.parametrize("cut", CUTS)
def test_leakage_is_no_product_even_in_almost_no_noise(cut):
    parts = [blocks(f2, -300, noise=1e-7, seed=f2, **CUTS[cut]) for f2 in (1000, 1501, 4004)]
    rows = sweepgraph.run("dpoae", Sweeps.join(parts)).conditions
    assert [row.decision for row in rows] == ["absent"] * 3


def test_tones_that_are_ramped_or_elsewhere_give_no_product():
    data = blocks(1500, -300, noise=1e-6)
    ramps = np.minimum(np.minimum(np.arange(4096), np.arange(4096)[::-1]) / 200, 1)
    assert only(data.replace(data=data.data * ramps)).decision != "present"
    row = only(data.replace(labels={"f1": np.full(13, 1400), "f2": np.full(13, 1620)}))
    assert row.decision == "inconclusive" and "tones" in row.note


def test_a_spontaneous_emission_beside_the_product_is_none():
    data = blocks(3000, -300, running=True)
    times = np.arange(13 * 4096).reshape(13, -1) / 44100
    near = sine(-5) * np.cos(2 * np.pi * (2 * 3000 / 1.22 - 3000 + 4) * times)
    assert only(data.replace(data=data.data + near[:, None])).decision != "present"


def test_tones_that_stand_clear_only_later_lose_nothing_of_the_product():
    data = blocks(3000, 5, running=True)
    tones = blocks(3000, -300, running=True, noise=0).data
    # The same product throughout, but at first under tones of 25 and 15 dB SPL.
    row = only(data.replace(data=data.data - 0.99 * tones * (np.arange(13) < 6)[:, None, None]))
    assert row.values["product_level"] == pytest.approx(5, abs=1)


def test_rounding_is_no_product():
    data = blocks(4000, -400, noise=0, running=True)
    for kind in np.float32, np.float64:
        parts = (data.take(slice(n, n + 1)) for n in range(13))
        assert all(only(p.replace(data=p.data.astype(kind))).decision != "present" for p in parts)
    assert only(blocks(4000, -100, noise=1e-12)).note.endswith("rounding of the samples")


def test_one_pair_of_tones_can_be_given_for_sound_without_labels():
    data = blocks(3000, 5, running=True)
    signal = Signal(data.data.ravel(), 44100.0, events=tuple(Event(6000 * n) for n in range(8)))
    for source in data.replace(labels={}), signal:
        row = only(source, f1=2459, f2="3 kHz")
        assert (row.condition["f2"], row.decision) == (3000, "present")


def test_labels_outrank_given_tones_with_a_warning():
    result = sweepgraph.run("dpoae", blocks(3000, 5), f2=4000)
    assert result.conditions[0].condition["f2"] == 3000 and "'f2'" in result.warnings[0]


def test_sound_files_of_running_tones_need_no_trigger(tmp_path):
    for name, product in ("left", 0), ("right", -300):
        sound = blocks(3000, product, running=True).data.ravel()
        soundfile.write(tmp_path / f"{name}.wav", sound, 44100, "PCM_24")
    settings = {"f1": 3000 / 1.22, "f2": 3000, "duration": 100, "source.events": "start"}
    for unit, without in (None, "inconclusive"), ("1 Pa", "absent"):
        left, right = sweepgraph.run("dpoae", tmp_path, unit=unit, **settings).conditions
        assert (left.decision, right.decision) == ("present", without)
        assert left.values["product_level"] == pytest.approx(0, abs=2)
        assert right.sweeps_used <= 11 and not left.sweeps_rejected


def test_one_loud_block_hides_no_product():
    data = blocks(3000, -5)
    bang = np.zeros(data.data.shape)
    bang[0] = np.random.default_rng(1).normal(0, 0.03, 4096)
    row = only(data.replace(data=data.data + bang))
    assert row.decision == "present" and row.values["noise_floor"] < -18


def test_a_file_in_pascals_needs_no_option_and_a_wrong_unit_rules_nothing_out(tmp_path):
    data = Sweeps.join([blocks(4000, db, seed=l2, L2=l2) for l2, db in ((55, 5), (45, -300))])
    for scale in 1, 1e-3:
        np.savez(tmp_path / "a.npz", sweeps=scale * data.data, sfreq=44100, tmin=0, **data.labels)
        result = sweepgraph.run("dpoae", tmp_path / "a.npz")
        rest = "absent" if scale == 1 else "inconclusive"
        assert [row.decision for row in result.conditions] == [rest, "present"]
        assert result.thresholds[0].threshold == 55 and bool(result.warnings) == (scale != 1)
    assert not sweepgraph.run("dpoae", tmp_path / "a.npz", unit="1000 Pa").warnings


def test_a_product_near_the_equipments_own_is_inconclusive():
    assert only(blocks(3000, 0), equipment_distortion=-75).decision == "present"
    assert "equipment" in only(blocks(3000, 0), equipment_distortion=-68).note


@pytest.mark.parametrize(
    ("labels", "words"),
    [({}, "needs the labels"), ({"f1": 4000, "f2": 3000}, "between"), ({"f1": 3, "f2": 4}, "kHz")],
)
def test_tones_that_cannot_be_meant_are_refused(labels, words):
    with pytest.raises(SweepgraphError, match=words):
        only(blocks(3000, 0).replace(labels={k: np.full(13, v) for k, v in labels.items()}))


def test_a_simulated_loss_shows_in_batch_and_streamed():
    subject = {
        "hearing": "high_frequency",
        "frequencies": [1500, 6000],
        "levels": [55],
        "sweeps": 20,
    }
    subject = {f"source.simulate.{name}": value for name, value in subject.items()}
    runs = [sweepgraph.run("dpoae", chunk=c, **subject) for c in (None, 999)]
    batch, streamed = ([(r.decision, r.sweeps_used) for r in run.conditions] for run in runs)
    assert batch == streamed and [decision for decision, _ in batch] == ["present", "absent"]


def test_a_protocol_hears_of_the_decisions():
    graph = sweepgraph.load_graph("dpoae", **{"source.simulate.hearing": {"left": "deaf"}})
    plan = {"ears": ["left", "right"], "frequencies": [4000], "level": 55}
    result = sweepgraph.run(graph.to_dict() | {"protocol": {"type": "screening", "params": plan}})
    assert result.values["screening"] == "left: refer, right: pass"


def test_real_stored_spectra_give_a_dp_gram(shared, tmp_path):
    result = sweepgraph.run("dpoae", shared("data/tdt/dpoae.arf"), out=tmp_path)
    assert len(result.conditions) == 340 and "45 spectra repeat" in result.warnings[-1]
    assert {t.method for t in result.thresholds} == {"averages"}
    first = [r for r in result.conditions if r.condition["subject"] == "Mouse 1"]
    assert {r.decision for r in first if r.condition["level"] == 80} == {"present"}
    assert {r.decision for r in first if r.condition["level"] == 0} == {"inconclusive"}
    # The tones of 11,314 and 13,576 Hz were played in bins 238 and 284, which are not the nearest.
    own = next(r for r in first if round(r.condition["f1"]) == 11314)
    assert own.values["product_frequency"] == pytest.approx((2 * 238 - 284) * 195312.5 / 4096)
    assert "DP-gram" in (tmp_path / "report.html").read_text("utf-8")


def test_stored_spectra_heed_the_equipments_distortion():
    sweeps = blocks(280 * BIN, 10, played=lambda f: BIN * round(f / BIN)).take(slice(1))
    levels = 20 * np.log10(np.abs(np.fft.rfft(sweeps.data[:, 0])))
    spectra = sweeps.features(levels, frequency=BIN * np.arange(2049))
    assert only(spectra, equipment_distortion=-70).decision == "present"
    assert "equipment" in only(spectra, equipment_distortion=-55).note


def test_an_absent_that_later_blocks_contradict_is_named():
    runs = [blocks(4000, 15 if seed == 7 else -99, seed=seed) for seed in range(4, 8)]
    result = sweepgraph.run("dpoae", Sweeps.join(runs))
    assert result.conditions[0].decision == "absent" and "repeated" in " ".join(result.warnings)
    assert "repeated" not in " ".join(sweepgraph.run("dpoae", runs[0]).warnings)
