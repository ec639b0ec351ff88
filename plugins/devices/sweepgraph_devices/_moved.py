"""Names of ``sweepgraph_formats`` that programs also import from this package."""

from sweepgraph_formats import (
    ContinuousRecording,
    Markers,
    Reader,
    SweepRecording,
    describe,
    to_evoked,
)

__all__ = ["ContinuousRecording", "Markers", "Reader", "SweepRecording", "describe", "to_evoked"]
