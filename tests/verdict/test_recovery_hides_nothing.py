"""A filter may take wrong angles for burns, and recover. With no truth, the run must still fail."""

import pytest

from support.spoilt import failed, judged

SCENARIOS = ["cislunar-follower", "cislunar-capstone"]
FAULTS = {
    "10 mrad": lambda angle_rad: angle_rad + 0.01,
    "30 mrad": lambda angle_rad: angle_rad + 0.03,
    "flipped": lambda angle_rad: -angle_rad,
}


@pytest.mark.thorough
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("column", ["azimuth_rad", "elevation_rad"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_wrong_cislunar_angles_fail_though_they_are_taken_for_burns(
    spoilt, scenario, column, fault
):
    flight, verdict = judged(spoilt(scenario, truth=False, **{column: FAULTS[fault]}))
    assert flight.burns and "residuals" in failed(verdict)


@pytest.mark.thorough
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_same_cases_pass_unspoilt(spoilt, scenario):
    flight, verdict = judged(spoilt(scenario, truth=False))
    assert verdict.passed and not flight.widenings
