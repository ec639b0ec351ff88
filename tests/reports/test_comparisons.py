"""Groups compared: against closed forms, and where there is nothing to find."""

import html
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sweepgraph_reports import run_cohort
from sweepgraph_reports.study.statistics import Sample, compare, holm

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/comparisons.py"))
# Each mouse's thresholds: before and after, in the left ear and the right. 99 is no response.
MICE = {
    ("sham", "a"): (20, 20, 30, 20),
    ("sham", "b"): (30, 20, 20, 40),
    ("sham", "c"): (20, 30, 20, 20),
    ("noise", "d"): (20, 20, 99, 99),
    ("noise", "e"): (30, 20, 99, 40),
    ("noise", "f"): (30, 30, 40, 99),
}


@pytest.fixture(scope="module")
def out(tmp_path_factory, save_series):
    folder, lines = tmp_path_factory.mktemp("compared"), ["file,group,mouse,visit,ear"]
    for (group, mouse), found in MICE.items():
        for threshold, rest in zip(found, ["pre,L", "pre,R", "post,L", "post,R"], strict=True):
            save_series(folder / f"{len(lines)}.npz", {"": threshold}, (32000,))
            lines.append(f"{len(lines)}.npz,{group},{mouse},{rest}")
    (folder / "study.csv").write_text("\n".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweepgraph_reports.study.own_reports.write", lambda task: None)
        run_cohort(
            "abr-mouse",
            [folder / "study.csv"],
            folder / "out",
            groups=["group"],
            error_bars="sd",
            band=["250 Hz", "3 kHz"],
        )
    return folder / "out"


def welch(one, other):
    parts = [np.var(own, ddof=1) / len(own) for own in (one, other)]
    freedom = sum(parts) ** 2 / (parts[0] ** 2 / (len(one) - 1) + parts[1] ** 2 / (len(other) - 1))
    difference, error, t = np.mean(one) - np.mean(other), sum(parts) ** 0.5, scipy.stats.t(freedom)
    margin = t.ppf(0.975) * error
    return difference, difference - margin, difference + margin, 2 * t.sf(abs(difference) / error)


def test_differences_and_intervals_equal_the_closed_form(out):
    levels = np.minimum(list(MICE.values()), 80).reshape(6, 2, 2).mean(axis=2)
    waves = pd.read_csv(out / "waves.csv").query("wave == 'I' and level == 80 and visit == 'post'")
    sizes = waves.fillna({"final_amplitude": 0}).groupby("mouse").final_amplitude.mean().to_numpy()
    table = pd.read_csv(out / "comparisons.csv").set_index(["measure", "visit"])
    for key, own in {
        ("threshold", "pre"): levels[:, 0],
        ("threshold", "post"): levels[:, 1],
        ("shift", "post"): levels[:, 1] - levels[:, 0],
        ("wave_i_amplitude", "post"): sizes,
    }.items():
        found = table.loc[key, ["difference", "lower_95", "upper_95", "p"]].tolist()
        assert found == pytest.approx(welch(own[3:], own[:3]), rel=1e-9, abs=0)
    post = table.loc["threshold", "post"]
    assert post[["group", "reference", "frequency", "bound", "n"]].tolist() == [
        "noise",
        "sham",
        32000,
        "at least",
        3,
    ]
    assert post.p_adjusted == pytest.approx(2 * post.p)


def test_deaf_ears_count_in_the_tables_and_on_the_page(out):
    row = pd.read_csv(out / "groups.csv").iloc[-1]
    assert row[["n", "mean", "sd", "sem"]].tolist() == pytest.approx(
        [3, 200 / 3, 11.547, 20 / 3], 1e-4
    )
    wide = pd.read_csv(out / "prism.csv").set_index(["measure", "unit"]).iloc[:, 3:]
    assert wide.loc[[("shift", "dB")]].iloc[0].tolist() == [5, 5, -5, 60, 35, 30]
    assert 1 < wide.loc[[("wave_i_latency", "ms")]].iloc[-1]["sham: a"] < 2
    page = html.unescape(re.sub("<[^>]*>", "", (out / "index.html").read_text("utf-8")))
    for words in (
        "in noise, from pre to post (3 animals): at least 42 dB at 32 kHz",
        "Baseline: pre",
        "band from 250 Hz to 3 kHz",
        "Welch's t-test",
        "means ± SD",
        "24 recordings (1.npz",
    ):
        assert words in page
    for figure in out.glob("figures/*.svg"):
        assert "noise (n = " in figure.read_text("utf-8") and "#d55e00" in figure.read_text("utf-8")


def test_holm_and_groups_without_spread():
    assert holm([0.01, 0.04, np.nan, 0.03, 0.005]) == pytest.approx(
        [0.03, 0.06, np.nan, 0.06, 0.02], nan_ok=True
    )
    one, other = (Sample({f"{level} {m}": [level] for m in "abc"}) for level in (25.0, 20.0))
    # Of the 20 ways to split six mice, two are as extreme.
    assert compare(one, other).p == pytest.approx(0.1)


def test_groups_that_are_both_deaf_are_not_tested(understand):
    rows = (f"{20 + m},{g}{m},{g},pre|NR,{g}{m},{g},post" for g in "xy" for m in range(3))
    found = understand("|".join(["mouse,group,visit", *rows])).comparisons
    assert [np.isnan(row.p_adjusted) for row in found] == [False, True, True]


def test_studies_with_no_true_difference():
    """Welch's test alone fails here: three ears at the top level have no spread."""
    rates = BENCHMARK["rates"](np.random.default_rng(0), (3, 10), 1, 20, 8, 0.7, 300)
    assert max(rates) <= 0.05
