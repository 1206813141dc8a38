"""Files that earlier releases wrote still open, whole. Never regenerate those under stored/."""

from pathlib import Path

import numpy as np
import pytest

from flightpil.budget import Baseline
from flightpil.tape import read_tape
from support.flights import flightsw, record, summary

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.tape")), ids=lambda path: path.name)
def test_a_stored_tape_plays(path, tmp_path):
    """This also fails if output bits have changed and the navigator's revision has not."""
    flightsw("pil", path, "--target", "host", "--out", tmp_path)
    assert summary(tmp_path)["cases"][0]["steps"] == len(read_tape(path).inputs)


def test_a_stored_case_gives_the_estimate_that_it_gave():
    then = read_tape(STORED / "version-1/cruise.tape").outputs[-1]
    now = record(STORED / "version-1/cruise")[2].outputs[-1]
    assert (
        np.abs((now["position_km"] - then["position_km"]) / then["position_sigma_km"]).max() < 1e-3
    )


def test_a_stored_baseline_opens():
    saved = Baseline.read(STORED / "version-1/baseline.json").cases["cruise"]
    assert set(saved.medians) == {"propagate", "measure", "select", "triangulate"}
