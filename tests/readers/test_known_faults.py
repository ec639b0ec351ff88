"""The small inputs in ../shared/faults, each with its right answer."""

import pytest
import sweepgraph
from sweepgraph_formats import describe


@pytest.fixture
def run(shared):
    def call(graph, name, **params):
        if name.endswith(".tsv"):
            signal = "slip.edf" if name.startswith("slip") else "plain.edf"
            params["source.events"], name = str(shared(f"faults/{name}")), signal
        return sweepgraph.run(graph, shared(f"faults/{name}"), **params)

    return call


def responding(result, label):
    return {row.condition[label]: row.decision == "present" for row in result.conditions}


@pytest.mark.parametrize(
    ("graph", "name", "params", "label", "expected"),
    [
        ("abr-mouse", "masker.npz", {"by": ["masker_level"]}, "masker_level", {0: 1, 80: 0}),
        ("abr-mouse", "columns.csv", {}, "level", {x: x > 60 for x in range(10, 90, 10)}),
        ("abr-mouse", "dbspl.csv", {}, "level", {80: 1, 10: 0}),
        ("abr-mouse", "ears", {"source.unit": "uV"}, "ear", {"left": 1, "right": 0}),
        ("abr-mouse", "decimal_names", {"source.unit": "uV"}, "frequency", {5600: 1, 11300: 0}),
        ("abr", "e_freq.tsv", {}, "event", {1: 1, 2: 0}),
        ("abr", "e_cond.tsv", {}, "event", {"click": 1, "silence": 0}),
        ("abr", "e_value.tsv", {}, "event", {1: 1, 2: 0}),
        ("abr", "e_rounded.tsv", {}, "event", {1: 1, 2: 0}),
        ("abr", "two_rates.csv", {}, "event", {1: 1, 2: 0}),
        ("abr", "two_markers.xdf", {"by": ["marker_2"]}, "marker_2", {80: 1, 10: 0}),
    ],
)
def test_conditions_stay_apart(run, graph, name, params, label, expected):
    assert responding(run(graph, name, **params), label) == expected


@pytest.mark.parametrize(
    ("graph", "name", "words"),
    [
        ("abr-mouse", "masker.npz", "'masker_level'"),
        ("abr", "two_markers.xdf", "'marker_2'"),
        ("abr", "e_errorcell.tsv", "'#DIV/0!', not a number, in line 2"),
        ("abr", "slip2.tsv", "latency drifts by -2"),
        ("abr", "overlap.csv", "runs back by 0.1 s"),
    ],
)
def test_warnings(run, graph, name, words):
    assert words in " ".join(run(graph, name).warnings)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("overlap.csv", {"sfreq": 5000}),
        ("epochs.set", {"events": {"tone": 40}}),
        ("bits_rise.csv", {"events": {"3": 64}}),
        ("trig_scaled.bdf", {"events": {"1": 32, "2": 32}}),
        ("restarted.xdf", {"events": {"1": 32, "2": 32}, "warnings": []}),
        ("biosig.csv", {"sfreq": 24414.0625, "warnings": []}),
        ("datetime.csv", {"sfreq": 250, "warnings": []}),
        ("fieldtrip.mat", {"sweeps": 30, "channels": ["Cz"], "sfreq": 10000, "tmin": 0}),
    ],
)
def test_inspect(shared, name, expected):
    facts = describe(shared(f"faults/{name}"))
    assert {key: facts[key] for key in expected} == expected


def test_labels_of_tables(shared, read):
    assert set(read(shared("faults/thousands.csv")).labels["frequency"]) == {16000}
    assert set(read(shared("faults/biosig.csv")).counts) == {512}
    found = read(shared("faults/psi.csv"))
    assert (found.labels["level"], found.counts) == ([20, 40, 60, 80], [512] * 4)
    assert found.labels["frequency"] == [8000] * 4
    found = read(shared("faults/columns.csv"), layout="columns")
    assert found.labels["level"] == list(range(80, 0, -10)) * 2


def test_two_mice(run):
    assert sorted(responding(run("abr-mouse", "two_mice.csv"), "subject").values()) == [0, 1]


def test_mixed_rates(run):
    (row,) = run("caep", "mixed_rates.edf", channel="Cz").conditions
    assert row.decision == "present" and row.sweeps_used <= 15


def test_bad_and_missing_rows(shared, read, run):
    result = run("abr", "e_bad.tsv", keep=["screen"])
    sweeps = sweepgraph.Sweeps.join(result.outputs["screen"])
    inside = (sweeps.onsets > 1 - 0.019) & (sweeps.onsets < 2.004)
    assert len(sweeps) == 64 and (sweeps.good == ~inside).all()
    found = read(shared("faults/plain.edf"), events=shared("faults/e_na.tsv"))
    assert len(found.events) == 63 and "'n/a'" in found.warnings


def test_a_steady_clock_gets_no_warning(run):
    assert "drifts" not in " ".join(run("abr", "slip0.tsv").warnings)


def test_event_names_work_as_codes(run):
    result = run("abr-mouse", "named-epo.fif", event="loud", keep=["select"])
    assert sum(map(len, result.outputs["select"])) == 20


@pytest.mark.parametrize(
    ("name", "events", "decision", "words"),
    [
        ("bids_bad", None, "absent", "EXG2 (marked bad)"),
        ("bids_type", None, "absent", "EXG2 (sound)"),
        ("audio_channel.edf", None, "absent", "Audio (sound)"),
        ("placeholder.edf", None, "present", "- (unused)"),
        ("clock.csv", None, "present", "own clock"),
        ("late_raw.fif", "late_samples.csv", "present", "own clock"),
        ("marker_rate.xdf", None, "present", ""),
        ("time_zero.vhdr", None, "present", ""),
        ("plain.edf", "edges.csv", "present", "only the rising"),
        ("plain.edf", "case.tsv", "present", "'click' is taken as 'Click'"),
        ("stamp_jump.xdf", None, "present", "400 timestamps"),
        ("ascii_rows.vhdr", None, "present", ""),
    ],
)
def test_the_right_channel_and_clock(shared, name, events, decision, words):
    path = shared(f"faults/files/{name}")
    # Thirty sweeps are too few to rule out the default's smallest response.
    result = sweepgraph.run("abr", path, smallest_response="200 nV", **{"source.events": events})
    assert [(row.decision, row.sweeps_rejected) for row in result.conditions] == [(decision, 0)]
    assert words in " ".join(result.warnings)
    assert list(describe(path, events=events)["events"].values()) == [30]


@pytest.mark.parametrize("name", ["erplab.set", "paused.bdf"])
def test_no_sweep_runs_across_a_join(run, name):
    sweeps = sweepgraph.Sweeps.join(run("abr", f"files/{name}", keep=["screen"]).outputs["screen"])
    assert sweeps.good.tolist() == [False, True] * 15


@pytest.mark.parametrize(
    "name", ["custom_abr.tsv", "bare_levels_down.csv", "waves.xlsx", "case.csv"]
)
def test_eight_averages(shared, name):
    facts = describe(shared(f"faults/files/{name}"))
    assert (facts["sweeps"], facts["sfreq"], "averages" in facts["labels"]) == (8, 10000, True)
    assert [row["condition"]["level"] for row in facts["conditions"]] == list(range(10, 90, 10))


def test_merged_rows_and_a_total_loss(run):
    assert [row.threshold for row in run("abr-mouse", "files/merged_rows.csv").thresholds] == [
        20,
        60,
    ]
    deaf, _ = run("abr-mouse", "files/total_loss.csv").thresholds
    assert (deaf.condition["subject"], deaf.threshold) == ("p1", None)
