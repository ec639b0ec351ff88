"""The result's contract, and its files."""

import hashlib
import json

import numpy as np
import pytest
import sweepgraph
from sweepgraph.testing import example_sweeps


@pytest.fixture
def recording(tmp_path):
    sweeps, path = example_sweeps(), tmp_path / "r.npz"
    np.savez(path, sweeps=sweeps.data[:, 0], sfreq=sweeps.sfreq, tmin=sweeps.tmin, **sweeps.labels)
    return path


def test_the_json_result_keeps_to_the_contract(cli, recording):
    ran = cli("run", "abr", recording, "--json", "--set", "alpha=0.05", "--detail", "subject=007")
    result = json.loads(ran.out)
    assert (result["format"], result["graph"], result["level_unit"]) == (1, "abr", "unknown")
    assert result["details"] == {"subject": "007"}
    loud = result["conditions"][1]
    assert (loud["condition"], loud["decision"], loud["alpha"]) == ({"level": 60}, "present", 0.05)
    assert loud["sweeps_rejected"] == 0 < loud["sweeps_used"] < 60
    assert loud["values"]["residual_noise"] < 1e-6
    assert [(t["condition"], t["threshold"]) for t in result["thresholds"]] == [({}, 60)]
    digest = hashlib.sha256(recording.read_bytes()).hexdigest()
    assert result["provenance"]["inputs"] == [{"name": str(recording), "sha256": digest}]
    from_python = sweepgraph.run("abr", recording, alpha=0.05).to_dict()
    assert from_python["conditions"] == result["conditions"]


def test_a_saved_result_opens_whole_and_is_not_overwritten_unasked(cli, recording, tmp_path):
    out = tmp_path / "out"
    result = sweepgraph.run("abr", recording, out=out)
    loaded = sweepgraph.Result.load(out)
    assert loaded.to_dict() == result.to_dict()
    for old, new in zip(result.traces, loaded.traces, strict=True):
        assert (old.kind, old.condition) == (new.kind, new.condition)
        np.testing.assert_equal(dict(new.data), dict(old.data))
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    tables = {"results.csv", "thresholds.csv", "waves.csv", "intervals.csv"}
    assert before.keys() == {"result.json", "report.html", "traces.npz", *tables}
    ran = cli("run", "abr", recording, "--out", out)
    assert (ran.code, "--overwrite" in ran.err) == (2, True)
    assert before == {path.name: path.read_bytes() for path in out.iterdir()}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": 2, "conditions": []}', "Upgrade"),
        ('{"format": 1, "conditions": [{}]}', "damaged"),
        ("[1", "not a sweepgraph result"),
    ],
)
def test_a_result_that_cannot_be_read_says_why(tmp_path, text, words):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(sweepgraph.InputError, match=words):
        sweepgraph.Result.load(tmp_path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def half():
        yield "ne"
        raise OSError(28, "No space left on device")

    (path := tmp_path / "result.json").write_text("old")
    with pytest.raises(sweepgraph.InputError, match="No space"):
        sweepgraph.write_atomically(path, half())
    assert [found.read_text() for found in tmp_path.iterdir()] == ["old"]


def test_kept_sweeps_are_a_sweep_file(cli, recording, tmp_path):
    out = tmp_path / "out"
    assert (
        cli("run", "abr", recording, "--out", out, "--keep", "sweeps", "--keep", "test").code == 0
    )
    first, again = sweepgraph.Result.load(out), sweepgraph.run("abr", out / "outputs/sweeps.npz")
    assert again.to_dict()["conditions"] == first.to_dict()["conditions"]
    with np.load(out / "outputs/test.npz") as file:
        assert "present" in {found["decision"] for found in json.loads(str(file["messages"]))}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "arb"], "Did you mean 'abr'"),
        (["run", "abr", "nothing.npz"], "no file or folder nothing.npz"),
        (["run", "abr", "--chunk", "0"], "--chunk"),
        (["run", "abr", "--keep", "filter"], "needs --out"),
        (["nodes", "epoc"], "Did you mean 'epoch'"),
        (["graphs", "abr-mose"], "Did you mean 'abr-mouse'"),
        (["fit", "abr", "--out", "model.json"], "no learning node"),
    ],
)
def test_a_mistake_in_a_command(cli, arguments, words):
    ran = cli(*arguments)
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err
