"""Which figures a study gets, and what goes into each of their panels."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from sweepgraph import Array, wording

from ..corrections.traces import SeriesTraces
from .design import group_name
from .figures import Figure, Panel, Style, styles
from .folder import Findings
from .groups import Key
from .statistics import Sample, spread_of
from .words import sound_name

SPREADS = {"sem": "SEM", "sd": "SD", "ci": "95% interval"}
REFERRED = (
    "Stored spectra have no unit, so each recording was scaled by one factor, which put the median "
    "of its tones at f2 at their stated level."
)
# The levels of a DP-gram's panels lie this many dB under the top level.
_DP_GRAMS = (20, 10, 0)
_ACRONYMS = ("abr", "dpoae", "assr", "caep")
_MOST_BESIDE = 4
_POINTS = 300
_ALERT = "The recordings differ in scale: see the study's warnings."

# Gives a key's row and column, both of which sort, and its panel's title and label.
Layout: TypeAlias = Callable[[Key], tuple[Any, Any, str, str]]
# By animal, the times and the average of each of its ears.
Traces: TypeAlias = dict[str, list[tuple[Array, Array]]]


class Entry(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def _title(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _laid_out(keys: Iterable[Key], layout: Layout) -> tuple[list[list[Panel]], dict[Key, Panel]]:
    """Rows of empty panels, and the one that each key belongs in."""
    grid: dict[Any, dict[Any, Panel]] = {}
    homes = {}
    for key in keys:
        row, column, title, label = layout(key)
        homes[key] = grid.setdefault(row, {}).setdefault(column, Panel(title, label, key.test))
    rows = [[grid[row][column] for column in sorted(grid[row])] for row in sorted(grid)]
    if all(len(row) == 1 for row in rows):
        single = [row[0] for row in rows]
        rows = [single[i : i + _MOST_BESIDE] for i in range(0, len(single), _MOST_BESIDE)]
    return rows, homes


class Gallery:
    """Colours tell groups apart, and panels the visits. With one group, colours tell the visits."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.groups = findings, findings.groups
        design = self.design = findings.groups.design
        self.by_visit = len(design.groups) == 1 and bool(design.visits.order)
        self.visits = [*design.visits.order, ""]
        names: dict[Any, str] = {group: group_name(group) for group in design.groups}
        if self.by_visit:
            names = {visit: visit or "not given" for visit in self.visits}
        self.styles: dict[Any, Style] = dict(zip(names, styles([*names.values()]), strict=True))
        self.spread = findings.study.error_bars
        self.scale_alert = _ALERT if findings.unlike_scales else None
        self.starred = {
            row.key
            for row in findings.comparisons
            if row.p_adjusted < 0.05 and not (self.scale_alert and "amplitude" in row.key.measure)
        }
        self.means = f"Means over animals, ± {SPREADS[self.spread]}."
        if self.spread == "ci":
            self.means += " An interval may run off the axis."

    def entries(self) -> Iterator[Entry]:
        yield from self._thresholds()
        for test in self.design.units:
            suffix = self._test(test) and f" ({self._test(test)})"
            for entry in (*self._waveforms(test), *self._waves(test), *self._products(test)):
                yield entry._replace(name=entry.name + suffix, title=entry.title + suffix)

    def _style(self, key: Key) -> Style:
        return self.styles[key.visit if self.by_visit else key.group]

    def _visit(self, key: Key) -> tuple[int, str]:
        """The place and the name of the visit whose panel a key belongs in."""
        return (0, "") if self.by_visit else (self.visits.index(key.visit), key.visit)

    def _test(self, test: str) -> str:
        """ABR for abr-mouse, if it is the only one. Nothing in a study of one test."""
        kinds = [own.partition("-")[0] for own in self.design.units]
        if (kind := test.partition("-")[0]) in _ACRONYMS and kinds.count(kind) == 1 < len(kinds):
            return kind.upper()
        return test if len(kinds) > 1 else ""

    def _unit(self, test: str) -> str:
        return wording.level_unit(self.design.units[test])

    def _legend(self, members: Iterable[tuple[Key, Iterable[str]]]) -> dict[Style, str]:
        """Each group's name and size, which is a range if animals missed a visit."""
        seen: dict[Style, dict[Any, set[str]]] = {style: {} for style in self.styles.values()}
        for key, animals in members:
            seen[self._style(key)].setdefault((key.test, key.visit), set()).update(animals)
        legend = {}
        for style, own in seen.items():
            if sizes := sorted(map(len, own.values())):
                n = "n = " + "–".join(map(str, sorted({sizes[0], sizes[-1]})))
                legend[style] = f"{style.name} ({n})" if self.design.columns or self.by_visit else n
        return legend

    def _figure(self, samples: Mapping[Key, Sample], layout: Layout, **options: Any) -> Figure:
        rows, homes = _laid_out(samples, layout)
        for key, sample in samples.items():
            panel, style, x = (
                homes[key],
                self._style(key),
                key.level if "level" in options else key.sound,
            )
            panel.curves.setdefault(style, {})[x] = sample
            if key in self.starred:
                panel.starred.add((style, x))
            floor = self.groups.samples.get(key._replace(measure="noise_floor"))
            if floor and key.measure == "product_level":
                panel.floor.setdefault(x, []).extend(floor.animals.values())
        legend = self._legend((key, sample.values) for key, sample in samples.items())
        return Figure(rows, legend, self.spread, **options)

    def _by_sound(self, label: str, levels: bool = False) -> Layout:
        """A row for each visit, and a column for each sound."""

        def layout(key: Key) -> tuple[Any, Any, str, str]:
            row, visit = self._visit(key)
            title = _title(sound_name(key.sound), f"{key.level:g} dB" if levels else "", visit)
            return row, (isinstance(key.sound, float), key.sound), title, label

        return layout

    def _thresholds(self) -> Iterator[Entry]:
        def layout(key: Key) -> tuple[Any, Any, str, str]:
            column, visit = self._visit(key)
            title = _title(self._test(key.test), visit)
            if key.measure == "shift":
                return key.test, column, title, "Threshold shift (dB)"
            return key.test, column, title, f"Threshold ({self._unit(key.test)})"

        for measure, title in ("threshold", "Thresholds"), ("shift", "Threshold shifts"):
            if not (samples := self.groups.of(measure)):
                continue
            notes = [self.means, "Dots are animals."]
            if measure == "shift":
                notes.insert(0, f"Each ear against its own at '{self.design.baseline}'.")
            if any(any(sample.bounds) for sample in samples.values()):
                notes.append(
                    "Ears with no response count at their highest level, "
                    "and an arrow shows where the true mean lies."
                )
            if self.groups.of("product_level"):
                notes.append("Distortion products stand at their f2.")
            figure = self._figure(samples, layout, zero=measure == "shift")
            yield Entry(f"{measure}s", title, " ".join(notes) + self._stars(samples), figure)

    def _stars(self, keys: Iterable[Key]) -> str:
        return " * Adjusted p < 0.05." if self.starred.intersection(keys) else ""

    def _own(self, measure: str, test: str) -> dict[Key, Sample]:
        """A measure at the levels where at least half of a group's animals, and two, have it."""
        everyone = self.groups.samples
        return {
            key: sample
            for key, sample in self.groups.of(measure).items()
            if key.test == test
            for n in [everyone[key._replace(measure="threshold", level=None)].n]
            if sample.n >= max(n / 2, min(n, 2))
        }

    def _waves(self, test: str) -> Iterator[Entry]:
        level = f"Level ({self._unit(test)})"
        means = f"{self.means} A point needs half of the group's animals."
        if samples := self._own("wave_i_amplitude", test):
            layout = self._by_sound("Wave I (µV)")
            figure = self._figure(
                samples, layout, factor=1e6, level=level, zero=True, alert=self.scale_alert
            )
            caption = f"From peak to trough, and 0 µV below an ear's threshold. {means}"
            yield Entry(
                "wave i amplitude", "Growth of wave I", caption + self._stars(samples), figure
            )
        if samples := self._own("wave_i_latency", test):
            figure = self._figure(samples, self._by_sound("Latency (ms)"), factor=1e3, level=level)
            yield Entry("wave i latency", "Latency of wave I", means + self._stars(samples), figure)

    def _products(self, test: str) -> Iterator[Entry]:
        if not (samples := self._own("product_level", test)):
            return
        methods = {ear.verdict.series.method for ear in self.groups.ears if ear.place.test == test}
        label = f"DPOAE ({'dB' if 'averages' in methods else 'dB SPL'})"
        alert = _ALERT if self.findings.unlike_products else None
        sounds: dict[float, set[Any]] = {}
        for key in samples:
            sounds.setdefault(key.level or 0.0, set()).add(key.sound)
        usual = [
            level for level in sounds if 2 * len(sounds[level]) > max(map(len, sounds.values()))
        ]
        levels = {min(usual, key=lambda db: abs(max(usual) - under - db)) for under in _DP_GRAMS}

        def layout(key: Key) -> tuple[Any, Any, str, str]:
            row, visit = self._visit(key)
            return row, key.level, _title(f"{key.level:g} {self._unit(test)}", visit), label

        caption = (
            f"The product at 2·f1 − f2, by f2. {self.means} Every ear counts, also where its "
            "product lies in the noise."
        )
        if "averages" in methods:
            caption += f" {REFERRED}"
        shown = {key: sample for key, sample in samples.items() if key.level in levels}
        yield Entry("dp gram", "DP-grams", caption, self._figure(shown, layout, alert=alert))
        figure = self._figure(
            samples, self._by_sound(label), level=f"Level ({self._unit(test)})", alert=alert
        )
        yield Entry(
            "dp growth",
            "Growth of distortion products",
            caption,
            figure,
        )

    def _top_traces(self, test: str) -> dict[Key, Traces]:
        found: dict[Key, Traces] = {}
        ears = (ear for ear in self.groups.ears if ear.place.test == test)
        for ear in sorted(ears, key=lambda ear: ear.verdict.series.recording):
            series = ear.verdict.series
            top = self.groups.top_levels.get((test, ear.place.sound))
            own = SeriesTraces(self.findings.study.result(series.recording), series)
            for row, level in enumerate(own.levels):
                if (
                    self.groups.level(ear, level) == top
                    and np.isfinite(curve := own.curve(row, "mean")).all()
                ):
                    animals = found.setdefault(ear.key(level=top), {})
                    animals.setdefault(ear.place.animal, []).append((own.times, curve))
        return {key: found[key] for key in sorted(found, key=self.groups.rank)}

    def _waveforms(self, test: str) -> Iterator[Entry]:
        """Grand averages, at the level at which wave I is compared."""
        if not (traces := self._top_traces(test)):
            return
        tops = {key.level for key in traces}
        rows, homes = _laid_out(traces, self._by_sound("Amplitude (µV)", levels=len(tops) > 1))
        for key, animals in traces.items():
            spans = np.array([times[[0, -1]] for own in animals.values() for times, _ in own])
            grid = np.linspace(spans[:, 0].max(), spans[:, 1].min(), _POINTS)
            means = np.array(
                [
                    np.mean([np.interp(grid, *trace) for trace in own], axis=0)
                    for own in animals.values()
                ]
            )
            homes[key].traces[self._style(key)] = (
                grid,
                means.mean(axis=0),
                spread_of(means, self.spread),
            )
        at = f"{tops.pop():g} {self._unit(test)}" if len(tops) == 1 else "the top level"
        figure = Figure(
            rows, self._legend(traces.items()), self.spread, 1e6, alert=self.scale_alert
        )
        yield Entry("waveforms", "Grand averages", f"At {at}. {self.means} Positive is up.", figure)
