"""review.csv as people edit it, and the server that writes it."""

import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from sweepgraph_reports import run_cohort
from sweepgraph_reports.review.desk import Desk
from sweepgraph_reports.review.server import make_app

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def study(tmp_path, save_series):
    """Runs a study of four series, and gives its warnings."""
    save_series(tmp_path / "cage.npz", {"m1": 20, "007": 50}, (8000, 11313.7))
    (table := tmp_path / "study.csv").write_text("file,group\ncage.npz,secret\n")
    (tmp_path / "out").mkdir()

    def run(reports=False, **options):
        return run_cohort(
            "abr-mouse", [table], tmp_path / "out", reports=reports, **options
        ).warnings

    return run


class Page:
    def __init__(self, folder, blind=False):
        self.desk = Desk(folder)
        self.client = make_app(self.desk, "key", "ann", blind, lambda: None).test_client()
        self.client.environ_base["HTTP_X_TOKEN"] = "key"

    def get(self, path, **query):
        return self.client.get(path, query_string=query).json

    def save(self, index, opinion, marks=(), version=None, **query):
        version = version or self.get(f"/series/{index}", **query)["version"]
        body = {"version": version, "opinion": opinion, "marks": marks}
        return self.client.post(f"/series/{index}", json=body, query_string=query)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "recording,subject,frequency,threshold,reviewer,reason\ncage.npz,007,11313.7,22.5,A,x",
            "ascii",
        ),
        ("Subject;FREQUENCY;Threshold\r\n7;11314;22,5\r\n;;\r\n", "utf-8-sig"),
        (
            "Our notes\nthreshold\tRecording\tsubject\tfrequency\n22.5 dB\tCAGE\t007\t11313,7",
            "utf-16",
        ),
    ],
)
def test_a_file_edited_by_hand(study, tmp_path, rows, text, encoding):
    (path := tmp_path / "out/review.csv").write_text(text, encoding)
    before = path.read_bytes()
    assert study(overwrite=True) == [] and path.read_bytes() == before
    found = [
        (r["threshold"], r["reviewed_threshold"]) for r in rows(tmp_path / "out/thresholds.csv")
    ]
    assert found == [("50.0", ""), ("50.0", "22.5"), ("20.0", ""), ("20.0", "")]
    assert sum(r["reviewed_threshold"] == "22.5" for r in rows(tmp_path / "out/results.csv")) == 8


def test_rows_that_do_not_fit_are_named_and_kept(study, tmp_path, rows):
    lines = ["subject;frequency;threshold;mine", "m9;8000;-5;a", "m1;;30;b", "m1;8000;loud;c"]
    (path := tmp_path / "out/review.csv").write_text("\n".join(lines))
    none, several, word = study()
    assert ("line 2: no series" in none, "line 3: 2 series" in several, "'loud'" in word) == (
        True,
    ) * 3
    assert not any(row["reviewed_threshold"] for row in rows(tmp_path / "out/thresholds.csv"))
    assert Page(tmp_path / "out").save(0, {"threshold": 40}).status_code == 200
    assert all(line in path.read_text() for line in lines)


def test_an_edit_made_meanwhile_is_not_overwritten(study, tmp_path):
    study()
    page, path = Page(tmp_path / "out"), tmp_path / "out/review.csv"
    version = page.save(0, {"threshold": 40}).json["version"]
    path.write_text(path.read_text().replace(",40,", ",70,"))
    assert page.save(1, {"threshold": 30}).status_code == 200
    assert page.save(0, {"threshold": 60}, version=version).status_code == 409
    assert page.get("/series/0")["work"]["opinion"]["threshold"] == 70
    path.write_text("no heading at all")
    assert page.save(2, {"threshold": 30}).status_code == 400
    assert path.read_text() == "no heading at all"


