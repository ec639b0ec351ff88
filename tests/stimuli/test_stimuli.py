import csv

import numpy as np
import pytest
import scipy.integrate
import scipy.signal
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph.cli import main
from sweepgraph_stimuli import DE_BOER, Calibration, chirp, fit_band, neely_delay
from sweepgraph_stimuli.nodes.stimuli import Click, DeBoerChirp, NeelyChirp, ToneBurst

# Corona-Strauss 2009, Table App. 1 (Ch1 to Ch5, then broadband) and Table 2.1, in ms.
APPENDIX = {
    40: [7.244, 2.925, 1.330, 1.045, 0.794, 14.921],
    30: [10.238, 3.679, 1.592, 1.185, 0.952, 17.526],
    20: [9.677, 4.489, 1.853, 1.462, 0.978, 20.587],
}
TABLE_2_1 = [6.1946, 2.0185, 0.87806, 0.5091, 10.12]
PUBLISHED = [
    *(
        (NeelyChirp, {"level": level, "series": n if n < 6 else None}, ms)
        for level, row in APPENDIX.items()
        for n, ms in enumerate(row, 1)
    ),
    *((DeBoerChirp, {"series": n if n < 5 else None}, ms) for n, ms in enumerate(TABLE_2_1, 1)),
]


@pytest.fixture
def write(tmp_path, capsys):
    def write(node, out="sound.wav", status=0, **params):
        settings = [
            word for k, v in params.items() if v is not None for word in ("--set", f"{k}={v}")
        ]
        with pytest.raises(SystemExit) as stop:
            main(["stimulus", node, *settings, "--out", str(tmp_path / out), "--overwrite"])
        assert stop.value.code == status
        return capsys.readouterr().err if status else soundfile.read(tmp_path / out)

    return write


def spectrum(wave, sfreq):
    return np.fft.rfftfreq(2**16, 1 / sfreq), np.abs(np.fft.rfft(wave, 2**16))


@pytest.mark.parametrize(("kind", "params", "ms"), PUBLISHED)
def test_published_chirps(kind, params, ms, write):
    node = kind(**params)
    band = node.notch()
    assert node.delay().duration(band) * 1e3 == pytest.approx(ms, abs=0.001)
    assert node.delay().half_waves(band) > 2.9
    wave, sfreq = write(kind.name, **params)
    assert abs(len(wave) - ms * 1e-3 * sfreq) < 1.05
    assert wave[0] == wave[-1] == 0
    frequencies, size = spectrum(wave, sfreq)
    assert band[0] < frequencies[size.argmax()] < band[1]
    near = (frequencies > band[0] / 1.5) & (frequencies < band[1] * 1.5)
    assert np.sum(size[near] ** 2) > 0.9 * np.sum(size**2)


@pytest.mark.parametrize("node", ["neely_chirp", "de_boer_chirp"])
def test_broadband_chirps_are_flat_and_follow_their_delay(node, write):
    wave, sfreq = write(node)
    frequencies, size = spectrum(wave, sfreq)
    edges = 250 * 2 ** (np.arange(16) / 3)
    thirds = [np.mean(size[(frequencies > f) & (frequencies < f * 1.26)] ** 2) for f in edges[:-1]]
    # De Boer's chirp spends about one cycle on its top octave, which therefore droops.
    assert np.ptp(10 * np.log10(thirds[:12])) < 1.5 and np.ptp(10 * np.log10(thirds)) < 3.5
    delay = {
        "neely_chirp": lambda f: 12.9e-3 * 5**-0.4 * (f / 1000) ** -0.413,
        "de_boer_chirp": lambda f: 4.78 * (f + 165.4) ** -1.1,
    }[node]
    phase = np.unwrap(np.angle(np.fft.rfft(wave, 2**16)))
    for f in 500, 1000, 4000:
        near = np.abs(np.log2(frequencies[1:] / f)) < 0.3
        measured = -np.polyfit(frequencies[1:][near], phase[1:][near], 1)[0] / (2 * np.pi)
        assert measured == pytest.approx(delay(100) - delay(f), abs=0.3e-3)


