"""A refusal names its cause: an unknown format is not a damaged file, nor the other way round."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest
from sweepgraph import InputError

EEG = np.round(np.random.default_rng(0).normal(0, 5, (2, 1000)), 2)
MARKS = [(100, "a"), (500, "a")]


def archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as folder:
        folder.writestr("content.xml", "<a/>")
    return file.getvalue()


def blocks(width):
    rows = (",".join(map(str, EEG[0, : width - 3 * (i % 9 == 8)])) for i in range(300))
    return "".join(f"<<Run {i}>>\n" * (i % 40 == 39) + row + "\n" for i, row in enumerate(rows))


FOREIGN = {
    "Neuroscan": b"Version 3.0\0" + bytes(900),
    "ANT": b"RIFF\0\0\0\0CNT " + bytes(900),
    "HDF5": b"\x89HDF\r\n\x1a\n" + bytes(900),
    "an archive": archive(),
    "archive. Unpack": gzip.compress(b"1,2\n"),
    "JSON": json.dumps({"eeg": EEG.tolist()}, indent=1),
    "XML": "<?xml version='1.0'?>\n<a>\n" + "<v>1.5</v>\n" * 50 + "</a>",
    "It begins with b": bytes(range(256)),
    "no table": blocks(200),
}


@pytest.mark.parametrize("name", ["a", "a.csv", "a.edf", "a.mat", "a.wav"])
@pytest.mark.parametrize("what", FOREIGN)
def test_an_unknown_format_is_called_that(write, read, what, name):
    with pytest.raises(InputError, match=f"{name} is in an unknown format.*{what}") as caught:
        read(write(FOREIGN[what], name))
    assert "damaged" not in str(caught.value)


def test_a_table_with_one_fault_is_still_a_table(writers, write, read):
    lines = writers.continuous(EEG).splitlines()
    lines[700] += ",1,2"
    with pytest.raises(InputError, match="5 cells in line 701"):
        read(write("\n".join(lines)))


@pytest.mark.parametrize("folder", ["2% isoflurane", "100%% O2 %(a)s", "a;b #1", "Müller [x]"])
def test_brainvision_in_any_folder(writers, tmp_path, read, folder):
    (tmp_path / folder).mkdir()
    assert (
        read(writers.signal(tmp_path / folder / "5%.vhdr", {"Cz": EEG[0]}, MARKS)).events == MARKS
    )


@pytest.mark.parametrize("order", ["VECTORIZED", "MULTIPLEXED"])
@pytest.mark.parametrize(("decimal", "skip"), [(".", 0), (",", 1)])
def test_brainvision_as_text(writers, tmp_path, read, order, decimal, skip):
    path = writers.signal(tmp_path / "a.vhdr", {"Cz": EEG[0], "Fz": EEG[1]}, MARKS)
    infos = f"[ASCII Infos]\nDecimalSymbol={decimal}\nSkipLines={skip}\nSkipColumns={skip}"
    header = path.read_text().replace("BINARY", "ASCII").replace("MULTIPLEXED", order)
    path.write_text(header.replace("[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32", infos))
    rows = (["name"] * skip + [*row] for row in (EEG if order == "VECTORIZED" else EEG.T))
    text = writers.table(*[["title"]] * skip, *rows).replace(",", "  ").replace(".", decimal)
    path.with_suffix(".eeg").write_text(text)
    np.testing.assert_allclose(read(path).data, EEG * 1e-6, rtol=1e-6)
