"""Text files of the Eaton-Peabody Laboratories' Cochlear Function Test Suite (CFTS)."""

import re
from pathlib import Path
from typing import Any

from sweepgraph import Array, InputError

from ..files.labels import compact, sweep_labels
from ..files.numbers import decimal_mark, number, numbers
from ..files.reader import Reader
from ..files.recordings import SweepRecording, hold_sweeps
from ..files.time_axes import sweep_axis

_DATA = re.compile(r"(?im)^[^\S\n]*\"?(?::DATA|\[DATA\])\"?(?![a-z])")


def _cells(line: str) -> list[str]:
    return [cell for cell in re.split(r'[\s;"]+', line) if cell]


def _listed(text: str) -> list[str]:
    """The entries of a list such as ``10;;30;``, which may end in a semicolon."""
    return [entry.strip() for entry in text.strip(' \t"').removesuffix(";").split(";")]


def _stimulus(text: str) -> dict[str, str]:
    """A frequency in kHz, or else 'clicks', 'noise' or the path of a sound file."""
    if not text:
        return {}
    if number(text) is None:
        return {"stimulus": re.split(r"[\\/]", text)[-1]}
    return {"frequency": f"{text} kHz"}


class _Cfts(Reader):
    def parts(self, path: Path) -> tuple[str, dict[int, str]]:
        """The header, and the lines of data by their numbers."""
        self.limit(path.stat().st_size, 2**28)
        text = self.text(path).replace("\xa0", " ")
        if not (mark := _DATA.search(text)):
            raise InputError("is truncated: it has a header, but no data")
        header = text[: mark.start()]
        lines = enumerate(text[mark.end() :].split("\n"), header.count("\n") + 1)
        return header, {line: text for line, text in lines if _cells(text)}

    def columns(self, lines: dict[int, str], width: int) -> Array:
        """The numbers, as columns × rows."""
        rows = {line: _cells(text) for line, text in lines.items()}
        if rows and len(rows[last := max(rows)]) < width:
            self.truncated(f"line {last} has {len(rows.pop(last))} of {width} numbers")
        for line, cells in rows.items():
            if len(cells) != width:
                raise InputError(f"has {len(cells)} numbers in line {line}, but {width} columns")
        if len(rows) < 8:
            raise InputError("is truncated: it has a header, but hardly any data")
        sample = [cell for cells in list(rows.values())[:50] for cell in cells]
        decimal = self.decimal or decimal_mark(sample, self.option("decimal"))
        return numbers(list(rows.values()), list(rows), decimal).T

    def hold(
        self, data: Array, levels: list[str], counts: str, shared: dict[str, str], **grid: Any
    ) -> SweepRecording:
        """One average for each level. ``counts`` lists one number of sweeps, or one for each."""
        averages = _listed(counts)
        if len(averages) not in (1, len(levels)):
            self.warn(
                f"has {len(averages)} numbers of sweeps for {len(levels)} levels: none is used"
            )
            averages = [""]
        if "" in levels:
            self.warn("has an average without a level")
        columns = {name: [value] * len(data) for name, value in shared.items() if value}
        columns |= {"level": levels, "averages": averages * (len(levels) // len(averages))}
        return hold_sweeps(data, units=1e-6, **grid, **sweep_labels(columns))


class Epl(_Cfts):
    """Eaton-Peabody CFTS text, with one average for each level."""

    name = "epl"

    def recognises(self, path: Path) -> bool:
        head = self.head(path)
        return bool(re.search(r"(?im)^\W{0,9}:(RUN-\d|SW EAR|LEVELS ?:)", head))

    def read(self, path: Path) -> SweepRecording:
        header, lines = self.parts(path)

        def fact(name: str) -> str:
            match = re.search(rf"(?im)(?<![a-z]){name} *: *([^\t\n]*)", header)
            return match[1].strip(' "') if match else ""

        if not lines:
            raise InputError("is truncated: it has a header, but no data")
        levels, width = _listed(fact("LEVELS")), len(_cells(lines[min(lines)]))
        if levels == [""]:
            levels *= width
        if len(levels) != width:
            levels = [level for level in levels if level]
        if len(levels) != width:
            raise InputError(f"lists {len(levels)} levels, but has {width} columns of data")
        data = self.columns(lines, width)
        if data.shape[1] % 2:
            raise InputError("is truncated: its rows do not make two equal halves")
        self.warn(
            "has the difference of the two polarities in the second half of its rows, which is "
            "left out"
        )
        period = number(fact(r"SAMPLE \(.{1,2}sec\)")) or 0
        return self.hold(
            data[:, : data.shape[1] // 2],
            levels,
            fact("Avgs") or fact("# AVERAGES"),
            {"ear": fact("SW EAR"), **_stimulus(fact("SW FREQ"))},
            sfreq=self.rate(1e6 / period if period > 0 else None),
            tmin=self.tmin or 0.0,
        )


class EplFast(_Cfts):
    """The newer form of CFTS text, which begins with [FAST ABR]."""

    name = "epl-fast"

    def recognises(self, path: Path) -> bool:
        return bool(re.search(r"(?im)^\W{0,9}\[(FAST|STANDARD) ABR\]", self.head(path)))

    def read(self, path: Path) -> SweepRecording:
        header, lines = self.parts(path)
        pairs = (line.partition("=") for line in header.split("\n"))
        facts = {compact(key): value.strip(' \t"') for key, _, value in pairs}
        titles = lines.pop(min(lines), "") if lines else ""
        names = _cells(re.sub(r"(?i)time\s*\(ms\)", "time", titles).lower())
        neural = [i for i, name in enumerate(names) if name.startswith("neural_")]
        if not neural or names[0] != "time":
            raise InputError("lacks the columns 'Time (ms)' and 'Neural_…' below [DATA]")
        data = self.columns(lines, len(names))
        if len(neural) < len(names) - 1:
            self.warn("has the cochlear microphonic in its columns 'CM_…', which are left out")
        stated = number(facts.get("responsefshz", "")) or 0
        axis = sweep_axis(data[0], "ms", stated if stated > 0 else None, self)
        ear = facts.get("stimulusdestination", "")
        return self.hold(
            data[neural],
            [names[i].removeprefix("neural_") for i in neural],
            facts.get("avgs", ""),
            {
                "ear": ear,
                **_stimulus(facts.get("frequencykhz") or facts.get("stimulusfrequencykhz", "")),
            },
            sfreq=self.rate(float(axis["sfreq"])),
            tmin=float(axis["tmin"]) if self.tmin is None else self.tmin,
        )
