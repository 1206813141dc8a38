"""The halo orbit against published values, and the flight models against that truth."""

import numpy as np
import pytest

from flightground.missions.cislunar import halo
from flightground.missions.cislunar.settings import LENGTH_UNIT_KM, MASS_RATIO, TIME_UNIT_S
from support.twins import Twins

three_body = Twins("models/three_body")
log_depth = Twins("models/log_depth")
MINUTE = 60.0 / TIME_UNIT_S
APOLUNE_AND_PERILUNE = pytest.mark.parametrize("phase", [1e-3, 0.499])


def on_orbit(phase):
    return halo.flow(halo.apolune(), phase * halo.PERIOD)[0].copy()


def advance(observer, points):
    points, moved = points.copy(), np.zeros(6)
    work = three_body.new("fsw_three_body_work")
    three_body.three_body_advance(len(points), MASS_RATIO, MINUTE, observer, points, moved, work)
    return points, moved


def test_the_corrector_finds_the_halo_orbit():
    wanted = [1.022028213459481, 0, -0.182101401320857, 0, -0.103270951323956, 0]
    np.testing.assert_allclose(halo.apolune(), wanted, rtol=0, atol=1e-11)
    np.testing.assert_allclose(on_orbit(1.0), halo.apolune(), rtol=0, atol=1e-11)
    perilune_km = LENGTH_UNIT_KM * np.linalg.norm(on_orbit(0.5)[:3] - halo.MOON)
    assert perilune_km == pytest.approx(3249.3, abs=0.05)


def test_the_monodromy_matrix_and_its_oscillating_mode():
    values = np.sort_complex(np.linalg.eigvals(halo.monodromy()))
    wanted = [-2.1892, -0.4568, 0.6829 - 0.7305j, 0.6829 + 0.7305j, 1, 1]
    np.testing.assert_allclose(values, wanted, atol=2e-4)
    mode = [0.936095, 0, 0.351747, 0, -2.388888, 0]
    np.testing.assert_allclose(halo.oscillating_mode(), mode, atol=2e-6)


def test_the_truth_keeps_its_jacobi_constant_and_its_distance():
    truth = halo.formation(0.0, 50.0, 0.0, 18_900, 60.0)
    target = (truth.observer + truth.relative) / halo.STATE_UNITS
    to_earth = np.linalg.norm(target[:, :3] + [MASS_RATIO, 0, 0], axis=1)
    to_moon = np.linalg.norm(target[:, :3] - halo.MOON, axis=1)
    potential = (target[:, :2] ** 2).sum(1) / 2 + (1 - MASS_RATIO) / to_earth + MASS_RATIO / to_moon
    assert np.ptp(2 * potential - (target[:, 3:] ** 2).sum(1)) < 1e-10
    ranges_km = np.linalg.norm(truth.relative[:, :3], axis=1)
    assert (ranges_km.min(), ranges_km.max()) == pytest.approx((32, 291), abs=1)


@APOLUNE_AND_PERILUNE
def test_a_minute_of_relative_motion_matches_scipy(phase):
    observer = on_orbit(phase)
    sigmas = np.repeat([100.0, 0.05], 3) / halo.STATE_UNITS
    points = sigmas * np.random.default_rng(0).standard_normal((13, 6))
    ours, moved = advance(observer, points)
    true_observer = halo.flow(observer, MINUTE)[0]
    wanted = [halo.flow(observer + point, MINUTE)[0] - true_observer for point in points]
    errors = np.abs(np.vstack([ours - wanted, moved - true_observer])) * halo.STATE_UNITS
    assert errors[:, :3].max() < 1e-6 and errors[:, 3:].max() < 1e-9


@APOLUNE_AND_PERILUNE
def test_the_transition_matrix_matches_finite_differences(phase):
    observer, relative, transition = on_orbit(phase), np.full(6, 1e-4), np.zeros((6, 6))
    work = three_body.new("fsw_three_body_work")
    three_body.three_body_transition(MASS_RATIO, MINUTE, observer, relative, transition, work)
    moved, _ = advance(observer, relative + 1e-7 * np.vstack([np.eye(6), -np.eye(6)]))
    np.testing.assert_allclose(transition, (moved[:6] - moved[6:]).T / 2e-7, rtol=1e-7, atol=1e-8)


def test_a_point_at_the_moons_centre_stays_finite():
    assert np.isfinite(advance(np.append(halo.MOON, [0.0, 0.0, 0.0]), np.zeros((1, 6)))[1]).all()


def test_log_depth_axes_look_where_the_truths_camera_does():
    observer, camera, axes = on_orbit(0.3), np.zeros((3, 3)), np.zeros((3, 3))
    relative = np.array([3.0, -4.0, 12.0, 0.5, -1.0, 2.0])
    assert three_body.three_body_camera(MASS_RATIO, observer, camera) > 0.0
    log_depth.log_depth_axes(camera, *halo.camera_angles(observer[None], relative[None])[0], axes)
    point = relative.copy()
    assert log_depth.log_depth_from_cartesian(axes, point)
    np.testing.assert_allclose(point, [0, 0, *relative[3:] / 13, np.log(13)], atol=1e-14)

    aside = relative + 1.0
    assert log_depth.log_depth_from_cartesian(axes, aside)
    log_depth.log_depth_to_cartesian(axes, aside)
    np.testing.assert_allclose(aside, relative + 1.0, atol=1e-14)
    assert not log_depth.log_depth_from_cartesian(axes, -relative)
