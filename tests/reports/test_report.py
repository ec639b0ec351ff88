"""The report and the table, in a real browser where there is one."""

import base64
import csv
import html.parser
import os
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import sweepgraph
from matplotlib.figure import Figure
from sweepgraph import Condition, Result, Threshold
from sweepgraph.testing import example_sweeps
from sweepgraph_reports import Plot, plot_audiogram

MARKUP, FORMULA = "<b>x</b>", "=1+$A$1"


class Page(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    sweeps, out = example_sweeps(), tmp_path_factory.mktemp("report")
    labels = {**sweeps.labels, "stimulus": np.full(len(sweeps), FORMULA)}
    sweeps = sweeps.replace(channels=(MARKUP,), labels=labels)
    sweepgraph.run("abr", sweeps, out=out, details={"subject": "@<i>007</i>"})
    return out


def browse(path, profile):
    """The page as Chromium builds it, and the lines of its console."""
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is absent")
    off = "gpu", "quic", "background-networking", "component-update", "sync"
    flags = ["--headless", "--no-first-run", "--enable-logging=stderr", "--dump-dom"]
    flags += [f"--disable-{feature}" for feature in off]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={profile}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    ran = subprocess.run(
        [browser, *flags, path.as_uri()], capture_output=True, text=True, check=True, timeout=120
    )
    return Page(ran.stdout), [line for line in ran.stderr.splitlines() if "CONSOLE" in line]


def test_in_a_browser_the_report_asks_for_nothing_and_names_stay_text(saved, tmp_path):
    page, console = browse(saved / "report.html", tmp_path / "profile")
    assert console == []
    assert MARKUP in page.text and "@<i>007</i>" in page.text
    assert not page.tags & {"b", "i", "script"}
    assert all(link.startswith("data:") for link in page.links)
    # The page's policy turns any request into an error in the console, as this one shows.
    asking = tmp_path / "asking.html"
    source = (saved / "report.html").read_text("utf-8")
    asking.write_text(source.replace("<footer>", '<img src="a.png"><footer>'), "utf-8")
    assert browse(asking, tmp_path / "profile")[1]


def test_the_answer_comes_first_and_every_plot_is_drawn(saved):
    page = Page((saved / "report.html").read_text("utf-8"))
    parts = "60 dB", "Averages", "Evidence as sweeps accrue", "Single sweeps", "Provenance"
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert "failed" not in page.text
    pictures = [link.split(",")[1] for link in page.links if "svg" in link[:20]]
    assert len(pictures) >= 4
    assert all(ElementTree.fromstring(base64.b64decode(p)).tag.endswith("svg") for p in pictures)


def test_the_table_is_tidy_and_holds_no_formula(saved):
    with (saved / "results.csv").open(encoding="utf-8", newline="") as file:
        quiet, loud = csv.DictReader(file)
    assert (loud["level"], loud["decision"], loud["threshold"]) == ("60.0", "present", "60.0")
    assert (quiet["stimulus"], quiet["detail_subject"]) == (f"'{FORMULA}", "'@<i>007</i>")


def test_the_audiogram_keeps_to_the_conventions():
    levels = {("right", 1000): 20.0, ("right", 4000): 40.0, ("left", 1000): 30.0}
    found = [Threshold(Condition({"ear": e, "frequency": f}), v) for (e, f), v in levels.items()]
    plot_audiogram(ax := Figure().add_subplot(), Result("test", thresholds=found))
    right, left = ax.lines
    assert ax.yaxis_inverted()
    assert (right.get_marker(), list(right.get_ydata()), left.get_marker()) == ("o", [20, 40], "x")
    (red, _, blue), (other_red, _, other_blue) = (
        bytes.fromhex(line.get_color()[1:]) for line in ax.lines
    )
    assert red > 2 * blue and other_blue > 2 * other_red


def test_a_plugin_adds_a_plot_and_a_broken_one_costs_no_other(tmp_path):
    class Mine(Plot):
        name, title = "mine", "My plot"

        def panels(self, result):
            yield "a line", lambda ax: ax.plot([0, 1])

    class Broken(Mine):
        name, order = "broken", 1

        def panels(self, result):
            yield "", lambda ax: 1 / 0

    sweepgraph.get_registry().add(Mine, Broken)
    Result("test").save(tmp_path)
    text = Page((tmp_path / "report.html").read_text("utf-8")).text
    assert "A line" in text and "the plot 'broken' failed: ZeroDivisionError" in text
