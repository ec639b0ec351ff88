"""The graphs teoae and teoae-diagnosis."""

import json

import numpy as np
import pytest
import sweepgraph
from scipy.signal import resample
from sweepgraph import Event, InputError, Signal


def teoae(source, **params):
    result = sweepgraph.run("teoae", source, **params)
    return result.conditions[0], " ".join(result.warnings)


def test_a_healthy_ear_passes_early_and_shows_its_bands(ear):
    row, warnings = teoae(ear(bands=(1000, 1500), size=1e-3, trains=200), high_bands=[])
    assert (row.decision, row.values["outcome"], warnings) == ("present", "pass", "")
    assert row.sweeps_used < 300
    assert min(row.values["snr_db_1000"], row.values["snr_db_1500"]) > 15
    assert max(row.values["snr_db_3000"], row.values["snr_db_4000"]) < 5
    assert row.values["reproducibility_1000"] > 0.9 > row.values["reproducibility_4000"]
    # A burst's energy is the integral of its squared Gaussian, halved by the cosine.
    energy = sum(1e-6 / 2 * np.sqrt(np.pi / 2) * 2.5 / band for band in (1000, 1500))
    expected = 10 * np.log10(energy / 0.0175 / 20e-6**2)
    assert row.values["emission_db_spl"] == pytest.approx(expected, abs=1)


def test_one_band_is_not_enough(ear):
    row, _ = teoae(ear(bands=(2000,), size=1e-3))
    assert row.values["outcome"] == "refer"
    assert teoae(ear(bands=(2000,), size=1e-3), bands_needed=1, high_bands=[])[0].decision == (
        "present"
    )


@pytest.mark.parametrize(
    ("bands", "failed", "text"),
    [
        ((1000, 1500, 2000, 3000, 4000), [], None),
        ((1000, 1500, 2000, 3000), [4600], "4.6 kHz"),
        ((1000, 1500, 2000), [3000, 4600], "3 and 4.6 kHz"),
    ],
)
def test_a_high_frequency_loss_is_referred_and_its_bands_are_named(ear, bands, failed, text):
    arrays = ear(bands=bands, size=1e-3)
    whole, parts = (sweepgraph.run("teoae", arrays, chunk=chunk) for chunk in (None, 28))
    (row,) = whole.conditions
    assert (row.values["failed_bands"], whole.values.get("failed bands")) == (failed, text)
    assert whole.values["outcome"] == ("refer" if failed else "pass")
    assert (row.decision == "present") == (not failed)
    assert (parts.values, parts.conditions[0].sweeps_used) == (whole.values, row.sweeps_used)


def test_strong_low_bands_do_not_lift_the_false_pass_rate_above_alpha(keeps_to):
    """With no SNR asked for, only the high band's own test stands between this ear and a pass."""
    times, level = np.arange(62, 500) / 25000, np.repeat(np.arange(80), 24)
    low = sum(np.hanning(len(times)) * np.sin(2 * np.pi * f * times) for f in (1000, 1500, 3000))
    data = np.random.default_rng(0).normal(size=(len(level), len(times))) + 3 * low
    params = {"alpha": 0.25, "max_sweeps": 24, "high_snr": 0}
    nodes = {
        "source": {"type": "recording"},
        "rule": {"type": "emission", "input": "source"},
        "test": {"type": "emission_test", "input": "rule", "params": params},
    }
    sweeps = sweepgraph.Sweeps(1e-3 * data, 25000, times[0], labels={"level": level})
    rows = sweepgraph.run({"nodes": nodes}, sweeps).conditions
    assert keeps_to(0.25, rows) > 0.05


def test_a_rate_too_low_for_the_high_bands_is_refused(ear):
    arrays = ear()
    slow = arrays | {"sweeps": resample(arrays["sweeps"], 192, axis=1), "sfreq": 9375}
    with pytest.raises(InputError, match=r"emission at 4\.6 kHz.*high_bands"):
        teoae(slow, band=[500, 4000])


def test_absent_needs_a_quiet_recording(ear):
    assert teoae(ear(bands=(), trains=20))[0].decision == "inconclusive"
    assert teoae(ear(bands=(), trains=500))[0].decision == "absent"


