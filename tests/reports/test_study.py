"""Studies: their table, their groups and shifts, and workers that die."""

import os
import subprocess
import sys
import textwrap
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.stats
import sweepgraph
from sweepgraph_reports import run_cohort
from sweepgraph_reports.study.workers import workers


def test_the_chinchillas_lose_hearing(chinchilla_study, rows):
    found = rows(chinchilla_study / "thresholds.csv")
    mean = {
        when: np.mean([float(row["threshold"]) for row in found if row["exposure"] == when])
        for when in ("before", "after")
    }
    assert len(found) == 40 and 10 <= mean["after"] - mean["before"] <= 25
    shifts = [float(row["shift"]) for row in rows(chinchilla_study / "shifts.csv")]
    assert np.mean(shifts) == pytest.approx(mean["after"] - mean["before"])


def test_a_table_from_a_spreadsheet(cli, tmp_path, save_series, rows):
    (tmp_path / "data").mkdir()
    for name, threshold in ("a", 20), ("a2", 40), ("b", 50), ("c", 99), ("d", 30):
        save_series(tmp_path / "data" / f"{name}.npz", {"": threshold})
    lines = [
        "Our study",
        "File;Animal ID;Génotype;Ear",
        "DATA\\A.npz;m1;=KO;left",
        "data/a2.npz;m1;=ko;right",
        "data/b.npz;m2;=KO;left",
        "data/c.npz;m3;=KO;left",
        "data/d.npz;m4;<WT>;left",
        "data/lost.npz;m5;<WT>;left",
    ]
    (table := tmp_path / "study.csv").write_text("\r\n".join(lines), "utf-16")
    ran = cli("cohort", "abr-mouse", table, "--by", "GÉNOTYPE", "--out", out := tmp_path / "out")
    assert (ran.code, "lost.npz failed" in ran.out, "'=ko' is taken as" in ran.err) == (
        0,
        True,
        True,
    )
    first = rows(out / "thresholds.csv")[0]
    assert (first["animal id"], first["génotype"], first["threshold"]) == ("m1", "'=KO", "20.0")
    group = next(row for row in rows(out / "groups.csv") if "KO" in row["génotype"])
    # The two ears of m1 count once, as 30 dB, and m3 has no response.
    interval = scipy.stats.ttest_1samp([30, 50], 0).confidence_interval()
    assert (float(group["lower_95"]), float(group["upper_95"])) == pytest.approx(interval)
    assert (group["animals"], group["animals_in_mean"], group["no_response"]) == ("3", "2", "1")
    assert float(group["mean_at_least"]) == pytest.approx((30 + 50 + 80) / 3)
    page = (out / "index.html").read_text("utf-8")
    assert "&lt;WT&gt;" in page and "<WT>" not in page and not (out / "shifts.csv").exists()
    figures = [*out.glob("figures/*.svg"), *out.glob("recordings/a.npz/figures/*.svg")]
    assert len(figures) == 5 and all(ElementTree.parse(path) for path in figures)
    assert (
        "no column 'genotyp'"
        in cli("cohort", "abr-mouse", table, "--by", "genotyp", "--out", out).err
    )


def test_rows_describe_the_animals_of_a_file(tmp_path, save_series, rows):
    save_series(tmp_path / "cage.npz", {"m1": 20, "m2": 50, "m3": 30})
    (table := tmp_path / "study.csv").write_text("file,subject,sex\ncage.npz,M2,f\ncage.npz,m1,m\n")
    done = run_cohort("abr-mouse", [table], tmp_path / "out", reports=False)
    found = [
        (r["subject"], r["sex"], r["threshold"]) for r in rows(tmp_path / "out/thresholds.csv")
    ]
    assert found == [("m1", "m", "20.0"), ("M2", "f", "50.0"), ("m3", "", "30.0")]
    assert "subject m3" in done.warnings[0]
    assert {row["sex"] for row in rows(tmp_path / "out/results.csv")} == {"m", "f", ""}


def test_shifts_start_at_the_first_visit(tmp_path, save_series, rows):
    for day, threshold in (10, 40), (2, 20), (30, 99):
        save_series(tmp_path / f"{day}.npz", {"": threshold})
    lines = "".join(f"{day}.npz,m1,day {day}\n" for day in (10, 2, 30))
    (table := tmp_path / "study.csv").write_text("file,subject,visit\n" + lines)
    run_cohort("abr-mouse", [table], tmp_path / "out", reports=False)
    found = [
        (row["visit"], row["shift"], row["bound"]) for row in rows(tmp_path / "out/shifts.csv")
    ]
    assert found == [("day 10", "20.0", ""), ("day 30", "60.0", "at least")]


def test_the_tables_come_before_any_drawing(tmp_path, save_series):
    out, seen = tmp_path / "out", []

    def drawing(part):
        seen.append(((out / "thresholds.csv").exists(), len(list(out.rglob("*.html")))))

    run_cohort("abr-mouse", [save_series(tmp_path / "a.npz", {"": 20})], out, drawing=drawing)
    assert seen == [(True, 0), (True, 2)]


@pytest.mark.parametrize("cluster", [False, True])
def test_a_dead_worker_costs_one_task(cluster):
    def work(task):
        return os._exit(1) if task == 3 else task * 2

    def outcomes(address):
        with workers(2, address) as each:
            return {
                name: cause or value for name, value, cause in each(work, {n: n for n in range(7)})
            }

    if cluster:
        dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
        local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
        with (
            dask.config.set({"distributed.scheduler.allowed-failures": 0}),
            distributed.LocalCluster(n_workers=1, silence_logs=50, **local) as started,
        ):
            found = outcomes(started.scheduler_address)
    else:
        found = outcomes(None)
    assert "died" in found.pop(3)
    assert found == {n: 2 * n for n in (0, 1, 2, 4, 5, 6)}


def test_the_table_names_a_recording_whose_worker_was_killed(tmp_path, save_series, rows):
    plugin = """
        import os, signal, sweepgraph

        class Fatal(sweepgraph.Node):
            name = "fatal"

            def process(self, sweeps):
                if self.condition["subject"] == "doomed":
                    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
                self.report(seen=1)

        @sweepgraph.hookimpl
        def register(registry):
            registry.add(Fatal)
    """
    (tmp_path / "fatal.py").write_text(textwrap.dedent(plugin))
    (info := tmp_path / "fatal-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: fatal\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[sweepgraph]\nfatal = fatal\n")
    (tmp_path / "g.yaml").write_text("nodes: {s: {type: recording}, f: {type: fatal, input: s}}")
    files = [save_series(tmp_path / f"{name}.npz", {name: 20}) for name in ("a", "doomed", "z")]
    command = [sys.executable, "-m", "sweepgraph", "cohort", "g.yaml", *files, "--out", "out"]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([*command, "--jobs", "2", "--tables-only"], cwd=tmp_path, env=env, check=True)
    errors = {row["recording"]: row["error"] for row in rows(tmp_path / "out/results.csv")}
    assert "died" in errors.pop("doomed.npz") and errors == {"a.npz": "", "z.npz": ""}


def test_a_report_of_many_series_stays_small(monkeypatch):
    from sweepgraph_reports import page

    monkeypatch.setattr(page, "_ROOM", 1e5)
    data = np.random.default_rng(0).normal(0, 1e-6, (60, 200))
    labels = {"subject": np.arange(60) // 3, "level": np.arange(60) % 3}
    result = sweepgraph.run("abr-mouse", sweepgraph.Sweeps(data, 20000, labels=labels))
    text = page.Report().render(result)
    assert len(text) < 3e5 and "more panels are left out" in text
