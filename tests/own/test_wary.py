"""The kit's biases and its watch for burns, through the example that is built of them."""

import numpy as np
import pytest

from flightground.flight.launch import Launcher
from flightground.flight.result import Flight
from flightground.flight.verdict import judge
from support.flights import HOST_C, record
from support.sources import ROOT

WARY = ROOT / "examples/wary"
CALM = ("true_burns=[]", "true_outlier_share=0")
BIAS_SIGMAS = np.array([3.0, 1.5, 2.0])
BIASED = "biases={sigmas=[3.0,1.5,2.0,0.0,0.0,0.0],considered=%d}"


def dense_filter(config, inputs):
    """The textbook filter of nine states: position, velocity, two offsets and the clock's.

    Gives the state, its covariance and NIS after each measurement.
    """
    x = np.concatenate([config["position_m"], config["velocity_m_s"], np.zeros(3)])
    sigmas = np.repeat([config["position_sigma_m"], config["velocity_sigma_m_s"]], 3)
    p = np.diag(np.append(sigmas, BIAS_SIGMAS) ** 2)
    for span_s, measured_m in zip(
        np.diff(inputs["time_s"], prepend=0.0), inputs["position_m"], strict=True
    ):
        transition, noise = np.eye(9), np.zeros((9, 9))
        transition[:3, 3:6] = span_s * np.eye(3)
        moments = [[span_s**3 / 3, span_s**2 / 2], [span_s**2 / 2, span_s]]
        noise[:6, :6] = config["acceleration_density_m2_s3"] * np.kron(moments, np.eye(3))
        x, p = transition @ x, transition @ p @ transition.T + noise
        # As in the example, the velocity that multiplies the clock's offset is taken as known.
        partials = np.column_stack([np.eye(3), np.zeros((3, 3)), np.eye(3, 2), x[3:6]])
        residual = measured_m - partials @ x
        spread = partials @ p @ partials.T + config["sensor_sigma_m"] ** 2 * np.eye(3)
        gain = p @ partials.T @ np.linalg.inv(spread)
        x, p = x + gain @ residual, p - gain @ spread @ gain.T
        yield x, p, residual @ np.linalg.solve(spread, residual)


def test_estimated_biases_equal_a_filter_with_more_states():
    _, flight, tape = record(WARY, *CALM, BIASED % 0, "measurements=60")
    dense = dense_filter(tape.config, tape.inputs)
    for output, (x, p, nis) in zip(flight.log.outputs, dense, strict=True):
        np.testing.assert_allclose(output["x"], x[:6], atol=1e-8)
        np.testing.assert_allclose(output["covariance"], p[:6, :6], atol=1e-9)
        np.testing.assert_allclose(output["biases"]["estimate"][:3], x[6:], atol=1e-8)
        np.testing.assert_allclose(output["biases"]["sigmas"][:3] ** 2, np.diag(p)[6:], atol=1e-9)
        assert output["nis"] == pytest.approx(nis)


@pytest.mark.parametrize("held", [[2], [0, 2], [0, 1, 2]])
def test_a_considered_bias_is_taken_as_zero_and_keeps_its_prior(held):
    mask = sum(1 << k for k in held)
    _, flight, tape = record(WARY, *CALM, BIASED % mask, "measurements=60")
    *_, (x, p, _) = dense_filter(tape.config, tape.inputs)
    # The estimate given that they are zero, and the error that their whole prior then leaves.
    rows = 6 + np.array(held)
    slopes = p[:, rows] @ np.linalg.inv(p[np.ix_(rows, rows)])
    expected = p - slopes @ p[rows] + slopes @ np.diag(BIAS_SIGMAS[held] ** 2) @ slopes.T
    output = flight.log.outputs[-1]
    np.testing.assert_allclose(output["x"], (x - slopes @ x[rows])[:6], atol=1e-8)
    np.testing.assert_allclose(output["covariance"], expected[:6, :6], atol=1e-9)
    np.testing.assert_allclose(output["biases"]["estimate"][held], 0.0, atol=1e-12)
    np.testing.assert_allclose(output["biases"]["sigmas"][held], BIAS_SIGMAS[held])
    assert np.trace(output["covariance"]) > np.trace(p[:6, :6])


