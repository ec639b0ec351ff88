"""Every built-in node passes the conformance kit.

The files ``cases_*.py`` hold the arguments of the nodes that need any: as a mapping, as a function
that returns one, or, for hardware, as the name of the test file that checks the node on a mock.
"""

import runpy
from pathlib import Path

import pytest
import sweepgraph
from sweepgraph.testing import check_node, example_sweeps

HERE = Path(__file__).parent
CASES = {
    name: case
    for path in HERE.glob("cases_*.py")
    for name, case in runpy.run_path(str(path))["CASES"].items()
}
BUILT_IN = sorted(
    name
    for name, node in sweepgraph.get_registry().all(sweepgraph.Node).items()
    if node.__module__.startswith("sweepgraph_")
)


@pytest.mark.parametrize("name", BUILT_IN)
def test_conformance(name):
    # With its defaults, a device might search the network or make a sound.
    owner = sweepgraph.get_registry().owners["node", name]
    assert name in CASES or owner not in ("devices", "formats"), (
        "a node of the devices plugin needs a case"
    )
    case = CASES.get(name, {})
    if isinstance(case, str):
        (path,) = HERE.parent.rglob(Path(case).name)
        assert "check_node(" in path.read_text("utf-8")
        pytest.skip(f"checked on a mock in {path.name}")
    check_node(name, **(case() if callable(case) else case))


@pytest.mark.parametrize("statistic", ["scan", "fsp", "hotelling", "phase"])
def test_the_sequential_test_conforms_after_each_statistic(statistic):
    before = {statistic: {"smallest_response": "2 uV"}}
    check_node("sequential_test", {"max_sweeps": 60}, before=before)


def test_pairing_conforms_with_polarities():
    sweeps = example_sweeps()
    labels = {**sweeps.labels, "polarity": [1, 1, -1, -1] * 30}
    check_node("pair_polarities", data=sweeps.replace(labels=labels))
