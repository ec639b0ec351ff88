"""Averages as MNE objects."""

from typing import Any

from sweepgraph import Condition, InputError, Result


def to_evoked(result: Result, node: str | None = None) -> dict[Condition, Any]:
    """Each condition's average as an ``mne.Evoked``, within the analysis window.

    ``node`` names the averaging node, if the graph has several.
    """
    import mne

    traces = [trace for trace in result.traces_of("average") if node in (None, trace.node)]
    if len(nodes := sorted({trace.node for trace in traces})) != 1:
        found = f"name one of {', '.join(nodes)}" if nodes else "there is none"
        raise InputError(f"an Evoked needs the result of one node of type 'average': {found}")
    evoked = {}
    for trace in traces:
        times, (first, last) = trace.data["times"], trace.data["window"]
        keep = (times >= first) & (times <= last)
        sfreq = round((len(times) - 1) / (times[-1] - times[0]), 6)
        info = mne.create_info(trace.data["channels"].tolist(), sfreq, "eeg")
        average = mne.EvokedArray(
            trace.data["mean"][:, keep],
            info,
            comment=str(trace.condition),
            nave=int(trace.data["sweeps"]),
            verbose="error",
        )
        evoked[trace.condition] = average.shift_time(float(first), relative=False)
    return evoked
