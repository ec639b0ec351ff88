"""Text files of the Eaton-Peabody Laboratories' Cochlear Function Test Suite (CFTS)."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from ..files.blocks import Row, find_header, read_block
from ..files.labels import compact, level_unit, sweep_labels
from ..files.numbers import number
from ..files.reader import Reader
from ..files.recordings import SweepRecording, hold_sweeps
from ..files.time_axes import sweep_axis

_DATA = re.compile(r"(?im)^\W{0,9}?(?::DATA|\[DATA\])(?![a-z])")
_NEWER = re.compile(r"(?im)^\W{0,9}\[(FAST|STANDARD|CUSTOM|IHS|ECLIPSE) ABR\]")


def _words(cells: list[str]) -> list[str]:
    return " ".join(cells).split()


def _value(text: str) -> str:
    """A setting without the quotes and the empty cells that a spreadsheet adds."""
    return text.strip(' \t",;|')


def _listed(text: str) -> list[str]:
    """The entries of a list such as ``10;;30;``, which a spreadsheet may have split into cells."""
    return [entry.strip() for entry in re.split(r"[;\t]", text)]


def _stimulus(text: str, waveform: str = "") -> dict[str, str]:
    """A frequency in kHz, or else 'clicks', 'noise' or the path of a sound file."""
    if "click" in waveform.lower() or number(text) == 0:
        return {"stimulus": "click"}
    if not text:
        return {}
    if number(text) is None:
        return {"stimulus": re.split(r"[\\/]", text)[-1]}
    return {"frequency": f"{text} kHz"}


def _heads_columns(words: list[str]) -> bool:
    return words[0].lower().startswith(("time", "neural")) or number(words[0]) is not None


class _Cfts(Reader):
    def parts(self, path: Path) -> tuple[str, list[Row]]:
        """The text of the header, and the rows of data."""
        self.limit(path.stat().st_size, 2**28)
        rows, text = self.rows(path), self.text(path).replace("\xa0", " ")
        find_header(rows, lambda cells: _DATA.match(cells[0]))
        data = [(line, words) for line, cells in rows if (words := _words(cells))]
        if not (data and (mark := _DATA.search(text))):
            raise InputError("is truncated: it has a header, but no data")
        return text[: mark.start()], data

    def hold(
        self,
        means: Array,
        differences: Array | None,
        levels: list[str],
        counts: str,
        shared: dict[str, str],
        **grid: Any,
    ) -> SweepRecording:
        """One average for each level, or for each of its polarities if their half-difference is
        given. ``counts`` lists one number of sweeps, or one for each level.
        """
        averages = _listed(counts)
        if len(averages) not in (1, len(levels)):
            self.warn(
                f"has {len(averages)} numbers of sweeps for {len(levels)} levels: none is used"
            )
            averages = [""]
        if "" in levels:
            self.warn("has an average without a level")
        columns = {name: [value] * len(means) for name, value in shared.items() if value}
        columns |= {"level": levels, "averages": averages * (len(levels) // len(averages))}
        if differences is None or not differences.any():
            return hold_sweeps(means, units=1e-6, **grid, **sweep_labels(columns))
        fields = sweep_labels({name: np.repeat(values, 2) for name, values in columns.items()})
        # EPL's own analysis program takes the sum for condensation.
        fields["labels"]["polarity"] = np.tile([1, -1], len(means))
        fields["counts"] = np.maximum((fields["counts"] + np.tile([1, 0], len(means))) // 2, 1)
        if "averages" in fields["labels"]:
            fields["labels"]["averages"] /= 2
        both = np.stack([means + differences, means - differences], axis=1)
        return hold_sweeps(both.reshape(2 * len(means), -1), units=1e-6, **grid, **fields)


class Epl(_Cfts):
    """Eaton-Peabody CFTS text, with an average for each level and polarity."""

    name = "epl"

    def recognises(self, path: Path) -> bool:
        head = self.head(path)
        return bool(re.search(r"(?im)^\W{0,9}:(RUN-\d|SW EAR|LEVELS ?:)", head))

    def read(self, path: Path) -> SweepRecording:
        header, rows = self.parts(path)

        def fact(name: str) -> str:
            # A value runs up to the next setting's name, whatever separates the two.
            ending = r'$|[\s,;|"](?:SW |# AVERAGES|REP RATE|DRIVER|SAMPLE \()|\t[^\t\d]{1,40}:'
            match = re.search(rf"(?im)(?<![a-z]){name} *:(.{{0,9999}}?)(?:{ending})", header)
            return _value(match[1]) if match else ""

        levels, width = _listed(fact("LEVELS")), len(rows[0][1])
        if levels == [""]:
            levels *= width
        if len(levels) != width:
            levels = [level for level in levels if level]
        if len(levels) != width:
            raise InputError(f"lists {len(levels)} levels, but has {width} columns of data")
        data, _ = read_block(rows, width, self)
        if data.shape[1] % 2:
            raise InputError("is truncated: its rows do not make two equal halves")
        period = number(fact(r"SAMPLE \(.{1,2}sec\)")) or 0
        means, differences = np.split(data, 2, axis=1)
        recording = self.hold(
            means,
            differences,
            levels,
            fact("Avgs") or fact("# AVERAGES"),
            {"ear": fact("SW EAR"), **_stimulus(fact("SW FREQ"))},
            sfreq=self.rate(1e6 / period if period > 0 else None),
            tmin=self.tmin or 0.0,
        )
        if fact("Vary signal level").lower() == "false":
            self.warn("varies its masker and not its signal, so its levels are 'masker_level'")
            labels = recording.labels.items()
            recording.labels = {"masker_level" if k == "level" else k: v for k, v in labels}
        # The same layout holds vestibular responses, whose levels are those of a jerk.
        elif not path.name.lower().startswith("vsep"):
            recording.level_unit = recording.level_unit or "dB SPL"
        return recording


class EplFast(_Cfts):
    """The newer forms of CFTS text, which begin with [FAST ABR] or [CUSTOM ABR]."""

    name = "epl-fast"

    def recognises(self, path: Path) -> bool:
        return bool(_NEWER.search(self.head(path)))

    def read(self, path: Path) -> SweepRecording:
        header, data_rows = self.parts(path)
        _, titles = find_header(rows := iter(data_rows), _heads_columns)
        if not titles:
            raise InputError("lacks a row of headings below [DATA]")
        settings = [line.partition("=") for line in header.split("\n")]
        facts = {compact(key): _value(value) for key, _, value in settings}
        names = re.sub(r"time ?\(ms\)", "time", " ".join(titles).lower()).split()
        data, _ = read_block(rows, len(names), self)
        stated = number(facts.get("responsefshz") or facts.get("responsesamplingratehz", "")) or 0
        sfreq, tmin = stated if stated > 0 else None, 0.0
        if names[0] == "time":
            axis = sweep_axis(data[0], "ms", sfreq, self)
            sfreq, tmin = float(axis["sfreq"]), float(axis["tmin"])
        neural = [i for i, name in enumerate(names) if name.startswith("neural_")]
        used = neural or [i for i, name in enumerate(names) if name != "time"]
        levels = [names[i].removeprefix("neural_") for i in used]
        if not neural:
            self._check_bare(levels, facts.get("levels", ""))
        microphonics = [i for i, name in enumerate(names) if name.startswith("cm_")]
        paired = [names[i].removeprefix("cm_") for i in microphonics] == levels
        paired &= facts.get("stimulusalternatepolarity", "").lower() != "false"
        if microphonics and not paired:
            self.warn("has columns 'CM_…' that are no difference of two polarities: left out")
        frequency = facts.get("frequencykhz") or facts.get("stimulusfrequencykhz", "")
        recording = self.hold(
            data[used],
            data[microphonics] if paired else None,
            levels,
            facts.get("avgs", ""),
            {
                "ear": facts.get("stimulusdestination", ""),
                **_stimulus(frequency, facts.get("stimuluswaveform", "")),
            },
            sfreq=self.rate(sfreq),
            tmin=tmin if self.tmin is None else self.tmin,
        )
        # Bare levels come from converters of other equipment's files, so CFTS did not set them.
        unit = level_unit([key for key, _, value in settings if value])
        recording.level_unit = unit or ("dB SPL" if neural else None)
        return recording

    def _check_bare(self, headings: list[str], listed: str) -> None:
        """The headings tell the order of the levels, which the list above them need not share."""
        levels = [number(heading) for heading in headings]
        if not levels or None in levels:
            raise InputError("lacks the columns 'Neural_…', or bare levels, below [DATA]")
        if listed and set(levels) != set(map(number, _listed(listed))):
            if not all(re.fullmatch(r"-?\d{1,3}([.,]\d\d?)?", heading) for heading in headings):
                raise InputError("lacks the row of levels below [DATA]")
            self.warn("lists other levels than its headings give, which are used")