@pytest.mark.parametrize("form", ["clicks", "summed", "linear"])
def test_ringing_from_a_nonlinear_loudspeaker_is_no_emission(ear, form):
    passes = 0
    for seed in range(10):
        arrays = ear(seed, bands=(), ring=0.0012, squash=0.02)
        trains = arrays["sweeps"].reshape(-1, 4, 512)
        sweeps = {"clicks": arrays["sweeps"], "summed": trains.mean(1), "linear": trains[:, 0]}
        source = {"sweeps": sweeps[form], "sfreq": arrays["sfreq"], "tmin": 0.0}
        row, warnings = teoae(source, least_snr=0, bands_needed=1, high_bands=[], alpha=0.05)
        passes += row.decision == "present"
        assert "the click rings on" in warnings
        assert "bad probe fit" in warnings or form == "summed"
    assert passes <= 2
    # What is left in the usual window is far above the noise.
    average = trains.mean(axis=(0, 1))
    assert average[63:100].std() > 4 * average[400:].std()


def test_an_emission_is_still_found_behind_the_ringing(ear):
    row, _ = teoae(ear(ring=0.0008, size=1e-3))
    assert (row.decision, row.values["window_start"] > 0.003) == ("present", True)


def test_all_ways_of_recording_trains_agree(ear):
    arrays = ear()
    gains, plain = arrays["gain"], {k: v for k, v in arrays.items() if k != "gain"}
    signal = np.pad(arrays["sweeps"].ravel(), 512)
    signal = signal + np.random.default_rng(1).normal(0, 1e-9, len(signal))

    def continuous(step):
        clicks = range(0, len(gains), step)
        events = tuple(Event(512 * (i + 1), {"event": 1 + int(gains[i] < 0)}) for i in clicks)
        return Signal(signal, 25000.0, events=events)

    expected, _ = teoae(arrays)
    assert expected.decision == "present"
    for source, params in [
        (plain, {}),
        (plain | {"polarity": np.sign(gains)}, {"chunk": 1}),
        (plain | {"sweeps": arrays["sweeps"].reshape(-1, 2048)}, {"spacing": "20.48 ms"}),
        (continuous(1), {"event": [1, 2], "chunk": 777}),
        (continuous(4), {"spacing": 0.02048}),
    ]:
        row, _ = teoae(source, **params)
        assert row.decision == "present"
        assert row.values["snr_db"] == pytest.approx(expected.values["snr_db"], abs=1e-3)


def test_a_lost_click_and_a_slipping_probe(ear):
    arrays = ear(bands=())
    arrays["sweeps"][41] = np.nan
    arrays["sweeps"][160:] *= 0.5
    row, warnings = teoae(arrays)
    assert (row.sweeps_rejected, row.values["outcome"]) == (2 + 20, "refer")
    assert "the click changed in 34%" in warnings


def test_a_late_click_is_no_emission(ear):
    arrays = ear(bands=())
    row, warnings = teoae(arrays | {"tmin": 0.004})
    assert row.decision != "present"
    row, warnings = teoae(arrays | {"sweeps": np.roll(arrays["sweeps"], 100, axis=1)})
    assert row.decision != "present"
    assert "after its trigger" in warnings


def test_the_window_ends_before_the_next_of_fast_clicks():
    subject = {"response": "emission", "hearing": "deaf", "rate": 100, "distortion": 0.05}
    row, warnings = teoae(None, max_sweeps=400, **{"source.simulate": subject | {"sweeps": 400}})
    assert row.values["outcome"] == "refer"
    assert "the next click is in the window, so that ends at 9." in warnings


def test_the_simulated_ear_in_chunks_and_with_a_leaking_probe():
    def run(chunk=None, **subject):
        subject = {"response": "emission", "preset": "infant", "sweeps": 400, **subject}
        return teoae(None, chunk=chunk, **{"source.simulate": subject})

    (whole, warnings), (streamed, _) = run(), run(3000)
    assert (whole.decision, "probe fit" in warnings) == ("present", False)
    assert streamed.sweeps_used == whole.sweeps_used
    for name in "evidence", "window_start", "snr_db_2000", "reproducibility":
        assert streamed.values[name] == pytest.approx(whole.values[name], rel=1e-4)
    assert "bad probe fit" in run(probe_fit=0.4)[1]


def test_eeg_is_refused(shared):
    with pytest.raises(InputError, match="microphone"):
        teoae(shared("data/caep-tones/data_2017-09-13-15.55.05.csv"), channel="TP9")


GROUPS = {"NH": (1000, 1500, 2000, 3000, 4000), "HF": (1000, 1500), "PT": ()}