def test_two_reviewers_and_text_that_stays_text(study, tmp_path, rows):
    study()
    page = Page(tmp_path / "out")
    page.save(0, {"threshold": 40})
    assert page.get("/series/0", reviewer="=bob")["work"]["opinion"] is None
    page.save(0, {"threshold": 50, "reason": "@<i>"}, reviewer="=bob")
    assert "0 alike, 0 within 5 dB, 1 within 10 dB" in page.get("/series")["agreement"][0]
    page.save(1, {"threshold": None, "excluded": True, "reason": "moved"})
    page.save(2, {"threshold": None})
    study(reports=True)
    first, excluded, silent, _ = rows(tmp_path / "out/thresholds.csv")
    assert (first["threshold_by_ann"], first["reviewer"], first["reason"]) == (
        "40",
        "'=bob",
        "'@<i>",
    )
    assert (excluded["review"], silent["review"], silent["final_threshold"]) == (
        "excluded",
        "no response",
        "",
    )
    low, high = rows(tmp_path / "out/groups.csv")
    assert (low["mean_threshold"], low["no_response"], high["series"]) == ("50.0", "1", "1")
    assert "reviewed values" in (tmp_path / "out/index.html").read_text("utf-8")


def test_a_changed_answer_is_to_be_seen_again(study, tmp_path, save_series, rows):
    study()
    page = Page(tmp_path / "out")
    for index in 0, 2:
        page.save(index, {"threshold": 40})
    save_series(tmp_path / "cage.npz", {"m1": 30, "007": 50}, (8000, 11313.7))
    study(overwrite=True)
    found = [(r["reviewed_threshold"], r["review"]) for r in rows(tmp_path / "out/thresholds.csv")]
    assert (found[0], found[2]) == (("40.0", "corrected"), ("40.0", "see again"))
    assert "new run" in page.get("/series/0")["error"]
    page = Page(tmp_path / "out")
    assert page.get("/series")["series"][0]["id"] == 2
    assert page.save(2, {"threshold": 40}).json["status"] == "corrected"


def test_blind_mode_sends_nothing_that_it_hides(study, tmp_path):
    study()
    page = Page(tmp_path / "out", blind=True)
    sent = repr([page.get(path, blind="false") for path in ("/series", "/series/2")])
    words = "secret", "cage", "'m1", "computed", "present", "evidence", "doubt", "waves"
    assert [word for word in words if word in sent] == []
    assert "secret" in repr(Page(tmp_path / "out").get("/series/2"))


def test_nothing_is_shown_or_changed_without_the_token(study, tmp_path):
    study()
    page = Page(tmp_path / "out")
    body = {"version": page.get("/series/0")["version"], "opinion": {"threshold": 1}, "marks": []}
    for headers in {"X-Token": "kez"}, {"Origin": "http://site.invalid"}, {"Host": "site.invalid"}:
        client = page.client.application.test_client()
        headers = {"X-Token": "key"} | headers
        assert client.get("/series", headers=headers).status_code == 403
        assert client.post("/series/0", json=body, headers=headers).status_code == 403
    assert [page.client.get(path).status_code for path in ("/", "/?token=é", "/?token=key")] == [
        403,
        403,
        200,
    ]
    assert (
        page.client.get("/../study.csv").status_code
        == page.client.get("/series/4").status_code
        == 404
    )
    assert not (tmp_path / "out/review.csv").exists()
    inside = tmp_path / "out/recordings/cage.npz"
    with suppress(OSError):
        inside.symlink_to(inside.rename(tmp_path / "elsewhere"))
    if not inside.is_symlink():
        pytest.skip("its last check needs a symbolic link, as Unix lets everyone make")
    assert "outside" in Page(tmp_path / "out").get("/series/0")["error"]


def test_a_result_of_the_first_release_with_a_stored_review(tmp_path, rows):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "run")
    assert len(Page(folder).get("/series/0")["rows"][0]["curves"]["mean"]) == 44
    shutil.copy(STORED / "review-1" / "review.csv", folder)
    before = (folder / "result.json").read_bytes()
    Desk(folder).publish(everything=True)
    (found,), (wave,) = rows(folder / "thresholds.csv"), rows(folder / "waves.csv")[1:]
    assert (found["threshold"], found["reviewed_threshold"], found["reason"]) == (
        "60.0",
        "0.0",
        "faint",
    )
    assert (wave["wave"], float(wave["reviewed_latency"])) == ("V", pytest.approx(0.006))
    assert (folder / "result.json").read_bytes() == before
    sweepgraph.run(folder / "graph.yaml", folder / "sweeps.npz", out=folder, overwrite=True)
    assert rows(folder / "thresholds.csv")[0]["reviewed_threshold"] == "0.0"
    assert "reviewed</span>: <strong>0 dB" in (folder / "report.html").read_text("utf-8")


