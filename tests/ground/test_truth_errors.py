"""The keys that make a scenario's truth differ from what its filter assumes."""

import numpy as np
import pytest

from flightground.base.units import ARCSEC_RAD
from flightground.flight.truth_errors import OUTLIER_SIGMAS, Errors, TruthErrors
from flightpil.base.errors import BadInput
from support.flights import record
from support.sources import ROOT

WARY = ROOT / "examples/wary"
STATED = {
    "true_noise_scale": "2.0",
    "true_noise_degrees": "4.0",
    "true_outlier_share": "0.5",
    "true_angle_bias_arcsec": "10.0",
    "true_misalignment_arcsec": "10.0",
    "true_attitude_noise_arcsec": "10.0",
    "true_clock_offset_s": "0.5",
    "true_acceleration_m_s2": "1e-5",
    "true_burns": "[{time_s=100.0,change_m_s=0.1}]",
}
CAMERA_KEYS = [key for key in STATED if key.endswith("arcsec")]
ANGLES = ("azimuth_rad", "elevation_rad")


def test_every_key_is_tried_here():
    assert STATED.keys() == TruthErrors.model_fields.keys()


@pytest.mark.parametrize("key", STATED)
@pytest.mark.thorough
@pytest.mark.parametrize(
    "scenario",
    [
        ("cruise-mars", "legs=1"),
        ("cislunar-follower", "steps=20"),
        ("cislunar-capstone", "steps=20"),
    ],
    ids=lambda words: words[0],
)
def test_each_key_changes_the_angles(scenario, key):
    clean, changed = (
        record(*scenario)[2].inputs,
        record(*scenario, f"{key}={STATED[key]}")[2].inputs,
    )
    assert np.array_equal(clean["time_s"], changed["time_s"])
    assert all(np.abs(clean[name] - changed[name]).max() > 1e-12 for name in ANGLES)


@pytest.mark.parametrize("key", [key for key in STATED if key not in CAMERA_KEYS])
def test_a_key_changes_the_data_of_a_simulator_that_asks_for_it(key):
    calm = ("measurements=20", "true_burns=[]", "true_outlier_share=0", "true_clock_offset_s=0")
    clean, changed = record(WARY, *calm)[2], record(WARY, *calm, f"{key}={STATED[key]}")[2]
    assert np.abs(clean.inputs["position_m"] - changed.inputs["position_m"]).max() > 0.01


@pytest.mark.parametrize("key", CAMERA_KEYS)
def test_a_key_that_the_simulator_never_asks_for_is_refused(key):
    with pytest.raises(BadInput, match=f"its simulator does not apply {key}"):
        record(WARY, f"{key}={STATED[key]}")


@pytest.mark.parametrize(
    ("burn", "words"),
    [
        ("time_s=5000.0", "the run ends at 2000 s"),
        ("time_s=500.0,announced=true", "cannot announce a burn"),
    ],
)
def test_a_burn_that_would_be_left_out_is_refused(burn, words):
    with pytest.raises(BadInput, match=words):
        record(WARY, f"true_burns=[{{{burn},change_m_s=0.1}}]")


def test_heavy_tails_keep_the_variance():
    standard = np.random.default_rng(1).standard_normal((100_000, 2))
    noise = Errors(TruthErrors(true_noise_degrees=10.0)).noise(standard)
    assert noise.var() == pytest.approx(1.0, abs=0.02)
    # Student's t has a kurtosis of 3 + 6 / (degrees - 4).
    assert np.mean(noise**4) == pytest.approx(4.0, abs=0.3)


def test_outliers_have_their_share_and_size():
    noise = Errors(TruthErrors(true_outlier_share=0.1)).noise(np.zeros((20_000, 2)))
    sizes = np.linalg.norm(noise[noise.any(axis=1)], axis=1)
    assert len(sizes) == pytest.approx(2000, abs=150)
    assert (sizes.min(), sizes.max()) == pytest.approx(OUTLIER_SIGMAS, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "shift_arcsec"),
    [
        ({"true_angle_bias_arcsec": (3.0, -4.0)}, (3.0, -4.0)),
        # By the right-hand rule, a turn about y lowers the x axis, and one about z moves it east.
        ({"true_misalignment_arcsec": (9.0, 4.0, 3.0)}, (3.0, -4.0)),
    ],
)
def test_a_cameras_errors_have_their_sign_and_unit(keys, shift_arcsec):
    seen_rad = Errors(TruthErrors(**keys)).angles(np.zeros((1, 2)))
    np.testing.assert_allclose(seen_rad[0] / ARCSEC_RAD, shift_arcsec, atol=1e-3)
