"""The graphs of the published methods do not call locked mains hum present."""

import pytest
import sweepgraph

BRAINSTEM = {"hum": "1 uV", "noise": "0.7 uV", "sfreq": 4800, "sweeps": 200}


@pytest.mark.parametrize(
    ("graph", "subject"),
    [
        ("abr-novelty", BRAINSTEM | {"rate": 20, "mains": 60}),
        ("abr-novelty", BRAINSTEM | {"rate": 50, "mains": 50}),
        ("abr-quality", BRAINSTEM | {"rate": 20, "mains": 60}),
        ("abr-quality", BRAINSTEM | {"rate": 50, "mains": 50}),
        (
            "caep-hoppe",
            {"response": "cortical", "hum": "2 mV", "noise": "1 uV", "rate": 1, "sweeps": 75},
        ),
    ],
)
def test_a_deaf_ear_under_locked_hum(graph, subject):
    subject = subject | {"jitter": 0, "hearing": "deaf", "levels": [20, 30, 40]}
    subject["conditions"] = [{"stimulus": "none"}]
    settings = {"novelty.grid": 2} if graph == "abr-novelty" else {}
    # The seed sets the hum's phase. At this one, hum that is left in makes the perceptron vote yes.
    rows = sweepgraph.run(graph, seed=1, **{"source.simulate": subject}, **settings).conditions
    assert len(rows) == 4 and not any(row.sweeps_rejected for row in rows)
    assert "present" not in [row.decision for row in rows]
