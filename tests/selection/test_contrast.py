"""The graph erp-contrast."""

import numpy as np
import pytest
import sweepgraph
from sweepgraph import InputError

TIMES = np.arange(-50, 250) / 250
BUMP = 20e-6 * np.exp(-0.5 * ((TIMES - 0.4) / 0.04) ** 2) * np.sin(12 * np.pi * (TIMES - 0.4))


def recording(codes=(1, 1, 2), count=90):
    events = np.resize(codes, count)
    sweeps = np.random.default_rng(0).normal(0, 15e-6, (count, 3, len(TIMES)))
    sweeps[events == 2, 1] += BUMP
    names = ["Fz", "Pz", "Oz"]
    return {"sweeps": sweeps, "sfreq": 250, "tmin": -0.2, "event": events, "channels": names}


def contrast(source, **params):
    return sweepgraph.run("erp-contrast", source, **{"contrast.repeats": 1}, **params)


def test_rare_pictures_are_told_from_frequent_ones(shared):
    values = sweepgraph.run("erp-contrast", shared("data/erp-oddball")).values
    assert values["roc_area"] > values["roc_area_lower"] > 0.65
    best = values["coefficients"][0]
    assert best["channel"] in ("TP9", "TP10")
    assert best["time"][0] < 0.35 < best["time"][1]


@pytest.mark.parametrize("transform", ["gabor", "packets", "dwt", "klt", ["dft", "gabor"]], ids=str)
def test_a_planted_difference_is_found_and_rebuilt(transform):
    result = contrast(recording(), transform=transform)
    assert result.values["roc_area"] > 0.9 > result.values["roc_area_of_window_mean"]
    assert result.values["coefficients"][0]["channel"] == "Pz"
    (trace,) = result.traces_of("difference")
    planted = np.interp(trace.data["times"], TIMES, BUMP)
    assert np.corrcoef(trace.data["rebuilt"][0], planted)[0, 1] > 0.75


def test_chunks_and_the_report(tmp_path):
    whole, streamed = contrast(recording(), out=tmp_path), contrast(recording(), chunk=7)
    assert streamed.values["roc_area"] == pytest.approx(whole.values["roc_area"])
    page = (tmp_path / "report.html").read_text()
    assert ("Difference waves" in page, "failed" in page) == (True, False)


def test_a_flat_and_a_loose_channel_cost_no_sweeps():
    source = recording()
    source["sweeps"][:, 0] = 1e-3
    source["sweeps"][:, 2] *= 100
    result = contrast(source)
    assert result.values["contrast"] == "event 2 (30 sweeps) against event 1 (60)"
    assert all(f"left out: {name}" in str(result.warnings) for name in ("Fz (flat)", "Oz"))


def test_choosing_among_three_events():
    source = recording((1, 2, 3, 1, 2))
    assert any("two commonest" in text for text in contrast(source).warnings)
    assert contrast(source, event=[1, 3]).values["roc_area"] < 0.75
    for event in 2, [[1, 3], [2]]:
        text = contrast(source, event=event).values["contrast"]
        assert text == "event 2 (36 sweeps) against event 1 + event 3 (54)"


@pytest.mark.parametrize(
    ("source", "params", "message"),
    [
        (recording((1,)), {}, "needs two event types"),
        (recording(), {"event": [1, 7]}, "no event 7"),
        (recording(), {"event": [1, 1]}, "two different"),
        (recording(count=9), {}, "3 usable sweeps"),
    ],
)
def test_mistakes_are_named(source, params, message):
    with pytest.raises(InputError, match=message):
        contrast(source, **params)
