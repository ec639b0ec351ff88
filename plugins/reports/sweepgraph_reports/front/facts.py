"""Which test was made, on whom, with which sounds and settings."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PureWindowsPath

from sweepgraph import Result, wording

from ..measures import has
from ..plot import time_unit
from .parts import capital, joined, of_nodes, shortened

_ABR = "Auditory brainstem response (ABR)"
_CORTICAL = "Cortical auditory evoked potential (CAEP)"
_TEOAE = "Transient-evoked otoacoustic emissions (TEOAE)"
_DPOAE = "Distortion-product otoacoustic emissions (DPOAE)"
_ASSR = "Auditory steady-state response (ASSR)"
SHIPPED = {
    "abr": _ABR,
    "abr-mouse": _ABR,
    "abr-chirps-clicks": "ABR to clicks and chirps",
    "abr-notched-chirps": "ABR to band-limited chirps in notched noise",
    "abr-novelty": "ABR by novelty detection",
    "abr-quality": "Quality of an ABR recording",
    "abr-stacked": "Stacked ABR",
    "assr": _ASSR,
    "audiogram": "Objective audiogram",
    "caep": _CORTICAL,
    "caep-hoppe": _CORTICAL,
    "dpoae": _DPOAE,
    "erp-contrast": "Event-related potentials: two events compared",
    "teoae": _TEOAE,
    "teoae-diagnosis": "Type of hearing loss, from transient-evoked emissions",
}
# A lab's own graph is known by what it measures.
_BY_VALUE = {
    "product_level": _DPOAE,
    "amplitude_from": _ASSR,
    "snr_db": _TEOAE,
    "n1_latency": _CORTICAL,
    "wave_v_latency": _ABR,
}
_MOST_LISTED, _LONGEST = 6, 270


def title(result: Result) -> str:
    """The test's name."""
    known = (name for value, name in _BY_VALUE.items() if has(result, value))
    return SHIPPED.get(result.graph) or next(known, result.graph)


def facts(result: Result) -> list[tuple[str, str]]:
    """The lines under the title."""
    found = {
        "Subject": _subject(result),
        "Recording": _recording(result),
        "Stimulus": capital("; ".join(_stimulus(result))) or "not stated in the recording",
        "Settings": capital("; ".join(_settings(result))),
    }
    return [(name, shortened(text, _LONGEST)) for name, text in found.items() if text]


def _listed(items: Iterable[str]) -> str:
    own = list(dict.fromkeys(items))
    more = [f"{len(own) - _MOST_LISTED} more"] if own[_MOST_LISTED:] else []
    return joined([*own[:_MOST_LISTED], *more])


def _labels(result: Result, name: str) -> list[str | float]:
    rows = (row.condition for row in result.conditions if not row.condition.control)
    return list(dict.fromkeys(labels[name] for labels in rows if name in labels))


def _subject(result: Result) -> str:
    details = dict(result.details)
    given = [str(details.pop("subject"))] if "subject" in details else []
    names = _listed([*given, *map(str, _labels(result, "subject"))])
    unnamed = "simulated" if result.simulated else "not named"
    return "; ".join([names or unnamed, *(f"{key}: {value}" for key, value in details.items())])


def _recording(result: Result) -> str:
    ranges = {str(own.get("file")) for own in of_nodes(result, "normal_ranges")}
    # Of all kinds of path, a Windows path alone is split at either slash.
    left_out = {PureWindowsPath(name).name for name in ranges}
    paths = [PureWindowsPath(own["name"]) for own in result.provenance.get("inputs", ())]
    names = [shortened(path.name, 60) for path in paths if path.name not in left_out]
    folder = f" in {paths[0].parent.name}" if paths and paths[0].parent.name else ""
    files = joined(names) if len(names) < 3 else f"{len(names)} files{folder}"
    time = re.sub(r"T(\d\d:\d\d).*\+00:00", r" \1 UTC", result.provenance.get("time", ""))
    return "; ".join(filter(None, [files, time and f"analysed {time}"]))


def _span(values: list[float], unit: str) -> str:
    own = list(dict.fromkeys(map(wording.decibels, sorted(values))))
    return f"{joined(own) if len(own) <= 4 else f'{own[0]} to {own[-1]}'} {unit}"


def _stimulus(result: Result) -> Iterator[str]:
    kinds = [wording.label_value("stimulus", own) for own in _labels(result, "stimulus")]
    if kinds := [kind for kind in kinds if not kind.startswith("stacked")]:
        yield _listed(kinds)
    for name in ("f2" if _labels(result, "f2") else "frequency"), "rate":
        if own := sorted(f for f in _labels(result, name) if not isinstance(f, str)):
            texts = list(dict.fromkeys(map(wording.hertz, own)))
            text = joined(texts) if len(own) <= 5 else f"{texts[0]} to {texts[-1]}"
            yield text if name == "frequency" else f"{name} {text}"
    if levels := [level for level in _labels(result, "level") if not isinstance(level, str)]:
        unknown = result.level_unit == "unknown"
        yield _span(levels, "dB (reference not stated)" if unknown else result.level_unit)
    if events := _labels(result, "event"):
        yield f"trigger {_listed(wording.label_value('event', own) for own in events)}"
    if any(row.condition.control for row in result.conditions):
        yield "a control without sound"


def _settings(result: Result) -> Iterator[str]:
    averages, sound = result.traces_of("average"), has(result, "snr_db")
    if averages and not sound:
        yield f"channel {_listed(averages[0].data['channels'].tolist())}"
    elif channel := next(of_nodes(result, "select"), {}).get("channel"):
        yield f"channel {_listed(map(str, channel)) if isinstance(channel, list) else channel}"
    if isinstance(band := next(of_nodes(result, "filter"), {}).get("band"), list | tuple):
        yield f"filter {band[0]:g} to {band[1]:g} Hz"
    epoch = next(of_nodes(result, "epoch", "steady_sweeps"), {})
    window = epoch.get("window")
    if isinstance(window, dict) and averages:
        ends = [end for trace in averages for end in trace.data["window"]]
        window, epoch = [round(min(ends), 3), round(max(ends), 3)], {}
    if isinstance(window, list | tuple):
        scale, label = time_unit(window[1])
        after = " from the stimulus's end" if epoch.get("after") == "offset" else ""
        yield f"window {window[0] * scale:.3g} to {window[1] * scale:.3g} {label[6:-1]}{after}"
    counts = {int(own.data["sweeps"]) for own in averages if not sound}
    if (most := max(counts, default=0)) > 1:
        yield f"{most} sweeps averaged" if len(counts) == 1 else f"up to {most} sweeps averaged"
    single = any(row.alpha or not row.decision for row in result.conditions)
    if single and isinstance(limit := next(of_nodes(result, "reject"), {}).get("limit"), float):
        yield f"rejection at {limit * 1e3:g} mPa" if sound else f"rejection at {limit * 1e6:g} µV"
    if rejected := sum(row.sweeps_rejected for row in result.conditions):
        share = rejected / max(sum(row.sweeps_used for row in result.conditions), rejected)
        yield f"{f'{share:.0%}' if share >= 0.01 else 'under 1%'} of sweeps rejected"
    if alphas := sorted({row.alpha for row in result.conditions if row.alpha}):
        rates = joined(f"{100 * alpha:.3g}%" for alpha in alphas[:_MOST_LISTED])
        yield f"false-positive rate {rates} for each sound and level"
