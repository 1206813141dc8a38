"""Pose's belief with its constants, against the dense covariance of both together."""

import numpy as np
import pytest

from flightsw.kit.biases import CLOCK_BIAS
from flightsw.navigators.pose.records import FIRST_ACCELERATION, FIRST_ANGLE, PARAMETERS
from flightsw.num.status import Status
from support.moments import in_c, moment

belief_of, motion, report = (in_c(f"pose/{name}") for name in ("belief", "motion", "report"))
MRP = np.s_[6:9]


@pytest.fixture
def now():
    made = moment("pose-envisat-realistic", "measure", "end_s=80", "true_burns=[]")
    belief, random = made.work["belief"], np.random.default_rng(0)
    belief["root"] = 1e-2 * (np.eye(12) + np.triu(random.uniform(-0.3, 0.3, (12, 12)), 1))
    known = np.eye(PARAMETERS) + np.triu(random.uniform(0, 0.5, (PARAMETERS, PARAMETERS)))
    belief["parameters"] = random.normal(size=PARAMETERS), known, random.normal(0, 1e-2, (10, 12))
    made.config["acceleration_sigma_m_s2"] = 1e-3
    return made


def dense(belief):
    """The covariances of the states and of the constants."""
    root, effects = belief["parameters"]["information_root"], belief["parameters"]["effects"]
    constants = np.linalg.inv(root.T @ root)
    return belief["root"].T @ belief["root"] + effects.T @ constants @ effects, constants


def inertia_at(now, estimate):
    inertia = np.zeros((3, 3))
    motion.inertia_of(now.config, estimate, inertia)
    return inertia


def test_the_inertias_five_parts_stretch_it_evenly_and_keep_its_size(now):
    now.config["inertia_sigma"] = 1e-6
    inverse = np.linalg.inv(np.linalg.cholesky(now.config["inertia_kg_m2"]))
    stretched = np.array([inverse @ inertia_at(now, each) @ inverse.T for each in np.eye(10)[:5]])
    parts = (stretched - np.eye(3)) / 1e-6
    assert np.trace(parts, axis1=1, axis2=2) == pytest.approx(np.zeros(5), abs=1e-5)
    products = np.einsum("aij,bij->ab", parts, parts)
    assert products == pytest.approx(np.diag([1.0, 1, 2, 2, 2]), abs=1e-5)


def test_the_report_has_the_marginals_of_the_states_and_the_constants(now):
    belief, output, sigmas = (
        now.work["belief"],
        np.zeros_like(now.output),
        now.config["biases"]["sigmas"],
    )
    sigmas[CLOCK_BIAS], now.config["biases"]["considered"] = 0.0, 0
    (states, constants), estimate = dense(belief), belief["parameters"]["estimate"]
    assert report.report_estimate(now.state, belief, now.work, output) == Status.OK
    assert output["covariance"] == pytest.approx(states)
    names = "position_sigma_m", "velocity_sigma_m_s", "mrp_sigma", "rate_sigma_rad_s"
    assert np.ravel([output[name] for name in names]) == pytest.approx(np.sqrt(np.diag(states)))
    pushes, spreads = np.s_[FIRST_ACCELERATION:FIRST_ANGLE], np.sqrt(np.diag(constants))
    assert output["acceleration_m_s2"] == pytest.approx(1e-3 * estimate[pushes])
    assert output["acceleration_sigma_m_s2"] == pytest.approx(1e-3 * spreads[pushes])
    assert output["biases"]["estimate"][:2] == pytest.approx(sigmas[:2] * estimate[FIRST_ANGLE:])
    assert output["biases"]["sigmas"][:2] == pytest.approx(sigmas[:2] * spreads[FIRST_ANGLE:])
    steps = 1e-3 * np.eye(PARAMETERS)
    slopes = [(inertia_at(now, estimate + s) - inertia_at(now, estimate - s)) / 2e-3 for s in steps]
    variances = np.einsum("aij,ab,bij->ij", slopes, constants, slopes)
    assert output["inertia_sigma_kg_m2"] == pytest.approx(np.sqrt(variances), rel=1e-4)
    assert belief_of.variance_of(belief, 3) == pytest.approx(np.trace(states[3:6, 3:6]))


def moved(now, step_s):
    x = now.work["belief"]["x"].copy()
    motion.move(now.config, step_s, x, now.work)
    return x