@pytest.fixture(scope="module")
def clinic(ear, tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("clinic"), ["File;Group;Subject;Site"]
    for i in range(36):
        group = list(GROUPS)[i % 3]
        np.savez(folder / f"{i}.npz", **ear(i, GROUPS[group], 2e-3, trains=8))
        lines.append(f"{i}.npz;{group};{group}{i // 6};{'North' if i < 24 else 'South'}")
    (folder / "ears.csv").write_text("\n".join(lines))
    return folder


def test_fit_from_a_table_then_diagnose(clinic, ear, cli, tmp_path):
    model, report = tmp_path / "model.json", tmp_path / "fit"
    table = clinic / "ears.csv"
    fitted = cli("fit", "teoae-diagnosis", table, "--out", model, "--report", report, "--json")
    values = json.loads(fitted.out)["values"]
    assert list(values["confusion"]["HF"]) == ["NH", "HF", "PT", "neutral"]
    assert min(values["confusion"][group][group]["share"] for group in GROUPS) > 0.7
    assert values["roc_areas"]["NH against HF"]["area"] > 0.9
    page = (report / "report.html").read_text()
    assert ("Separation" in page, "Selected coefficients" in page, "failed" in page) == (1, 1, 0)
    for group, bands in GROUPS.items():
        fresh = ear(99, bands, 4e-3, trains=8)
        assert sweepgraph.run("teoae-diagnosis", fresh, model=model).values["diagnosis"] == group


def test_noise_is_not_taken_for_a_loss(clinic, ear):
    normal = ear(99, GROUPS["NH"], 2e-3, trains=8)
    hiss = np.random.default_rng(0).normal(0, 9e-3, normal["sweeps"].shape)
    noisy, found = normal | {"sweeps": normal["sweeps"] + hiss}, {}
    for rule in "cautious", "published":
        settings = {"neutral": rule, "reject": 1}
        model = sweepgraph.fit(
            "teoae-diagnosis", clinic / "ears.csv", **settings, **{"diagnose.repeats": 0}
        )
        usual, loud = (
            sweepgraph.run("teoae-diagnosis", each, model=model, **settings)
            for each in (normal, noisy)
        )
        assert usual.values["diagnosis"] == "NH" and "fitted on" not in " ".join(usual.warnings)
        assert "dB noisier than any" in " ".join(loud.warnings)
        # The noise is nine times as large: 19 dB, less the spread of the training ears.
        assert 16 < loud.conditions[0].values["beyond_fitted_noise_db"] < 20
        found[rule] = loud.values["diagnosis"]
    assert found["published"] in ("HF", "PT") and found["cautious"] in ("NH", "neutral")


def test_a_second_site_is_left_out_of_training(clinic):
    table, params = clinic / "ears.csv", {"transform": ["dwt", "packets"], "neighbourhood": 1}
    values = sweepgraph.fit("teoae-diagnosis", table, test_site="south", **params).result.values
    assert (values["ears"], values["group PT"][-9:]) == (24, "of 4 ears")
    with pytest.raises(InputError, match="no site 'West'"):
        sweepgraph.fit("teoae-diagnosis", table, test_site="West")


def test_a_real_ear_needs_a_model_and_a_model_needs_groups(clinic, cli):
    refused = cli("run", "teoae-diagnosis", clinic / "0.npz")
    assert (refused.code, "sweepgraph fit" in refused.err) == (2, True)
    with pytest.raises(InputError, match="columns file and group"):
        sweepgraph.fit("teoae-diagnosis", [clinic / "0.npz", clinic / "1.npz"])


def test_the_simulated_subject_is_diagnosed_without_a_model():
    subject = {"response": "emission", "hearing": "high_frequency", "variability": 0}
    result = sweepgraph.run("teoae-diagnosis", **{"source.simulate": subject})
    assert result.values["diagnosis"] == "high-frequency loss"
    assert any("simulated ears" in text for text in result.warnings)


def test_an_export_of_two_buffers_is_measured_and_diagnosed(clinic, ear):
    model = sweepgraph.fit("teoae-diagnosis", clinic / "ears.csv", **{"diagnose.repeats": 0})
    trains = ear(7, GROUPS["HF"], 2e-3)["sweeps"].reshape(-1, 2, 4, 512)
    buffers = {"sweeps": trains.mean(axis=(0, 2)), "sfreq": 25000, "tmin": 0, "averages": [30, 30]}
    row, _ = teoae(buffers)
    assert (row.decision, row.values["outcome"]) == ("inconclusive", "refer")
    assert row.values["snr_db_1500"] > 15 > row.values["snr_db_4000"]
    faster = {"sweeps": resample(buffers["sweeps"], 903, axis=1), "sfreq": 25000 * 903 / 512}
    for source in buffers, buffers | faster:
        assert sweepgraph.run("teoae-diagnosis", source, model=model).values["diagnosis"] == "HF"