@given(st.floats(100, 5000), st.floats(1.01, 3), st.sampled_from([DE_BOER, neely_delay(35)]))
def test_fitted_bands_hold_whole_half_waves(low, ratio, delay):
    band = fit_band(delay, (low, low * ratio))
    # Cycles are the integral of frequency over time.
    frequencies = np.geomspace(*band, 5000)
    half_waves = -2 * scipy.integrate.trapezoid(frequencies, delay(frequencies))
    assert half_waves == pytest.approx(max(round(half_waves), 3), abs=1e-3)
    assert np.sqrt(band[0] * band[1]) == pytest.approx(low * np.sqrt(ratio))
    assert chirp(delay, band, 96000)[[0, -1]].tolist() == [0, 0]


@pytest.mark.parametrize("gate", ["linear", "hann", "blackman"])
def test_tone_bursts(gate, write):
    pip, sfreq = write("tone_burst", frequency="2 kHz", gate=gate)
    frequencies, size = spectrum(pip, sfreq)
    assert len(pip) == 5 * sfreq / 2000 and np.abs(pip[[0, -1]]).max() < 1e-9
    assert frequencies[size.argmax()] == pytest.approx(2000, rel=0.01)
    burst, _ = write("tone_burst", duration="300 ms", gate=gate)
    envelope = np.abs(scipy.signal.hilbert(burst)) / 0.5
    halfway = {"linear": 0.5, "hann": 0.5, "blackman": 0.34}[gate]
    assert len(burst) == 0.3 * sfreq
    assert envelope[[240, 480, 7200]] == pytest.approx([halfway, 1, 1], abs=0.02)


def test_clicks(write):
    assert write("click", sfreq=50000)[0].tolist() == [0.5] * 5
    train, _ = write("nonlinear_clicks", sfreq=25000, amplitude=0.75)
    assert train.reshape(4, 512)[:, 0].tolist() == [0.25, 0.25, 0.25, -0.75]
    sequence, _ = write("click", rate=50, count=8, polarity="nonlinear", amplitude=0.25)
    assert sequence[::960, 0].tolist() == [0.25, 0.25, 0.25, -0.75] * 2


@pytest.mark.parametrize("series", [1, 2, 3, 4])
def test_notched_noise_in_a_written_sequence(series, write):
    params = {"series": series, "rate": 20, "count": 100, "polarity": "alternating"}
    clean, sfreq = write("de_boer_chirp", **params)
    noise = (write("de_boer_chirp", notched_noise=True, **params)[0] - clean)[:, 0]
    assert 20 * np.log10(noise.std() / (0.5 / np.sqrt(2))) == pytest.approx(-20, abs=0.2)
    assert noise[0] == noise[-1] == 0
    low, high = DeBoerChirp(series=series).notch()
    f, power = scipy.signal.welch(noise, sfreq, "blackmanharris", 16384)
    passed = power[(f > 120) & (f < 9900) & ((f < low - 50) | (f > high + 50))]
    # The window smears each edge by 10 Hz.
    assert 10 * np.log10(passed.mean() / power[(f > low + 10) & (f < high - 10)].max()) > 60
    assert 10 * np.log10(passed.mean() / power[f > 10100].max()) > 60
    assert np.ptp(10 * np.log10([part.mean() for part in np.array_split(passed, 8)])) < 1


def test_noise_alone_and_none_for_broadband(write):
    noise, _ = write("notched_noise", band=[490, 1135], duration=2)
    assert 20 * np.log10(noise.std() / (0.5 / np.sqrt(2))) == pytest.approx(-20, abs=0.2)
    for node in "click", "de_boer_chirp":
        assert np.array_equal(write(node, rate=20, notched_noise=True)[0], write(node, rate=20)[0])


