"""Gravity, information terms and consensus, each against something independent."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy.integrate import solve_ivp

from flightsw.num.status import Status
from support.twins import Twins

zonal, information = Twins("models/zonal"), Twins("filters/information")
consensus, bearing = Twins("filters/consensus"), Twins("models/bearing")
MU, RADIUS = 398_600.4415, 6378.1363
# Far larger than the Earth's, so that a wrong term shows.
HARMONICS = (1e-2, -4e-3, 3e-3)
STATE = np.array([3000.0, -4000.0, 4800.0, 6.1, 4.2, -0.4])


def field_of(harmonics):
    field = zonal.new("fsw_zonal_field")
    field[()] = (MU, RADIUS, *harmonics)
    return field


def potential(position):
    distance = np.sqrt(position @ position)
    series = [1.0, 0.0, *(-j * (RADIUS / distance) ** n for n, j in enumerate(HARMONICS, 2))]
    return MU / distance * legendre.legval(position[2] / distance, series)


def slope(_, x):
    """The potential's gradient by complex steps, which is exact to rounding."""
    return [*x[3:], *(potential(x[:3] + 1e-20j * axis).imag / 1e-20 for axis in np.eye(3))]


def stepped(x, step_s, harmonics=HARMONICS):
    x, work = x.copy(), zonal.new("fsw_zonal_work")
    assert zonal.zonal_step(field_of(harmonics), step_s, x, work) == Status.OK
    return x, work["transition"]


@pytest.mark.parametrize("step_s", [6.0, -6.0])
def test_a_step_follows_the_potential(step_s):
    want = solve_ivp(slope, (0.0, step_s), STATE, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    np.testing.assert_allclose(stepped(STATE, step_s)[0], want, rtol=0, atol=3e-9)


def test_the_transition_matches_finite_differences():
    harmonics = (HARMONICS[0], 0.0, 0.0)
    columns = [
        (stepped(STATE + nudge, 6.0, harmonics)[0] - stepped(STATE - nudge, 6.0, harmonics)[0])
        / 0.2
        for nudge in 0.1 * np.eye(6)
    ]
    want, found = np.transpose(columns), stepped(STATE, 6.0, harmonics)[1]
    # The J2 part of the lower left block is near 2e-7.
    np.testing.assert_allclose(found[3:, :3], want[3:, :3], rtol=0, atol=3e-10)
    np.testing.assert_allclose(found, want, rtol=0, atol=2e-7)


@pytest.mark.parametrize("position", [0.0, 1000.0, 1e200, np.nan])
def test_the_model_refuses_the_centre_and_nonsense(position):
    x, work = np.full(6, position), zonal.new("fsw_zonal_work")
    assert zonal.zonal_step(field_of(HARMONICS), 6.0, x, work) == Status.OUTSIDE_MODEL


@pytest.mark.parametrize("axis", [*np.eye(3), -np.eye(3)[2], [0.6, 0, 0.8], [0.1, -0.3, 0.9**0.5]])
def test_two_directions_across_any_line(axis):
    across = np.zeros((2, 3))
    bearing.bearing_across(np.array(axis, float), across)
    frame = np.vstack([across, axis])
    np.testing.assert_allclose(frame @ frame.T, np.eye(3), atol=1e-15)
    assert np.linalg.det(frame) > 0


def test_summed_terms_give_the_kalman_update():
    random = np.random.default_rng(0)
    x, root, row = random.normal(size=5), random.normal(size=(5, 5)), random.normal(size=5)
    p = root @ root.T
    gain = p @ row / (row @ p @ row + 0.25)
    vector, matrix, terms = np.zeros(5), np.zeros((5, 5)), np.zeros(20)
    assert information.change_form(5, x, p.copy(), vector, matrix) == Status.OK
    information.pack_terms(5, vector, matrix, terms)
    information.inform(5, row, 0.7, 4.0, terms)
    vector, matrix, mean, covariance = np.zeros(5), np.zeros((5, 5)), np.zeros(5), np.zeros((5, 5))
    information.add_terms(5, 1.0, terms, vector, matrix)
    assert information.change_form(5, vector, matrix, mean, covariance) == Status.OK
    np.testing.assert_allclose(mean, x + gain * (0.7 - row @ x), rtol=1e-9)
    np.testing.assert_allclose(covariance, p - np.outer(gain, row @ p), rtol=1e-9)
    status = information.change_form(5, x, -p, vector, matrix)
    assert status == Status.NOT_POSITIVE_DEFINITE


@pytest.mark.parametrize(("rounds", "loss"), [(0, 0.0), (2, 0.5), (10, 0.3), (150, 0.0)])
def test_the_gain_counts_no_agent_twice_and_each_once_at_convergence(rounds, loss):
    random, neighbours = np.random.default_rng(1), [[1], [0, 2, 3], [1, 3], [1, 2]]
    shares = np.eye(4, 32)
    for _ in range(rounds):
        before = shares.copy()
        for agent, others in enumerate(neighbours):
            for other in others:
                weight = consensus.metropolis_weight(len(others), len(neighbours[other]))
                if random.random() >= loss:
                    consensus.consensus_mix(32, weight, before[other], before[agent], shares[agent])
    counted = np.array([consensus.consensus_gain(own) * own[:4] for own in shares])
    np.testing.assert_allclose(shares.sum(axis=1), 1.0)
    np.testing.assert_allclose(counted.max(axis=1), 1.0)
    assert counted.min() >= (1.0 - 1e-12 if rounds == 150 else 0.0)
    assert consensus.consensus_gain(np.zeros(32)) == 0.0
