"""A study of 1,000 simulated series: the time and memory of its tables, and the review's speed.

The tables are timed against a fresh import of scipy.signal. The review needs Chromium.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

COMMAND = [sys.executable, "-m", "sweepgraph"]


def write_study(folder, recordings, series):
    """Each series has 13 levels of 244 samples, as a usual rig for mice saves them."""
    folder.mkdir()
    rng, times = np.random.default_rng(0), np.arange(244) / 24414
    level = np.tile(np.arange(20.0, 85, 5), series)
    frequency = np.repeat(4000 * 2 ** (np.arange(series) / 2), 13)
    late = times - 1.5e-3 - 8e-6 * (80 - level[:, None])
    wave = np.cos(2e3 * np.pi * late) * np.exp(-(((late - 1.5e-3) / 2e-3) ** 4))
    lines = ["file,subject,group"]
    for n in range(recordings):
        size = np.maximum(level - np.repeat(rng.uniform(20, 60, series), 13), 0)[:, None] / 20
        data = (size * wave + rng.normal(0, 0.3, wave.shape)) * 1e-6
        labels = {"level": level, "frequency": frequency, "averages": np.full(len(level), 512)}
        np.savez(folder / f"{n}.npz", sweeps=data, sfreq=24414, tmin=0, **labels)
        lines.append(f"{n}.npz,m{n},{'AB'[n % 2]}")
    (folder / "study.csv").write_text("\n".join(lines))
    return folder / "study.csv"


def measured(command):
    """The CPU seconds and the peak megabytes of a command."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def tables(scratch):
    print(
        "| Recordings × series | Seconds | Imports of scipy.signal | Peak MB |\n|---|---|---|---|"
    )
    for recordings, series in (20, 5), (1000, 1), (200, 5):
        table = write_study(scratch / f"{recordings}", recordings, series)
        importing = [sys.executable, "-c", "import scipy.signal"]
        unit = statistics.median(measured(importing)[0] for _ in range(3))
        options = ["--by", "group", "--out", out := table.with_name("out"), "--tables-only"]
        seconds, peak = measured([*COMMAND, "cohort", "abr-mouse", table, *options])
        print(f"| {recordings} × {series} | {seconds:.1f} | {seconds / unit:.1f} | {peak:.0f} |")
    return out


def review(folder):
    command = [*COMMAND, "review", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            with sync_playwright() as playwright:
                only_here = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
                path = shutil.which("chromium")
                page = playwright.chromium.launch(executable_path=path, args=[only_here]).new_page()
                start = time.perf_counter()
                page.goto(address)
                page.wait_for_selector("polyline")
                print(f"\nThe page opens in {time.perf_counter() - start:.2f} s.")
                for key, what in (
                    ("n", "The next series shows"),
                    ("Enter", "Saving and going on ends"),
                ):
                    times = sorted(keystroke(page, key) for _ in range(30))
                    print(f"{what} in {times[15]:.0f} ms (median), and {times[-1]:.0f} ms at most.")
        finally:
            server.kill()


def keystroke(page, key):
    """The milliseconds from a key to the drawing of the next series, after a pause to look."""
    time.sleep(1)
    return page.evaluate(
        """async (key) => {
            const start = performance.now();
            document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
            await queue;
            await new Promise(requestAnimationFrame);
            return performance.now() - start;
        }""",
        key,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        review(tables(Path(scratch)))
