"""The kernels and models that the pose navigator adds, each against something independent."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.signal import correlate
from scipy.spatial.transform import Rotation

from flightground.missions.pose.settings import ENVISAT_INERTIA_KG_M2
from flightground.missions.pose.truth import World, true_states
from flightsw.num.status import Status
from support.sides import InC, InPython
from support.twins import FIELD_BOUNDS, Twins

ASSIGNMENT, CONVOLUTION = Twins("num/assignment", *FIELD_BOUNDS), Twins("num/convolution")
ATTITUDE, TUMBLING = Twins("models/attitude"), Twins("models/tumbling")


@pytest.mark.parametrize("ties", [False, True])
def test_assignment_costs_what_scipys_does(ties):
    random, work = np.random.default_rng(0), ASSIGNMENT.new("fsw_assignment_work")
    shapes = list(itertools.combinations_with_replacement([1, 2, 3, 5, 7, 12, 16], 2))
    # A wrong price shows only when later rows compete for the column, as they do in a square.
    for rows, columns in shapes + [(6, 6)] * 200:
        costs = random.random((rows, columns))
        costs = np.minimum(costs, 0.3) if ties else costs
        total = ASSIGNMENT.assign_least_cost(rows, columns, costs, work)
        chosen = work["column_of"][:rows]
        assert len(set(chosen)) == rows
        assert total == pytest.approx(costs[np.arange(rows), chosen].sum())
        assert total == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_both_languages_break_ties_of_an_assignment_alike():
    random = np.random.default_rng(2)
    for size in [4, 6, 16] * 20:
        costs, chosen = random.integers(3, size=(size, size)).astype(float), []
        for side in (InPython, InC):
            work = ASSIGNMENT.new("fsw_assignment_work")
            side(ASSIGNMENT).assign_least_cost(size, size, costs, work)
            chosen.append(work["column_of"][:size].tolist())
        assert chosen[0] == chosen[1]


@pytest.mark.parametrize("extreme", [None, -1, 1])
def test_convolution_is_scipys_correlation_even_at_the_limits_of_its_types(extreme):
    random = np.random.default_rng(1)
    source = random.integers(-3000, 3000, (7, 7, 16)).astype(np.int16)
    weights = random.integers(-128, 128, (5, 9, 16)).astype(np.int8)
    biases = random.integers(-500, 500, 5).astype(np.int16)
    shifts = np.array([0, 4, 7, 15, 255], np.uint8)
    if extreme:
        source[:], weights[:], biases[:] = -32768, -128 if extreme > 0 else 127, extreme * 32767
    target = np.zeros((5, 5, 5), np.int16)
    work = CONVOLUTION.new("fsw_convolution_work")
    CONVOLUTION.convolve(7, 16, 5, weights, biases, shifts, source, target, work)
    for channel, kernel in enumerate(weights.astype(np.int64).reshape(5, 3, 3, 16)):
        sums = correlate(source.astype(np.int64), kernel, "valid", "direct")[..., 0]
        levels = sums // 2 ** (int(shifts[channel]) % 16) + biases[channel]
        np.testing.assert_array_equal(target[..., channel], levels.clip(0, 32767))


def test_attitudes_agree_with_scipys():
    random = np.random.default_rng(2)
    matrix, quaternion, unit, mrp, turn = map(np.zeros, [(3, 3), 4, 4, 3, 3])
    for _ in range(40):
        x = 0.8 * random.standard_normal(3)
        rotation, other = Rotation.from_mrp(x), Rotation.from_quat(random.standard_normal(4))
        ATTITUDE.mrp_matrix(x, 0, matrix)
        np.testing.assert_allclose(matrix.T, rotation.as_matrix(), atol=1e-14)
        ATTITUDE.mrp_to_quaternion(x, 0, quaternion)
        assert ATTITUDE.quaternion_standardise(3 * quaternion, unit)
        ATTITUDE.mrp_from_quaternion(unit, 0, mrp)
        np.testing.assert_allclose(mrp, rotation.as_mrp(), atol=1e-14)
        ATTITUDE.quaternion_difference(quaternion, other.as_quat(), turn)
        np.testing.assert_allclose(turn, (rotation.inv() * other).as_rotvec(), atol=1e-13)


def test_a_quaternion_and_its_negative_standardise_to_the_same_bits():
    first, second = np.zeros(4), np.zeros(4)
    for signs in itertools.product([-1.0, 0.0, 1.0], repeat=4):
        quaternion = np.multiply(signs, [0.1, 0.2, 0.3, 0.4])
        assert ATTITUDE.quaternion_standardise(quaternion, first) == any(signs)
        ATTITUDE.quaternion_standardise(-quaternion, second)
        assert first.tobytes() == second.tobytes()
        assert first[3] >= 0.0


def make_body(inertia, radius_m=7.1448e6, gravity_gradient=True):
    body, rate_squared = TUMBLING.new("fsw_tumbling_body"), 3.986004418e14 / radius_m**3
    body["orbit_rate_rad_s"], body["over_radius"] = np.sqrt(rate_squared), 1 / radius_m
    body["torque_gain"], body["inertia"] = 3 * rate_squared * gravity_gradient, inertia
    return body, TUMBLING.tumbling_invert_inertia(body)


@pytest.mark.parametrize("diagonal", [(1, 1, 0), (1, 1, -1), (1, -1, -1), (-1, -1, 1)])
def test_an_impossible_inertia_is_refused(diagonal):
    assert make_body(np.diag(diagonal))[1] == Status.NOT_POSITIVE_DEFINITE


@pytest.mark.parametrize("gravity_gradient", [False, True])
def test_relative_motion_follows_an_inertial_integration(gravity_gradient):
    """The target is far enough off for the linear model to be 0.4 mm wrong."""
    world = World(
        7.1448e6, 3.986004418e14, ENVISAT_INERTIA_KG_M2, gravity_gradient,
        (300.0, 900.0, -200.0), (0.1, -0.2, 0.3), (0.3, -0.5, 0.2), (0.02, 0.02, 0.04),
    )  # fmt: skip
    start, end = true_states(world, (0.0, 60.0))
    x = np.concatenate([start[:6], Rotation.from_quat(start[6:10]).as_mrp(), start[10:]])
    body, _ = make_body(ENVISAT_INERTIA_KG_M2, gravity_gradient=gravity_gradient)
    work = TUMBLING.new("fsw_tumbling_work")
    for _ in range(60):
        TUMBLING.tumbling_step(body, 1.0, x, work)
    np.testing.assert_allclose(x[:6], end[:6], rtol=0, atol=1e-6)
    # The torque alone turns the body by over 1e-4 rad in this time.
    assert (Rotation.from_mrp(x[6:9]).inv() * Rotation.from_quat(end[6:10])).magnitude() < 1e-6
    np.testing.assert_allclose(x[9:], end[10:], rtol=0, atol=2e-8)
