"""A workbook gives the rows that its sheet would give as CSV."""

import datetime
import zipfile

import openpyxl
import pytest
from sweepgraph import InputError, read_rows, read_table


def workbook(path, change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


def rewritten(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    parts["xl/worksheets/sheet1.xml"] = change(parts["xl/worksheets/sheet1.xml"])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return path


def test_a_title_dates_merged_cells_and_formats(tmp_path):
    def style(book):
        for cells in "A1:XFD1", "B4:B1048576":
            book["mice"].merged_cells.add(cells)
        for cell, form in {"C4": "000", "E4": '0.0" kHz"', "E5": "0%", "C5": "0.00"}.items():
            book["mice"][cell].number_format = form

    rows = [
        ["Noise study"],
        [],
        ["File", "Group", "Mouse", "Date", "Tone"],
        [" a.csv\xa0", "KO", 7, datetime.date(2025, 2, 28), 8],
        ["b.csv", None, 0.1 + 0.2, datetime.datetime(2025, 3, 13, 9, 30), 0.07],
        [],
        ["c.csv", None, True],
    ]
    path = workbook(tmp_path / "study.xlsx", style, mice=rows)
    assert list(read_rows(path)) == [
        (1, ["Noise study", "", "", "", ""]),
        (3, rows[2]),
        (4, ["a.csv", "KO", "007", "2025-02-28", "8 kHz"]),
        (5, ["b.csv", "KO", "0.3", "2025-03-13 09:30:00", "7%"]),
        (7, ["c.csv", "KO", "TRUE", "", ""]),
    ]
    assert [row["file"] for row in read_table(path, ["file"])] == ["a.csv", "b.csv", "c.csv"]
    assert list(read_rows(path.rename(tmp_path / "misnamed.csv")))[1] == (3, rows[2])


def test_sheets_that_are_left_unread_are_named(tmp_path):
    def hide(book):
        book.active, book["old"].sheet_state = 1, "hidden"

    sheets = {"old": [["file"], ["x"]], "notes": [["a", "b"]], "mice": [["file"], ["y"]], "no": []}
    path, told = workbook(tmp_path / "study.xlsx", hide, **sheets), []
    assert list(read_rows(path, warn=told.append)) == [(1, ["a", "b"])]
    assert read_table(path, ["file"], warn=told.append) == [{"file": "y"}]
    assert told[1] == "has several sheets. Only 'mice' is read, and not 'notes', 'old'"
    assert list(read_rows(path, sheet="old"))[1] == (2, ["x"])
    with pytest.raises(InputError, match="Did you mean 'mice'"):
        list(read_rows(path, sheet="Mice"))


def test_a_formula_gives_its_value_or_is_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", one=[["level"], ["=70+10"]])
    with pytest.raises(InputError, match="formula in A2"):
        read_table(path, ["level"])
    rewritten(path, lambda xml: xml.replace(b"</f>", b"</f><v>80</v>").replace(b"A1:A2", b"A1"))
    assert read_table(path, ["level"]) == [{"level": "80"}]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * 2**21, "unpacks to 2 MiB"),
        (lambda xml: xml.replace(b'<row r="1"', b'<row r="9999"'), "limit of 1,000 cells"),
        (lambda xml: xml[:-40], "damaged workbook"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "damaged workbook"),
    ],
)
def test_an_absurd_or_damaged_workbook_is_refused(tmp_path, monkeypatch, change, cause):
    monkeypatch.setattr("sweepgraph.workbooks._MAX_UNPACKED", 2**20)
    monkeypatch.setattr("sweepgraph.workbooks._MAX_CELLS", 1000)
    with pytest.raises(InputError, match=cause):
        read_table(rewritten(workbook(tmp_path / "a.xlsx", one=[["file"]]), change), ["file"])


def test_other_kinds_of_workbook_say_what_to_do(tmp_path):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match=r"Save it as \.xlsx"):
        read_table(tmp_path / "a.xls", ["file"])
    # Many programs write text, and call it .xls.
    (tmp_path / "b.xls").write_text("file\tday\na\t1\n")
    assert read_table(tmp_path / "b.xls", ["file"]) == [{"file": "a", "day": "1"}]
