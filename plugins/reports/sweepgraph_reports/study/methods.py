"""A paragraph for a paper's methods, with one study's own settings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from sweepgraph import Result

from .design import group_name
from .folder import Findings
from .gallery import REFERRED, SPREADS
from .groups import Ear
from .words import counted, in_order, listed, sound_name

_TESTS = {
    "Welch t": "Welch's t-test",
    "Student t": "Student's t-test where that gave the larger p",
    "paired t": "the paired t-test where the same animals were in both",
    "Fisher": "Fisher's exact test where neither group varied",
    "sign": "the sign test where all animals changed alike",
}


def _setting(value: Any, unit: str, factor: float = 1.0) -> str:
    """A pair such as [1 ms, 8 ms], whose numbers are in SI units unless they have one."""
    ends = [
        end if isinstance(end, str) else "any" if end is None else f"{end * factor:g} {unit}"
        for end in value
    ]
    return " to ".join(ends)


def _analysis(ears: Sequence[Ear], result: Result) -> Iterator[str]:
    params = result.provenance.get("graph", {}).get("params", {})
    methods = {ear.verdict.series.method for ear in ears}
    products = any("product_level" in ear.verdict.series.values for ear in ears)
    levels = [level for ear in ears for level in ear.verdict.series.levels]
    sounds = listed(map(sound_name, in_order(ear.place.sound for ear in ears)), 20)
    what = (
        f"distortion products at 2·f1 − f2 (f2: {sounds})" if products else f"responses ({sounds})"
    )
    yield (
        f"The graph '{result.graph}' found the thresholds of {what} in {len(ears)} level series, "
        f"from {round(min(levels, default=0))} to {round(max(levels, default=0))} dB."
    )
    if (
        not products
        and isinstance(params.get("band"), list)
        and isinstance(params.get("window"), list)
    ):
        band, window = _setting(params["band"], "Hz"), _setting(params["window"], "ms", 1e3)
        yield f"The analysis used the band from {band}, and the window from {window}."
    if "sweeps" in methods and "alpha" in params:
        yield (
            f"In single sweeps, each level was tested sequentially (statistic: "
            f"{params.get('statistic', 'as in the graph')}) at a false-positive rate of "
            f"{params['alpha']}, with at most {params.get('max_sweeps', 'all')} sweeps."
        )
    if "averages" in methods and products:
        yield (
            "In stored spectra, a product counted as present if it stood out from its neighbouring "
            f"bins at an approximate false-positive rate of {params.get('alpha')}. {REFERRED}"
        )
    elif "averages" in methods:
        yield (
            "In stored averages, the response was followed down from the highest level by its "
            "likeness to the louder traces, at no stated false-positive rate."
        )
    yield "The threshold was the lowest level from which the response was present."


def _review(findings: Findings) -> str:
    seen = [verdict for verdict in findings.verdicts if verdict.given]
    if not seen:
        return "No person reviewed the thresholds."
    kinds = Counter("excluded" if v.excluded else "changed" if v.changed else "" for v in seen)
    people = {opinion.reviewer.casefold() for v in seen for opinion in v.independent}
    who = f"{len(people)} people" if len(people) > 1 else "One person"
    return (
        f"{who} reviewed {len(seen)} of the {len(findings.verdicts)} series, changed "
        f"{counted(kinds['changed'], 'threshold')} and excluded {kinds['excluded']} series."
    )


def _statistics(findings: Findings) -> Iterator[str]:
    groups, design = findings.groups, findings.groups.design
    sizes = Counter(group for group, _ in {(e.place.group, e.place.animal) for e in groups.ears})
    who = "; ".join(f"{group_name(g) + ': ' if g else ''}n = {sizes[g]}" for g in design.groups)
    yield f"The animal was the unit of analysis ({who}), and its ears and repeats were averaged."
    if silent := sum(ear.silent for ear in groups.ears):
        yield (
            f"Series without a response ({silent} of {len(groups.ears)}) were assigned the highest "
            "level tested, so the means that include them are lower bounds."
        )
    if groups.unjudged:
        yield f"Series that could not be judged ({len(groups.unjudged)}) were left out."
    if groups.shifts:
        yield f"Threshold shifts were taken against the same ear at '{design.baseline}'."
    if waves := groups.of("wave_i_amplitude"):
        tops = sorted({groups.top_levels.get((key.test, key.sound), 0) for key in waves})
        at = (
            f", and compared at {' or '.join(f'{top:g}' for top in tops)} dB"
            if findings.comparisons
            else ""
        )
        yield (
            f"Wave I was measured from its peak to the following trough{at}. It counted as 0 µV "
            "below an ear's threshold, and was left out where a response had no visible wave I."
        )
    if used := {row.difference.test for row in findings.comparisons} - {""}:
        names = [
            name
            for test, name in _TESTS.items()
            if test in used or (test == "Welch t" and "Student t" in used)
        ]
        against = listed(repr(row.reference) for row in findings.comparisons)
        if design.references:
            start = f"At each frequency and visit, groups were compared with {against}"
        else:
            start = f"At each frequency, visits were compared with {against}"
            names = [name.partition(" where the same")[0] for name in names]
        yield (
            f"{start} by {', or '.join(names)}. Tests were two-sided, and p values were adjusted "
            "by Holm's method over all comparisons of one measure."
        )
    yield f"Figures show means ± {SPREADS[findings.study.error_bars]}."


def paragraph(findings: Findings) -> str:
    """How the study's numbers came about."""
    by_graph: dict[str, list[Ear]] = {}
    for ear in findings.groups.ears:
        by_graph.setdefault(findings.study.graph_of(ear.verdict.series.recording), []).append(ear)
    sentences: list[str] = []
    for ears in by_graph.values():
        result = findings.study.load(ears[0].verdict.series.recording, traces=False)
        if not sentences:
            version = result.provenance.get("versions", {}).get("sweepgraph", "")
            kind = (
                "Simulated recordings"
                if any(v.series.simulated for v in findings.verdicts)
                else "Recordings"
            )
            sentences.append(f"{kind} were analysed with sweepgraph {version}.")
        sentences += _analysis(ears, result)
    return " ".join([*sentences, _review(findings), *_statistics(findings)]) if sentences else ""
