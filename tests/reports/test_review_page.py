"""The review page in a real browser, against the real command."""

import csv
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
import sweepgraph


@contextmanager
def reviewing(folder):
    command = [
        sys.executable,
        "-m",
        "sweepgraph",
        "review",
        folder,
        "--no-browser",
        "--reviewer",
        "a",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server, server.stdout.readline().strip()
        finally:
            server.kill()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is absent")
    with sync_playwright() as playwright:
        only_here = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[only_here, "--disable-quic"])


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("pageerror", errors.append)
    yield page
    page.close()
    assert errors == []


def press(page, *keys, until="All saved"):
    for key in keys:
        page.keyboard.press(key)
    page.get_by_role("status").filter(has_text=until).wait_for(timeout=20_000)


def test_a_study_is_reviewed_from_the_keyboard(chinchilla, page, rows):
    with reviewing(chinchilla) as (server, address):
        assert address.startswith("http://127.0.0.1:")
        page.goto(address)
        press(page)
        assert "doubtful" in page.locator("#list li").first.inner_text()
        press(page, *["Enter"] * 6)
        recording, frequency = re.search(
            r"recording: (.*?),.*frequency: ([\d.]+)", page.inner_text("#about")
        ).groups()
        press(page, "ArrowDown", "ArrowDown", "u", "1", "ArrowRight", "f", "Escape", "Enter", "x")
        page.keyboard.type("<b>1</b> moved")
        press(page, "Enter")
        page.get_by_text("excluded: <b>1</b> moved").wait_for()
        press(page, "n", "0", *["Enter"] * 33)
        page.reload()
        press(page)
        assert page.inner_text("#count") == "All 40 done"
        server.terminate()
        assert server.wait(60) == 0

    def own(name):
        found = rows(chinchilla / name)
        return [r for r in found if (r["recording"], r["frequency"]) == (recording, frequency)]

    (series,), first = own("thresholds.csv"), [r for r in own("waves.csv") if r["wave"] == "I"]
    lower = max(db for r in first if (db := float(r["level"])) < float(series["threshold"]))
    assert float(series["reviewed_threshold"]) == pytest.approx(lower)
    for row in first[-2:]:
        assert float(row["reviewed_latency"]) > float(row["latency"]) + 2e-4
    counts = [row["review"] for row in rows(chinchilla / "thresholds.csv")]
    assert [counts.count(word) for word in ("accepted", "excluded", "no response")] == [37, 1, 1]
    assert "with reviewed values" in (chinchilla / "index.html").read_text("utf-8")


def test_what_was_confirmed_outlives_a_killed_server(chinchilla, page, rows):
    with reviewing(chinchilla) as (server, address):
        page.goto(address)
        press(page, "Enter", "Enter")
        for _ in range(30):
            page.keyboard.press("Enter")
        time.sleep(0.05)
        server.kill()
        server.wait()
        press(page, "Enter", until="Not saved")
    confirmed = int(page.inner_text("#count").split()[0])
    assert 2 <= confirmed <= len(rows(chinchilla / "review.csv")) <= confirmed + 1


def test_half_an_answer_confirms_nothing(chinchilla, page):
    with reviewing(chinchilla) as (_, address):
        page.goto(address)
        press(page)
        before = page.inner_text("#count"), page.inner_text("#title")
        page.route("**/series/*", lambda route: route.fulfill(body='{"work": {"opin'))
        press(page, "Enter", until="Not saved")
        assert (page.inner_text("#count"), page.inner_text("#title")) == before


def test_the_mouse_and_blind_mode(chinchilla, page, rows):
    with reviewing(chinchilla) as (_, address):
        page.goto(address)
        press(page)
        page.get_by_text("Q358 · before · 4000 Hz").click()
        press(page)
        peak = "circle[data-wave={}][data-row='0']:not([data-trough])"
        one, two = (page.locator(peak.format(wave)) for wave in ("i", "ii"))
        place = two.get_attribute("cx")
        one.drag_to(two)
        press(page)
        assert float(one.get_attribute("cx")) == pytest.approx(float(place), abs=1)
        page.get_by_role("button", name="Remove the mark").click()
        page.get_by_role("button", name="Back to the threshold").click()
        page.locator("svg text", has_text=re.compile(r"^39\.9$")).click()
        press(page)
        assert one.count() == 0
        threshold, wave = rows(chinchilla / "review.csv")
        assert (round(float(threshold["threshold"])), wave["review"]) == (40, "removed")
        press(page, "b")
        assert not re.search(r"Q3\d\d|before|Computed:|present", page.inner_text("body"))


def test_a_locked_table_and_a_disagreement(tmp_path, page, rows):
    folder = tmp_path / "run"
    sweepgraph.run("dpoae", max_sweeps=10).save(folder, writers=False)
    (folder / "thresholds.csv").mkdir()  # As a table that Excel holds, it cannot be replaced.
    with reviewing(folder) as (_, address):
        page.goto(address)
        press(page)
        assert page.locator("svg polyline").count() == 2 and page.locator("#waves").is_hidden()
        press(page, "ArrowUp", until="Tables not up to date")
        assert "thresholds.csv" in page.inner_text("#behind")
        (folder / "thresholds.csv").rmdir()
        press(page)
        (said,) = (row for row in rows(folder / "thresholds.csv") if row["review"])
        with (folder / "review.csv").open("a", newline="") as file:
            first = rows(folder / "review.csv")[0]
            csv.writer(file).writerow((first | {"reviewer": "b", "threshold": "5"}).values())
        press(page, "d")
        assert page.locator("#list li").count() == 1 and "b: 5" in page.inner_text("#answer")
        press(page, "Enter", until="Not saved")
        press(page, "0")
    assert said["reviewer"] == "a"
    assert [row["reviewer"] for row in rows(folder / "review.csv")] == ["a", "b", "consensus"]


def test_a_trough_is_moved_and_a_renumbering_is_offered_to_others(
    tmp_path, save_series, page, rows
):
    path, out = save_series(tmp_path / "a.npz", {"m1": 50, "m2": 50, "m3": 50}), tmp_path / "out"
    # Its peaks lie at 1.5, 2.5 and 3.5 ms, and the second is given as wave I.
    sweepgraph.run("abr-mouse", path, wave_i=[0.002, 0.003]).save(out, writers=False)

    def final(name):
        found = [
            row for row in rows(out / "waves.csv") if (row["wave"], row["level"]) == ("I", "80.0")
        ]
        return [round(1e3 * float(row[name]), 1) for row in found]

    with reviewing(out) as (_, address):
        page.goto(address)
        press(page, "1")
        assert re.search(r"2\.[45]\d ms, trough [23]\.\d\d ms, [\d.]+ µV", page.inner_text("#hint"))
        press(page, ",")
        assert "Renumber 2 more" in page.inner_text("[data-do=others]")
        press(page, "o", "u")
        assert {row["subject"] for row in rows(out / "review.csv")} == {"m1"}
        press(page, "p", "p", "u", ",", "o", "1", "t", "ArrowRight")
        assert re.search(r"1\.[45]\d ms, trough [23]\.\d\d ms", page.inner_text("#hint"))
        time.sleep(2)
    assert (final("latency"), final("final_latency")) == ([2.5] * 3, [1.5] * 3)
    assert final("final_trough_latency") == [3.0, 2.0, 2.0]
    assert ("I trough", "2") in [(r["wave"], r["review_format"]) for r in rows(out / "review.csv")]
