"""Files and corrections that a tired person got wrong, and that a study must point out."""

import numpy as np
import pytest
from sweepgraph_reports import run_cohort


@pytest.fixture
def study(tmp_path, save_series):
    """A function from the animals that a table gives to the files of m0 to m3, to its warnings."""
    for m in range(4):
        save_series(tmp_path / f"{m}.npz", {f"m{m}": 20 + 10 * m})

    def run(*animals):
        rows = "".join(f"{m}.npz,{animal}\n" for m, animal in enumerate(animals))
        (tmp_path / "study.csv").write_text("file,mouse\n" + rows)
        done = run_cohort("abr-mouse", [tmp_path / "study.csv"], tmp_path / "out", reports=False)
        return " ".join(done.warnings)

    return run


def test_a_file_of_another_animal(study):
    assert "mixed up" not in study("m0", "M1", "m2", "m3") + study("a", "b", "c", "d")
    assert "1.npz names m1, not m2" in study("m0", "m2", "m1", "m3")
    assert "3.npz names m3, not m8" in study("m0", "m1", "m2", "m8")


def test_a_copy_under_another_name(study, tmp_path, save_series):
    assert "same traces" not in study("m0", "m1", "m2", "m3")
    save_series(tmp_path / "3.npz", {"m3": 20})
    assert "same traces: 0.npz and 3.npz" in study("m0", "m1", "m2", "m3")


def test_attenuations_are_not_averaged_with_levels(study, tmp_path, rows):
    held = dict(np.load(tmp_path / "3.npz"))
    np.savez(tmp_path / "3.npz", attenuation=90 - held.pop("level"), **held)
    assert "kept apart" in study("m0", "m1", "m2", "m3")
    assert sorted(float(row["mean"]) for row in rows(tmp_path / "out/groups.csv")) == [-40, 30]


def test_slips_in_a_typed_review(study, tmp_path, rows):
    study("m0", "m1")
    waves = rows(tmp_path / "out/waves.csv")
    second = next(r for r in waves if r["wave"] == "II" and float(r["level"]) == 80)
    (tmp_path / "out/review.csv").write_text(
        "recording,threshold,wave,level,latency_ms\n1.npz,450,,,\n"
        f"0.npz,,I,80,{1e3 * float(second['latency']) - 0.02}\n"
    )
    said = study("m0", "m1")
    assert "450 lies far from the tested levels" in said and "wave I on wave II at 80" in said
    assert [row["final_threshold"] for row in rows(tmp_path / "out/thresholds.csv")] == [
        "20.0",
        "30.0",
    ]
    moved = rows(tmp_path / "out/waves.csv")
    first = next(r for r in moved if r["wave"] == "I" and float(r["level"]) == 80)
    assert float(first["final_amplitude"]) == pytest.approx(float(second["amplitude"]), rel=0.1)
