"""Cut and corrupt files are read, or refused clearly, in little time and memory.

The environment variable FUZZ_EXAMPLES makes the run longer than the usual 25 for each format.
"""

import io
import os
import re
import time
import tracemalloc

import edfio
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from sweepgraph import InputError

WAVES = np.round(np.random.default_rng(0).normal(0, 1, (4, 60)), 2)
KINDS = (
    "arf biosig_csv epl epl_fast psi columns biosig_text eclipse ihs "
    "rows long continuous events edf epl_custom sections workbook mat"
)
# A hundred times what these files need, so that only a runaway passes them.
MOST_BYTES, MOST_SECONDS = 2**26, 10
PIECES = st.binary(max_size=4) | st.sampled_from(
    [b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\n", b'"', b",", b";", b" " * 20_000, b"1" * 20_000]
)
NUMBERS = st.sampled_from([b"0", b"-1", b"99999999", b"1e300", b"1e-300", b"nan", b"inf", b""])
PLACES = st.integers(0, 2**16)
DAMAGE = st.tuples(st.sampled_from(["cut", "insert", "overwrite"]), PLACES, PIECES) | st.tuples(
    st.just("number"), PLACES, NUMBERS
)


def edf():
    signal = edfio.EdfSignal(WAVES.ravel(), 60, label="Cz", physical_dimension="uV")
    trigger = edfio.EdfSignal(np.arange(480.0) % 50 // 48, 120, label="TTL")
    return edfio.Edf([signal, trigger], annotations=[edfio.EdfAnnotation(1, 0, "a")]).to_bytes()


def mat():
    variables = {"on": [[20, 90], [50, 150]], "fs": 1e4, "level": [80, 60], "x": WAVES.ravel()}
    scipy.io.savemat(file := io.BytesIO(), variables)
    return file.getvalue()


def damaged(content, how, place, piece):
    """Half of the damage falls on the first places that hold anything, where the header is."""
    found = list(re.finditer(rb"\d[\d.]*" if how == "number" else rb"[^\0 ]", content))
    if not found:
        return content
    found = found if place % 2 else found[: 40 if how == "number" else 300]
    start, stop = found[place // 2 % len(found)].span()
    if how == "number":
        return content[:start] + piece.ljust(stop - start) + content[stop:]
    rest = {"cut": len(content), "insert": start, "overwrite": start + len(piece)}[how]
    return content[:start] + piece * (how != "cut") + content[rest:]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS.split())
def test_damage(writers, write, read, kind):
    def attempt(content):
        path = write(content)
        if kind == "mat":
            return read(path, events="on")
        return read(WAVES.ravel(), sfreq=5000, events=path) if kind == "events" else read(path)

    waves = np.tile(WAVES, 4) if kind == "ihs" else WAVES
    others = {"edf": edf, "mat": mat, "workbook": lambda: writers.workbook(writers.rows(waves))}
    whole = others[kind]() if kind in others else writers.content(getattr(writers, kind), waves)
    attempt(whole)

    @settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 25)))
    @given(st.lists(DAMAGE, min_size=1, max_size=3))
    def check(damage):
        content = whole
        for each in damage:
            content = damaged(content, *each)
        begun = time.process_time()
        tracemalloc.start()
        try:
            assert 0 < attempt(content).sfreq < np.inf
        except InputError as error:
            assert "recording" in str(error) or kind == "events"
            assert len(str(error)) < 1000
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < MOST_BYTES and time.process_time() - begun < MOST_SECONDS

    check()
