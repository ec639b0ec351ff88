"""Wave V of 200 simulated adults, beside Elberling et al. 2010."""

import numpy as np
from sweepgraph import Condition
from sweepgraph_devices.simulator.subject import SimulatedSubject

PUBLISHED = {
    20: ("7.60 (0.79)", "256 (61)", 391),
    40: ("6.59 (0.74)", "368 (92)", 645),
    60: ("5.88 (0.25)", "407 (91)", 654),
}


def wave_v(stimulus, level, seed):
    """The highest peak's latency in ms, and its height in nV over the trough within 3 ms."""
    subject = SimulatedSubject(stimulus=stimulus)
    subject.run.seed = seed
    subject.start()
    response = subject.evoke(Condition({"level": level}))[0]
    peak = response.argmax()
    return peak / 19.2, np.ptp(response[peak : peak + 58]) * 1e9


print("| dB nHL | Click, ms | Published | Click, nV | Published | Chirp, nV | Published |")
print("|---" * 7 + "|")
for level, (latency, amplitude, best) in PUBLISHED.items():
    click, chirp = (
        np.array([wave_v(name, level, seed) for seed in range(200)]).T
        for name in ("click", "neely_chirp")
    )
    print(
        f"| {level} | {click[0].mean():.2f} ({click[0].std():.2f}) | {latency} "
        f"| {click[1].mean():.0f} ({click[1].std():.0f}) | {amplitude} "
        f"| {chirp[1].mean():.0f} | {best} |"
    )
