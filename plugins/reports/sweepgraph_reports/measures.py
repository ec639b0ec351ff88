"""Each measurement's name, unit and digits, the same in headlines, tables and plots."""

import math
from typing import Any, NamedTuple

from sweepgraph import Outcome, Result

from .series import WAVES


class Measure(NamedTuple):
    """How a value in SI units is shown."""

    name: str
    unit: str = ""
    scale: float = 1.0
    decimals: int = 2

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def number(self, value: Any) -> str:
        """Empty for what is missing."""
        if value is None or not math.isfinite(value):
            return ""
        shown, decimals = float(value) * self.scale, self.decimals
        if self.unit == "µV" and 0 < abs(shown) < 10 ** (1 - decimals):
            decimals += 1
        return f"{round(shown, decimals) + 0.0:.{decimals}f}"

    def text(self, value: Any) -> str:
        return f"{self.number(value)} {self.unit}".rstrip()


SNR = Measure("SNR", "dB", 1, 1)
MEASURES = {
    **{f"wave_{w}_latency": Measure(f"wave {w.upper()}", "ms", 1e3) for w in WAVES},
    **{f"wave_{w}_amplitude": Measure(f"wave {w.upper()}", "µV", 1e6) for w in WAVES},
    "i_iii_interval": Measure("I–III", "ms", 1e3),
    "iii_v_interval": Measure("III–V", "ms", 1e3),
    "i_v_interval": Measure("I–V", "ms", 1e3),
    "v_to_i_ratio": Measure("V/I"),
    "interaural_v_latency": Measure("wave V between the ears", "ms", 1e3),
    "interaural_i_v_interval": Measure("I–V between the ears", "ms", 1e3),
    **{f"{p}_latency": Measure(p.upper(), "ms", 1e3, 0) for p in ("p1", "n1", "p2")},
    "n1_p2_amplitude": Measure("N1–P2", "µV", 1e6, 1),
    "amplitude": Measure("peak to trough", "µV", 1e6),
    "residual_noise": Measure("residual noise", "µV", 1e6),
    "reproducibility": Measure("reproducibility"),
    "phase_quality": Measure("phase quality", "samples", 1, 0),
    "phase_stability": Measure("phase stability", "", 1, 3),
    "product_level": Measure("product", "dB SPL", 1, 1),
    "noise_floor": Measure("noise", "dB SPL", 1, 1),
    "snr": SNR,
    "f1_level": Measure("f1 measured", "dB SPL", 1, 1),
    "f2_level": Measure("f2 measured", "dB SPL", 1, 1),
    "emission_db_spl": Measure("emission", "dB SPL", 1, 1),
    "stimulus_level": Measure("click measured", "dB pe SPL", 1, 1),
    "ringing_time": Measure("ringing", "ms", 1e3, 1),
    "roc_area": Measure("ROC area"),
}
_OF_A_LINE = {
    "amplitude": Measure("amplitude", "nV", 1e9, 0),
    "noise": Measure("noise", "nV", 1e9, 0),
    "phase": Measure("phase", "degrees", 180 / math.pi, 0),
}


def has(result: Result, name: str) -> bool:
    """Whether any row has a place for a value."""
    return any(name in row.values for row in result.conditions)


def measure(result: Result, name: str) -> Measure:
    """How one of a result's values is shown."""
    if name in _OF_A_LINE and has(result, "amplitude_from"):
        return _OF_A_LINE[name]
    found = MEASURES[name]
    stored = found.unit == "dB SPL" and result.traces_of("stored_spectra")
    return found._replace(unit="dB as stored") if stored else found


def decision(row: Outcome) -> str:
    """A row's decision, or the finer word that its test has for it."""
    finding = row.values.get("finding") if row.decision in ("present", "absent") else None
    return finding if isinstance(finding, str) else row.decision or ""
