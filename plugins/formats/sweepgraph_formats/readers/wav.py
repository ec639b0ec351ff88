"""Sound files, as a sound card records an amplifier or a microphone beside a trigger."""

import math
import re
from pathlib import Path

import numpy as np
from sweepgraph import Array

from ..files.amplitudes import activity
from ..files.reader import Reader
from ..files.recordings import BLOCK_VALUES, ContinuousRecording, numbered

_LARGEST_STEP_IN_VOLTS = 1e-4
# A copy of the sound is often this many times its quiet level, and EEG at most for a moment.
_BURSTS = 50


def _peakedness(channel: Array, percentile: float = 100) -> float:
    """The largest excursion over the usual one, which is huge for a channel of pulses."""
    size = np.abs(channel - np.median(channel))
    top = np.percentile(size, percentile)
    return float(top / (np.median(size) + 1e-9 * size.max())) if size.any() else math.inf


class Wav(Reader):
    """WAV with a trigger channel. Its channels are named ch1, ch2 and so on."""

    name = "wav"
    extensions = (".wav",)
    signatures = (b"RIFF", b"RF64")

    def recognises(self, path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(12)[8:] == b"WAVE" and super().recognises(path)

    def read(self, path: Path) -> ContinuousRecording:
        import soundfile

        file = self.resources.enter_context(soundfile.SoundFile(path))
        # libsndfile reads what there is, and only logs that the header promised more.
        sizes = re.search(r"data : (\d+) \(should be (\d+)\)", file.extra_info)
        if sizes and int(sizes[2]) < int(sizes[1]) < 2**32 - 1:
            self.truncated(f"it holds {sizes[2]} of {sizes[1]} bytes of sound")

        def load(start: int, stop: int) -> Array:
            file.seek(start)
            data: Array = file.read(stop - start, always_2d=True).T
            return data

        names = numbered(file.channels)
        recording = ContinuousRecording(
            sfreq=self.rate(file.samplerate), channels=names, length=file.frames, load=load
        )
        if not file.frames:
            return recording
        middle = max(file.frames // 2 - BLOCK_VALUES // 2, 0)
        sample = load(middle, middle + BLOCK_VALUES)
        if self.trigger and self.trigger.isdigit():
            self.trigger = f"ch{self.trigger}"
        elif file.channels > 1 and not self.trigger:
            recording.triggers = self._trigger(sample, names)
        taken = (*recording.triggers, self.trigger)
        rest = {name: x for name, x in zip(names, sample, strict=True) if name not in taken}
        bursts = [name for name, x in rest.items() if np.ptp(x) and _peakedness(x, 99.5) > _BURSTS]
        if 0 < len(bursts) < len(rest):
            recording.kinds = dict.fromkeys(bursts, "sound")
        # Only floating-point samples can be small enough to be volts at the electrodes.
        step = (
            min(activity(channel) for channel in sample if np.ptp(channel)) if sample.any() else 0
        )
        in_volts = file.subtype in ("FLOAT", "DOUBLE") and step < _LARGEST_STEP_IN_VOLTS
        recording.units = None if in_volts or np.abs(sample).max(axis=1).min() > 1 else math.nan
        return recording

    def _trigger(self, sample: Array, names: list[str]) -> list[str]:
        """The channel that is most like a train of pulses, if any is."""
        scores = [_peakedness(channel) if np.ptp(channel) else 0 for channel in sample]
        if max(scores) < 15:
            return []
        name = names[int(np.argmax(scores))]
        self.warn(f"is read with {name} as its trigger: for another, use {self.option('trigger')}")
        return [name]