def test_interleaved_sequence_agrees_with_its_trigger_and_table(write, tmp_path):
    conditions = "[{level: 60}, {level: 40}, {stimulus: tone_burst, level: 60, frequency: 500}]"
    data, sfreq = write(
        "click", rate=20, jitter="5 ms", count=10, polarity="alternating", conditions=conditions
    )
    with (tmp_path / "sound_events.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    onsets = np.array([round(float(row["onset"]) * sfreq) for row in rows])
    assert np.array_equal(np.flatnonzero(np.diff(data[:, 1], prepend=0) > 0), onsets)
    intervals = np.diff(onsets) / sfreq
    assert 0.045 <= intervals.min() < 0.048 and 0.052 < intervals.max() <= 0.055
    assert data[onsets[:4], 0] == pytest.approx([0.5, -0.5, 0.05, -0.05])
    assert [row["event"] for row in rows] == list("112233") * 5
    assert (rows[5]["frequency"], rows[5]["polarity"]) == ("500.0", "-1")


@given(st.integers(50, 9000))
def test_chunks_do_not_change_a_sequence(chunk):
    def joined(size):
        node = ToneBurst(interval=(0.01, 0.03), count=12, notched_noise=True, ear="left")
        chunks = list(node.read(size))
        return np.hstack([c.data for c in chunks]), [e for c in chunks for e in c.events]

    whole, pieces = joined(None), joined(chunk)
    assert np.array_equal(whole[0], pieces[0]) and whole[1] == pieces[1]
    assert whole[0][0].any() and not whole[0][1].any()


def test_a_fractional_rate_does_not_drift():
    events = [e for chunk in Click(rate=39.1, count=392).read(None) for e in chunk.events]
    assert events[-1].sample == 10 * 48000


def test_a_calibrated_level_sets_the_amplitude(write, tmp_path):
    tone = {"frequency": 1000, "amplitude": 0.1, "level": 90}
    Calibration(transducer="t", references=[tone]).save(path := tmp_path / "t.json")
    wave, _ = write("neely_chirp", level=20, calibration=path)
    assert np.abs(wave).max() == pytest.approx(0.1 * 10 ** (-70 / 20))
    assert "clip" in write("click", level=111, calibration=path, status=2)
    assert "24 bits" in write("click", "x.flac", level=0, calibration=path, status=2)


@pytest.mark.parametrize("frequency", [2000, 4000])
def test_a_taper_keeps_a_chirp_nearer_to_its_octave(frequency):
    def beyond(**params):
        chirp = NeelyChirp(frequency=frequency, design_level=20, **params)
        frequencies, sizes = spectrum(chirp.waveform(), 48000)
        far = np.abs(np.log2((frequencies + 1) / frequency)) > 1.25
        return 20 * np.log10(sizes[far].max() / sizes.max())

    assert beyond(taper_above=1500) < beyond() - 6
    assert beyond(taper_above=1.1 * frequency) == beyond()


def test_a_taper_keeps_the_energy_of_a_level_in_nhl_and_the_peak_of_one_in_spl(write, tmp_path):
    tone = {"frequency": 2000, "amplitude": 0.1, "level": 90}
    known = Calibration(transducer="t", references=[tone], nhl={"neely_chirp 2000": 30})
    known.save(path := tmp_path / "t.json")
    params = {"frequency": 2000, "design_level": 20, "level": 40, "calibration": path}
    for unit, norm in ("dB nHL", 2), ("dB pe SPL", np.inf):
        plain, tapered = (
            write("neely_chirp", level_unit=unit, taper_above=above, **params)[0]
            for above in (None, 0)
        )
        assert np.linalg.norm(tapered, norm) == pytest.approx(np.linalg.norm(plain, norm), 1e-4)
        assert not np.allclose(plain, tapered, atol=1e-5)


@pytest.mark.parametrize(
    ("node", "params", "cause"),
    [
        ("click", {"amplitude": 1.1}, "clip"),
        ("click", {"amplitude": 0.5, "rate": 20, "polarity": "nonlinear"}, "clip"),
        ("tone_burst", {"amplitude": 1, "rate": 20, "notched_noise": True}, "clip"),
        ("neely_chirp", {"sfreq": 16000}, "Nyquist"),
        ("tone_burst", {"frequency": 24000}, "Nyquist"),
        ("neely_chirp", {"level": 20, "rate": 50}, "overlap"),
        ("neely_chirp", {"rate": 50, "jitter": 0.006}, "overlap"),
        ("neely_chirp", {"level": 35, "series": 1}, "20, 30 and 40"),
        ("click", {"count": 5}, "needs a rate"),
        ("click", {"levle": 5}, "Did you mean 'level'"),
        ("clik", {}, "Did you mean 'click'"),
    ],
)
def test_mistakes_are_named_and_leave_no_file(node, params, cause, write, tmp_path):
    assert cause in write(node, status=2, **params)
    assert not list(tmp_path.iterdir())