def test_a_cohort_of_the_first_release(tmp_path):
    shutil.copytree(STORED / "format-1", tmp_path / "recordings" / "one.npz")
    (tmp_path / "cohort.json").write_text('{"format": 1, "graph": {"name": "stored"}}')
    assert Page(tmp_path).save(0, {"threshold": 60}).json["status"] == "accepted"


@pytest.mark.parametrize(("cell", "warnings"), [("none", 0), ("NA", 1), ("", 1)])
def test_a_vague_no_response_is_named(study, tmp_path, rows, cell, warnings):
    (tmp_path / "out/review.csv").write_text(f"subject,frequency,threshold\nm1,8000,{cell}\n")
    assert sum("taken as no response" in text for text in study()) == warnings
    assert "no response" in {row["review"] for row in rows(tmp_path / "out/thresholds.csv")}


def test_a_disagreement_shows_until_it_is_settled(study, tmp_path, rows):
    study()
    out, page = tmp_path / "out", Page(tmp_path / "out")
    for index, answers in enumerate([(40, 60), (50, 50), (20, 20)]):
        for who, level in zip(("ann", "bob"), answers, strict=True):
            marks = [("i", 80, 1.5e-3 if who == "ann" else 2.5e-3)] if index == 2 else []
            page.save(index, {"threshold": level}, marks, reviewer=who)
    assert "disagree on 2 series" in study()[0]
    assert [row["review"] for row in rows(out / "thresholds.csv")] == [
        "disputed",
        "accepted",
        "disputed",
        "",
    ]
    assert "ann 1.50 ms, bob 2.50 ms" in rows(out / "disagreements.csv")[1]["waves"]
    assert {row["id"] for row in page.get("/series", reviewer="consensus")["series"]} == {0, 2}
    assert page.get("/series/0", reviewer="consensus")["answers"] == ["ann: 40", "bob: 60"]
    page.save(0, {"threshold": 30}, reviewer="consensus")
    page.save(2, {"threshold": 20}, [("i", 80, 1.6e-3)], reviewer="consensus")
    page.save(0, {"threshold": 70}, reviewer="bob")
    assert study() == []
    assert [(r["final_threshold"], r["review"]) for r in rows(out / "disagreements.csv")] == [
        ("30.0", "settled"),
        ("20.0", "settled"),
    ]
    (moved,) = (row for row in rows(out / "waves.csv") if row["review"] == "moved")
    assert float(moved["final_latency"]) == pytest.approx(1.6e-3)


def test_a_stored_study_opens_and_its_recordings_report_follows_the_review(
    tmp_path, rows, monkeypatch
):
    monkeypatch.setattr("sweepgraph_reports.study.summary._figures", lambda findings: [])
    monkeypatch.setattr("sweepgraph_reports.page.plots", lambda: [])
    folder = shutil.copytree(STORED / "study-2", tmp_path / "study")
    page, own = Page(folder), folder / "recordings/m1.npz"
    (own / "report.html").write_text("as it was drawn before the review")
    for level, words in (60, "60 dB (corrected, by ann)"), (40, "40 dB (accepted, by ann)"):
        page.save(0, {"threshold": level})
        assert page.desk.publish(everything=True)
        assert words in (own / "report.html").read_text("utf-8")
        assert float(rows(own / "thresholds.csv")[0]["final_threshold"]) == level
    page.save(0, {"threshold": 40}, reviewer="bob")
    assert page.desk.publish(everything=True)
    assert "(accepted, by bob)" in (own / "report.html").read_text("utf-8")
    released = (
        "group stimulus animals animals_in_mean mean_threshold lower_95 upper_95 series "
        "no_response at_lowest_level mean_at_least"
    )
    assert [
        name for name in rows(folder / "groups.csv")[0] if name in released.split()
    ] == released.split()


def test_a_stored_review_with_a_trough(tmp_path, rows):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "run")
    shutil.copy(STORED / "review-2" / "review.csv", folder)
    Desk(folder).publish(everything=False)
    wave = rows(folder / "waves.csv")[-1]
    average = sweepgraph.Result.load(folder).traces_of("average")[-1].data
    peak, trough = np.interp([0.006, 0.00825], average["times"], average["mean"][0])
    assert float(wave["final_trough_latency"]) == 0.00825
    assert float(wave["final_amplitude"]) == pytest.approx(peak - trough)
