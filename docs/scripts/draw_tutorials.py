"""Draws the pictures of the tutorials and of the review, from the example recordings."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import sweepgraph
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright
from sweepgraph_reports import plot_evidence, plot_waterfall, run_cohort

IMAGES = Path(__file__).parents[1] / "images"
COMMAND = [sys.executable, "-m", "sweepgraph"]


def decisions(result, who, levels, name):
    figure = Figure((9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_waterfall(left, result)
    chosen = [t for t in result.traces_of("evidence") if t.condition["level"] in levels]
    plot_evidence(right, chosen)
    left.set_title(f"Averages of a simulated {who}")
    right.set_title("Evidence as sweeps accrue")
    for ax in left, right:
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / name, dpi=90)


def screenshots(study, page):
    beside = "".join(f'<img src="figures/{n}.svg" height="300">' for n in ("thresholds", "shifts"))
    (study / "both.html").write_text(f'<div style="width: fit-content">{beside}</div>')
    page.goto((study / "both.html").as_uri())
    page.locator("div").screenshot(path=IMAGES / "study.png")
    command = [*COMMAND, "review", study, "--no-browser", "--reviewer", "AB"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().strip())
            for _ in range(2):
                page.keyboard.press("Enter")
                page.wait_for_timeout(2000)
            page.screenshot(path=IMAGES / "review.png")
        finally:
            server.kill()


with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    data = Path(scratch)
    subprocess.run([*COMMAND, "example", data], check=True)
    decisions(sweepgraph.run("abr-mouse", data / "series.npz"), "mouse", (10, 30, 60), "result.png")
    decisions(sweepgraph.run("abr", data / "eeg.edf"), "adult", (0, 20, 40, 60), "notebook.png")
    run_cohort("abr-mouse", [data / "study/study.csv"], data / "out", groups=["group"])
    only_here = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[only_here])
    screenshots(data / "out", browser.new_page(viewport={"width": 1366, "height": 768}))
