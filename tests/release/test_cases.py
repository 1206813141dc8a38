"""`flightsw run` gives, for the release's cases, every column and key that it gave."""

import csv
from pathlib import Path

import numpy as np
import pytest

from release.by_name import SHARE_OF_SIGMA
from release.stored import BUILT_IN, folder_of, is_revised
from support.flights import flightsw, summary

# A case passes through NumPy and the C library, whose last bits differ between machines.
SHARE_FOR_ROUNDING = 1e-6


def columns_of(folder):
    with (folder / "estimates.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def scale_of(name, columns):
    """The column's sigma, or else its largest value."""
    sigma = columns.get("sigma_" + name.removeprefix("error_"))
    return np.nanmax(np.abs(columns[name])) if sigma is None else sigma


def flattened(value, path=""):
    """Each innermost value of a JSON document by its path, and the length of each list."""
    if isinstance(value, list):
        leaves, children = {f"{path} length": len(value)}, enumerate(value)
    elif isinstance(value, dict) and value:
        leaves, children = {}, value.items()
    else:
        return {path: value}
    for key, child in children:
        leaves |= flattened(child, f"{path}/{key}")
    return leaves


def assert_same_estimates(stored, today, share):
    assert stored.keys() <= today.keys()
    for name, then in stored.items():
        now = today[name]
        assert now.shape == then.shape, name
        is_close = np.abs(now - then) <= share * scale_of(name, stored)
        assert (is_close | (np.isnan(then) & np.isnan(now))).all(), name


def assert_same_summary(stored, today, share):
    assert stored.keys() <= today.keys()
    for key, then in stored.items():
        now = today[key]
        if isinstance(then, float):
            assert now == pytest.approx(then, rel=share, abs=0.0), key
        elif isinstance(then, str) and then.startswith("case/"):
            # The paths of the data files were made relative before they were stored.
            assert Path(now).match(then), key
        elif key != "/flightsw":  # The release's own number.
            assert now == then, key


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_case_gives_what_it_gave(name, tmp_path):
    # Pose's defaults now suit a real target, and this setting gives the release's.
    as_then = ["--set", "tuning=paper"] if name == "pose" else []
    flightsw("run", folder_of(name) / "case", *as_then, "--out", tmp_path)
    stored = folder_of(name) / "run"
    share = SHARE_OF_SIGMA if is_revised(name) else SHARE_FOR_ROUNDING
    assert_same_estimates(columns_of(stored), columns_of(tmp_path), share)
    assert_same_summary(flattened(summary(stored)), flattened(summary(tmp_path)), share)


def test_a_pose_case_passes_with_the_defaults_for_a_real_target(tmp_path):
    flightsw("run", folder_of("pose") / "case", "--out", tmp_path)
    stored = columns_of(folder_of("pose") / "run")
    positions = {name: stored[name] for axis in "xyz" for name in (f"{axis}_m", f"sigma_{axis}_m")}
    assert_same_estimates(positions, columns_of(tmp_path), share=0.01)
