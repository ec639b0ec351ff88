"""The studies in ../shared/faults, and their tables however a spreadsheet saves them."""

import csv
import datetime
import shutil

import openpyxl
import pytest
from sweepgraph_reports import run_cohort

VISITS = "day_first month_first month_name bl minus_day d_minus hours_weeks age prior"


@pytest.fixture(scope="module")
def folder(shared, tmp_path_factory):
    """Its studies share their recordings, and so need to run them only once."""
    copy = tmp_path_factory.mktemp("faults") / "studies"
    shutil.copytree(shared("faults/studies"), copy, copy_function=shutil.copyfile).chmod(0o755)
    return copy


@pytest.fixture
def study(folder, rows):
    def run(table, groups=("group",)):
        done = run_cohort(
            "abr-mouse", [folder / table], folder / "out", groups=groups, reports=False
        )
        found = {path.stem: rows(path) for path in (folder / "out").glob("*.csv")}
        shifts = [float(row["shift"]) for row in found.get("shifts", ())]
        return shifts, found, " ".join(done.design + done.warnings)

    return run


@pytest.mark.parametrize(
    ("name", "word"),
    [
        *((name, "Baseline") for name in f"control filename ear_spelling {VISITS}".split()),
        ("typo", "m2 would be in two groups"),
        ("row_id", "2 animals"),
        ("mouse_hash", "2 animals"),
        ("merged", "filled down"),
        ("lost_zeros", "'7' is taken as '007'"),
    ],
)
def test_two_shifts_of_40_db(study, name, word):
    shifts, found, said = study(f"{name}.csv")
    assert shifts == [40, 40] and word in said
    assert [(row["group"], row["n"]) for row in found["groups"]] == [("noise", "2")] * 2


@pytest.mark.parametrize(
    ("name", "means", "word"),
    [
        ("same_numbers", [(None, "2", "25.0"), (None, "2", "65.0")], "recur"),
        ("cages", [(None, "4", "45.0")], "recur"),
        ("frequency", [("8000.0", "2", "25.0"), ("32000.0", "2", "65.0")], "no shifts"),
        ("freq_khz", [("8000.0", "2", "25.0"), ("32000.0", "2", "65.0")], "no shifts"),
        ("side", [(None, "2", "45.0")], "no shifts"),
    ],
)
def test_no_shift(study, name, means, word):
    shifts, found, said = study(f"{name}.csv")
    assert [(row.get("frequency"), row["n"], row["mean"]) for row in found["groups"]] == means
    assert not shifts and word in said


def test_biosig_exports_are_recordings(folder, tmp_path):
    files = [folder / "biosig" / f"{ear}.txt" for ear in ("left", "right")]
    assert len(run_cohort("abr-mouse", files, tmp_path, reports=False).finished) == 2


def test_a_review_names_frequencies_as_people_do(folder, tmp_path, rows):
    shutil.copy(folder / "review/review.csv", tmp_path)
    done = run_cohort("abr-mouse", [folder / "two_frequencies.csv"], tmp_path, reports=False)
    assert [row["reviewed_threshold"] for row in rows(tmp_path / "thresholds.csv")] == ["30.0"] * 2
    assert not done.warnings


def test_a_workbook_gives_what_its_csv_does(folder, study):
    lines = [["Noise study"], [], ["Mouse #", "Group", "Test date", "File name"]]
    for mouse, files in (7, "ab"), (8, "cd"):
        lines.append([mouse, "noise" if mouse == 7 else None, datetime.date(2024, 2, 28), files[0]])
        lines.append([None, None, datetime.date(2024, 3, 13), f"{files[1]}.CSV"])
    book = openpyxl.Workbook()
    book.active.append(["Notes", "on", "the", "rig"])
    sheet = book.create_sheet("mice")
    for line in lines:
        sheet.append(line)
    for cells in "A1:D1", "A4:A5", "A6:A7", "B4:B7":
        sheet.merge_cells(cells)
    book.save(folder / "saved.xlsx")
    with (folder / "saved.csv").open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows(lines)
    (shifts, tables, said), (_, same, _) = study("saved.xlsx"), study("saved.csv")
    assert (shifts, tables) == ([40, 40], same) and "Only 'mice' is read" in said


def test_a_table_with_a_column_of_files_for_each_visit_is_refused(cli, folder):
    (table := folder / "wide.csv").write_text("mouse,pre,post\nm1,a.csv,b.csv\nm2,c.csv,d.csv\n")
    ran = cli("cohort", "abr-mouse", table, "--out", folder / "wide")
    assert ran.code == 2 and "lists files under pre, post" in ran.err


def test_the_design_is_stated_or_asked_for_before_the_run(cli, folder):
    text = (folder / "control.csv").read_text()
    (table := folder / "vague.csv").write_text(
        text.replace("before", "4/3/24").replace("after", "3/4/24")
    )
    command = (
        "cohort",
        "abr-mouse",
        table,
        "--by",
        "group",
        "--tables-only",
        "--out",
        folder / "vague",
    )
    ran = cli(*command)
    assert ran.code == 2 and "--baseline" in ran.err and not (folder / "vague").exists()
    ran = cli(*command, "--baseline", "4/3/24", "--animal", "Subject", "--visit", "session")
    design = ran.out.partition("Tables:")[0]
    assert all(
        words in design
        for words in ("'subject'", "noise (n = 2)", "4/3/24, 3/4/24", "Baseline: 4/3/24")
    )


@pytest.mark.parametrize("name", ["files", "named"])
def test_the_headers_name_one_mouse_and_its_ears(study, name):
    shifts, found, said = study(f"biosig/{name}.csv", groups=())
    assert [row["ear"] for row in found["thresholds"]] == ["left", "right"]
    assert not shifts and "1 animal" in said and "repeats" not in said
