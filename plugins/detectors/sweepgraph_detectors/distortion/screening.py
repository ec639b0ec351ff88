"""Pass or refer, from the distortion products at several frequencies."""

import math

from pydantic import Field
from sweepgraph import Condition, Decision, Node, Threshold

# Calibrated levels miss their nominal ones by tenths of a dB.
_SLACK = 0.5
# Chosen: a screening is in doubt at so many dB under its level, or at fewer frequencies than this.
_FAINTER, _FEWEST = 10.0, 3


class DistortionScreening(Node):
    """Passes an ear whose products meet the criteria at enough frequencies, and refers any other.

    A product must be "present", reach `least_snr`, and reach `least_level` where its level is known
    in dB SPL. Each row that was used gets `criteria_met` and its ear's `outcome`, and the run gets
    the `pass_rule` in words. The defaults are chosen to match common newborn screeners.
    """

    name = "distortion_screening"
    accepts = {"measured": Decision, "stored": (Decision, Threshold)}
    per_condition = False
    level: float = Field(
        55,
        ge=0,
        le=100,
        description="The level of f2 to screen at, in dB. At each frequency the highest level up "
        "to this one is used, or else the lowest.",
    )
    least_snr: float = Field(
        6, ge=0, le=60, description="The SNR that a product must reach, in dB."
    )
    least_level: float | None = Field(
        -5, ge=-60, le=100, description="The level that it must reach, in dB SPL."
    )
    share: float = Field(
        0.75, gt=0, le=1, description="The part of the frequencies that must meet the criteria."
    )

    def start(self) -> None:
        self.series: dict[Condition, list[Decision]] = {}
        self.stored = False

    def process_measured(self, decision: Decision) -> None:
        if not decision.condition.control:
            self.series.setdefault(decision.condition.series, []).append(decision)

    def process_stored(self, found: Decision | Threshold) -> None:
        self.stored = True
        if isinstance(found, Decision):
            self.process_measured(found)

    def chosen(self, series: list[Decision]) -> Decision:
        levels = {own.condition.level or 0.0: own for own in series}
        allowed = [level for level in levels if level <= self.level + _SLACK]
        if not allowed:
            self.warn(
                f"some tones were only played above {self.level:g} dB, so the screening used a "
                "louder level, at which an ear with a hearing loss passes more easily"
            )
        elif max(allowed) < self.level - _FAINTER and max(levels) > max(allowed):
            self.warn(
                f"no tone lay just under {self.level:g} dB, so the screening used "
                f"{max(allowed):g} dB, at which a healthy ear may fail. Choose a screening_level"
            )
        return self.guards.decision(levels[max(allowed, default=min(levels))])

    def meets(self, found: Decision, least_level: float | None) -> bool:
        level, snr = found.values.get("product_level"), found.values.get("snr")
        if found.decision != "present" or level is None or snr is None:
            return False
        return bool(snr >= self.least_snr and (least_level is None or level >= least_level))

    def finish(self) -> None:
        ears: dict[Condition, list[Decision]] = {}
        for name in sorted(self.series, key=Condition.sort_key):
            ear = name.without("f1", "f2", "frequency", "event")
            ears.setdefault(ear, []).append(self.chosen(self.series[name]))
        least_level = self.least_level if self.run.calibrated and not self.stored else None
        for ear, rows in ears.items():
            met = [self.meets(row, least_level) for row in rows]
            outcome = "pass" if sum(met) >= math.ceil(self.share * len(met) - 1e-9) else "refer"
            if outcome == "pass" and len(met) < min(_FEWEST, max(map(len, ears.values()))):
                self.warn(f"{ear}: this ear passed on fewer frequencies than another was tested at")
            for row, own in zip(rows, met, strict=True):
                self.report(row.condition, criteria_met=own, outcome=outcome)
            if len(ears) == 1:
                self.report(outcome=outcome)
        if ears:
            size = "" if least_level is None else f" and a level of {least_level:g} dB SPL or more"
            self.report(
                pass_rule=f"at least {self.share:.0%} of the frequencies have a product that is "
                f"present, with an SNR of {self.least_snr:g} dB or more{size}"
            )