@pytest.mark.parametrize("seed", range(5))
def test_a_burn_is_found_and_dated(seed):
    flight = record(WARY, seed=seed)[1]
    (burn,) = flight.burns
    assert abs(burn.time_s - 1000.0) < min(3 * burn.time_sigma_s, 60.0)
    assert 1000.0 < burn.noticed_s < 1150.0
    assert judge(flight).passed


def test_without_the_watch_that_burn_loses_the_craft():
    verdict = judge(record(WARY, "burns={max_change=0.0,resolution_s=10.0}")[1])
    assert verdict["truth"].failed and verdict.score.position_error_m > 100.0


def test_the_watch_changes_nothing_until_it_finds_something():
    watched = record(WARY, *CALM)[1].log.outputs
    unwatched = record(WARY, *CALM, "burns={max_change=0.0,resolution_s=10.0}")[1].log.outputs
    assert np.array_equal(watched["x"], unwatched["x"])
    assert np.array_equal(watched["covariance"], unwatched["covariance"])


def flown_with(offsets_m, first, measurements=200):
    """A calm run whose measurements are moved from that one on. Gives its flight, with no truth."""
    case, _, tape = record(WARY, *CALM, f"measurements={measurements}")
    inputs = tape.inputs.copy()
    inputs["position_m"][first : first + len(offsets_m)] += offsets_m
    with Launcher(case.navigator, [HOST_C]) as launch:
        launch(tape.config).play(inputs)
        return Flight(launch.log(), None)


@pytest.mark.parametrize(
    "offsets_m",
    [np.random.default_rng(1).normal(0.0, 100.0, (20, 3)), np.full((12, 3), 150.0)],
    ids=["scattered", "steady"],
)
def test_a_run_of_outliers_is_not_a_burn(offsets_m):
    flight = flown_with(offsets_m, 100)
    assert not flight.burns and flight.residuals[0].rejected.any(axis=1).sum() == len(offsets_m)
    calm = record(WARY, *CALM)[1].log.outputs[-1]
    np.testing.assert_allclose(flight.log.outputs["x"][-1], calm["x"], atol=0.1)


def test_a_gate_that_stays_shut_is_reopened_and_the_run_fails():
    step_m = np.array([20_000.0, 0.0, 0.0])  # No burn of up to 10 m/s could make it in time.
    flight = flown_with(np.tile(step_m, (500, 1)), 100, measurements=600)
    last, calm = flight.log.outputs[-1], record(WARY, *CALM, "measurements=600")[1].log.outputs[-1]
    assert last["burns"]["reopenings"] > 0 and flight.residuals[0].used[-50:].all()
    np.testing.assert_allclose(last["x"][:3] - calm["x"][:3], step_m, atol=10.0)
    assert "the gate stayed shut" in " ".join(judge(flight).problems())


@pytest.mark.parametrize(("count", "step_m"), [(20, 150.0), (100, 50.0), (100, 2000.0)])
def test_a_lasting_step_does_not_pass_as_a_burn(count, step_m):
    verdict = judge(flown_with(np.tile([step_m, 0.0, 0.0], (count, 1)), 100))
    assert "the residuals stepped at 1010 s" in " ".join(verdict.problems())


@pytest.mark.parametrize("change_m_s", [1.0, 9.0])
def test_a_burn_that_shuts_the_gate_at_once_is_no_step(change_m_s):
    flight = record(WARY, f"true_burns=[{{time_s=1003.0,change_m_s={change_m_s}}}]")[1]
    assert len(flight.burns) == 1 and judge(flight).passed