def test_a_steady_acceleration_and_its_effects_follow_newton(now):
    parameters = now.work["belief"]["parameters"]
    pushed, parameters["effects"] = moved(now, 3.0), 0.0
    assert motion.carry_parameters(now.state, 3.0, now.work) == Status.OK
    effects = parameters["effects"][FIRST_ACCELERATION:FIRST_ANGLE]
    assert effects == pytest.approx(1e-3 * np.kron([4.5, 3.0, 0.0, 0.0], np.eye(3)))
    now.config["acceleration_sigma_m_s2"] = 0.0
    wanted = parameters["estimate"][FIRST_ACCELERATION:FIRST_ANGLE] @ effects
    assert pushed - moved(now, 3.0) == pytest.approx(wanted)


def test_a_clocks_offset_adds_the_mean_square_of_the_motion_over_it(now):
    belief, output = now.work["belief"], np.zeros_like(now.output)
    now.config["biases"]["sigmas"][CLOCK_BIAS], now.config["acceleration_sigma_m_s2"] = 0.7, 0.0
    assert report.include_clock(now.state, belief, now.work, output) == Status.OK
    ahead, behind = (moved(now, each) - belief["x"] for each in (0.7, -0.7))
    sigmas, weights = np.polynomial.hermite_e.hermegauss(3)
    parabola = np.outer(sigmas, ahead - behind) / 2 + np.outer(sigmas**2, ahead + behind) / 2
    wanted = parabola.T * weights / weights.sum() @ parabola
    assert output["covariance"] == pytest.approx(wanted, rel=1e-9, abs=1e-24)


def test_the_rates_noise_covers_the_product_of_its_error_and_the_inertias(now):
    belief, config = now.work["belief"], now.config
    states, constants = dense(belief)
    product = np.trace(constants[:5, :5]) * config["inertia_sigma"] ** 2 * np.trace(states[9:, 9:])
    config["rate_noise_rad2_s3"] = 1e-7
    wanted = 1e-7 + 4 * product * np.linalg.norm(belief["x"][9:])
    assert in_c("pose/propagate").rate_noise(config, belief) == pytest.approx(wanted)


def test_a_restart_adds_the_prior_to_all_that_was_unsure(now):
    belief = now.work["belief"]
    belief["jump"]["score"] = belief["misses"] = belief["noise_scale"] = 3
    wanted = dense(belief)[0] + np.diag(now.config["sigmas"] ** 2)
    belief_of.restart(now.config, now.work)
    assert dense(belief) == (pytest.approx(wanted), pytest.approx(np.eye(PARAMETERS)))
    counts = belief["jump"]["score"], belief["misses"], belief["noise_scale"], belief["widened"]
    assert (*counts, belief["barrier_s"]) == (0, 0, 1.0, 1, belief["time_s"])


@pytest.mark.parametrize("size", [0.99, 1.2])
def test_the_shadow_carries_the_whole_covariance_through_its_jacobian(now, size):
    belief, jacobian = now.work["belief"], np.eye(12)
    belief["x"][MRP] = mrp = size * np.array([2.0, -3.0, 6.0]) / 7

    def switched(mrp):
        return -mrp / (mrp @ mrp) if size > 1 else mrp

    jacobian[MRP, MRP] = [(switched(mrp + s) - switched(mrp - s)) / 2e-6 for s in 1e-6 * np.eye(3)]
    wanted = jacobian @ dense(belief)[0] @ jacobian.T
    belief_of.settle(now.work)
    assert belief["x"][MRP] == pytest.approx(switched(mrp))
    assert dense(belief)[0] == pytest.approx(wanted)


@pytest.mark.parametrize("sigma_rad", [0.49, 0.8])
def test_an_attitude_is_lost_and_held_at_half_a_radian(now, sigma_rad):
    belief = now.work["belief"]

    def found_rad():
        return (
            4
            / (1 + belief["x"][MRP] @ belief["x"][MRP])
            * np.trace(dense(belief)[0][MRP, MRP]) ** 0.5
        )

    belief_of.scale_attitude(sigma_rad / found_rad(), belief)
    assert found_rad() == pytest.approx(sigma_rad)
    belief_of.settle(now.work)
    assert belief["lost"] == (sigma_rad > 0.5)
    assert found_rad() == pytest.approx(min(sigma_rad, 0.5))
