"""Pose's screening, windows and test for a jump, against dense forms and at their thresholds."""

import numpy as np
import pytest

from flightsw.navigators.pose.records import CORE_PX, MARGIN_PX, TILE_PX, Fate
from flightsw.num.status import Status
from support.moments import in_c, moment

screen, windows, watch = (in_c(f"pose/{name}") for name in ("screen", "windows", "watch"))


@pytest.fixture
def now():
    return moment("pose-envisat", "measure", "end_s=80")


def load_frame(now, rows, count, outliers):
    """Correlated residuals, of which some corners are far off."""
    work, m, random = now.work, rows * count, np.random.default_rng(outliers)
    root = np.hstack([np.eye(m), random.normal(size=(m, 4))])
    residuals = root @ random.normal(size=m + 4)
    spoilt = np.arange(rows * outliers)
    residuals[spoilt] += 10.0 * (1 + spoilt) * (-1) ** spoilt
    work["pair_count"], work["paired"][:count], now.output["fates"] = count, range(count), 0
    work["spread"].reshape(-1)[: m * m] = (root @ root.T).ravel()
    work["measured"][:m], work["moments"]["mean"][:m] = residuals + 5.0, 5.0
    return root @ root.T, residuals


def screened(covariance, residuals, rows, threshold):
    """Each corner's statistic is the NIS that is lost when it is left out."""

    def nis(corners):
        places = [rows * each + axis for each in corners for axis in range(rows)]
        return residuals[places] @ np.linalg.solve(covariance[places][:, places], residuals[places])

    kept = list(range(len(residuals) // rows))
    while True:
        losses = [nis(kept) - nis([other for other in kept if other != each]) for each in kept]
        if max(losses) <= threshold:
            return kept, np.mean(losses)
        del kept[np.argmax(losses)]


@pytest.mark.parametrize("rows", [2, 3])
@pytest.mark.parametrize("outliers", [0, 1, 2])
def test_outliers_are_dropped_as_by_leaving_each_corner_out(now, rows, outliers):
    kept, typical = screened(*load_frame(now, rows, 7, outliers), rows, 16.0)
    assert screen.whiten(rows * 7, now.work) == Status.OK
    assert screen.drop_outliers(rows, 16.0, now.work, now.output) == pytest.approx(typical)
    assert np.flatnonzero(now.output["fates"][:7] != Fate.DROPPED).tolist() == kept
    assert len(kept) == 7 - outliers


@pytest.mark.parametrize(("outliers", "before"), [(0, 2.0), (2, 2.0), (3, 2.0), (3, 99.0)])
def test_the_noise_scale_moves_a_twentieth_of_the_way_to_what_the_corners_show(
    now, outliers, before
):
    kept, typical = screened(*load_frame(now, 3, 6, outliers), 3, 16.0)
    now.work["belief"]["noise_scale"] = before
    screen.screen(now.state, 16.0, now.work, now.output)
    shown = (typical if len(kept) > 3 else 16.0) / 3
    assert now.work["paired"][: now.work["pair_count"]].tolist() == kept
    assert now.work["belief"]["noise_scale"] == pytest.approx(
        min(before * (0.95 + shown / 20), 100)
    )


def test_a_singular_frame_is_not_screened(now):
    for spread in (0.0, np.nan):
        now.work["spread"] = spread
        assert screen.whiten(6, now.work) == Status.NOT_POSITIVE_DEFINITE


def test_a_corners_sigma_in_pixels_has_the_position_the_attitude_and_the_jitter(now):
    config, work = now.config, now.work
    config["focal_px"], config["centre_px"] = (1000.0, 1200.0), (600.0, 500.0)
    config["jitter_roll_rad"], config["jitter_shift_px"] = 0.01, 3.0
    work["visible_count"], work["visible"][:2] = 2, (1, 4)
    work["belief"]["root"] = np.diag(np.repeat([0.05, 1.0, 1e-3, 1.0], 3))
    work["expected"][:2] = points = np.array([[3.0, -4.0, 25.0], [1.0, 2.0, 30.0]])
    pixels = points[:, :2] / points[:, 2:] * config["focal_px"]
    belief = in_c("pose/belief")
    arms_m = np.linalg.norm(config["corners_m"][[1, 4]], axis=1)
    swings_m = belief.attitude_sigma(work["belief"]) * arms_m
    variances = (1200 / points[:, 2]) ** 2 * (belief.variance_of(work["belief"], 0) + swings_m**2)
    variances += 0.01**2 * (pixels**2).sum(axis=1) + 3.0**2
    assert windows.expect_pixels(config, work) == pytest.approx(np.sqrt(variances.max()))
    assert work["expected"][:2, :2] == pytest.approx(pixels + config["centre_px"])


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_windows_are_centred_on_sure_corners_and_the_box_holds_four_sigmas(now, share):
    work, output, sigma_px = now.work, np.zeros_like(now.output), share * CORE_PX / 5
    work["visible_count"], now.config["image_px"] = 3, (1280, 1000)
    work["expected"][:3, :2] = pixels = np.array([[400.3, 990.0], [300.8, 700.2], [500.1, 600.7]])
    windows.narrow_search(now.config, sigma_px, work, output)
    reach_px = 4 * sigma_px + MARGIN_PX
    box = *np.floor(pixels.min(axis=0) - reach_px), np.ceil(500.1 + reach_px), 1000
    assert (*output["search_px"], output["window_count"]) == (*box, 3 * (share < 1))
    windows.mark_corners(now.config, 4, work, output)
    origins = np.minimum(np.ceil(pixels) - TILE_PX // 2, now.config["image_px"] - TILE_PX)
    assert output["windows_px"][:5].tolist() == [*origins[[0, 1, 2, 2]].tolist(), [0, 0]]


@pytest.mark.parametrize(
    ("shifts", "verdict"),
    [
        ([2.8, 9, 9, 9, 9, 9], True),
        ([2.8, 9, 9, 9, 9], False),
        ([2.8, 8.9, 8.9, 8.9, 8.9, 8.9], False),
        ([2.8, 2.9, 9, 9, 9, 9, 9], True),
        ([2.8, 2.9, 2.9, 9, 9, 9, 9, 9], False),
        ([2.8, 10, 14.9, 5.1, 10, 10], True),
        ([2.8, 10, 15.1, 10, 10, 10, 10], False),
        ([2.8, 10, 15.1, 10, 10, 10, 10, 10], True),
    ],
)
def test_a_jump_is_a_shift_that_comes_at_once_and_stays(now, shifts, verdict):
    belief, innovation = now.work["belief"], now.work["innovation"]
    now.config["burns"]["resolution_s"], innovation["root"] = 10.0, 2 * np.eye(3)
    for frame, sigmas in enumerate(shifts):
        belief["time_s"], innovation["nis"] = 100.0 + 10 * frame, sigmas**2
        innovation["whitened"], innovation["residual"] = (0, sigmas, 0), (0, 2 * sigmas, 0)
        has_jumped = watch.has_jumped(now.config, now.work)
    assert has_jumped == verdict


def test_a_corners_depth_is_the_tip_of_a_tilted_cone_through_the_returns_near_it(now):
    pixel, random = np.array([20.3, 24.6]), np.random.default_rng(0)
    down, across = np.mgrid[:TILE_PX, :TILE_PX] - pixel[::-1, None, None]
    now.input["depths"] = depths = random.integers(900, 999, down.shape) * (across > down - 2)
    near = (depths > 0) & (np.hypot(across, down) < 5)
    terms = np.array([np.ones_like(down), across, down, np.hypot(across, down)])[:, near].T
    ridge = np.sqrt(0.003) * np.eye(4)[1:]
    tip = np.linalg.lstsq(np.vstack([terms, ridge]), np.r_[depths[near], 0, 0, 0])[0][0]
    assert in_c("pose/detect").depth_at(now.input, pixel, now.work["depth_fit"]) == pytest.approx(
        tip
    )


@pytest.mark.parametrize("count", [5, 16])
@pytest.mark.parametrize(
    ("place_px", "odds", "replaces"),
    [
        ((32.0, 33.0), 9.0, 3),
        ((32.0, 33.0), 4.0, None),
        ((33.0, 33.0), 9.0, "any"),
        ((500.0, 0.0), 1.5, "any"),
    ],
)
def test_a_detection_replaces_a_less_likely_one_nearby_or_in_a_full_store(
    now, count, place_px, odds, replaces
):
    belief, found = now.work["belief"], np.array([*place_px, 7.0, odds])
    wanted = np.array([(10.0 * n, 10.0 * n, 1.0, 1.0 if n == 2 else 5.0) for n in range(count)])
    belief["detection_count"], belief["detections"][:count] = count, wanted
    in_c("pose/detect").keep(found, belief)
    if replaces == "any" and count < 16:
        wanted = np.vstack([wanted, found])
    elif replaces:
        wanted[2 if replaces == "any" else replaces] = found
    assert belief["detections"][: belief["detection_count"]].tolist() == wanted.tolist()


def test_the_gravity_gradient_is_three_times_the_orbits_rate_squared_unless_it_is_left_out(now):
    config, body, gains = now.config, now.state["body"], []
    for is_left_out in (0, 1):
        config["no_gravity_gradient"] = is_left_out
        assert in_c("pose/navigator").load_body(config, body) == Status.OK
        gains.append(float(body["torque_gain"]))
    wanted = 3 * config["mu_m3_s2"] / config["orbit_radius_m"] ** 3
    assert gains == [pytest.approx(wanted, rel=1e-12), 0.0]
