"""Resuming after a change, recordings of another scale or graph, and what can break down."""

import errno
import json
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from sweepgraph_reports import run_cohort
from sweepgraph_reports.review.desk import Desk
from sweepgraph_reports.study import receipts


def test_what_would_now_differ_is_run_again(tmp_path, save_series, rows, monkeypatch):
    (mouse := tmp_path / "mouse").mkdir()
    whole = np.load(save_series(tmp_path / "a.npz", {"": 40}))
    for level, sweep in zip(whole["level"], whole["sweeps"], strict=True):
        np.savez(mouse / f"{level}dB.npz", sweeps=sweep[None], sfreq=20000, tmin=0)

    def run():
        done = run_cohort("abr-mouse", [mouse], tmp_path / "out", reports=False)
        return len(done.resumed), rows(tmp_path / "out/thresholds.csv")[0]["threshold"]

    assert (run(), run()) == ((0, "40.0"), (1, "40.0"))
    for level in whole["level"]:
        (mouse / f"{level}dB.npz").rename(mouse / f"{level - 10}dB.npz")
    assert run() == (0, "30.0")
    stored = tmp_path / "out/recordings/mouse/result.json"
    result = json.loads(stored.read_text())
    result["provenance"]["versions"]["sweepgraph"] = "0.0.1"
    stored.write_text(json.dumps(result))
    assert (run()[0], run()[0]) == (0, 1)
    monkeypatch.setattr(receipts, "software", lambda: "other code of the same version")
    assert run()[0] == 0


def test_a_label_within_the_recording_may_be_the_visit(tmp_path, save_series, rows):
    content = dict(np.load(save_series(tmp_path / "a.npz", {"0": 20, "7": 60})))
    np.savez(tmp_path / "a.npz", day=content.pop("subject").astype(int), **content)
    run_cohort(
        "abr-mouse", [tmp_path / "a.npz"], out := tmp_path / "out", by=["day"], reports=False
    )
    assert [(row["day"], row["shift"]) for row in rows(out / "shifts.csv")] == [("7", "40.0")]
    assert [row["day"] for row in rows(out / "groups.csv")] == ["0", "7"]


def test_the_names_within_files_have_slips_too(tmp_path, save_series, rows):
    save_series(tmp_path / "a.npz", {"Mouse 1": 20, "Mouse 2": 30})
    save_series(tmp_path / "b.npz", {"mouse01": 60, "Mouse 2": 40})
    (table := tmp_path / "study.csv").write_text("file,visit\na.npz,pre\nb.npz,post")
    done = run_cohort("abr-mouse", [table], tmp_path / "out", reports=False)
    assert {row["animal"]: row["shift"] for row in rows(tmp_path / "out/shifts.csv")} == {
        "Mouse 1": "40.0",
        "Mouse 2": "10.0",
    }
    assert done.warnings == ["the animal 'mouse01' is taken as 'Mouse 1'"]


def test_a_wrong_gain_is_named_and_its_remedy_works(tmp_path, save_series, rows):
    for name, threshold, gain in ("a", 20, 1), ("deaf", 99, 1), ("b", 20, 20):
        content = dict(np.load(save_series(tmp_path / f"{name}.npz", {"": threshold})))
        np.savez(tmp_path / f"{name}.npz", **content | {"sweeps": content["sweeps"] / gain})

    def run(unit):
        lines = f"file,mouse,group,source.unit\na,a,x,\ndeaf,c,z,\nb,b,y,{unit}"
        (table := tmp_path / "study.csv").write_text(lines)
        done = run_cohort("abr-mouse", [table], tmp_path / "out", groups=["group"], reports=False)
        return done, [r for r in rows(tmp_path / "out/comparisons.csv") if r["unit"] == "V"][-1]

    done, row = run("")
    assert "in b.npz is about 21 times smaller" in done.warnings[0] and "scale" in row["note"]
    done, row = run("20 V")
    # The two files now hold one recording, to rounding.
    others = [text for text in done.warnings if "the very same traces" not in text]
    assert (others, done.resumed) == ([], ["a.npz", "deaf.npz"])
    assert float(row["difference"]) == pytest.approx(0, abs=1e-11)


def test_a_series_that_cannot_be_judged_is_no_deaf_ear():
    from sweepgraph_reports.series import Series

    def unjudged(note):
        return Series("a", 0, {}, {}, None, note, levels=[80]).unjudged

    assert unjudged("an artefact") and not unjudged("no response up to 80 dB")


def test_abr_and_distortion_products_in_one_study(shared, tmp_path, save_series, rows):
    files = [shared(f"data/tdt-dpoae/test{n}_rawdata.csv") for n in (1, 4)]
    save_series(tmp_path / "a.npz", {"": 20})
    (table := tmp_path / "study.csv").write_text(
        f"file,mouse,graph\na.npz,a,ABR\n{files[0]},a,DPOAE\n{files[1]},b,dpoae"
    )
    run_cohort("abr-mouse", [table], out := tmp_path / "out", reports=False, window=[0.001, 0.007])
    found = [
        (row["graph"], round(float(row["frequency"]) / 1e3), row["n"])
        for row in rows(out / "groups.csv")
    ]
    assert found == [("abr-mouse", 8, "1")] + [
        ("dpoae", f, "2") for f in (4, 6, 9, 12, 17, 25, 35, 49)
    ]
    # As stored, the two files' products lie 51 dB apart.
    (top,) = (
        r
        for r in rows(out / "prism.csv")
        if (r["measure"], r["frequency (kHz)"], r["level (dB)"])
        == ("product_level", "17.4522", "80.0")
    )
    assert abs(float(top["animal a"]) - float(top["animal b"])) < 6
    view = Desk(out).view(5, "ann", blind=True)
    assert view["axis"].startswith("Product") and view["rows"][0]["line"] == pytest.approx(
        [-59, -98], abs=1
    )


def test_a_full_disk_is_no_success(cli, tmp_path, save_series, monkeypatch):
    files, opened = [save_series(tmp_path / f"{name}.npz", {"": 20}) for name in "abc"], Path.open

    def open_on_a_full_disk(path, mode="r", *arguments, **options):
        if "w" in mode and path.parent.name in ("b.npz", "c.npz"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, *arguments, **options)

    command = "cohort", "abr-mouse", *files, "--tables-only", "--out", tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_on_a_full_disk)
        ran = cli(*command)
    assert ran.code == 1 and "No space left" in ran.out and "2 recordings could not" in ran.err
    assert (ran := cli(*command)).code == 0 and "3 finished (1 of them earlier)" in ran.out


def test_a_scheduler_that_dies_gives_one_clear_line(tmp_path, save_series):
    pytest.importorskip("distributed")
    scheduler = """
        import asyncio, os, distributed

        async def serve():
            local = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
            async with distributed.Scheduler(dashboard=False, **local) as own:
                print(own.address, flush=True)
                while not own.tasks:
                    await asyncio.sleep(0.05)
                os._exit(1)

        asyncio.run(serve())
    """
    command = [sys.executable, "-m", "sweepgraph", "cohort", "abr-mouse", "--out", tmp_path / "out"]
    with subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(scheduler)], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            command += [
                save_series(tmp_path / "a.npz", {"": 20}),
                "--scheduler",
                server.stdout.readline().strip(),
            ]
            ran = subprocess.run(command, capture_output=True, text=True, timeout=100)
        finally:
            server.kill()
    assert ran.returncode == 1 and len(ran.stderr.splitlines()) == 1, ran.stderr
    assert "has stopped" in ran.stderr and "resume" in ran.stderr
